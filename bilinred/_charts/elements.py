"""A drawing as HoloViews elements, one per series, styled for Bokeh and for Matplotlib."""

import math
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from matplotlib import ticker

from bilinred._charts.drawing import (
    COLORS,
    DASH_PATTERNS,
    Axis,
    Drawing,
    Image,
    Series,
    power_of_ten,
)
from bilinred._charts.layers import HOLOVIEWS_LOCK
from bilinred._charts.tables import SIGNED_PALETTE, tile_table
from bilinred._charts.ticks import add_tickers, assign, axis_assignments
from bilinred._tuning.texts import percent

# After Bokeh's, because the backend that is loaded first becomes the default.
import holoviews.plotting.mpl  # isort: skip

_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "inverted_triangle": "v",
    "hex": "h",
    "star": "*",
    "plus": "P",
    "x": r"$\times$",
}
_POINTS_PER_PIXEL = 0.7


def overlay(drawing: Drawing) -> Any:
    """Return the plot without its strip. The elements hold true values, so they compose."""
    with HOLOVIEWS_LOCK:
        names = [hv.Dimension(drawing.x.label or "x"), hv.Dimension(drawing.y.label or "y")]
        parts = _tiles(drawing, names) if drawing.tiles else []
        if drawing.image is not None:
            parts.append(_image(drawing.image, names))
        for series in drawing.series:
            parts += _series(series, drawing, names)
            if series.marker is not None:
                parts += _series(_off_scale(series, drawing.y), drawing, names)
        parts = parts or [hv.Curve([(1, 1)], *names)]  # a log axis needs a point
        # An overlay's own options are lost in a product with another; its first element's are not.
        _styled(parts[0], *_plot_options(drawing))
        for rule in drawing.rules:
            bokeh = {"color": rule.color, "line_dash": "dashed", "line_width": 2}
            paper = {"color": rule.color, "linestyle": "--", "linewidth": 1.2}
            parts.append(_styled(hv.VLine(rule.at, kdims=names), bokeh, paper))
        if drawing.unstable:
            shade, red = {"alpha": 0.13, "apply_ranges": False}, COLORS["alert"]
            paper = {"color": red, "facecolor": None, "linewidth": 0}
            span = {"x": hv.VSpan, "y": hv.HSpan}[drawing.unstable](0, 1e30, kdims=names)
            parts.append(_styled(span, shade | {"color": red}, shade | paper))
        return _styled(hv.Overlay(parts), *_plot_options(drawing))


def line_style(series: Series) -> dict[str, Any]:
    """Return the style of a series as Matplotlib's keyword arguments."""
    pattern = [length / series.width for length in DASH_PATTERNS[series.dash or "solid"]]
    return {
        "color": series.color,
        "alpha": series.alpha,
        "linewidth": series.width * _POINTS_PER_PIXEL,
        "linestyle": "none" if series.dash is None else (0, tuple(pattern)) if pattern else "-",
        "marker": _MARKERS.get(series.marker or "", ""),
        "ms": series.size * _POINTS_PER_PIXEL,
    }


def _styled(element: Any, bokeh: dict[str, Any], paper: dict[str, Any]) -> Any:
    return element.opts(backend="bokeh", **bokeh).opts(backend="matplotlib", **paper)


def _series(series: Series, drawing: Drawing, names: list[Any]) -> list[Any]:
    x, y = (np.asarray(values, float) for values in (series.x, series.y))
    seen = np.isfinite(drawing.x.position(x) + drawing.y.position(y))
    if not seen.any():
        return []
    label, look, parts = series.entry if series.name else "", line_style(series), []
    if series.dash is not None:
        line = hv.Curve((x, np.where(seen, y, math.nan)), *names, label=label)
        bokeh = {
            "color": series.color,
            "alpha": series.alpha,
            "line_width": series.width,
            "line_dash": DASH_PATTERNS[series.dash] or "solid",
        }
        parts.append(_styled(line, bokeh, look | {"marker": ""}))
    if series.marker is not None:
        dots = hv.Scatter((x[seen], y[seen]), *names, label=label)
        bokeh = {"color": series.color, "marker": series.marker, "size": series.size}
        paper = {"marker": look["marker"], "s": look["ms"] ** 2, "linewidth": 0.9}
        if series.hollow:
            bokeh["fill_alpha"] = 0
            paper |= {"facecolors": "none", "edgecolors": series.color}
        else:
            paper["color"] = series.color
        parts.append(_styled(dots, bokeh, paper))
    return parts


def _off_scale(series: Series, axis: Axis) -> Series:
    """Return markers at the top of the scale for the points that lie above it."""
    y = np.asarray(series.y, float)
    x = np.asarray(series.x, float)[(y > axis.top) & np.isfinite(y)]
    return Series("", x, np.full(len(x), axis.top), series.color, None, "triangle", hollow=True)


