"""The first screen."""

import numpy as np
import pytest

import bilinred as br
from tests.browser.driver import until

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")


def assert_plots_equal(tab, label, system, result, terms, gamma, inputs=("e^-t",), horizon=4):
    np.testing.assert_allclose(
        np.sort(tab.dots("poles", label)), np.sort(np.linalg.eigvals(result.reduced.A)), rtol=1e-9
    )
    models = (
        [result.start, *(step.reduced for step in result.history)]
        if result.history
        else [result.reduced] * 2
    )
    errors = np.array([br.h2_error(system, model, terms, gamma) for model in models])
    np.testing.assert_allclose(
        tab.line("errors", label), np.where(errors < np.inf, errors, np.nan), rtol=1e-7
    )
    t = np.linspace(0, horizon, 401)
    for name, model in (("Full model", system), (label, result.reduced)):
        np.testing.assert_allclose(
            tab.line("response", name), br.simulate(model, inputs, t)[:, 0], atol=1e-9
        )


def test_it_opens_solved_and_fits_a_projector(visit):
    tab, system = visit().settle(), br.models.burgers()
    assert_plots_equal(tab, "TB-IRKA", system, br.tbirka(system, 9, 2), 2, 1.0)
    assert "2-term H2 norm" in tab.caption("Relative error")
    assert "no full norm exists past γ* = 0.412" in tab.caption("Relative error")
    assert "max error 0.41%" in tab.caption("Response to u = sin(20t)")
    for element in (
        tab.page.get_by_text("γ* = 0.412", exact=True),
        tab.slider("Iteration"),
        tab.page.get_by_text("Files and export"),
    ):
        assert 0 < element.bounding_box()["y"] < 760
    assert tab.page.locator(".main-scroll").evaluate("e => e.scrollHeight <= e.clientHeight")
    tab.page.locator("mjx-container").first.wait_for()
    plot = "Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name('poles'))"
    tab.page.wait_for_function(f"{plot}.layout.bbox.height <= {plot}.el.offsetHeight")


def test_each_control_redraws_what_the_library_computes(visit):
    tab, system = visit("nodes=14&order=5&gamma=0.3").settle(), br.models.burgers(14)
    tab.slide("Reduced order r", 1)
    assert_plots_equal(
        tab.settle(order=6), "TB-IRKA", system, br.tbirka(system, 6, 2, 0.3), None, 0.3
    )
    tab.slide("Truncation index N", 1)
    assert_plots_equal(
        tab.settle(terms=3), "TB-IRKA", system, br.tbirka(system, 6, 3, 0.3), None, 0.3
    )
    tab.slide("Scaling γ", -2)
    result = br.tbirka(system, 6, 3, 0.28)
    assert_plots_equal(tab.settle(gamma=0.28), "TB-IRKA", system, result, None, 0.28)
    tab.type("Input u(t)", "0.5 cos(2πt)")
    assert_plots_equal(
        tab.settle(u1="0.5 cos(2πt)"), "TB-IRKA", system, result, None, 0.28, ["0.5 cos(2πt)"]
    )
    tab.click("e^-t")
    tab.choose("Method", "All four")
    tab.settle(method="all", u1=None)
    assert_plots_equal(tab, "B-IRKA", system, br.birka(system, 6, 0.28), None, 0.28)
    assert_plots_equal(
        tab,
        "Balanced truncation",
        system,
        br.balanced_truncation(system, 6, None, 0.28),
        None,
        0.28,
    )
    tab.choose("Method", "TB-IRKA")
    tab.click("More settings")
    tab.type("Nodes", "8")
    tab.settle(nodes=8)
    tab.type("Viscosity ν", "0.02")
    tab.settle(viscosity=0.02)
    tab.type("Time horizon", "2")
    tab.click("Accelerate")
    tab.click("Nonlinear response")
    tab.settle(horizon=2, accelerate="false", nonlinear="true")
    system = br.models.burgers(8, 0.02)
    result = br.tbirka(system, 6, 3, 0.28, accelerate=False)
    assert_plots_equal(tab, "TB-IRKA", system, result, None, 0.28, horizon=2)
    expected = br.nonlinear_response(system, "e^-t", np.linspace(0, 2, 401))[:, 0]
    np.testing.assert_allclose(tab.line("response", "Nonlinear equation"), expected, atol=1e-9)
    tab.slider("Iteration").press("Home")
    tab.settle(step=0).slide("Iteration", 1)
    np.testing.assert_allclose(
        np.sort(tab.settle(step=1).dots("poles", "TB-IRKA")), result.history[0].poles
    )
    tab.choose("Model", "Convection-diffusion")
    system = br.models.convection_diffusion()
    result = br.tbirka(system, 12, 2, accelerate=False)
    assert_plots_equal(
        tab.settle(model="convection_diffusion"),
        "TB-IRKA",
        system,
        result,
        None,
        1.0,
        ["0.5", "1", "e^-t"],
    )


