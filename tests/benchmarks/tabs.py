"""Open every tab of every model at 1366 x 768, and list those that warn or do not fit."""

from bilinred.dashboard.state.catalog import CATALOG
from bilinred.dashboard.state.choices import opening
from bilinred.dashboard.state.typed import LABELS
from tests.browser.driver import Server, Visitor, chromium
from tests.browser.test_fit import faults_at


def main():
    queries = [f"model={m}&view={v}" for m in (*CATALOG, *LABELS) for v in opening(m).views]
    with chromium() as browser, Server() as server:
        tab = Visitor(browser, server.url).ready().settle()
        tab.page.set_default_timeout(300_000)
        faulty = {query: faults for query in queries if (faults := faults_at(tab, query))}
    print(f"{len(queries) - len(faulty)} of {len(queries)} tabs open soundly.", faulty or "")
