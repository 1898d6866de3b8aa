"""A drawing as the columns that a live figure's layers are fed."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bokeh.palettes import Viridis256, interp_palette

from bilinred._base.matrices import Array
from bilinred._charts.drawing import (
    COLORS,
    DASH_PATTERNS,
    SIGNED_COLORS,
    Axis,
    Drawing,
    Series,
    Tile,
    power_of_ten,
)

PALETTE = Viridis256[::-1]
SIGNED_PALETTE = interp_palette(SIGNED_COLORS, 255)
# The strip's height, and its distance below the plot, as shares of the plot's height.
_STRIP_HEIGHT, _STRIP_GAP = 0.27, 0.16

Table = dict[str, Any]


@dataclass(frozen=True)
class Band:
    """A strip, moved into the plot's own coordinates, in which the plot ends at `divide`."""

    series: tuple[Series, ...] = ()
    ticks: tuple[tuple[float, str], ...] = ()
    divide: float | None = None


def tables(drawing: Drawing) -> tuple[dict[str, Table], Band]:
    """Return each layer's columns, and where the strip lies."""
    frame = np.array([*drawing.frame, *_least_span(drawing)], float).reshape(-1, 2).T
    # The frame is a line that takes part in the ranges without being seen.
    series = (*drawing.series, Series("", frame[0], frame[1], COLORS["full"], width=0, alpha=0))
    band = _band(drawing, series)
    rules = {
        "x": drawing.x.position([rule.at for rule in drawing.rules]),
        "color": [rule.color for rule in drawing.rules],
    }
    lines = _lines(drawing, [s for s in (*band.series, *series) if s.dash is not None])
    return {
        "lines": lines,
        "image": _image(drawing),
        "film": _film(drawing, lines["label"]),
        "dots": _dots(drawing, [s for s in series if s.marker is not None]),
        "rules": rules,
        "tiles": tile_table(drawing),
    }, band


def _image(drawing: Drawing) -> Table:
    """The values are shares of the reach, so that one colour scale serves all images."""
    images = [] if drawing.image is None else [drawing.image]
    return {
        "image": [(image.values / image.reach).astype(np.float32, "C") for image in images],
        "width": [image.size[0] for image in images],
        "height": [image.size[1] for image in images],
    }


def _film(drawing: Drawing, labels: list[str]) -> Table:
    """Return what assets/film.js reads: the times, then each layer's row that moves."""
    rows: list[tuple[str, int, Array]] = []
    if (film := drawing.film) is not None:
        rows.append(("times", 0, film.times))
        rows += [("lines.ys", labels.index(label), ys) for label, ys in film.lines.items()]
        if film.image is not None and drawing.image is not None:
            rows.append(("image.image", 0, film.image / drawing.image.reach))
        if film.cursor:
            rows.append(("rules.x", len(drawing.rules) - 1, film.times))
    return {
        "layer": [layer for layer, _, _ in rows],
        "row": [row for _, row, _ in rows],
        "frames": [frames.astype(np.float32).ravel() for _, _, frames in rows],
    }


def _lines(drawing: Drawing, lines: list[Series]) -> Table:
    return {
        "xs": [drawing.x.position(series.x) for series in lines],
        "ys": [drawing.y.position(series.y) for series in lines],
        "label": [series.label for series in lines],
        "color": [series.color for series in lines],
        "line_width": [series.width for series in lines],
        "line_alpha": [series.alpha for series in lines],
        "line_dash": [DASH_PATTERNS[str(series.dash)] for series in lines],
    }


def _dots(drawing: Drawing, dotted: list[Series]) -> Table:
    counts = [len(series.x) for series in dotted]
    x, y = _points(dotted)
    seen = np.isfinite(drawing.x.position(x) + drawing.y.position(y))
    x, y = x[seen], y[seen]

    def per_dot(name: str) -> Array:
        return np.repeat([getattr(series, name) for series in dotted], counts)[seen]

    if not dotted:
        return {name: [] for name in _DOT_COLUMNS}
    off_scale = y > drawing.y.top
    columns = (
        drawing.x.position(x),
        drawing.y.position(y),
        x,
        y,
        per_dot("label").tolist(),
        per_dot("color").tolist(),
        np.where(off_scale, "triangle", per_dot("marker")).tolist(),
        np.where(off_scale, 9.0, per_dot("size")),
        1.0 - per_dot("hollow"),
    )
    return dict(zip(_DOT_COLUMNS, columns, strict=True))


