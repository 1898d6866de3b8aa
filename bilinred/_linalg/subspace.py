"""A growing orthonormal basis, and the model projected on it."""

import copy

import numpy as np
import scipy.sparse as sp

from bilinred._base.matrices import Array, Matrix
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.schur import SchurForm, has_symmetric_pencil, triangularize


class Subspace:
    """An orthonormal basis Q with Q'AQ, Q'N_kQ and Q'EQ. Extending it makes a new object."""

    def __init__(self, system: BilinearSystem) -> None:
        self._system = system
        self._symmetric = has_symmetric_pencil(system)
        matrices = [system.A, *system.N] + ([] if system.E is None else [system.E])
        self._operators = [_Operator(matrix) for matrix in matrices]
        self._projected = [np.zeros((0, 0))] * len(matrices)
        # Blocks of rows of Q', so that a larger subspace shares the memory of a smaller one.
        self._blocks: list[Array] = []

    @property
    def size(self) -> int:
        """The number of basis vectors."""
        return len(self._projected[0])

    def coordinates(self, X: Array, rows: Array | slice = slice(None)) -> Array:
        """Return Q'X, for an X that is given on `rows` and zero elsewhere."""
        return np.vstack([np.zeros((0, X.shape[1]))] + [part[:, rows] @ X for part in self._blocks])

    def lift(self, coordinates: Array, rows: Array | slice = slice(None)) -> Array:
        """Return these rows of Q times `coordinates`."""
        total, offset = np.zeros((coordinates.shape[1], self._system.n))[:, rows], 0
        for part in self._blocks:
            total += coordinates[offset : offset + len(part)].T @ part[:, rows]
            offset += len(part)
        return total.T

    def coupled(self, k: int, coordinates: Array, transpose: bool) -> Array:
        """Return N_k, or its transpose, times Q times `coordinates`."""
        operator = self._operators[1 + k]
        if transpose:
            return operator.forward.T @ self.lift(coordinates, operator.rows)
        return operator.backward.T @ self.lift(coordinates, operator.columns)

    def extended(self, X: Array, floor: float, share: float = 0.0) -> tuple["Subspace", Array]:
        """Add the directions of X that lie outside by more than `floor`.

        Directions weaker than `share` times the strongest are left out too. Also returns the
        coordinates of X in the new basis.
        """
        inside = self.coordinates(X)
        outside = X - self.lift(inside)
        # A Gram matrix resolves directions down to 1e-7 of the strongest, at a tenth of QR's cost.
        squares, mixtures = np.linalg.eigh(outside.T @ outside)
        strengths = np.sqrt(squares.clip(0))
        kept = strengths > max(floor, max(share, 1e-6) * strengths[-1])
        kept[: max(0, len(kept) - (self._system.n - self.size))] = False
        if not kept.any():
            return self, inside
        new = outside @ (mixtures[:, kept] / strengths[kept])
        new -= self.lift(self.coordinates(new))
        squares, mixtures = np.linalg.eigh(new.T @ new)
        sound = squares > 0.25
        block = (mixtures[:, sound] / np.sqrt(squares[sound])).T @ new.T
        return self._with(block), np.vstack([inside, block @ outside])

    def _with(self, block: Array) -> "Subspace":
        larger = copy.copy(self)
        larger._blocks = [*self._blocks, block]
        larger._projected = []
        new = np.ascontiguousarray(block.T)
        for operator, old in zip(self._operators, self._projected, strict=True):
            columns = larger.coordinates(operator.forward @ new, operator.rows)
            above = columns[: self.size]
            if not operator.symmetric:
                above = self.coordinates(operator.backward @ new, operator.columns)
            larger._projected.append(np.hstack([np.vstack([old, above.T]), columns]))
        return larger

    def schur_form(self) -> SchurForm:
        """Return the projected model, in Schur coordinates."""
        system = self._system
        A, *rest = self._projected
        B, C = self.coordinates(system.B), self.coordinates(system.C.T).T
        E = None if system.E is None else rest[-1]
        return triangularize(assemble(A, rest[: system.m], B, C, E, system.D), self._symmetric)


class _Operator:
    """A matrix without its zero rows and columns, which are most of a boundary control's N."""

    def __init__(self, matrix: Matrix) -> None:
        matrix = sp.csr_array(matrix) if sp.issparse(matrix) else matrix
        self.symmetric = not abs(matrix - matrix.T).max()
        self.rows, self.columns = (_support(abs(matrix).sum(axis=axis)) for axis in (1, 0))
        self.forward, self.backward = matrix[self.rows], matrix.T[self.columns]


def _support(sums: Array) -> Array | slice:
    used = np.flatnonzero(sums)
    return used if 5 * len(used) < len(sums) else slice(None)
