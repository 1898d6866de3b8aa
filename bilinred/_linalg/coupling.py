"""The map ``X -> sum_k N_k X U_k'``, which leads from one Volterra term to the next."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from bilinred._base.cache import per_object
from bilinred._base.matrices import Array, Support, is_zero
from bilinred._base.system import BilinearSystem

# For fewer states, finding the factors takes longer than they save.
_THIN_STATES = 120
# What is dropped is smaller than the rounding of one product with the matrix.
_NEGLIGIBLE = 2e-15
_AS_GOOD_AS_ZERO = 1e-13


class Coupling:
    """That map, or its dual ``Y -> sum_k N_k' Y U_k``. It is false if it is zero.

    With `thin`, the system is dense, and its N_k are used in factors if their rank is low.
    """

    def __init__(self, system: BilinearSystem, U: Sequence[Array], thin: bool = False) -> None:
        present = supports(system)
        self._terms = [(N, U[k]) for k, N in present.items() if U[k].any()]
        self._factors = thin_factors(system) if thin and self._terms else None
        if self._factors is not None:
            self._weights = np.array([U[k] for k in present])

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __call__(self, X: Array, dual: bool) -> Array:
        if self._factors is None:
            total = np.zeros(X.shape)
            for N, U in self._terms:
                if dual:
                    total[N.columns] += (N.transposed @ X[N.rows]) @ U
                else:
                    total[N.rows] += (N.core @ X[N.columns]) @ U.T
            return total
        (left, right), U = self._factors, self._weights
        left, right, U = (right.T, left.T, U) if dual else (left, right, U.mT)
        return left @ ((right @ X).reshape(len(U), -1, X.shape[1]) @ U).reshape(-1, X.shape[1])


@per_object
def supports(system: BilinearSystem) -> dict[int, Support]:
    """Return the N_k that are not zero, by k."""
    return {k: Support(N) for k, N in enumerate(system.N) if not is_zero(N)}


@per_object
def thin_factors(system: BilinearSystem) -> tuple[Array, Array] | None:
    """Return the L_k side by side and the R_k stacked, for all ``N_k = L_k R_k`` that are not zero.

    A control on a boundary has a low rank, and its projection a lower one. A matrix with zeros is
    left alone, since they keep strong terms out of weak ones.
    """
    matrices = [system.N[k] for k in supports(system)]
    if system.n < _THIN_STATES or not all(N.all() for N in matrices):
        return None
    factors = []
    for N in matrices:
        if (found := _factored(N, system.n // 3)) is None:
            return None
        factors.append(found)
    rank = max(len(R) for _, R in factors)
    left, right = np.zeros((2, len(factors), rank, system.n))
    for k, (L, R) in enumerate(factors):
        left[k, : len(R)], right[k, : len(R)] = L.T, R
    return left.reshape(-1, system.n).T, right.reshape(-1, system.n)


def _factored(N: Array, most: int) -> tuple[Array, Array] | None:
    """Rows and columns are first made of one size, so that small ones keep their digits."""
    rows = abs(N).max(axis=1, keepdims=True)
    columns = abs(N / rows).max(axis=0)
    scaled = N / rows / columns
    if abs(scaled).min() < _AS_GOOD_AS_ZERO:
        return None
    R, order = scipy.linalg.qr(scaled, mode="r", pivoting=True, check_finite=False)
    pivots = abs(R.diagonal())
    rank = np.count_nonzero(pivots > _NEGLIGIBLE * pivots[0])
    if rank > most:
        return None
    basis = np.linalg.qr(scaled[:, order[:rank]])[0]
    return rows * basis, (basis.T @ scaled) * columns
