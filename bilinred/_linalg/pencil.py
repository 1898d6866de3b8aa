"""Linear solves with sE - A and with E, by the solver that `routes` chooses."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp

from bilinred._base import routes
from bilinred._base.cache import per_model
from bilinred._base.conjugate_gradients import conjugate_gradients
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, Matrix, dense, is_symmetric
from bilinred._base.routes import ShiftedSolver
from bilinred._base.system import BilinearSystem, assemble
from bilinred._base.threads import two_core_map
from bilinred._linalg.factors import Factorization, Iterative, PivotedLU, SparseLU, TridiagonalLU
from bilinred._linalg.multigrid import Cycle, Multigrid
from bilinred._linalg.separable import Resolvent, separable_form

# The least relative residual that an iteration reliably reaches.
ROUNDING_TOLERANCE = 1e-13
# A mass matrix is well conditioned, and needs far fewer steps of conjugate gradients.
_MOST_MASS_STEPS = 300
# Takes a shift and a tolerance.
_Factor = Callable[[complex, float], Factorization]


def factorize(system: BilinearSystem, s: complex) -> Factorization:
    """Factor sE - A."""
    return factorize_all(system, [s])[0]


def factorize_all(
    system: BilinearSystem, shifts: Sequence[complex], tolerance: float | None = None
) -> list[Factorization]:
    """Prepare the solves with sE - A for each shift s, in real arithmetic where s is real.

    A `tolerance` says that solutions need only be right to that share of their norm, so that a
    rectangular grid can be diagonalised and a 3-D mesh iterated on less. With None, their small
    entries matter too.
    """
    shifts = [s if s.imag else s.real for s in shifts]
    if tolerance and all(s.real >= 0 for s in shifts) and (form := separable_form(system)):
        return [Resolvent(form, s) for s in shifts]
    _, factor = _solver(system)

    def one(s: complex) -> Factorization:
        try:
            return factor(s, tolerance or ROUNDING_TOLERANCE)
        except NumericalError:
            raise NumericalError(f"sE - A is singular: s = {s:.6g} is a pole.") from None

    return two_core_map(one, shifts, routes.uses_two_cores(system.n))


def is_iterated(system: BilinearSystem) -> bool:
    """Tell whether solves with sE - A are only as exact as their tolerance."""
    return separable_form(system) is None and _solver(system)[0] is ShiftedSolver.MULTIGRID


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


@per_model
def _solver(system: BilinearSystem) -> tuple[ShiftedSolver, _Factor]:
    """Return the chosen solver, with the work that all shifts share already done."""
    choice, A = routes.shifted_solver(system.A, system.E), system.A
    E = sp.eye_array(system.n, format="csc") if system.E is None else system.E
    if choice is ShiftedSolver.MULTIGRID and not find_spec("pyamg"):
        routes.log("Shifted solves", system.n, "no multigrid, as PyAMG is not installed")
        choice = ShiftedSolver.SPARSE
    if choice is ShiftedSolver.MULTIGRID and not (multigrid := Multigrid(A, E)).converges():
        choice = ShiftedSolver.SPARSE
    routes.log("Shifted solves", system.n, choice)
    match choice:
        case ShiftedSolver.TRIDIAGONAL:
            diagonals = [(A.diagonal(k), E.diagonal(k)) for k in (-1, 0, 1)]
            return choice, lambda s, _: TridiagonalLU([s * e - a for a, e in diagonals])
        case ShiftedSolver.SPARSE:
            return choice, _in_one_order(A, E)
        case ShiftedSolver.MULTIGRID:
            return choice, partial(_by_multigrid, A, E, multigrid)
        case ShiftedSolver.DENSE:
            A, E = dense(A), dense(E)
    return choice, lambda s, _: PivotedLU(s * E - A)


def _in_one_order(A: Matrix, E: Matrix) -> _Factor:
    """Find the minimum degree order and the common pattern of A and E once, for all shifts."""
    # Complex entries carry both matrices through one permutation.
    both = sp.csc_array(A + 1j * E)
    pattern = sp.csc_array((np.ones(both.nnz), both.indices, both.indptr), both.shape)
    order = np.argsort(SparseLU(pattern + sp.diags_array(pattern.sum(axis=0) + 1)).superlu.perm_c)
    both = sp.csc_array(both[order][:, order])
    both.sort_indices()

    def factor(s: complex, _: float) -> Factorization:
        values = s * both.data.imag - both.data.real
        return SparseLU(
            sp.csc_array((values, both.indices, both.indptr), both.shape), "NATURAL", order
        )

    return factor


def _by_multigrid(
    A: Matrix, E: Matrix, multigrid: Multigrid, s: complex, tolerance: float
) -> Factorization:
    if s.real < -abs(s.imag):  # among the poles, the matrix is indefinite
        return SparseLU(s * E - A)
    iterate = partial(Cycle(multigrid, s).solve, tolerance=tolerance)
    return Iterative(iterate, lambda: SparseLU(s * E - A), bool(s.imag))


@per_model
def _mass_factors(system: BilinearSystem) -> Factorization:
    E: Matrix = system.E
    if routes.is_full(E):
        return PivotedLU(dense(E))
    if routes.needs_pivoting(E):
        return PivotedLU(E)
    factor, diagonal = partial(SparseLU, E.copy()), E.diagonal()
    if not (routes.is_3d_mesh(E) and is_symmetric(E) and diagonal.min() > 0):
        return factor()
    routes.log("Solves with E", system.n, "conjugate gradients")
    solve = partial(conjugate_gradients, E, lambda r: r / diagonal)
    return Iterative(lambda b, _: solve(b, ROUNDING_TOLERANCE, _MOST_MASS_STEPS), factor)
