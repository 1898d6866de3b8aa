import itertools
import math
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import bilinred as br
from bilinred._analysis.surrogates import accurate_surrogate
from bilinred._base import routes
from bilinred._base.cache import forget_models
from bilinred._linalg.modal import modal_form
from bilinred._linalg.sylvester import supports
from tests.helpers import (
    difference,
    explicit,
    kronecker_norm,
    kronecker_radius,
    oscillators,
    random_system,
    seeds,
)


@given(seeds, st.booleans(), st.booleans(), st.sampled_from([None, 1, 3]), st.floats(0.05, 0.98))
def test_norms_match_a_kronecker_solve(seed, mass, sparse, terms, rho):
    system = random_system(seed, m=2, p=3, rho=rho, mass=mass, sparse=sparse)
    assert br.h2_norm(system, terms) == pytest.approx(kronecker_norm(system, terms), rel=1e-9)
    assert br.critical_scaling(system) == pytest.approx(kronecker_radius(system) ** -0.5, rel=1e-7)


@given(seeds, st.sampled_from([None, 2]), st.floats(0.2, 1.5))
def test_the_error_is_the_norm_of_the_difference(seed, terms, gamma):
    system, other = random_system(seed, m=2, mass=True), random_system(seed + 1, n=3, m=2)
    expected = kronecker_norm(difference(system, other).scaled(gamma), terms)
    expected /= kronecker_norm(system.scaled(gamma), terms)
    assert br.h2_error(system, other, terms, gamma) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("rho", [1.0001, 1.5, 40])
def test_a_divergent_series_has_no_norm(rho):
    system, fine = random_system(1, rho=rho), random_system(2)
    assert br.h2_norm(system) == br.h2_error(fine, system) == math.inf
    assert br.h2_norm(system, 3) == pytest.approx(kronecker_norm(system, 3))
    with pytest.raises(br.BilinredError, match=r"no H2 norm.*γ\*"):
        br.h2_error(system, fine)


@pytest.mark.parametrize("rho", [0.3, 0.99, 1.0001, 40])
def test_a_small_models_norm_exists_up_to_the_critical_scaling(rho):
    system = random_system(3, n=12, m=2, rho=rho)
    expected = kronecker_norm(system) if rho < 1 else math.inf
    assert br.h2_norm(system) == pytest.approx(expected, rel=1e-9)


def equal_lags(n, gamma):
    """Return lags in a row whose common rate the input varies, and their norm by a recurrence."""
    P = np.zeros((n + 1, n + 1))
    for i, j in itertools.product(range(1, n + 1), repeat=2):
        source = gamma**2 * (i == j == 1) + 0.3 * (P[i - 1, j] + P[i, j - 1])
        P[i, j] = source / (2 - (0.2 * gamma) ** 2)
    identity = np.eye(n)
    return (0.3 * np.eye(n, k=-1) - identity, 0.2 * identity, *identity[[0, -1]]), P[n, n] ** 0.5


@pytest.mark.filterwarnings("error::bilinred.BilinredWarning")
@pytest.mark.parametrize(("n", "share"), [(3, 0.999), (12, 0.99), (22, 0.95), (30, 0.99)])
def test_a_cascade_close_to_the_critical_scaling(n, share):
    gamma = share * math.sqrt(2) / 0.2
    (A, N, B, C), expected = equal_lags(n, gamma)
    system, louder = (br.BilinearSystem(A, [N], B, gain * C) for gain in (1, 1.1))
    assert br.h2_norm(system, gamma=gamma) == pytest.approx(expected, rel=1e-9)
    assert br.h2_error(system, louder, gamma=gamma) == pytest.approx(0.1, rel=1e-5)


@pytest.mark.parametrize("n", [8, 12, 22])
def test_a_critical_scaling_that_rounding_has_moved_is_not_trusted(n):
    gamma = 0.999 * math.sqrt(2) / 0.2
    (A, N, B, C), _ = equal_lags(n, gamma)
    Q = np.linalg.qr(np.random.default_rng(n).standard_normal((n, n)))[0]
    system = br.BilinearSystem(Q.T @ A @ Q, [Q.T @ N @ Q], B @ Q, C @ Q)
    with pytest.warns(br.BilinredWarning, match="not known whether"):
        br.h2_norm(system, gamma=gamma)
    with pytest.warns(br.BilinredWarning, match="checked only"):
        br.critical_scaling(system)


@given(seeds, st.sampled_from([0.2, 0.9, 0.999]))
def test_the_units_of_a_modal_models_states_do_not_change_its_error(seed, rho):
    system = random_system(seed, n=8, rho=rho)
    other = modal_form(random_system(seed + 1, rho=rho)).model
    expected = kronecker_norm(difference(system, other)) / kronecker_norm(system)
    units = 2.0 ** np.random.default_rng(seed).integers(-20, 21, (other.n, 1))
    A, N = (M * units / units.T for M in (other.A, other.N[0]))
    scaled = br.BilinearSystem(A, [N], other.B * units, other.C / units.T)
    assert br.h2_error(system, scaled) == pytest.approx(expected, rel=1e-8)


