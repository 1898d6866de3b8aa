"""Properties that must survive awkward units, bases and structures."""

import math
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from tests.helpers import (
    difference,
    explicit,
    kronecker_norm,
    kronecker_square,
    random_system,
    seeds,
)

# The disguises vary from example to example, and share the reductions of a few plain systems.
shared_seeds = st.integers(0, 7)
decades = st.integers(-8, 8).map(lambda exponent: 10.0**exponent)
METHODS = [
    lambda system, order, gamma=1.0: br.tbirka(system, order, 3, gamma),
    lambda system, order, gamma=1.0: br.birka(system, order, gamma),
    lambda system, order, gamma=1.0: br.balanced_truncation(system, order, None, gamma),
    lambda system, order, gamma=1.0: br.subsystem_interpolation(system, order),
]
every_method = pytest.mark.parametrize(
    "method", METHODS, ids=["tbirka", "birka", "balanced", "subsystem"]
)


def in_other_units(system, time, b, c):
    """The same system with time, inputs and outputs rescaled; γ must be divided by sqrt(time)."""
    return br.BilinearSystem(
        time * system.A, [time * N for N in system.N], time * b * system.B, c * system.C
    )


@cache
def plain_system(seed):
    return random_system(seed, n=8, m=2, p=2)


@cache
def outcome(method, system, order, gamma):
    result = method(system, order, gamma)
    return result.status, br.h2_error(system, result.reduced, gamma=gamma)


def assert_same_outcome(method, system, other, order, gamma=1.0, other_gamma=1.0):
    status, error = outcome(method, system, order, gamma)
    assert outcome(method, other, order, other_gamma) == (status, pytest.approx(error, rel=1e-4))


@every_method
@given(shared_seeds, decades, decades, decades)
def test_units_change_nothing(method, seed, time, b, c):
    system = plain_system(seed)
    other = in_other_units(system, time, b, c)
    assert br.critical_scaling(other) * math.sqrt(time) == pytest.approx(
        br.critical_scaling(system)
    )
    assert_same_outcome(method, system, other, 3, 1.0, time**-0.5)


@pytest.mark.parametrize(("time", "b", "c"), [(1e-8, 1e8, 1e-8), (1e8, 1e-8, 1e-8), (1, 1e8, 1e8)])
def test_units_change_nothing_on_the_fast_path(time, b, c):
    system = br.models.burgers(15)
    other = in_other_units(system, time, b, c)
    assert_same_outcome(METHODS[1], system, other, 6, 0.3, 0.3 * time**-0.5)
    t = np.linspace(0, 2, 9)
    y = br.simulate(other, [f"sin({5 * time:g} t)"], t / time) / (b * c)
    np.testing.assert_allclose(y, br.simulate(system, ["sin(5t)"], t), atol=1e-6)


@pytest.mark.parametrize("method", METHODS[:3])
@given(shared_seeds, seeds, st.sampled_from([1, 1e4]))
def test_the_state_basis_changes_nothing(method, seed, basis_seed, spread):
    system, rng = plain_system(seed), np.random.default_rng(basis_seed)
    T = (np.eye(8) + 0.2 * rng.standard_normal((8, 8))) * np.geomspace(1 / spread, spread, 8)
    inverse = np.linalg.inv(T)
    other = br.BilinearSystem(
        inverse @ system.A @ T,
        [inverse @ N @ T for N in system.N],
        inverse @ system.B,
        system.C @ T,
    )
    assert br.h2_norm(other) == pytest.approx(br.h2_norm(system), rel=1e-8)
    assert_same_outcome(method, system, other, 3)


@pytest.mark.parametrize("spread", [1e2, 1e8])
@pytest.mark.parametrize("system", [br.models.burgers(15), br.models.heat(20)], ids=repr)
def test_the_units_of_a_large_models_states_change_nothing(system, spread):
    units = spread ** np.random.default_rng(0).uniform(-1, 1, system.n)
    T, inverse = sp.diags_array(units), sp.diags_array(1 / units)
    other = br.BilinearSystem(
        inverse @ system.A @ T,
        [inverse @ N @ T for N in system.N],
        inverse @ system.B,
        system.C @ T,
    )
    assert br.h2_norm(other, gamma=0.3) == pytest.approx(br.h2_norm(system, gamma=0.3), rel=1e-7)
    # The coarse start differs, and may lead to another local optimum; the optima themselves do not.
    theirs = br.tbirka(other, 4, 3, 0.3)
    assert theirs.converged
    assert (
        br.tbirka(system, 4, 3, 0.3, start=theirs.reduced, accelerate=False, max_iter=1)
        .history[0]
        .change
        < 1e-5
    )


