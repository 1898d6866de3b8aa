import math

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.integrate import solve_ivp

import bilinred as br
from bilinred._analysis.stability import require_stable
from bilinred._conversions.core import converted
from tests.families.models import tridiagonal
from tests.helpers import explicit, kronecker_norm, random_system

pytestmark = pytest.mark.filterwarnings("error::bilinred.BilinredWarning")


def generator(up, down):
    return sp.diags_array(
        [up, -np.r_[up, 0] - np.r_[0, down], down], offsets=[-1, 0, 1], format="csc"
    )


def chain(n, seed=0):
    """A random walk whose input pushes it to the right, and whose output is its mean place."""
    up, down = n**2 / 10 * np.random.default_rng(seed).uniform(0.9, 1.1, (2, n - 1))
    push = np.full(n - 1, n / 5)
    return br.BilinearSystem(
        generator(up, down), [generator(push, -push)], np.zeros(n), np.arange(n) / n
    )


def densities(cells):
    """The Fokker-Planck model in the form in which it is usually written, and its equilibrium."""
    h, faces = 4 / cells, np.linspace(-2, 2, cells + 1)
    drift = 4 * faces[1:-1] * (faces[1:-1] ** 2 - 1) - 1
    up, down = 2 / 3 / h**2 - drift / (2 * h), 2 / 3 / h**2 + drift / (2 * h)
    push, equilibrium = np.full(cells - 1, 0.5 / h), np.cumprod(np.r_[1, up / down])
    window = np.diff(np.clip(faces, 0.95, 1.05))
    system = br.BilinearSystem(
        generator(up, down), [generator(push, -push)], np.zeros(cells), window
    )
    return system, equilibrium / (h * equilibrium.sum())


@pytest.mark.parametrize("cells", [120, 500])
def test_the_density_form_has_the_norm_and_errors_of_the_built_in_model(cells):
    usual, equilibrium = densities(cells)
    system, built_in = usual.starting_at(equilibrium), br.models.fokker_planck(cells)
    assert br.h2_norm(system) == pytest.approx(br.h2_norm(built_in), rel=1e-6)
    assert br.critical_scaling(system) == pytest.approx(br.critical_scaling(built_in), rel=1e-3)
    ours, theirs = (br.tbirka(model, 8, 13) for model in (system, built_in))
    assert ours.converged
    assert "conserved quantity, was set aside" in ours.message
    expected = br.h2_error(built_in, theirs.reduced)
    assert br.h2_error(system, ours.reduced) == pytest.approx(expected, rel=1e-3)
    np.testing.assert_allclose(ours.W.T @ (system.A @ ours.V), ours.reduced.A, atol=1e-6)
    assert require_stable(converted(system)).system.A.nnz < 4 * cells
    assert br.time_horizon(system) == br.time_horizon(built_in)


def test_a_chain_started_away_from_equilibrium_is_followed():
    walk, x0, t = chain(240), np.eye(240)[40], np.linspace(0, 4, 41)
    expected = (
        walk.C
        @ solve_ivp(
            lambda time, x: walk.A @ x + math.sin(3 * time) * (walk.N[0] @ x),
            (0, 4),
            x0,
            "BDF",
            t,
            rtol=1e-7,
            atol=1e-10,
            jac=lambda time, _: walk.A + math.sin(3 * time) * walk.N[0],
        ).y
    )
    reduced = br.tbirka(walk.starting_at(x0), 10, 3).reduced
    y = br.simulate(reduced, ["sin(3t)", 1], t)[1:, 0]
    assert abs(y - expected[0, 1:]).max() < 0.01 * np.ptp(expected)


@pytest.mark.parametrize("mass", [False, True])
def test_two_conserved_quantities_with_unequal_weights(mass):
    rng = np.random.default_rng(1)
    A, N = (
        scipy.linalg.block_diag(*(M.toarray() for M in pair))
        for pair in zip(*((w.A, w.N[0]) for w in (chain(4), chain(3, 1))), strict=True)
    )
    B, C = np.array([1.0, 0, 0, -1, 0, 2, -2]), rng.standard_normal(7)
    Q = scipy.linalg.null_space(scipy.linalg.block_diag(np.ones(4), np.ones(3)))
    expected = kronecker_norm(br.BilinearSystem(Q.T @ A @ Q, [Q.T @ N @ Q], Q.T @ B, C @ Q), 3)
    E = np.eye(7) + 0.2 * rng.standard_normal((7, 7))
    system = br.BilinearSystem(E @ A, [E @ N], E @ B, C, E)
    if not mass:
        inverse = np.linalg.inv(E)
        system = br.BilinearSystem(E @ A @ inverse, [E @ N @ inverse], E @ B, C @ inverse)
    assert br.h2_norm(system, 3) == pytest.approx(expected, rel=1e-8)
    assert "2 poles at 0" in br.balanced_truncation(system, 2, 3).message
    poles = np.linalg.eigvals(explicit(system)[0])
    assert abs(br.dominant_poles(system)[:, None] - poles).min(axis=1).max() < 1e-8


