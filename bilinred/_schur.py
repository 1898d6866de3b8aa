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
    if E is None and _is_modal(A):
        identity = np.eye(system.n)
        return SchurForm(
            assemble(A, system.N, system.B, system.C, None, system.D), identity, identity
        )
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
        self._weights: list[Array] = []
        columns = _Rotation.of(S)
        rows = columns and _Rotation.of(T)
        if rows and columns:
            # Both are block diagonal: a diagonal plus a rotation, which acts like i. The inverse
            # is then a combination of four terms, read off from two complex quotients.
            self._rows, self._columns = rows, columns
            sums = np.add.outer(T.diagonal(), S.diagonal())
            if rows.speeds.any() or columns.speeds.any():
                p, q = (
                    -0.5 / (sums + 1j * np.add.outer(rows.speeds, sign * columns.speeds))
                    for sign in (1, -1)
                )
                self._weights = [(p + q).real, (p - q).imag, (p + q).imag, (q - p).real]
            else:
                self._weights = [-1 / sums]

    def solve(self, F: Array, dual: bool = False) -> Array:
        """Return X, or Y if `dual`."""
        if not self._weights:
            X = -F
            _substitute(self._T, self._S, X, dual)
            return X
        if len(self._weights) == 1:
            return F * self._weights[0]
        rows, columns, (plain, right, left, both) = self._rows, self._columns, self._weights
        turned = F[:, columns.partner] * columns.units[dual]
        X = plain * F + right * turned
        if rows.speeds.any():
            X += (left * F + both * turned)[rows.partner] * rows.units[dual][:, None]
        return X


@dataclass(frozen=True)
class _Rotation:
    """What a block diagonal Schur form has off its diagonal: `speeds` times a J with J² = -I.

    Row i of J, or of J', holds only ``units[0][i]``, or ``units[1][i]``, in column `partner[i]`.
    """

    partner: Array
    speeds: Array
    units: tuple[Array, Array]

    @classmethod
    def of(cls, S: Array) -> "_Rotation | None":
        pairs, index = _block_pairs(S), np.arange(len(S))
        if pairs is None:
            return None
        partner = index.copy()
        partner[pairs], partner[pairs + 1] = pairs + 1, pairs
        off = np.where(partner == index, 0.0, S[index, partner])
        speeds = np.sqrt(abs(off)) * np.sqrt(abs(off[partner]))
        units = off / np.where(speeds > 0, speeds, 1.0)
        return cls(partner, speeds, (units, units[partner]))


def _block_pairs(S: Array) -> Array | None:
    """Return where the 2 x 2 blocks begin, or None if S has other entries off its diagonal."""
    pairs = np.flatnonzero(S.diagonal(-1))
    return pairs if np.count_nonzero(S) == np.count_nonzero(S.diagonal()) + 2 * len(pairs) else None


def _is_modal(A: Array) -> bool:
    """Tell whether A is already a block diagonal Schur form, as every iterate's is."""
    pairs = _block_pairs(A)
    return bool(
        pairs is not None
        and (np.diff(pairs) > 1).all()
        and (A[pairs, pairs] == A[pairs + 1, pairs + 1]).all()
        and (A[pairs, pairs + 1] * A[pairs + 1, pairs] < 0).all()
    )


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
