"""The action of the matrix exponential of a stiff pencil."""

import numpy as np
import scipy.linalg

from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, dense
from bilinred._base.system import BilinearSystem
from bilinred._linalg.arnoldi import Arnoldi
from bilinred._linalg.pencil import apply_mass, factorize, solve_mass

_LARGEST_DENSE = 150
_KRYLOV_STEPS = 60
_TOLERANCE = 1e-12
_MOST_SUBSTEPS = 4096


class Exponential:
    """The operator ``exp(E^-1 A t) E^-1``, which is to time what the resolvent is to frequency.

    Large systems use shift-and-invert Arnoldi. Unlike SciPy's ``expm_multiply``, its cost does not
    grow with the stiffness.
    """

    def __init__(self, system: BilinearSystem, t: float) -> None:
        self._system, self._t = system, t

    def solve(self, rhs: Array, transpose: bool = False) -> Array:
        """Apply the operator, or its transpose, to the columns of `rhs`."""
        system = self._system
        X = solve_mass(system, rhs, transpose)
        if self._t == 0:
            return X
        if system.n <= _LARGEST_DENSE:
            A = solve_mass(system, dense(system.A.T if transpose else system.A), transpose)
            return scipy.linalg.expm(self._t * A) @ X
        substeps = 1
        while substeps <= _MOST_SUBSTEPS:
            try:
                return self._march(X, substeps, transpose)
            except NumericalError:
                substeps *= 4
        raise NumericalError(f"The system oscillates or grows too fast to reach t = {self._t:g}.")

    def _march(self, X: Array, substeps: int, transpose: bool) -> Array:
        step = self._t / substeps
        shift = 10 / step
        resolvent = factorize(self._system, shift)

        def shifted(x: Array) -> Array:
            return resolvent.solve(apply_mass(self._system, x, transpose), transpose)

        for _ in range(substeps):
            X = np.column_stack([_advance(Arnoldi(shifted, x), shift, step) for x in X.T])
        return X


def _advance(arnoldi: Arnoldi, shift: float, step: float) -> Array:
    """Take the first vector one step on, given the basis for the resolvent at `shift`."""
    if arnoldi.scale == 0:
        return arnoldi.combination(np.zeros(1))
    previous = np.full(_KRYLOV_STEPS, np.inf)
    for j in range(1, _KRYLOV_STEPS + 1):
        column = arnoldi.column(j - 1)
        exhausted = column[-1] <= 1e-14 * np.linalg.norm(column[:-1])
        if exhausted or j % 5 == 0:
            generator = shift * np.eye(j) - np.linalg.inv(arnoldi.hessenberg(j)[:j])
            y = scipy.linalg.expm(step * generator)[:, 0]
            current = np.pad(y, (0, _KRYLOV_STEPS - j))
            change, length = np.linalg.norm(current - previous), np.linalg.norm(y)
            # The shift damps fast oscillation, so a small y may only be unresolved.
            if exhausted or change <= _TOLERANCE * max(float(length), float(j > 20)):
                return arnoldi.combination(y)
            previous = current
    raise NumericalError("The Krylov space is too small for this step.")
