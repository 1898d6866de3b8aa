"""Uploads, downloads, pins and the script."""

import subprocess
import sys

import numpy as np

import bilinred as br
from bilinred._base.assets import asset
from bilinred._files.saving import to_bytes
from tests.browser.driver import ROOT, Server
from tests.helpers import random_system


def upload(tab, files):
    payload = [
        {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        for name, data in files.items()
    ]
    tab.page.locator("input[type=file]").set_input_files(payload)


def test_an_upload_is_reduced_downloaded_and_private(visit, tmp_path):
    tab, system = visit("nodes=6&order=4").settle(), random_system(0, n=12, m=2, p=2, mass=True)
    tab.click("Files and export")
    upload(tab, {"broken.mat": b"MATLAB 5.0 and no more"})
    tab.says("broken.mat is damaged")
    assert len(tab.settle(model="burgers").dots("poles", "TB-IRKA")) == 4

    upload(tab, {"<img src=x>.mat": to_bytes(system, ".mat")})
    tab.settle(model="upload").choose("Output", "2")
    assert "<img src=x>.mat" in tab.page.locator(".about").inner_text()
    assert not tab.page.locator("img[src=x]").count()
    expected = br.tbirka(system, 6, 3)
    tab.type("Input u1(t)", "1")
    tab.settle(output=2, u1="1").type("Input u2(t)", "0")
    t = np.linspace(0, br.time_horizon(system), 401)
    np.testing.assert_allclose(
        tab.settle(u2="0").line("response", "TB-IRKA"),
        br.simulate(expected.reduced, [1, 0], t)[:, 1],
        atol=1e-9,
    )
    tab.choose("Format", "NumPy (.npz)")
    tab.page.wait_for_timeout(300)
    download = tab.download("Download reduced model")
    download.save_as(tmp_path / download.suggested_filename)
    np.testing.assert_allclose(br.load(tmp_path / "reduced.npz").A, expected.reduced.A)

    other = visit(tab.page.url.partition("?")[2]).settle(model="burgers")
    other.says("Upload it again")

    loose = {path.name: path.read_bytes() for path in asset("samples/burgers").iterdir()}
    upload(tab, loose | {"N2.mtx": loose["N1.mtx"]})
    tab.says("one matrix per column")
    tab.type("Variable names", "N=none")
    tab.page.get_by_text("so it is linear").wait_for()


def test_pins_the_script_and_the_handout(visit, browser, tmp_path):
    tab, system = visit("nodes=6&order=4&gamma=0.3").settle(), br.models.burgers(6)
    tab.click("Pin run")
    tab.settle(pins="tbirka,4,2,0.3").slide("Reduced order r", 1)
    assert len(tab.settle(order=5).dots("poles", "TB-IRKA, r = 4, N = 2, γ = 0.3")) == 4
    pinned = br.h2_error(system, br.tbirka(system, 4, 2, 0.3).reduced, gamma=0.3)
    assert f"{pinned:.2e}" in tab.page.locator(".pins").inner_text()
    assert f"{pinned:.8f}"[:-1] in tab.download("Download table").path().read_text("utf-8-sig")

    tab.click("Files and export")
    assert "Pole migration" in tab.download("Download plot data").path().read_text("utf-8-sig")
    tab.download("Download handout").save_as(tmp_path / "handout.html")
    tab.click("Unpin")
    tab.click("All")
    tab.settle(pins=None).click("Copy as Python")
    tab.page.get_by_text("This script prints").wait_for()
    script = tab.page.get_by_label("Python script").last.input_value()
    printed = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout
    assert f"{tab.line('errors', 'TB-IRKA')[-1]:.8f}"[:-1] in printed

    handout, requests = browser.new_page(), []
    handout.on("request", lambda request: requests.append(request.url))
    handout.goto((tmp_path / "handout.html").as_uri())
    handout.get_by_text("Response to u = sin(20t)").wait_for()
    assert handout.locator("canvas").count() >= 4
    assert not [url for url in requests if url.startswith("http")]
    handout.close()


def test_the_command_serves_a_file(visit):
    with Server(asset("samples/tanks.txt"), command=True) as server:
        assert (
            "tanks.txt"
            in visit(url=server.url).settle(model="upload").page.locator(".about").inner_text()
        )
        assert {c.laddr.ip for c in server.process.net_connections() if c.status == "LISTEN"} <= {
            "127.0.0.1",
            "::1",
        }
