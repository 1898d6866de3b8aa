"""A seeded set of inputs within given ranges, which stands for all such inputs.

Each is constant on the cells of a grid, so a small model's response is exact and quick. Each is
also a typed input, so it can be shown, and simulated by anyone.
"""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array
from bilinred._base.sampling import ON_SAMPLE
from bilinred._base.system import BilinearSystem, has_held_input, has_offset_input
from bilinred._simulation.inputs import parse_input

Ranges = tuple[tuple[float, float], ...]
# The horizon has this many cells, and in continuous time a cell this many ticks.
_CELLS, _TICKS = 50, 64
# The ticks of a cell that are sampled. They are dense after its start, where the input may jump.
_SAMPLED = np.array([1, 4, 16, 32, 48, 63])
_MOST_CORNERS = 8
# In cells: the half-periods of the square waves, and the bounds of those in irregular signals.
_HALF_PERIODS = (25, 17, 12, 8, 5, 3, 2, 1)
_IRREGULAR = ((8, 45),) * 8 + ((2, 9),) * 2
# So many modes, if damped less than this, get a square wave of their own, of so many jumps at most.
_RESONANCES, _DAMPING, _MOST_JUMPS = 8, 0.3, 200
_HELD = (1.0, 1.0)


def checked_ranges(ranges: Any) -> Ranges:
    """Return a (low, high) per input. A single pair is the range of a single input."""
    try:
        pairs = np.atleast_2d(np.array(ranges, dtype=float))
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.shape[1:] != (2,) or not len(pairs):
        raise InputError("Give one (low, high) per input as its range, as in [(0, 0.5), (-1, 1)].")
    for k, (low, high) in enumerate(pairs.tolist(), 1):
        if not (low <= high and math.isfinite(high - low)):
            raise InputError(
                f"The range of input {k} must be two finite numbers with the lower first, not "
                f"{low:g} to {high:g}."
            )
    return tuple((low + 0.0, high + 0.0) for low, high in pairs.tolist())


def read_range(text: str) -> tuple[float, float]:
    """Read "0 to 5", "0:5", "±5", or one number for an input that is constant."""
    plain = text.strip().replace("−", "-")
    ends = re.split(r"to|:|\.\.", plain)
    if either := re.fullmatch(r"(?:±|\+/?-)\s*(.*)", plain):
        ends = [f"-{either[1]}", either[1]]
    try:
        low, high = map(float, ends * 2 if len(ends) == 1 else ends)
    except ValueError:
        low = high = math.nan
    if not (low <= high and math.isfinite(high - low)):
        raise InputError(
            f"A range is written 0 to 5, 0:5 or ±5, with the lower end first, not “{text[:40]}”."
        )
    return low, high


def ranges_of_all(system: BilinearSystem, ranges: Ranges) -> Ranges:
    """Return the ranges with that of an input which is held at 1."""
    is_held = has_held_input(system)
    if len(ranges) == system.m - 1 and (is_held or has_offset_input(system)):
        return (*ranges, _HELD)
    if len(ranges) != system.m or (is_held and ranges[-1] != _HELD):
        held = " Its last input is held at 1, and takes none." * is_held
        raise InputError(
            f"The model needs a range for each of {system.m - is_held} inputs, but {len(ranges)} "
            f"are given.{held}"
        )
    return ranges


@dataclass(frozen=True, eq=False)
class Signal:
    """One text per input, constant on cells of so many `ticks`. A tick lasts `tick`."""

    texts: tuple[str, ...]
    tick: float
    ticks: int
    horizon: float

    @cached_property
    def offsets(self) -> Array:
        """The ticks of a cell that are sampled."""
        return np.unique(_SAMPLED * self.ticks // _TICKS)

    @cached_property
    def levels(self) -> Array:
        """A row of the inputs' values for each cell."""
        middles = self.tick * (self._starts + self.ticks // 2)
        return np.column_stack([parse_input(text)(middles) for text in self.texts])

    @cached_property
    def times(self) -> Array:
        """The samples of each cell in turn, up to the horizon."""
        times = self.tick * (self._starts[:, None] + self.offsets).ravel()
        return times[times <= self.horizon + ON_SAMPLE * self.tick]

    @property
    def _starts(self) -> Array:
        return np.arange(0, self.horizon / self.tick + ON_SAMPLE, self.ticks)


def signals_within(ranges: Ranges, horizon: float, dt: float | None, rates: Array) -> list[Signal]:
    """Return constants, square waves and irregular signals. `rates` are the dominant poles."""
    rng, count = np.random.default_rng(0), len(ranges)
    # Half a sample moves the jumps of a discrete input off the samples.
    time = "t" if dt is None else f"(t + {dt / 2:.15g})"

    def grid(length: float) -> tuple[float, int]:
        return (length / _TICKS, _TICKS) if dt is None else (dt, max(round(length / dt), 1))

    def wave(cells: int, length: float = horizon / _CELLS) -> str:
        return f"square(π{time}/{cells * math.prod(grid(length)):.15g})"

    def signal(shapes: list[str], signs: Any, length: float = horizon / _CELLS) -> Signal:
        texts = tuple(map(_within, ranges, signs, shapes))
        return Signal(texts, *grid(length), horizon)

    def signs() -> Array:
        return rng.choice([-1, 1], count)

    def irregular(low: int, high: int) -> str:
        first, second = (wave(int(cells)) for cells in rng.integers(low, high, 2))
        return f"{first} {second}" if rng.random() < 0.5 else f"({first} - {second})/2"

    places = [*_corners(ranges, rng), np.zeros(count), signs() / 2]
    found = [signal([""] * count, place) for place in places]
    found += [signal([wave(cells)] * count, signs()) for cells in _HALF_PERIODS]
    found += [signal([irregular(*ends) for _ in ranges], signs()) for ends in _IRREGULAR]
    for half_period in _resonant_half_periods(rates, horizon):
        cells = math.ceil(half_period / horizon * _CELLS)
        length = float(f"{half_period / cells:.3g}")
        found.append(signal([wave(cells, length)] * count, signs(), length))
    return list({one.texts: one for one in found}.values())


def _corners(ranges: Ranges, rng: np.random.Generator) -> list[Any]:
    """Return all corners, or else the lowest, the highest and some opposite pairs."""
    sides = [(-1, 1) if low < high else (0,) for low, high in ranges]
    if math.prod(map(len, sides)) <= _MOST_CORNERS:
        return list(product(*sides))
    half = [np.ones(len(ranges)), *rng.choice([-1, 1], (_MOST_CORNERS // 2 - 1, len(ranges)))]
    return [sign * corner for corner in half for sign in (1, -1)]


def _resonant_half_periods(rates: Array, horizon: float) -> list[float]:
    ringing = rates[(rates.imag > 0) & (abs(rates.real) < _DAMPING * abs(rates))]
    halves = (math.pi / ringing.imag).tolist()
    return [one for one in halves if horizon / _MOST_JUMPS < one < horizon / 2][:_RESONANCES]


def _within(ends: tuple[float, float], place: float, shape: str) -> str:
    """Write the input that is at `place` times `shape`, where -1 and 1 are the range's ends."""
    middle, swing = (ends[0] + ends[1]) / 2, place * (ends[1] - ends[0]) / 2
    if not (shape and swing):
        return f"{middle + swing + 0.0:.15g}"
    if not middle:
        return f"{swing:.15g} {shape}"
    return f"{middle:.15g} {'+' if swing > 0 else '-'} {abs(swing):.15g} {shape}"
