"""Linear solves with sE - A and with E."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bilinred._base.cache import per_model
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, Matrix, dense, is_full, is_symmetric, sparse_lu
from bilinred._base.solids import conjugate_gradients, is_solid
from bilinred._base.system import BilinearSystem, assemble
from bilinred._base.threads import free_on_helper_thread, on_helper_thread, two_core_map
from bilinred._linalg.multigrid import Cycle, Multigrid
from bilinred._linalg.separable import Resolvent, separable_form

# From this many states on, a solve outlasts the hand-over to a second thread.
TWO_CORE_STATES = 2000
ROUNDING_TOLERANCE = 1e-13


class Factorization(Protocol):
    """The LU factors of one matrix."""

    def solve(self, rhs: Array, transpose: bool = False) -> Array:
        """Solve with the matrix, or with its plain transpose."""


def factorize(system: BilinearSystem, s: complex) -> Factorization:
    """Factor sE - A."""
    return factorize_all(system, [s])[0]


def factorize_all(
    system: BilinearSystem, shifts: Sequence[complex], tolerance: float | None = None
) -> list[Factorization]:
    """Factor sE - A for each shift s, in real arithmetic where s is real.

    A `tolerance` says that solutions need only be right to that share of their norm. A separable
    model is then not factored. Nor is a solid ever: it is solved by iteration.
    """
    shifts = [s if s.imag else s.real for s in shifts]
    if tolerance and all(s.real >= 0 for s in shifts) and (form := separable_form(system)):
        return [Resolvent(form, s) for s in shifts]
    pencil = _pencil(system)

    def one(s: complex) -> Factorization:
        try:
            if isinstance(pencil, _SolidPencil):
                return pencil.factorize(s, tolerance or ROUNDING_TOLERANCE)
            return pencil.factorize(s)
        except _Singular:
            raise NumericalError(f"sE - A is singular: s = {s:.6g} is a pole.") from None

    return two_core_map(one, shifts, system.n >= TWO_CORE_STATES)


def has_full_pencil(system: BilinearSystem) -> bool:
    """Tell whether sE - A has too few zeros for a sparse factorization to pay."""
    return is_full(system.A) or (system.E is not None and is_full(system.E))


def apply_mass(system: BilinearSystem, X: Array, transpose: bool = False) -> Array:
    """Return E X or E' X."""
    if system.E is None:
        return X
    return (system.E.T if transpose else system.E) @ X


def solve_mass(system: BilinearSystem, X: Array, transpose: bool = False) -> Array:
    """Return E^-1 X or E'^-1 X."""
    return X if system.E is None else _mass_factors(system).solve(X, transpose)


def standard_form(system: BilinearSystem) -> BilinearSystem:
    """Return the same system with dense matrices and E = I."""
    A, B, *N = (solve_mass(system, dense(M)) for M in (system.A, system.B, *system.N))
    return assemble(A, N, B, system.C, None, system.D)


class _Singular(Exception):
    """A pivot is exactly zero."""


class _Factors:
    """Real factors solve a complex right-hand side in two parts."""

    is_complex: bool

    def solve(self, rhs: Array, transpose: bool = False) -> Array:
        if rhs.dtype.kind == "c" and not self.is_complex:
            return self._solve(rhs.real, transpose) + 1j * self._solve(rhs.imag, transpose)
        return self._solve(rhs, transpose)

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        raise NotImplementedError


class _DenseFactors(_Factors):
    def __init__(self, matrix: Array) -> None:
        self.is_complex = matrix.dtype.kind == "c"
        *self._lu, info = scipy.linalg.get_lapack_funcs("getrf", [matrix])(matrix)
        if info:
            raise _Singular

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        lu, pivots = self._lu
        # SciPy renumbers the pivots in place as it solves, which would corrupt another thread's.
        return scipy.linalg.lu_solve((lu, pivots.copy()), rhs, int(transpose), check_finite=False)


class _TridiagonalFactors(_Factors):
    def __init__(self, diagonals: list[Array]) -> None:
        self.is_complex = diagonals[1].dtype.kind == "c"
        factor, self._substitute = scipy.linalg.get_lapack_funcs(("gttrf", "gttrs"), diagonals)
        *self._lu, info = factor(*diagonals)
        if info:
            raise _Singular

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        solution, info = self._substitute(*self._lu, rhs, trans="T" if transpose else "N")
        if info:
            raise NumericalError(f"LAPACK's tridiagonal solver refused its argument {-info}.")
        return solution


class _SparseFactors(_Factors):
    def __init__(self, matrix: Matrix, ordering: str, order: Array | None = None) -> None:
        """Factor `matrix`, which is already permuted by `order` if that is given."""
        self.is_complex = matrix.dtype.kind == "c"
        self._order = order
        self._held = [
            sparse_lu(
                matrix,
                ordering,
                diag_pivot_thresh=1.0 if ordering == "COLAMD" else 0.1,
                relax=1,
                # Single columns factor a small model about a tenth faster.
                panel_size=4 if matrix.shape[0] >= TWO_CORE_STATES else 1,
            )
        ]
        if self._held[0] is None:
            raise _Singular
        if on_helper_thread():
            free_on_helper_thread(self, self._held)

    @property
    def column_order(self) -> Array:
        return np.argsort(self._held[0].perm_c)

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        trans = "T" if transpose else "N"
        if self._order is None:
            return self._held[0].solve(rhs, trans)
        permuted = self._held[0].solve(rhs[self._order], trans)
        solution = np.empty_like(permuted)
        solution[self._order] = permuted
        return solution