@pytest.mark.parametrize("n", [6, 300])
@pytest.mark.parametrize("through", ["B", "N"])
def test_a_zero_pole_that_an_input_reaches_is_refused_by_name(n, through):
    walk, B = chain(n), np.eye(n)[0] - np.eye(n)[1] * (1 - 1e-6 * (through == "B"))
    N = walk.N[0] + sp.eye_array(n) * (1e-3 if through == "N" else 0)
    system = br.BilinearSystem(walk.A, [N], B, walk.C)
    assert br.h2_norm(system, 2) == math.inf
    with pytest.raises(br.UnstableError, match="pole at 0, which an input reaches"):
        br.tbirka(system, 2, 2)


def test_pure_integrators_are_refused_by_name():
    with pytest.raises(br.UnstableError, match="pole at 0"):
        br.birka(br.BilinearSystem(np.zeros((2, 2)), None, [1, 0], [1, 1]), 1)


@pytest.mark.parametrize("own", [[[0.0]], [[0, 2.0], [-2, 0]]], ids=["integrator", "oscillator"])
@pytest.mark.parametrize("reached", [False, True])
@pytest.mark.parametrize("mass", [False, True])
def test_a_marginal_mode_that_no_zero_gives_away_is_set_aside(own, reached, mass):
    core, rng, k = random_system(0), np.random.default_rng(0), len(own)
    A, N = (
        scipy.linalg.block_diag(core.A, own),
        scipy.linalg.block_diag(core.N[0], np.zeros((k, k))),
    )
    A[(-1, 0) if reached else (0, -1)] = 1
    B, C = np.r_[core.B[:, 0], [reached] * k], np.r_[core.C[0], [not reached] * k]
    left, right = np.eye(6 + k) + 0.2 * rng.standard_normal((2, 6 + k, 6 + k))
    left = left if mass else np.linalg.inv(right)
    E = left @ right if mass else None
    system = br.BilinearSystem(left @ A @ right, [left @ N @ right], left @ B, C @ right, E)
    assert br.h2_norm(system) == pytest.approx(kronecker_norm(core), rel=1e-7)
    result = br.birka(system, 3)
    assert ("no output sees" if reached else "no input reaches") in result.message
    expected = br.h2_error(core, br.birka(core, 3).reduced)
    assert br.h2_error(system, result.reduced) == pytest.approx(expected, rel=1e-4)
    np.testing.assert_allclose(result.W.T @ system.A @ result.V, result.reduced.A, atol=1e-6)


@pytest.mark.parametrize("n", [30, 190])
def test_states_that_are_frozen_but_for_a_rounding_error_are_set_aside(n):
    """Ten states follow their neighbours at the rate 3e-58, as with a mass flow of zero."""
    rod = br.BilinearSystem(
        tridiagonal(n, 1.0, -2.1, 1.0).toarray(), None, np.eye(n)[0], np.ones(n)
    )
    link = np.eye(10, n)
    A = np.block([[rod.A, link.T], [3e-58 * link, -3e-58 * np.eye(10)]])
    system = br.BilinearSystem(A, None, np.eye(n + 10)[0], np.ones(n + 10))
    ours, theirs = (br.h2_error(one, br.birka(one, 3).reduced) for one in (system, rod))
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_a_frozen_state_that_the_input_drives_counts():
    system = br.BilinearSystem(np.diag([-1e-30, -1.0]), None, [1e-15, 1], [1, 1])
    assert br.h2_norm(system) == pytest.approx(1.0)


def test_an_unstable_state_is_refused_though_it_is_idle():
    with pytest.raises(br.UnstableError, match="unstable: it has a pole at 1"):
        br.birka(br.BilinearSystem(np.diag([-1.0, 1.0]), None, [1, 0], [1, 0]), 1)
