"""The curves on the three sliders."""

import numpy as np
import pytest

import bilinred as br
from bilinred._tuning.texts import h2_error_text, output_error_text
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.views.live import curves as curves_module
from bilinred.dashboard.views.live.curves import SliderCurves
from bilinred.dashboard.views.lookup import compose
from bilinred.dashboard.workers.jobs import Job
from bilinred.dashboard.workers.tasks import cell
from tests.dashboard.views.direct import runner

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")

SMALL = "nodes=2&order=2&terms=2&gamma=0.3"
SYSTEM, T = br.models.burgers(2), np.linspace(0, 4, 401)


def show(curves, address, is_idle=True, want=None):
    choices = read_address(f"{SMALL}&{address}")[0]
    facts, picture = compose(choices, runner([]))
    curves.learn(picture)
    curves.update(choices, facts, (want or runner([])) if is_idle else None)
    return curves.drawn


def values(curve, part="points"):
    return [value for value, _, _ in curve[part]]


def test_each_curve_moves_one_slider_and_its_best_is_the_cheapest_tie():
    drawn = show(SliderCurves(), "")
    for name, curve in drawn.items():
        errors = {}
        for value, height, text in curve["points"]:
            result = br.tbirka(SYSTEM, **{"order": 2, "terms": 2, "gamma": 0.3, name: value})
            assert (height is not None) == result.converged
            if result.converged:
                errors[value] = br.output_errors(SYSTEM, result.reduced, "e^-t", T)[0]
                assert text.endswith(f": {output_error_text(errors[value])}")
        least = min(errors.values())
        ties = [at for at, error in errors.items() if error - least <= max(0.02 * error, 1e-5)]
        best = ties[0] if name != "gamma" else 0.3 if 0.3 in ties else min(ties, key=errors.get)
        assert curve["best"] == best
        heights = {value: height for value, height, _ in curve["points"]}
        rising = [heights[value] for value in sorted(errors, key=errors.get)]
        assert rising == sorted(rising) and 0 <= rising[0] < rising[-1] <= 1
    assert [values(drawn[name]) for name in ("order", "terms")] == [[*range(1, 7)], [*range(1, 17)]]


def test_a_setting_that_fails_is_a_gap_and_never_the_best():
    drawn = show(SliderCurves(), "terms=1&order=1")
    assert drawn["gamma"]["best"] == 0.3, "with one term, γ changes nothing"
    curve = drawn["order"]
    gaps = [value for value, height, _ in curve["points"] if height is None]
    assert 6 in gaps and curve["best"] not in gaps


def test_the_h2_measure_stays_fixed_across_the_critical_scaling():
    curves = SliderCurves()
    for gamma, _, text in show(curves, "yardstick=h2&norm=0.2")["gamma"]["points"][::4]:
        reduced = br.tbirka(SYSTEM, 2, 2, gamma).reduced
        assert text.endswith(h2_error_text(br.h2_error(SYSTEM, reduced, gamma=0.2)))
    assert "H2 norm at γ = 0.2" in curves.title


def test_a_slider_that_the_method_ignores_has_no_curve():
    assert set(show(SliderCurves(), "method=birka", is_idle=False)) == {"order", "gamma"}
    assert set(show(SliderCurves(), "method=subsystem", is_idle=False)) == {"order", "terms"}


def test_the_nearest_values_are_asked_first_and_only_of_an_idle_page():
    asked = []

    def want(task, *arguments):
        if task is not cell:
            return runner([])(task, *arguments)
        asked.append((arguments[1].order, arguments[1].terms, arguments[1].gamma))
        return Job("waiting", task, arguments)

    show(SliderCurves(), "", False, want)
    assert not asked
    show(SliderCurves(), "", True, want)
    assert asked[:4] == [(1, 2, 0.3), (3, 2, 0.3), (2, 1, 0.3), (2, 3, 0.3)]
    assert (2, 2, 0.3) not in asked and len(asked) < 10


def test_a_move_leaves_its_own_curve_and_makes_the_others_stale():
    curves = SliderCurves()
    before = show(curves, "")
    after = show(curves, "order=3", is_idle=False)
    assert (after["order"]["points"], after["order"]["stale"]) == (before["order"]["points"], [])
    assert values(after["terms"]) == [2] and after["terms"]["best"] is None
    assert values(after["terms"], "stale") == values(before["terms"])
    assert not show(curves, "order=3")["terms"]["stale"]
    assert not show(curves, "nodes=3", is_idle=False)["terms"]["stale"]


@pytest.mark.parametrize("limit", ["LARGE_STATES", "_SLOW_SECONDS"])
def test_a_slow_model_shows_what_was_visited_until_it_is_asked_for_more(monkeypatch, limit):
    monkeypatch.setattr(curves_module, limit, -1)
    curves = SliderCurves()
    for gamma in (0.123, 0.77, 0.3):
        drawn = show(curves, f"gamma={gamma}")
    assert (values(drawn["gamma"]), values(drawn["order"])) == ([0.123, 0.3, 0.77], [2])
    assert curves.can_fill_in
    curves.fill_in()
    assert len(show(curves, "")["order"]["points"]) == 6 and not curves.can_fill_in
    assert values(show(curves, "order=3")["terms"]) == [2] and curves.can_fill_in
