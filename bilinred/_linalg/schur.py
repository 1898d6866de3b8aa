"""Dense systems in Schur coordinates, where their matrix equations are triangular."""

import numpy as np
import scipy.linalg

from bilinred._base import routes
from bilinred._base.cache import per_object
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, dense, frozen, is_symmetric
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.projection import Projection
from bilinred._linalg.structure import diagonal_blocks

# LAPACK cannot tell a pole below this share of the fastest from zero.
UNRESOLVED_POLE = 1e-16
# T, and the right and left bases.
_Form = tuple[Array, Array, Array]
# A change of basis after which E = I and A is upper quasi-triangular. For a symmetric definite
# pencil A is then diagonal.
SchurForm = Projection


def triangularize(system: BilinearSystem, symmetric: bool | None = None) -> SchurForm:
    """Return the Schur form. `symmetric` spares the test of A and E, which rounding can fail."""
    if is_modal(system):
        identity = np.eye(system.n)
        return SchurForm(system, identity, identity)
    A, E = dense(system.A), None if system.E is None else dense(system.E)
    if symmetric is None:
        symmetric = has_symmetric_pencil(system)
    T, right, left = _blockwise_form(A, E, symmetric)
    N = [left.T @ (coupling @ right) for coupling in system.N]
    model = assemble(T, N, left.T @ system.B, system.C @ right, None, system.D)
    return SchurForm(model, right, left)


def equilibrated(A: Array) -> tuple[Array, Array]:
    """Return ``D^-1 A D``, whose rows and columns are of like size, and the diagonal of D."""
    balanced, _, _, scale, info = scipy.linalg.lapack.dgebal(A, scale=1, permute=0)
    if info:
        raise NumericalError("A matrix overflowed before it could be balanced.")
    return balanced, scale


def has_symmetric_pencil(system: BilinearSystem) -> bool:
    """Tell whether A and E are both symmetric."""
    return is_symmetric(system.A) and (system.E is None or is_symmetric(system.E))


def schur_poles(T: Array) -> Array:
    """Read the eigenvalues off a real Schur form."""
    poles = T.diagonal().astype(complex)
    frequencies = np.sqrt(abs(T.diagonal(1))) * np.sqrt(abs(T.diagonal(-1)))
    poles.imag[:-1] = frequencies
    poles.imag[1:] -= frequencies
    return poles


@per_object
def poles_of(model: BilinearSystem) -> Array:
    """Return the poles of a model in Schur form."""
    return frozen(schur_poles(model.A))


def is_block_diagonal(T: Array) -> bool:
    """Tell whether a real Schur form has entries only on its diagonal and in its 2 x 2 blocks."""
    in_blocks = np.count_nonzero(T.diagonal()) + 2 * np.count_nonzero(T.diagonal(-1))
    return np.count_nonzero(T != 0) == in_blocks  # NumPy counts booleans faster than floats


@per_object
def is_modal(system: BilinearSystem) -> bool:
    """Tell whether E = I and A is a dense, block diagonal Schur form, as every iterate's is."""
    A = system.A
    if system.E is not None or not isinstance(A, np.ndarray) or not is_block_diagonal(A):
        return False
    return all(
        A[i, i] == A[i + 1, i + 1] and A[i, i + 1] * A[i + 1, i] < 0 and not (i and A[i, i - 1])
        for i in A.diagonal(-1).nonzero()[0].tolist()
    )


def _blockwise_form(A: Array, E: Array | None, symmetric: bool) -> _Form:
    """Treat each irreducible block alone, so that none gets another's rounding errors."""
    blocks = diagonal_blocks(A, E)
    if len(blocks) == 1:
        return _block_form(A, E, symmetric)
    forms = []
    for states in blocks:
        block = np.ix_(states, states)
        a, e = A[block], None if E is None else E[block]
        forms.append(_block_form(a, e, symmetric or (is_symmetric(a) and e is None)))
    diagonal, right, left = (scipy.linalg.block_diag(*parts) for parts in zip(*forms, strict=True))
    back = np.argsort(np.concatenate(blocks))
    right, left = right[back], left[back]
    labels = np.repeat(np.arange(len(blocks)), [len(states) for states in blocks])
    above = labels[:, None] < labels
    if E is not None:
        mass = np.where(above, left.T @ E @ right, 0)
        left = scipy.linalg.solve_triangular(mass, left.T, unit_diagonal=True).T
    return np.where(above, left.T @ A @ right, diagonal), right, left


def _block_form(A: Array, E: Array | None, symmetric: bool) -> _Form:
    if len(A) == 1:
        mass = np.ones((1, 1)) if E is None else E
        return A / mass, np.ones((1, 1)), 1 / mass
    try:
        form = (_diagonal_form(A, E) if symmetric else None) or _triangular_form(A, E)
        poles = schur_poles(form[0])
        fastest = abs(poles).max()
        slowest = max(abs(poles).min(), UNRESOLVED_POLE * fastest)
        shift = np.sqrt(slowest * fastest)
        if fastest > routes.STIFF * slowest and poles.real.max() < shift / 2:
            return _inverted_form(A, np.eye(len(A)) if E is None else E, shift, symmetric)
    except np.linalg.LinAlgError as error:
        raise NumericalError(f"LAPACK found no Schur form: {error}") from error
    return form


def _inverted_form(A: Array, E: Array, shift: float, symmetric: bool) -> _Form:
    """Take the Schur form of (A - sE)^-1 E, for an s between the slow and the fast poles.

    Both then lose only half the digits that the slow ones lose in the form of E^-1 A.
    """
    if symmetric and (form := _diagonal_form(E, shift * E - A)) and form[0].diagonal().min() > 0:
        values = form[0].diagonal()
        vectors = form[1] / np.sqrt(values)
        return np.diag(shift - 1 / values), vectors, vectors
    S, right, left = _triangular_form(E, A - shift * E)
    inverse = np.linalg.inv(S)
    [pairs] = S.diagonal(-1).nonzero()
    inverse[pairs + 1, pairs + 1] = inverse[pairs, pairs]
    return shift * np.eye(len(A)) + inverse, right, left @ inverse.T


def _diagonal_form(A: Array, E: Array | None) -> _Form | None:
    if E is not None and scipy.linalg.lapack.dpotrf(E, lower=1)[1]:  # it is not positive definite
        return None
    poles, vectors = scipy.linalg.eigh(A, E, driver="evd" if E is None else "gvd")
    return np.diag(poles), vectors, vectors


def _triangular_form(A: Array, E: Array | None) -> _Form:
    if E is not None:
        rows = 1 / abs(E).max(axis=1, keepdims=True)  # pivoting needs equations of one size
        A = np.linalg.solve(rows * E, rows * A)
    # Balancing takes the units of the states out of the rounding errors.
    balanced, scale = equilibrated(A)
    T, vectors = scipy.linalg.schur(balanced, check_finite=False)
    left = vectors / scale[:, None]
    if E is not None:
        left = rows * np.linalg.solve((rows * E).T, left)
    return T, vectors * scale[:, None], left
