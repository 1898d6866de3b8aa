"""Conjugate gradients, for 3-D meshes, whose LU fills in too much."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from bilinred._base import routes

# A random vector holds less than this of a given eigenvector about once in ten million times.
_ABSENT = 1e-10
_PROOF_STEPS = 2000


def conjugate_gradients(
    matrix: Any,
    precondition: Callable[[NDArray[Any]], NDArray[Any]],
    b: NDArray[Any],
    tolerance: float,
    limit: int,
) -> NDArray[Any] | None:
    """Solve with a symmetric matrix, real and definite or complex; None if that fails.

    SciPy's version takes no complex symmetric matrix, and does not report an indefinite one.
    """
    x, residual = np.zeros_like(b), b.copy()
    direction = z = precondition(residual)
    product, goal = residual @ z, tolerance**2 * abs(np.vdot(residual, z))
    for _ in range(limit):
        image = matrix @ direction
        curvature = direction @ image
        if not (abs(curvature) if b.dtype.kind == "c" else curvature) > 0:
            return None
        x += (product / curvature) * direction
        residual -= (product / curvature) * image
        z = precondition(residual)
        if abs(np.vdot(residual, z)) <= goal:
            return x
        previous, product = product, residual @ z
        direction = z + (product / previous) * direction
    return None


def is_definite_mesh(matrix: Any) -> bool:
    """Show a symmetric matrix of a 3-D mesh to be positive definite, without factoring it.

    While its curvatures are positive, the method cannot shrink the residual along an eigenvalue
    that is not. So convergence for a random right-hand side shows that there is none.
    """
    diagonal = matrix.diagonal()
    if not (routes.is_3d_mesh(matrix) and diagonal.min() > 0):
        return False
    b = np.random.default_rng(0).standard_normal(len(diagonal)) * np.sqrt(diagonal)
    x = conjugate_gradients(sp.csr_array(matrix), lambda r: r / diagonal, b, _ABSENT, _PROOF_STEPS)
    return x is not None
