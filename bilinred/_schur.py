"""Dense systems in Schur coordinates, where their matrix equations are triangular."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dgebal, dtrsyl

from bilinred._cache import per_model
from bilinred._matrices import Array, dense, is_symmetric
from bilinred._system import BilinearSystem, assemble

# LAPACK's solver works entry by entry, so larger problems are split into matrix products.
_BLOCK = 48


@dataclass(frozen=True)
class SchurForm:
    """``model = (left' A right, left' N right, left' B, C right)`` with ``left' E right = I``.

    The model's A is upper quasi-triangular, and diagonal for a symmetric definite pencil.
    """

    model: BilinearSystem
    right: Array
    left: Array


def triangularize(system: BilinearSystem, symmetric: bool | None = None) -> SchurForm:
    """Return the Schur form. `symmetric` spares the test of A and E, which rounding can fail."""
    A, E = dense(system.A), None if system.E is None else dense(system.E)
    if symmetric is None:
        symmetric = has_symmetric_pencil(system)
    T, right, left = (_diagonal_form(A, E) if symmetric else None) or _triangular_form(A, E)
    N = [left.T @ (coupling @ right) for coupling in system.N]
    model = assemble(T, N, left.T @ system.B, system.C @ right, None, system.D)
    return SchurForm(model, right, left)


@per_model
def schur_form(system: BilinearSystem) -> SchurForm:
    """Return the Schur form, computed once per model."""
    return triangularize(system)


def has_symmetric_pencil(system: BilinearSystem) -> bool:
    """Tell whether A and E are both symmetric."""
    return is_symmetric(system.A) and (system.E is None or is_symmetric(system.E))


def is_diagonal(T: Array) -> bool:
    """Tell whether all entries off the diagonal are zero."""
    return np.count_nonzero(T) == np.count_nonzero(T.diagonal())


def schur_poles(T: Array) -> Array:
    """Read the eigenvalues off a real Schur form."""
    poles = T.diagonal().astype(complex)
    pairs = np.flatnonzero(T.diagonal(-1))
    frequencies = np.sqrt(abs(T[pairs, pairs + 1])) * np.sqrt(abs(T[pairs + 1, pairs]))
    poles[pairs] += 1j * frequencies
    poles[pairs + 1] -= 1j * frequencies
    return poles


class TriangularSylvester:
    """Solves ``T X + X S' + F = 0`` and its dual ``T' Y + Y S + F = 0`` for real Schur forms."""

    def __init__(self, T: Array, S: Array) -> None:
        self._T, self._S = T, S
        self._direct = None
        partner = _partners(S)
        if partner is not None and is_diagonal(T):
            # Each row of X then needs only the inverse of a 1 x 1 or 2 x 2 block.
            sums = np.add.outer(T.diagonal(), S.diagonal())
            columns = np.arange(len(S))
            off = np.where(partner == columns, 0.0, S[columns, partner])
            determinants = sums * sums - off * off[partner]
            self._direct = (-sums / determinants, off, partner, determinants)

    def solve(self, F: Array, dual: bool = False) -> Array:
        """Return X, or Y if `dual`."""
        if self._direct is not None:
            own, off, partner, determinants = self._direct
            if not off.any():
                return F * own
            return F * own + F[:, partner] * (off[partner] if dual else off) / determinants
        X = -F
        _substitute(self._T, self._S, X, dual)
        return X


def _partners(S: Array) -> Array | None:
    """Return for each index the other one of its diagonal block, if S has nothing else."""
    pairs = np.flatnonzero(S.diagonal(-1))
    if np.count_nonzero(S) != np.count_nonzero(S.diagonal()) + 2 * len(pairs):
        return None
    partner = np.arange(len(S))
    partner[pairs], partner[pairs + 1] = pairs + 1, pairs
    return partner


def _substitute(T: Array, S: Array, X: Array, dual: bool) -> None:
    """Overwrite the right-hand side X with the solution (Jonsson and Kågström's recursion)."""
    rows, columns = X.shape
    if rows * columns <= _BLOCK**2 and max(rows, columns) <= 3 * _BLOCK:
        solution, scale, _ = dtrsyl(T, S, X, trana="T" if dual else "N", tranb="N" if dual else "T")
        X[:] = solution if scale == 1 else solution / scale
    elif rows < columns:
        _substitute(S, T, X.T, dual)
    else:
        cut = rows // 2 + (T[rows // 2, rows // 2 - 1] != 0)
        top, bottom = slice(cut), slice(cut, rows)
        first, second = (top, bottom) if dual else (bottom, top)
        _substitute(T[first, first], S, X[first], dual)
        X[second] -= (T[top, bottom].T if dual else T[top, bottom]) @ X[first]
        _substitute(T[second, second], S, X[second], dual)


def _diagonal_form(A: Array, E: Array | None) -> tuple[Array, Array, Array] | None:
    try:
        poles, vectors = scipy.linalg.eigh(A, E, driver="evd" if E is None else "gvd")
    except np.linalg.LinAlgError:  # E is not positive definite
        return None
    return np.diag(poles), vectors, vectors


def _triangular_form(A: Array, E: Array | None) -> tuple[Array, Array, Array]:
    if E is not None:
        A = np.linalg.solve(E, A)
    # Balancing takes the units of the states out of the rounding errors.
    balanced, _, _, scale, _ = dgebal(A, scale=1, permute=0)
    T, vectors = scipy.linalg.schur(balanced, check_finite=False)
    left = vectors / scale[:, None]
    return T, vectors * scale[:, None], left if E is None else np.linalg.solve(E.T, left)
