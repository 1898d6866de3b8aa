"""The linear Sylvester equation of two real Schur forms.

It is the back substitution of Bartels and Stewart (1972), in the recursive form of Jonsson and
Kågström (2002). Two block diagonal forms need none, and are solved entry by entry.
"""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtrsyl

from bilinred._base.cache import per_object
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.schur import is_block_diagonal, is_modal, poles_of, schur_poles

# LAPACK's solver works entry by entry, so larger problems are split into matrix products.
_BLOCK = 48


class TriangularSylvester:
    """Solves ``T X + X S' + F = 0`` and its dual ``T' Y + Y S + F = 0``.

    T and S are the matrices A of two models in Schur form.
    """

    def __init__(self, model: BilinearSystem, other: BilinearSystem) -> None:
        self._T, self._S = model.A, other.A
        self._entrywise = None
        if is_modal(model) and is_modal(other):
            self._entrywise = _Entrywise(_rotation_of(model), _rotation_of(other))

    def solve(self, F: Array, dual: bool = False) -> Array:
        """Return X, or Y if `dual`."""
        if self._entrywise is not None:
            return self._entrywise.solve(F, dual)
        X = -F
        _substitute(self._T, self._S, X, dual)
        return X


class _Rotation:
    """A block diagonal Schur form, as the real parts of its `poles` plus the imaginary times J.

    J² = -I in each block. Row i of J has one entry, in column ``partner[i]``; `units` holds those
    of J and of J'. A diagonal form has no partners.
    """

    def __init__(self, T: Array, poles: Array) -> None:
        self.poles, self.partner, speeds = poles.real, None, poles.imag
        if np.count_nonzero(speeds):
            states = np.arange(len(T))
            self.poles, self.partner = poles, states + np.sign(speeds).astype(int)
            speeds = np.where(speeds, speeds, np.inf)
            self.units = T[states, self.partner] / speeds, T[self.partner, states] / speeds


@per_object
def _rotation_of(model: BilinearSystem) -> _Rotation:
    return _Rotation(model.A, poles_of(model))


class _Entrywise:
    """The solver for two block diagonal forms.

    Their rotations act like i, so an entry of X mixes only that of F and those of its partners,
    with weights that are read off from two complex quotients.
    """

    def __init__(self, rows: _Rotation, columns: _Rotation) -> None:
        self._rows, self._columns = rows, columns
        self._weights: dict[bool, tuple[Array, list[Array]]] = {}

    def solve(self, F: Array, dual: bool) -> Array:
        if dual not in self._weights:
            self._weights[dual] = self._weigh(dual)
        own, others = self._weights[dual]
        swapped = [] if self._columns.partner is None else [F.take(self._columns.partner, 1)]
        if self._rows.partner is not None:
            swapped += [M.take(self._rows.partner, 0) for M in (F, *swapped)]
        X = own * F
        for weight, M in zip(others, swapped, strict=True):
            M *= weight
            X += M
        return X

    def _weigh(self, dual: bool) -> tuple[Array, list[Array]]:
        """Return the weights of F, and of its swapped columns, rows and both, where they exist."""
        rows, columns, (mean, gap) = self._rows, self._columns, self._quotients
        others = [] if columns.partner is None else [gap.imag * columns.units[dual]]
        if rows.partner is not None:
            left = rows.units[dual][:, None]
            others.append(mean.imag * left)
            if columns.partner is not None:
                others.append(gap.real * (-left * columns.units[dual]))
        return np.ascontiguousarray(mean.real), others

    @cached_property
    def _quotients(self) -> tuple[Array, Array]:
        """The mean of -1 / (λ + μ) and -1 / (λ + conj μ), and half their difference."""
        sums = self._rows.poles[:, None] + self._columns.poles
        if not sums.all():
            raise NumericalError("The Sylvester equation is singular: a pole mirrors another.")
        halves = -0.5 / sums
        partner = self._columns.partner
        conjugates = halves if partner is None else halves.take(partner, 1)
        return halves + conjugates, halves - conjugates


def _substitute(T: Array, S: Array, X: Array, dual: bool) -> None:
    """Overwrite the right-hand side X with the solution (Jonsson and Kågström's recursion)."""
    rows, columns = X.shape
    by_rows = rows >= columns
    if rows * columns <= _BLOCK**2 and max(rows, columns) <= 3 * _BLOCK:
        solution, scale, info = dtrsyl(
            T, S, X, trana="T" if dual else "N", tranb="N" if dual else "T"
        )
        if not info:
            X[:] = solution if scale == 1 else solution / scale
            return
        # LAPACK has replaced a divisor that is small beside the largest entry of T or S. In a
        # stiff or badly scaled model such a divisor is right, so the parts are solved apart.
        down, across = is_block_diagonal(T), is_block_diagonal(S)
        if down and across:
            X[:] = _Entrywise(*(_Rotation(M, schur_poles(M)) for M in (T, S))).solve(-X, dual)
            return
        if down or across:
            by_rows = not down
    if by_rows:
        _split(T, S, X, dual)
    else:
        _split(S, T, X.T, dual)


def _split(T: Array, S: Array, X: Array, dual: bool) -> None:
    """Solve for the two halves of the rows in turn."""
    cut = len(T) // 2 + (T[len(T) // 2, len(T) // 2 - 1] != 0)
    top, bottom = slice(cut), slice(cut, len(T))
    first, second = (top, bottom) if dual else (bottom, top)
    _substitute(T[first, first], S, X[first], dual)
    X[second] -= (T[top, bottom].T if dual else T[top, bottom]) @ X[first]
    _substitute(T[second, second], S, X[second], dual)
