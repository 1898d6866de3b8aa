"""What cancelled when the entries of a matrix were computed.

An entry is known only to the rounding of the numbers that were summed for it. Where those were far
larger than the entry, they decide what counts as zero (Higham, 2002, Section 3.1).
"""

from typing import NamedTuple

import scipy.sparse as sp

from bilinred._base.matrices import Array, Matrix


class Cancellation(NamedTuple):
    """``left @ right`` bounds those numbers, entry by entry. The product could be full."""

    left: Matrix
    right: Matrix

    def times(self, x: Array) -> Array:
        """Multiply the bound by a vector."""
        return self.left @ (self.right @ x)

    def diagonal(self) -> Array:
        """Return the diagonal of the bound."""
        return self.left.multiply(self.right.T).sum(axis=1)

    def transposed(self) -> "Cancellation":
        """Return that of the transposed matrix."""
        return Cancellation(self.right.T, self.left.T)

    def among(self, states: Array) -> "Cancellation":
        """Return that of these rows and columns."""
        return Cancellation(self.left[states], self.right[:, states])

    def plus(self, other: "Cancellation | None") -> "Cancellation":
        """Return the sum of both bounds."""
        if other is None:
            return self
        return Cancellation(
            sp.hstack([self.left, other.left], "csr"), sp.vstack([self.right, other.right], "csc")
        )
