"""A visitor's own files."""

import io

import numpy as np

import bilinred as br
from bilinred._base.assets import asset
from bilinred._files.saving import to_bytes
from bilinred.dashboard.state.limits import MAX_UPLOAD_BYTES
from tests.browser.driver import Server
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
    assert "A=A N=N B=B C=C E=E D=D" in tab.page.locator(".about").inner_text()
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
    name = download.suggested_filename
    assert name == "img-src-x_n12_tbirka_r6_N3_gamma1.npz"
    download.save_as(tmp_path / name)
    np.testing.assert_allclose(br.load(tmp_path / name).A, expected.reduced.A)

    other = visit(tab.page.url.partition("?")[2]).settle(model="burgers")
    other.says("Upload it again")

    loose = {path.name: path.read_bytes() for path in asset("samples/burgers").iterdir()}
    upload(tab, loose | {"N2.mtx": loose["N1.mtx"]})
    tab.says("one matrix per column")
    tab.type("Variable names", "N=none")
    tab.page.get_by_text("so it is linear").wait_for()


def test_an_upload_may_fill_the_limit_and_a_refusal_reaches_the_status_line(visit, tmp_path):
    tab = visit("nodes=6&order=4").settle()
    tab.click("Files and export")
    chooser, path = tab.page.locator("input[type=file]"), tmp_path / "large.mat"
    with path.open("wb") as file:
        file.truncate(MAX_UPLOAD_BYTES + 1)
    chooser.set_input_files(path)
    tab.says("over the limit of 200 MiB")
    upload(tab, {"nothing.mat": b""})
    tab.says("The file is empty")
    # Over half the limit, in one file of many chunks.
    padding = np.zeros(MAX_UPLOAD_BYTES // 2 + 1, "u1")
    np.savez(tmp_path / "padded.npz", padding=padding, A=-np.eye(2), B=[1, 2], C=[3, 4])
    chooser.set_input_files(tmp_path / "padded.npz")
    tab.settle(model="upload")


def test_an_upload_survives_a_reload_and_back_finds_each_file_with_its_own_settings(visit):
    tab = visit("nodes=4&order=3").settle()
    tab.click("Files and export")
    tab.type("Formula for A", "A{1} - p1*A{2}")
    tab.type("Ranges", "1:50")
    upload(tab, {"package.mat": asset("samples/package.mat").read_bytes()})
    tab.settle(model="upload").type("Reduced order r", "2")
    first, shown = tab.settle(order=2).address(), tab.line("response", "TB-IRKA")

    # The formula was the first file's, and so was the yardstick over its ranges.
    upload(tab, {"second.mat": to_bytes(random_system(0, n=12), ".mat")})
    tab.settle(formula=None, order=6, yardstick=None).type("Reduced order r", "5")
    assert tab.field("Formula for A").input_value() == ""
    second = tab.settle(order=5).address()
    assert second["file"] != first["file"]

    tab.page.reload()
    assert len(tab.ready().settle(**second).dots("poles", "TB-IRKA")) == 5
    tab.page.go_back()
    tab.settle(order=6).page.go_back()
    np.testing.assert_allclose(tab.settle(**first).line("response", "TB-IRKA"), shown, atol=1e-9)
    assert "package.mat" in tab.page.locator(".about").inner_text()

    # Another tab of the same browser is another visitor.
    other = tab.context.new_page()
    other.goto(tab.page.url)
    other.get_by_text("Upload it again").wait_for()


def test_a_browser_that_cannot_store_an_upload_says_so(visit):
    tab = visit("nodes=4&order=3").settle()
    tab.page.evaluate("() => { IDBObjectStore.prototype.put = () => { throw Error('full') } }")
    tab.click("Files and export")
    upload(tab, {"mine.mat": to_bytes(random_system(0), ".mat")})
    tab.settle(model="upload").says("after a reload you must upload it again")
    tab.page.reload()
    tab.ready().settle(model="burgers").says("Upload it again")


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


def test_other_names_keep_the_settings_and_a_reload_keeps_the_lists_and_the_warning(visit):
    stream, ones = io.BytesIO(), np.ones(6)
    np.savez(stream, F=-np.diag(np.arange(1.0, 7)), B=ones, C=ones, L=ones + 1, dt=0.0, x0=ones)
    tab = visit("nodes=4&order=3").settle()
    tab.click("Files and export")
    upload(tab, {"m.npz": stream.getvalue()})
    tab.says("refused")
    tab.click("Use these matrices")
    tab.settle(model="upload").type("Reduced order r", "2")
    tab.settle(order=2).choose("Matrix C", "L")
    tab.settle(order=2, names="A=F B=B C=L").page.wait_for_url("**names=A*C*")
    tab.page.reload()
    tab.says("The model starts at x0")
    tab.settle(order=2).click("Files and export")
    assert tab.field("Matrix C").input_value() == "L"


def test_a_formula_gives_an_upload_its_sliders(visit, tmp_path):
    tab = visit("nodes=6&order=4").settle()
    tab.click("Files and export")
    upload(tab, {"package.mat": asset("samples/package.mat").read_bytes()})
    tab.says("4 candidates for A")
    tab.type("Formula for A", "A{1} - p1*A{2} - 10*A{3}")
    tab.says("one range per parameter")
    tab.type("Ranges", "1:1e4")
    tab.settle(model="upload").slider("Parameter p1").press("End")
    full = br.load(asset("samples/package.mat"), formula="A{1} - 1e4*A{2} - 10*A{3}")
    tab.type("Input u(t)", "1")
    shown = tab.settle(p1=10000, u2=1).line("response", "Full model")
    assert "at p = 1e+04" in tab.caption("Response to u = 1")
    steady = -(full.C @ np.linalg.solve(full.A.toarray(), full.B))[0, 0]
    assert 0.9 * steady < shown[-1] < 1.001 * steady
    tab.download("Download reduced model").save_as(tmp_path / "small.mat")
    assert np.array_equal(br.load(tmp_path / "small.mat").ranges, [(1, 1e4)])


def test_the_matrices_of_a_refused_file_are_picked_from_lists(visit, tmp_path):
    tab, system = visit("nodes=6&order=4").settle(), random_system(0, n=6, m=1, p=1)
    np.savez(tmp_path / "m.npz", plant=system.A, B=system.B)
    tab.click("Files and export")
    upload(tab, {"m.npz": (tmp_path / "m.npz").read_bytes()})
    tab.says("The matrix A is missing")
    tab.choose("Matrix A", "plant (6×6)")
    tab.says("The matrix C is missing")
    tab.choose("Matrix C", "B transposed")
    assert "A=plant N=none B=B C=B'" in tab.settle(model="upload").page.inner_text(".about")


def test_the_lists_open_with_the_proposed_matrices(visit, tmp_path):
    tab, system = visit("nodes=6&order=4").settle(), random_system(0, n=6, m=2, p=1)
    np.savez(tmp_path / "m.npz", A_lo=system.A, B_lo=system.B, C_lo=system.C)
    tab.click("Files and export")
    upload(tab, {"m.npz": (tmp_path / "m.npz").read_bytes()})
    tab.says("The matrix A is missing")
    tab.click("Use these matrices")
    assert "A=A_lo N=none B=B_lo C=C_lo" in tab.settle(model="upload").page.inner_text(".about")
