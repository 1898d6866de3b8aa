"""The scripts in examples/. The host app is tested in the browser."""

import runpy

import numpy as np
import pytest
import scipy.linalg

from tests.browser.driver import ROOT


def test_the_optimised_input_does_on_the_full_model_what_was_promised(capsys):
    found = runpy.run_path(ROOT / "examples/optimal_input.py")
    system, forces = found["system"], found["forces"]
    state = np.r_[np.zeros(system.n), 1]
    for force in forces:
        rate = np.c_[(system.A + force * system.N[0]).toarray(), force * system.B]
        state = scipy.linalg.expm(np.pad(rate, ((0, 1), (0, 0))) * 2 / len(forces)) @ state
    true = (system.C @ state[:-1]).item()
    assert true == pytest.approx(found["true"], rel=1e-4)
    assert true == pytest.approx(found["promised"], rel=0.02)
    assert true > found["gain"](system, np.full(8, np.sqrt(np.mean(forces**2))))
    assert "They agree" in capsys.readouterr().out
