"""A growing orthonormal basis, and the model projected on it."""

import copy
import math
from collections.abc import Sequence
from functools import reduce
from operator import iadd

import numpy as np

from bilinred._base.matrices import Array, Support
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.schur import SchurForm, has_symmetric_pencil, triangularize

# A Gram matrix resolves directions down to this share of the strongest, at a tenth of QR's cost.
_RESOLVED = 1e-6
# A block with fewer vectors is joined with the next: products with it would wait for memory.
_THIN_BLOCK = 64


class Subspace:
    """An orthonormal basis Q with Q'AQ, Q'N_kQ and Q'EQ. Extending it makes a new object.

    With `in_energy`, E is positive definite and Q'EQ = I. Each vector lies in one of the `stages`.
    """

    def __init__(
        self, system: BilinearSystem, in_energy: bool = False, stages: Sequence[Array] = ()
    ) -> None:
        self._system = system
        self._stages: Sequence[Array | slice] = stages
        self._metric = system.E if in_energy else None
        # What makes the states comparable, as a factor for each row.
        self.units = 1.0 if self._metric is None else np.sqrt(self._metric.diagonal())[:, None]
        self._symmetric = has_symmetric_pencil(system)
        matrices = [system.A, *system.N] + ([] if system.E is None else [system.E])
        self._operators = [Support(matrix) for matrix in matrices]
        self._are_symmetric = [not abs(matrix - matrix.T).max() for matrix in matrices]
        self._projected = [np.zeros((0, 0))] * len(matrices)
        # Blocks of rows of Q', so that a larger subspace shares the memory of a smaller one.
        self._blocks: list[Array] = [np.zeros((0, system.n))]

    @property
    def size(self) -> int:
        """The number of basis vectors."""
        return sum(map(len, self._blocks))

    def coordinates(self, X: Array, rows: Array | slice = slice(None)) -> Array:
        """Return Q'X, for an X that is given on `rows` and zero elsewhere."""
        return np.vstack([block[:, rows] @ X for block in self._blocks])

    def lift(self, coordinates: Array, rows: Array | slice = slice(None)) -> Array:
        """Return these rows of Q times `coordinates`."""
        ends = np.cumsum([len(block) for block in self._blocks])
        pairs = zip(self._blocks, np.split(coordinates[: ends[-1]], ends[:-1]), strict=True)
        return reduce(iadd, (weights.T @ block[:, rows] for block, weights in pairs)).T

    def coupled(self, k: int, coordinates: Array, transpose: bool) -> Array:
        """Return N_k, or its transpose, times Q times `coordinates`."""
        N = self._operators[1 + k]
        rows, columns = (N.columns, N.rows) if transpose else (N.rows, N.columns)
        product = np.zeros((self._system.n, coordinates.shape[1]))
        product[rows] = (N.transposed if transpose else N.core) @ self.lift(coordinates, columns)
        return product

    def extended(self, X: Array, floor: float, share: float = 0.0) -> tuple["Subspace", Array]:
        """Add the directions of X that lie outside by more than `floor`, in `units`.

        Directions weaker than `share` times the strongest are left out too. Also returns the
        coordinates of X in the new basis.
        """
        weighted = self._weighted(X)
        inside = self.coordinates(weighted)
        outside = X - self.lift(inside)
        size = np.linalg.norm(self.units * X) or 1.0
        loads, parts = self._weighted(outside), []
        for rows in self._stages or [slice(None)]:
            stretch = math.sqrt(abs(np.einsum("ij,ij", X[rows], weighted[rows]))) / size
            directions = _strongest(outside[rows], loads[rows], floor * stretch, share)
            parts.append(np.zeros((len(X), directions.shape[1]), order="F"))
            parts[-1][rows] = directions
        if not any(part.size for part in parts):
            return self, inside
        new = np.hstack(parts)
        new -= self.lift(self.coordinates(self._weighted(new)))
        ends = np.cumsum([part.shape[1] for part in parts])[:-1]
        block = np.vstack(
            [_strongest(part, self._weighted(part), 0.5).T for part in np.hsplit(new, ends)]
        )
        if not len(block):
            return self, inside
        return self._with(block), np.vstack([inside, block @ loads])

    def _weighted(self, X: Array) -> Array:
        return X if self._metric is None else self._metric @ X

    def _with(self, block: Array) -> "Subspace":
        larger = copy.copy(self)
        *earlier, last = self._blocks
        is_thin = len(last) < _THIN_BLOCK
        larger._blocks = earlier + ([np.vstack([last, block])] if is_thin else [last, block])
        larger._projected = []
        new = np.ascontiguousarray(block.T)
        for M, symmetric, old in zip(
            self._operators, self._are_symmetric, self._projected, strict=True
        ):
            columns = larger.coordinates(M.core @ new[M.columns], M.rows)
            above = columns[: self.size]
            if not symmetric:
                above = self.coordinates(M.transposed @ new[M.rows], M.columns)
            larger._projected.append(np.hstack([np.vstack([old, above.T]), columns]))
        return larger

    def schur_form(self) -> SchurForm:
        """Return the projected model, in Schur coordinates."""
        system = self._system
        A, *rest = self._projected
        B, C = self.coordinates(system.B), self.coordinates(system.C.T).T
        E = None if system.E is None else rest[-1]
        return triangularize(assemble(A, rest[: system.m], B, C, E, system.D), self._symmetric)


def _strongest(X: Array, weighted: Array, floor: float, share: float = 0.0) -> Array:
    """Return an orthonormal basis of the directions of X above both limits."""
    if not X.size:
        return X
    squares, mixtures = np.linalg.eigh(X.T @ weighted)
    kept = squares > max(floor**2, max(share, _RESOLVED) ** 2 * squares[-1])
    return ((mixtures[:, kept] / np.sqrt(squares[kept])).T @ X.T).T
