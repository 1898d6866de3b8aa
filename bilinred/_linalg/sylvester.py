"""The bilinear Sylvester equation, solved without its Kronecker matrix."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import scipy.linalg

from bilinred._base.matrices import Array
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem
from bilinred._base.threads import two_core_map
from bilinred._linalg.coupling import Coupling
from bilinred._linalg.pencil import (
    ROUNDING_TOLERANCE,
    TWO_CORE_STATES,
    Factorization,
    apply_mass,
    factorize_all,
    has_full_pencil,
)
from bilinred._linalg.schur import is_modal, schur_form
from bilinred._linalg.separable import Separable, separable_form
from bilinred._linalg.series import TOLERANCE, series_limit, spectral_radius
from bilinred._linalg.triangular import DiagonalSylvester, TriangularSylvester


class Sylvester:
    """``A X + E X S' + sum_k N_k X U_k' + F = 0`` for real (r, r) matrices S and U_k.

    The dual is ``A' Y + E' Y S + sum_k N_k' Y U_k + F = 0``. One factorization per real
    eigenvalue or conjugate pair of S serves both, and all terms. `triangular` promises that
    the system has E = I and that A and S are real Schur forms. A dense system is otherwise
    brought to that form, unless its own matrices are to be `factored_to` a tolerance. With
    `small_entries`, those matter beside the large ones, so a separable model is factored too.
    """

    def __init__(
        self,
        system: BilinearSystem,
        S: Array,
        U: Sequence[Array],
        triangular: bool = False,
        factored_to: float | None = None,
        small_entries: bool = False,
    ) -> None:
        self._shape = (system.n, len(S))
        self.shortfall = 0.0  # of the last whole solution; see `series_limit`
        self._coupling = Coupling(system, U, thin=triangular)
        self._linear: TriangularSylvester | _DenseSolver | _SeparableSolver | _FactoredSolver
        if triangular:
            self._linear = TriangularSylvester(system.A, S)
        elif small_entries and not has_full_pencil(system):
            self._linear = _FactoredSolver(system, S, None)
        elif (form := separable_form(system)) and is_modal(S) and S.diagonal().max() <= 0:
            self._linear = _SeparableSolver(form, S)
        elif factored_to or not has_full_pencil(system):
            self._linear = _FactoredSolver(system, S, factored_to or ROUNDING_TOLERANCE)
        else:
            self._linear = _DenseSolver(system, S)

    def step(self, X: Array, dual: bool = False) -> Array:
        """Return the term that follows X in the series."""
        report("Solving matrix equations")
        if not self._coupling:
            return np.zeros_like(X)
        return self._linear.solve(self._coupling(X, dual), dual)

    def series(self, F: Array, dual: bool = False) -> Iterator[Array]:
        """Yield the terms X_1, X_2, ... without end."""
        X = self._linear.solve(F, dual)
        while True:
            yield X
            X = self.step(X, dual)

    def terms(self, F: Array, count: int, dual: bool = False) -> list[Array]:
        """Return the first `count` terms."""
        return list(islice(self.series(F, dual), count))

    def solve(
        self, F: Array, terms: int | None = None, dual: bool = False, tolerance: float = TOLERANCE
    ) -> Array:
        """Return the sum of the first terms, or for None the solution itself."""
        series = self.series(F, dual)
        first = next(series)
        if not self._coupling:
            return first
        if terms is None:
            X, self.shortfall = series_limit(lambda X: self.step(X, dual), first, tolerance)
            return X
        return sum(islice(series, terms - 1), first)

    def spectral_radius(self, dual: bool = False) -> float:
        """Return the spectral radius of `step`: the series converges if it is below 1."""
        start = np.random.default_rng(0).standard_normal(self._shape)
        return spectral_radius(lambda X: self.step(X, dual), start).value


class _DenseSolver:
    """Bartels and Stewart's method, on the model's cached Schur form."""

    def __init__(self, system: BilinearSystem, S: Array) -> None:
        self._form = schur_form(system)
        T, self._Z = scipy.linalg.schur(S)
        self._triangular = TriangularSylvester(self._form.model.A, T)

    def solve(self, F: Array, dual: bool) -> Array:
        form, Z = self._form, self._Z
        inward, outward = (form.right, form.left) if dual else (form.left, form.right)
        return outward @ self._triangular.solve(inward.T @ F @ Z, dual) @ Z.T


class _SeparableSolver:
    """All columns at once, for a block diagonal S."""

    def __init__(self, form: Separable, S: Array) -> None:
        self._form, self._blocks = form, [DiagonalSylvester(S, poles) for poles in form.poles]

    def solve(self, F: Array, dual: bool) -> Array:
        return self._form.solve(F, dual, lambda i, modes: self._blocks[i].solve(modes, dual))


class _FactoredSolver:
    """Substitution over the Schur form of S, which unlike its eigenvectors always exists."""

    def __init__(self, system: BilinearSystem, S: Array, tolerance: float | None) -> None:
        self._system = system
        T, self._Z = scipy.linalg.schur(S)
        starts = [i for i in range(len(T)) if i == 0 or T[i, i - 1] == 0]
        self._blocks = [slice(*ends) for ends in zip(starts, [*starts[1:], len(T)], strict=True)]
        # A block [[a, b], [c, a]] has the eigenvalues a ± i b w, with w = sqrt(-c / b).
        self._stretch, shifts = [], []
        for block in self._blocks:
            pair = T[block, block].copy()
            stretch = np.sqrt(-pair[1, 0] / pair[0, 1]) if len(pair) == 2 else 0.0
            self._stretch.append(stretch)
            shifts.append(-complex(pair[0, 0], pair[0, -1] * stretch))
            T[block, block] = 0
        self._above = T if T.any() else None
        self._factors = factorize_all(system, shifts, tolerance)

    def solve(self, F: Array, dual: bool) -> Array:
        rows = self._Z.T @ F.T  # the columns of F, each contiguous

        def substitute(job: tuple[slice, float, Factorization]) -> None:
            block, stretch, factors = job
            if self._above is not None:
                known = (self._above[:, block].T if dual else self._above[block]) @ rows
                rows[block] += apply_mass(self._system, known.T, dual).T
            i = block.start
            if not stretch:
                rows[i] = factors.solve(rows[i], dual)
            else:
                weight = stretch if dual else -1 / stretch
                pair = factors.solve(rows[i] + (1j * weight) * rows[i + 1], dual)
                rows[i], rows[i + 1] = pair.real, pair.imag / weight

        work = list(zip(self._blocks, self._stretch, self._factors, strict=True))
        independent = self._above is None and self._system.n >= TWO_CORE_STATES
        two_core_map(substitute, work if dual else work[::-1], independent)
        return rows.T @ self._Z.T
