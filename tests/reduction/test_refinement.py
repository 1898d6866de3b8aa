import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bilinred as br
from bilinred._reduction.refinement import Objective
from tests.families import models
from tests.helpers import difference, kronecker_square, random_system, seeds


@settings(max_examples=12)
@given(seeds, st.sampled_from([None, 1, 3]), st.booleans())
def test_the_gradient_matches_finite_differences_of_kronecker_solves(seed, terms, mass):
    system, gamma = random_system(seed, m=2, p=2, mass=mass), 0.8
    reduced, rng = random_system(seed + 1, n=3, m=2, p=2), np.random.default_rng(seed)
    matrices = [reduced.A, reduced.B, reduced.C, *reduced.N]
    directions = [rng.standard_normal(M.shape) for M in matrices]

    def expected(h):
        A, B, C, *N = (M + h * D for M, D in zip(matrices, directions, strict=True))
        pair = (
            difference(system, br.BilinearSystem(A, N, B, C)).scaled(gamma),
            system.scaled(gamma),
        )
        shares = [(1, None)] if terms is None else [(1, terms), (0.003, terms + 2)]
        return sum(
            w * kronecker_square(pair[0], k) / kronecker_square(pair[1], k) for w, k in shares
        )

    value, _, gradient = Objective(system, terms, gamma, 1.0)(reduced)
    slopes = [np.vdot(G, D) for G, D in zip(gradient, directions, strict=True)]
    assert value == pytest.approx(expected(0), rel=1e-9)
    assert sum(slopes) == pytest.approx(
        (expected(1e-5) - expected(-1e-5)) / 2e-5, abs=1e-6 * np.abs(slopes).sum()
    )


def refined_error(system, result):
    """Refine, and check what is promised of every step."""
    better = br.refine(system, result)
    added = better.history[len(result.history) :]
    errors = [
        br.h2_error(system, model, result.terms, result.gamma)
        for model in (result.reduced, *(step.reduced for step in added))
    ]
    assert errors == sorted(errors, reverse=True)
    assert all(step.refining and step.poles.real.max() < 0 for step in added)
    assert (better.reduced.n, better.refined) == (result.reduced.n, True)
    assert np.array_equal(better.reduced.D, system.D)
    balanced = br.balanced_truncation(system, result.reduced.n, result.terms, result.gamma)
    rival = br.h2_error(system, balanced.reduced, result.terms, result.gamma)
    assert errors[-1] <= 1.001 * rival
    return better, errors[-1] / min(errors[0], rival)


@pytest.mark.parametrize(("order", "terms"), [(9, 2), (6, 4)])
def test_burgers_gains_on_both_the_fixed_point_and_balanced_truncation(order, terms):
    system = br.models.burgers()
    better, share = refined_error(system, br.tbirka(system, order, terms))
    assert share < 0.8
    assert better.converged


@settings(max_examples=6)
@given(seeds, st.sampled_from(["tbirka", "birka", "balanced", "subsystem"]))
def test_any_result_can_be_refined(seed, method):
    system = random_system(seed, n=8, m=2, p=2, rho=0.7, mass=True, feedthrough=True)
    refined_error(system, br.Setting(method, 3, None if method == "birka" else 2).run(system))


def test_a_lightly_damped_model_in_si_units():
    case = models.case(models.beam, 200, 3)
    better, _ = refined_error(case.system, br.balanced_truncation(case.system, 4, 2, case.gamma))
    full = case.oracle.energies(2, case.gamma).sum()
    square, _ = case.oracle.squared_error(better.reduced, 2, case.gamma, full)
    found = br.h2_error(case.system, better.reduced, 2, case.gamma)
    assert found == pytest.approx(math.sqrt(square / full), rel=0.01)


@pytest.mark.parametrize(
    ("system", "order", "terms", "gamma"),
    [(br.models.rc_ladder(), 5, 2, 0.5), (br.models.fokker_planck(), 4, 3, 1.0)],
    ids=repr,
)
def test_the_later_terms_are_not_traded_away(system, order, terms, gamma):
    better = br.Setting("tbirka", order, terms, gamma, refine=True).run(system)
    for u in ("e^-t", "sin(20t)"):
        assert (
            br.OutputYardstick([u], np.linspace(0, 4, 201)).measure(system)(better.reduced) < 0.05
        )


def test_an_unstable_result_becomes_stable():
    system = br.BilinearSystem(np.diag([-1.0, -2.0]), None, [1, 1], [1, -1.8])
    start = br.BilinearSystem([[-0.5]], None, [1], [1])
    better, _ = refined_error(
        system, br.birka(system, 1, start=start, accelerate=False, max_iter=1)
    )
    assert better.converged


@pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
def test_what_cannot_be_refined_is_returned_with_the_reason():
    system = br.models.burgers(3)
    for result, reason in (
        (br.birka(system, 2), "no H2 norm"),
        (br.tbirka(system, 3, 1), "too small"),
    ):
        same = br.refine(system, result)
        assert same.reduced is result.reduced
        assert reason in same.message
    with pytest.raises(br.InputError, match="must be a Reduction"):
        br.refine(system, system)
