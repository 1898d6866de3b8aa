"""Kernels, transfer functions and residues."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from tests.helpers import explicit, oscillators, random_system, seeds


def chain(system, operators):
    _, N, X, C = explicit(system)
    for operator in operators[:-1]:
        X = np.hstack([coupling @ operator @ X for coupling in N])
    return C @ operators[-1] @ X


@given(seeds, st.integers(1, 4), st.booleans())
def test_transfer_functions_and_kernels_match_their_definitions(seed, k, sparse):
    system = random_system(seed, m=2, p=3, mass=True, feedthrough=True, sparse=sparse)
    A, (x, y) = explicit(system)[0], np.random.default_rng(seed).uniform(0, 1, (2, k))
    expected = chain(system, [np.linalg.inv(s * np.eye(6) - A) for s in x + 1j * y])
    assert expected.shape == (3, 2**k)
    np.testing.assert_allclose(
        br.transfer_function(system, x + 1j * y), expected + (system.D if k == 1 else 0), atol=1e-10
    )
    np.testing.assert_allclose(
        br.volterra_kernel(system, x),
        chain(system, [scipy.linalg.expm(A * t) for t in x]),
        atol=1e-10,
    )


@pytest.mark.parametrize("system", [br.models.heat(14), oscillators(90, 0.02)], ids=repr)
def test_kernels_of_large_models(system):
    expected = chain(system, [scipy.linalg.expm(explicit(system)[0] * t) for t in (0.3, 1.0)])
    np.testing.assert_allclose(
        br.volterra_kernel(system, [0.3, 1.0]), expected, atol=1e-8 * abs(expected).max()
    )


def test_a_point_on_a_pole_is_refused():
    with pytest.raises(br.InputError, match="is a pole"):
        br.transfer_function(br.BilinearSystem([[-1.0]], None, [1], [1]), [-1])


def test_residues_sum_to_the_transfer_function():
    system, s = random_system(0, n=4, m=2, p=2, mass=True), np.array([1j, 2.0, 0.5 - 1j])
    form = br.pole_residue_form(system)
    total = sum(
        form.residue(i) / np.prod(s - form.poles[list(i)])
        for i in itertools.product(range(4), repeat=3)
    )
    np.testing.assert_allclose(total, br.transfer_function(system, s), rtol=1e-8)


def test_pole_residue_norm_equals_gramian_norm_equals_quadrature():
    system = random_system(4, n=4)
    nodes, weights = np.polynomial.legendre.leggauss(48)
    t, weights = 10 * ((nodes + 1) / 2) ** 3, 15 * ((nodes + 1) / 2) ** 2 * weights
    total = 0
    for k in (1, 2, 3):
        squares = br.volterra_kernel(system, np.ix_(*[t] * k))[..., 0, 0] ** 2
        for _ in range(k):
            squares = squares @ weights
        total += squares
        assert br.pole_residue_norm(system, k) == pytest.approx(np.sqrt(total), rel=1e-8)
        assert br.h2_norm(system, k) == pytest.approx(np.sqrt(total), rel=1e-8)


@given(seeds, st.sampled_from([None, 40]))
def test_pole_residue_error_equals_the_gramian_one(seed, terms):
    system, other = random_system(seed, rho=0.8), random_system(seed + 1, n=3)
    assert br.pole_residue_norm(system, terms) == pytest.approx(br.h2_norm(system, terms), rel=1e-7)
    assert br.pole_residue_error(system, other, terms, 0.9) == pytest.approx(
        br.h2_error(system, other, terms, 0.9), rel=1e-7
    )


def test_residues_refuse_repeated_poles_and_a_divergent_norm_is_infinite():
    for A in (-np.eye(2), [[-1, 1], [0, -1]]):
        with pytest.raises(br.NumericalError, match="repeated"):
            br.pole_residue_norm(br.BilinearSystem(A, None, [1, 1], [1, 1]))
    assert br.pole_residue_norm(random_system(0, rho=1.2)) == np.inf
