"""Gramians (Benner and Damm, 2011), term by term, of a dense stable system in Schur form."""

import math
import threading
from contextlib import suppress
from functools import cached_property, reduce
from operator import add

import numpy as np

from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.schur import is_modal
from bilinred._linalg.series import (
    TOLERANCE,
    Krylov,
    sum_rounding,
)
from bilinred._linalg.sylvester import Sylvester

# The error of a trace, as a share of the sizes that it sums.
_ROUNDING = 4e-15
# The error of an entry of A P, likewise; a few times what the gap between two duals shows.
_SOLVE_ROUNDING = 1e-15
# GMRES's sum is kept if it loses at most this share of the trace, as it does when the sum is a
# thousand times its first term. A caller can ask for less, down to what it loses at ten times.
_MOST_LOST, _LEAST_LOST = 3e-12, 3e-14
# GMRES errs relative to the largest entry, which may be so many times what the outputs see.
_MOST_UNSEEN = 1e6
# Terms are added until they fall below this share of the sum, or there are so many.
_FADED, _MOST_SUMMED = 1e-17, 200
# The rest is refined in at most so many rounds, each with this residual.
_MOST_ROUNDS, _ROUND_TOLERANCE = 30, 1e-12
# Corrections that stop shrinking below this size are rounding, which one of them can understate.
_SETTLED, _SAFETY = 1e-3, 10


