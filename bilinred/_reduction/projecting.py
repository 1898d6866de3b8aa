"""Reductions with bases, or whole models, that were found elsewhere."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from bilinred._analysis.stability import offending_pole, pole_text
from bilinred._base.errors import InputError
from bilinred._base.matrices import TINY, Array, dense, real_matrix
from bilinred._base.system import BilinearSystem, require_system, standing_for
from bilinred._conversions.algebraic import bases_forth, without_algebraic_states
from bilinred._linalg import projection
from bilinred._linalg.pencil import apply_mass
from bilinred._reduction.result import Reduction, Status

# Up to this condition number of W'EV, the user's coordinates cost the model at most four digits.
_WELL_CONDITIONED = 1e4
# From this one on, the model would have no digit left.
_SINGULAR = 1e14


def project(system: BilinearSystem, V: Any, W: Any = None) -> Reduction:
    """Reduce by Petrov-Galerkin projection with your own bases, such as those of POD.

    The model is ``(W'EV)^-1 (W'AV, W'N_k V, W'B)`` with ``CV`` and ``D``. It depends only on the
    spans of the bases. Algebraic states are eliminated first, and `system` need not be stable.

    Parameters
    ----------
    system : BilinearSystem
    V : (n, r) array
        Real, independent columns that span the states to keep. They need not be orthonormal.
    W : (n, r) array, optional
        The test basis. By default it is `V`, which is Galerkin projection.

    Returns
    -------
    Reduction
        Its `method` is "projection", and its status says whether the model is stable. Its `V` is
        yours, unless the columns are so nearly dependent that they had to be orthonormalised, or
        the system has algebraic states.

    Raises
    ------
    InputError
        If a basis has the wrong shape or dependent columns, or W'EV is singular.

    References
    ----------
    .. [1] A. C. Antoulas, "Approximation of Large-Scale Dynamical Systems", SIAM, 2005.

    Examples
    --------
    >>> import bilinred as br
    >>> system = br.models.heat(grid=6)
    >>> states = br.simulate_states(system, ["sin(3t)"] * 4, np.linspace(0, 2, 41))
    >>> project(system, np.linalg.svd(states.T)[0][:, :4])
    <Reduction by Projection, r = 4: Reduced to a stable model of order 4.>
    """
    began, system = time.perf_counter(), require_system("system", system)
    V = _basis("V", V, system.n)
    W = V if W is None else _basis("W", W, system.n)
    if V.shape != W.shape:
        raise InputError(f"W must have the shape of V, {V.shape}, but has shape {W.shape}.")
    regular = without_algebraic_states(system)
    found = _projection(regular.system, *bases_forth(system, V, W))
    V, W = regular.bases_back(found.model, found.right, found.left)
    result = as_result(standing_for(system, found.model), "projection")
    return replace(result, seconds=time.perf_counter() - began, V=V, W=W)


def as_result(reduced: BilinearSystem, method: str) -> Reduction:
    """Return a model that was made elsewhere, with a status that says whether it is stable."""
    status, message = Status.CONVERGED, f"Reduced to a stable model of order {reduced.n}."
    if (pole := offending_pole(reduced)) is not None:
        status = Status.UNSTABLE
        message = f"The reduced model is not stable: it has a pole at {pole_text(pole)}."
    return Reduction(reduced, status, message, method, reduced.n, None, 1.0, 0.0)


def _basis(name: str, given: Any, n: int) -> Array:
    if isinstance(given, np.ndarray) and given.dtype.kind == "c" and given.imag.any():
        raise InputError(f"{name} must be real. Give its real and imaginary parts as columns.")
    basis = np.array(dense(real_matrix(name, given)))
    basis = basis[:, None] if basis.ndim == 1 else basis
    if basis.ndim != 2 or len(basis) != n or not basis.size:
        hint = " Transpose it." if basis.shape[1:] == (n,) else ""
        raise InputError(
            f"{name} must have shape ({n}, r), with a row per state, but has shape "
            f"{basis.shape}.{hint}"
        )
    return basis


def _projection(system: BilinearSystem, V: Array, W: Array) -> projection.Projection:
    if _condition(W, apply_mass(system, V)) > _WELL_CONDITIONED:
        V, W = _orthonormalised("V", V), _orthonormalised("W", W)
        if _condition(W, apply_mass(system, V)) > _SINGULAR:
            raise InputError(
                "W'EV is singular, so these bases define no projection: a combination of the "
                "columns of E V is orthogonal to all of W. Choose another W, such as E V."
            )
    return projection.project(system, V, W, W.T @ apply_mass(system, V))


def _condition(W: Array, EV: Array) -> float:
    """Return Bauer's condition number of W'EV, which no unit of a state or a column changes."""
    try:
        growth = abs(np.linalg.inv(W.T @ EV)) @ (abs(W).T @ abs(EV))
        return float(abs(np.linalg.eigvals(growth)).max())
    except np.linalg.LinAlgError:
        return np.inf


def _orthonormalised(name: str, basis: Array) -> Array:
    """Return X R⁻¹ for X = QR. Unlike Q itself, it keeps the digits of states in small units."""
    rank = projection.graded_basis(basis / (abs(basis).max(axis=1, keepdims=True) + TINY))[1]
    if rank < basis.shape[1]:
        raise InputError(
            f"Only {rank} of the {basis.shape[1]} columns of {name} are independent. Leave the "
            "others out, or take the leading left singular vectors."
        )
    R = np.linalg.qr(basis, mode="r")
    return scipy.linalg.solve_triangular(R, basis.T, trans="T").T
