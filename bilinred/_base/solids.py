"""Matrices of three-dimensional meshes, for which iterating costs far less than factoring."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from bilinred._base.indices import narrow

SOLID_STATES = 7000
_MOST_NEIGHBOURS = 300


def is_solid(matrix: Any) -> bool:
    """Tell whether the graph has no small separator, so that an LU would fill in heavily.

    The widest front of a breadth-first search holds about sqrt(n) nodes of a flat mesh.
    """
    n = matrix.shape[0]
    if n < SOLID_STATES or not sp.issparse(matrix):
        return False
    graph = narrow(matrix != 0)
    if np.diff(graph.indptr).max() > _MOST_NEIGHBOURS or (graph != graph.T).nnz > graph.nnz / 10:
        return False
    start = int(np.diff(graph.indptr).argmax())
    for _ in range(2):  # the second search starts from an end of the mesh
        distances = dijkstra(graph, indices=start, unweighted=True)
        reached = np.flatnonzero(distances < np.inf)
        start = int(reached[distances[reached].argmax()])
    return bool(np.bincount(distances[reached].astype(int)).max() ** 2 > 10 * n)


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


def is_definite_solid(matrix: Any) -> bool:
    """Show a solid's symmetric matrix to be positive definite, without factoring it.

    While its curvatures are positive, the method cannot shrink the residual along an eigenvalue
    that is not. A random vector holds less than 1e-10 of one about once in ten million times.
    """
    diagonal = matrix.diagonal()
    if not (is_solid(matrix) and diagonal.min() > 0):
        return False
    b = np.random.default_rng(0).standard_normal(len(diagonal)) * np.sqrt(diagonal)
    found = conjugate_gradients(sp.csr_array(matrix), lambda r: r / diagonal, b, 1e-10, 2000)
    return found is not None
