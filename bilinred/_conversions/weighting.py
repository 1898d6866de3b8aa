"""Changes of what the H2 norm weighs. Each is undone exactly on a reduced model.

So that model is the projection of the user's own matrices on the bases that were found.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bilinred._base.cache import keep, per_object, transient
from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, Matrix
from bilinred._base.system import BilinearSystem, assemble, cancellation_of, standing_for
from bilinred._conversions.conversion import Conversion

_SHIFTS_KEPT = 4
# Past this shift times the sample time, one step leaves less than rounding error.
_MOST_DECAY = 30.0


@dataclass(frozen=True, eq=False)
class Shift(Conversion):
    """The `system` whose Volterra kernels are those of a given one times exp(-rate t)."""

    rate: float

    def model_back(self, model: BilinearSystem) -> BilinearSystem:
        return _moved(model, -self.rate)

    def points_back(self, points: Array) -> Array:
        return self._moved_points(points, self.rate)

    def points_forth(self, points: Array) -> Array:
        return self._moved_points(points, -self.rate)

    def _moved_points(self, points: Array, rate: float) -> Array:
        dt = self.system.dt
        return points + rate if dt is None else points * math.exp(rate * dt)


def shifted(system: BilinearSystem, rate: float) -> Conversion:
    """Convert a system with a nonsingular E to the one with A - rate E, or its discrete kin."""
    if rate * (system.dt or 0) > _MOST_DECAY:
        raise InputError(
            f"shift = {rate:g} leaves nothing of the response after one step of "
            f"dt = {system.dt:g}. Take about 1 over the time horizon."
        )
    return Shift(_moved(system, rate), rate) if rate else Conversion(system)


def _moved(system: BilinearSystem, rate: float) -> BilinearSystem:
    """One system gives one object, which keeps its own work: a search uses many shifts in turn."""
    kept = _shifts_of(system)
    if (found := kept.get(rate)) is None:
        A, N, B = system.A, list(system.N), system.B
        if system.dt is None:
            A = A - rate * (sp.eye_array(system.n) if system.E is None else system.E)
        else:
            A, B, *N = (math.exp(-rate * system.dt) * one for one in (A, B, *N))
        matrices = A, N, B, system.C, system.E, system.D, system.dt
        found = transient(assemble(*matrices, cancellation=cancellation_of(system)))
    return keep(kept, rate, found, _SHIFTS_KEPT)


@per_object
def _shifts_of(_: BilinearSystem) -> dict[float, BilinearSystem]:
    return {}


@dataclass(frozen=True, eq=False)
class Weights:
    """A takes in each N_k times its `centre`. Then N_k, B's columns and C's rows are scaled."""

    centres: Array
    couplings: Array
    inputs: Array
    outputs: Array

    def applied(self, system: BilinearSystem) -> BilinearSystem:
        A: Matrix = system.A
        for centre, coupling in zip(self.centres, system.N, strict=True):
            A = A + centre * coupling if centre else A
        N = [weight * one for weight, one in zip(self.couplings, system.N, strict=True)]
        B, C = system.B * self.inputs, self.outputs[:, None] * system.C
        D = np.outer(self.outputs, self.inputs) * system.D
        matrices = A, N, B, C, system.E, D, system.dt
        return standing_for(system, assemble(*matrices, system._has_singular_e))

    @property
    def inverse(self) -> "Weights":
        scales = 1 / self.couplings, 1 / self.inputs, 1 / self.outputs
        return Weights(-self.centres / self.couplings, *scales)
