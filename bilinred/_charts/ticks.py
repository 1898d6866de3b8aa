"""The ticks of a Bokeh axis."""

import math
from typing import Any

from bokeh import models

from bilinred._charts.drawing import Axis, power_of_ten

_DECADES = 16
# Bokeh's own formatter writes 2e6 as 2.000e+6.
_SHORT_NUMBER = """
const value = Number(tick.toPrecision(9)), size = Math.max(...ticks.map(Math.abs))
const text = value && (size >= 1e5 || size < 1e-3) ? value.toExponential() : String(value)
return text.replace("+", "").replace("-", "−")
"""
_PERCENT = 'return (100 * tick).toLocaleString("en", {maximumSignificantDigits: 4}) + "%"'
# Bokeh's own ticker spaces ticks evenly, and so crowds them, on less than two decades.
_LOG_TICKS = """
const {start, end} = cb_data, decades = Math.log10(end / start), ticks = []
if (!(decades > 0 && decades < 600)) return ticks
const leads = decades > 2.5 ? [1] : decades > 1.5 ? [1, 3] : decades > 0.9 ? [1, 2, 5]
  : decades > 0.45 ? [1, 1.5, 2, 3, 5, 7]
  : [1, 1.2, 1.4, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9]
const stride = Math.ceil(decades / 5)
const first = stride * Math.floor(Math.log10(start) / stride)
for (let power = first; 10 ** power <= end; power += stride)
  ticks.push(...leads.map((lead) => lead * 10 ** power))
return ticks.filter((tick) => start <= tick && tick <= end)
"""
# `major_label_overrides` loads late, and can leave the axis without any room.
_FIXED_LABEL = 'return ticker.tags[ticker.ticks.indexOf(tick)] ?? ""'

# A Bokeh model, the name of one of its properties, and that property's value.
Assignment = tuple[Any, str, Any]


def add_tickers(model: Any) -> None:
    """Keep every kind of ticker and formatter in a Bokeh axis's tags, for `axis_assignments`."""
    fixed = models.FixedTicker()
    kinds = {
        "own": (model.ticker, model.formatter),
        "fixed": (fixed, models.CustomJSTickFormatter(args={"ticker": fixed}, code=_FIXED_LABEL)),
        "linear": (
            models.BasicTicker(desired_num_ticks=5),
            models.CustomJSTickFormatter(code=_SHORT_NUMBER),
        ),
        "percent": (
            models.CustomJSTicker(major_code=_LOG_TICKS),
            models.CustomJSTickFormatter(code=_PERCENT),
        ),
    }
    model.tags = [{kind: list(pair) for kind, pair in kinds.items()}]


def axis_assignments(model: Any, axis: Axis) -> list[Assignment]:
    """Return what gives a Bokeh axis the label and the ticks of `axis`."""
    if ticks := axis.ticks or _symlog_ticks(axis):
        return [(model, "axis_label", axis.label), *fixed_ticks(model, ticks)]
    [kinds] = model.tags
    ticker, formatter = kinds["percent" if axis.percent else "own"]
    if axis.scale == "linear":
        ticker = kinds["linear"][0]
        formatter = formatter if axis.percent else kinds["linear"][1]
    return [
        (kinds["linear"][0], "min_interval", int(axis.whole)),
        (model, "axis_label", axis.label),
        (model, "ticker", ticker),
        (model, "formatter", formatter),
    ]


def fixed_ticks(model: Any, ticks: tuple[tuple[float, str], ...]) -> list[Assignment]:
    """Return what puts these labels at these places."""
    ticker, formatter = model.tags[0]["fixed"]
    ordered = sorted(ticks)
    return [
        (ticker, "tags", [text for _, text in ordered]),
        (ticker, "ticks", [at for at, _ in ordered]),
        (model, "ticker", ticker),
        (model, "formatter", formatter),
    ]


def assign(assignments: list[Assignment]) -> None:
    for model, name, value in assignments:
        setattr(model, name, value)


def _symlog_ticks(axis: Axis) -> tuple[tuple[float, str], ...]:
    if axis.scale != "symlog":
        return ()
    first = round(math.log10(axis.unit))
    sizes = [(k + 1, power_of_ten(first + k)) for k in range(_DECADES)]
    return ((0, "0"), *sizes, *((-k, f"−{text}") for k, text in sizes))
