"""Sampling of the inputs before integration, to locate their jumps, pulses and oscillations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array
from bilinred._simulation.inputs import Signal, TypedInput, parse_input

T = TypeVar("T")

# More rises and falls than this would take minutes to integrate.
_MOST_SWINGS = 20_000
_SAMPLES = 2**13
# A callable cannot be searched for its narrow features, only sampled more finely.
_CALLABLE_SAMPLES = 2**15
# With fewer samples per rise or fall, an oscillation may be aliased.
_SAMPLES_PER_SWING = 12
# Samples cluster around each zero of a subexpression only while there are this few of either.
_MOST_ZEROS, _MOST_SAMPLES = 400, 200_000
# As shares of the peak: a change that is rounding, and a swing too small to affect the response.
_ROUNDING, _NEGLIGIBLE_SWING = 1e-12, 1e-9
# An interval may hold a jump if it is this many times steeper than a neighbour.
_STEEP = 4
# As shares of the peak: the change across such an interval before bisection, and after it.
_POSSIBLE_JUMP, _JUMP = 1e-6, 1e-7
# An input is unbounded if it gains this factor from 1e-9 to 1e-11 of the horizon away from its
# peak, and again from there to the peak.
_POLE_GROWTH = 20


@dataclass(frozen=True)
class Survey:
    """One input on [0, horizon].

    `jumps` are its discontinuities. `marks` has two times on each of its `swings`, the monotone
    pieces; a step that passes no more than two marks cannot pass a whole pulse.
    """

    signal: Signal
    peak: float
    swings: int
    jumps: Array
    marks: Array


class Interval(NamedTuple):
    """A stretch on which the inputs `u` are continuous, with its output `times` and its `marks`.

    An integrator tells `watch` now and then the time and the size of the state.
    """

    u: Callable[[float], Any]
    begin: float
    end: float
    times: Array
    marks: Array
    watch: Callable[[float, float], None]


def survey_inputs(inputs: Any, count: int, horizon: float) -> list[Survey]:
    """Check and survey one text, number or callable per input."""
    return each_input(lambda item: _survey_input(item, horizon or 1.0), inputs, count)


def each_input(read: Callable[[Any], T], inputs: Any, count: int) -> list[T]:
    """Read each of `count` inputs, a number as its text, and name one that cannot be used."""
    if isinstance(inputs, str | Real) or callable(inputs):
        inputs = [inputs]
    if not isinstance(inputs, Sequence | np.ndarray) or len(inputs) != count:
        given = len(inputs) if isinstance(inputs, Sequence | np.ndarray) else type(inputs).__name__
        raise InputError(f"inputs must hold one text or callable per input: {count}, not {given}.")
    found = []
    for k, item in enumerate(inputs):
        try:
            found.append(read(repr(float(item)) if isinstance(item, Real) else item))
        except InputError as error:
            raise InputError(f"Input {k + 1}: {error}" if count > 1 else str(error)) from None
    return found


def _survey_input(item: Any, horizon: float) -> Survey:
    if isinstance(item, str | TypedInput):
        return _survey_text(item if isinstance(item, str) else item.text, horizon)
    signal = real_signal(item)

    def sampled(t: Array) -> Array:
        return np.array([signal(time) for time in t.tolist()])

    return _survey(signal, sampled, (), horizon, _CALLABLE_SAMPLES)


def real_signal(item: Any) -> Signal:
    """Return a user's callable as one that is checked to give a real number."""
    if not callable(item):
        raise InputError(f"An input must be text or a callable, not {type(item).__name__}.")

    def signal(t: float) -> float:
        value = np.asarray(item(t))
        if value.size != 1 or value.dtype.kind not in "biuf":
            raise InputError(f"An input must return one real number, not {value!r}.")
        return float(value.item())

    return signal


@lru_cache(maxsize=64)
def _survey_text(text: str, horizon: float) -> Survey:
    typed = parse_input(text)
    with np.errstate(all="ignore"):
        return _survey(typed.signal, typed, typed.parts, horizon, _SAMPLES)


