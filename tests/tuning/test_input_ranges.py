"""Tuning for inputs within ranges."""

import json
import math
import pickle

import numpy as np
import pytest

import bilinred as br
from bilinred._cli import main
from bilinred._simulation.signals import read_range
from bilinred._simulation.trials import trials_of
from tests import plants
from tests.helpers import assert_same_system, oscillators, random_system

PLATE = plants.plate(5)


@pytest.mark.parametrize(
    "problem",
    [PLATE, plants.sampled_rod(8), (oscillators(4, 0.05), [(-0.2, 0.3)], 3.0)],
    ids=["plate", "discrete", "ringing"],
)
def test_the_error_is_that_of_simulating_its_worst_signal(problem):
    system, ranges, horizon = problem
    use, reduced = br.InputRangeYardstick(ranges, horizon), br.pod(system, 3, *problem[1:]).reduced
    inputs, t = use.worst_signal(system, reduced), np.linspace(0, horizon, 4001)
    responses = trials_of(system, use.ranges, horizon).responses
    gaps = abs(br.simulate(system, inputs, t) - br.simulate(reduced, inputs, t)).max(axis=0)
    error = pickle.loads(pickle.dumps(use.measure(system)))(reduced)
    assert error == pytest.approx((gaps / responses.sizes).max(), rel=0.05)
    assert use.measure(system)(system) < 1e-5
    for signal in responses.signals:
        for text, (low, high) in zip(signal.texts, ranges, strict=True):
            values = br.parse_input(text)(t)
            assert low - 1e-12 <= values.min() and values.max() <= high + 1e-12


@pytest.mark.parametrize("centred", [False, True])
def test_a_weighted_run_is_a_projection_and_the_same_in_any_units(centred):
    errors = []
    for system, ranges, horizon in (PLATE, plants.in_other_units(*PLATE, [1e4, 1e-3], [1e-5, 9])):
        frame = {"shift": 0.1, "input_ranges": ranges, "horizon": horizon, "centred": centred}
        result = br.Setting("tbirka", 4, 2, 0.3, **frame).run(system)
        model, V, W = result.reduced, result.V, result.W
        for small, large in zip((model.A, *model.N), (system.A, *system.N), strict=True):
            assert abs(small - W.T @ large @ V).max() <= 1e-9 * abs(small).max()
        assert abs(model.C - system.C @ V).max() <= 1e-9 * abs(model.C).max()
        errors.append(br.InputRangeYardstick(ranges, horizon).measure(system)(model))
    assert errors[0] == pytest.approx(errors[1], rel=1e-3)


def test_refining_keeps_the_weights():
    system, ranges, horizon = PLATE
    use = br.InputRangeYardstick(ranges, horizon)
    result = br.Setting("tbirka", 3, 2, 0.5, input_ranges=ranges, horizon=horizon).run(system)
    before, after = (
        br.h2_error(use.weighted(system), use.weighted(system, one.reduced), 2, 0.5)
        for one in (result, br.refine(system, result))
    )
    assert after < before


def test_a_suggestion_is_repeated_by_its_setting_and_by_its_file(tmp_path):
    system, ranges, horizon = plants.free_chain()
    use, seen = br.InputRangeYardstick(ranges, horizon), []
    found = br.suggest(system, 0.01, use, on_cell=seen.append)
    setting, reduced = found.cell.setting, found.cell.result.reduced
    assert setting.order <= 10 and len(seen) < 300 and "estimated" in found.reason
    assert_same_system(eval(f"br.{setting!r}").run(system).reduced, reduced)
    br.save(found.cell.result, tmp_path / "m.mat")
    saved = br.load_settings(tmp_path / "m.mat")
    assert br.Setting(**{name: saved[name] for name in vars(setting) if name in saved}) == setting
    pods = br.sweep(system, [br.Setting("pod", r) for r in range(1, setting.order)], use)
    assert min(cell.error for cell in pods) > 0.01


def test_a_held_input_stays_at_one_and_a_constant_input_is_kept():
    system = random_system(2, n=6, m=2, p=1).starting_at(np.ones(6))
    use = br.InputRangeYardstick([(0, 0.2), (0.1, 0.1)], 3)
    result = br.suggest(system, 0.01, use).cell.result
    assert use.worst_signal(system, result.reduced)[1:] == ("0.1", "1")
    inputs, t = ["0.2 sin(t)^2", 0.1, 1], np.linspace(0, 3, 61)
    assert br.output_errors(system, result.reduced, inputs, t, from_rest=True) < 0.03
    with pytest.raises(br.InputError, match="held at 1"):
        br.InputRangeYardstick([(0, 1)] * 3, 3).measure(system)


@pytest.mark.parametrize(
    ("ranges", "horizon", "words"),
    [
        ([(1, 0)], 1, "lower first"),
        ([(0, math.inf)], 1, "finite"),
        ("0:1", 1, "one .low, high. per input"),
        ([], 1, "per input"),
        ([(0, 1)], 0, "horizon"),
        ([(0, 1)] * 2, 1, "each of 1 inputs"),
        ([(0, 0)], 1, "stays at rest"),
        ([(0, 50)], 10, "blows up within these ranges"),
    ],
)
def test_bad_ranges_are_explained(ranges, horizon, words):
    with pytest.raises(br.BilinredError, match=words):
        br.InputRangeYardstick(ranges, horizon).measure(
            br.BilinearSystem([[-1]], [[[1]]], [1], [1])
        )


def test_a_reduced_model_that_blows_up_has_an_infinite_error():
    system, grows = (br.BilinearSystem([[a]], None, [1], [1]) for a in (-1, 1e4))
    assert br.InputRangeYardstick((0, 1), 5).measure(system)(grows) == math.inf


def test_ways_to_write_a_range():
    assert {read_range(text) for text in ("-2:2", "−2 to 2", "±2", "+-2", "-2..2")} == {(-2, 2)}
    for text in ("2:1", "", "a", "1:2:3", "nan"):
        with pytest.raises(br.InputError):
            read_range(text)


def test_the_command_searches_and_shifts(tmp_path, capsys):
    system, ranges, horizon = plants.plate(4, loss=0)
    br.save(system, tmp_path / "m.mat")
    command = ["reduce", str(tmp_path / "m.mat"), "--output", str(out := tmp_path / "r.mat")]
    within = ["--input-ranges", "0:0.5, 0:0.5, 0:10", "--horizon", "10"]
    assert main([*command, *within, "--target", "2%", "--json"]) == 0
    stated = json.loads(capsys.readouterr().out)["worst_error"]
    assert br.InputRangeYardstick(ranges, horizon).measure(system)(br.load(out)) == stated < 0.02
    assert main([*command, *within, "--target", "2%", "--order", "1"]) == 3
    assert main([*command, *within]) == main([*command, "--order", "3"]) == 2
    assert "give shift=" in capsys.readouterr().err
    assert main([*command, "--order", "3", "--terms", "2", "--shift", "0.1"]) == 0
    assert "with the shift α = 0.1" in capsys.readouterr().out
