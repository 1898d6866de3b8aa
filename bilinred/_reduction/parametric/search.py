"""The search for TB-IRKA's nominal point, scales, N and γ, by the worst error over the range."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bilinred._analysis.surrogates import exact_surrogate
from bilinred._base.checks import optional_terms, positive_number
from bilinred._base.errors import BilinredError, InputError
from bilinred._base.matrices import Array
from bilinred._base.progress import stage
from bilinred._base.warnings import collecting
from bilinred._linalg.modal import mirrored, modal_form
from bilinred._linalg.projection import Projection, project
from bilinred._linalg.sylvester import Sylvester
from bilinred._reduction.balanced import Balancing
from bilinred._reduction.irka.iteration import Iteration
from bilinred._reduction.irka.step import irka_step
from bilinred._reduction.parametric.affine import checked_frame
from bilinred._reduction.parametric.probes import Probes, Worst
from bilinred._reduction.parametric.ranges import Box
from bilinred._reduction.parametric.surrogate import RangeSurrogate
from bilinred._reduction.result import Step

# The grid lies on the diagonal of the range, with these terms and strengths. At strength 1 the
# second Volterra term weighs as much as the first.
_PLACES = (0.5, 0.3, 0.7, 0.1, 0.9)
_TERMS_AND_STRENGTHS = ((2, 0.3), (4, 0.3), (3, 1.0))
_MOST_TERMS = 8
# Steps of the compass search: of a place, and of a strength or a weight as a factor.
_STEP, _FACTOR = 0.1, 2.0
_TRIALS, _TRIALS_PER_PARAMETER = 25, 5
# A move must lower the error to this share, so that no trials are spent on a plateau.
_GAIN = 0.97
# A run that did not converge is ranked as if its error were this many times larger.
_UNCONVERGED_PENALTY = 1.5
# Poles that move by less than this no longer change the error.
TOLERANCE = 1e-3
_TRIAL_STEPS, MOST_STEPS = 40, 200


class Choices(NamedTuple):
    """TB-IRKA with these `terms` and `gamma`, on the inputs ``(p - nominal) / scales``."""

    nominal: tuple[float, ...]
    scales: tuple[float, ...]
    terms: int
    gamma: float


@dataclass(frozen=True)
class Fixed:
    """What the caller has chosen. NaN or None leaves the choice open."""

    nominal: Array
    scales: Array
    terms: int | None
    gamma: float | None

    @classmethod
    def checked(cls, box: Box, nominal: Any, scales: Any, terms: Any, gamma: Any) -> "Fixed":
        low, high = np.transpose(box.ranges)
        nominal, scales = checked_frame(nominal, scales, len(low), may_be_open=True)
        if ((nominal < low) | (nominal > high)).any():
            raise InputError("nominal must lie within the ranges.")
        gamma = None if gamma is None else positive_number("gamma", gamma)
        return cls(nominal, scales, optional_terms(terms), gamma)

    @property
    def is_open(self) -> bool:
        return bool(np.isnan([self.nominal, self.scales]).all()) and not (self.terms or self.gamma)


@dataclass(frozen=True)
class Trial:
    """One run, and its `projection` of the surrogate."""

    choices: Choices
    steps: list[Step]
    projection: Projection
    worst: Worst

    @property
    def converged(self) -> bool:
        return self.steps[-1].change < TOLERANCE

    @property
    def rank(self) -> tuple[float, float]:
        penalty = 1 if self.converged else _UNCONVERGED_PENALTY
        return penalty * self.worst.error, self.worst.unstable


@dataclass(frozen=True)
class _Position:
    """Where the search stands. γ times a scale is `strength` times a weight times a unit."""

    place: Array
    weights: Array
    terms: int
    strength: float


class Search:
    """A coarse grid, then a compass search from its best point."""

    def __init__(self, probes: Probes, order: int, fixed: Fixed) -> None:
        self._probes, self._order, self._fixed = probes, order, fixed
        self._surrogate, self._box = probes.surrogate, probes.surrogate.box
        self._count = len(self._box.ranges)
        self._budget = _TRIALS + _TRIALS_PER_PARAMETER * self._count
        self._tried: set[Choices] = set()
        self._best: Trial | None = None
        self._failure = BilinredError()

    def best(self, finish: bool) -> Trial:
        """Return the best trial. With `finish`, one that has not converged gets more steps."""
        ones = np.ones(self._count)
        grid = [_Position(x * ones, ones, *rest) for x in _PLACES for rest in _TERMS_AND_STRENGTHS]
        gains = [position for position in grid if self._improves(self._choices(position))]
        if not gains:
            raise self._failure
        position = gains[-1]
        while moved := self._moved(position):
            position = moved
        assert self._best is not None
        if finish and not self._best.converged:
            self._try(self._best.choices, MOST_STEPS)
        return self._best

    def _moved(self, position: _Position) -> _Position | None:
        around = self._neighbours(position)
        return next((one for one in around if self._improves(self._choices(one))), None)

    def _neighbours(self, at: _Position) -> Iterator[_Position]:
        for sign in (-1, 1):
            yield replace(at, strength=at.strength * _FACTOR**sign)
            yield replace(at, place=(at.place + sign * _STEP).clip(0, 1))
            yield replace(at, terms=min(max(at.terms + sign, 2), _MOST_TERMS))
        if self._count == 1:
            return
        for axis in np.eye(self._count):
            for sign in (-1, 1):
                yield replace(at, place=(at.place + sign * _STEP * axis).clip(0, 1))
                yield replace(at, weights=at.weights * _FACTOR ** (sign * axis))

    def _choices(self, at: _Position) -> Choices:
        fixed = self._fixed
        nominal = np.where(np.isnan(fixed.nominal), self._box.point(at.place), fixed.nominal)
        wanted, given = at.strength * at.weights * self._units(nominal), ~np.isnan(fixed.scales)
        gamma = at.strength
        if given.any():
            gamma = math.exp(np.log(wanted / fixed.scales)[given].mean())
        gamma = fixed.gamma or _rounded(gamma)
        scales = np.where(given, fixed.scales, [_rounded(one / gamma) for one in wanted])
        terms = fixed.terms or at.terms
        return Choices(tuple(nominal.tolist()), tuple(scales.tolist()), terms, gamma)

    def _units(self, nominal: Array) -> Array:
        """Return the scale at which each parameter's second Gramian terms match the first."""
        model = self._surrogate.form_about(nominal, np.ones(self._count)).model
        equation = Sylvester(model, model)
        P, Q = equation.first(), equation.first(dual=True)
        solve, units = equation.linear.solve, []
        for N, (low, high) in zip(model.N, self._box.ranges, strict=False):
            second = np.vdot(solve(N @ P @ N.T), solve(N.T @ Q @ N, True))
            units.append(abs(np.vdot(P, Q) / second) ** 0.25 if second > 0 else high - low)
        return np.array(units)

    def _improves(self, choices: Choices) -> bool:
        """Try new choices, within the budget, and tell whether they are the best so far."""
        if choices in self._tried or len(self._tried) == self._budget:
            return False
        self._tried.add(choices)
        return self._try(choices, _TRIAL_STEPS)

    def _try(self, choices: Choices, limit: int) -> bool:
        error, unstable = (math.inf, math.inf) if self._best is None else self._best.rank
        try:
            with stage("Trying settings", len(self._tried) / self._budget), collecting():
                steps, found = _run(self._surrogate, self._order, choices, limit)
                trial = Trial(choices, steps, found, self._probes.worst(found.model, error))
        except BilinredError as failure:
            self._failure = failure
            return False
        if trial.rank < (_GAIN * error, unstable):
            self._best = trial
        return self._best is trial


def _run(
    surrogate: RangeSurrogate, order: int, choices: Choices, limit: int
) -> tuple[list[Step], Projection]:
    """Return TB-IRKA's steps from the balanced model, and the projection that the last leads to.

    `Iteration.result` would rank the steps in their own norm, which is costly and not wanted here.
    """
    nominal, scales, terms, gamma = choices
    form = surrogate.form_about(np.array(nominal), np.array(scales))
    balanced = Balancing.of(exact_surrogate(form.model), terms, gamma).truncation(slice(order))
    start = mirrored(modal_form(balanced.model).model)
    steps = list(
        Iteration(form.model, start.n, terms, gamma, start=start, tol=TOLERANCE, max_iter=limit)
    )
    last = irka_step(form.model, mirrored(steps[-1].reduced), terms, gamma, triangular=True)
    found = form.then(last.projection)
    return steps, project(surrogate.model, found.right, found.left)


def _rounded(value: float) -> float:
    """Keep the digits that a message shows."""
    return float(f"{value:.3g}")