def _survey(
    signal: Signal, sampled: Signal, parts: Sequence[Signal], horizon: float, samples: int
) -> Survey:
    while True:
        # Jitter keeps a periodic input from being aliased.
        jitter = np.random.default_rng(0).uniform(-0.3, 0.3, samples - 1)
        t = np.r_[0.0, (np.arange(1, samples) + jitter) / samples, 1.0] * horizon
        t = _refined_at_zeros(t, parts)
        u = sampled(t)
        if not np.isfinite(u).all():
            time = t[np.isfinite(u).argmin()]
            raise InputError(f"The input is not a finite number at t = {time:.6g}.")
        peak = float(abs(u).max())
        _require_bounded(sampled, float(t[abs(u).argmax()]), peak, horizon)
        ends = _swing_ends(u, peak)
        if len(ends) > _MOST_SWINGS:
            raise InputError(
                f"The input oscillates more than {_MOST_SWINGS // 2:,} times before "
                f"t = {horizon:g}. Lower its frequency or shorten the time."
            )
        if _SAMPLES_PER_SWING * len(ends) < samples:
            break
        samples *= 4
    travelled = np.r_[0.0, np.cumsum(abs(np.diff(u)))]
    starts, rises = travelled[ends[:-1]], np.diff(travelled[ends])
    targets = (starts + np.outer([1 / 3, 2 / 3], rises))[:, rises > _NEGLIGIBLE_SWING * peak]
    marks = np.unique(t[np.searchsorted(travelled, targets.ravel()).clip(max=len(t) - 1)])
    return Survey(signal, peak, len(ends) - 1, _jumps(sampled, t, u, peak), marks)


def _require_bounded(sampled: Signal, time: float, peak: float, horizon: float) -> None:
    """Refuse a peak that keeps rising however closely it is approached."""
    inwards = math.copysign(horizon, horizon / 2 - time)
    near, far = abs(sampled(time + inwards * np.array([1e-11, 1e-9])))
    if peak > _POLE_GROWTH * near > _POLE_GROWTH**2 * far > 0:
        raise InputError(f"The input grows without bound at t = {time:.6g}.")


def _refined_at_zeros(t: Array, parts: Sequence[Signal]) -> Array:
    """Add samples that cluster geometrically at t = 0 and at the zeros of the subexpressions."""
    horizon, offsets = t[-1], t[-1] * np.geomspace(1e-13, 1e-3, 60)
    t = np.union1d(t, offsets)
    for part in parts:
        signs = np.sign(part(t) + 0 * t)
        crossings = np.flatnonzero(signs[:-1] * signs[1:] < 0)
        low, high = t[crossings], t[crossings + 1]
        for _ in range(45 if len(crossings) else 0):
            middle = (low + high) / 2
            before = np.sign(part(middle)) == signs[crossings]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        near = offsets if len(low) < _MOST_ZEROS and len(t) < _MOST_SAMPLES else offsets[:1]
        added = np.add.outer(high, np.r_[0.0, near, -near]).ravel()
        t = np.union1d(t, added[(added > 0) & (added < horizon)])
    return t


def _swing_ends(u: Array, peak: float) -> Array:
    """Return the indices of the local extrema, with the first and the last."""
    moving = np.flatnonzero(abs(np.diff(u)) > _ROUNDING * peak)
    rising = np.diff(u)[moving] > 0
    return np.r_[0, moving[1:][rising[1:] != rising[:-1]], len(u) - 1]


def _jumps(sampled: Signal, t: Array, u: Array, peak: float) -> Array:
    """Locate discontinuities: bisect each steep interval, and keep those whose gap remains."""
    gaps = abs(np.diff(u))
    slopes = np.pad(gaps / np.diff(t), 1, constant_values=math.inf)
    is_steep = slopes[1:-1] > _STEEP * np.minimum(slopes[:-2], slopes[2:])
    at = np.flatnonzero(is_steep & (gaps > _POSSIBLE_JUMP * peak))
    low, high, first, last = t[at], t[at + 1], u[at], u[at + 1]
    for _ in range(48):
        if not len(low):
            break
        middle = (low + high) / 2
        value = sampled(middle)
        left = abs(value - first) > abs(last - value)
        low, first = np.where(left, low, middle), np.where(left, first, value)
        high, last = np.where(left, middle, high), np.where(left, value, last)
        alive = abs(last - first) > _JUMP * peak
        low, high, first, last = low[alive], high[alive], first[alive], last[alive]
    return high
