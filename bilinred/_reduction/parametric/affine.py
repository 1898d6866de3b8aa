"""A bilinear system whose first inputs are parameters, at and about given values of them."""

import numpy as np

from bilinred._base.cache import transient
from bilinred._base.matrices import Array, Matrix
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.projection import Projection, project


def fixed_at(system: BilinearSystem, p: Array) -> BilinearSystem:
    """Return the linear system for these parameter values."""
    k = len(p)
    B, D = system.B[:, k:], system.D[:, k:]
    return transient(assemble(_matrix_at(system, p), system.N[k:], B, system.C, system.E, D))


def centred(system: BilinearSystem, nominal: Array, scales: Array) -> BilinearSystem:
    """Return the system whose first inputs are ``(p - nominal) / scales``."""
    slopes = [scale * N for scale, N in zip(scales, system.N, strict=False)]
    N = [*slopes, *system.N[len(slopes) :]]
    return assemble(_matrix_at(system, nominal), N, system.B, system.C, system.E, system.D)


def uncentred(system: BilinearSystem, nominal: Array, scales: Array) -> BilinearSystem:
    """Undo `centred`."""
    return centred(system, -np.divide(nominal, scales), np.divide(1.0, scales))


def projected(model: BilinearSystem, V: Array, W: Array) -> Projection:
    """Project a model without E on any two bases."""
    return Projection(project(model, V, W), V, np.linalg.solve(W.T @ V, W.T).T)


def _matrix_at(system: BilinearSystem, p: Array) -> Matrix:
    return sum((value * N for value, N in zip(p, system.N, strict=False)), system.A)
