"""The sizes at which one solver gives way to another, and the choices made from them.

The main choices are logged at the level INFO to ``logging.getLogger("bilinred")``. The sizes are
read from this module at each call, so a test can lower one to force a route on a small model.
"""

import logging
from enum import StrEnum
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from bilinred._base.indices import narrow

_logger = logging.getLogger("bilinred")


def log(task: str, states: int, route: str) -> None:
    """Record that this `route` does this `task` for a model of so many states."""
    _logger.info("%s, %d states: %s", task, states, route)


# Shifted solves

# With a fifth of its entries filled, a matrix has full LU factors, and LAPACK beats SuperLU.
FULL_SHARE = 0.2
# A matrix this small is as quick either way, so it keeps the storage that it came in.
TINY_STATES = 32
# On a 3-D mesh of this size, one LU costs as much as the iterative solves that it would serve.
MESH_STATES = 7000
# A node with more neighbours than this belongs to no mesh.
MESH_NEIGHBOURS = 300
# Fast diagonalisation takes a plate, or a Carleman form with one or two more diagonal blocks.
GRID_BLOCKS = 3
# The two sides of a grid together, over the root of its size. A narrower strip factors quicker.
GRID_SIDES = 3.0
# Eigenvectors round relative to the largest entry, and an LU does not. So a grid is factored
# if the entries of its diagonal differ by more than this factor.
GRID_GRADING = 30.0
# From here on a solve outlasts the hand-over to a second thread.
TWO_CORE_STATES = 2000


class ShiftedSolver(StrEnum):
    """The ways to solve with sE - A."""

    DENSE = "dense LU"
    TRIDIAGONAL = "tridiagonal LU"
    PIVOTED = "sparse LU with row pivoting"
    SPARSE = "sparse LU, one ordering for all shifts"
    MULTIGRID = "Krylov iteration with algebraic multigrid"
    GRID = "fast diagonalisation on a rectangular grid"


def shifted_solver(A: Any, E: Any) -> ShiftedSolver:
    """Choose by the entries of A and E, where None stands for the identity.

    GRID goes ahead of this choice if `separable_form` finds a grid and the caller can spare the
    digits of small entries. MULTIGRID gives way to SPARSE if its trial solve is slow.
    """
    if is_full(A, E):
        return ShiftedSolver.DENSE
    # LAPACK's wrapper of the tridiagonal LU takes three states or more.
    if A.shape[0] > 2 and all(is_tridiagonal(M) for M in (A, E) if M is not None):
        return ShiftedSolver.TRIDIAGONAL
    if needs_pivoting(A):
        return ShiftedSolver.PIVOTED
    if A.diagonal().max() < 0 and is_3d_mesh(A):
        return ShiftedSolver.MULTIGRID
    return ShiftedSolver.SPARSE


def is_full(*matrices: Any) -> bool:
    """Tell whether dense algorithms suit any of these matrices, however it is stored."""
    n = matrices[0].shape[0]
    return any(
        not sp.issparse(matrix) or (n > TINY_STATES and matrix.nnz > FULL_SHARE * n**2)
        for matrix in matrices
        if matrix is not None
    )


def is_tridiagonal(matrix: Any) -> bool:
    """Tell whether a sparse matrix has entries only on and next to its diagonal."""
    entries = matrix.tocoo()
    return bool(abs(entries.row - entries.col).max(initial=0) <= 1)


def needs_pivoting(matrix: Any) -> bool:
    """Tell whether over a tenth of the diagonal is too small for SuperLU to take as pivots.

    That is so in a second-order model. An order chosen for diagonal pivots would then fill the
    factors completely.
    """
    largest = abs(matrix).max(axis=0).toarray().ravel()
    return bool(np.mean(abs(matrix.diagonal()) < 0.1 * largest) > 0.1)


def is_3d_mesh(matrix: Any) -> bool:
    """Tell whether a large, nearly symmetric graph has no small separator, so that an LU fills in.

    The widest front of a breadth-first search holds about sqrt(n) nodes of a flat mesh. Three
    times as many mean a third dimension.
    """
    n = matrix.shape[0]
    if n < MESH_STATES or not sp.issparse(matrix):
        return False
    graph = narrow(matrix != 0)
    if np.diff(graph.indptr).max() > MESH_NEIGHBOURS or (graph != graph.T).nnz > graph.nnz / 10:
        return False
    start = int(np.diff(graph.indptr).argmax())
    for _ in range(2):  # the second search starts from an end of the mesh
        distances = dijkstra(graph, indices=start, unweighted=True)
        reached = np.flatnonzero(distances < np.inf)
        start = int(reached[distances[reached].argmax()])
    return bool(np.bincount(distances[reached].astype(int)).max() ** 2 > 10 * n)


def uses_two_cores(states: int) -> bool:
    """Tell whether a model's factorizations and solves are shared with a second thread."""
    return states >= TWO_CORE_STATES


