"""How large each state and each output gets, which is what an integrator's errors are measured by.

Each is measured in its own unit, so a response does not depend on the units of the states.
"""

from typing import NamedTuple

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.factors import Factorization, Iterative
from bilinred._linalg.pencil import factorize_all
from bilinred._linalg.separable import Resolvent

# Off both axes, this multiple of 1 / horizon meets no pole that a model is likely to have.
_SHIFT = complex(0.83, 0.57)
# The estimate only sets a scale, so an iterative solver may stop at this residual.
_ESTIMATE_TOLERANCE = 1e-6
# A quantity counts as no smaller than this share of the terms that cancel in it, or under a solver
# that rounds relative to the largest state, of that one. Steps would otherwise follow rounding.
_CANCELLED, _OF_LARGEST = 1e-6, 1e-8
# Tolerances rest on this share of an estimate, until a run has passed it.
_ASSUMED_SHARE = 0.1
# A run that stays below this share of an estimate is repeated, unless that is as good as zero.
_OVERESTIMATED, _ZERO = 0.01, 1e-30
# A state matters only through the outputs, so it may err by this many times more of its own size.
_STATE_SLACK = 100.0


class Sizes(NamedTuple):
    """The peak of each state and each output. Zero stands for one that is not known to move."""

    states: Array
    outputs: Array


class ErrorUnits:
    """What the errors of the `states` and `outputs` are measured by, as a run's peaks grow."""

    def __init__(self, sizes: Sizes) -> None:
        self._largest = _ASSUMED_SHARE * sizes.states.max()
        own = np.where(sizes.states > _ZERO * self._largest, _ASSUMED_SHARE * sizes.states, np.inf)
        self._own = _STATE_SLACK * own
        self.states = np.minimum(self._own, self._largest)
        self.outputs = np.where(sizes.outputs > 0, _ASSUMED_SHARE * sizes.outputs, np.inf)

    def grow(self, found: Sizes) -> None:
        """Take in the peaks that the run has reached."""
        self._largest = max(self._largest, found.states.max())
        self.states = np.minimum(np.maximum(self._own, _STATE_SLACK * found.states), self._largest)
        self.outputs = np.maximum(self.outputs, found.outputs)


class SizeEstimator:
    """Sizes for inputs with these `peaks`, from the response at the frequency 1 / horizon."""

    def __init__(self, system: BilinearSystem, peaks: list[float], horizon: float) -> None:
        self._system, self._peaks, rate = system, peaks, _SHIFT / horizon
        self._shift = rate if system.dt is None else np.exp(rate * system.dt)

    def expected(self) -> Sizes:
        """Estimate the sizes. The second Volterra term stands in where the first is absent."""
        system, factors = self._system, self._factors()
        first = factors.solve(system.B.astype(complex)) * self._peaks
        sizes = Sizes(abs(first).sum(axis=1), abs(system.C @ first).sum(axis=1))
        driving = first @ _phases(system.m)
        load = sum(u * (N @ driving) for u, N in zip(self._peaks, system.N, strict=True))
        if np.any(load):
            second = factors.solve(np.asarray(load)[:, None])[:, 0]
            pairs = zip(sizes, (abs(second), abs(system.C @ second)), strict=True)
            sizes = Sizes(*(np.where(one <= _CANCELLED * two, two, one) for one, two in pairs))
        return self._above_rounding(sizes, factors)

    def revised(self, assumed: Sizes, found: Sizes) -> Sizes | None:
        """Return the sizes for another run, if this one `found` much less than it `assumed`.

        A short pulse or a fast oscillation moves a state far less than a steady input would.
        """
        if not _is_overestimated(assumed, found):
            return None
        found = self._above_rounding(found, self._factors())
        return found if _is_overestimated(assumed, found) else None

    def _factors(self) -> Factorization:
        return factorize_all(self._system, [self._shift], _ESTIMATE_TOLERANCE)[0]

    def _above_rounding(self, sizes: Sizes, factors: Factorization) -> Sizes:
        """Raise each size to a share of what its equations add up, with signs left to chance."""
        system, x = self._system, sizes.states
        terms = abs(system.A) @ x + abs(self._shift) * (
            x if system.E is None else abs(system.E) @ x
        )
        for u, N in zip(self._peaks, system.N, strict=True):
            terms += u * (abs(N) @ x)
        floor = _CANCELLED * abs(factors.solve((terms * _phases(system.n))[:, None])[:, 0])
        if isinstance(factors, Resolvent | Iterative):
            floor = np.maximum(floor, _OF_LARGEST * x.max())
        floor = np.minimum(floor, x.max())
        least_outputs = abs(system.C) @ np.maximum(floor, _CANCELLED * x)
        return Sizes(np.maximum(x, floor), np.maximum(sizes.outputs, least_outputs))


def _is_overestimated(assumed: Sizes, found: Sizes) -> bool:
    before, after = (np.r_[sizes.states.max(), sizes.outputs] for sizes in (assumed, found))
    is_less = (after < _OVERESTIMATED * before) | (before == 0)
    return bool((is_less & (after > _ZERO * before)).any())


def _phases(count: int) -> Array:
    return np.exp(2j * np.pi * np.random.default_rng(0).random(count))
