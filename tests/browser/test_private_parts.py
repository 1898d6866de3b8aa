"""The page with the private names of Bokeh and Panel changed, in Python and in their scripts."""

import re

from bilinred._base.assets import asset
from tests.browser.driver import Server
from tests.browser.test_files import upload

PRIVATE = (
    "_get_css_value",
    "events_el",
    "core/visuals/visual",
    "document/document",
    "models/text/providers",
)


def test_the_page_works_without_them(visit):
    renamed = set()

    def rename(route):
        response = route.fetch()
        script = response.text()
        for name in PRIVATE:
            script, count = re.subn(rf"{name}\b", f"{name}2", script)
            renamed.update([name] * bool(count))
        route.fulfill(response=response, body=script)

    with Server(app="tests/browser/renamed_app.py") as server:
        routes = [(re.compile(r"/(bokeh|panel)[\w-]*(\.min)?\.js"), rename)]
        tab = visit("nodes=4&order=3", url=server.url, routes=routes).settle()
        assert renamed
        tab.context.unroute_all(behavior="wait")  # the page polls one of the scripts after a move
        tab.slide("Reduced order r", 1)
        tab.settle(order=4).page.wait_for_url("**order=4**")
        assert len(tab.dots("poles", "TB-IRKA")) == 4
        assert tab.plot("poles", "view.frame.bbox.height") > 100
        tab.page.locator(".equation > :is(mjx-container, code)").first.wait_for()
        tab.click("Files and export")
        assert "Pole migration" in tab.download("Download plot data").path().read_text("utf-8-sig")
        upload(tab, {"ladder.mat": asset("samples/ladder.mat").read_bytes()})
        tab.settle(model="upload")
        tab.close()
        assert "Traceback" not in server.log()
