"""Projection with a user's bases, against the formula."""

import numpy as np
import pytest
from hypothesis import given

import bilinred as br
from tests.helpers import full, random_system, seeds
from tests.kinds import figures
from tests.kinds.descriptions import DESCRIPTIONS

POINTS = [[0.3j, 2 + 1j], [1.5, 4j]]


def by_formula(system, V, W):
    E = np.eye(system.n) if system.E is None else full(system.E)
    A, E, *N = (W.T @ full(M) @ V for M in (system.A, E, *system.N))
    return br.BilinearSystem(A, N, W.T @ system.B, system.C @ V, E, system.D, dt=system.dt)


def assert_same_behaviour(one, other, share=1e-7):
    for points in (POINTS[:1], POINTS):
        found, expected = (br.transfer_function(model, points) for model in (one, other))
        assert abs(found - expected).max() <= share * abs(expected).max()


@given(seeds)
def test_it_is_the_formula_in_any_units_and_for_any_bases_of_the_spans(seed):
    rng = np.random.default_rng(seed)
    system = random_system(seed, 8, 2, 2, mass=seed % 2, feedthrough=True, sparse=seed % 3 == 0)
    V, W = rng.standard_normal((2, 8, 3))
    result, expected = br.project(system, V, W), by_formula(system, V, W)
    assert_same_behaviour(result.reduced, expected)
    E = np.eye(8) if system.E is None else full(system.E)
    np.testing.assert_allclose(result.W.T @ E @ result.V, np.eye(3), atol=1e-9)
    assert result.converged == (np.linalg.eigvals(result.reduced.A).real.max() < 0)

    units, mixing = 10.0 ** rng.uniform(-6, 6, 8), np.vander([1, 1.01, 1.02]) * [1e-9, 1, 1e9]
    A, E, *N = (full(M) * units / units[:, None] for M in (system.A, E, *system.N))
    other = br.BilinearSystem(A, N, system.B / units[:, None], system.C * units, E, system.D)
    found = br.project(other, V / units[:, None], W * units[:, None])
    assert_same_behaviour(found.reduced, expected)
    assert_same_behaviour(br.project(system, V @ mixing, W @ mixing).reduced, expected, 1e-5)


def test_a_well_conditioned_basis_is_kept_and_galerkin_is_the_default():
    system, V = random_system(0), np.random.default_rng(0).standard_normal((6, 2))
    result = br.project(system, V)
    np.testing.assert_array_equal(result.V, V)
    assert_same_behaviour(result.reduced, by_formula(system, V, V))
    assert br.project(system, V[:, 0]).order == 1


@pytest.mark.parametrize("kinds", figures.MIXTURES, ids=lambda kinds: "+".join(kinds) or "plain")
def test_a_methods_own_bases_give_its_model_back(kinds):
    system = figures.Case(kinds, DESCRIPTIONS[0], 1).system
    result = br.tbirka(system, 3, 2)
    again = br.project(system, result.V, result.W)
    assert again.reduced.dt == system.dt and again.status == result.status
    assert_same_behaviour(again.reduced, result.reduced)


@pytest.mark.parametrize(
    ("bases", "message"),
    [
        ([np.eye(6)[:2]], "Transpose it"),
        ([np.ones((6, 2))], "Only 1 of the 2 columns of V"),
        ([np.eye(6)[:, :2], np.eye(6)[:, :3]], "shape of V"),
        ([np.ones(6), [0.1, 0.2, -0.3, 0, 0, 0]], "W'EV is singular"),
        ([np.ones(6) * 1j], "real"),
        ([np.full(6, np.nan)], "finite|NaN"),
    ],
)
def test_bad_bases_are_refused(bases, message):
    with pytest.raises(br.InputError, match=message):
        br.project(random_system(0), *bases)
