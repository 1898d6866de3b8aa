"""The values that the three sliders offer."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bilinred.dashboard.state.choices import Choices

Number = TypeVar("Number", int, float)
_ORDER_END, _TERMS_END = 30, 16
_LOG_STEP = 0.05
# If γ* and the model's own γ differ by more than this factor, a linear scale hides the smaller.
_LINEAR_SPAN = 10


@dataclass(frozen=True)
class Scale:
    """On a `log` scale, the ends and the step are powers of ten."""

    low: float
    high: float
    step: float
    log: bool = False

    def stops(self, most: int) -> list[float]:
        """Return the values at the slider's steps, or at every k-th if there are too many."""
        stride = math.ceil(self._count / most)
        return [self._value(k) for k in range(stride - 1, self._count, stride)]

    def beside(self, value: float, steps: int = 1) -> list[float]:
        """Return the values so many steps up and down, as a browser's slider gives them."""
        at = round(((math.log10(value) if self.log else value) - self.low) / self.step)
        return [self._value(k) for k in (at + steps, at - steps) if 0 <= k < self._count]

    @property
    def _count(self) -> int:
        return round((self.high - self.low) / self.step) + 1

    def _value(self, steps: int) -> float:
        place = self.low + steps * self.step
        return _rounded(10**place, 2) if self.log else _rounded(place, 12)


def slider_scales(choices: Choices, critical: float) -> dict[str, Scale]:
    """Return the scale of each of the three sliders. It holds the chosen value."""
    return {
        "order": Scale(1, max(min(_ORDER_END, choices.handle.highest_order), choices.order, 2), 1),
        "terms": Scale(1, max(_TERMS_END, choices.terms), 1),
        "gamma": slider_scale(choices, critical),
    }


def slider_scale(choices: Choices, critical: float) -> Scale:
    """Return a scale that holds γ*, the model's own γ and the chosen one, in round steps."""
    marks = _landmarks(choices, critical)
    reach = max(1.25 * marks[0], 1.8 * marks[-1] if len(marks) > 1 else 0)
    step = 10.0 ** math.floor(math.log10(reach / 40))
    end = _rounded(round(reach / step) * step, 6)
    if step <= choices.gamma <= end and max(marks) <= _LINEAR_SPAN * min(marks):
        return Scale(step, end, step)
    powers = np.log10([min(marks) / 3, 2 * max(marks), choices.gamma])
    return Scale(math.floor(powers.min()), math.ceil(powers.max()), _LOG_STEP, log=True)


def round_gammas(choices: Choices, critical: float, count: int) -> list[float]:
    """Return a few values that reach past γ* and to the model's own γ, with the chosen γ."""
    marks = _landmarks(choices, critical)
    spacing = _rounded(max(marks[-1] / 6, marks[0] / count), 1)
    if (
        max(marks) <= _LINEAR_SPAN * min(marks)
        and spacing < min(marks)
        and spacing / 10 <= choices.gamma <= 1.3 * count * spacing
    ):
        gammas = [_rounded(spacing * k, 6) for k in range(1, count + 1)]
    else:
        low, high = min(marks[0], marks[-1] / 6), max(marks[0], 1.7 * marks[-1])
        ends = min(low, choices.gamma), max(high, choices.gamma)
        gammas = [_rounded(gamma, 2) for gamma in np.geomspace(*ends, count)]
    return with_value(gammas, choices.gamma)


def with_value(values: list[Number], value: Number) -> list[Number]:
    """Put `value` in the place of the nearest, so that the others need not be computed again.

    The range never shrinks.
    """
    movable = values[1:-1] if values[0] < value < values[-1] else values
    nearest = min(movable, key=lambda other: abs(math.log(other / value)))
    return [value if other == nearest else other for other in values]


def _landmarks(choices: Choices, critical: float) -> list[float]:
    own = choices.entry.gamma
    return [own, critical] if 0 < critical < math.inf else [own]


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
