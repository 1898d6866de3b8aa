"""Each integrator can be forced, all agree, and each shortcut saves the work that it is for."""

import warnings
from collections import Counter

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings

import bilinred as br
from bilinred._base import routes
from bilinred._simulation import lsoda, radau
from bilinred._simulation.survey import Interval
from tests.families import models
from tests.helpers import explicit, oscillators, random_system, seeds

# The limits on the modal solution and on LSODA that force each route.
LIMITS = {"modal solution": (130, 130), "LSODA": (0, 130), "Radau IIA": (0, 0)}


def forced(route, *arguments):
    taken = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routes, "MODAL_SIMULATION_STATES", LIMITS[route][0])
        patch.setattr(routes, "DENSE_SIMULATION_STATES", LIMITS[route][1])
        patch.setattr(routes, "log", lambda *entry: taken.append(entry))
        outputs = br.simulate(*arguments)
    assert [entry[2] for entry in taken if entry[0] == "Simulation"] == [route]
    return outputs


@pytest.mark.parametrize("route", LIMITS)
@settings(max_examples=6)
@given(seed=seeds)
def test_every_integrator_gives_the_step_response(route, seed):
    system, t = random_system(seed, p=2, mass=True, sparse=seed % 2), np.linspace(0, 3, 13)
    A, [N], B, C = explicit(system)
    matrix = A + 0.25 * N
    rest = np.linalg.solve(matrix, -0.25 * B[:, 0])
    expected = np.array([C @ (rest - scipy.linalg.expm(matrix * max(s - 1, 0)) @ rest) for s in t])
    found = forced(route, system, "0.25 step(t-1)", t)
    np.testing.assert_allclose(found, expected, atol=1e-5 * abs(expected).max())


@pytest.mark.parametrize(
    ("grid", "u", "route"), [(4, "1", "modal solution"), (4, "t", "LSODA"), (12, "1", "Radau IIA")]
)
def test_the_choice_of_integrator_is_logged(grid, u, route, caplog):
    caplog.set_level("INFO", "bilinred")
    br.simulate(br.models.heat(grid), [u] * 4, [0.1])
    tried = [message for message in caplog.messages if message.startswith("Simulation")]
    assert tried[-1] == f"Simulation, {grid**2} states: {route}"


@pytest.mark.parametrize("u", ["1 + t", "t step(t-1)"])
def test_lsoda_starts_on_an_extremely_stiff_coupling(u):
    system = br.BilinearSystem(-np.eye(2), [np.diag([-1e16, -1])], [1, 1], [1, 1])
    t = [1.5, 2]
    np.testing.assert_allclose(
        forced("LSODA", system, u, t), forced("Radau IIA", system, u, t), 1e-5
    )


def test_radau_takes_over_where_lsoda_stalls_on_extreme_stiffness(monkeypatch, caplog):
    # Which decay chains LSODA stalls on depends on rounding, so its allowance is cut instead.
    caplog.set_level("INFO", "bilinred")
    monkeypatch.setattr(lsoda, "_CALLS", 5)
    monkeypatch.setattr(lsoda, "_CALLS_PER_MARK", 0)
    monkeypatch.setattr(routes, "MODAL_SIMULATION_STATES", 0)
    stiff, mild = (br.BilinearSystem(np.diag([-1, -k]), None, [1, 1], [1, 0]) for k in (1e9, 9))
    assert br.simulate(stiff, "1", [1])[0, 0] == pytest.approx(1 - np.exp(-1), rel=1e-5)
    assert "Simulation, 2 states: Radau IIA" in caplog.messages
    with pytest.raises(br.NumericalError, match="cannot get past"):
        br.simulate(mild, "1", [1])


def test_a_failure_of_lsoda_is_an_error_and_no_warning():
    # No step is short enough to follow noise of this size.
    def slope(x, u):
        return 1e30 * rng.standard_normal(1)

    rng, times = np.random.default_rng(0), np.array([1.0])
    integrator = lsoda.Lsoda(slope, lambda u: np.zeros((1, 1)), np.copy, np.ones(1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(br.NumericalError, match="cannot get past"):
            integrator.advance(Interval(lambda _: [0.0], 0, 1, times, np.zeros(0), lambda *_: None))


@pytest.fixture
def work(monkeypatch):
    """Force Radau IIA, and count its attempted steps, Newton steps and factorizations."""
    counts = Counter()

    def count(owner, name, key):
        function = getattr(owner, name)

        def counted(*arguments, **options):
            counts[key] += 1
            assert counts["steps"] < 2000
            return function(*arguments, **options)

        monkeypatch.setattr(owner, name, counted)

    count(radau.Radau, "_stages", "steps")
    count(radau.Radau, "_solved", "newton")
    count(radau, "factorize_all", "factors")
    monkeypatch.setattr(routes, "integrators", lambda _: ["Radau IIA"])
    return counts


def test_radau_solves_a_linear_model_in_one_newton_step(work):
    source = oscillators(10, 0.1)
    br.simulate(br.BilinearSystem(source.A, None, source.B, source.C), "cos(3t)", [3])
    assert work["newton"] == work["steps"] > 0


def test_radau_starts_newton_from_the_last_steps_polynomial(work):
    br.simulate(br.models.burgers(8), "sin(20t)", [4])
    assert work["newton"] < 4 * work["steps"]  # from zero it takes over five


def test_radau_updates_the_jacobian_for_a_stiff_coupling(work):
    y = br.simulate(br.BilinearSystem([[-1]], [[[-1e6]]], [1], [1]), "1 + t", [1])
    assert y[0, 0] == pytest.approx(1e-6, rel=1e-5)
    assert work["steps"] < 200


def test_radau_reuses_its_factors_and_keeps_fewer_of_a_large_model(work, monkeypatch):
    arguments = br.models.heat(6), ["0", "0", "0", "abs(sin(9t))"], np.linspace(0, 2, 9)
    outputs, factors = br.simulate(*arguments), work.pop("factors")
    assert factors < work["steps"] / 5
    monkeypatch.setattr(routes, "FEW_FACTORS_STATES", 0)
    np.testing.assert_allclose(br.simulate(*arguments), outputs, rtol=1e-12)
    assert work["factors"] > 1.5 * factors


def test_radau_applies_a_boundary_control_on_the_boundary_alone(work, monkeypatch):
    sizes, times = set(), radau._times
    monkeypatch.setattr(radau, "_times", lambda M, X: sizes.add(X.shape[1]) or times(M, X))
    br.simulate(br.models.heat(30), ["t"] * 4, [0.01])
    assert sizes == {30, 900}


@pytest.mark.parametrize("route", ["dense", "shift-invert Arnoldi"])
@pytest.mark.parametrize("family", [models.spring_chain, models.rlc_line, models.convection])
def test_both_exponentials_give_the_impulse_response(family, route, monkeypatch, caplog):
    """On the first two, spurious Ritz values overflow until the time is split into substeps."""
    caplog.set_level("INFO", "bilinred")
    system = models.case(family, 40, 0).system
    if route != "dense":
        monkeypatch.setattr(routes, "DENSE_EXPONENTIAL_STATES", 0)
    (A, _, B, C), t = explicit(system), br.time_horizon(system) / 4
    state = scipy.linalg.expm(t * A) @ B
    found = br.volterra_kernel(system, [t])
    np.testing.assert_allclose(found, C @ state, atol=1e-7 * abs(C).max() * abs(state).max())
    assert f"Matrix exponential, 40 states: {route}" in caplog.messages
