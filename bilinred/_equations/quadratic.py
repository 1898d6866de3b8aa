"""The Carleman form of a quadratic-bilinear system that is given by its matrices."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, is_singular, real_matrix
from bilinred._base.system import BilinearSystem, require_nonsingular_e
from bilinred._equations.lifting import Monomials, count_states, lift
from bilinred._equations.system import CarlemanSystem, NonlinearEquation, with_original


def carleman_quadratic(
    A: Any, H: Any, N: Any, B: Any, C: Any, degree: int = 2, *, E: Any = None, D: Any = None
) -> BilinearSystem:
    """Build the Carleman form of ``E x' = A x + H (x ⊗ x) + sum_k N_k x u_k + B u``.

    The output is ``y = C x + D u``. The states are the distinct monomials of x, as in `carleman`,
    and `nonlinear_response` solves the quadratic equation itself.

    Parameters
    ----------
    A : (n, n) matrix
    H : (n, n²) or (n, n (n + 1) / 2) matrix
        In Kronecker form, or in opinf's compressed form, whose columns belong to x1², x2 x1, x2²,
        x3 x1, ...
    N : sequence of m (n, n) matrices, or None
    B : (n, m) matrix
    C : (p, n) matrix
    degree : int
        The highest degree of the monomials, from 1 to 12.
    E : (n, n) nonsingular matrix, optional
        It is never inverted, so a sparse one gives a sparse result.
    D : (p, m) matrix, optional

    Returns
    -------
    BilinearSystem
        Sparse, with ``comb(n + degree, degree) - 1`` states.

    Raises
    ------
    InputError
        If a matrix cannot be used, or the result would have over a million states or 30 million
        entries.

    References
    ----------
    .. [1] W. J. Rugh, Nonlinear System Theory: The Volterra/Wiener Approach, 1981.

    Examples
    --------
    For ``x' = -x + 3 x² + u``, the states are x, x² and x³.

    >>> carleman_quadratic([[-1]], [[3]], None, [1], [1], degree=3).A.toarray()
    array([[-1.,  3.,  0.],
           [ 0., -2.,  6.],
           [ 0.,  0., -3.]])
    """
    if E is not None:
        E = real_matrix("E", E)
        if E.ndim == 2 and E.shape[0] == E.shape[1] > 0 and is_singular(E):
            raise InputError("E is singular, and a quadratic system needs a nonsingular one.")
    return lift_quadratic(BilinearSystem(A, N, B, C, E, D), H, degree)


def lift_quadratic(
    base: BilinearSystem, H: Any, degree: int, original: NonlinearEquation | None = None
) -> CarlemanSystem:
    """Lift the bilinear system `base` with the added term H (x ⊗ x)."""
    n = require_nonsingular_e("A quadratic model", base).n
    count_states(n, degree, base.m + base.p)
    monomials, quadratic = Monomials(n, degree), _QuadraticEquation(base, H)
    drift = monomials.affine(base.A)
    drift += monomials.polynomials(n, quadratic.rows, quadratic.pairs + 1, quadratic.values)
    fields = [monomials.affine(coupling, b) for coupling, b in zip(base.N, base.B.T, strict=True)]
    A, N, B, E = lift(monomials, drift, fields, base.E)
    C = np.pad(base.C, ((0, 0), (0, len(B) - n)))
    return with_original(BilinearSystem(A, N, B, C, E, base.D), original or quadratic)


class _QuadraticEquation(NonlinearEquation):
    """Holds H as terms: each adds its value times a pair of states to its row."""

    def __init__(self, base: BilinearSystem, H: Any) -> None:
        self._base, self.nodes = base, base.n
        n, H = base.n, real_matrix("H", H)
        if H.ndim != 2 or H.shape not in quadratic_shapes(n):
            raise InputError(
                f"H must have shape {(n, n * n)}, or {quadratic_shapes(n)[1]} in compressed form, "
                f"but has shape {H.shape}."
            )
        terms = sp.coo_array(H)
        self.rows, self.values, columns = terms.row, terms.data, terms.col.astype(np.int64)
        if H.shape[1] == n * n:
            self.pairs = np.column_stack(np.divmod(columns, n))
        else:
            starts = np.cumsum(np.arange(n))
            larger = np.searchsorted(starts, columns, side="right") - 1
            self.pairs = np.column_stack([larger, columns - starts[larger]])

    @cached_property
    def _mass_factors(self) -> Any:
        return splu(sp.csc_array(self._base.E))

    def slope(self, v: Array, u: Any) -> Array:
        base = self._base
        force = base.A @ v + base.B @ u
        force += np.bincount(self.rows, self.values * v[self.pairs].prod(axis=1), len(v))
        for coupling, value in zip(base.N, u, strict=True):
            force += value * (coupling @ v)
        return np.asarray(force if base.E is None else self._mass_factors.solve(force))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_mass_factors"}


def quadratic_shapes(n: int) -> list[tuple[int, int]]:
    """Return the shapes of H in Kronecker and in compressed form."""
    return [(n, n * n), (n, n * (n + 1) // 2)]
