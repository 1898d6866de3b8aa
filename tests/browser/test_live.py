"""The first screen."""

import re

import numpy as np
import pytest

import bilinred as br
from bilinred._tuning.texts import h2_error_text, output_error_text
from tests.browser.driver import until

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")


def assert_plots_equal(tab, label, system, result, terms, gamma, inputs=("e^-t",), horizon=4):
    poles = np.linalg.eigvals(result.reduced.A)
    np.testing.assert_allclose(
        np.sort(tab.dots("poles", label).imag), np.sort(poles.real), rtol=1e-9
    )
    models = (
        [result.start, *(step.reduced for step in result.history)]
        if result.history
        else [result.reduced] * 2
    )
    errors = np.array([br.h2_error(system, model, terms, gamma) for model in models])
    drawn = tab.dots("errors", label) if result.history else [0, 1] + 1j * tab.line("errors", label)
    steps = drawn.real.astype(int)
    np.testing.assert_allclose(drawn.imag, errors[steps], rtol=1e-7)
    full = {k for k, step in enumerate(result.history, 1) if not step.preview}
    assert {k for k in full | {0, len(errors) - 1} if errors[k] < np.inf} <= {*steps}
    t = np.linspace(0, horizon, 401)
    for name, model in (("Full model", system), (label, result.reduced)):
        np.testing.assert_allclose(
            tab.line("response", name), br.simulate(model, inputs, t)[:, 0], atol=1e-9
        )


def test_it_opens_solved_and_fits_a_projector(visit):
    tab, system = visit().settle(), br.models.burgers()
    assert_plots_equal(tab, "TB-IRKA", system, br.tbirka(system, 9, 2), 2, 1.0)
    assert tab.page.locator("figure").count() == 4
    assert "0.495%" in tab.caption("H2 error") and "2 terms, γ = 1" in tab.caption("H2 error")
    assert "0.26% off the full bilinear model, which is 10% off" in tab.status.inner_text()
    assert "max error 0.41%" in tab.caption("Response to u = sin(20t)")
    for element in (
        tab.page.get_by_text("γ* = 0.412", exact=True).first,
        tab.slider("Iteration"),
        tab.page.get_by_text("Files and export"),
    ):
        assert tab.is_in_view(element)
    assert not tab.overflows("Height")
    tab.page.locator("mjx-container").first.wait_for()
    until(lambda: tab.plot("poles", "view.layout.bbox.height <= view.el.offsetHeight"))
    grids = "view.model.center.filter((part) => part.axis)"
    assert (
        tab.plot("poles", f"{grids}.map((grid) => grid.get_ticker() == grid.axis.ticker)")
        == [True] * 2
    )

    # The poles are real, so each gets a track, and the tracks lie apart.
    tracks = tab.line("poles", "TB-IRKA, trails")
    assert np.isnan(tracks).sum() == 9
    assert len(tab.line("poles", "Full model")) > 30
    heights = [tab.pixel("poles", 0, y)[1] for y in np.unique(tracks.reshape(9, -1)[:, -2])]
    assert np.ptp(heights) > 70
    assert np.median(abs(np.diff(heights))) > 7
    # The tools that appear under the pointer lie beside the plot.
    tab.figure("poles").hover()
    tools = tab.figure("poles").locator(".bk-Toolbar").bounding_box()
    assert tools["x"] > tab.pixel("poles", tab.dots("poles", "TB-IRKA")[0].real, 0)[0] + 8

    tab.click("Details")
    tab.settle(details="true").says("Converged")
    assert "no full norm past γ* = 0.412" in tab.caption("H2 error")
    assert tab.field("Poles").input_value() == "tracks"
    # The H2 error has its own scale, on which a tenth more is plain to see.
    error = tab.line("errors", "TB-IRKA")[-1]
    assert tab.pixel("errors", 1, error)[1] - tab.pixel("errors", 1, 1.1 * error)[1] > 12
    assert tab.line("errors", "TB-IRKA, pole change").max() < error
    assert not re.search(
        r"\de-\d", tab.page.locator(".plots").inner_text() + tab.status.inner_text()
    )
    # The input lies under the response.
    u, t = tab.line("second", "Input u"), np.linspace(0, 4, 401)
    assert np.corrcoef(u, np.sin(20 * t))[0, 1] > 0.9999
    assert u.max() < tab.line("second", "Full model").min()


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
    tab.click("Details")
    tab.settle(horizon=2, accelerate="false", details="true")
    system = br.models.burgers(8, 0.02)
    result = br.tbirka(system, 6, 3, 0.28, accelerate=False)
    assert_plots_equal(tab, "TB-IRKA", system, result, None, 0.28, horizon=2)
    expected = br.nonlinear_response(system, "e^-t", np.linspace(0, 2, 401))[:, 0]
    np.testing.assert_allclose(tab.line("response", "Nonlinear equation"), expected, atol=1e-9)
    tab.choose("Poles", "In the plane")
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
    read_range = "[view.model.x_range.start, view.model.x_range.end]"
    tab.page.mouse.move(*tab.pixel("response", 2, 0.1))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.pixel("response", 1, 0.1), steps=4)
    tab.page.mouse.up()
    moved = tab.plot("response", read_range)
    assert moved[0] > 0.3
    tab.slider("Scaling γ").focus()
    for key in ["ArrowRight"] * 10 + ["ArrowLeft"] * 40:
        tab.page.keyboard.press(key)
    assert_plots_equal(
        tab.settle(gamma=0.3), "TB-IRKA", system, br.tbirka(system, 9, 2, 0.3), None, 0.3
    )
    assert tab.plot("response", read_range) == moved
    tab.choose("Model", "RC ladder")
    tab.settle(model="rc_ladder")
    until(lambda: tab.plot("response", read_range)[0] <= 0)


