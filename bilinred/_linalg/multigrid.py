"""Solves with sE - A on a 3-D mesh, by one algebraic multigrid hierarchy for every shift s.

The method is smoothed aggregation (Vaněk, Mandel and Brezina, 1996).
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, bicgstab

from bilinred._base.conjugate_gradients import conjugate_gradients
from bilinred._base.indices import narrow
from bilinred._base.matrices import Array, Matrix, is_symmetric
from bilinred._base.progress import report

# A grid this small is solved by its inverse.
_COARSEST = 300
# After this many steps, an LU takes over.
_MOST_STEPS = 200
# A hierarchy that needs more steps than this for eight digits does not suit the model.
_TRIAL_STEPS, _TRIAL_TOLERANCE = 60, 1e-8
# Where the shift's share of the diagonal is this large, coarser grids have nothing to add.
_SHIFT_DOMINATES = 0.02


class _Grid:
    """The stiffness K = -A and E on one grid, on one pattern, and the way P up from the next."""

    def __init__(self, K: Matrix, E: Matrix, P: Matrix | None = None) -> None:
        self.pattern = both = narrow(K + 1j * E)
        self.stiffness, self.mass = both.data.real.copy(), both.data.imag.copy()
        if P is not None:
            self.prolongation, self.restriction = (narrow(M).astype(np.float32) for M in (P, P.T))

    def matrix(self, s: complex) -> Matrix:
        values = s * self.mass + self.stiffness
        return sp.csr_array((values, self.pattern.indices, self.pattern.indptr), self.pattern.shape)


class Multigrid:
    """PyAMG's smoothed aggregation of -A, with E carried down the same grids.

    The equations are first scaled to a unit diagonal, so that the cycle can run in single
    precision whatever the model's units. It only preconditions, so no digit is lost by that.
    """

    def __init__(self, A: Matrix, E: Matrix) -> None:
        import pyamg  # slow to import, and few models need it

        self.is_symmetric = is_symmetric(A) and is_symmetric(E)
        self.scale = abs(A.diagonal()) ** -0.5
        K, E = (sp.diags_array(self.scale) @ M @ sp.diags_array(self.scale) for M in (-A, E))
        # The local weighting needs no estimate of a spectral radius, which PyAMG makes at random.
        levels = pyamg.smoothed_aggregation_solver(
            sp.csr_matrix(narrow((K + K.T) / 2)),
            B=(1 / self.scale)[:, None],
            smooth=("jacobi", {"weighting": "local"}),
            max_coarse=_COARSEST,
        ).levels
        self.grids = []
        for level in levels[:-1]:
            P = sp.csr_array(level.P)
            self.grids.append(_Grid(K, E, P))
            K, E = P.T @ K @ P, P.T @ E @ P
        self.grids.append(_Grid(K, E))

    def converges(self) -> bool:
        """Try it on the hardest shift, which is zero."""
        if self.grids[-1].pattern.shape[0] > _COARSEST:
            return False
        b = np.random.default_rng(0).standard_normal(len(self.scale))
        return Cycle(self, 0.0).solve(b, False, _TRIAL_TOLERANCE, _TRIAL_STEPS) is not None


class Cycle:
    """The V-cycle for one shift, with damped Jacobi sweeps, inside a Krylov method."""

    def __init__(self, multigrid: Multigrid, s: complex) -> None:
        self._multigrid = multigrid
        self._matrix = multigrid.grids[0].matrix(s)
        # A real cycle at |s| is within sqrt(2) of the complex one, at a third of the cost.
        self._levels: list[tuple[Matrix, Array, _Grid]] = []
        self._coarsest: Array | None = None
        for grid in multigrid.grids:
            matrix = grid.matrix(abs(s))
            diagonal, size = matrix.diagonal(), float(abs(matrix.data).max())
            if not self._levels:
                unit = size
            if grid is multigrid.grids[-1]:
                self._coarsest = (scipy.linalg.pinv(matrix.toarray()) * unit).astype(np.float32)
                break
            weights = 1.6 * unit / abs(matrix).sum(axis=1)
            self._levels.append(
                ((matrix / unit).astype(np.float32), weights.astype(np.float32), grid)
            )
            if (abs(s) * grid.pattern.diagonal().imag > _SHIFT_DOMINATES * diagonal).all():
                break

    def solve(
        self, b: Array, transpose: bool, tolerance: float, limit: int = _MOST_STEPS
    ) -> Array | None:
        """Return the solution for one vector, or None if it does not converge."""
        report("Solving matrix equations")
        scale = self._multigrid.scale
        b = (scale * b).astype(self._matrix.dtype)
        size = abs(b).max()
        if not 0 < size < np.inf:
            return b
        if self._multigrid.is_symmetric:
            x = conjugate_gradients(self._matrix, self._precondition, b / size, tolerance, limit)
        else:
            matrix = self._matrix.T if transpose else self._matrix
            M = LinearOperator(
                matrix.shape, lambda r: self._precondition(r, transpose), dtype=matrix.dtype
            )
            x, status = bicgstab(matrix, b / size, rtol=tolerance, maxiter=limit // 2, M=M)
            x = None if status else x
        return None if x is None else (size * scale) * x

    def _precondition(self, r: Array, transpose: bool = False) -> Array:
        if r.dtype.kind != "c":
            return self._descend(0, r.astype(np.float32), transpose).astype(float)
        z = np.empty_like(r)
        z.real, z.imag = (
            self._descend(0, x.astype(np.float32), transpose) for x in (r.real, r.imag)
        )
        return z

    def _descend(self, depth: int, r: Array, transpose: bool) -> Array:
        if depth == len(self._levels):
            assert self._coarsest is not None
            return (self._coarsest.T if transpose else self._coarsest) @ r
        matrix, weights, grid = self._levels[depth]
        matrix, x = matrix.T if transpose else matrix, weights * r
        if depth + 1 < len(self._levels) or self._coarsest is not None:
            coarse = self._descend(depth + 1, grid.restriction @ (r - matrix @ x), transpose)
            x += grid.prolongation @ coarse
        x += weights * (r - matrix @ x)
        return x
