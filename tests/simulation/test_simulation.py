import math

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from scipy.integrate import solve_ivp

import bilinred as br
from tests.helpers import explicit, oscillators, random_system, seeds

pytestmark = pytest.mark.filterwarnings("error::scipy.integrate.ODEintWarning")
# The two sizes take the dense integrators and the sparse one.
both_sizes = pytest.mark.parametrize("n", [1, 200])


def first_order(n, pole=-1.0, coupling=0.0):
    """n copies of x' = pole x + coupling x u + u, whose mean is the output."""
    identity = sp.eye_array(n)
    return br.BilinearSystem(pole * identity, [coupling * identity], np.ones(n), np.ones(n) / n)


def runge_kutta_states(system, u, t, x0):
    A, N, B, _ = explicit(system)

    def slope(time, x):
        return A @ x + sum(M @ x * value for M, value in zip(N, u(time), strict=True)) + B @ u(time)

    return solve_ivp(slope, (0, t[-1]), x0, "DOP853", t, rtol=1e-10, atol=1e-12).y.T


def runge_kutta(system, u, t, x0=None):
    states = runge_kutta_states(system, u, t, np.zeros(system.n) if x0 is None else x0)
    return states @ system.C.T + np.array([u(time) for time in t]) @ system.D.T


@settings(max_examples=8)
@given(seeds)
def test_mimo_with_mass_and_feedthrough_and_its_volterra_terms(seed):
    system, t = random_system(seed, m=2, p=2, mass=True, feedthrough=True), np.linspace(0, 2, 23)
    expected = runge_kutta(system, lambda time: [math.sin(5 * time), math.exp(-time)], t)
    inputs, accuracy = ["sin(5t)", lambda time: math.exp(-time)], 1e-5 * abs(expected).max()
    np.testing.assert_allclose(br.simulate(system, inputs, t), expected, atol=accuracy)
    np.testing.assert_allclose(
        br.term_responses(system, inputs, t, 16).sum(axis=0), expected, atol=accuracy
    )


@settings(max_examples=5)
@given(seeds)
def test_outputs_and_states_from_an_initial_state(seed):
    system, t = random_system(seed, m=2, p=2, mass=True, feedthrough=True), np.linspace(0, 2, 9)
    x0, inputs = np.random.default_rng(seed).standard_normal(system.n), ["sin(5t)", "e^-t"]

    def u(time):
        return [math.sin(5 * time), math.exp(-time)]

    outputs, states = runge_kutta(system, u, t, x0), runge_kutta_states(system, u, t, x0)
    for found, expected in (
        (br.simulate(system, inputs, t, x0=x0), outputs),
        (br.simulate(system.starting_at(x0), [*inputs, 1], t), outputs),
        (br.simulate_states(system, inputs, t, x0=x0[:, None]), states),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-5 * abs(expected).max())


@both_sizes
@pytest.mark.parametrize("t", [[0.0], [0.0, 0.3, 2.0]])
def test_the_states_of_a_system_without_b_decay_from_x0(n, t):
    system = br.BilinearSystem(-sp.eye_array(n), [-sp.eye_array(n)], None, np.ones(n))
    x0, t = np.linspace(1, 2, n), np.array(t)
    expected = np.outer(np.exp(-t - t**2 / 2), x0)
    np.testing.assert_allclose(br.simulate_states(system, "t", t, x0), expected, atol=2e-6)
    assert not br.simulate_states(system, "t", t).any()


@pytest.mark.parametrize("u", ["e^-t", "abs(sin(7t))", "sqrt(t)", "exp(-900 (t-1)^2)"])
@pytest.mark.parametrize(("held", "value"), [("0", 0.0), ("0.5", 0.5)])
def test_a_constant_matrix_is_followed_by_exponentials(u, held, value, caplog):
    caplog.set_level("INFO", "bilinred")
    source, t = random_system(3, m=2, p=2, mass=True), np.array([0, 1e-3, 0.4, 1.01, 2])
    system = br.BilinearSystem(source.A, [0 * source.A, source.N[1]], source.B, source.C, source.E)
    signal = br.parse_input(u)
    expected = runge_kutta(system, lambda time: [signal(time), value], t)
    found = br.simulate(system, [u, held], t)
    assert "Simulation, 6 states: modal solution" in caplog.messages
    np.testing.assert_allclose(found, expected, atol=1e-8 * abs(expected).max())


def test_a_repeated_pole_has_no_modes_and_is_still_followed():
    system, t = br.BilinearSystem([[-1, 1], [0, -1]], None, [0, 1], [1, 0]), np.linspace(0, 4, 9)
    np.testing.assert_allclose(
        br.simulate(system, "e^-t", t)[:, 0], t**2 / 2 / np.exp(t), atol=1e-7
    )


def test_a_large_lightly_damped_model():
    system, t = oscillators(70, 0.01), np.linspace(0, 3, 61)
    expected = runge_kutta(system, lambda time: [math.cos(3 * time)], t)
    np.testing.assert_allclose(
        br.simulate(system, "cos(3t)", t), expected, atol=1e-5 * abs(expected).max()
    )


def test_term_k_grows_with_the_kth_power_of_the_input():
    system, t = br.models.burgers(6), np.linspace(0, 2, 9)
    once, twice = (br.term_responses(system, [u], t, 3) for u in ("e^-t", "2e^-t"))
    np.testing.assert_allclose(twice, once * np.array([2, 4, 8])[:, None, None], atol=1e-5)


