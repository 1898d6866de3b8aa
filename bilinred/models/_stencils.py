"""Finite differences on the k inner nodes of the unit interval, with zero at both ends."""

import numpy as np
import scipy.sparse as sp

from bilinred._base.matrices import Array, Matrix

# The models stop at about four million states, so that a mistyped size does not fill the memory.
MAX_SIDE = 2000


def spacing(k: int) -> float:
    """Return the distance h between nodes."""
    return 1 / (k + 1)


def second_derivative(k: int) -> Matrix:
    """Return ``tridiag(1, -2, 1) / h^2``."""
    return sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(k, k)) / spacing(k) ** 2


def first_derivative(k: int) -> Matrix:
    """Return ``tridiag(-1, 0, 1) / (2h)``."""
    return sp.diags_array([-1.0, 1.0], offsets=[-1, 1], shape=(k, k)) / (2 * spacing(k))


def laplacian(k: int) -> Matrix:
    """Return the five-point Laplacian on the k by k grid of the unit square."""
    return sp.kronsum(second_derivative(k), second_derivative(k), format="csc")


def unit_vector(k: int, index: int) -> Array:
    """Return the vector of length k with a single one, at `index`."""
    vector = np.zeros(k)
    vector[index] = 1.0
    return vector
