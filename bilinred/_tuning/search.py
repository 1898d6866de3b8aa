"""The one search over N and γ. `suggest` and the page's map, Suggest and status all rest on it.

It walks a grid whose columns are placed by γ* and by the strength of the inputs, so it is the same
in any units. It asks for runs in rounds and computes none, so that a caller can share them out.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bilinred._analysis.norms import critical_scaling
from bilinred._base.errors import NumericalError
from bilinred._base.system import BilinearSystem
from bilinred._reduction.frame import PLAIN, Frame
from bilinred._reduction.methods import Setting
from bilinred._simulation.signals import ranges_of_all
from bilinred._simulation.strength import input_strength
from bilinred._tuning.input_ranges import InputRangeYardstick
from bilinred._tuning.measures import H2Yardstick, OutputYardstick
from bilinred._tuning.sweep import Yardstick
from bilinred._tuning.ties import TIE, best_setting, established

# The grid's rows. None is B-IRKA.
TERMS = (1, 2, 4, 8, 13, None)
_COLUMNS = 10
# The columns reach this far below the smaller of γ* and the inputs' strength, and above the larger.
_BELOW, _ABOVE = 4, 2
# The first runs at an order, as N and the column. They are cheap, and spread over the grid.
_PROBES = ((1, 0), (2, 1), (2, 6), (4, 2), (4, 4))
# An order is given up if all of those miss the target by this factor.
_HOPELESS = 4
# A column gets more terms only while its error is within this factor of the best.
_PROMISING = 2
# The error of each run so far; inf for one that did not converge.
Errors = Mapping[Setting, float]
# A setting's accelerate, refine and starts.
Options = tuple[bool, bool, int | None]
_USUAL = True, False, None


def strength_of(system: BilinearSystem, yardstick: Yardstick, frame: Frame = PLAIN) -> float:
    """Return the γ that this measure's inputs stand for. Centred parameters are of size 1."""
    if isinstance(yardstick, OutputYardstick):
        return input_strength(system, yardstick.inputs, yardstick.t)
    if isinstance(yardstick, InputRangeYardstick):
        sizes = [max(map(abs, ends)) for ends in ranges_of_all(system, yardstick.ranges)]
        inputs = np.ones(system.m) if frame.input_ranges else sizes
        return input_strength(system, [repr(float(u)) for u in inputs], [yardstick.horizon])
    return yardstick.gamma if isinstance(yardstick, H2Yardstick) else 1.0


@dataclass(frozen=True)
class Search:
    """`critical` is γ*, or NaN if that is not known. All runs are in one `frame`.

    An H2 `norm` has its own γ among the columns, and its own method among the first runs.
    """

    strength: float
    critical: float
    is_linear: bool
    norm: H2Yardstick | None = None
    options: Options = _USUAL
    frame: Frame = PLAIN

    @property
    def _marks(self) -> list[float]:
        return [one for one in (self.strength, self.critical) if 0 < one < math.inf] or [1.0]

    @cached_property
    def gammas(self) -> list[float]:
        """The columns, evenly spaced on a logarithmic scale."""
        exact = np.geomspace(min(self._marks) / _BELOW, max(self._marks) * _ABOVE, _COLUMNS)
        gammas = [float(f"{gamma:.2g}") for gamma in exact]
        if self.norm is not None:
            gammas[int(abs(np.log(exact / self.norm.gamma)).argmin())] = self.norm.gamma
        return gammas

    def setting(self, order: int, terms: int | None, gamma: float) -> Setting:
        method = "tbirka" if terms else "birka"
        return Setting(method, order, terms, gamma, *self.options, **self.frame.keywords)

    def near(self, order: int, terms: int, share: float) -> Setting:
        """Return the run in the column nearest this share of the smaller of γ* and the strength."""
        if self.is_linear:
            return self.setting(order, 1, 1.0)
        wanted = share * min(self._marks)
        return self.setting(order, terms, min(self.gammas, key=lambda g: abs(math.log(g / wanted))))

    def up_to(self, last: int, target: float, errors: Errors) -> Iterator[list[Setting]]:
        """Like `at`, for r = 1, 2, ... until a run reaches the target."""
        for order in range(1, last + 1):
            tried: list[Setting] = []
            for settings in self.at(order, errors, target):
                yield settings
                tried += settings
            if reaches(tried, target, errors):
                return

    def at(self, order: int, errors: Errors, target: float = math.inf) -> Iterator[list[Setting]]:
        """Yield the runs of one order, round by round. Each must be in `errors` before the next."""
        if self.is_linear:
            yield [self.setting(order, 1, 1.0)]
            return
        gammas = self.gammas
        probes = [self.setting(order, terms, gammas[column]) for terms, column in _PROBES]
        if self.norm is not None:
            probes.append(self.setting(order, self.norm.terms, self.norm.gamma))
        yield probes
        least = min(errors[setting] for setting in probes)
        if math.inf > least > _HOPELESS * target:
            return
        # With one term, γ changes nothing.
        before = dict.fromkeys(gammas, math.inf)
        for terms in TERMS[1:]:
            row = [self.setting(order, terms, g) for g in before if terms or g < self.critical]
            yield row
            least = min([least, *(errors[setting] for setting in row)])
            before = {
                setting.gamma: errors[setting]
                for setting in row
                if self._may_gain(setting, errors[setting], before[setting.gamma], least)
            }

    def _may_gain(self, setting: Setting, error: float, before: float, least: float) -> bool:
        """Tell whether more terms are worth a run, given the error with fewer and the least one."""
        converges = setting.gamma < self.critical
        if setting.terms == TERMS[1]:
            return converges or error <= _PROMISING * least
        if not error <= _PROMISING * least or error == math.inf:
            return False
        # Below γ* the late terms fade, so two rows that tie are the end. Past it they grow.
        has_changed = abs(error - before) > TIE * error
        return has_changed and (converges or error < before)


def search_for(
    system: BilinearSystem, yardstick: Yardstick, options: Options = _USUAL, shift: float = 0.0
) -> Search:
    critical = math.nan
    with suppress(NumericalError):  # the inputs' strength then places the grid alone
        critical = critical_scaling(system, shift=shift)
    norm = yardstick if isinstance(yardstick, H2Yardstick) else None
    strength = strength_of(system, yardstick)
    return Search(strength, critical, system.is_linear, norm, options, Frame(shift))


def reaches(settings: list[Setting], target: float, errors: Errors) -> bool:
    """Tell whether one of these runs is known to be good enough."""
    return any(established(errors[setting]) <= target for setting in settings)


def cheapest_reaching(errors: Errors, target: float, accuracy: float = 0.0) -> Setting | None:
    """Return the best run of the least order at which one reaches the target."""
    reached = {setting: error for setting, error in errors.items() if established(error) <= target}
    order = min((setting.order for setting in reached), default=0)
    return best_setting({s: error for s, error in reached.items() if s.order == order}, accuracy)
