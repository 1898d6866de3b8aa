"""The states and equations with and without mass, where E is singular.

Bases L = [L1 L2] and R = [R1 R2] with L2'E = 0 and E R2 = 0 part the equations and the states into
those with mass (1) and without (2). The index is 1 if A22 = L2'A R2 is nonsingular. A system checks
this when it is built, so that its algebraic states can be eliminated later.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bilinred._base.errors import InputError
from bilinred._base.indices import narrow
from bilinred._base.matrices import Array, Matrix, dense, is_singular, is_zero, sparse_lu

# The largest connected block of E whose null spaces are found by a dense SVD.
_MOST_IN_BLOCK = 2000
# Singular values below the first share of the largest are zero; those kept must exceed the second.
_NULL, _MASSIVE = 1e-13, 1e-11
# An entry of a product is rounding if it is below this share of the sizes that were summed.
_CANCELLED = 1e-12
# The entries that the elimination may fill in, which take about half a gigabyte.
_MOST_FILL = 40_000_000
# Moves a test point off round numbers, where a model may have a pole.
_OFF_ROUND = 0.7390851


@dataclass(frozen=True, eq=False)
class Partition:
    """The bases, the blocks of A, the `factors` of A22, and what the inputs have `passed` to x.

    `groups` labels the algebraic states that A22 connects.
    """

    L1: Matrix
    L2: Matrix
    R1: Matrix
    R2: Matrix
    A12: Matrix
    A21: Matrix
    A22: Matrix
    factors: Any
    groups: Array
    passed: Array


def partition(A: Matrix, N: Any, B: Array, E: Matrix) -> Partition:
    """Part the system, or raise an InputError that says why its algebraic states cannot go."""
    A, E, *N = (sp.csc_array(M) for M in (A, E, *N))
    (L1, L2), (R1, R2) = _split(E)
    A12, A21, A22 = _product(L1.T, A, R2), _product(L2.T, A, R1), _product(L2.T, A, R2)
    if is_singular(A22):
        raise InputError(_why_not_index_one(A, E))
    factors, groups = sparse_lu(A22, "COLAMD"), _components(A22)
    _, counts, _ = neighbours(groups, A21.tocoo())
    if counts @ (np.bincount(groups) + counts) > _MOST_FILL:
        raise InputError(
            f"E is singular, and one group of algebraic states joins {counts.max():,} others. "
            "Eliminating it would fill the matrices beyond the limit of "
            f"{_MOST_FILL:,} entries."
        )
    passed = -(R2 @ factors.solve(_product(L2.T, sp.csc_array(B)).toarray()))
    for k, coupling in enumerate(N):
        if not is_zero(_product(L2.T, coupling)):
            raise InputError(_not_bilinear(k, "enters an algebraic equation"))
        if not is_zero(_product(coupling, sp.csc_array(passed))):
            raise InputError(_not_bilinear(k, "acts on an algebraic state that an input moves"))
    return Partition(L1, L2, R1, R2, A12, A21, A22, factors, groups, passed)


def neighbours(groups: Array, block: Matrix) -> tuple[Array, Array, Array]:
    """Return the columns of a COO `block` that each group's rows use, group after group.

    Also returns how many each group has, and which of them each entry of the block lies in.
    """
    width = block.shape[1]
    pairs, pair_of = np.unique(
        groups[block.row].astype(np.int64) * width + block.col, return_inverse=True
    )
    owners, columns = np.divmod(pairs, width)
    counts = np.bincount(owners, minlength=groups.max() + 1)
    return columns, counts, (np.arange(len(pairs)) - (np.cumsum(counts) - counts)[owners])[pair_of]


def _not_bilinear(k: int, fault: str) -> str:
    return (
        f"E is singular and N[{k}] {fault}, so without its algebraic states the system would not "
        "be bilinear."
    )


def _why_not_index_one(A: Matrix, E: Matrix) -> str:
    scale = _OFF_ROUND * abs(A).max() / abs(E).max()
    if all(is_singular(factor * scale * E - A) for factor in (1.0, 1e-4, 1e4)):
        return (
            "E is singular, and so is sE - A for every s: the equations do not determine the "
            "state. Look for a state that is in no equation, or an equation that repeats others."
        )
    return (
        "E is singular, with an index above 1: the algebraic equations do not determine the "
        "algebraic states. Only index 1 is supported."
    )


def _product(*factors: Matrix) -> Matrix:
    """Multiply sparse matrices, and drop the entries that are only rounding."""
    product, bound = factors[0], abs(factors[0])
    for factor in factors[1:]:
        product, bound = product @ factor, bound @ abs(factor)
    return sp.csc_array(product.multiply(abs(product) > _CANCELLED * bound))


def _split(E: Matrix) -> tuple[tuple[Matrix, Matrix], ...]:
    """Return (L1, L2) and (R1, R2), from E's zero rows and columns or else its null spaces."""
    n = E.shape[0]
    rows, columns = (dense(abs(E).sum(axis=axis)).ravel() > 0 for axis in (1, 0))
    L = R = sp.eye_array(n, format="csc")
    if not rows.any():
        raise InputError("E is singular: it is zero, so no state has any dynamics.")
    if rows.sum() != columns.sum() or is_singular(E[rows][:, columns]):
        L, R, rows = _null_spaces(E)
        columns = rows
    return (L[:, rows], L[:, ~rows]), (R[:, columns], R[:, ~columns])


def _null_spaces(E: Matrix) -> tuple[Matrix, Matrix, Array]:
    """Return L, R and which of their columns have mass, for each connected block of E in turn."""
    labels = _components(E)
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    E, ends = sp.csr_array(E[order][:, order]), np.cumsum(sizes)
    found = [_block_spaces(E[a:b, a:b]) for a, b in zip(ends - sizes, ends, strict=True)]
    lefts, rights, masses = zip(*found, strict=True)
    if (has_mass := np.concatenate(masses)).all():
        raise InputError("E is singular to working precision, but has no clear null space.")
    L, R = (sp.csr_array(sp.block_diag(one))[np.argsort(order)] for one in (lefts, rights))
    L.eliminate_zeros()
    R.eliminate_zeros()
    return sp.csc_array(L), sp.csc_array(R), has_mass


def _block_spaces(block: Matrix) -> tuple[Matrix, Matrix, Array]:
    size = block.shape[0]
    if size > _MOST_IN_BLOCK:
        if is_singular(block):
            raise InputError(
                f"E is singular in a connected block of {size:,} states, and the limit is "
                f"{_MOST_IN_BLOCK:,}. Write the algebraic equations as zero rows and columns of E."
            )
        return sp.eye_array(size), sp.eye_array(size), np.ones(size, bool)
    # The rank must not depend on the units of the equations or of the states.
    block, scales = block.toarray(), []
    for axis in (1, 0):
        largest = abs(block).max(axis=axis, keepdims=True)
        scales.append(np.where(largest > 0, largest, 1.0))
        block = block / scales[-1]
    U, values, Vt = np.linalg.svd(block)
    has_mass = values > _NULL * values[0]
    if has_mass.all():
        return np.eye(size), np.eye(size), has_mass
    if (values[has_mass] < _MASSIVE * values[0]).any():
        raise InputError("E is singular, and so ill-conditioned that its rank cannot be told.")
    U, V = (np.where(abs(M) > _NULL, M, 0.0) for M in (U, Vt.T))
    return U / scales[0], V / scales[1].T, has_mass


def _components(matrix: Matrix) -> Array:
    return connected_components(narrow(sp.csr_array(matrix != 0)), directed=False)[1]
