"""Discrete time, as the continuous system with the same Gramians (a Cayley transform).

``E x⁺ = A x + sum_k N_k x u_k + B u`` has, term by term, the Gramians of the continuous system
with the matrices (A + E, A - E, √2 N_k, √2 B, C). Norms, errors, γ* and projections carry over,
and a pole z becomes s = (z - 1) / (z + 1). Responses do not carry over.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._base.cache import per_object
from bilinred._base.errors import NumericalError, UnstableError
from bilinred._base.matrices import Array, Matrix, is_singular
from bilinred._base.system import BilinearSystem, assemble, regular_form

# A pole at 0 has died out after one step. Its logarithm is taken as that of this modulus.
_LEAST_MODULUS = 0.01
# More steps than this would take minutes.
MOST_STEPS = 2_000_000
# A time this share of a step from a sample is that sample, but for rounding.
ON_SAMPLE = 1e-7


def continuous_form(system: BilinearSystem) -> BilinearSystem:
    """Return the continuous system with the same Gramians, and without algebraic states."""
    if system.dt is None:
        return regular_form(system)
    if has_pole_at_minus_one(system):
        raise UnstableError("The system is only marginally stable: it has a pole at -1.")
    return _transformed(system)


@per_object
def has_pole_at_minus_one(system: BilinearSystem) -> bool:
    """Tell whether a discrete system has the one pole that the transform sends to infinity."""
    return system.dt is not None and is_singular(_transformed(system).E)


@per_object
def _transformed(system: BilinearSystem) -> BilinearSystem:
    system = regular_form(system)
    A, root = system.A, math.sqrt(2)
    E: Matrix = sp.eye_array(system.n, format="csc") if system.E is None else system.E
    return assemble(A - E, [root * N for N in system.N], root * system.B, system.C, A + E, system.D)


@per_object
def discrete_form(model: BilinearSystem, dt: float | None) -> BilinearSystem:
    """Undo `continuous_form` for a dense model with E = I. One model always gives one object."""
    if dt is None:
        return model
    M = inverse_mass(model)
    B, *N = (M @ one / math.sqrt(2) for one in (model.B, *model.N))
    return assemble(M - np.eye(model.n), N, B, model.C, None, model.D, dt)


def inverse_mass(model: BilinearSystem) -> Array:
    """Return the inverse of (I - A) / 2, the E that a model has when it is transformed back."""
    try:
        return 2 * np.linalg.inv(np.eye(model.n) - model.A)
    except np.linalg.LinAlgError:
        raise NumericalError("The reduced model has a pole at infinity. Try another r.") from None


def discrete_poles(s: Any) -> Any:
    """Map points of the continuous form to those of the discrete system."""
    with np.errstate(divide="ignore"):
        return np.divide(1 + s, 1 - s)


def pole_rates(poles: Array, dt: float | None) -> Array:
    """Return log(z) / dt for discrete poles: the rates at which their modes decay and turn."""
    if dt is None:
        return poles
    return (np.log(np.maximum(abs(poles), _LEAST_MODULUS)) + 1j * np.angle(poles)) / dt


def frequency_points(frequencies: Any, dt: float | None) -> Array:
    """Return the arguments of the transfer function at these angular frequencies."""
    s = 1j * np.asarray(frequencies)
    return s if dt is None else np.exp(s * dt)
