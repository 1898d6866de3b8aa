"""Response times in Chromium, taken inside the page, from a key press to the frame after a change.

python -m tests.benchmarks.page OTHER_CHECKOUT compares this checkout with another, in one run.
"""

import sys
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np

from tests.browser.driver import ROOT, Server, Visitor, chromium

MODELS = {
    "Burgers": "model=burgers",
    "Fokker-Planck": "model=fokker_planck",
    "RC ladder": "model=rc_ladder",
    "Convection-diffusion": "model=convection_diffusion",
    "Heat, n = 10,000": "model=heat&grid=100",
}
# Twenty moves, none of which returns to an earlier setting.
MOVES = (
    [("Reduced order r", "Right")] * 4
    + [("Scaling γ", "Left")] * 4
    + [("Truncation index N", "Right")] * 2
)
MOVES += [("Reduced order r", "Left")] * 8 + [("Scaling γ", "Right")] * 2
WATCH = """bar => {
    const poles = Bokeh.documents.find((one) => one.roots()[0]?.name == "poles").get_model_by_name("dots"), before = bar.dataset.address
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))
    const pressed = new Promise((done) => addEventListener("keydown", (e) => done(e.timeStamp), {once: true, capture: true}))
    const first = new Promise((done) => poles.properties.data.change.connect(() => {
        if ([...poles.get_column("label")].includes("TB-IRKA")) done(painted())
    }))
    const settled = new Promise((done) => new MutationObserver(() => {
        if (bar.dataset.state == "settled" && bar.dataset.address != before) done(painted())
    }).observe(bar, {attributes: true}))
    window.times = Promise.all([pressed, first, settled]).then(([a, b, c]) => [(b - a) / 1000, (c - a) / 1000])
}"""


def move(tab, label, direction):
    tab.slider(label).focus()
    tab.status.evaluate(WATCH)
    time.sleep(0.3)
    tab.page.keyboard.press(f"Arrow{direction}")
    return tab.page.evaluate("window.times")


def opened(browser, server, query):
    """Return the tab, and the seconds from the page's load event until it is solved."""
    tab = Visitor(browser, server.url, query)
    began = time.monotonic()
    tab.settle()
    return tab.ready(), time.monotonic() - began


def main(models=MODELS):
    print(
        "| Model | First solve | First picture: median, worst | Settled: median, worst | Seen before |\n|---|---|---|---|---|"
    )
    with chromium() as browser:
        for name in models:
            with Server() as server:
                tab, first_solve = opened(browser, server, MODELS[name])
                first, settled = np.array([move(tab, *one) for one in MOVES]).T
                again = np.median([move(tab, "Scaling γ", way)[1] for way in ("Left", "Right") * 2])
                spans = [
                    f"{np.median(times):.2f} s, {times.max():.2f} s" for times in (first, settled)
                ]
                print(
                    f"| {name} | {first_solve:.1f} s | {' | '.join(spans)} | {again:.2f} s |",
                    flush=True,
                )
                tab.close()
        if models is MODELS:
            with Server() as server:
                print(
                    f"\nThe 10 x 6 map of Burgers fills in {opened(browser, server, 'view=map')[1]:.1f} s on a cold server."
                )


def served(server):
    """Return the seconds in which the server builds a page."""
    began = time.monotonic()
    urlopen(server.url).close()
    return time.monotonic() - began


def visited(browser, server):
    """Return the seconds from asking for a page, whose results are cached, until it shows them."""
    began = time.monotonic()
    tab = Visitor(browser, server.url).ready().settle()
    seconds = time.monotonic() - began
    tab.close()
    return seconds


def compare(other):
    """Take turns between the two, so that both meet the same load on the machine."""
    with chromium() as browser, Server(checkout=other) as theirs, Server(checkout=ROOT) as ours:
        servers = theirs, ours
        tabs = [opened(browser, server, "")[0] for server in servers]
        moves = np.array([[move(tab, *one) for tab in tabs] for one in MOVES])
        rows = {
            "A move: first picture": moves[:, :, 0],
            "A move: settled": moves[:, :, 1],
            "Building a page on the server": [list(map(served, servers)) for _ in range(9)],
            "Opening it in the browser": [[visited(browser, s) for s in servers] for _ in range(3)],
        }
    print("| Burgers, medians | The other | This one | Ratio, turn by turn |\n|---|---|---|---|")
    for name, pairs in rows.items():
        before, after = np.transpose(pairs)
        print(
            f"| {name} | {np.median(before):.3f} s | {np.median(after):.3f} s | {np.median(after / before):.2f} |"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "app.py").exists():
        sys.exit(__doc__)
    compare(Path(sys.argv[1]).resolve())