@every_method
@given(seeds, st.integers(3, 6))
def test_at_or_above_the_minimal_order_the_model_is_exact(method, seed, order):
    core = random_system(seed, n=3)
    A, N, B, C = explicit(difference(core, core))
    system = br.BilinearSystem(A, N, B, np.hstack([C[:, :3], 0.5 * C[:, 3:]]))
    result = method(system, order)
    assert result.status == ("converged" if order == 3 else "rank-deficient")
    assert br.h2_error(system, result.reduced) < 1e-6


@every_method
@given(seeds)
def test_order_one_gives_a_truthful_status(method, seed):
    result = method(random_system(seed), 1)
    assert result.reduced.n == 1
    assert (result.status == "unstable") == (result.reduced.A[0, 0] >= 0)


@every_method
@pytest.mark.parametrize("n", [4, 400])
@pytest.mark.parametrize("zero", ["B", "C"])
def test_a_zero_port_gets_a_clear_message(method, n, zero):
    ports = {"B": np.ones(n), "C": np.ones(n)} | {zero: np.zeros(n)}
    system = br.BilinearSystem(
        sp.diags_array(-1.0 - np.arange(n)), [0.1 * sp.eye_array(n)], **ports
    )
    assert br.h2_norm(system) == 0
    assert not br.simulate(system, "1", [1.0]).any()
    with pytest.raises(br.InputError, match="nothing to reduce"):
        method(system, 2)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize(
    "A",
    [
        -np.eye(5),
        np.eye(5, k=1) - np.eye(5),
        np.diag([-1e-9, -1, -2, -3, -4]),
        np.diag([-1e-6, -1e-6, -1, -2, -3]) + np.diag([1, 0, 0, 0], 1) - np.diag([1, 0, 0, 0], -1),
    ],
    ids=["repeated", "defective", "real near the axis", "pair near the axis"],
)
def test_awkward_poles_give_right_answers(method, A):
    rng = np.random.default_rng(1)
    system = br.BilinearSystem(
        A, [rng.standard_normal((5, 5))], rng.standard_normal(5), rng.standard_normal(5)
    )
    gamma = br.critical_scaling(system) / 2
    norm = kronecker_norm(system.scaled(gamma))
    assert br.h2_norm(system, gamma=gamma) == pytest.approx(norm, rel=1e-6)
    result = method(system, 3, gamma)
    gap, whole = (
        kronecker_square(s.scaled(gamma), result.terms)
        for s in (difference(system, result.reduced), system)
    )
    assert br.h2_error(system, result.reduced, result.terms, gamma) ** 2 == pytest.approx(
        gap / whole, abs=1e-8
    )
    assert br.h2_error(system, method(system, 5, gamma).reduced, result.terms, gamma) < 1e-4


def test_callers_arrays_are_never_modified():
    source = random_system(0, mass=True, feedthrough=True)
    A = sp.coo_array(
        ([-1.0, 0.0, -1.0, *[-3.0] * 5], ([0, 1, 0, 1, 2, 3, 4, 5], [0, 0, 0, 1, 2, 3, 4, 5]))
    ).tocsr()
    arrays = [np.array(M) for M in (source.N[0], source.B, source.C, source.E, source.D)]
    arrays += [np.array([0.0, 1.0]), np.array([1.0, 2.0]), 0.1 * np.eye(2), A.data, A.indices]
    before = [array.copy() for array in arrays]
    N, B, C, E, D, t, points, weights = arrays[:8]
    system = br.BilinearSystem(A, [0.1 * N], B, C, E, D)
    for method in METHODS:
        br.h2_error(system, method(system, 2).reduced)
    br.simulate(system, "1", t)
    br.interpolate_volterra(system, points, weights, points, weights)
    br.subsystem_interpolation(system, 2, points=points)
    for array, copy in zip(arrays, before, strict=True):
        assert array.flags.writeable
        assert np.array_equal(array, copy)
