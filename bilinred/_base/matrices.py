"""Turning what callers pass into checked, private, read-only real matrices."""

from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, onenormest, splu

from bilinred._base import routes
from bilinred._base.conjugate_gradients import is_definite_mesh
from bilinred._base.errors import InputError

Array: TypeAlias = NDArray[Any]
# A dense array or a scipy.sparse.csc_array, for which SciPy ships no types.
Matrix: TypeAlias = Any

# Keeps a quotient finite where its divisor is exactly zero, and changes no other.
TINY = 1e-300
# Two roundings of one entry.
_ENTRY_ROUNDING = 4e-16
# A solve with a larger condition number keeps fewer than two digits.
_SINGULAR_CONDITION = 1e14
# A diagonal that dominates by this share bounds the condition number well below that.
_DOMINANCE_MARGIN = 1e-8


def dense(matrix: Matrix) -> Array:
    """Return `matrix` as a NumPy array."""
    return matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)


def entries(matrix: Matrix) -> Array:
    """Return the stored entries of `matrix`."""
    return matrix.data if sp.issparse(matrix) else matrix


def sparse_lu(matrix: Matrix, order: str = "MMD_AT_PLUS_A", **options: Any) -> Any:
    """Return SuperLU's factors, or None if a pivot is exactly zero."""
    try:
        mode = {"SymmetricMode": order != "COLAMD"}
        return splu(sp.csc_array(matrix), order, options=mode, **options)
    except RuntimeError as error:
        if "singular" in str(error):
            return None
        raise MemoryError(str(error)) from error  # its only other cause for giving up


def is_zero(matrix: Matrix) -> bool:
    """Tell whether every entry is zero."""
    return not np.count_nonzero(entries(matrix))


def is_symmetric(matrix: Matrix) -> bool:
    """Tell whether `matrix` equals its transpose up to rounding in each entry."""
    return bool((abs(matrix - matrix.T) - _ENTRY_ROUNDING * abs(matrix + matrix.T)).max() <= 0)


def real_matrix(name: str, value: Any) -> Matrix:
    """Return a float copy of `value` with at most two axes, if it is finite and real."""
    if sp.issparse(value):
        matrix = sp.csc_array(value, copy=True) if value.ndim == 2 else value.toarray()
    else:
        try:
            matrix = np.array(value, order="C")
        except (ValueError, TypeError) as error:
            raise InputError(f"{name} is not a rectangular array of numbers.") from error
    if matrix.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {type(value).__name__} data.")
    if matrix.ndim > 2:
        raise InputError(f"{name} must be a matrix, but has shape {matrix.shape}.")
    if matrix.dtype.kind == "c":
        if entries(matrix).imag.any():
            raise InputError(f"{name} has complex entries. For a complex model, use from_complex.")
        matrix = matrix.real.copy()
    matrix = matrix.astype(float, copy=False)
    if not np.isfinite(entries(matrix)).all():
        raise InputError(f"{name} has NaN or infinite entries.")
    return matrix


def frozen(matrix: Matrix, sparse: bool = False) -> Matrix:
    """Return a matrix that the caller owns in its canonical storage, locked against writing."""
    if not sparse:
        matrix = np.ascontiguousarray(matrix if isinstance(matrix, np.ndarray) else dense(matrix))
        matrix.setflags(write=False)
        return matrix
    matrix = sp.csc_array(matrix)
    if matrix.data.flags.writeable:
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.setflags(write=False)
    return matrix


def is_singular(matrix: Matrix) -> bool:
    """Tell whether a square matrix is singular to working precision, whatever its units."""
    if routes.is_3d_mesh(matrix) and is_symmetric(matrix) and is_definite_mesh(matrix):
        return False
    for axis in (1, 0):
        largest = dense(abs(matrix).max(axis=axis)).ravel()
        if not largest.all():
            return True
        scale = sp.diags_array(1 / largest)
        matrix = scale @ matrix if axis else matrix @ scale
    column_sums = abs(matrix).sum(axis=0)
    if (2 * abs(matrix.diagonal()) > (1 + _DOMINANCE_MARGIN) * column_sums).all():
        return False
    if routes.is_full(matrix):
        values = scipy.linalg.svdvals(dense(matrix))
        return bool(values[0] > _SINGULAR_CONDITION * values[-1])
    if (lu := sparse_lu(matrix)) is None:
        return True
    inverse = LinearOperator(matrix.shape, lu.solve, lambda x: lu.solve(x, "T"), dtype=float)
    return not onenormest(inverse, t=1) * column_sums.max() < _SINGULAR_CONDITION


class Support:
    """The `core` of a matrix: of a sparse one, the `rows` and `columns` that are not zero."""

    def __init__(self, matrix: Matrix) -> None:
        self.rows: Array | slice = slice(None)
        self.columns: Array | slice = slice(None)
        if sp.issparse(matrix):
            self.rows, self.columns = (_used(abs(matrix).sum(axis=axis)) for axis in (1, 0))
            matrix = matrix if isinstance(self.columns, slice) else matrix[:, self.columns]
            matrix = matrix if isinstance(self.rows, slice) else matrix[self.rows]
        self.core, self.transposed = matrix, matrix.T


def _used(sums: Array) -> Array | slice:
    """Return where `sums` is not zero, or everywhere if picking those out would not pay."""
    found = np.flatnonzero(sums)
    return found if 5 * len(found) < len(sums) else slice(None)
