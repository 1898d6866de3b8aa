"""Gramians, term by term, of a dense stable system in Schur form."""

import math
import threading
from functools import cached_property

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.arnoldi import orthogonalized
from bilinred._linalg.series import TOLERANCE, Krylov, series_limit, spectral_radius
from bilinred._linalg.sylvester import Sylvester

_STAIRCASE_STATES = 150
_PROOF_STEPS = 60


class Gramians:
    """The series ``A P_j + P_j A' + sum_k N_k P_{j-1} N_k' = 0`` or its dual, for every γ.

    Scaling multiplies term j by γ^(2j), so what is computed for one γ serves all others.
    `tolerance` is that of the spectral radius.
    """

    def __init__(self, model: BilinearSystem, dual: bool = False, tolerance: float = 1e-10) -> None:
        self._model, self._dual, self._tolerance = model, dual, tolerance
        self._equation = Sylvester(model, model.A, model.N, triangular=True)
        source = model.C.T if dual else model.B
        self._first = self._equation.solve(source @ source.T, 1, dual)
        self._probe = model.B.T if dual else model.C
        # Terms are kept at unit size beside their logarithms, since they grow geometrically.
        self._terms: list[tuple[Array, float]] = []
        # A model's terms and Krylov basis are shared by the threads of a sweep.
        self._growing = threading.Lock()
        self._proven = 0.0  # the largest γ at which the series is known to converge

    def term(self, index: int) -> tuple[Array, float]:
        """Return term `index`, counted from 0, at unit norm, and the logarithm of its norm."""
        with self._growing:
            while len(self._terms) <= index:
                if self._terms:
                    previous, logarithm = self._terms[-1]
                    P = self._step(previous)
                else:
                    P, logarithm = self._first, 0.0
                size = float(np.linalg.norm(P))
                self._terms.append(
                    (P / size, logarithm + math.log(size)) if size else (P, -math.inf)
                )
        return self._terms[index]

    def energies(self, terms: int, gamma: float = 1.0) -> Array:
        """Return ``trace(C P_j C')`` of the scaled system for the first terms."""
        traces = np.array([max(self.trace(self.term(j)[0]), 0.0) for j in range(terms)])
        with np.errstate(over="ignore", divide="ignore"):
            return np.exp(np.log(traces) + self._logarithms(terms, gamma) + 2 * math.log(gamma))

    def total(self, terms: int | None, gamma: float) -> Array:
        """Return the Gramian of the scaled system over γ², which must exist if `terms` is None."""
        if terms is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                sizes = np.exp(self._logarithms(terms, gamma))
                return np.asarray(sum(size * self.term(j)[0] for j, size in enumerate(sizes)))
        with self._growing:
            P, residual = self._krylov.limit(gamma**2)
        if residual > 10 * TOLERANCE:
            return series_limit(lambda X: gamma**2 * self._step(X), self._first)
        return P

    def trace(self, P: Array) -> float:
        """Return ``trace(C P C')``, or ``trace(B' P B)`` for the dual."""
        return float(np.vdot(self._probe @ P, self._probe))

    def exists(self, gamma: float) -> bool:
        """Tell whether the whole series converges for the scaled system."""
        if gamma <= self._proven or ("radius" not in vars(self) and self._contracts(gamma)):
            self._proven = max(self._proven, gamma)
            return True
        return gamma**2 * self.radius < 1 - 1e-9

    @cached_property
    def radius(self) -> float:
        """ρ, the spectral radius of the step, on the states that take part in the response."""
        model = self._model
        if model.is_linear:
            return 0.0
        if model.n <= _STAIRCASE_STATES:
            core = _without_hidden_states(model)
            if core is None:
                return 0.0
            if core.n < model.n:
                return spectral_radius(Sylvester(core, core.A, core.N).step, np.eye(core.n))
        return spectral_radius(self._step, np.eye(model.n), self._tolerance)

    def _contracts(self, gamma: float) -> bool:
        """Prove γ²ρ < 1 in a few steps, if a power of the scaled step shrinks some X > 0."""
        X = np.eye(self._model.n) / np.sqrt(abs(self._model.A.diagonal()))
        unit = np.outer(X.diagonal(), X.diagonal()) ** -0.5
        sizes = []
        for count in range(1, _PROOF_STEPS + 1):
            X = gamma**2 * self._step(X)
            sizes.append(float(np.linalg.norm(X * unit)))
            if sizes[-1] < 0.99:
                return True
            # Give up as soon as the recent rate of decay cannot get there in time.
            rate = min(sizes[-1] / sizes[-5], 1.0) if count > 8 else 0.0
            if not (sizes[-1] < 1e30 and sizes[-1] * rate ** ((_PROOF_STEPS - count) / 4) < 1):
                break
        return False

    @cached_property
    def _krylov(self) -> Krylov:
        return Krylov(self._step, self._first)

    def _step(self, P: Array) -> Array:
        return self._equation.step(P, self._dual)

    def _logarithms(self, terms: int, gamma: float) -> Array:
        return np.array([self.term(j)[1] + 2 * j * math.log(gamma) for j in range(terms)])


def cross_equation(model: BilinearSystem, other: BilinearSystem, gamma: float) -> Sylvester:
    """Return the equation whose solution X gives the inner product ``γ² trace(C X C_other')``."""
    return Sylvester(model, other.A, [gamma**2 * N for N in other.N], triangular=True)


def _without_hidden_states(model: BilinearSystem) -> BilinearSystem | None:
    """Project out the states that no input reaches or no output sees; None if that is all."""
    A, N, B, C = model.A, list(model.N), model.B, model.C
    for dual in (False, True):
        Q = _invariant_span([M.T if dual else M for M in (A, *N)], C.T if dual else B)
        if not Q.shape[1]:
            return None
        A, N, B, C = Q.T @ A @ Q, [Q.T @ M @ Q for M in N], Q.T @ B, C @ Q
    return assemble(A, N, B, C)


def _invariant_span(matrices: list[Array], start: Array) -> Array:
    matrices = [M / np.linalg.norm(M) for M in matrices if M.any()]
    Q, new = start[:, :0], start / (np.linalg.norm(start) or 1.0)
    while Q.shape[1] < len(Q):
        new = orthogonalized(new, Q.T)[0]
        vectors, strengths, _ = np.linalg.svd(new, full_matrices=False)
        new = vectors[:, strengths > 1e-13][:, : len(Q) - Q.shape[1]]
        if not new.size:
            break
        Q = np.linalg.qr(np.hstack([Q, new]))[0] if strengths.min() < 1e-8 else np.hstack([Q, new])
        new = np.hstack([M @ new for M in matrices])
    return Q