def test_a_mistyped_input_is_pointed_at_and_stays_text(visit):
    tab = visit("nodes=6&order=4").settle()
    tab.type("Input u(t)", "<img src=x onerror=alert(1)>")
    tab.says("<▸img src=x")
    assert tab.field("Input u(t)").input_value().startswith("<img")
    assert not tab.page.locator("img[src=x]").count()
    tab.type("Input u(t)", "1/t")
    tab.says("not a finite number at t = 0")
    assert "TB-IRKA" in tab.source("response.lines")["label"]


def test_the_address_reopens_the_same_picture_and_a_bad_value_spoils_nothing_else(visit):
    tab = visit("model=rc_ladder&nodes=8&order=999&terms=3&u1=step(t-1)&pins=birka,3,,0.4").settle(
        terms=3
    )
    tab.says("order r must be a whole number from 1 to 60")
    tab.slide("Reduced order r", -1)
    tab.settle(order=7).page.wait_for_url("**order=7**")
    again = visit(tab.page.url.partition("?")[2]).settle()
    assert again.address() == tab.address()
    for chart in ("errors", "response"):
        np.testing.assert_array_equal(again.line(chart, "TB-IRKA"), tab.line(chart, "TB-IRKA"))


def test_a_replay_plays_and_every_number_belongs_to_its_step(visit):
    tab, system = (
        visit("nodes=8&order=4&gamma=0.3&pins=birka,3,,0.3&details=true").settle(),
        br.models.burgers(8),
    )
    own, pinned, t = br.tbirka(system, 4, 2, 0.3), br.birka(system, 3, 0.3), np.linspace(0, 4, 401)
    tab.type("Iteration", "1")
    tab.settle(step=1).says("step 1 of")
    table = tab.page.locator(".pins")
    for result in (own, pinned):
        model = result.history[0].reduced
        h2 = h2_error_text(br.h2_error(system, model, gamma=0.3))
        assert h2 != h2_error_text(br.h2_error(system, result.reduced, gamma=0.3))
        assert h2 in tab.caption("H2 error") and h2 in table.inner_text()
        output = output_error_text(br.output_errors(system, model, "e^-t", t)[0])
        assert f"max error {output}" in tab.caption("Response to u = e^-t, step 1")
    assert "Converged" not in tab.status.inner_text()

    tab.choose("Poles", "In the plane")
    tab.click("Mirrored")
    tab.settle(poles="plane", mirrored="true")
    np.testing.assert_allclose(tab.dots("poles", "TB-IRKA, mirrored"), -own.history[0].poles)

    watch = "bar => { window.steps = []; new MutationObserver(() => steps.push(new URLSearchParams(bar.dataset.address).get('step'))).observe(bar, {attributes: true}) }"
    tab.status.evaluate(watch)
    tab.click("Play")
    tab.button("Pause").wait_for()
    tab.settle(step=None).says("Converged")
    last = max(len(own.history), len(pinned.history))
    assert list(dict.fromkeys(tab.page.evaluate("steps")))[-last + 1 :] == [
        *map(str, range(2, last)),
        None,
    ]
    tab.button("Play").wait_for()


