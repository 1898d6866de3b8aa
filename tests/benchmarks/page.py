"""Response times in Chromium, taken inside the page, from a slider's move to the frame after a change.

python -m tests.benchmarks.page OTHER_CHECKOUT compares this checkout with another, in one run.
With --explorer after it, an Explorer stands in for this checkout's page.
"""

import sys
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np

from tests.browser.driver import Server, Visitor, chromium

MODELS = {
    "Burgers": "model=burgers",
    "Fokker-Planck": "model=fokker_planck",
    "RC ladder": "model=rc_ladder",
    "Convection-diffusion": "model=convection_diffusion",
    "Heat, n = 10,000": "model=heat&grid=100",
}
R, N, GAMMA = "Reduced order r", "Truncation index N", "Scaling γ"
# Steps of the arrow keys, none of which returns to an earlier setting.
STEPS = [(R, 1)] * 3 + [(GAMMA, -1)] * 3 + [(N, 1)] * 2 + [(R, -1)] * 3 + [(GAMMA, 1)]
# Jumps by several steps, as by a click on the slider. None ends beside an earlier setting.
JUMPS = [
    (R, 5),
    (GAMMA, -12),
    (N, 2),
    (R, -8),
    (GAMMA, 7),
    (R, 5),
    (N, -2),
    (R, 4),
    (GAMMA, -9),
    (R, -7),
]
MOVE = """([bar, slider, steps]) => {
    const poles = Bokeh.documents.find((one) => one.roots()[0]?.name == "poles").get_model_by_name("dots")
    const before = bar.dataset.address, began = performance.now()
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))
    const first = new Promise((done) => poles.properties.data.change.connect(() => {
        if ([...poles.get_column("label")].includes("TB-IRKA")) done(painted())
    }))
    const settled = new Promise((done) => new MutationObserver(() => {
        if (bar.dataset.state == "settled" && bar.dataset.address != before) done(painted())
    }).observe(bar, {attributes: true}))
    slider.stepUp(steps)
    slider.dispatchEvent(new Event("input"))
    // The poles of a linear run are the same for every γ.
    return Promise.all([Promise.race([first, settled]), settled]).then((ends) => ends.map((end) => (end - began) / 1000))
}"""


def move(tab, label, steps, pause=0.3):
    """Return the seconds until the first picture, and until the last."""
    time.sleep(pause)
    return tab.page.evaluate(
        MOVE, [tab.status.element_handle(), tab.slider(label).element_handle(), steps]
    )


def opened(browser, server, query):
    """Return the tab, and the seconds from the page's load event until its plots are drawn."""
    tab = Visitor(browser, server.url, query)
    began = time.monotonic()
    tab.settle()
    return tab if "explorer" in server.url else tab.ready(), time.monotonic() - began


def main(models=MODELS):
    print(
        "| Model | First solve | Seen before | A step: median, ratio | A jump: first picture, median, ratio, worst |\n|---|---|---|---|---|"
    )
    with chromium() as browser:
        for name in models:
            pause = 5 if "grid=100" in MODELS[name] else 2
            with Server(warm=True) as server:
                tab, first_solve = opened(browser, server, MODELS[name])
                steps, again = [], []
                for label, by in STEPS:  # back and forth, so that both meet the same load
                    steps.append(move(tab, label, by, pause)[1])
                    again += [move(tab, label, way, 0.5)[1] for way in (-by, by)]
                first, jumps = np.array([move(tab, *one, 1) for one in JUMPS]).T
                step, jump, seen = map(np.median, (steps, jumps, again))
                print(
                    f"| {name} | {first_solve:.1f} s | {seen:.3f} s | {step:.3f} s, {step / seen:.2f} "
                    f"| {np.median(first):.2f} s, {jump:.2f} s, {jump / seen:.1f}, {jumps.max():.2f} s |",
                    flush=True,
                )
                tab.close()
        if models is MODELS:
            for name, command in (("panel serve", False), ("bilinred serve", True)):
                with Server(command=command, warm=True) as server:
                    time.sleep(20)
                    tab, seconds = opened(browser, server, "")
                    print(f"After 20 s of {name}, the opening page is solved in {seconds:.2f} s.")
                    tab.close()
            with Server() as server:
                seconds = opened(browser, server, "view=map")[1]
                print(f"The 10 x 6 map of Burgers fills in {seconds:.1f} s on a cold server.")


def served(server):
    """Return the seconds in which the server builds a page."""
    began = time.monotonic()
    urlopen(server.url).close()
    return time.monotonic() - began


def visited(browser, server):
    """Return the seconds from asking for a page, whose results are cached, until it shows them."""
    began = time.monotonic()
    tab = opened(browser, server, "")[0]
    seconds = time.monotonic() - began
    tab.close()
    return seconds


def compare(other, app):
    """Take turns between the two, so that both meet the same load on the machine."""
    with chromium() as browser, Server(checkout=other) as theirs, Server(app=app) as ours:
        servers = theirs, ours
        tabs = [opened(browser, server, "")[0] for server in servers]
        moves = np.array([[move(tab, *one) for tab in tabs] for one in JUMPS])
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
    other, *options = sys.argv[1:] or ["nowhere"]
    if options not in ([], ["--explorer"]) or not Path(other, "app.py").exists():
        sys.exit(__doc__)
    compare(Path(other).resolve(), "tests/benchmarks/explorer_app.py" if options else "app.py")