def test_a_small_error_of_a_large_model_keeps_its_digits():
    system, share = br.models.fokker_planck(), 4e-6
    near = accurate_surrogate(system, None, 0.66, 2e-8)[0].quick_form.model
    other = br.BilinearSystem(near.A, near.N, near.B, (1 + share) * near.C, D=near.D)
    assert br.h2_error(system, other, gamma=0.66) == pytest.approx(share, rel=5e-3)


def test_thin_factors_of_a_boundarys_coupling_give_the_same_error(monkeypatch):
    system, errors = br.models.heat(13), []
    other = br.tbirka(system, 4, 2, 0.4).reduced
    monkeypatch.setattr(routes, "LOW_RANK_SHARE", 0.5)
    for states in (0, math.inf):
        forget_models()
        monkeypatch.setattr(routes, "LOW_RANK_STATES", states)
        errors.append(br.h2_error(system, other, gamma=0.4))
        couplings = supports(accurate_surrogate(system, None, 0.4)[0].quick_form.model)
        assert isinstance(couplings[0].core, np.ndarray) == bool(states)
    assert errors[0] == pytest.approx(errors[1], rel=1e-9)
    forget_models()


def test_states_that_take_no_part_do_not_make_the_norm_infinite():
    system = br.BilinearSystem(-np.eye(2), [np.diag([1.0, 5.0])], [1.0, 0.0], [1.0, 1.0])
    assert br.h2_norm(system) == pytest.approx(1.0)
    assert br.critical_scaling(system) == pytest.approx(math.sqrt(2))


def test_an_error_below_the_accuracy_says_so():
    system = br.models.burgers()
    error = pickle.loads(pickle.dumps(br.h2_error(system, system, gamma=0.3)))
    assert error.below_accuracy
    assert f"{error:.2e}".startswith("< ")
    assert error.norm == "H2 norm at γ = 0.3"
    assert 1e-8 < error.accuracy < 1e-6


def test_another_feedthrough_is_an_infinite_error():
    assert br.h2_error(random_system(0, feedthrough=True), random_system(0)) == math.inf


@pytest.mark.parametrize("damping", [0.3, 0.01])
def test_a_large_lightly_damped_model_matches_a_dense_lyapunov_solve(damping):
    system = oscillators(110, damping)
    A, [N], B, C = explicit(system)
    first = scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T)
    second = scipy.linalg.solve_continuous_lyapunov(A, -N @ first @ N.T)
    expected = [np.trace(C @ P @ C.T) for P in (first, second)]
    np.testing.assert_allclose(br.term_energies(system, 2), expected, rtol=1e-7)


def test_a_large_model_with_a_mass_matrix_has_the_norm_of_its_explicit_form():
    plain = br.models.heat(15)
    E = sp.diags_array(
        [0.3, np.linspace(1, 5, plain.n), 0.1], offsets=[-1, 0, 1], shape=plain.A.shape
    )
    system = br.BilinearSystem(E @ plain.A, [E @ N for N in plain.N], E @ plain.B, plain.C, E)
    assert br.h2_norm(system, gamma=0.5) == pytest.approx(br.h2_norm(plain, gamma=0.5), rel=1e-7)


@pytest.mark.parametrize("grid", [5, 20, 55])
def test_instability_is_found_and_its_pole_named(grid):
    heat = br.models.heat(grid)
    slowest = br.dominant_poles(heat).real.max()
    for shift, message in ((1.0, "unstable: it has a pole at 1"), (0.0, "marginally stable")):
        A = heat.A + (shift - slowest) * sp.eye_array(heat.n)
        system = br.BilinearSystem(A, heat.N, heat.B, heat.C)
        assert br.h2_norm(system, 1) == math.inf
        with pytest.raises(br.UnstableError, match=message):
            br.tbirka(system, 2, 2)


@pytest.mark.parametrize("system", [br.models.burgers(14), br.models.heat(40)], ids=repr)
def test_dominant_poles_are_poles(system):
    exact = (
        scipy.linalg.eigvals(system.A.toarray())
        if system.n < 500
        else scipy.linalg.eigvalsh(system.A.toarray())
    )
    poles = br.dominant_poles(system, 12)
    assert len(poles) >= 8
    assert (abs(poles[:, None] - exact).min(axis=1) < 1e-7 * abs(poles)).all()


def test_a_hidden_state_does_not_set_the_critical_scaling_in_any_basis():
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    A, N = (Q @ np.diag(diagonal) @ Q.T for diagonal in ([-1.0, -2, -3], [1.0, 1, 3]))
    system = br.BilinearSystem(A, [N], Q @ [1, 1, 0], Q @ [1, 1, 1])
    assert br.critical_scaling(system) == pytest.approx(math.sqrt(2))