def test_fifty_rapid_changes_end_on_the_last_and_keep_the_zoom(visit):
    tab, system = visit("gamma=0.6").settle(), br.models.burgers()
    read_range = "() => { const r = Bokeh.documents[0].get_model_by_name('response').x_range; return [r.start, r.end] }"
    tab.page.mouse.move(*tab.pixel("response", 2, 0.1))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.pixel("response", 1, 0.1), steps=4)
    tab.page.mouse.up()
    moved = tab.page.evaluate(read_range)
    assert moved[0] > 0.3
    tab.slider("Scaling γ").focus()
    for key in ["ArrowRight"] * 10 + ["ArrowLeft"] * 40:
        tab.page.keyboard.press(key)
    assert_plots_equal(
        tab.settle(gamma=0.3), "TB-IRKA", system, br.tbirka(system, 9, 2, 0.3), None, 0.3
    )
    assert tab.page.evaluate(read_range) == moved
    tab.choose("Model", "RC ladder")
    tab.settle(model="rc_ladder")
    until(lambda: tab.page.evaluate(read_range)[0] <= 0)


def test_a_mistyped_input_is_pointed_at_and_stays_text(visit):
    tab = visit("nodes=6&order=4").settle()
    tab.type("Input u(t)", "<img src=x onerror=alert(1)>")
    tab.says("<▸img src=x")
    assert tab.field("Input u(t)").locator("input").input_value().startswith("<img")
    assert not tab.page.locator("img[src=x]").count()
    tab.type("Input u(t)", "1/t")
    tab.says("not a finite number at t = 0")
    assert tab.source("response.lines")["label"] == [""]


def test_the_address_reopens_the_same_picture_and_a_bad_value_spoils_nothing_else(visit):
    tab = visit("model=rc_ladder&nodes=8&order=999&terms=3&u1=step(t-1)&pins=birka,3,,0.4").settle(
        terms=3
    )
    tab.says("order must be a whole number from 1 to 60")
    tab.slide("Reduced order r", -1)
    tab.settle(order=7).page.wait_for_url("**order=7**")
    again = visit(tab.page.url.partition("?")[2]).settle()
    assert again.address() == tab.address()
    for chart in ("errors", "response"):
        np.testing.assert_array_equal(again.line(chart, "TB-IRKA"), tab.line(chart, "TB-IRKA"))


def test_on_a_phone_in_the_dark_theme_the_plots_come_first(visit):
    tab = visit("nodes=6&order=4&theme=dark", size=(390, 844)).settle()
    assert tab.page.locator(".main-scroll").evaluate("e => e.scrollWidth <= e.clientWidth")
    tab.page.get_by_role("button", name="Open drawer").click()
    tab.slide("Reduced order r", 1)
    tab.settle(order=5).page.wait_for_url("**order=5*theme=dark")
    tab.page.keyboard.press("Escape")
    tab.click("Choose r")
    tab.settle(view="orders")
    assert tab.page.locator(".main-scroll").evaluate("e => e.scrollWidth <= e.clientWidth")
