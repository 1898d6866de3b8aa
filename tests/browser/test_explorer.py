"""The Explorer in other people's pages, and other people's reduced models in ours."""

import json
import re
import sys

import numpy as np
import pytest

import bilinred as br
from bilinred._files.saving import to_bytes
from tests.browser.driver import ROOT, Server, Visitor, until
from tests.browser.test_files import upload

ORDER = "Reduced order r"


def upload_reduced(tab, name, content):
    with tab.page.expect_file_chooser() as chooser:
        tab.click("Upload a reduced model")
    chooser.value.set_files({"name": name, "mimeType": "", "buffer": content})


def test_two_explorers_in_a_host_and_two_visitors_are_independent(browser):
    with Server(app="tests/browser/explorers_app.py") as server:
        tab, other = (Visitor(browser, server.url, "course=7", (1366, 1550)) for _ in range(2))
        one, two, page = tab.within(".one").settle(order=4), tab.within(".two").settle(), tab.page
        for part, size in ((one, (700, 650)), (two, (1100, 700))):
            box = part.root.locator(".page").bounding_box()
            assert (box["width"], box["height"]) == size
            assert part.root.locator(".main-scroll").evaluate("e => e.scrollWidth <= e.clientWidth")
        one.root.get_by_text("<i>POD</i>").first.wait_for()

        one.slide(ORDER, 1)
        page.get_by_text("Host has 5 states").wait_for()
        tab.page.get_by_label("Host order").press("ArrowUp")
        one.settle(order=6).says("30 → 6 states")
        tab.click("From a thread")
        one.settle(order=7)
        page.get_by_text("Host has 7 states").wait_for()
        assert two.address()["order"] == "3"
        other.within(".one").settle(order=4)

        for part in (one, two):
            part.click("Field")
            part.settle(view="field")
        before = two.root.locator("figcaption").all_inner_texts()
        one.root.locator(".player input").press("Home")
        one.root.get_by_text("t = 0", exact=True).first.wait_for()
        assert two.root.locator("figcaption").all_inner_texts() == before

        assert page.url.endswith("?course=7") and page.title() == "Host"
        assert not page.evaluate(
            "document.documentElement.getAttribute('style') || document.cookie"
        )
        assert page.locator("#waiting").inner_text() == "$$x$$"
        assert not page.get_by_text("bilinred", exact=True).first.is_visible()
        own = "Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name('own'))"
        assert page.evaluate(f"{own}.visuals.background_fill.get_fill_color()").strip() == "red"
        assert "Traceback" not in server.log(), server.log()
        server.process.kill()
        one.settle("lost").says("Reload the page")
        assert not tab.faults
        tab.close()
        other.close()


def test_the_host_app_of_the_examples(browser):
    with Server(app="examples/host_app.py") as server:
        tab = Visitor(browser, server.url).settle(order=6)
        tab.page.get_by_text("6 states: converged").wait_for()
        tab.page.locator(".noUi-handle").press("ArrowRight")
        tab.settle(order=7).page.get_by_text("7 states: converged").wait_for()
        tab.page.get_by_text("TB-IRKA, r = 7", exact=False).first.wait_for()
        assert not tab.page.locator("iframe").count() and not tab.overflows("Height")
        assert not tab.faults and "Traceback" not in server.log(), server.log()
        tab.close()


def test_a_script_shows_it(browser):
    program = [sys.executable, "tests/browser/shown_script.py"]
    with Server(program=program, command=True) as server:
        tab = Visitor(browser, server.url).settle(order=3)
        tab.slide(ORDER, 1)
        tab.settle(order=4).says("25 → 4 states")
        until(lambda: "Result <Reduction by TB-IRKA, r = 4" in server.log())
        tab.page.reload()
        tab.settle(order=4).slide(ORDER, 1)
        tab.settle(order=5).click("Files and export")
        assert tab.download("Download reduced model").suggested_filename.startswith("model_n25")
        assert "Traceback" not in server.log(), server.log()
        tab.close()


