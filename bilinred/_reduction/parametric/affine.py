"""A bilinear system whose first inputs are parameters, at and about given values of them."""

from typing import Any

import numpy as np

from bilinred._base.cache import transient
from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, Matrix, real_matrix
from bilinred._base.system import BilinearSystem, assemble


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


def checked_frame(
    nominal: Any, scales: Any, count: int, may_be_open: bool = False
) -> tuple[Array, Array]:
    """Return both with one number per parameter. Where they may be open, None becomes NaN."""

    def each(name: str, given: Any) -> Array:
        values = list(given) if np.iterable(given) else [given] * count
        is_open = [may_be_open and value is None for value in values]
        numbers = real_matrix(
            name, [0 if gap else v for v, gap in zip(values, is_open, strict=True)]
        )
        if numbers.shape != (count,):
            raise InputError(f"{name} must hold one number per parameter, that is {count}.")
        return np.where(is_open, np.nan, numbers)

    nominal, scales = each("nominal", nominal), each("scales", scales)
    if (scales <= 0).any():
        raise InputError("scales must be above zero.")
    return nominal, scales


def _matrix_at(system: BilinearSystem, p: Array) -> Matrix:
    return sum((value * N for value, N in zip(p, system.N, strict=False)), system.A)
