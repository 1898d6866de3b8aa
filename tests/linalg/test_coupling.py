import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from bilinred._linalg.coupling import Coupling, thin_factors
from tests.helpers import seeds

STATES = 130


def model(N):
    return br.BilinearSystem(-np.eye(STATES), N, np.ones((STATES, len(N))), np.ones(STATES))


def of_rank(rng, rank, weakest=1.0):
    left, right = rng.standard_normal((2, STATES, rank))
    return left * np.geomspace(1, weakest, rank) @ right.T


@given(seeds, st.sampled_from([1.0, 1e-13]), st.sampled_from([0, 8]), st.booleans())
def test_thin_factors_keep_the_digits_of_every_state(seed, weakest, decades, dual):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-decades, decades, (STATES, 1))
    N = [units * of_rank(rng, rank, weakest) / units.T for rank in (20, 0, 3)]
    system, U = model(N), rng.standard_normal((3, 4, 4))
    assert thin_factors(system) is not None
    units = 1 / units if dual else units
    X = units * rng.standard_normal((STATES, 4))
    expected = sum(M.T @ X @ W if dual else M @ X @ W.T for M, W in zip(N, U, strict=True)) / units
    found = Coupling(system, U, thin=True)(X, dual) / units
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13 * abs(expected).max())


def test_a_high_rank_or_a_pattern_of_zeros_is_left_alone():
    rng = np.random.default_rng(0)
    low, stages = of_rank(rng, 2), np.kron(np.eye(2, k=-1), np.ones((STATES // 2,) * 2))
    assert thin_factors(model([low, low + 1e-12 * of_rank(rng, STATES)])) is None
    assert thin_factors(model([low * stages])) is None
    assert thin_factors(model([low * (stages + stages.T + 1e-30)])) is None
