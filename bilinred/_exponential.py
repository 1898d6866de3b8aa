"""The action of the matrix exponential of a stiff pencil."""

import numpy as np
import scipy.linalg

from bilinred._errors import NumericalError
from bilinred._matrices import Array, dense
from bilinred._pencil import apply_mass, factorize, solve_mass
from bilinred._system import BilinearSystem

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

        def advance(x: Array) -> Array:
            size = np.linalg.norm(x)
            if size == 0:
                return x
            V = np.zeros((_KRYLOV_STEPS + 1, len(x)))
            H = np.zeros((_KRYLOV_STEPS + 1, _KRYLOV_STEPS))
            V[0], previous = x / size, np.full(_KRYLOV_STEPS, np.inf)
            for j in range(1, _KRYLOV_STEPS + 1):
                w = resolvent.solve(
                    apply_mass(self._system, V[j - 1, :, None], transpose), transpose
                )
                w = w[:, 0]
                for _ in range(2):
                    overlap = V[:j] @ w
                    H[:j, j - 1] += overlap
                    w = w - overlap @ V[:j]
                H[j, j - 1] = np.linalg.norm(w)
                exhausted = H[j, j - 1] <= 1e-14 * np.linalg.norm(H[:j, j - 1])
                if exhausted or j % 5 == 0:
                    generator = shift * np.eye(j) - np.linalg.inv(H[:j, :j])
                    y = scipy.linalg.expm(step * generator)[:, 0]
                    current = np.pad(y, (0, _KRYLOV_STEPS - j))
                    change, length = np.linalg.norm(current - previous), np.linalg.norm(y)
                    # The shift damps fast oscillation, so a small y may only be unresolved.
                    if exhausted or change <= _TOLERANCE * max(float(length), float(j > 20)):
                        return size * (y @ V[:j])
                    previous = current
                V[j] = w / H[j, j - 1]
            raise NumericalError("The Krylov space is too small for this step.")

        for _ in range(substeps):
            X = np.column_stack([advance(x) for x in X.T])
        return X
