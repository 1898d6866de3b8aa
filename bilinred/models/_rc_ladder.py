"""The ladder of capacitors and nonlinear resistors of Bai and Skoogh."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._base.checks import whole_number
from bilinred._base.matrices import Array, Matrix
from bilinred._base.system import BilinearSystem
from bilinred._equations.lifting import MAX_DEGREE, Monomials, lift
from bilinred._equations.system import NonlinearEquation, with_original
from bilinred.models._carleman import kronecker_form, row_products
from bilinred.models._stencils import MAX_SIDE, unit_vector

# A branch is a unit resistor beside a diode: it carries g(d) = exp(_DIODE d) - 1 + d.
_DIODE = 40.0


@dataclass(frozen=True)
class _LadderEquation(NonlinearEquation):
    nodes: int
    is_tridiagonal = True

    @cached_property
    def branches(self) -> Matrix:
        """D, which turns node voltages into ``d_1 = v_1`` and ``d_i = v_{i-1} - v_i``."""
        rest = np.ones(self.nodes - 1)
        return sp.diags_array([np.r_[1.0, -rest], rest], offsets=[0, -1], format="csr")

    def slope(self, v: Array, u: Any) -> Array:
        d = self.branches @ v
        return u[0] * unit_vector(self.nodes, 0) - (np.expm1(_DIODE * d) + d) @ self.branches


def rc_ladder(nodes: int = 30, degree: int = 2) -> BilinearSystem:
    """Build the Carleman form of an RC ladder whose branches carry ``exp(40 d) + d - 1``.

    The input is the current into the first node and the output is that node's voltage. The
    current is expanded as ``41 d + 800 d² + ...`` in the branch voltage d, which suits small
    signals; `bilinred.nonlinear_response` keeps the exponential itself.

    Parameters
    ----------
    nodes : int
        From 2 to 2000.
    degree : int
        Of the Carleman form, from 1 to 12. At 2 the state is the paper's ``(v, v ⊗ v)``; at any
        other it holds each monomial of v once, as in `bilinred.carleman`.

    Returns
    -------
    BilinearSystem
        Sparse, with one input and one output. It has ``nodes + nodes**2`` states at degree 2, and
        else ``comb(nodes + degree, degree) - 1``, up to a million.

    Raises
    ------
    InputError
        If `nodes` or `degree` is out of range.

    References
    ----------
    .. [1] Z. Bai and D. Skoogh, "A projection method for model reduction of bilinear dynamical
       systems", Linear Algebra Appl. 415, 406-425, 2006.

    Examples
    --------
    >>> rc_ladder(nodes=10)
    <BilinearSystem: 110 states, 1 input, 1 output; bilinear, sparse>
    """
    k = whole_number("nodes", nodes, 2, MAX_SIDE)
    degree = whole_number("degree", degree, 1, MAX_DEGREE)
    original = _LadderEquation(k)
    D, first = original.branches, unit_vector(k, 0)
    if degree == 2:
        H = -(_DIODE**2 / 2) * D.T @ row_products(D, D)
        A = -(_DIODE + 1) * D.T @ D
        return kronecker_form(original, A, H, sp.csc_array((k, k)), first, first)
    monomials = Monomials(k, degree)
    voltages = monomials.affine(D)
    term = _DIODE * voltages
    currents = voltages + term
    for power in range(2, degree + 1):
        term = monomials.products(term, voltages) * (_DIODE / power)
        currents += term
    feed = sp.csr_array(([1.0], ([0], [0])), shape=voltages.shape)
    A, N, B, _ = lift(monomials, -D.T @ currents, [feed])
    return with_original(BilinearSystem(A, N, B, unit_vector(len(B), 0)), original)
