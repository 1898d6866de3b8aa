"""A short visit in the system's Firefox, which Playwright cannot drive, over WebDriver BiDi."""

import asyncio
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from tornado.websocket import websocket_connect

from bilinred._base.assets import asset
from tests.browser.driver import DRAWN, FIGURE, Server, until

FIREFOX = shutil.which("firefox-esr")
# With these, Firefox itself asks no other host for anything.
QUIET = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}
# Like querySelectorAll, but also inside shadow roots.
FIND = """const find = (selector, root = document) => [...root.querySelectorAll("*")].flatMap(
    (one) => [...one.matches(selector) ? [one] : [], ...one.shadowRoot ? find(selector, one.shadowRoot) : []])"""


class Firefox:
    """One tab. `faults` collects its script errors."""

    def __init__(self, run, url):
        async def connect():
            return await websocket_connect(url)

        self._run, self._socket, self._count, self.faults = run, run(connect()), 0, []
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded"])
        self.tab = {"context": self.call("browsingContext.create", type="tab")["context"]}
        self.call(
            "browsingContext.setViewport", viewport={"width": 1366, "height": 768}, **self.tab
        )

    def call(self, method, **params):
        async def exchange():
            request = {"id": self._count, "method": method, "params": params}
            await self._socket.write_message(json.dumps(request))
            while (reply := json.loads(await self._socket.read_message())).get("id") != self._count:
                if reply["params"]["type"] == "javascript":
                    self.faults.append(reply["params"]["text"])
            assert reply["type"] == "success", reply
            return reply["result"]

        self._count += 1
        return self._run(asyncio.wait_for(exchange(), 90))

    def evaluate(self, expression):
        script = f"{{ {FIND}; {expression} }}"
        reply = self.call("script.evaluate", expression=script, target=self.tab, awaitPromise=True)
        assert reply["type"] == "success", reply
        return reply["result"]

    def wait_for(self, expression):
        until(lambda: self.evaluate(f"Boolean({expression})")["value"])

    def settle(self, part):
        """Wait for a finished picture with `part` in its address, and return its number of poles."""
        bar = f'.status[data-state=settled][data-address*="{part}"]'
        self.wait_for(f"location.search.includes('method=') && find('{bar}').length && {DRAWN}")
        return self.evaluate(
            f"""const name = "poles", {{data}} = {FIGURE}.document.get_model_by_name("dots");
            (data.label ?? data.get("label")).filter((label) => label == "TB-IRKA").length"""
        )["value"]

    def press_right(self, slider):
        self.evaluate(f"""find('[type=range][aria-label="{slider}"]')[0].focus()""")
        keys = [{"type": kind, "value": "\ue014"} for kind in ("keyDown", "keyUp")]
        actions = [{"type": "key", "id": "keyboard", "actions": keys}]
        self.call("input.performActions", actions=actions, **self.tab)


@contextmanager
def firefox(profile):
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(on)});" for name, on in QUIET.items()]
    (profile / "user.js").write_text("\n".join(lines))
    options = ["--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
    process = subprocess.Popen([FIREFOX, *options], stderr=subprocess.DEVNULL)
    # On a thread, since Playwright may have left an event loop running on this one.
    thread, loop = ThreadPoolExecutor(1), asyncio.new_event_loop()
    try:
        announced = profile / "WebDriverBiDiServer.json"
        where = json.loads(until(lambda: announced.exists() and announced.read_text()))
        yield Firefox(
            lambda work: thread.submit(loop.run_until_complete, work).result(),
            f"ws://127.0.0.1:{where['ws_port']}/session",
        )
    finally:
        process.terminate()
        process.wait()
        thread.shutdown()
        loop.close()


@pytest.mark.skipif(FIREFOX is None, reason="firefox-esr is not on the PATH.")
def test_a_slider_moves_the_plots_and_an_upload_survives_a_reload(tmp_path):
    with Server(command=True) as server, firefox(tmp_path) as page:
        url = f"http://127.0.0.1:{server.port}/?nodes=4&order=3"
        page.call("browsingContext.navigate", url=url, wait="complete", **page.tab)
        assert page.settle("order=3") == 3
        page.press_right("Reduced order r")
        assert page.settle("order=4") == 4
        page.wait_for("find('figure').filter((plot) => plot.offsetHeight > 150).length >= 4")

        page.evaluate("find('button').find((one) => one.textContent == 'Files and export').click()")
        page.wait_for("find('[type=file]').length")
        chooser = {"sharedId": page.evaluate("find('[type=file]')[0]")["sharedId"]}
        files = [str(asset("samples/ladder.mat"))]
        page.call("input.setFiles", element=chooser, files=files, **page.tab)
        order = page.settle("model=upload") + 1
        page.press_right("Reduced order r")
        assert page.settle(f"order={order}") == order
        page.call("browsingContext.reload", wait="complete", **page.tab)
        assert page.settle("model=upload") == order
        assert not page.faults
        assert "Traceback" not in server.log()