_DOT_COLUMNS = ("x", "y", "value_x", "value_y", "label", "color", "marker", "size", "fill_alpha")


def tile_table(drawing: Drawing) -> Table:
    tiles, (width, height) = drawing.tiles, drawing.tile_size
    x, y = np.array([(tile.x, tile.y) for tile in tiles], float).reshape(-1, 2).T
    colors = [_tile_colors(tile, drawing.color_range) for tile in tiles]
    return {
        "x": x,
        "y": y,
        "left": x - width / 2,
        "right": x + width / 2,
        "bottom": y - height / 2,
        "top": y + height / 2,
        "value": np.array([tile.value for tile in tiles], float),
        "text": [tile.text for tile in tiles],
        "detail": [tile.detail for tile in tiles],
        "color": [fill for fill, _ in colors],
        "text_color": [ink for _, ink in colors],
        "hatch": ["/" if tile.hatched else " " for tile in tiles],
    }


def _tile_colors(tile: Tile, scale: tuple[float, float] | None) -> tuple[str, str]:
    if scale is None or not math.isfinite(tile.value):
        return "#8C8C8C55" if math.isnan(tile.value) else "#BDBDBD", "black"
    low, high = scale
    share = math.log(min(max(tile.value, low), high) / low) / math.log(high / low)
    return PALETTE[round(share * (len(PALETTE) - 1))], "black" if share < 0.5 else "white"


def _points(series: Any) -> tuple[Array, Array]:
    x, y = (np.concatenate([[], *(getattr(one, name) for one in series)]) for name in "xy")
    return x, y


def _least_span(drawing: Drawing) -> list[tuple[float, float]]:
    """Return points that keep a log axis from magnifying differences that mean nothing."""
    if drawing.y.scale != "log":
        return []
    x, y = _points(drawing.series)
    y = drawing.y.position(y)
    seen = np.isfinite(drawing.x.position(x) + y)
    if not seen.any():
        return [(1.0, 0.01), (10.0, 1.0)]
    middle = math.sqrt(y[seen].min()) * math.sqrt(y[seen].max())
    # With fewer than two decades, Bokeh's own ticks crowd.
    reach = 1.3 if drawing.y.percent else 10
    return [(x[seen][0], middle / reach), (x[seen][0], middle * reach)]


def _band(drawing: Drawing, plotted: tuple[Series, ...]) -> Band:
    """Place the strip inside the plot's figure, which costs the browser far less than a second."""
    strip = drawing.strip
    if strip is None or not (inner := _heights(strip.y, _points(strip.series)[1], True)).size:
        return Band()
    outer = _heights(drawing.y, _points(plotted)[1], True)
    bottom, span = (outer.min(), np.ptp(outer) or 1.0) if outer.size else (0.0, 1.0)
    if strip.y.scale == "log":
        low, high = math.floor(inner.min()), math.floor(inner.max()) + 1
        labels = [power_of_ten(low), power_of_ten(high)]
    else:
        low, high = min(inner.min(), 0), max(inner.max(), 0)
        high = high if high > low else 1
        labels = [f"{float(f'{end:.2g}'):g}".replace("-", "−") for end in (low, high)]

    def placed(share: Any) -> Any:
        height = bottom - span * (_STRIP_GAP + _STRIP_HEIGHT * (1 - share))
        return 10.0**height if drawing.y.scale == "log" else height

    series = [
        replace(one, y=placed((_heights(strip.y, one.y) - low) / (high - low)))
        for one in strip.series
    ]
    x = _points(plotted + strip.series)[0]
    series += [
        Series("", [np.nanmin(x), np.nanmax(x)], [placed(end)] * 2, COLORS["full"], width=0.5)
        for end in (0, 1)
    ]
    ticks = tuple((float(placed(end)), label) for end, label in enumerate(labels))
    return Band(tuple(series), ticks, float(placed(1 + 0.7 * _STRIP_GAP / _STRIP_HEIGHT)))


def _heights(axis: Axis, values: Any, finite_only: bool = False) -> Array:
    """Return numbers that are linear in the height on screen."""
    heights = np.log10(axis.position(values)) if axis.scale == "log" else axis.position(values)
    return heights[np.isfinite(heights)] if finite_only else heights
