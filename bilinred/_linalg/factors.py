"""The LU factors of one matrix, by LAPACK or SuperLU, and an iteration that stands in for them."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, Matrix, dense, sparse_lu
from bilinred._base.threads import free_on_this_thread

_SINGULAR = "sE - A is singular: s is a pole."


class Factorization:
    """Solves with one matrix, which `is_complex` or not."""

    is_complex: bool

    def solve(self, rhs: Array, transpose: bool = False) -> Array:
        """Solve with the matrix, or with its plain transpose."""
        if rhs.dtype.kind == "c" and not self.is_complex:
            return self._solve(rhs.real, transpose) + 1j * self._solve(rhs.imag, transpose)
        return self._solve(rhs, transpose)

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        raise NotImplementedError


class DenseLU(Factorization):
    def __init__(self, matrix: Array) -> None:
        self.is_complex = matrix.dtype.kind == "c"
        *self._lu, info = scipy.linalg.get_lapack_funcs("getrf", [matrix])(matrix)
        if info:
            raise NumericalError(_SINGULAR)

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        lu, pivots = self._lu
        # SciPy renumbers the pivots in place as it solves, which would corrupt another thread's.
        return scipy.linalg.lu_solve((lu, pivots.copy()), rhs, int(transpose), check_finite=False)


class TridiagonalLU(Factorization):
    def __init__(self, diagonals: list[Array]) -> None:
        self.is_complex = diagonals[1].dtype.kind == "c"
        factor, self._substitute = scipy.linalg.get_lapack_funcs(("gttrf", "gttrs"), diagonals)
        *self._lu, info = factor(*diagonals)
        if info:
            raise NumericalError(_SINGULAR)

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        solution, info = self._substitute(*self._lu, rhs, trans="T" if transpose else "N")
        if info:
            raise NumericalError(f"LAPACK's tridiagonal solver refused its argument {-info}.")
        return solution


class SparseLU(Factorization):
    """SuperLU's factors of `matrix`, which is already permuted by `order` if that is given."""

    def __init__(
        self, matrix: Matrix, ordering: str = "MMD_AT_PLUS_A", order: Array | None = None
    ) -> None:
        self.is_complex, self._order = matrix.dtype.kind == "c", order
        # A symmetric ordering lasts only if the diagonal is preferred as the pivot.
        threshold = 1.0 if ordering == "COLAMD" else 0.1
        self._factor = partial(
            sparse_lu, matrix, ordering, diag_pivot_thresh=threshold, relax=1, panel_size=2
        )
        self._held: list[Any] = []
        if self.superlu is None:
            raise NumericalError(_SINGULAR)

    @property
    def superlu(self) -> Any:
        """The factors, made again if the thread that made them has ended and freed them."""
        if not self._held:
            self._held = [self._factor()]
            free_on_this_thread(self, self._held)
        return self._held[0]

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        trans = "T" if transpose else "N"
        if self._order is None:
            return self.superlu.solve(rhs, trans)
        permuted = self.superlu.solve(rhs[self._order], trans)
        solution = np.empty_like(permuted)
        solution[self._order] = permuted
        return solution


class PivotedLU(Factorization):
    """Partial pivoting, dense or sparse, which is reliable once the rows are of one size."""

    def __init__(self, matrix: Matrix) -> None:
        self.is_complex = matrix.dtype.kind == "c"
        largest = dense(abs(matrix).max(axis=1)).ravel()
        if not largest.all():
            raise NumericalError(_SINGULAR)
        self._rows = 1 / largest
        self._factors: Factorization
        if sp.issparse(matrix):
            self._factors = SparseLU(sp.diags_array(self._rows) @ matrix, "COLAMD")
        else:
            self._factors = DenseLU(self._rows[:, None] * matrix)

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        if transpose:
            return (self._rows * self._factors.solve(rhs, True).T).T
        return self._factors.solve((self._rows * rhs.T).T)


class Iterative(Factorization):
    """Calls `iterate` for each column, and `factor` after all if that fails to converge."""

    def __init__(
        self,
        iterate: Callable[[Array, bool], Array | None],
        factor: Callable[[], Factorization],
        is_complex: bool = False,
    ) -> None:
        self._iterate, self._factor, self.is_complex = iterate, cache(factor), is_complex

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        if rhs.ndim == 2:
            columns = [self._solve(column, transpose) for column in rhs.T]
            return np.column_stack(columns) if columns else rhs
        if not rhs.any():
            return rhs
        if (x := self._iterate(rhs, transpose)) is not None:
            return x
        return self._factor().solve(rhs, transpose)
