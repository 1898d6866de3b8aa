"""A shift weighs the response by exp(-α t), and is undone on the reduced model."""

import math
import re

import numpy as np
import pytest
import scipy.linalg

import bilinred as br
from tests import plants
from tests.helpers import full, random_system

SHIFT = 0.3
METHODS = {
    "tbirka": lambda s, **options: br.tbirka(s, 3, 2, 0.3, **options),
    "birka": lambda s, **options: br.birka(s, 3, 0.3, **options),
    "balanced": lambda s, **options: br.balanced_truncation(s, 3, 2, 0.3, **options),
    "subsystem": lambda s, **options: br.subsystem_interpolation(s, 3, **options),
}


def pair(kind):
    """Return a model that is not stable, and the stable one that `SHIFT` makes of it."""
    s = random_system(1, n=8, m=2, p=2)
    A, N = full(s.A), [full(one) for one in s.N]
    if kind == "discrete":
        A = 0.99 * (step := scipy.linalg.expm(0.1 * A)) / abs(np.linalg.eigvals(step)).max()
        N, up = [0.02 * one for one in N], math.exp(0.1 * SHIFT)
        grown = br.BilinearSystem(up * A, [up * one for one in N], up * s.B, s.C, dt=0.1)
        return grown, br.BilinearSystem(A, N, s.B, s.C, dt=0.1)
    A = A - (np.linalg.eigvals(A).real.max() + 0.2) * np.eye(8)
    E = np.diag(np.geomspace(1, 50, 8))
    stable = br.BilinearSystem(E @ A, [E @ one for one in N], E @ s.B, s.C, E)
    return br.BilinearSystem(stable.A + SHIFT * E, stable.N, stable.B, s.C, E), stable


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
@pytest.mark.parametrize("method", METHODS)
def test_the_model_is_the_projection_of_the_users_own_matrices(kind, method):
    system, stable = pair(kind)
    result, expected = METHODS[method](system, shift=SHIFT), METHODS[method](stable)
    np.testing.assert_allclose(result.reduced.A, result.W.T @ system.A @ result.V, atol=1e-8)
    np.testing.assert_allclose(result.reduced.B, result.W.T @ system.B, atol=1e-8)
    error = br.h2_error(system, result.reduced, 2, 0.3, shift=SHIFT)
    assert error == pytest.approx(br.h2_error(stable, expected.reduced, 2, 0.3), rel=1e-4)
    assert all("α = 0.3" in text for text in (error.norm, result.message, repr(result)))
    for step in result.history[-1:]:
        assert np.poly(step.poles) == pytest.approx(np.poly(result.reduced.A), abs=1e-8)


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
def test_figures_are_those_of_the_shifted_model(kind):
    system, stable = pair(kind)
    for figure in (br.h2_norm, br.hankel_singular_values, br.term_energies):
        assert figure(system, 3, shift=SHIFT) == pytest.approx(figure(stable, 3), rel=1e-6)
    assert br.critical_scaling(system, shift=SHIFT) == pytest.approx(br.critical_scaling(stable))
    result = br.tbirka(system, 3, 2, 0.3, shift=SHIFT)
    before, after = (
        br.h2_error(system, one.reduced, 2, 0.3, shift=SHIFT)
        for one in (result, br.refine(system, result))
    )
    assert after <= before < 1


def test_an_integrators_norm_is_the_integral_of_the_weight():
    integrator = br.BilinearSystem([[0.0]], None, [1.0], [3.0])
    assert br.h2_norm(integrator, shift=0.5) == pytest.approx(3 / math.sqrt(2 * 0.5))


@pytest.mark.parametrize(
    "build",
    [
        lambda: plants.plate(6, loss=0)[0],
        lambda: plants.free_chain(5)[0],
        lambda: plants.sampled_rod(8)[0],
        lambda: plants.growing_rod(10)[0],
        lambda: br.BilinearSystem(np.diag([0.01, 3, 50]), None, np.ones(3), np.ones(3)),
    ],
)
def test_a_refusal_names_a_shift_that_works(build):
    with pytest.raises(br.UnstableError) as refusal:
        br.tbirka(system := build(), 2, 2)
    shift = float(re.search(r"give shift=(\S+)\.$", str(refusal.value))[1])
    assert 0 < br.h2_norm(system, 2, shift=shift) < math.inf
    assert br.time_horizon(system) < 1e4


def test_equations_with_an_integrator():
    text = "a'' = u - a' - 0.2 a'^3; y = a"
    with pytest.raises(br.UnstableError) as refusal:
        br.carleman(text, 3)
    shift = float(re.search(r"shift=(\S+) ", str(refusal.value))[1])
    system, t = br.carleman(text, 3, shift=shift), np.linspace(0, 8, 81)
    reduced = br.tbirka(system, 4, 3, 0.3, shift=shift).reduced
    exact = br.nonlinear_response(system, "0.3", t)
    assert abs(br.simulate(reduced, "0.3", t) - exact).max() < 0.01 * exact.max()


@pytest.mark.parametrize("shift", [-1, math.nan, math.inf, "1", None])
def test_a_bad_shift_is_refused(shift):
    with pytest.raises(br.InputError, match="shift must be"):
        br.birka(random_system(0), 1, shift=shift)