@both_sizes
@pytest.mark.parametrize(
    ("u", "area"),
    [
        ("step(t-3) - step(t-3.000001)", 1e-6),
        ("exp(-1e12 (t-3)^2)", 1e-6 * math.sqrt(math.pi)),
        ("max(0, 1 - 1e5 abs(t-3))", 1e-5),
        (lambda t: 3 <= t < 3.001, 1e-3 * 1.0005),
        (lambda t: math.exp(-1e6 * (t - 3) ** 2), 1e-3 * math.sqrt(math.pi)),
    ],
)
def test_no_pulse_is_stepped_over(n, u, area):
    assert br.simulate(first_order(n), [u], [0, 4])[1, 0] == pytest.approx(area / math.e, rel=1e-4)


@both_sizes
def test_fast_oscillation_and_square_waves(n):
    w = 100 * math.pi
    expected = (math.sin(2 * w) - w * math.cos(2 * w) + w * math.exp(-2)) / (1 + w**2)
    assert br.simulate(first_order(n), "sin(100πt)", [2])[0, 0] == pytest.approx(expected, rel=1e-5)
    x = 0
    for half in range(20):
        x = x * math.exp(-0.1) + (-1) ** half * (1 - math.exp(-0.1))
    assert br.simulate(first_order(n), "sign(sin(10πt))", [2])[0, 0] == pytest.approx(x, rel=1e-5)


@both_sizes
def test_stiff_coupling_and_a_start_after_zero(n):
    y = br.simulate(first_order(n, -1.0, -1e6), "1 + t", [0.5, 0.5, 1.0])[:, 0]
    np.testing.assert_allclose(y, 1e-6, rtol=1e-5)


@both_sizes
def test_a_blow_up_is_reported_with_its_time(n):
    with pytest.raises(br.BlowUpError, match=r"blows up at t = 0\.") as caught:
        br.simulate(first_order(n, -1.0, 101.0), "1", [0, 50])
    assert caught.value.time == pytest.approx(math.log(1e14) / 100, rel=0.1)


@pytest.mark.parametrize(
    ("inputs", "t", "message"),
    [
        (["1", "1"], [1], "one text or callable per input: 1, not 2"),
        (["1/t"], [1], "not a finite number at t = 0"),
        (["sqrt(1-t)"], [2], "not a finite number at t = 1"),
        (["sin(1e9 t)"], [1], "oscillates"),
        ([lambda t: 1j], [1], "one real number"),
        (["1"], [1, 0], "increasing"),
        (["1"], [np.nan], "t has NaN"),
    ],
)
def test_bad_inputs(inputs, t, message):
    with pytest.raises(br.InputError, match=message):
        br.simulate(first_order(1), inputs, t)


@pytest.mark.parametrize("u", ["tan(t)", "1/(t-1.234)^2"])
def test_an_unbounded_input_gets_a_message(u):
    with pytest.raises(br.BilinredError, match=r"t = 1\."):
        br.simulate(first_order(1), u, [0, 2])


@pytest.mark.parametrize("system", [br.models.burgers(8), br.models.rc_ladder(8)], ids=repr)
def test_the_carleman_error_is_cubic_in_the_input(system):
    t = np.linspace(0, 1, 11)
    gaps = [
        abs(br.nonlinear_response(system, u, t) - br.simulate(system, u, t)).max()
        for u in ("0.02", "0.04")
    ]
    assert gaps[1] / gaps[0] == pytest.approx(8, rel=0.1)


def test_the_horizon_follows_the_models_time_scale():
    assert [br.time_horizon(first_order(1, pole)) for pole in (-1.0, -1e-6, -1e3)] == [4, 4e6, 4e-3]


def test_a_model_swamped_by_rounding_is_refused_instead_of_running_for_ever():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    N = rotation @ np.diag([-1e15, -1.0, 0.0]) @ rotation.T
    with pytest.raises(br.NumericalError, match="cannot get past"):
        br.simulate(br.BilinearSystem(-np.eye(3), [N], np.ones(3), np.ones(3)), "e^-t", [4])


def test_thousands_of_the_models_own_oscillations_are_followed():
    system = br.BilinearSystem([[0, 1e4], [-1e4, 0]], None, [0, 1e4], [1, 0])
    assert br.simulate(system, "1", [1])[0, 0] == pytest.approx(1 - math.cos(1e4), abs=1e-9)
    # A varying input on a faint N rules out exponentials.
    faint = br.BilinearSystem(system.A, [1e-9 * np.eye(2)], system.B, system.C)
    assert br.simulate(faint, "1 + 1e-9 t", [1])[0, 0] == pytest.approx(1 - math.cos(1e4), abs=1e-4)


@pytest.mark.parametrize("n", [4, 6, 9])
def test_a_decay_chain_is_followed_over_its_own_horizon(n):
    rates = np.geomspace(1e-12, 250, n)
    A = np.diag(-rates) + np.diag(rates[:-1], -1)
    system = br.BilinearSystem(A, None, np.eye(n)[0], rates[-1] * np.eye(n)[-1])
    t = np.linspace(0, br.time_horizon(system), 41)
    weights = [np.prod([b / (b - a) for b in rates if b != a]) for a in rates]
    bateman = 1 - np.exp(-np.outer(t, rates)) @ weights
    np.testing.assert_allclose(br.simulate(system, "1", t)[:, 0], bateman, atol=1e-5)


@pytest.mark.parametrize("route", ["modal solution", "LSODA", "Radau IIA"])
def test_a_time_within_rounding_of_a_jump_gets_its_own_value(route, monkeypatch):
    monkeypatch.setattr("bilinred._base.routes.integrators", lambda _: [route])
    t = np.sort(np.r_[0.5, 1 + np.arange(-200, 200, 7) * 2.3e-16, 1.5, 2])
    y = br.simulate(br.BilinearSystem([[-1.0]], None, [1.0], [1.0]), "square(πt)", t)[:, 0]
    assert y[1:-2] == pytest.approx(1 - np.exp(-1), rel=1e-5)
