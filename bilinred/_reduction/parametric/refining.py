"""Bases that are fitted to the whole range, where TB-IRKA's are fitted about one point of it.

Balanced truncation and then IRKA steps use Gramians summed over the probes, with weights that shift
to where the error is largest (Lawson's iteration). Neither is sure to lower the error, so every
model is measured and the best is kept.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array
from bilinred._base.progress import report
from bilinred._linalg.projection import Projection, orthonormal, project
from bilinred._linalg.schur import triangularize
from bilinred._reduction.balanced import Balancing
from bilinred._reduction.parametric.affine import fixed_at
from bilinred._reduction.parametric.probes import Probe, Probes, Worst

_BALANCINGS, _IRKA_STEPS = 8, 20
# No probe's weight falls below this, so that it can recover if its error grows.
_LEAST_WEIGHT = 1e-3
# In reweighting, an error counts as at least this share of the largest, and an unstable probe as
# this many times the largest.
_LEAST_SHARE, _UNSTABLE_FACTOR = 0.1, 3
# A smaller error is rounding, and counts as this.
_LEAST_ERROR = 1e-12
# An error this many times that at the probes shows that they miss a part of the range.
_MISSED = 1.2
_ROUNDS = 3


class Refinement:
    """The `best` projection of the surrogate so far, and the `method` that it stems from."""

    def __init__(self, probes: Probes, order: int, start: Projection) -> None:
        self._probes, self._order = probes, order
        self._model, self._at = probes.surrogate.model, list(probes.ranking)
        self.best, self.method = start, "tbirka"
        self._worst = probes.worst(start.model)

    def run(self) -> Worst:
        """Refine, adding a probe wherever the others missed the worst error, and return that."""
        for _ in range(_ROUNDS):
            self._iterate(self._balanced, _BALANCINGS, "balanced")
            if self._worst.unstable:
                self._iterate(self._one_sided, _BALANCINGS, "balanced")
            self._iterate(self._irka_step, _IRKA_STEPS, self.method)
            found = self._probes.examine(self.best.model)
            if found.error <= _MISSED * self._worst.error:
                break
            self._at.append(Probe(self._probes.surrogate, np.array(found.place)))
            self._worst = found
        return found

    def _iterate(
        self, step: Callable[[Projection, Array], Projection], count: int, method: str
    ) -> None:
        current, weights = self.best, np.ones(len(self._at))
        # Bases that define no projection end this way of refining, and the best so far stands.
        with suppress(NumericalError, np.linalg.LinAlgError):
            for _ in range(count):
                report("Fitting the model to its range")
                current = step(current, weights)
                errors = [probe.error(current.model) for probe in self._at]
                found = self._probes.judge(current.model, self._at, errors, self._worst.error)
                if found[:2] < self._worst[:2]:
                    self.best, self.method, self._worst = current, method, found
                weights = _reweighted(weights, np.array(errors))

    def _balanced(self, _: Projection, weights: Array) -> Projection:
        """Return the balanced truncation for the summed Gramians, by the square-root method."""
        P, Q = _sums([probe.gramians for probe in self._at], weights)
        return Balancing(self._model, P, Q).truncation(slice(self._order))

    def _one_sided(self, _: Projection, weights: Array) -> Projection:
        """Project orthogonally in the energy, which keeps a dissipative model stable at every p."""
        P, Q = _sums([probe.gramians for probe in self._at], weights)
        form = self._probes.surrogate.form
        P, Q = form.right @ P @ form.right.T, form.left @ Q @ form.left.T
        basis = np.linalg.eigh(P / np.trace(P) + Q / np.trace(Q))[1][:, -self._order :]
        V, W = (np.linalg.solve(side, basis) for side in (form.right, form.left))
        return project(self._model, V, W)

    def _irka_step(self, current: Projection, weights: Array) -> Projection:
        """Take an IRKA step whose sum runs over the probes, and not over Volterra terms."""
        pairs = [
            probe.cross_gramians(triangularize(fixed_at(current.model, probe.p), symmetric=False))
            for probe in self._at
        ]
        return project(self._model, *map(orthonormal, _sums(pairs, weights)))


def _sums(pairs: list[tuple[Array, Array]], weights: Array) -> list[Array]:
    return [np.tensordot(weights, np.array(side), 1) for side in zip(*pairs, strict=True)]


def _reweighted(weights: Array, errors: Array) -> Array:
    largest = errors[errors < math.inf].max(initial=_LEAST_ERROR)
    errors = errors.clip(_LEAST_ERROR, _UNSTABLE_FACTOR * largest)
    weights = weights * np.sqrt((errors / errors.max()).clip(_LEAST_SHARE))
    return (weights / weights.max()).clip(_LEAST_WEIGHT)