def test_the_sliders_curves_fill_in_and_a_click_goes_to_the_best(visit):
    tab, system = visit("nodes=4&order=3&gamma=0.3").settle(), br.models.burgers(4)
    measure = br.OutputYardstick(["e^-t"], np.linspace(0, 4, 401)).measure(system)
    curve = tab.curve("Scaling γ")
    until(lambda: curve.locator(".fresh :is(circle, text)").count() >= 12)
    assert tab.status.get_attribute("data-state") == "settled"
    # In one call, since a further point replaces the star and may move it.
    label, star = curve.evaluate(
        "e => [e.ariaLabel, e.querySelector('.best').getBoundingClientRect().toJSON()]"
    )
    gamma, error = re.search(r"γ = (.+): (.+)", label).groups()
    assert error == output_error_text(measure(br.tbirka(system, 3, 2, float(gamma)).reduced))
    tab.page.mouse.click(star["x"] + star["width"] / 2, star["y"] + star["height"] / 2)
    tab.settle(gamma=gamma)


def test_pins_have_colours_of_their_own_and_a_blow_up_is_marked(visit):
    pins = [f"TB-IRKA, r = {order}, N = 2, γ = 0.3" for order in (3, 4, 6)]
    tab = visit("pins=tbirka,3,2,0.3_tbirka,4,2,0.3_tbirka,6,2,0.3").settle()
    colors = {
        tuple(tab.colors(chart)[name] for name in ["TB-IRKA", *pins])
        for chart in ("errors", "response")
    }
    assert len(colors) == 1 and len(set(*colors)) == 4
    assert len({tab.dots("poles", name)[0].real for name in pins}) == 3
    assert all(tab.page.locator(".plots").inner_text().count(name) == 1 for name in pins)
    assert all(
        tab.plot(chart, "view.frame.bbox.height") > 150 for chart in ("poles", "response", "second")
    )

    tab.type("Truncation index N", "1")
    tab.settle(terms=1).says("runs away")
    with pytest.raises(br.BlowUpError) as blow_up:
        br.simulate(
            br.tbirka(br.models.burgers(), 9, 1).reduced, "sin(20t)", np.linspace(0, 4, 401)
        )
    assert tab.source("second.rules")["x"] == [pytest.approx(blow_up.value.time, rel=0.01)]
    assert f"blows up at t = {blow_up.value.time:.2g}"[:-1] in tab.caption("sin(20t)")


def test_inputs_as_people_type_them(visit):
    tab, system, t = visit("nodes=6&order=4").settle(), br.models.burgers(6), np.linspace(0, 4, 401)
    tab.click("step(t)")
    step = tab.settle(u1="step(t)").line("response", "Full model")
    np.testing.assert_allclose(step, br.simulate(system, 1, t)[:, 0], atol=1e-7)
    for text, meaning in {
        "1(t)": "1",
        "u = np.sin(20*t).*(t<1)": "sin(20t) step(1-t)",
        "square(5t) + pulse(t) + chirp(t)": "sign(sin(5t)) + step(1-t) + cos(πt²)",
    }.items():
        tab.type("Input u(t)", text)
        drawn = tab.settle(u1=text).line("response", "Full model")
        np.testing.assert_allclose(drawn, br.simulate(system, meaning, t)[:, 0], atol=1e-6)
    tab.type("Input u(t)", "0,5")
    tab.says("as in 0.5")


def test_refining_continues_the_tracks_and_the_error_curve(visit):
    tab = visit().settle()
    plain = tab.dots("errors", "TB-IRKA")
    tab.click("More settings")
    tab.page.get_by_role("checkbox", name="Refine").check()
    tab.settle(refine="true").says("refined")
    stars = tab.dots("errors", "TB-IRKA, refining")
    assert stars[0].real == plain[-1].real + 1
    assert (np.diff([plain[-1].imag, *stars.imag]) < 0).all()
    own, more = (
        tab.line("poles", f"TB-IRKA, {part}").reshape(9, -1) for part in ("trails", "refining")
    )
    np.testing.assert_array_equal(own[:, -2], more[:, 0])
    assert not tab.overflows("Height")
    tab.click("Details")
    tab.says("Refining took")
    assert "e-0" not in tab.status.inner_text()
