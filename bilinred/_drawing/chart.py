"""A Bokeh figure that is built once and then only given new data, which keeps the zoom."""

import math
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
from bokeh import models
from bokeh.embed import file_html
from bokeh.layouts import column
from bokeh.plotting import figure
from bokeh.resources import INLINE

from bilinred._drawing.caption import DASH_PATTERNS, PALETTE, caption
from bilinred._drawing.drawing import COLORS, Axis, Drawing, Tile

_DECADES = 16
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Chart:
    """Shows one `Drawing` after another; all must have the scales of the first.

    Attributes
    ----------
    figure : bokeh.plotting.figure
    """

    def __init__(self, drawing: Drawing, name: str = "chart") -> None:
        is_map = drawing.tile_size != (1.0, 1.0) or bool(drawing.y.ticks)
        padding = 0.0 if is_map else 0.08
        self.figure: Any = figure(
            name=name,
            sizing_mode="stretch_both",
            min_height=120,
            min_border_top=6,
            syncable=False,
            x_axis_type="log" if drawing.x.scale == "log" else "linear",
            y_axis_type="log" if drawing.y.scale == "log" else "linear",
            x_range=models.DataRange1d(range_padding=padding / 2, syncable=False),
            y_range=models.DataRange1d(range_padding=padding, syncable=False),
            tools="" if is_map else "pan,box_zoom,wheel_zoom,reset",
            toolbar_location=None if is_map else "right",
            toolbar_inner=True,
        )
        self.figure.toolbar.update(logo=None, autohide=True)
        for axis in self.figure.axis:
            axis.update(
                minor_tick_line_color=None, major_label_policy=models.NoOverlap(min_distance=2)
            )
        self._shown: dict[str, Any] = {}
        self._sources = {
            part: models.ColumnDataSource(data, name=f"{name}.{part}")
            for part, data in _tables(drawing).items()
            if is_map or part != "tiles"
        }
        self._add_glyphs(drawing)
        self.draw(drawing)
        unzoom = models.CustomJS(args={"plot": self.figure}, code="plot.reset.emit()")
        self.figure.x_range.js_on_change("tags", unzoom)

    @cached_property
    def layout(self) -> Any:
        """The figure under its title and legend, for `bokeh.io.show` or `bokeh.io.save`."""
        self.figure.update(sizing_mode="stretch_width", height=330)
        text = models.Div(
            text=caption(self.drawing), disable_math=True, sizing_mode="stretch_width"
        )
        return column(text, self.figure, sizing_mode="stretch_width")

    def _add_glyphs(self, drawing: Drawing) -> None:
        plot, sources = self.figure, self._sources
        if drawing.shade_right:
            plot.add_layout(
                models.BoxAnnotation(
                    left=0, fill_color=COLORS["alert"], fill_alpha=0.13, line_alpha=0
                )
            )
        if "tiles" in sources:
            tiles = plot.rect(
                "x",
                "y",
                "width",
                "height",
                source=sources["tiles"],
                fill_color="color",
                hatch_pattern="hatch",
                hatch_color="ink",
                hatch_alpha=0.3,
                line_color="white",
                line_alpha=0.5,
            )
            text = plot.text(
                "x",
                "y",
                "text",
                source=sources["tiles"],
                text_color="ink",
                text_align="center",
                text_baseline="middle",
                text_font_size="0.9em",
            )
            # The numbers shrink with the tiles, down to a phone's width.
            fit = "glyph.text_font_size = {value: `${Math.min(13, cb_obj.inner_width / 44)}px`}"
            plot.js_on_change("inner_width", models.CustomJS(args={"glyph": text.glyph}, code=fit))
            plot.grid.visible = False
            plot.add_tools(
                models.HoverTool(renderers=[tiles], tooltips=_tip("@detail"), visible=False)
            )
        plot.multi_line(
            "xs",
            "ys",
            source=sources["lines"],
            line_color="color",
            line_width="width",
            line_alpha="alpha",
            line_dash="dash",
            line_join="round",
        )
        dots = plot.scatter(
            "x",
            "y",
            source=sources["dots"],
            marker="marker",
            size="size",
            color="color",
            fill_alpha="fill",
            line_width=1.5,
        )
        if "tiles" not in sources:
            tip = _tip("@label: @value_x{%.4g}, @value_y{%.4g}")
            printf = {"@value_x": "printf", "@value_y": "printf"}
            plot.add_tools(
                models.HoverTool(renderers=[dots], tooltips=tip, formatters=printf, visible=False)
            )
        plot.vspan(
            "x",
            source=sources["rules"],
            line_color=COLORS["alert"],
            line_width=2,
            line_dash="dashed",
        )

    def draw(self, drawing: Drawing) -> None:
        """Show `drawing`, sending only what has changed."""
        self.drawing = drawing
        self.figure.x_range.tags = [drawing.subject]
        for name, axis, model in (
            ("x", drawing.x, self.figure.xaxis[0]),
            ("y", drawing.y, self.figure.yaxis[0]),
        ):
            if self._shown.get(name) != axis:
                self._shown[name] = axis
                _configure(model, axis)
        for part, data in _tables(drawing).items():
            if part in self._sources and not _equal(self._shown.get(part), data):
                self._shown[part] = self._sources[part].data = data

    def _repr_html_(self) -> str:
        """Show in a notebook, with no set-up and no network."""
        page = standalone_html([self.drawing], self.drawing.title)
        return f'<iframe srcdoc="{escape(page)}" style="width:100%;height:420px;border:0"></iframe>'


