"""The parametric system."""

from typing import Any

import numpy as np

from bilinred._analysis.accuracy import RelativeError
from bilinred._analysis.norms import h2_error
from bilinred._base.checks import whole_number
from bilinred._base.errors import InputError
from bilinred._base.matrices import is_zero, real_matrix
from bilinred._base.system import (
    BilinearSystem,
    assemble,
    require_continuous,
    require_nonsingular_e,
)
from bilinred._reduction.irka.iteration import Iteration
from bilinred._reduction.parametric.affine import centred, checked_frame, fixed_at
from bilinred._reduction.parametric.ranged import reduce_over
from bilinred._reduction.parametric.ranges import Box
from bilinred._reduction.parametric.search import Fixed
from bilinred._reduction.result import Reduction
from bilinred.models._ranged import RangedSystem


class ParametricSystem:
    """The system ``E x' = (A0 + sum_i p_i A[i]) x + B u``, ``y = C x + D u``.

    Parameters
    ----------
    A0 : (n, n) matrix
    A : sequence of k (n, n) matrices
        One per parameter. A single matrix does for one.
    B, C, E, D
        As for `BilinearSystem`.
    ranges : k pairs (low, high), optional
        The system must be stable within them; A0 alone need not be.

    Attributes
    ----------
    bilinear : BilinearSystem
        The same equation with the inputs ``(p_1, ..., p_k, u)``.
    parameters : int
        k, the number of parameters.

    Raises
    ------
    InputError
        If a matrix or a range cannot be used.

    References
    ----------
    .. [1] G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal model
       reduction of bilinear systems", arXiv:1312.2627, 2013, Section 6.

    Examples
    --------
    >>> from bilinred.models import convection_diffusion
    >>> full = ParametricSystem.from_bilinear(convection_diffusion(grid=10), parameters=2)
    >>> reduced, result = full.reduce(order=12, terms=2)
    >>> result.converged, full.h2_error(reduced, [0.5, 1.0]) < 1e-3
    (True, True)
    """

    bilinear: BilinearSystem
    parameters: int

    def __init__(
        self, A0: Any, A: Any, B: Any, C: Any, E: Any = None, D: Any = None, *, ranges: Any = None
    ) -> None:
        base = require_nonsingular_e("A parametric model", BilinearSystem(A0, None, B, C, E, D))
        if getattr(A, "ndim", None) == 2:
            A = [A]
        if not hasattr(A, "__len__") or not len(A):
            raise InputError("A must be a sequence of matrices, one per parameter.")
        slopes = [real_matrix(f"A[{i}]", matrix) for i, matrix in enumerate(A)]
        for i, slope in enumerate(slopes):
            if slope.shape != base.A.shape:
                raise InputError(f"A[{i}] must have shape {base.A.shape}, not {slope.shape}.")
        self.parameters = len(slopes)
        B, D = (np.pad(M, ((0, 0), (self.parameters, 0))) for M in (base.B, base.D))
        self.bilinear = assemble(base.A, [*slopes, *base.N], B, base.C, base.E, D)
        self._box = None if ranges is None else Box.checked(ranges, self.parameters)
        self._last: tuple[bytes, BilinearSystem] | None = None

    @property
    def ranges(self) -> tuple[tuple[float, float], ...] | None:
        """The range of each parameter, if they were given."""
        return None if self._box is None else self._box.ranges

    @classmethod
    def from_bilinear(
        cls, system: BilinearSystem, parameters: int | None = None, ranges: Any = None
    ) -> "ParametricSystem":
        """Take the first inputs of a bilinear system, such as a reduced one, as parameters.

        Parameters
        ----------
        system : BilinearSystem
        parameters : int
            How many inputs are parameters. `models.thermal_block` brings its own, and its ranges.
        ranges : pairs (low, high), optional

        Returns
        -------
        ParametricSystem

        Raises
        ------
        InputError
            Unless those inputs act through N alone, and the others through B and D alone.

        Examples
        --------
        >>> from bilinred.models import thermal_block
        >>> ParametricSystem.from_bilinear(thermal_block(8))
        <ParametricSystem: 64 states, 3 parameters>
        """
        if isinstance(system, RangedSystem) and parameters in (None, len(system.ranges)):
            parameters, ranges = len(system.ranges), system.ranges if ranges is None else ranges
        system = require_continuous("A parametric model", system)
        k = whole_number("parameters", parameters, 1, system.m - 1)
        if system.B[:, :k].any() or system.D[:, :k].any() or not all(map(is_zero, system.N[k:])):
            raise InputError(
                f"The first {k} inputs must act through N alone, and the others through B alone."
            )
        slopes, B, D = system.N[:k], system.B[:, k:], system.D[:, k:]
        return cls(system.A, slopes, B, system.C, system.E, D, ranges=ranges)

    def at(self, p: Any) -> BilinearSystem:
        """Return the linear system for these parameter values.

        Parameters
        ----------
        p : k numbers

        Returns
        -------
        BilinearSystem

        Raises
        ------
        InputError
            Unless `p` holds one finite number per parameter.

        Examples
        --------
        >>> ParametricSystem([[-1.0]], [[[-1.0]]], [1.0], [1.0]).at([2.0]).A
        array([[-3.]])
        """
        values, system, k = np.ravel(real_matrix("p", p)), self.bilinear, self.parameters
        if len(values) != k:
            raise InputError(f"p must hold {k} values, one per parameter, not {len(values)}.")
        # Several reduced models are usually compared at one p, and share its norm.
        last = self._last
        if last is None or last[0] != values.tobytes():
            last = self._last = values.tobytes(), fixed_at(system, values)
        return last[1]

    def centred(self, nominal: Any, scales: Any = 1.0) -> BilinearSystem:
        """Return the bilinear system with the inputs ``(p - nominal) / scales`` and u.

        Parameters
        ----------
        nominal, scales : a number, or one per parameter

        Returns
        -------
        BilinearSystem

        Raises
        ------
        InputError
            If their lengths are wrong, or a scale is not positive.

        Examples
        --------
        >>> system = ParametricSystem([[-1.0]], [[[-1.0]]], [1.0], [1.0]).centred(2.0, 0.5)
        >>> system.A, system.N[0]
        (array([[-3.]]), array([[-0.5]]))
        """
        return centred(self.bilinear, *checked_frame(nominal, scales, self.parameters))

    def reduce(
        self,
        order: int,
        terms: int | None = None,
        gamma: float | None = None,
        *,
        nominal: Any = None,
        scales: Any = None,
        refine: bool = True,
    ) -> tuple["ParametricSystem", Reduction]:
        """Reduce to a model that takes the original p.

        With ranges, TB-IRKA runs on the inputs ``(p - nominal) / scales``, and whatever is None
        is chosen by the worst relative H2 error over the range. The result is then a
        `RangedReduction`. Without ranges it runs about p = 0, `gamma` is 1 by default, and no
        `terms` means B-IRKA.

        Parameters
        ----------
        order : int
            r, from 1 to n.
        terms : int, optional
            N, the number of Volterra terms kept.
        gamma : float, optional
            The scaling of the inputs, as in `tbirka`.
        nominal, scales : a number, or one number or None per parameter, optional
        refine : bool
            If nothing is fixed, also fit bases to the whole range, and return their model if it
            is better than TB-IRKA's.

        Returns
        -------
        reduced : ParametricSystem
        result : Reduction or RangedReduction

        Raises
        ------
        InputError
            If a setting cannot be used, or no input reaches an output.
        UnstableError
            If the full model is found to be unstable within its ranges.

        Examples
        --------
        >>> full = ParametricSystem(np.diag([-1, -9]), np.eye(2), [1, 1], [1, 1], ranges=[(-2, 0)])
        >>> reduced, result = full.reduce(1, terms=2, nominal=-1)
        >>> reduced.ranges, result.stable
        (((-2.0, 0.0),), True)
        """
        result: Reduction
        if self._box is not None:
            order = whole_number("order", order, 1, self.bilinear.n)
            fixed = Fixed.checked(self._box, nominal, scales, terms, gamma)
            result = reduce_over(self.bilinear, self._box, order, fixed, refine and fixed.is_open)
        elif nominal is None and scales is None:
            result = Iteration(self.bilinear, order, terms, 1.0 if gamma is None else gamma).result
        else:
            raise InputError("nominal and scales need a system with ranges.")
        return self.from_bilinear(result.reduced, self.parameters, self.ranges), result

    def h2_error(self, reduced: "ParametricSystem", p: Any) -> RelativeError:
        """Return the relative H2 error of `reduced` at these parameter values.

        Parameters
        ----------
        reduced : ParametricSystem
        p : k numbers

        Returns
        -------
        RelativeError

        Raises
        ------
        InputError
            If `reduced` or `p` does not fit this system.
        UnstableError
            If this system is unstable at `p`.

        Examples
        --------
        >>> full = ParametricSystem([[-1.0]], [[[-1.0]]], [1.0], [1.0])
        >>> half = ParametricSystem([[-1.0]], [[[-1.0]]], [1.0], [0.5])
        >>> round(full.h2_error(half, [2.0]), 6)
        0.5
        """
        if not isinstance(reduced, ParametricSystem):
            raise InputError(f"reduced must be a ParametricSystem, not {type(reduced).__name__}.")
        return h2_error(self.at(p), reduced.at(p))

    def __repr__(self) -> str:
        return f"<ParametricSystem: {self.bilinear.n} states, {self.parameters} parameters>"
