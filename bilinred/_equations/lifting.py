"""The Carleman form of polynomial equations, on the distinct monomials of their states.

References
----------
W. J. Rugh, Nonlinear System Theory: The Volterra/Wiener Approach, 1981.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from bilinred._base.checks import whole_number
from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, Matrix

MAX_DEGREE = 12
MAX_STATES = 1_000_000
MAX_ENTRIES = 30_000_000


def count_states(variables: int, degree: int, ports: int = 0) -> int:
    """Return the number of monomials of degree 1 to `degree`, if that is within the limit.

    Each of the `ports`, an input or an output, takes as many numbers.
    """
    degree = whole_number("degree", degree, 1, MAX_DEGREE)
    count = math.comb(variables + degree, degree) - 1
    if count > MAX_STATES:
        raise InputError(
            f"{variables:,} variables at degree {degree} give {count:,} states, which is over the "
            f"limit of {MAX_STATES:,}. Lower the degree."
        )
    if count * ports > MAX_ENTRIES:
        raise InputError(
            f"{count:,} states with {ports:,} inputs and outputs are over the limit of "
            f"{MAX_ENTRIES:,} entries. Lower the degree, or leave some of them out."
        )
    return count


class Monomials:
    """The monomials of degree 0 to `degree`, in the order 1, x1, x2, x1², x1 x2, x2², x1³, ...

    Row i of `factors` lists the variables of monomial i, counted from 1, sorted and padded with
    zeros in front. Those of degree j are the rows from ``first[j]`` up to ``first[j + 1]``.
    A polynomial is a row of a sparse matrix, with one column for each monomial.
    """

    def __init__(self, variables: int, degree: int) -> None:
        self.count = count_states(variables, degree) + 1
        self.variables, self.degree = variables, int(degree)
        # _before[j, v] counts the monomials of degree j in the variables below v.
        self._before = np.zeros((degree + 1, variables + 2), np.int64)
        self._before[0, 1:] = 1
        blocks = [np.zeros((1, degree), np.int32)]
        for j in range(1, degree + 1):
            counts = self._before[j - 1, 2:]
            self._before[j, 2:] = np.cumsum(counts)
            last = np.repeat(np.arange(1, variables + 1, dtype=np.int32), counts)
            blocks.append(np.column_stack([blocks[-1][_ranges(counts), 1:], last]))
        self.factors = np.vstack(blocks)
        self.first = np.cumsum([0, *map(len, blocks)])

    def index(self, factors: Array) -> Array:
        """Return the number of each monomial, from its variables and zeros in any order."""
        factors = np.sort(factors, axis=1)[:, -self.degree :]
        places = np.cumsum(factors > 0, axis=1)
        return np.asarray(self.first[places[:, -1]] + self._before[places, factors].sum(axis=1))

    def polynomials(self, count: int, rows: Array, factors: Array, values: Array) -> Matrix:
        """Return `count` polynomials from their terms, without those of too high a degree."""
        kept = np.count_nonzero(factors, axis=1) <= self.degree
        entries = values[kept], (rows[kept], self.index(factors[kept]))
        return sp.csr_array(entries, shape=(count, self.count))

    def affine(self, matrix: Matrix, constants: Array | None = None) -> Matrix:
        """Return the polynomials ``matrix x + constants``."""
        first = (matrix.shape[0], 1) if constants is None else constants[:, None]
        rows = sp.hstack([sp.csr_array(first), sp.csr_array(matrix)], format="csr")
        rows.resize((matrix.shape[0], self.count))
        return rows

    def up_to(self, degree: int, polynomials: Matrix) -> Matrix:
        """Drop the terms above this degree."""
        return sp.csr_array(polynomials[:, : self.first[degree + 1]])

    def products(self, left: Matrix, right: Matrix) -> Matrix:
        """Multiply polynomials row by row."""
        widths = np.diff(right.indptr).astype(np.int64)
        counts = np.diff(left.indptr) * widths
        rows, pairs = np.repeat(np.arange(len(counts)), counts), _ranges(counts)
        i = left.indptr[rows] + pairs // widths[rows]
        j = right.indptr[rows] + pairs % widths[rows]
        factors = np.hstack([self.factors[left.indices[i]], self.factors[right.indices[j]]])
        return self.polynomials(len(counts), rows, factors, left.data[i] * right.data[j])


def lift(
    monomials: Monomials, drift: Matrix, fields: Sequence[Matrix], mass: Matrix | None = None
) -> tuple[Matrix, list[Matrix], Array, Matrix | None]:
    """Return A, N, B and E for ``mass x' = drift(x) + sum_k fields[k](x) u_k``, drift(0) = 0.

    Each monomial of w = mass x is differentiated by the product rule, so that no inverse of the
    mass matrix fills the result. Terms above the degree are dropped; an input counts as one degree.
    """
    n, degree, first = monomials.variables, monomials.degree, monomials.first
    w = monomials.affine(sp.eye_array(n) if mass is None else mass)
    blocks: list[list[Matrix]] = [[] for _ in range(1 + len(fields))]
    powers = [sp.csr_array(([1.0], ([0], [0])), shape=(1, monomials.count))]
    entries = 0
    # Each variable is a factor of equally many monomials, so the entries are known in advance.
    least = sum(
        j * int(first[j + 1] - first[j]) * monomials.up_to(degree - j + (k == 0), field).nnz
        for j in range(1, degree + 1)
        for k, field in enumerate([drift, *fields])
    )
    _require_few(least // n, degree)

    def products(left: Matrix, i: Array, right: Matrix, j: Array) -> Matrix:
        nonlocal entries
        entries += int(np.diff(left.indptr)[i].astype(np.int64) @ np.diff(right.indptr)[j])
        _require_few(entries, degree)  # a mass matrix adds more
        return monomials.products(left[i], right[j])

    for j in range(1, degree + 1):
        factors = monomials.factors[first[j] : first[j + 1]]
        # For each factor of each monomial: its variable, and the monomial of the other factors.
        splits = []
        for place in range(degree - j, degree):
            others = factors.copy()
            others[:, place] = 0
            splits.append((factors[:, place] - 1, monomials.index(others) - first[j - 1]))
        for k, field in enumerate([drift, *fields]):
            kept = monomials.up_to(degree - j + (k == 0), field)
            terms = [products(kept, variable, powers[-1], rest) for variable, rest in splits]
            blocks[k].append(sum(terms[1:], terms[0]))
        powers.append(products(w, splits[0][0], powers[-1], splits[0][1]))
    A, *N = (sp.vstack(rows, format="csc") for rows in blocks)
    B = np.hstack([coupling[:, :1].toarray() for coupling in N])
    E = None if mass is None else sp.vstack(powers[1:], format="csc")[:, 1:]
    return A[:, 1:], [coupling[:, 1:] for coupling in N], B, E


def _require_few(entries: int, degree: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"At degree {degree} the matrices are over the limit of {MAX_ENTRIES:,} entries. "
            "Lower the degree."
        )


def _ranges(counts: Array) -> Array:
    """Concatenate ``range(count)`` for each count."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
