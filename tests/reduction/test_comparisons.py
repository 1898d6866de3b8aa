"""Balanced truncation, subsystem interpolation and parametric systems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from tests.helpers import explicit, kronecker_gramian, random_system, seeds


@given(seeds, st.sampled_from([None, 2]))
def test_hankel_values_match_kronecker_gramians(seed, terms):
    system = random_system(seed, m=2, p=2, mass=True)
    A, N, B, C = explicit(system.scaled(0.8))
    dual = br.BilinearSystem(A.T, [M.T for M in N], C.T, B.T)
    # The roots of the eigenvalues of P Q would lose half the digits of the small ones.
    reach, observe = (
        np.linalg.cholesky(kronecker_gramian(s, terms)) for s in (system.scaled(0.8), dual)
    )
    expected = np.linalg.svd(observe.T @ reach, compute_uv=False)
    result = br.balanced_truncation(system, 3, terms, 0.8)
    np.testing.assert_allclose(result.hankel_singular_values, expected, rtol=1e-6)
    assert (result.reduced.n, result.history) == (3, ())


def test_linear_balanced_truncation_of_a_large_model_matches_pymors():
    from pymor.reductors.bt import BTReductor

    heat = br.models.heat(18)
    system = br.BilinearSystem(heat.A, None, heat.B, heat.C)
    theirs = br.from_pymor(BTReductor(br.to_pymor(system)).reduce(5))
    assert br.h2_error(theirs, br.balanced_truncation(system, 5).reduced) < 1e-5


def test_full_gramians_are_refused_past_the_critical_scaling():
    with pytest.raises(br.BilinredError, match="do not exist at γ = 1"):
        br.balanced_truncation(br.models.burgers(8), 4)
    assert br.balanced_truncation(br.models.burgers(8), 4, terms=2).converged


@given(seeds)
def test_subsystem_interpolation_matches_the_leading_transfer_functions(seed):
    system = random_system(seed, n=12, mass=True, sparse=True)
    reduced = br.subsystem_interpolation(system, 6, 3, points=[0.5, 4.0]).reduced
    for s in ([point] * k for point in (0.5, 4.0) for k in (1, 2, 3)):
        np.testing.assert_allclose(
            br.transfer_function(reduced, s), br.transfer_function(system, s), rtol=1e-7
        )


def test_a_parametric_system_is_its_bilinear_form_at_constant_inputs():
    source = random_system(0, m=2, mass=True, feedthrough=True)
    system = br.ParametricSystem(source.A, source.N, source.B, source.C, source.E, source.D)
    np.testing.assert_allclose(
        system.at([0.3, -0.2]).A, source.A + 0.3 * source.N[0] - 0.2 * source.N[1]
    )
    t = np.linspace(0, 2, 5)
    expected = br.simulate(system.bilinear, [0.3, -0.2, "sin(t)", "1"], t)
    np.testing.assert_allclose(
        br.simulate(system.at([0.3, -0.2]), ["sin(t)", "1"], t), expected, atol=1e-7
    )
    assert system.h2_error(system.reduce(6, 2)[0], [0.3, -0.2]) < 1e-6
    with pytest.raises(br.InputError, match="2 values"):
        system.at([1])
    with pytest.raises(br.InputError, match="through N alone"):
        br.ParametricSystem.from_bilinear(source, 1)
