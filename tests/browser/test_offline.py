"""Exported files, opened from disk with the network off."""

from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pytest

import bilinred as br
from bilinred._cli import main
from bilinred._tuning.texts import h2_error_text, output_error_text
from bilinred.dashboard.state.lessons import Lesson, lessons
from tests.browser.driver import DRAWN, Visitor

TEXT = "x' = -x - x^2 + u; w' = x - 2 w; z' = w - 4 z - z^2; y = z # </script><i>"
SYSTEM = br.carleman(TEXT, degree=2)
ORDER, TERMS, GAMMA = "Reduced order r", "Truncation index N", "Scaling γ"


@pytest.fixture
def read(browser):
    """Open files; none may have had a script error or asked for anything."""
    tabs = []

    def open_file(path, **options):
        tabs.append(Visitor(browser, path.as_uri(), offline=True, **options))
        tabs[-1].status.wait_for(state="attached")
        return tabs[-1]

    yield open_file
    for tab in tabs:
        tab.close()
    assert not [fault for tab in tabs for fault in tab.faults]


@pytest.fixture(scope="module")
def exported(browser, server, tmp_path_factory):
    """The page exports it, after a refusal and a cancelled try, while its visitor goes on."""
    query = "model=equation&degree=2&order=2&terms=2&gamma=0.3&horizon=4&u1=sin(20t)&text="
    tab = Visitor(browser, server.url, query + quote(TEXT)).ready()
    tab.click("Files and export")
    tab.click("Values to export")
    for label, values in (("r", "1:99"), ("N", "3"), ("γ", "0.1")):
        tab.type(f"Values of {label}", values)
    tab.click("Export with sliders")
    tab.page.get_by_text("order r must be a whole number from 1 to").wait_for()
    tab.type("Values of r", "1:3")
    tab.button("Export with sliders").dblclick()
    tab.page.get_by_role("progressbar", name="Export").wait_for()
    tab.click("Cancel the export")
    with tab.page.expect_download() as started:
        tab.click("Export with sliders")
        tab.page.get_by_role("progressbar", name="Export").wait_for()
        tab.slide(ORDER, 1)
        tab.settle(order=3)
    started.value.save_as(path := tmp_path_factory.mktemp("export") / "a.html")
    tab.close()
    assert not tab.faults
    return path


def scrolls(tab, side):
    tab.page.wait_for_function(DRAWN)
    return tab.page.evaluate(f"document.documentElement.scroll{side} > inner{side}")


def assert_shows(tab, order, terms, gamma):
    reduced, t = br.tbirka(SYSTEM, order, terms, gamma).reduced, np.linspace(0, 4, 401)
    h2, [output] = (
        br.h2_error(SYSTEM, reduced, gamma=gamma),
        br.output_errors(SYSTEM, reduced, ["sin(20t)"], t),
    )
    tab.says(f"{SYSTEM.n} → {order} state")
    assert f"The output is {output_error_text(output)} off" in tab.status.inner_text()
    values = [tab.field(label).input_value() for label in (ORDER, TERMS, GAMMA)]
    assert values == [str(order), str(terms), str(gamma)]
    assert tab.line("errors", "TB-IRKA")[-1] == pytest.approx(h2, rel=1e-5)
    assert h2_error_text(h2) in tab.caption("H2 error")
    for label, model in (("TB-IRKA", reduced), ("Full model", SYSTEM)):
        y = br.simulate(model, ["sin(20t)"], t)[:, 0]
        assert tab.line("response", label) == pytest.approx(y, abs=1e-5 * abs(y).max())


def test_the_sliders_show_the_librarys_numbers(exported, read):
    tab = read(exported)
    assert_shows(tab, 2, 2, 0.3)
    assert tab.page.locator("figure").count() == 4
    assert tab.page.locator(".typed-model").inner_text() == TEXT
    assert not scrolls(tab, "Height")
    assert not tab.page.get_by_role("button", name="Download").count()
    tab.slide(ORDER, 2)  # one more than there is
    tab.slide(TERMS, 1)
    assert_shows(tab, 3, 3, 0.3)
    tab.type(GAMMA, "0.15")
    tab.type(ORDER, "many")
    assert_shows(tab, 3, 3, 0.1)
    tab.curve(ORDER).click(position={"x": 2, "y": 10})
    assert_shows(tab, 1, 3, 0.1)


def test_a_preview_without_scripts_says_what_to_do(exported, browser):
    tab = Visitor(browser, exported.as_uri(), java_script_enabled=False)
    assert "open it in a web browser" in tab.page.locator("body").inner_text()
    tab.close()


def test_a_lesson_on_a_phone(read, tmp_path, monkeypatch):
    places = ("start", 3), ("poles", 3), ("poles", 4), ("challenges", 1)
    pages = [lessons()[name].pages[number - 1] for name, number in places]
    pages = [replace(page, address=f"{page.address}&nodes=4&order=2") for page in pages]
    pages[2] = replace(pages[2], steps=1)
    pages[3] = replace(pages[3], goal=["gamma < 0.25"])
    monkeypatch.setitem(lessons(), "tiny", Lesson("</title></script>", tuple(pages)))
    assert main(["export", "lesson=tiny", "--seconds=0", f"--output={tmp_path}/a.html"]) == 0

    tab = read(tmp_path / "a.html", size=(390, 780), color_scheme="dark")
    assert tab.page.title() == "</title></script> · bilinred"
    tab.page.locator(".equation svg").wait_for()
    tab.choose("Input u(t)", "0.05 e^-t")
    tab.page.get_by_text("the linear part nearly does alone").wait_for()
    assert tab.is_in_view(tab.field("Input u(t)")) and not scrolls(tab, "Width")
    tab.click("Next")
    tab.click("Play")
    tab.page.get_by_text("Pole migration, step 1").wait_for()
    for shown in ("(3/4)", "Pole migration, step 1", "Not solved yet"):
        tab.page.keyboard.press("PageDown")
        tab.page.get_by_text(shown).wait_for()
    tab.type(GAMMA, "0.2")
    tab.page.get_by_text("Solved.").wait_for()
    assert tab.button("Next").is_disabled() and tab.page.url.endswith("#page=4&gamma=0.2")
