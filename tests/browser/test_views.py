"""The views behind the tabs."""

import re

import numpy as np
import pytest

import bilinred as br
from bilinred._files.saving import to_bytes
from bilinred._tuning.texts import h2_error_text, output_error_text
from tests.browser.test_files import upload
from tests.helpers import random_system

SMALL = "nodes=6&order=4&gamma=0.3"
SYSTEM = br.models.burgers(6)


def test_the_map_fills_a_click_moves_the_sliders_and_a_suggestion_applies(visit):
    tab = visit(SMALL).settle()
    tab.click("Tune γ, N")
    tiles = tab.settle(view="map").source("map.tiles")
    assert len(tiles["x"]) == 60
    measure = br.OutputYardstick(["e^-t"], np.linspace(0, 4, 401)).measure(SYSTEM)
    at = list(zip(tiles["x"], tiles["y"], strict=True)).index((1, -2))
    assert tiles["value"][at] == pytest.approx(measure(br.tbirka(SYSTEM, 4, 4, 0.14).reduced))
    tab.tap("map", 1, -2)
    tab.settle(gamma=0.14, terms=4)
    assert tab.slider("Truncation index N").input_value() == "4"
    tab.tap("map", 0, -5)
    tab.settle(gamma=0.1, method="birka").choose("Method", "TB-IRKA")
    # A setting between the usual ones gets a cell of its own, and the box keeps to that cell.
    tab.type("Scaling γ", "0.34")
    tab.type("Truncation index N", "3")
    tiles = tab.settle(gamma=0.34, terms=3).source("map.tiles")
    [at] = [k for k, text in enumerate(tiles["detail"]) if "N = 3, γ = 0.34:" in text]
    assert abs(tab.line("map", "Current") - tiles["y"][at]).max() == pytest.approx(0.48)
    assert tab.source("map.rules")["x"] == [4.5]
    tab.type("Target error", "5%")
    tab.settle(target=0.05).button("Suggest").hover()
    help, answer = tab.page.locator(".help:popover-open"), tab.page.locator(".reason")
    help.wait_for()
    tab.click("Suggest")
    help.wait_for(state="hidden")
    assert re.search(r"gives an error of [\d.]+%", answer.inner_text())
    tab.click("Use it")
    chosen = tab.settle(view=None).address()
    terms = int(chosen["terms"]) if chosen["method"] == "tbirka" else None
    assert (
        measure(
            br.Setting(chosen["method"], int(chosen["order"]), terms, float(chosen["gamma"]))
            .run(SYSTEM)
            .reduced
        )
        <= 0.05
    )


def test_orders_volterra_optimality_and_interpolation(visit):
    tab = visit(SMALL + "&view=orders&compare=2").settle()
    tab.choose("Yardstick", "One fixed H2 norm")
    errors = {
        int(z.real): z.imag
        for z in tab.settle(yardstick="h2").dots("order_errors", "TB-IRKA, N = 2")
    }
    assert errors[6] == pytest.approx(
        br.h2_error(SYSTEM, br.tbirka(SYSTEM, 6, 2, 0.3).reduced, gamma=0.3)
    )
    tab.tap("order_errors", 6, errors[6])
    tab.settle(order=6).click("Volterra")
    np.testing.assert_allclose(
        tab.settle(view="volterra").dots("energies", "Kept").imag, br.term_energies(SYSTEM, 2, 0.3)
    )
    tab.click("Bode")
    lines = tab.settle(view="bode").source("bode_gain.lines")
    s = 1j * np.array(lines["xs"][0])
    full, small = (
        br.transfer_function(m, [s])[:, 0, 0]
        for m in (SYSTEM, br.tbirka(SYSTEM, 6, 2, 0.3).reduced)
    )
    np.testing.assert_allclose(tab.line("bode_gain", "TB-IRKA"), abs(small))
    np.testing.assert_allclose(
        np.exp(1j * np.radians(tab.line("bode_phase", "Full model"))), full / abs(full)
    )
    np.testing.assert_allclose(
        tab.line("bode_error", "TB-IRKA"), abs(small - full) / abs(full).max(), atol=1e-12
    )
    tab.click("Optimality")
    report = br.optimality_report(SYSTEM, br.tbirka(SYSTEM, 6, 2, 0.3).reduced, 2, 0.3)
    assert tab.settle(view="optimality").line("residuals1", "poles")[-1] == pytest.approx(
        report.poles
    )
    tab.click("Interpolation")
    tab.settle(view="interpolation").click("Take from B-IRKA")
    tab.settle(points="birka").says(
        h2_error_text(br.h2_error(SYSTEM, br.birka(SYSTEM, 6, 0.3).reduced, gamma=0.3))
    )
    np.testing.assert_allclose(
        tab.dots("series", "Reduced, left"), tab.dots("series", "Full, left")
    )
    tab.click("Reset points")
    tab.settle(points=None).type("Right points σ", "1, 2+1i, 3")
    tab.says("not closed under conjugation")
    tab.type("Right points σ", "0.2, 0.6, 2")
    tab.settle(sigma="0.2, 0.6, 2").type("Left points μ", "0.33, 1.1, 3.7")
    tab.settle(mu="0.33, 1.1, 3.7").tap("points", 1.1, 0)
    tab.says("order 4 matches")
    tab.settle().tap("points", 2.05, 0)  # on a left point alone
    tab.says("order 3 matches")
    assert tab.field("Right points σ").input_value().startswith("0.2, 2, 0.1")
    assert tab.field("Left points μ").input_value().startswith("0.33, 3.7, 0.1")