def _tiles(drawing: Drawing, names: list[Any]) -> list[Any]:
    table = tile_table(drawing)
    corners = [*names, "right", "top"]
    columns = [np.array(table[name]) for name in ("left", "bottom", "right", "top", "color")]
    tiles = hv.Rectangles(tuple(columns), corners, "color")
    bokeh = {"color": "color", "line_color": "white"}
    parts = [_styled(tiles, bokeh, {"facecolor": "color", "edgecolor": "white"})]
    if (hatched := np.array([tile.hatched for tile in drawing.tiles])).any():
        marked = hv.Rectangles(tuple(column[hatched] for column in columns[:4]), corners)
        paper = {"facecolor": "none", "edgecolor": "#80808080", "hatch": "///"}
        parts.append(_styled(marked, {"fill_alpha": 0, "line_alpha": 0, "hooks": [_hatch]}, paper))
    texts = tuple(table[name] for name in ("x", "y", "text", "text_color"))
    numbers = hv.Labels(texts, names, ["text", "ink"])
    return [*parts, _styled(numbers, {"text_color": "ink"}, {"color": "ink", "size": 7})]


def _image(image: Image, names: list[Any]) -> Any:
    element = hv.Image(image.values[::-1], names, "value", bounds=(0, 0, *image.size))
    look = {"cmap": list(SIGNED_PALETTE), "clim": (-image.reach, image.reach)}
    return _styled(element, look | {"colorbar": True}, look)


def _hatch(plot: Any, _: Any) -> None:
    plot.handles["glyph"].update(hatch_pattern="/", hatch_color="black", hatch_alpha=0.25)


def _plot_options(drawing: Drawing) -> tuple[dict[str, Any], dict[str, Any]]:
    is_filled = bool(drawing.tiles) or drawing.image is not None
    common = {
        # HoloViews takes a title for a format string.
        "title": drawing.title.replace("{", "{{").replace("}", "}}"),
        "xlabel": drawing.x.label,
        "ylabel": drawing.y.label,
        "logx": drawing.x.scale == "log",
        "logy": drawing.y.scale == "log",
        "ylim": (math.nan, 1.1 * drawing.y.top if drawing.y.top < math.inf else math.nan),
        "show_grid": not is_filled,
        "padding": 0 if is_filled else 0.05,
    }
    bokeh = {"width": 560, "height": 360, "hooks": [partial(_bokeh_axes, drawing)]}
    return common | bokeh, common | {"aspect": 1.6, "hooks": [partial(_paper_axes, drawing)]}


def _bokeh_axes(drawing: Drawing, plot: Any, _: Any) -> None:
    """Bokeh has no symlog scale, so such an axis stays linear."""
    for axis, model in ((drawing.x, plot.state.xaxis[0]), (drawing.y, plot.state.yaxis[0])):
        if axis.scale != "symlog":
            add_tickers(model)
            assign(axis_assignments(model, axis))


def _paper_axes(drawing: Drawing, plot: Any, _: Any) -> None:
    axes = plot.handles["axis"]
    for index, (name, axis) in enumerate((("x", drawing.x), ("y", drawing.y))):
        if axis.scale == "symlog":
            getattr(axes, f"set_{name}scale")("symlog", linthresh=axis.unit, linscale=0.9)
            getattr(axes, f"set_{name}lim")(_symlog_limits(drawing, axis, name, index))
        _paper_ticks(getattr(axes, f"{name}axis"), axis)


def _symlog_limits(drawing: Drawing, axis: Axis, name: str, index: int) -> tuple[float, float]:
    values = [*(getattr(series, name) for series in drawing.series)]
    values.append([point[index] for point in drawing.frame] or [0.0])
    positions = axis.position(np.concatenate(values))
    return axis.value(np.nanmin(positions) - 0.15), axis.value(np.nanmax(positions) + 0.15)


def _paper_ticks(model: Any, axis: Axis) -> None:
    if axis.ticks:
        model.set_ticks(*zip(*axis.ticks, strict=True))
    elif axis.whole:
        model.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    elif axis.percent and axis.scale == "linear":
        model.set_major_formatter(lambda value, _: percent(value, 4))
    elif axis.percent:
        low, high = model.get_view_interval()
        leads = (
            (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
        )
        model.set_major_locator(ticker.LogLocator(subs=leads))
        model.set_major_formatter(lambda value, _: percent(value, 4))
        model.set_minor_formatter(ticker.NullFormatter())
    elif axis.scale == "symlog":
        model.set_major_formatter(lambda value, _: _signed_power(value))


def _signed_power(value: float) -> str:
    if not value:
        return "0"
    return ("−" if value < 0 else "") + power_of_ten(round(math.log10(abs(value))))
