"""The action of the matrix exponential of a stiff pencil.

References
----------
J. van den Eshof and M. Hochbruck, "Preconditioning Lanczos approximations to the matrix
exponential", SIAM J. Sci. Comput. 27(4), 1438-1457, 2006.
"""

from contextlib import suppress

import numpy as np
import scipy.linalg

from bilinred._base import routes
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, dense
from bilinred._base.system import BilinearSystem
from bilinred._linalg.arnoldi import Arnoldi
from bilinred._linalg.pencil import apply_mass, factorize, solve_mass

# Arnoldi stops once five more vectors change the result by less than this.
_TOLERANCE = 1e-12
# A new vector that is this small is rounding error: the Krylov space is invariant.
_BREAKDOWN = 1e-14
# The shift damps fast oscillation, so a small result may only be unresolved. Up to this many
# vectors the tolerance is relative to the result, and after that also to the starting vector.
_RELATIVE_STEPS = 20
# If this many vectors do not converge, the time is split into more substeps.
_KRYLOV_STEPS, _SUBSTEPS = 60, (1, 4, 16, 64, 256, 1024, 4096)


def exponential(system: BilinearSystem, t: float, rhs: Array, transpose: bool = False) -> Array:
    """Apply ``exp(E^-1 A t) E^-1``, or its transpose, to the columns of `rhs`.

    That is the inverse Laplace transform of the resolvent. Large systems use shift-and-invert
    Arnoldi. Unlike SciPy's ``expm_multiply``, its cost does not grow with the stiffness.
    """
    X = solve_mass(system, rhs, transpose)
    if t == 0:
        return X
    if system.n <= routes.DENSE_EXPONENTIAL_STATES:
        routes.log("Matrix exponential", system.n, "dense")
        A = solve_mass(system, dense(system.A.T if transpose else system.A), transpose)
        return scipy.linalg.expm(t * A) @ X
    routes.log("Matrix exponential", system.n, "shift-invert Arnoldi")
    for substeps in _SUBSTEPS:
        with suppress(NumericalError):
            return _march(system, X, t / substeps, substeps, transpose)
    raise NumericalError(f"The system oscillates or grows too fast to reach t = {t:g}.")


def _march(system: BilinearSystem, X: Array, step: float, count: int, transpose: bool) -> Array:
    shift = 10 / step
    resolvent = factorize(system, shift)

    def shifted(x: Array) -> Array:
        return resolvent.solve(apply_mass(system, x, transpose), transpose)

    for _ in range(count):
        X = np.column_stack([_advance(Arnoldi(shifted, x), shift, step) for x in X.T])
    return X


@np.errstate(over="ignore", invalid="ignore")
def _advance(arnoldi: Arnoldi, shift: float, step: float) -> Array:
    """Take the first vector one step on, given the basis for the resolvent at `shift`."""
    if arnoldi.scale == 0:
        return arnoldi.combination(np.zeros(1))
    previous = np.full(_KRYLOV_STEPS, np.inf)
    for j in range(1, _KRYLOV_STEPS + 1):
        column = arnoldi.column(j - 1)
        exhausted = column[-1] <= _BREAKDOWN * np.linalg.norm(column[:-1])
        if exhausted or j % 5 == 0:
            generator = shift * np.eye(j) - np.linalg.inv(arnoldi.hessenberg(j)[:j])
            y = scipy.linalg.expm(step * generator)[:, 0]
            current = np.pad(y, (0, _KRYLOV_STEPS - j))
            change, length = np.linalg.norm(current - previous), np.linalg.norm(y)
            allowed = _TOLERANCE * max(float(length), float(j > _RELATIVE_STEPS))
            # A spurious Ritz value far in the right half-plane makes the norm of y overflow.
            if np.isfinite(length) and (exhausted or change <= allowed):
                return arnoldi.combination(y)
            previous = current
    raise NumericalError("The Krylov space is too small for this step.")