def test_in_jupyterlab(browser, tmp_path, monkeypatch):
    cells = [
        "import bilinred as br\nfrom bilinred.dashboard import Explorer\n"
        "explorer = Explorer(br.models.heat(grid=5), order=2)\nexplorer",
        "print('Moved to', explorer.order, explorer.result.order)\nexplorer.order = 5\n"
        "print('Waited for', explorer.wait().order)",
    ]
    cell = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"nbformat": 4, "nbformat_minor": 4, "metadata": kernel}
    notebook["cells"] = [cell | {"source": source} for source in cells]
    (tmp_path / "a.ipynb").write_text(json.dumps(notebook))
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--IdentityProvider.token=test"),
        *(f"--ServerApp.root_dir={tmp_path}", "--LabApp.news_url=None"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with Server(*options, program=[sys.executable, "-m", "jupyterlab"], command=True) as server:
        tab = Visitor(browser, server.url + "lab/tree/a.ipynb", "token=test", (1366, 1100))
        page = tab.page
        page.get_by_text("| Idle").wait_for()

        def run(index):
            page.locator(".jp-Cell .cm-content").nth(index).click()
            page.keyboard.press("Control+Enter")

        run(0)
        tab.settle(order=2).slide(ORDER, 1)
        tab.settle(order=3).says("25 → 3 states")
        box = page.locator(".page").bounding_box()
        assert box["width"] > 700 and 500 < box["height"] < 900
        assert tab.plot("response", "view.frame.bbox.height") > 100
        page.wait_for_timeout(1000)  # for the bases, which follow the picture
        run(1)
        page.locator(".jp-OutputArea", has_text="Waited for 5").get_by_text(
            "Moved to 3 3"
        ).wait_for()
        tab.settle(order=5).says("25 → 5 states")
        tab.close()
        server.process.terminate()  # which ends the kernel too
        server.process.wait(30)


def test_the_whole_page_on_a_model_in_memory_and_a_download_that_keeps_its_held_input(visit):
    with Server(app="tests/browser/own_model_app.py") as server:
        tab = visit(url=server.url).settle(model="upload", order=4, view="bode")
        tab.click("Live")
        tab.settle(view=None).page.wait_for_function("!location.search.includes('view=')")
        tab.page.reload()
        tab.ready().settle(view=None, order=4)
        expected, _ = tab.line("response", "TB-IRKA"), tab.line("response", "Coarse")
        assert expected[0] == pytest.approx(1)
        tab.click("Files and export")
        file = tab.download("Download reduced model")
        assert br.load_settings(file.path())["held_input"] == 2
        upload(tab, {"small.mat": file.path().read_bytes()})
        tab.page.get_by_text(re.compile(r"small.mat: .* last input is held at 1")).wait_for()
        tab.settle(order=2).says("4 → 2 states")
        assert tab.line("response", "Full model")[0] == pytest.approx(1)
        assert not tab.page.get_by_text("Coarse").count()
        tab.close()


def test_a_visitor_pins_a_reduced_model_which_a_reload_keeps(visit):
    system = br.models.burgers(4)
    small = br.balanced_truncation(system, 2, 2).reduced
    tab = visit("nodes=4&order=3&view=volterra").settle()
    tab.click("Files and export")
    upload_reduced(tab, "heat.npz", to_bytes(br.models.heat(grid=2), ".npz"))
    tab.says("“heat.npz” has 4 inputs and 1 outputs, but the system has 1 and 1")
    upload_reduced(tab, "<b>pod.mat", to_bytes(small, ".mat"))
    tab.page.wait_for_url("**reduced=**")
    expected = br.simulate(small, "e^-t", np.linspace(0, 4, 401))[:, 0]
    for _ in range(2):
        tab.page.locator(".pins", has_text="<b>pod.mat").wait_for()
        np.testing.assert_allclose(tab.settle().line("response", "<b>pod.mat"), expected, atol=1e-6)
        tab.page.reload()
    tab.page.locator(".pins").wait_for()
    elsewhere = visit(tab.page.url.partition("?")[2])
    elsewhere.says("Upload it again")
    tab.click("Unpin")
    tab.click("All")
    tab.settle(reduced=None).page.wait_for_function("!location.search.includes('reduced=')")
    tab.page.go_back()
    tab.page.locator(".pins", has_text="<b>pod.mat").wait_for()
