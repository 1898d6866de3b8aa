"""The fast path beside plain steps; the benchmark `orders` has every order and larger models."""

from dataclasses import replace

import numpy as np
import pytest

import bilinred as br
from bilinred._linalg.modal import mirrored
from bilinred._reduction.irka import anderson
from bilinred._reduction.irka.acceleration import first_surrogate
from bilinred._reduction.irka.problem import Problem
from bilinred._reduction.irka.starts import Starts
from tests.families import floor, growing
from tests.families.finite_elements import heat_flow


def test_the_finite_elements_conserve_heat_and_fill_their_box():
    """With every patch at one temperature, the whole body takes it."""
    for dimensions in (2, 3):
        system = heat_flow(0, 350, 3, 2, dimensions=dimensions)
        assert br.transfer_function(system, [0]).sum(axis=1) == pytest.approx([1, 1])
        assert np.linalg.eigvalsh(system.E.toarray()).min() > 0


@pytest.mark.parametrize(
    ("system", "order", "terms"),
    [
        (heat_flow(2, 2500, 6, 6), 16, None),
        (heat_flow(3, 1200, 2, 3, bilinear=True), 13, 3),
        (heat_flow(6, 2200, 4, 4, bilinear=True), 11, None),
    ],
    ids=repr,
)
def test_a_long_drift_of_the_poles_is_followed_to_its_end(system, order, terms):
    gamma = 1.0 if system.is_linear else br.critical_scaling(system) / 2
    run = floor.Run(system, order, terms, gamma)
    ours, plain = growing.fast(run), growing.plain(run)
    assert ours.settled and ours.full_steps <= 12 and ours.steps < plain.steps
    assert not floor.is_worse(ours, plain, 1.02)


def steps_to_settle(order, extrapolate):
    problem = Problem(heat_flow(1, 400, 3, 4), None, 1.0, 1e-6, True)
    on, mixer = first_surrogate(problem.system, order), anderson.Anderson(1.0, True)
    current = Starts(problem, on, order).default
    for count in range(1, 2000):
        iterate = problem.step(current, on)
        if iterate.change < 1e-6:
            return count, on.error_of(iterate.model, None, 1.0)
        current = mixer.propose(iterate) if extrapolate else mirrored(iterate.model)
    raise AssertionError("The steps did not settle.")


@pytest.mark.parametrize("order", range(2, 14))
def test_extrapolation_does_no_worse_than_plain_steps(order):
    (ours, error), (plain, plain_error) = (steps_to_settle(order, how) for how in (True, False))
    assert ours <= plain + 3 and error <= 1.02 * plain_error


def test_an_extrapolation_that_leads_to_an_unstable_model_is_taken_back():
    problem = Problem(br.models.heat(8), 2, 0.5, 1e-6, True)
    current = br.tbirka(problem.system, 3, 2, 0.5, tol=1e-2).reduced
    mixer = anderson.Anderson(0.5, True)
    for _ in range(4):
        plain = problem.step(current)
        current = mixer.propose(plain)
    assert not np.allclose(current.A, plain.model.A, rtol=1e-12)
    after = problem.step(current)
    flipped = br.BilinearSystem(-after.model.A, after.model.N, after.model.B, after.model.C)
    spoiled = replace(after, projection=replace(after.projection, model=flipped))
    assert mixer.propose(spoiled) is plain.model