class Gramians:
    """The series ``A P_j + P_j A' + sum_k N_k P_{j-1} N_k' = 0`` or its dual, for every γ.

    Scaling multiplies term j by γ^(2j), so what is computed for one γ serves all others.
    """

    def __init__(self, model: BilinearSystem, dual: bool = False) -> None:
        self.model, self._dual = model, dual
        self._ports = model.B.T if dual else model.C
        # Terms are kept at unit size beside their logarithms, since they grow geometrically.
        self._terms: list[tuple[Array, float]] = []
        self._traces: dict[int, float] = {}
        # A model's terms and Krylov basis are shared by all threads that use it.
        self._growing = threading.Lock()

    def term(self, index: int) -> tuple[Array, float]:
        """Return term `index`, counted from 0, at unit norm, and the logarithm of its norm."""
        with self._growing:
            while len(self._terms) <= index:
                if self._terms:
                    previous, logarithm = self._terms[-1]
                    P = self.step(previous)
                else:
                    P, logarithm = self._first, 0.0
                size = math.sqrt(np.vdot(P, P))
                if not math.isfinite(size):
                    raise NumericalError("A Gramian overflows. Give the model other units.")
                P, logarithm = (P / size, logarithm + math.log(size)) if size else (P, -math.inf)
                self._terms.append((P, logarithm))
        return self._terms[index]

    def energies(self, terms: int, gamma: float = 1.0) -> Array:
        """Return ``trace(C P_j C')`` of the scaled system for the first terms; inf on overflow."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_energies(terms, gamma))

    def log_energies(self, terms: int, gamma: float) -> Array:
        """Return their logarithms; -inf for an energy that cannot be told from zero."""
        traces = np.array([self._term_trace(j) for j in range(terms)])
        logarithms = np.log(traces, out=np.full(terms, -math.inf), where=traces > 0)
        return logarithms + self._logarithms(terms, gamma) + 2 * math.log(gamma)

    def energy_rounding(self, terms: int) -> float:
        """Return the largest share of any of these energies that is rounding error."""
        shown = [j for j in range(terms) if self._term_trace(j)]
        return max((self.rounding(self.term(j)[0]) / self._traces[j] for j in shown), default=0.0)

    def _term_trace(self, index: int) -> float:
        """Return the trace of a term at unit norm; 0 if it is only rounding."""
        if index not in self._traces:
            trace = self.trace(P := self.term(index)[0])
            self._traces[index] = trace if trace > self.rounding(P) else 0.0
        return self._traces[index]

    def rounding(self, P: Array) -> float:
        """Return the error that rounding leaves in `trace`: it grows with what cancels there."""
        ports = abs(self._ports)
        return _ROUNDING * float(np.vdot(ports @ abs(P), ports))

    def solve_rounding(self, P: Array) -> float:
        """Return the error that back substitution leaves in `trace`, which grows far from normal.

        Each entry of A P is rounded, and the dual Gramian tells what that does to the trace.
        """
        A = self.model.A.T if self._dual else self.model.A
        if is_modal(self.model):  # it is then solved entry by entry
            return 0.0
        return _SOLVE_ROUNDING * float(np.linalg.norm(self._first_dual * (abs(A) @ abs(P))))

    @cached_property
    def _equation(self) -> Sylvester:
        return Sylvester(self.model, self.model)

    @cached_property
    def _first(self) -> Array:
        return self._equation.first(self._dual)

    @cached_property
    def _first_dual(self) -> Array:
        return self._equation.first(not self._dual)

    def total(self, terms: int | None, gamma: float) -> Array:
        """Return the Gramian of the scaled system over γ², which must exist if `terms` is None."""
        if terms is None:
            return self.whole(gamma)[0]
        with np.errstate(over="ignore", invalid="ignore"):  # callers name an overflow
            sizes = np.exp(self._logarithms(terms, gamma)).tolist()
            return reduce(add, (size * P for size, (P, _) in zip(sizes, self._terms, strict=False)))

    def whole(self, gamma: float, allowed: float = _MOST_LOST) -> tuple[Array, int | None, float]:
        """Return the whole sum, its length if the terms were added up, and its trace's accuracy.

        GMRES is quick, but accurate only beside the largest entry. Where the outputs see a far
        smaller one, or the terms first grow so that more than is `allowed` is lost, they are added
        up instead.
        """
        with suppress(NumericalError):  # the sum below is then the one to fail
            with self._growing:
                P, residual = self._krylov.limit(gamma**2)
            if residual <= 10 * TOLERANCE and self._suits_gmres(P, allowed):
                return P, None, sum_rounding(P, self._first)
        return self._added_up(gamma)

    def _suits_gmres(self, P: Array, allowed: float) -> bool:
        lost = sum_rounding(P, self._first)
        return lost <= min(max(allowed, _LEAST_LOST), _MOST_LOST) and self._is_seen(P)

    def in_units_of(self, P: Array) -> BilinearSystem:
        """Return the model, scaled exactly to a P with a diagonal near 1 if GMRES needs that."""
        if self._suits_gmres(P, _MOST_LOST):
            return self.model
        model, units = self.model, _units(P)
        A, *N = (M * units / units[:, None] for M in (model.A, *model.N))
        return assemble(A, N, model.B / units[:, None], model.C * units)

    def _is_seen(self, P: Array) -> bool:
        largest = math.sqrt(np.vdot(P, P)) * np.vdot(self._ports, self._ports)
        return bool(largest < _MOST_UNSEEN * self.trace(P))

    def _added_up(self, gamma: float) -> tuple[Array, int | None, float]:
        total = P = self._first
        for count in range(2, _MOST_SUMMED):
            P = gamma**2 * self.step(P)
            total = total + P
            if (abs(P.diagonal()) <= _FADED * abs(total.diagonal())).all():
                return total, count, 0.0
        return self._refined(total, gamma)

    def _refined(self, P: Array, gamma: float) -> tuple[Array, None, float]:
        """Complete a sum close to γ* by iterative refinement, each round in the units of the last.

        In those units GMRES resolves every state. The corrections shrink until they are the effect
        of rounding, which is then the accuracy. A small residual would prove nothing here.
        """
        changes = [math.inf]
        for _ in range(_MOST_ROUNDS):
            units = np.outer(*[_units(P)] * 2)
            defect = (self._first + gamma**2 * self.step(P) - P) / units
            krylov = Krylov(lambda X, units=units: self.step(X * units) / units, defect)  # type: ignore[misc]
            correction = krylov.limit(gamma**2, _ROUND_TOLERANCE)[0]
            P = P + units * correction
            changes.append(float(abs(correction).max()))
            if changes[-1] < _LEAST_LOST or changes[-2] / 2 < changes[-1] < _SETTLED:
                return P, None, _SAFETY * max(changes[-1], _LEAST_LOST)
        raise NumericalError(
            f"γ = {gamma:g} is too close to γ* for this model's Gramian to be computed: its terms "
            "grow by too many decades before they fade. Use a smaller γ, or a number of terms."
        )

    def trace(self, P: Array) -> float:
        """Return ``trace(C P C')``, or ``trace(B' P B)`` for the dual."""
        return float(np.vdot(self._ports @ P, self._ports))

    @cached_property
    def _krylov(self) -> Krylov:
        return Krylov(self.step, self._first)

    def step(self, P: Array) -> Array:
        """Return the term that follows P, at γ = 1."""
        return self._equation.step(P, self._dual)

    def _logarithms(self, terms: int, gamma: float) -> Array:
        self.term(terms - 1)
        return np.array([self._terms[j][1] + 2 * j * math.log(gamma) for j in range(terms)])


def _units(P: Array) -> Array:
    """Return the powers of two in which the states have a variance near 1."""
    return np.ldexp(1.0, np.frexp(P.diagonal())[1] // 2)
