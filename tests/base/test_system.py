import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import bilinred as br
from tests.helpers import full, random_system

GOOD = {"A": -np.eye(3), "N": [np.eye(3)], "B": np.ones(3), "C": np.ones(3)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": np.ones((3, 2))}, "A must be a square"),
        ({"A": np.full((3, 3), np.nan)}, "A has NaN"),
        ({"A": "text"}, "A must hold numbers"),
        ({"B": np.ones(4)}, "B must have shape"),
        ({"C": 1j * np.ones(3)}, "C has complex"),
        ({"N": [np.eye(2)]}, r"N\[0\] must have shape"),
        ({"N": [np.eye(3)] * 2}, "one matrix per column of B"),
        ({"N": [sp.eye_array(3) * np.inf]}, r"N\[0\] has NaN or infinite"),
        ({"E": np.diag([1, 1, 0])}, "E is singular"),
        ({"E": sp.csc_array(np.ones((3, 3)))}, "E is singular"),
        ({"D": np.ones((2, 2))}, "D must have shape"),
    ],
)
def test_bad_matrices_are_named(change, message):
    with pytest.raises(br.BilinredError, match=message):
        br.BilinearSystem(**GOOD | change)


def test_a_system_is_immutable_and_owns_its_arrays():
    A = -np.eye(3)
    system = br.BilinearSystem(**GOOD | {"A": A})
    A[0, 0] = 5
    assert system.A[0, 0] == -1
    with pytest.raises(ValueError, match="read-only"):
        system.A[0, 0] = 5
    with pytest.raises(AttributeError):
        system.A = A


def test_scaling_and_channels_change_the_inputs_only():
    system, t = random_system(0, m=2, p=2, mass=True, feedthrough=True), np.linspace(0, 2, 5)
    scaled = br.simulate(system.scaled(0.5), ["sin(t)", "1"], t)
    np.testing.assert_allclose(scaled, br.simulate(system, ["sin(t)/2", "0.5"], t), atol=1e-7)
    one = br.simulate(system.channel(1, 0), ["sin(t)"], t)[:, 0]
    np.testing.assert_allclose(one, br.simulate(system, [0, "sin(t)"], t)[:, 0], atol=1e-7)


def test_a_pickled_model_keeps_its_nonlinear_equation():
    system = br.models.burgers(5)
    copy = pickle.loads(pickle.dumps(system))
    assert np.array_equal(full(copy.A), full(system.A))
    assert br.nonlinear_response(copy, "1", [1]) == br.nonlinear_response(system, "1", [1])


def test_the_library_loads_no_plotting_package_and_exits_cleanly_after_using_two_cores():
    code = (
        "import sys, bilinred as br;"
        "run = br.Iteration(br.models.heat(50), 4, 2, accelerate=False);"
        "next(iter(run)); print({'panel', 'bokeh'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "set()\n", "")


@pytest.mark.parametrize(
    ("x0", "message"),
    [([1, 2], "one number per state"), ([1, 2, np.nan], "x0 has NaN"), ([1e308] * 3, "overflows")],
)
def test_a_bad_initial_state_is_named(x0, message):
    with pytest.raises(br.InputError, match=message):
        br.BilinearSystem(**GOOD).starting_at(x0)


def test_only_an_equilibrium_has_no_drift():
    rates = np.random.default_rng(0).uniform(size=(30, 30))
    A = rates - np.diag(rates.sum(axis=0))
    chain, rest = br.BilinearSystem(A, None, None, np.ones(30)), np.linalg.svd(A)[2][-1]
    assert not chain.starting_at(rest).B.any()
    near = rest + 1e-9 * np.eye(30)[0]
    np.testing.assert_allclose(chain.starting_at(near).B[:, 1], 1e-9 * A[:, 0], rtol=1e-3)
