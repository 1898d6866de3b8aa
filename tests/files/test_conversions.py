import sys

import control
import numpy as np
import pytest
from pymor.algorithms.timestepping import ImplicitEulerTimeStepper
from pymor.models.iosys import PHLTIModel

import bilinred as br
from tests.helpers import assert_same_system, random_system
from tests.kinds import figures
from tests.kinds.descriptions import DESCRIPTIONS

BILINEAR = random_system(0, m=2, p=3, mass=True, feedthrough=True, sparse=True)
LINEAR = br.BilinearSystem(BILINEAR.A, None, BILINEAR.B, BILINEAR.C, BILINEAR.E, BILINEAR.D)


@pytest.mark.parametrize(
    ("system", "kind"),
    [(BILINEAR, "BilinearModel"), (LINEAR, "LTIModel"), (random_system(1), "BilinearModel")],
)
def test_pymor_round_trip(system, kind):
    model = br.to_pymor(system)
    assert type(model).__name__ == kind
    assert_same_system(br.from_pymor(model), system)


def test_the_n_of_a_port_hamiltonian_model_is_no_coupling():
    J, R, G = np.array([[0.0, 1], [-1, 0]]), np.diag([1.0, 2]), np.array([[1.0, 2], [0, 1]])
    system = br.from_pymor(PHLTIModel.from_matrices(J, R, G, S=R, N=0.5 * J))
    assert_same_system(system, br.BilinearSystem(J - R, None, G, G.T, D=R - 0.5 * J))


def test_control_round_trip(monkeypatch):
    monkeypatch.setitem(control.config.defaults, "control.default_dt", True)
    model = br.to_control(LINEAR)
    assert model.dt == 0
    np.testing.assert_allclose(model(2j), br.transfer_function(LINEAR, [2j]))
    assert br.h2_error(LINEAR, br.from_control(model)).below_accuracy


def test_a_transfer_function_is_converted():
    system = br.from_control(control.tf([2], [1, 3, 2]))
    assert br.transfer_function(system, [1j]).item() == pytest.approx(2 / (1 + 3j))


@pytest.mark.parametrize("kinds", [(), ("singular",), ("discrete",)], ids=str)
def test_python_control_simulates_a_bilinear_model(kinds):
    case = figures.Case(kinds, DESCRIPTIONS[0], 0)
    system = case.system
    t = np.linspace(0, 2, 2001) if system.dt is None else system.dt * np.arange(12)
    u = [0.5 * np.sin(3 * t), 0.4 * np.exp(-t)]
    options = {} if system.dt else {"solve_ivp_kwargs": {"rtol": 1e-8, "atol": 1e-10}}
    y = control.input_output_response(br.to_control(system), t, u, **options).y.T
    assert y == pytest.approx(case.exact.response(figures.signals, t), abs=1e-5)


@pytest.mark.parametrize("system", [BILINEAR, LINEAR, random_system(1, m=2)])
def test_pymor_simulates_it(system):
    inputs, t = ["0.5 sin(3t)", "0.4 e^-t"], np.linspace(0, 2, 401)
    u = "[0.5 * sin(3 * t[0]), 0.4 * exp(-t[0])]"
    expected = br.simulate(system, inputs, t)
    model = br.to_pymor(system, horizon=2, steps=400)
    assert abs(model.output(input=u).T - expected).max() < 1e-3 * abs(expected).max()
    own = br.to_pymor(system).with_(T=2, time_stepper=ImplicitEulerTimeStepper(400))
    states = own.solve(input=u).to_numpy().T
    expected = br.simulate_states(system, inputs, t)
    assert 1e-4 < abs(states - expected).max() / abs(expected).max() < 0.05


def test_pymor_steps_a_discrete_model_once_per_sample():
    system = br.BilinearSystem([[0.5]], [[[0.25]]], [1.0], [2.0], dt=0.1)
    assert br.to_pymor(system, 0.3).output(input=[1.0]).tolist() == [[0, 2, 3.5, 4.625]]


def test_what_cannot_be_converted_is_refused(monkeypatch):
    with pytest.raises(br.InputError, match="give to_pymor a horizon"):
        br.to_pymor(BILINEAR).output(input=[1, 1])
    with pytest.raises(br.InputError, match="no state space form"):
        br.from_control(control.tf([1, 0, 0], [1, 1]))
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(br.BilinredError, match="needs control"):
        br.to_control(LINEAR)
