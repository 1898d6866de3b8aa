"""The series ``X_1 + X_2 + ...`` with ``X_j = step(X_{j-1})`` behind every bilinear equation."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres

from bilinred._errors import NumericalError
from bilinred._matrices import Array

LinearMap = Callable[[Array], Array]

_TOLERANCE = 1e-13
# Rounding can hold the residual above the tolerance; above this it is a failure.
_ACCEPTABLE = 1e-8
_KRYLOV_BYTES = 500e6
_DIRECT_SIZE = 36


def series_limit(step: LinearMap, first: Array, guess: Array | None = None) -> Array:
    """Solve ``X = first + step(X)`` by GMRES, which does not need the series to converge."""
    scale = np.linalg.norm(first)
    if scale == 0:
        return first
    identity_minus_step = _operator(lambda X: X - step(X), first.shape)
    rhs = first.ravel() / scale
    solution = None if guess is None else guess.ravel() / scale
    restart = int(np.clip(_KRYLOV_BYTES / first.nbytes, 20, 300))
    residual = np.inf
    for _ in range(12):
        solution, unfinished = gmres(
            identity_minus_step, rhs, solution, rtol=_TOLERANCE, restart=restart, maxiter=1
        )
        if not unfinished:
            return scale * solution.reshape(first.shape)
        previous = residual
        residual = np.linalg.norm(rhs - identity_minus_step @ solution)
        if residual <= 100 * _TOLERANCE * np.linalg.norm(solution) or not residual < 0.9 * previous:
            break
    if solution is None or not residual <= _ACCEPTABLE:
        raise NumericalError(
            "The bilinear matrix equation is singular or too close to it "
            f"(relative residual {residual:.1e}). Try a smaller scaling γ."
        )
    return scale * solution.reshape(first.shape)


def spectral_radius(step: LinearMap, start: Array, tolerance: float = 1e-10) -> float:
    """Return the spectral radius of `step` on the Krylov space of `start`."""
    growth = 0.0
    for _ in range(4):
        if not start.any():
            return 0.0
        start = step(start / np.linalg.norm(start))
        growth = float(np.linalg.norm(start))
    if growth == 0:
        return 0.0
    # ARPACK's stopping rule is relative only for eigenvalues near 1.
    operator = _operator(lambda X: step(X) / growth, start.shape)
    if start.size <= _DIRECT_SIZE:
        return growth * float(abs(np.linalg.eigvals(operator @ np.eye(start.size))).max())
    for vectors in (12, 36):
        try:
            values = eigs(
                operator, 1, v0=start.ravel(), ncv=vectors, tol=tolerance, maxiter=40,
                return_eigenvectors=False,
            )  # fmt: skip
        except ArpackError:
            continue
        return growth * float(abs(values[0]))
    return _mean_growth(step, start)


def _mean_growth(step: LinearMap, X: Array) -> float:
    """Gelfand's formula, for nilpotent maps and those with many eigenvalues of one modulus."""
    logarithms = []
    for _ in range(480):
        X = step(X / np.linalg.norm(X))
        if not X.any():
            return 0.0
        logarithms.append(np.log(np.linalg.norm(X)))
    return float(np.exp(np.mean(logarithms[240:])))


def _operator(function: LinearMap, shape: tuple[int, ...]) -> LinearOperator:
    size = int(np.prod(shape))
    return LinearOperator((size, size), lambda x: function(x.reshape(shape)).ravel(), dtype=float)