class _RowScaledFactors(_Factors):
    """Partial pivoting, which is reliable once the equations are of one size."""

    def __init__(self, matrix: Matrix) -> None:
        self.is_complex = matrix.dtype.kind == "c"
        largest = dense(abs(matrix).max(axis=1)).ravel()
        if not largest.all():
            raise _Singular
        self._rows = 1 / largest
        self._factors: _Factors
        if sp.issparse(matrix):
            self._factors = _SparseFactors(sp.diags_array(self._rows) @ matrix, "COLAMD")
        else:
            self._factors = _DenseFactors(self._rows[:, None] * matrix)

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        if transpose:
            return (self._rows * self._factors.solve(rhs, True).T).T
        return self._factors.solve((self._rows * rhs.T).T)


class _PivotedPencil:
    def __init__(self, A: Matrix, E: Matrix) -> None:
        self._A, self._E = A, E

    def factorize(self, s: complex) -> Factorization:
        return _RowScaledFactors(s * self._E - self._A)


class _TridiagonalPencil:
    def __init__(self, A: Matrix, E: Matrix) -> None:
        self._diagonals = [(A.diagonal(k), E.diagonal(k)) for k in (-1, 0, 1)]

    def factorize(self, s: complex) -> Factorization:
        return _TridiagonalFactors([s * e - a for a, e in self._diagonals])


class _SparsePencil:
    """Finds the fill-reducing order and the common pattern of A and E once, for all shifts."""

    def __init__(self, A: Matrix, E: Matrix) -> None:
        # Complex entries carry both matrices through one permutation.
        both = sp.csc_array(A + 1j * E)
        pattern = sp.csc_array((np.ones(both.nnz), both.indices, both.indptr), both.shape)
        dominant = sp.csc_array(pattern + sp.diags_array(pattern.sum(axis=0) + 1))
        self._order = _SparseFactors(dominant, "MMD_AT_PLUS_A").column_order
        self._both = sp.csc_array(both[self._order][:, self._order])
        self._both.sort_indices()

    def factorize(self, s: complex) -> Factorization:
        both = self._both
        values = s * both.data.imag - both.data.real
        matrix = sp.csc_array((values, both.indices, both.indptr), both.shape)
        return _SparseFactors(matrix, "NATURAL", self._order)


class _IteratedFactors(_Factors):
    """Iterates for each column, and factors after all if that fails to converge."""

    def __init__(
        self,
        iterate: Callable[[Array, bool], Array | None],
        factor: Callable[[], Factorization],
        is_complex: bool = False,
    ) -> None:
        self._iterate, self._factor, self.is_complex = iterate, factor, is_complex
        self._factors: Factorization | None = None

    def _solve(self, rhs: Array, transpose: bool) -> Array:
        if rhs.ndim == 2:
            columns = [self._solve(column, transpose) for column in rhs.T]
            return np.column_stack(columns) if columns else rhs
        if (x := self._iterate(rhs, transpose)) is not None:
            return x
        try:
            self._factors = self._factors or self._factor()
        except _Singular:
            raise NumericalError("sE - A is singular: s is a pole.") from None
        return self._factors.solve(rhs, transpose)


class _SolidPencil:
    def __init__(self, A: Matrix, E: Matrix, multigrid: Multigrid) -> None:
        self._A, self._E, self._multigrid = A, E, multigrid

    def factorize(self, s: complex, tolerance: float) -> Factorization:
        def factor() -> Factorization:
            return _SparseFactors(s * self._E - self._A, "MMD_AT_PLUS_A")

        if s.real < -abs(s.imag):  # among the poles, the matrix is indefinite
            return factor()
        cycle = Cycle(self._multigrid, s)
        return _IteratedFactors(partial(cycle.solve, tolerance=tolerance), factor, bool(s.imag))


def is_iterated(system: BilinearSystem) -> bool:
    """Tell whether solves with sE - A are only as exact as their tolerance."""
    return separable_form(system) is None and isinstance(_pencil(system), _SolidPencil)


@per_model
def _pencil(system: BilinearSystem) -> Any:
    A, E = system.A, system.E
    if has_full_pencil(system):
        return _PivotedPencil(dense(A), np.eye(system.n) if E is None else dense(E))
    E = sp.eye_array(system.n, format="csc") if E is None else E
    if system.n > 2 and all(abs(M.row - M.col).max(initial=0) <= 1 for M in (A.tocoo(), E.tocoo())):
        return _TridiagonalPencil(A, E)
    if _needs_pivoting(A):
        return _PivotedPencil(A, E)
    if A.diagonal().max() < 0 and is_solid(A) and (multigrid := Multigrid(A, E)).converges():
        return _SolidPencil(A, E, multigrid)
    return _SparsePencil(A, E)


def _needs_pivoting(matrix: Matrix) -> bool:
    """Tell whether many pivots will lie off the diagonal, as in a second-order model.

    An order chosen for diagonal pivots would then fill the factors completely.
    """
    largest = dense(abs(matrix).max(axis=0)).ravel()
    return bool(np.mean(abs(matrix.diagonal()) < 0.1 * largest) > 0.1)


@per_model
def _mass_factors(system: BilinearSystem) -> Factorization:
    E: Matrix = system.E
    if is_full(E):
        return _RowScaledFactors(dense(E))
    if _needs_pivoting(E):
        return _RowScaledFactors(E)
    factor, diagonal = partial(_SparseFactors, E.copy(), "MMD_AT_PLUS_A"), E.diagonal()
    if not (is_solid(E) and is_symmetric(E) and diagonal.min() > 0):
        return factor()
    return _IteratedFactors(
        lambda b, _: (
            conjugate_gradients(E, lambda r: r / diagonal, b, ROUNDING_TOLERANCE, 300)
            if b.any()
            else b
        ),
        factor,
    )