def standalone_html(drawings: list[Drawing], title: str, preface: str = "") -> str:
    """Return one page that needs no other file. `preface` is HTML."""
    blocks: list[Any] = [models.Div(text=preface, disable_math=True)] if preface else []
    blocks += [Chart(drawing).layout for drawing in drawings]
    return file_html(column(blocks, sizing_mode="stretch_width", max_width=900), INLINE, title)


def _tip(content: str) -> str:
    return f'<div style="max-width:300px">{content}</div>'


def _configure(model: Any, axis: Axis) -> None:
    model.axis_label, ticks = axis.label, axis.ticks
    if axis.scale == "symlog":
        first = round(math.log10(axis.unit))
        sizes = [(k + 1, _power_of_ten(first + k)) for k in range(_DECADES)]
        ticks = ((0, "0"), *sizes, *((-k, f"−{text}") for k, text in sizes))
    if ticks:
        model.update(
            ticker=models.FixedTicker(ticks=sorted(at for at, _ in ticks)),
            major_label_overrides=dict(ticks),
        )
    elif axis.whole:
        model.ticker = models.BasicTicker(min_interval=1)


def _power_of_ten(exponent: int) -> str:
    return f"{10.0**exponent:g}" if -2 <= exponent <= 2 else "10" + str(exponent).translate(_RAISED)


def _tables(drawing: Drawing) -> dict[str, dict[str, Any]]:
    lines = [series for series in drawing.series if series.dash is not None]
    # The frame is a line that takes part in the ranges without being seen.
    frame = np.array([*drawing.frame, *_decades(drawing)], float).reshape(-1, 2).T
    dotted = [series for series in drawing.series if series.marker is not None]
    counts = [len(series.x) for series in dotted]
    x, y = (np.concatenate([[], *(getattr(series, name) for series in dotted)]) for name in "xy")
    seen = np.isfinite(drawing.x.position(x) + drawing.y.position(y))

    def per_dot(values: list[Any]) -> list[Any]:
        return np.repeat(values, counts)[seen].tolist() if dotted else []

    colors = [_tile_colors(tile, drawing.color_range) for tile in drawing.tiles]
    return {
        "lines": {
            "xs": [drawing.x.position(values) for values in (*(s.x for s in lines), frame[0])],
            "ys": [drawing.y.position(values) for values in (*(s.y for s in lines), frame[1])],
            "label": [*(series.label for series in lines), ""],
            "color": [*(series.color for series in lines), COLORS["full"]],
            "width": [*(series.width for series in lines), 0],
            "alpha": [*(series.alpha for series in lines), 0],
            "dash": [*(DASH_PATTERNS[str(series.dash)] for series in lines), []],
        },
        "dots": {
            "x": drawing.x.position(x)[seen],
            "y": drawing.y.position(y)[seen],
            "value_x": x[seen],
            "value_y": y[seen],
            "label": per_dot([series.label for series in dotted]),
            "color": per_dot([series.color for series in dotted]),
            "marker": per_dot([series.marker for series in dotted]),
            "size": np.array(per_dot([series.size for series in dotted]), float),
            "fill": np.array(per_dot([not series.hollow for series in dotted]), float),
        },
        "rules": {"x": drawing.x.position([at for at, _ in drawing.rules])},
        "tiles": {
            **{
                name: [getattr(tile, name) for tile in drawing.tiles]
                for name in ("x", "y", "text", "detail")
            },
            "value": np.array([tile.value for tile in drawing.tiles], float),
            "width": [drawing.tile_size[0]] * len(colors),
            "height": [drawing.tile_size[1]] * len(colors),
            "color": [fill for fill, _ in colors],
            "ink": [ink for _, ink in colors],
            "hatch": ["/" if tile.doubtful else " " for tile in drawing.tiles],
        },
    }


def _decades(drawing: Drawing) -> list[tuple[float, float]]:
    """Return points that give a log axis two decades; with fewer, Bokeh's ticks crowd."""
    if drawing.y.scale != "log":
        return []
    x, y = (np.concatenate([[], *(getattr(s, name) for s in drawing.series)]) for name in "xy")
    seen = np.isfinite(drawing.x.position(x) + drawing.y.position(y))
    if not seen.any():
        return [(1.0, 0.01), (10.0, 1.0)] if not drawing.frame else []
    middle = math.sqrt(y[seen].min()) * math.sqrt(y[seen].max())
    return [(x[seen][0], middle / 10), (x[seen][0], middle * 10)]


def _tile_colors(tile: Tile, scale: tuple[float, float] | None) -> tuple[str, str]:
    if scale is None or not math.isfinite(tile.value):
        return "#8C8C8C55" if math.isnan(tile.value) else "#BDBDBD", "black"
    low, high = scale
    share = math.log(min(max(tile.value, low), high) / low) / math.log(high / low)
    return PALETTE[round(share * (len(PALETTE) - 1))], "black" if share < 0.5 else "white"


def _equal(old: Any, new: Any) -> bool:
    if isinstance(new, dict):
        return old is not None and all(_equal(old[name], values) for name, values in new.items())
    if isinstance(new, np.ndarray):
        return np.array_equal(old, new, equal_nan=True)
    if new and isinstance(new[0], np.ndarray):
        return len(old) == len(new) and all(map(_equal, old, new))
    return bool(old == new)
