"""The value of a typed input where its formula has none, as sin(t)/t has none at t = 0."""

import math
from typing import Any

import numpy as np

from bilinred._equations.functions import Function

# Three values in a row that are this close have settled on the limit. Two may be so by rounding.
_SETTLED = 1e-6
# The distances tried at t = 0, and elsewhere as shares of t.
_FROM_ZERO, _SHARES = np.geomspace(1e-1, 1e-40, 80), np.geomspace(1e-1, 1e-12, 24)


def with_limits(signal: Function) -> Function:
    """Return the signal with its limit from the right wherever it is NaN and has one."""

    def continued(t: Any) -> Any:
        value = signal(t)
        if isinstance(value, float):
            return value if value == value or np.ndim(t) else np.float64(_limit(signal, t))
        value = np.array(value)
        for k in np.flatnonzero(np.isnan(value)):
            value.flat[k] = _limit(signal, np.ravel(t)[k])
            if math.isnan(value.flat[k]):
                break  # the input is refused anyway
        return value

    return continued


def _limit(signal: Function, time: float) -> float:
    """Take the nearest values that have settled. Nearer ones may have cancelled to zero."""
    with np.errstate(all="ignore"):
        distances = abs(time) * _SHARES if time else _FROM_ZERO
        values = signal(time + distances) + 0 * distances
        is_close = abs(np.diff(values)) < _SETTLED * abs(values[1:])
        if len(settled := np.flatnonzero(is_close[1:] & is_close[:-1])):
            return float(values[settled[-1] + 1])
        return 0.0 if abs(values[-1]) <= _SETTLED * abs(values).max() < math.inf else math.nan
