"""How strong the preset inputs of a nonlinear equation are."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from bilinred._base.errors import NumericalError
from bilinred._equations.system import CarlemanSystem

# They are as strong as leaves the nonlinear terms below this share of the linear ones.
_NONLINEAR_SHARE = 0.5
_AMPLITUDES = [float(f"{digit}e-{power}") for power in range(10) for digit in (1, 0.5, 0.2)]


def mild_amplitude(system: CarlemanSystem, frequency: float) -> float:
    """Compare the equation with its linearization, along the latter's steady responses."""
    n = system.original.nodes
    A, b = sp.csc_array(system.A[:n, :n]), system.B[:n].sum(axis=1)
    pencils = [
        splu(sp.csc_array(s * sp.eye_array(n) - A, dtype=complex)) for s in (0, 1j * frequency)
    ]
    phases = np.exp(0.25j * np.pi * np.arange(8))

    def is_mild(size: float) -> bool:
        for pencil in pencils:
            response = size * pencil.solve(b + 0j)
            for phase in phases:
                v, u = (phase * response).real, size * phase.real
                rest = system.original.slope(v, [u] * system.m) - A @ v - b * u
                if not abs(pencil.solve(rest + 0j)).max() <= _NONLINEAR_SHARE * abs(response).max():
                    return False
        return True

    for size in _AMPLITUDES:
        with np.errstate(all="ignore"), suppress(NumericalError):
            if is_mild(size):
                break
    return size
