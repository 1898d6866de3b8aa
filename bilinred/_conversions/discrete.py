"""Discrete time, as a continuous system with the same norms (a Cayley transform).

``E x⁺ = A x + sum_k N_k x u_k + B u`` has, term by term, the reachability Gramian of the continuous
system with the matrices (A + E, A - E, √2 N_k, √2 B, C). Norms, errors, γ* and projections carry
over, and a pole z becomes s = (z - 1) / (z + 1). Responses and Hankel singular values do not.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._base.cache import per_object
from bilinred._base.cancellation import Cancellation
from bilinred._base.errors import InputError, NumericalError
from bilinred._base.matrices import Array, Matrix, is_singular
from bilinred._base.sampling import pole_rates
from bilinred._base.system import BilinearSystem, assemble, cancellation_of
from bilinred._conversions.conversion import Conversion


@dataclass(frozen=True, eq=False)
class CayleyTransform(Conversion):
    """The continuous `system` for a discrete one with the sample time `dt`."""

    dt: float

    @cached_property
    def has_pole_at_minus_one(self) -> bool:
        """Whether the discrete system has the one pole that the transform sends to infinity."""
        return is_singular(self.system.E)

    def model_back(self, model: BilinearSystem) -> BilinearSystem:
        return _discrete_model(model, self.dt)

    def bases_back(self, model: BilinearSystem, V: Array, W: Array) -> tuple[Array, Array]:
        return V, W @ _inverse_mass(model).T

    def points_back(self, points: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(np.isinf(points), -1.0, np.divide(1 + points, 1 - points))

    def points_forth(self, points: Array) -> Array:
        if (points == -1).any():
            raise InputError("In discrete time, -1 cannot be one of the points.")
        return (points - 1) / (points + 1)


def in_continuous_time(system: BilinearSystem) -> Conversion:
    """Convert a system with a nonsingular E to continuous time."""
    return Conversion(system) if system.dt is None else _transformed(system, system.dt)


def as_rates(system: BilinearSystem, poles: Any) -> Array:
    """Return poles of this system as the rates at which their modes grow and turn in time."""
    return pole_rates(np.asarray(poles), system.dt)


def time_step(system: BilinearSystem) -> float:
    """Return the sample time, or for continuous time its unit."""
    return system.dt or 1.0


def discrete_mass(model: BilinearSystem) -> Array:
    """Return the E of the discrete system that a continuous model with E = I stands for."""
    return (np.eye(model.n) - model.A) / 2


@per_object
def _transformed(system: BilinearSystem, dt: float) -> CayleyTransform:
    A, root, identity = system.A, math.sqrt(2), sp.eye_array(system.n, format="csc")
    E: Matrix = identity if system.E is None else system.E
    # With a short sample time A is close to E, and most of its digits cancel in A - E.
    cancelled = Cancellation(identity.tocsr(), sp.csc_array(abs(E))).plus(cancellation_of(system))
    N, B = [root * coupling for coupling in system.N], root * system.B
    return CayleyTransform(
        assemble(A - E, N, B, system.C, A + E, system.D, cancellation=cancelled), dt
    )


@per_object
def _discrete_model(model: BilinearSystem, dt: float) -> BilinearSystem:
    """One model always gives one object, so a result's model is that of its last step."""
    M = _inverse_mass(model)
    B, *N = (M @ one / math.sqrt(2) for one in (model.B, *model.N))
    return assemble(M - np.eye(model.n), N, B, model.C, None, model.D, dt)


def _inverse_mass(model: BilinearSystem) -> Array:
    try:
        return np.linalg.inv(discrete_mass(model))
    except np.linalg.LinAlgError:
        raise NumericalError("The reduced model has a pole at infinity. Try another r.") from None
