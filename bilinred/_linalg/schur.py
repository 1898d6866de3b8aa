"""Dense systems in Schur coordinates, where their matrix equations are triangular."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dgebal

from bilinred._base.cache import per_model
from bilinred._base.matrices import Array, dense, is_symmetric
from bilinred._base.system import BilinearSystem, assemble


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
    if E is None and is_modal(A):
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
    frequencies = np.sqrt(abs(T.diagonal(1))) * np.sqrt(abs(T.diagonal(-1)))
    poles.imag[:-1] = frequencies
    poles.imag[1:] -= frequencies
    return poles


def block_pairs(S: Array) -> Array | None:
    """Return where the 2 x 2 blocks begin, or None if S has other entries off its diagonal."""
    [pairs] = S.diagonal(-1).nonzero()
    # NumPy counts booleans several times faster than floats.
    outside = np.count_nonzero(S != 0) - np.count_nonzero(S.diagonal()) - 2 * len(pairs)
    return None if outside else pairs


def is_modal(A: Array) -> bool:
    """Tell whether A is already a block diagonal Schur form, as every iterate's is."""
    pairs = block_pairs(A)
    return pairs is not None and all(
        A[i, i] == A[i + 1, i + 1] and A[i, i + 1] * A[i + 1, i] < 0 and not (i and A[i, i - 1])
        for i in pairs.tolist()
    )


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