# Gramians, norms and γ*

# Up to here the model's own Schur form costs no more than a checked projection of it.
EXACT_STATES = 150
# Up to here that Schur form, or all poles, can stand in where quicker routes fail. At the first
# size it takes seconds. At the second it takes a minute, which only a full pencil justifies: each
# of its shifted solves is of cubic cost too.
SPARSE_WHOLE_STATES, DENSE_STATES = 1000, 3000
# A projection with this share of the states costs nearly as much as the whole model.
WHOLE_SHARE = 0.4
# Past this size, or this many refinements, a projection's Schur form takes several seconds.
SURROGATE_STATES, SURROGATE_LEVELS = 1200, 14
# An N_k that acts on few states, such as a boundary's, has a low rank on any projection. From this
# size on, and below this share of it, its two thin factors take at most half the time.
LOW_RANK_STATES, LOW_RANK_SHARE = 150, 0.25
# Up to this size a round of Davidson's method whose inner iteration converges takes a tenth of a
# second or two, and is spent on more digits of γ* than are promised.
QUICK_DAVIDSON_STATES = 200
# Beyond this ratio of the fastest pole to the slowest, a Schur form of A loses the slow ones,
# and that of the shifted inverse is taken.
STIFF = 1e7
# A map on this few entries has its eigenvalues found at once; ARPACK needs 40 vectors.
DIRECT_RADIUS_ENTRIES = 36


def is_stiff(poles: Any) -> bool:
    """Tell whether these poles lie further apart than `STIFF`."""
    return bool(abs(poles).max() > STIFF * abs(poles).min())


def is_solved_whole(states: int) -> bool:
    """Tell whether Gramians are solved on the model's own Schur form, without a projection."""
    return states <= EXACT_STATES


def can_be_solved_whole(system: Any) -> bool:
    """Tell whether dense algorithms of cubic cost may serve where the quicker ones fail."""
    full = is_full(system.A, system.E)
    return system.n <= DENSE_STATES and (full or system.n <= SPARSE_WHOLE_STATES)


def largest_davidson_size(system: Any) -> float:
    """Return the size of projection at which the search for γ* ends, settled or not.

    A round's cost grows with the cube of that size and a reduction's with n, and here the rounds
    have cost a few reductions. If the whole model would follow, they go on while they are cheaper.
    """
    size = 0.6 * system.n if can_be_solved_whole(system) else 25 * system.n ** (1 / 3)
    return float(min(size, 780))  # one more round would take ten seconds


# Poles and stability

# Up to here all poles cost less than the search for a proof of stability.
ALL_POLES_STATES = 200
# From here on, 200 Cayley transforms cost less than all poles, and are tried first.
CAYLEY_STATES = 400
# Up to here, if the model can be solved whole, all poles take a few seconds, so `dominant_poles`
# ranks them. Otherwise it asks ARPACK.
RANKED_STATES = 1500


# Iterations

# Up to this size or this order, trying further starts takes a few hundredths of a second.
SEARCH_STATES, SEARCH_ORDER = 40, 2
# From here on a step on the full model is dear, so the first surrogate is left sooner, and the
# fast path later.
LARGE_STATES = 2000
# Such a model's projection is refined before the first full step if it is below both of these
# sizes. That costs one step, once per model, and saves one in every run.
COARSE_SURROGATE_STATES, COARSE_STATES_PER_POLE = 100, 12


def least_first_surrogate(order: int) -> int:
    """Return the size from which a large model's projection is worth a full step."""
    return min(COARSE_SURROGATE_STATES, COARSE_STATES_PER_POLE * order)


def largest_correction(tol: float) -> float:
    """Return the pole change of a full step up to which defect correction follows it.

    That costs a few surrogate steps, where enlarging the surrogate costs up to three full ones.
    But it leaves about ten times the square of the change, and that must be below `tol`.
    """
    return (tol / 10) ** 0.5


# Simulation

# Up to here LSODA on dense matrices is up to ten times quicker than Radau IIA, whose steps run in
# Python. At about 120 states the two are level, and above that sparse LUs win.
DENSE_SIMULATION_STATES = 130
# Up to here an eigendecomposition costs less than the steps that it saves.
MODAL_SIMULATION_STATES = 130
# Up to here SciPy's dense expm takes about a millisecond and, unlike shift-and-invert Arnoldi,
# needs no substeps for a lightly damped model. At 930 states Arnoldi is 50 times quicker.
DENSE_EXPONENTIAL_STATES = 150
# Above this size the LU factors of eight step sizes take gigabytes, so Radau IIA keeps only three.
FEW_FACTORS_STATES = 50_000


def integrators(states: int) -> list[str]:
    """Return the integrators to try, in order, until one does not decline or stall."""
    limits = {"modal solution": MODAL_SIMULATION_STATES, "LSODA": DENSE_SIMULATION_STATES}
    return [*(route for route, limit in limits.items() if states <= limit), "Radau IIA"]
