"""A singular E of index 1, as the system without its algebraic states.

With the states and equations parted as in `_base/partition.py`, x2 = -A22⁻¹(A21 x1 + B2 u), and x1
follows the Schur complement. That is formed for each connected group of algebraic states by itself,
so it stays sparse where the groups are small.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from bilinred._base.cache import per_object
from bilinred._base.cancellation import Cancellation
from bilinred._base.matrices import Array, Matrix, dense, is_symmetric
from bilinred._base.partition import Partition, neighbours
from bilinred._base.system import BilinearSystem, assemble, partition_of
from bilinred._conversions.conversion import Conversion
from bilinred._linalg.pencil import apply_mass, solve_mass


@dataclass(frozen=True, eq=False)
class Elimination(Conversion):
    """The `system` in x1, with ``x = states x1 + passed u``.

    The columns of `equations` combine the given equations into its own.
    """

    states: Matrix
    passed: Array
    equations: Matrix

    def bases_back(self, model: BilinearSystem, V: Array, W: Array) -> tuple[Array, Array]:
        return self.states @ V, self.equations @ W


@per_object
def elimination_of(system: BilinearSystem) -> Elimination | None:
    """Return how the algebraic states follow from the others, or None if there are none."""
    return None if (parts := partition_of(system)) is None else _eliminated(system, parts)


def without_algebraic_states(system: BilinearSystem) -> Conversion:
    """Convert a system to one with a nonsingular E."""
    return elimination_of(system) or Conversion(system)


def regular_form(system: BilinearSystem) -> BilinearSystem:
    """Return the system without its algebraic states. One that has none is returned as it is."""
    return without_algebraic_states(system).system


def bases_forth(system: BilinearSystem, V: Array, W: Array) -> tuple[Array, Array]:
    """Return bases of all states and equations as bases for the regular form.

    Only the parts with mass count, since the algebraic states follow from those.
    """
    if (elimination := elimination_of(system)) is None:
        return V, W
    right = elimination.equations.T @ apply_mass(system, V)
    left = elimination.states.T @ apply_mass(system, W, transpose=True)
    regular = elimination.system
    return solve_mass(regular, right), solve_mass(regular, left, transpose=True)


def _eliminated(system: BilinearSystem, parts: Partition) -> Elimination:
    store = sp.csc_array if sp.issparse(system.A) else dense
    A, E, *N = (sp.csc_array(M) for M in (system.A, system.E, *system.N))
    L1, L2, R1, R2, passed = parts.L1, parts.L2, parts.R1, parts.R2, parts.passed
    equations = states = R1 - R2 @ _solution(parts, parts.A21, "N")
    A1, E1, *N1 = (store(L1.T @ M) for M in (A @ states, E @ R1, *(M @ states for M in N)))
    if is_symmetric(A) and not (L1 != R1).nnz and not (L2 != R2).nnz:
        A1 = (A1 + A1.T) / 2  # as it is but for rounding, which would close the faster routes
    else:
        equations = L1 - L2 @ _solution(parts, parts.A12.T, "T")
    # A change dA of the given entries changes the Schur complement by equations' dA states.
    cancelled = Cancellation(sp.csr_array(abs(equations.T)), sp.csc_array(abs(A) @ abs(states)))
    B, C, D = L1.T @ (system.B + A @ passed), system.C @ states, system.D + system.C @ passed
    regular = assemble(A1, N1, B, C, E1, D, system.dt, cancellation=cancelled)
    return Elimination(regular, states, passed, equations)


def _solution(parts: Partition, loads: Matrix, transpose: str) -> Matrix:
    """Return A22⁻¹ loads. The groups do not interact, so one solve serves a column of each.

    One step of refinement keeps the rounding to that of each entry, in any units (Skeel, 1980).
    """
    given, groups, solve = loads.tocoo(), parts.groups, parts.factors.solve
    A22 = parts.A22.T if transpose == "T" else parts.A22
    columns, counts, slots = neighbours(groups, given)
    first = np.cumsum(counts) - counts
    packed = sp.csc_array((given.data, (given.row, slots)), (len(groups), max(counts.max(), 1)))
    entries = []
    for slot in range(packed.shape[1]):
        rows = np.flatnonzero(counts[groups] > slot)
        load = packed[:, [slot]].toarray().ravel()
        solution = solve(load, transpose)
        solution += solve(load - A22 @ solution, transpose)
        entries.append((solution[rows], rows, columns[first[groups[rows]] + slot]))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sp.csc_array((values, (rows, columns)), loads.shape)
