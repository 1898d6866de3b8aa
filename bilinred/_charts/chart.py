"""A Bokeh figure that is built once and then only given new data, which keeps the zoom."""

import math
from functools import cached_property
from html import escape
from typing import Any

from bokeh import models
from bokeh.embed import file_html
from bokeh.layouts import column
from bokeh.models.annotations.geometry import BoxAnnotation
from bokeh.models.widgets.markups import Div
from bokeh.plotting import figure
from bokeh.resources import INLINE

from bilinred._charts.caption import caption
from bilinred._charts.drawing import COLORS, Axis, Drawing
from bilinred._charts.tables import same_table, tables

_DECADES = 16
# Bokeh's own formatter writes 2e6 as 2.000e+6.
_SHORT_NUMBER = """
const value = Number(tick.toPrecision(9)), size = Math.abs(value)
const text = size && (size >= 1e5 || size < 1e-3) ? value.toExponential() : String(value)
return text.replace("+", "").replace("-", "−")
"""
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
            for part, data in tables(drawing).items()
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
        text = Div(text=caption(self.drawing), disable_math=True, sizing_mode="stretch_width")
        return column(text, self.figure, sizing_mode="stretch_width")

    def _add_glyphs(self, drawing: Drawing) -> None:
        plot, sources = self.figure, self._sources
        if drawing.shade_right:
            plot.add_layout(
                BoxAnnotation(left=0, fill_color=COLORS["alert"], fill_alpha=0.13, line_alpha=0)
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
            printf: Any = {"@value_x": "printf", "@value_y": "printf"}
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
        for part, data in tables(drawing).items():
            if part in self._sources and not same_table(self._shown.get(part), data):
                self._shown[part] = self._sources[part].data = data

    def _repr_html_(self) -> str:
        """Show in a notebook, with no set-up and no network."""
        page = standalone_html([self.drawing], self.drawing.title)
        return f'<iframe srcdoc="{escape(page)}" style="width:100%;height:420px;border:0"></iframe>'


def standalone_html(drawings: list[Drawing], title: str, preface: str = "") -> str:
    """Return one page that needs no other file. `preface` is HTML."""
    blocks: list[Any] = [Div(text=preface, disable_math=True)] if preface else []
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
        # Bokeh's own label overrides load late, and can leave the axis without any room.
        if not isinstance(model.ticker, models.FixedTicker):
            model.ticker = models.FixedTicker()
            code = 'return ticker.tags[ticker.ticks.indexOf(tick)] ?? ""'
            model.formatter = models.CustomJSTickFormatter(args={"ticker": model.ticker}, code=code)
        positions, labels = zip(*sorted(ticks), strict=True)
        model.ticker.update(ticks=list(positions), tags=list(labels))
    elif axis.whole:
        model.ticker = models.BasicTicker(min_interval=1)
    elif axis.scale == "linear":
        model.formatter = models.CustomJSTickFormatter(code=_SHORT_NUMBER)


def _power_of_ten(exponent: int) -> str:
    return f"{10.0**exponent:g}" if -2 <= exponent <= 2 else "10" + str(exponent).translate(_RAISED)
