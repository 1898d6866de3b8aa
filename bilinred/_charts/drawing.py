"""What a plot shows, free of any plotting library."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bilinred._base.matrices import Array
from bilinred._reduction.methods import METHODS

COLORS = {
    **{name: method.color for name, method in METHODS.items()},
    "nonlinear": "#E69F00",
    "full": "#8C8C8C",
    "alert": "#D7301F",
}
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex", "star", "plus")
DASHES = ("solid", "dashed", "dotdash", "dashdot")


@dataclass(frozen=True)
class Axis:
    """A "symlog" axis is linear within `unit` of zero and logarithmic beyond, on both sides."""

    label: str
    scale: Literal["linear", "log", "symlog"] = "linear"
    unit: float = 1.0
    ticks: tuple[tuple[float, str], ...] = ()
    whole: bool = False

    def position(self, values: Any) -> Array:
        """Return where the values are drawn; NaN where they cannot be."""
        values = np.asarray(values, float)
        with np.errstate(all="ignore"):
            if self.scale == "symlog":
                ratio = abs(values) / self.unit
                values = np.sign(values) * np.where(ratio > 1, 1 + np.log10(ratio), ratio)
            drawable = np.isfinite(values) & ((values > 0) | (self.scale != "log"))
        return np.where(drawable, values, math.nan)

    def value(self, position: float) -> float:
        """Return the value that is drawn at `position`."""
        if self.scale != "symlog":
            return position
        size = abs(position)
        return math.copysign(self.unit * (10 ** min(size - 1, 30) if size > 1 else size), position)


@dataclass(frozen=True, eq=False)
class Series:
    """A line, markers, or both. NaN breaks the line; `legend` replaces the label there."""

    label: str
    x: Any
    y: Any
    color: str
    dash: str | None = "solid"
    marker: str | None = None
    width: float = 2.0
    size: float = 7.0
    alpha: float = 1.0
    hollow: bool = False
    legend: str | None = None


@dataclass(frozen=True)
class Tile:
    """One rectangle of a map. It is grey without a finite `value`."""

    x: float
    y: float
    value: float
    text: str
    detail: str
    doubtful: bool = False


@dataclass(frozen=True, eq=False)
class Drawing:
    """One plot.

    `rules` are labelled vertical lines, and `frame` holds points that stay in view. A reader's
    zoom lasts until `subject` changes. `color_range` is the logarithmic scale of the tiles.
    """

    title: str
    x: Axis
    y: Axis
    series: tuple[Series, ...] = ()
    note: str = ""
    subject: str = ""
    rules: tuple[tuple[float, str], ...] = ()
    frame: tuple[tuple[float, float], ...] = ()
    shade_right: bool = False
    tiles: tuple[Tile, ...] = ()
    tile_size: tuple[float, float] = (1.0, 1.0)
    color_range: tuple[float, float] | None = None
    color_text: Callable[[float], str] = "{:.1e}".format


def color_range(values: Any) -> tuple[float, float] | None:
    """Return a scale for relative errors. Those above 1 are all equally useless."""
    usable = [float(value) for value in values if 0 < value < math.inf]
    if not usable:
        return None
    return min(usable), max(min(max(usable), 1.0), 2 * min(usable))


def percent(share: float) -> str:
    """Write a relative output error. Below 0.001% the integrator's own error would show."""
    if share < 1e-5:
        return "< 0.001%"
    return f"{float(f'{100 * share:.2g}'):g}%" if share < 100 else f"{share:.0e} times the output"
