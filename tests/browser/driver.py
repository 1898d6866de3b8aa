"""A real server on loopback, and a visitor of it in Chromium."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import psutil

ROOT = Path(__file__).parents[2]
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]


# Each plot is the root of a Bokeh document, in which the data sources have their layers' names.
FIGURE = "Bokeh.documents.flatMap((one) => one.roots()).find((model) => model.name == name)"
DRAWN = "!('drawing' in document.documentElement.dataset)"


class Server:
    """`panel serve app.py`, or `bilinred serve` from a checkout or an `installed` environment.

    Only a `warm` one prepares the opening page and the lessons. Any other `program` that takes
    --port can stand in.
    """

    def __init__(
        self,
        *arguments,
        command=False,
        installed=None,
        checkout=ROOT,
        port=0,
        app="app.py",
        warm=False,
        program=None,
    ):
        command = command or installed
        with socket.create_server(("127.0.0.1", port)) as probe:
            self.port = probe.getsockname()[1]
        words = (
            ["bilinred", "serve", "--no-show"]
            if command
            else ["panel", "serve", app, "--address=127.0.0.1"]
        )
        program = program or (
            [installed / "bin/bilinred", *words[1:]]
            if installed
            else [sys.executable, "-m", *words]
        )
        self.url = f"http://localhost:{self.port}/" + ("" if command else Path(app).stem)
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115 (reading must not move its writes)
        self.process = psutil.Popen(
            [*program, f"--port={self.port}", *map(str, arguments)],
            cwd=installed or checkout,
            env=os.environ | {"BILINRED_WARM_UP": str(int(warm))},
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
            preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
            if os.name == "posix"
            else None,
        )
        until(self._listening)

    def _listening(self):
        assert self.process.poll() is None, self.log()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def log(self):
        self._log.seek(0)
        return self._log.read()

    def workers(self):
        return self.process.children()

    def is_busy(self):
        before = sum(worker.cpu_times().user for worker in self.workers())
        time.sleep(0.5)
        return sum(worker.cpu_times().user for worker in self.workers()) > before

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(psutil.NoSuchProcess):
            self.process.kill()
        self.process.wait()


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


class Visitor:
    """One tab. `faults` collects script errors and requests to other hosts."""

    def __init__(self, browser, url, query="", size=(1366, 768), routes=(), **options):
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]}, **options
        )
        for pattern, handler in routes:
            self.context.route(pattern, handler)
        self.page, self.faults = self.context.new_page(), []
        self.page.set_default_timeout(90_000)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        own = (url.rsplit("/", 1)[0] + "/", "data:", "blob:")
        self.page.on("request", lambda r: r.url.startswith(own) or self.faults.append(r.url))
        self.page.goto(f"{url}?{query}" if query else url)
        self.root = self.page
        self.status = self.page.locator(".status")

    def within(self, selector):
        """Return a visitor of the one Explorer in this part of the page."""
        part = copy(self)
        part.root = self.page.locator(selector)
        part.status = part.root.locator(".status")
        return part

    def ready(self):
        """Wait until the server takes the page's events, which is when it first sets the address."""
        self.page.wait_for_function(
            "window.Bokeh?.documents[0]?.is_idle && location.search.includes('method=')"
        )
        return self

    def settle(self, state="settled", **expected):
        """Wait for this state with these values in the address; None stands for a default."""
        self.page.wait_for_function(
            """([bar, state, expected]) => {
                const values = new URLSearchParams(bar.dataset.address)
                return bar.dataset.state == state && DRAWN && Object.entries(expected).every(([k, v]) => values.get(k) == v)
            }""".replace("DRAWN", DRAWN),
            arg=[
                self.status.element_handle(),
                state,
                {k: v if v is None else str(v) for k, v in expected.items()},
            ],
        )
        return self

    def says(self, text):
        self.status.get_by_text(text).first.wait_for()

    def address(self):
        return dict(parse_qsl(self.status.get_attribute("data-address")[1:]))

    def slider(self, label):
        return self.root.get_by_role("slider", name=label).first

    def slide(self, label, steps):
        for _ in range(abs(steps)):
            self.slider(label).press("ArrowRight" if steps > 0 else "ArrowLeft")

    def curve(self, label):
        """Return the small curve above this slider."""
        return self.slider(label).locator("..").locator(".curve")

    def field(self, label):
        name = re.compile(rf"^{re.escape(label)}\s*$")
        either = self.root.get_by_role("textbox", name=name).or_(
            self.root.get_by_role("combobox", name=name)
        )
        return either.first

    def choose(self, label, option):
        """Choose by the option's value or its label."""
        self.field(label).select_option(option)

    def type(self, label, text):
        box = self.field(label)
        box.fill(text)
        box.press("Enter")
        box.blur()

    def button(self, label):
        text = re.compile(rf"^{re.escape(label)}$")
        return self.root.locator("button:visible, label:visible", has_text=text).last

    def click(self, label):
        self.button(label).click()

    def download(self, label):
        with self.page.expect_download() as started:
            self.click(label)
        return started.value

    def source(self, name):
        chart, layer = name.rsplit(".", 1)
        self.page.wait_for_function(f"name => {DRAWN} && !!{FIGURE}", arg=chart)
        return self.page.evaluate(
            """([name, layer]) => {
                const plain = (value) => typeof value == "object" && value != null ? Array.from(value, plain) : value
                const data = FIGURE.document.get_model_by_name(layer).data
                return Object.fromEntries([...(data instanceof Map ? data : Object.entries(data))].map(([k, v]) => [k, plain(v)]))
            }""".replace("FIGURE", FIGURE),
            [chart, layer],
        )

    def line(self, chart, label):
        lines = self.source(f"{chart}.lines")
        return np.array(lines["ys"][lines["label"].index(label)], float)

    def colors(self, chart, layer="lines"):
        data = self.source(f"{chart}.{layer}")
        return dict(zip(data["label"], data["color"], strict=True))

    def plot(self, chart, expression):
        """Evaluate JavaScript on the chart's Bokeh `view`, once it is drawn."""
        find = f"Bokeh.index.find_one({FIGURE})"
        self.page.wait_for_function(f"name => {DRAWN} && {find}?.is_idle", arg=chart)
        return self.page.evaluate(f"name => {{ const view = {find}; return {expression} }}", chart)

    def dots(self, chart, label):
        dots = self.source(f"{chart}.dots")
        return (np.array(dots["value_x"]) + 1j * np.array(dots["value_y"]))[
            np.array(dots["label"]) == label
        ]

    def caption(self, title):
        return self.root.locator("figcaption", has_text=title).inner_text()

    def figure(self, chart):
        return self.page.locator(f"figure[data-name={chart}]")

    def pixel(self, chart, x, y):
        left, top = self.plot(
            chart, "[view.el.getBoundingClientRect().left, view.el.getBoundingClientRect().top]"
        )
        x, y = self.plot(
            chart, f"[view.frame.x_scale.compute({x}), view.frame.y_scale.compute({y})]"
        )
        return left + x, top + y

    def is_in_view(self, element):
        box, size = element.bounding_box(), self.page.viewport_size
        return all(
            -1 <= box[at] <= size[side] + 1 - box[side]
            for at, side in (("x", "width"), ("y", "height"))
        )

    def overflows(self, side="Width"):
        return self.page.locator(".main-scroll").evaluate(f"e => e.scroll{side} > e.client{side}")

    def tap(self, chart, x, y):
        self.page.wait_for_timeout(300)  # for the new ranges to be painted
        self.page.mouse.click(*self.pixel(chart, x, y))

    def close(self):
        self.context.close()
