"""Trying several starts on the first surrogate, and going on from the best."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from bilinred._analysis.radius import has_norm
from bilinred._analysis.surrogates import Surrogate
from bilinred._base import routes
from bilinred._base.errors import NumericalError
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import mirrored
from bilinred._reduction.irka.acceleration import fast_steps
from bilinred._reduction.irka.growth import with_best_pole, with_mode_swapped
from bilinred._reduction.irka.problem import Problem, Record
from bilinred._reduction.irka.starts import Starts

# A trial ends at this pole change, where its error is known to a few digits, or at this length.
_SETTLED, _TRIAL_STEPS = 1e-3, 30
# A run with more unstable iterates than this has wandered, and found its optimum by chance.
_MOST_UNSTABLE = 3
# Unasked, a swap is followed by another only if it left less than this share of the error.
_LARGE_GAIN = 0.75
# The error settles long before the poles do, so a trial that is behind by now is given up.
_PROBATION_STEPS = 10
_STEPS_PER_POLE = 3
# Trials closer than this have found one optimum; the default start then shows the method best.
_WORTHWHILE = 0.999
# An unsettled run may never converge, so its error counts this many times.
_UNSETTLED_PENALTY = 1.3
# Errors this small are ranked by rounding.
_EXACT = 1e-6


@dataclass(eq=False)
class Trial:
    """A run from one `start`: the steps `taken` so far, and the `rest` unless it broke down."""

    start: BilinearSystem
    rest: Iterator[Record]
    taken: list[Record] = field(default_factory=list)

    @property
    def is_settled(self) -> bool:
        if not self.taken:
            return False
        last = self.taken[-1]
        return bool(last.ending) or (last.iterate.is_stable and last.iterate.change < _SETTLED)


class Search:
    """Further starts are tried where that is cheap, or where the default one can end poorly."""

    def __init__(self, problem: Problem, surrogate: Surrogate, starts: Starts, limit: int) -> None:
        self._problem, self._surrogate, self._starts = problem, surrogate, starts
        self._length = min(limit, _TRIAL_STEPS)
        self._best = self._trial(starts.default)
        self._least = math.inf

    def best(self, count: int | None) -> Trial:
        """Return the best of `count` trials, or for None of as many as are worth their time."""
        problem = self._problem
        if count == 1 or (problem.terms is None and not has_norm(self._surrogate, problem.gamma)):
            return self._best
        self._least = self._score(self._best)
        further = islice(self._all_starts(), count - 1) if count else self._worthwhile_starts()
        for start in further:
            if self._least < _EXACT:
                break
            report("Trying further starts")
            trial = self._trial(start, self._least if count is None else math.inf)
            if trial.is_settled and (score := self._score(trial)) < _WORTHWHILE * self._least:
                self._best, self._least = trial, score
        return self._best

    def _worthwhile_starts(self) -> Iterator[BilinearSystem]:
        problem, starts = self._problem, self._starts
        cheap = problem.system.n <= routes.SEARCH_STATES or starts.order <= routes.SEARCH_ORDER
        # A minimum beats balanced truncation. TB-IRKA's fixed point, which is none, need not.
        margin = 1.0 if problem.terms in (None, 1) or problem.system.is_linear else 2.0
        wandered = sum(not one.iterate.is_stable for one in self._best.taken) > _MOST_UNSTABLE
        if cheap or wandered or self._least >= margin * self._error(starts.balanced):
            yield from self._built_starts()
        if starts.default is starts.balanced and self._surrogate.is_resonant:
            yield from self._swapped_starts(_LARGE_GAIN)

    def _all_starts(self) -> Iterator[BilinearSystem]:
        """After those come random ones, from a fixed seed. Each new best has its modes swapped."""
        yield from self._built_starts()
        swapped = None
        for start in self._starts.random():
            if swapped is not self._best:
                yield from self._swapped_starts(_WORTHWHILE)
                swapped = self._best
            yield start

    def _built_starts(self) -> Iterator[BilinearSystem]:
        if self._starts.balanced is not self._starts.default:
            yield self._starts.balanced
        if self._least >= _EXACT and (grown := self._grown()) is not None:
            yield grown

    def _swapped_starts(self, gain: float) -> Iterator[BilinearSystem]:
        """Swap the best model's weakest mode for the error's strongest, while that pays so well."""
        before, model = math.inf, self._surrogate.quick_form.model
        while self._least < gain * before:
            before, current = self._least, mirrored(self._best.taken[-1].iterate.model)
            if (start := with_mode_swapped(model, current, *self._starts.norm)) is not None:
                yield start

    def _trial(self, start: BilinearSystem, to_beat: float = math.inf) -> Trial:
        """Run until the poles settle, or for a few steps if the error is then no less `to_beat`."""
        trial = Trial(start, fast_steps(self._problem, self._surrogate, start, self._starts))
        with suppress(NumericalError):
            for record in islice(trial.rest, self._length):
                trial.taken.append(record)
                is_due = len(trial.taken) == _PROBATION_STEPS and to_beat < math.inf
                if trial.is_settled or (is_due and self._error(record.iterate.model) > to_beat):
                    break
        return trial

    def _score(self, trial: Trial) -> float:
        error = self._error(trial.taken[-1].iterate.model) if trial.taken else math.inf
        return error if trial.is_settled else _UNSETTLED_PENALTY * error

    def _error(self, reduced: BilinearSystem) -> float:
        return self._surrogate.error_of(reduced, self._problem.terms, self._problem.gamma)

    def _grown(self) -> BilinearSystem | None:
        """Add the pole that gains most, take a few steps, and so on up to the order."""
        model, order = self._surrogate.quick_form.model, self._starts.order
        current = with_best_pole(model, None, order)
        while (size := current.n) < order:
            try:
                for _ in range(_STEPS_PER_POLE):
                    current = mirrored(self._problem.step(current, self._surrogate).model)
            except NumericalError:
                return None
            if current.n < size:
                return None
            current = with_best_pole(model, current, order - size)
        return current
