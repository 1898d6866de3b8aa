"""Norms and errors by routes that share no code and no method with the library."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu


@dataclass(eq=False)
class Modal:
    """A one-input model whose modes are known by construction; each Gramian is entry by entry."""

    poles: np.ndarray
    N: object
    b: np.ndarray
    c: np.ndarray

    @classmethod
    def of_blocks(cls, A, N, b, c):
        """From a stack of small blocks that do not interact."""
        poles, R = np.linalg.eig(A)
        inverse = np.linalg.inv(R)
        couplings = sp.bsr_array((inverse @ N @ R, np.arange(len(A)), np.arange(len(A) + 1)))
        b, c = np.einsum("kij,kj->ki", inverse, b), np.einsum("ki,kij->kj", c, R)
        return cls(poles.ravel(), sp.csr_array(couplings), b.ravel(), c.ravel())

    def products(self, other, terms, gamma):
        cauchy = -1 / np.add.outer(self.poles, other.poles)
        X, found = gamma**2 * cauchy * np.outer(self.b, other.b), []
        while True:
            found.append((self.c @ X @ other.c).real)
            if len(found) == terms or (terms is None and _has_ended(found, X)):
                return np.array(found)
            X = gamma**2 * cauchy * (other.N @ (self.N @ X).T).T

    def energies(self, terms, gamma):
        return self.products(self, terms, gamma)

    def squared_error(self, reduced, terms, gamma, full):
        """Return it and its own rounding error, given the `full` squared norm."""
        parts = (reduced.A, reduced.N[0], reduced.B[:, 0], reduced.C[0])
        small = Modal.of_blocks(*(part[None] for part in parts))
        own, mixed = (one.products(small, terms, gamma).sum() for one in (small, self))
        sizes = sum(abs(m.b * m.c) @ abs(m.poles.real) ** -0.5 for m in (self, small))
        return full + own - 2 * mixed, 1e-14 * (full + (gamma * sizes) ** 2)

    def hankel_values(self):
        """Of a linear model: the eigenvalues of its cross Gramian."""
        roots = np.sqrt(self.b * self.c + 0j)
        cross = -np.outer(roots, roots) / np.add.outer(self.poles, self.poles)
        return np.sort(abs(np.linalg.eigvals(cross)))[::-1]


def _has_ended(found, X):
    return not X.any() or (len(found) > 24 and sum(map(abs, found[-22:])) < 1e-15 * abs(sum(found)))


@dataclass(eq=False)
class Quadrature:
    """A linear model with smooth gains, by the trapezoidal rule in the logarithm of frequency."""

    A: object
    b: np.ndarray
    c: np.ndarray
    band: tuple[float, float]
    per_decade: int

    def __post_init__(self):
        low, high = np.log(self.band[0]) - 18, np.log(self.band[1]) + 18
        count = int(self.per_decade * (high - low) / np.log(10))
        logarithms, step = np.linspace(low, high, count, retstep=True)
        self.s, self.weights = 1j * np.exp(logarithms), np.exp(logarithms) * step / np.pi
        A = self.A
        bands = -np.array([np.r_[0, A.diagonal(1)], A.diagonal(), np.r_[A.diagonal(-1), 0]])
        self.values = np.array(
            [
                self.c @ scipy.linalg.solve_banded((1, 1), bands + np.outer([0, s, 0], 1), self.b)
                for s in self.s
            ]
        )

    def energies(self, terms, gamma):
        return np.array([gamma**2 * self.weights @ abs(self.values) ** 2])

    def squared_error(self, reduced, terms, gamma, full):
        pencils = self.s[:, None, None] * np.eye(reduced.n) - reduced.A
        values = (reduced.C @ np.linalg.solve(pencils, reduced.B[None]))[:, 0, 0]
        squares = gamma**2 * self.weights * abs(self.values - values) ** 2
        return squares.sum(), 2 * abs(squares[::2].sum() - squares[1::2].sum())


@dataclass(eq=False)
class Alternating:
    """The first terms of a model with real poles in `band`, by the ADI method, to rounding."""

    A: object
    N: object
    b: np.ndarray
    c: np.ndarray
    band: tuple[float, float]

    def __post_init__(self):
        identity = sp.eye_array(len(self.b), format="csc")
        self.shifts = np.geomspace(*self.band, 8)
        self.factors = [splu(sp.csc_array(s * identity - self.A)) for s in self.shifts]

    def energies(self, terms, gamma):
        source, found = gamma * self.b[:, None], []
        for _ in range(terms):
            Z, rest = source[:, :0], source
            while np.linalg.norm(rest) > 1e-9 * np.linalg.norm(source):
                columns = []
                for s, lu in zip(self.shifts, self.factors, strict=True):
                    X = lu.solve(rest)
                    rest = rest - 2 * s * X
                    columns.append(np.sqrt(2 * s) * X)
                Z = np.hstack([Z, *columns])
                squares, mixtures = np.linalg.eigh(Z.T @ Z)
                Z = Z @ mixtures[:, squares > 1e-16 * squares[-1]]
            found.append(np.sum((self.c @ Z) ** 2))
            source = gamma * (self.N @ Z)
        return np.array(found)

    def squared_error(self, reduced, terms, gamma, full):
        parts = (reduced.A, reduced.N[0], reduced.B[:, 0], reduced.C[0])
        small = Modal.of_blocks(*(part[None] for part in parts))
        identity = sp.eye_array(len(self.b), format="csc")
        factors = [splu(sp.csc_array(-(pole + 0j) * identity - self.A)) for pole in small.poles]
        F, mixed = gamma**2 * np.outer(self.b, small.b), 0.0
        for _ in range(terms):
            X = np.column_stack([lu.solve(f + 0j) for lu, f in zip(factors, F.T, strict=True)])
            mixed += (self.c @ X @ small.c).real
            F = gamma**2 * self.N @ X @ small.N.toarray().T
        return full + small.energies(terms, gamma).sum() - 2 * mixed, 1e-11 * full
