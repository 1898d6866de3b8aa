"""The views behind the tabs."""

import numpy as np
import pytest

import bilinred as br

SMALL = "nodes=6&order=4&gamma=0.3"
SYSTEM = br.models.burgers(6)


def test_the_map_fills_a_click_moves_the_sliders_and_a_suggestion_applies(visit):
    tab = visit(SMALL).settle()
    tab.click("Tune γ, N")
    tiles = tab.settle(view="map").source("map.tiles")
    assert len(tiles["x"]) == 60
    measure = br.OutputYardstick(["e^-t"], np.linspace(0, 4, 401)).measure(SYSTEM)
    at = list(zip(tiles["x"], tiles["y"], strict=True)).index((0.2, -2))
    assert tiles["value"][at] == pytest.approx(measure(br.tbirka(SYSTEM, 4, 4, 0.2).reduced))
    tab.tap("map", 0.2, -2)
    tab.settle(gamma=0.2, terms=4)
    assert tab.slider("Truncation index N").input_value() == "4"
    tab.tap("map", 0.1, -5)
    tab.settle(gamma=0.1, method="birka")
    tab.type("Target error", "0.05")
    tab.click("Suggest")
    tab.settle(target=0.05).click("Use it")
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
    errors = tab.settle(yardstick="h2").line("order_errors", "TB-IRKA, N = 2")
    assert errors[2] == pytest.approx(
        br.h2_error(SYSTEM, br.tbirka(SYSTEM, 6, 2, 0.3).reduced, gamma=0.3)
    )
    tab.tap("order_errors", 6, errors[2])
    tab.settle(order=6).click("Volterra")
    np.testing.assert_allclose(
        tab.settle(view="volterra").dots("energies", "Kept").imag, br.term_energies(SYSTEM, 2, 0.3)
    )
    tab.click("Optimality")
    report = br.optimality_report(SYSTEM, br.tbirka(SYSTEM, 6, 2, 0.3).reduced, 2, 0.3)
    assert tab.settle(view="optimality").line("residuals1", "poles")[-1] == pytest.approx(
        report.poles
    )
    tab.click("Interpolation")
    tab.settle(view="interpolation").click("Take from B-IRKA")
    tab.settle(points="birka").says(
        f"{br.h2_error(SYSTEM, br.birka(SYSTEM, 6, 0.3).reduced, gamma=0.3):.2e}"
    )
    np.testing.assert_allclose(
        tab.dots("series", "Reduced, left"), tab.dots("series", "Full, left")
    )
    tab.click("Reset points")
    tab.settle(points=None).type("Right points σ", "1, 2+1i, 3")
    tab.says("not closed under conjugation")
    tab.type("Right points σ", "0.2, 0.6, 2")
    tab.settle(sigma="0.2, 0.6, 2").tap("points", 2.05, 0)
    tab.says("order 4 matches")


def test_the_parameter_plane_follows_p0(visit):
    tab = visit("model=convection_diffusion&grid=8&order=6&view=parameters&compare=2").settle()
    tab.type("Diffusion p0", "0.5")
    tiles = tab.settle(p0=0.5).source("parameters1.tiles")
    full = br.ParametricSystem.from_bilinear(br.models.convection_diffusion(8, 0.5), 2)
    assert tiles["value"][7] == pytest.approx(
        full.h2_error(full.reduce(6, 2)[0], [tiles["x"][7], tiles["y"][7]])
    )
