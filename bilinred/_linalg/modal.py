"""Small dense systems in real modal coordinates."""

from dataclasses import replace

import numpy as np
import scipy.linalg
from scipy.linalg import lapack
from scipy.optimize import linear_sum_assignment

from bilinred._base import routes
from bilinred._base.matrices import TINY, Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.schur import SchurForm, is_modal, poles_of, triangularize

# A modal form may cost four digits. With worse eigenvectors, a Schur form is kept.
_WORST_CONDITION = 1e4
# A pole with a larger condition number has no spectral projector to mirror it by.
_DEFECTIVE = 1e7
# The least strength of a mode, as a share of the largest. One that only later Volterra terms
# excite or see would otherwise get an extreme scale.
_WEAKEST_MODE = 1e-12
# A pole on the imaginary axis is mirrored to this share of the fastest one's size.
_LEAST_DAMPING = 1e-14
# LAPACK's workspace per state: with less, it cannot use its blocked algorithms.
_WORK = 130


def modal_form(system: BilinearSystem, worst_condition: float = _WORST_CONDITION) -> SchurForm:
    """Return a Schur form that is block diagonal, slowest pole first, if one is well conditioned.

    The system is dense with E = I. Each mode is scaled so that the inputs excite it about as
    strongly as the outputs see it, which keeps the columns of V and W comparable.
    """
    real, imaginary, right = _real_eigenbasis(system.A)
    *_, inverse, is_singular = lapack.dgesv(right, np.eye(system.n))
    # The eigenvectors have unit length, so their inverse is as large as their condition number.
    if is_singular or not abs(inverse).max() < worst_condition:
        return triangularize(system, symmetric=False)
    states = np.arange(system.n)
    partners = states + np.sign(imaginary).astype(int)
    strengths = np.array([(inverse.dot(system.B) ** 2).sum(1), (system.C.dot(right) ** 2).sum(0)])
    strengths += strengths.take(partners, 1)
    largest = strengths.max(axis=1, keepdims=True)
    if all(largest):
        excited, seen = strengths + _WEAKEST_MODE * largest
        scale = (excited / seen) ** 0.25
        right, inverse = right * scale, inverse / scale[:, None]
    A = np.zeros(right.shape)
    A[states, partners] = imaginary
    A[states, states] = real
    N = [inverse.dot(coupling).dot(right) for coupling in system.N]
    model = assemble(A, N, inverse.dot(system.B), system.C.dot(right), None, system.D)
    return SchurForm(model, right, inverse.T)


def _real_eigenbasis(A: Array) -> tuple[Array, Array, Array]:
    """Return the real and imaginary parts of the poles, slowest first, and real eigenvectors.

    LAPACK gives a pair as the real and the imaginary part of one vector, which a stable sort keeps
    side by side.
    """
    if not np.isfinite(A).all():
        raise np.linalg.LinAlgError("The matrix has NaN or infinite entries.")
    real, imaginary, _, right, info = lapack.dgeev(A, compute_vl=False, lwork=_WORK * len(A))
    if info:
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")
    order = np.lexsort((real, np.hypot(real, imaginary)))
    return real[order], imaginary[order], right.take(order, 1)


def quickest_form(form: SchurForm, worst_condition: float = _WORST_CONDITION) -> SchurForm:
    """Return the form made stable and, if that costs few digits, block diagonal."""
    stable = replace(form, model=mirrored(form.model))
    if is_modal(stable.model) or routes.is_stiff(poles_of(stable.model)):
        return stable
    return stable.then(modal_form(stable.model, worst_condition))


def is_stable(model: BilinearSystem) -> bool:
    """Tell whether all poles of a model in Schur form lie left of the imaginary axis."""
    return bool(model.A.diagonal().max() < 0)


def mirrored(model: BilinearSystem) -> BilinearSystem:
    """Return a model in Schur form with its unstable poles reflected into the left half-plane."""
    T = model.A
    if is_stable(model):
        return model
    poles, left, right = scipy.linalg.eig(T, left=True)
    change = np.zeros(T.shape, complex)
    for i in np.flatnonzero(poles.real >= 0):
        x, y = right[:, i], left[:, i].conj()
        if abs(y @ x) < 1 / _DEFECTIVE:
            change = np.diag(T.diagonal().clip(0))
            break
        change += poles[i].real * np.outer(x, y) / (y @ x)
    # A spectral projector has the block pattern of T, so only rounding is dropped here.
    A = T - 2 * np.triu(change.real, 1) * (np.diag(T.diagonal(-1), 1) == 0)
    np.fill_diagonal(A, -np.maximum(abs(T.diagonal()), _LEAST_DAMPING * abs(poles_of(model)).max()))
    return assemble(A, model.N, model.B, model.C, None, model.D)


def match_poles(old: Array, new: Array) -> tuple[Array, Array, Array]:
    """Pair poles so that their relative moves are least; return both indices and the moves."""
    sizes = np.maximum(abs(old)[:, None], abs(new))
    moves = abs(old[:, None] - new) / (sizes + TINY)
    rows, columns = linear_sum_assignment(moves**2)
    return rows, columns, moves[rows, columns]
