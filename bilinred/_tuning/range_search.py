"""The search for inputs within ranges: the one over N and γ, in several frames, and POD.

A `Frame` is one choice of shift, weights and centre. None is best for all models, and trying each
at every order would cost too much. So a few runs at r = 1, 2, ... find an order that is enough, and
the full search works down from there.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, cycle, islice

import numpy as np

from bilinred._analysis.stability import offending_pole, shift_past_poles
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import is_zero
from bilinred._base.progress import stage
from bilinred._base.system import BilinearSystem
from bilinred._conversions.core import converted
from bilinred._reduction.frame import PLAIN, Frame
from bilinred._reduction.irka.acceleration import first_surrogate
from bilinred._reduction.methods import Setting
from bilinred._tuning.input_ranges import InputRangeYardstick
from bilinred._tuning.search import Errors, Options, Search, reaches, strength_of

# The shifts tried beyond the rightmost pole, times the horizon.
_SHIFTS = (0, 1, 3)
# A frame's first runs, as N and the share of the smaller of γ* and the inputs' strength.
_PROBES = ((2, 0.3), (4, 0.6))
# On the way up, an order gets POD, the best so far, and so many of those first runs in turn.
_NEW_PROBES = 3
# The way down ends after so many orders in a row have missed the target.
_MISSES = 2
# γ* is estimated from the four Volterra terms after so many.
_LATE_TERM = 6


@dataclass(frozen=True)
class RangeSearch:
    """A `Search` in each weighted frame, and the `plain` one if the model is stable."""

    yardstick: InputRangeYardstick
    weighted: tuple[Search, ...]
    plain: tuple[Search, ...]

    @classmethod
    def on(
        cls, system: BilinearSystem, yardstick: InputRangeYardstick, options: Options
    ) -> "RangeSearch":
        """Find the frames in which the model is stable, and about where γ* lies in each."""
        yardstick.measure(system)
        pairs = zip(yardstick.ranges, system.N, strict=False)
        can_centre = any(sum(ends) and not is_zero(coupling) for ends, coupling in pairs)

        def search(frame: Frame) -> Search:
            critical = _rough_critical(frame.weighted(system), frame.shift)
            strength = strength_of(system, yardstick, frame)
            return Search(strength, critical, system.is_linear, None, options, frame)

        searches = []
        with stage("Weighing the model by the ranges"):
            for centred in (True, False)[not can_centre :]:
                frame = Frame(0.0, yardstick.ranges, yardstick.horizon, centred)
                for shift in _shifts(frame.weighted(system), yardstick.horizon):
                    searches.append(search(replace(frame, shift=shift)))
            plain = [search(PLAIN)] if _is_stable(system) else []
        return cls(yardstick, tuple(searches), tuple(plain))

    def up_to(self, last: int, target: float, errors: Errors) -> Iterator[list[Setting]]:
        """Yield the runs round by round, until the least order that reaches the target is known."""
        turns, best = cycle(range(len(self._probes(1)))), list[Setting]()
        for order in range(1, last + 1):
            probes = self._probes(order)
            runs = [replace(one, order=order) for one in best]
            runs += [probes[k] for k in islice(turns, _NEW_PROBES)]
            yield (tried := list(dict.fromkeys([self._pod(order), *runs])))
            best = sorted(runs, key=errors.__getitem__)[:1]
            if reaches(tried, target, errors):
                order -= 1
                break
        misses = 0
        while order and misses < _MISSES:
            misses += 1
            carried = [replace(one, order=order) for one in best]
            for settings in chain([carried], self.at(order, errors, target)):
                yield settings
                if reaches(settings, target, errors):
                    misses, best = 0, sorted(settings, key=errors.__getitem__)[:1]
                    break
            order -= 1

    def at(self, order: int, errors: Errors, target: float = math.inf) -> Iterator[list[Setting]]:
        """Yield the runs of one order: each frame's first ones, then all of the best frame's."""
        probes = self._probes(order)
        yield [self._pod(order), *probes]
        best = [Frame.of(one) for one in sorted(probes, key=errors.__getitem__)[:1]]
        for search in (*(one for one in self.weighted if one.frame in best), *self.plain):
            yield from search.at(order, errors, target)

    def _pod(self, order: int) -> Setting:
        ranges, horizon = self.yardstick.ranges, self.yardstick.horizon
        return Setting("pod", order, input_ranges=ranges, horizon=horizon)

    def _probes(self, order: int) -> list[Setting]:
        runs = (one.near(order, *probe) for probe in _PROBES for one in self.weighted)
        return list(dict.fromkeys(runs))


def _is_stable(system: BilinearSystem) -> bool:
    return offending_pole(system) is None


def _rough_critical(system: BilinearSystem, shift: float) -> float:
    """Return the γ at which late terms have equal energies on the first surrogate.

    That is close enough to γ* to place the grid, and γ* itself can cost a hundred reductions.
    """
    with suppress(NumericalError), np.errstate(all="ignore"):
        gramians = first_surrogate(converted(system, shift).system, 1).gramians
        # Two terms are summed, since a symmetry can make every other one zero.
        early, late = gramians.energies(_LATE_TERM + 4, 1.0)[_LATE_TERM:].reshape(2, 2).sum(axis=1)
        return float((early / late) ** 0.25) if late > 0 else math.inf
    return math.nan


def _shifts(system: BilinearSystem, horizon: float) -> list[float]:
    margins = [share / horizon for share in _SHIFTS if share or _is_stable(system)]
    found = (shift_past_poles(system, margin) for margin in margins)
    return list(dict.fromkeys(shift for shift in found if shift is not None))
