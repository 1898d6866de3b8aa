"""Linear systems that depend on parameters, reduced by way of a bilinear system."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._analysis.norms import RelativeError, h2_error
from bilinred._base.cache import transient
from bilinred._base.checks import whole_number
from bilinred._base.errors import InputError
from bilinred._base.matrices import Matrix, is_zero, real_matrix
from bilinred._base.system import BilinearSystem, assemble, require_system
from bilinred._reduction.irka.iteration import Iteration
from bilinred._reduction.result import Reduction


class ParametricSystem:
    """The system ``E x' = (A0 + sum_i p_i A[i]) x + B u``, ``y = C x + D u``.

    Attributes
    ----------
    bilinear : BilinearSystem
        The same equation with the inputs ``(p_1, ..., p_k, u)``.
    parameters : int
        k, the number of parameters.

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

    def __init__(self, A0: Any, A: Any, B: Any, C: Any, E: Any = None, D: Any = None) -> None:
        base = BilinearSystem(A0, None, B, C, E, D)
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
        self._last: tuple[bytes, BilinearSystem] | None = None

    @classmethod
    def from_bilinear(cls, system: BilinearSystem, parameters: int) -> "ParametricSystem":
        """Take the first inputs of a bilinear system, such as a reduced one, as parameters."""
        k = whole_number("parameters", parameters, 1, require_system("system", system).m - 1)
        if system.B[:, :k].any() or system.D[:, :k].any() or not all(map(is_zero, system.N[k:])):
            raise InputError(
                f"The first {k} inputs must act through N alone, and the others through B alone."
            )
        return cls(system.A, system.N[:k], system.B[:, k:], system.C, system.E, system.D[:, k:])

    def at(self, p: Any) -> BilinearSystem:
        """Return the linear system for these parameter values."""
        values, system, k = np.ravel(real_matrix("p", p)), self.bilinear, self.parameters
        if len(values) != k:
            raise InputError(f"p must hold {k} values, one per parameter, not {len(values)}.")
        # Several reduced models are usually compared at one p, and share its norm.
        last = self._last
        if last is None or last[0] != values.tobytes():
            A: Matrix = sum(
                (value * N for value, N in zip(values, system.N, strict=False)), system.A
            )
            A = sp.csc_array(A) if sp.issparse(A) else A
            fixed = assemble(A, system.N[k:], system.B[:, k:], system.C, system.E, system.D[:, k:])
            last = self._last = values.tobytes(), transient(fixed)
        return last[1]

    def reduce(
        self, order: int, terms: int | None = None, gamma: float = 1.0
    ) -> tuple["ParametricSystem", Reduction]:
        """Reduce by TB-IRKA, or by B-IRKA without `terms`; return the model and how it went."""
        result = Iteration(self.bilinear, order, terms, gamma).result
        return self.from_bilinear(result.reduced, self.parameters), result

    def h2_error(self, reduced: "ParametricSystem", p: Any) -> RelativeError:
        """Return the relative H2 error of `reduced` at these parameter values."""
        if not isinstance(reduced, ParametricSystem):
            raise InputError(f"reduced must be a ParametricSystem, not {type(reduced).__name__}.")
        return h2_error(self.at(p), reduced.at(p))

    def __repr__(self) -> str:
        return f"<ParametricSystem: {self.bilinear.n} states, {self.parameters} parameters>"
