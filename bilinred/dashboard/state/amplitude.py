"""How nonlinear an equation is, which sets how strong its preset inputs are."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from bilinred._base.errors import NumericalError
from bilinred._equations.system import CarlemanSystem

# They are as strong as leaves the nonlinear terms below this share of the linear ones.
_NONLINEAR_SHARE = 0.5
_ROUNDING = 1e-10
_AMPLITUDES = [float(f"{digit}e-{power}") for power in range(10) for digit in (1, 0.5, 0.2)]


def mild_amplitude(system: CarlemanSystem, frequency: float, shift: float = 0.0) -> float:
    """Compare the equation with its linearization, along the latter's steady responses."""
    n = system.original.nodes
    A, b = sp.csc_array(system.A[:n, :n]), system.B[:n].sum(axis=1)
    pencils = [
        splu(sp.csc_array(s * sp.eye_array(n) - A, dtype=complex))
        for s in (shift, shift + 1j * frequency)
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


def is_bilinear(system: CarlemanSystem, size: float) -> bool:
    """Tell whether the slopes are affine in the states, by their midpoints at a few of them."""
    equation, rng = system.original, np.random.default_rng(0)
    for one, other in size * rng.uniform(-1, 1, (3, 2, equation.nodes)):
        u = rng.uniform(-1, 1, system.m)
        try:
            with np.errstate(all="ignore"):
                ends = np.array([equation.slope(v, u) for v in (one, other)])
                gap = equation.slope((one + other) / 2, u) - ends.mean(axis=0)
        except NumericalError:
            return False
        if not (abs(gap) <= _ROUNDING * (abs(ends).sum(axis=0) + equation.offset)).all():
            return False
    return True
