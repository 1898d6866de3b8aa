"""Petrov-Galerkin projection."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from bilinred._base.errors import NumericalError
from bilinred._base.matrices import TINY, Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.pencil import apply_mass

# A direction below this share of the largest is rounding error.
_DEPENDENT = 1e-14
# A state with less than this share of the largest weight is scaled as if it had that.
_LEAST_WEIGHT = 1e-8


@dataclass(frozen=True)
class Projection:
    """``model = (left' A right, left' N right, left' B, C right)`` with ``left' E right = I``."""

    model: BilinearSystem
    right: Array
    left: Array

    def then(self, inner: "Projection") -> "Projection":
        """Return a projection of `model` as one of the system that `model` comes from."""
        return Projection(inner.model, self.right.dot(inner.right), self.left.dot(inner.left))


def matched_units(x: Array, y: Array) -> Array:
    """Return the units in which each state is as strongly reached, by x, as it is seen, by y.

    In badly matched units, the small states would be lost to rounding.
    """
    weights = x * y
    floor = _LEAST_WEIGHT * math.sqrt(weights.max())
    if not floor:
        return np.ones(len(x))
    # That is sqrt(x / y). Below the floor, the larger of x and y is brought to it.
    roots = np.maximum(np.sqrt(weights), floor)
    larger = np.maximum(x, y)
    ratios = np.where(larger > TINY * floor, larger / roots, 1.0)
    return np.where(x > y, ratios, 1 / ratios)


def orthonormal(X: Array) -> Array:
    """Return an orthonormal basis for the columns of X, leaving out the dependent ones."""
    Q, rank = graded_basis(X)
    return Q[:, :rank]


def graded_basis(X: Array) -> tuple[Array, int]:
    """Return the Q of a pivoted QR factorization, and how many of its columns are not rounding."""
    X = np.asfortranarray(X)
    # On an iteration's thin matrices, SciPy's `qr` takes as long again as these two calls. Their
    # status can only name a wrong argument, which the wrappers refuse first.
    R, _, reflections, *_ = lapack.dgeqp3(X / (abs(X).max(axis=0) + TINY), overwrite_a=True)
    pivots = abs(R.diagonal())
    Q = lapack.dorgqr(R[:, : len(pivots)], reflections, overwrite_a=True)[0]
    return Q, int(np.count_nonzero(pivots > _DEPENDENT * pivots[0]))


def project(system: BilinearSystem, V: Array, W: Array, mass: Array | None = None) -> Projection:
    """Project on V along W: the model is ``(W'EV)^-1 (W'AV, W'NV, W'B)`` and CV, with D kept.

    `mass` is W'EV, if the caller has already found it nonsingular.
    """
    if mass is None:
        mass = W.T @ apply_mass(system, V)
        angles = np.linalg.svd(mass, compute_uv=False)
        if V.shape != W.shape or not V.size or not angles[-1] > _DEPENDENT * angles[0]:
            raise NumericalError("W'V is singular: the two bases do not define a projection.")
    left = np.linalg.inv(mass).dot(W.T)
    A, *N = (left.dot(M.dot(V)) for M in (system.A, *system.N))
    return Projection(assemble(A, N, left.dot(system.B), system.C.dot(V), D=system.D), V, left.T)