def test_the_parameter_plane_follows_p0(visit):
    tab = visit("model=convection_diffusion&grid=8&order=6&view=parameters&compare=2").settle()
    tab.type("Diffusion p0", "0.5")
    tiles = tab.settle(p0=0.5).source("parameters1.tiles")
    full = br.ParametricSystem.from_bilinear(br.models.convection_diffusion(8, 0.5), 2)
    assert tiles["value"][7] == pytest.approx(
        full.h2_error(full.reduce(6, 2)[0], [tiles["x"][7], tiles["y"][7]])
    )


def test_choose_r_names_the_least_order_and_warns_past_the_critical_scaling(visit):
    tab, system = visit("nodes=5&view=orders&compare=2,4,birka").settle(), br.models.burgers(5)
    tab.says("past γ* = 0.41")
    assert tab.status.get_attribute("data-tone") == "warning"
    colors = tab.colors("order_errors")
    assert len({colors[name] for name in ("TB-IRKA, N = 2", "TB-IRKA, N = 4", "B-IRKA")}) == 3
    np.testing.assert_array_equal(tab.line("order_errors", "Floor"), [1e-5] * 2)
    tab.click("N = 4")
    tab.click("B-IRKA")
    tab.type("Target error", "0.1%")
    tab.settle(compare="2", target=0.001)
    settings = [br.Setting("tbirka", order, 2) for order in range(1, 13)]
    cells = br.sweep(system, settings, br.OutputYardstick(["e^-t"], np.linspace(0, 4, 401)))
    least = next(c.setting.order for c in cells if c.status == "converged" and c.error <= 1e-3)
    assert f"reaches an error of 0.1% is r = {least}," in tab.status.inner_text()
    assert tab.status.get_attribute("data-tone") == ""


def test_a_model_with_unequal_outputs_and_a_large_critical_scaling(visit):
    base = random_system(0, n=12, m=1, p=3)
    weak = [1e-3 * br.critical_scaling(base) * base.N[0]]
    system = br.BilinearSystem(base.A, weak, base.B, base.C * [[1e4], [1], [1]])
    tab = visit(SMALL).settle()
    tab.click("Files and export")
    upload(tab, {"unequal.mat": to_bytes(system, ".mat")})
    tab.settle(model="upload").type("Reduced order r", "3")
    inputs, t = (
        tab.settle(order=3).field("Input u(t)").input_value(),
        np.linspace(0, br.time_horizon(system), 401),
    )
    y, small = (
        br.simulate(model, inputs, t) for model in (system, br.tbirka(system, 3, 3).reduced)
    )
    errors = abs(small - y).max(axis=0) / abs(y).max(axis=0)
    worst, name = output_error_text(errors.max()), f"y{errors.argmax() + 1}"
    assert name != "y1"
    assert f"The worst output, {name}, is {worst} off" in tab.status.inner_text()
    assert f"max error {worst} in {name}" in tab.figure("response").inner_text()
    assert all(output_error_text(e) in tab.field("Output").inner_text() for e in errors)
    np.testing.assert_allclose(tab.line("response", "Full model"), y[:, errors.argmax()])

    tab.click("Tune γ, N")
    tiles = tab.settle(view="map").source("map.tiles")
    [at] = [k for k, text in enumerate(tiles["detail"]) if "N = 3, γ = 1:" in text]
    assert tiles["text"][at] == worst
    gammas = np.array(tab.plot("map", "view.model.below[0].ticker.tags"), float)
    assert 1 in gammas and gammas[-1] > 1000 and (gammas[1:] > 1.5 * gammas[:-1]).all()
    tab.slide("Scaling γ", 20)
    tab.settle(gamma=10)

    # A linear model has no map, and the plots of the view before must not stay.
    tab.click("Volterra")
    upload(tab, {"linear.mat": to_bytes(br.BilinearSystem(base.A, None, base.B, base.C), ".mat")})
    tab.says("the model is linear")
    tab.settle(view="volterra").click("Tune γ, N")
    tab.settle(view="map").says("change nothing")
    tab.page.locator("figure").first.wait_for(state="detached")
