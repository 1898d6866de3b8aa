"""A response does not depend on the units of the states, on any route."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.integrate import solve_ivp

import bilinred as br
from bilinred._base import routes
from tests.families.models import tridiagonal, unit

TIMES = np.linspace(0, 10, 301)
SWING = np.array([[-0.3, 15], [-15, -0.3]])


def signal(t):
    return 1 - np.exp(-20 * t)


def reference(A, N, B, C):
    A, N = sp.csr_array(A), sp.csr_array(N)
    found = solve_ivp(
        lambda t, x: A @ x + signal(t) * (N @ x + B),
        (0, TIMES[-1]),
        np.zeros(len(B)),
        "DOP853",
        TIMES,
        rtol=1e-11,
        atol=1e-14,
    )
    return (C @ found.y).T


def beside_a_lag():
    """An oscillator has an output of its own. Each model also says which states are rescaled."""
    A = scipy.linalg.block_diag(-0.5, SWING)
    return A, 0 * A, np.ones(3), np.eye(3)[[0, 2]], [1, 2]


def behind_a_coupling():
    """The oscillator is driven through N alone, and seen through a lag."""
    A, N = scipy.linalg.block_diag(-0.5, SWING, -2.0), np.zeros((4, 4))
    A[3, 1], N[1, 0], N[2, 0] = 30.0, 1.0, 2.0
    return A, N, unit(4, 0), np.eye(4)[[0, 3]], [1, 2]


def behind_a_delay():
    """The oscillator's swings reach the output through a line of lags, seconds later."""
    A = scipy.linalg.block_diag(-0.5, SWING / 3, 20 * (np.eye(40, k=-1) - np.eye(40)))
    A[3, 1] = 20.0
    return A, 0 * A, 1.0 * (np.arange(43) < 3), np.eye(43)[[0, 42]], list(range(1, 43))


def fed_one_way():
    """The rescaled states follow the others, so that no balancing of A finds their units."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((8, 8)) - 3 * np.eye(8)
    A[:4, 4:] = 0
    return A, 0 * A, unit(8, 0), np.eye(8)[[1, 7]], [4, 5, 6, 7]


def in_units(A, N, B, C, chosen, size):
    scale = np.where(np.isin(np.arange(len(B)), chosen), size, 1.0)
    to, back = sp.diags_array(scale), sp.diags_array(1 / scale)
    return br.BilinearSystem(to @ A @ back, [to @ N @ back], scale * B, C / scale)


def assert_close(found, expected):
    assert (abs(found - expected).max(axis=0) / abs(expected).max(axis=0)).max() < 1e-5


@pytest.mark.parametrize("route", ["modal solution", "LSODA", "Radau IIA"])
@pytest.mark.parametrize("model", [beside_a_lag, behind_a_coupling, behind_a_delay, fed_one_way])
def test_each_output_is_right_in_any_units(model, route, monkeypatch):
    monkeypatch.setattr(routes, "integrators", lambda _: [route, "LSODA"])
    *matrices, chosen = model()
    expected = reference(*matrices)
    for size in (1.0, 1e-3, 1e-6, 1e-13, 1e6, 1e13):
        assert_close(br.simulate(in_units(*matrices, chosen, size), signal, TIMES), expected)


def large_parts():
    line, side = tridiagonal(20, 1.0, -2.0, 1.0), tridiagonal(60, 1.0, -2.0, 1.0)
    yield pytest.param(-0.5 * sp.eye_array(100_000), id="100,000 lags")
    yield pytest.param(sp.kronsum(side, side), id="plate")
    yield pytest.param(sp.kronsum(sp.kronsum(line, line), line), id="cube")


@pytest.mark.parametrize("part", list(large_parts()))
def test_two_small_states_beside_a_large_model_are_followed(part):
    A, n = sp.block_diag([part, SWING], "csr"), part.shape[0] + 2
    system = in_units(A, 0 * A, np.ones(n), unit(n, n - 1)[None], [n - 2, n - 1], 1e-6)
    expected = reference(SWING, 0 * SWING, np.ones(2), np.eye(2)[[1]])
    assert_close(br.simulate(system, "1 - e^(-20t)", TIMES), expected)


def test_terms_and_states_are_right_in_any_units():
    A, N, B, C, chosen = behind_a_coupling()
    system, states = in_units(A, N, B, C, chosen, 1e-8), reference(A, N, B, np.eye(4))
    assert_close(br.term_responses(system, signal, TIMES, 2).sum(axis=0), states @ C.T)
    assert_close(br.simulate_states(system, signal, TIMES), states * [1, 1e-8, 1e-8, 1])


@pytest.mark.parametrize("n", [21, 401])
def test_an_output_that_vanishes_by_symmetry_does_not_stall_the_integrator(n):
    A, B = n**2 * tridiagonal(n, 1.0, -2.0, 1.0), unit(n, 0) - unit(n, n - 1)
    C = np.array([unit(n, 0), unit(n, n // 2), np.ones(n)])
    y = br.simulate(br.BilinearSystem(A, [-sp.eye_array(n)], B, C), "sin(3t)", TIMES)
    assert abs(y[:, 1:]).max() < 1e-9 * abs(y[:, 0]).max()


def test_a_discrete_state_in_a_large_unit_is_no_blow_up():
    system = br.BilinearSystem([[0.5, 0], [1e14, 0.5]], None, [1, 0], [0, 1e-14], dt=1)
    assert br.simulate(system, "1", [100]).item() == pytest.approx(4)
