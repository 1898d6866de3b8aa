"""The empty figure behind a live plot: a HoloViews overlay with one layer per kind of mark."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import holoviews as hv
from bokeh import models
from bokeh.models.annotations.legends import Legend
from holoviews.plotting.bokeh import BokehRenderer

from bilinred._charts.drawing import COLORS, Drawing
from bilinred._charts.tables import SIGNED_PALETTE
from bilinred._charts.ticks import add_tickers

# HoloViews keeps every element's options in one table, which it does not guard.
HOLOVIEWS_LOCK = threading.RLock()
# Placeholder data. With two different rows, HoloViews maps each style to the column of its name.
_ROWS: dict[str, list[Any]] = {
    **{name: [1.0, 2.0] for name in ("x", "y", "left", "bottom", "right", "top")},
    **{name: [0.5, 1.0] for name in ("line_width", "line_alpha", "size", "fill_alpha")},
    **{name: ["red", "blue"] for name in ("color", "text_color", "text")},
    "marker": ["circle", "x"],
    "line_dash": ["solid", "dashed"],
}
# A number too wide for its tile is turned on its side before it is made smaller.
_FIT_TILES = """
const count = (name) => new Set(source.get_column(name)).size || 1
const width = plot.inner_width / count("x"), height = plot.inner_height / count("y")
const turned = width < 56 && height > width
glyph.angle = {value: turned ? Math.PI / 2 : 0}
glyph.text_font_size = {value: `${Math.min(22, (turned ? height : width) / 6)}px`}
"""


class Form(NamedTuple):
    """What cannot change once a figure is rendered."""

    log_x: bool
    log_y: bool
    percent: bool
    is_map: bool
    has_strip: bool
    unstable: str
    has_image: bool
    has_film: bool

    @classmethod
    def of(cls, drawing: Drawing) -> "Form":
        x, y, has_strip = drawing.x, drawing.y, drawing.strip is not None
        return cls(
            x.scale == "log",
            y.scale == "log",
            y.percent,
            bool(y.ticks) and drawing.image is None,
            has_strip,
            drawing.unstable,
            drawing.image is not None,
            drawing.film is not None,
        )


def rendered(form: Form) -> Any:
    """Return a Bokeh figure whose data sources are named after the layers."""
    layers: dict[str, Any] = {}

    def keep_handles(plot: Any, element: Any) -> None:
        layers[element.label] = plot.handles

    with HOLOVIEWS_LOCK:
        figure = BokehRenderer.instance(webgl=False).get_plot(_overlay(form, keep_handles)).state
    for name, handles in layers.items():
        handles["source"].update(name=name, data={})
        handles["glyph_renderer"].update(
            selection_glyph=None, nonselection_glyph=None, muted_glyph=None
        )
    layers["lines"]["glyph"].line_color = "color"  # Contours would pass it through a colour map
    _finish_frame(figure, form)
    if form.has_image:
        colors = models.LinearColorMapper(
            palette=SIGNED_PALETTE, low=-1, high=1, nan_color="#00000000"
        )
        glyph = models.Image(image="image", x=0, y=0, dw="width", dh="height", color_mapper=colors)
        figure.add_glyph(models.ColumnDataSource(name="image"), glyph)
    if form.has_film:
        figure.y_range.tags = [models.ColumnDataSource(name="film")]
    if form.is_map:
        _finish_map(figure, layers["tiles"], layers["numbers"])
    else:
        y, style = ("0.[000000]%", "numeral") if form.percent else ("%.4g", "printf")
        tip = f"@label: @value_x{{%.4g}}, @value_y{{{y}}}"
        _add_hover(
            figure, layers["dots"], tip, formatters={"@value_x": "printf", "@value_y": style}
        )
    return figure


def _overlay(form: Form, hook: Callable[[Any, Any], None]) -> Any:
    tools = [] if form.is_map else ["pan", "box_zoom", "wheel_zoom", "reset"]
    common: dict[str, Any] = {"backend": "bokeh", "apply_ranges": False, "show_legend": False}

    def layer(kind: Any, name: str, where: list[str], by_row: list[str], **fixed: Any) -> Any:
        data: Any = {column: _ROWS[column] for column in where + by_row}
        if kind is hv.Contours:
            data = [data | {style: _ROWS[style][row] for style in by_row} for row in (0, 1)]
        styles = {style: style for style in by_row if style != "text"}
        element = kind(data, where, by_row, label=name)
        return element.opts(**common, **styles, **fixed, default_tools=tools, hooks=[hook])

    layers = []
    if form.unstable:
        shade = {"x": hv.VSpan, "y": hv.HSpan}[form.unstable](0, None)
        look = {"color": COLORS["alert"], "alpha": 0.13, "line_alpha": 0}
        layers.append(shade.opts(**common, **look, default_tools=tools))
    if form.is_map:
        corners = ["left", "bottom", "right", "top"]
        layers += [
            layer(hv.Rectangles, "tiles", corners, ["color"], line_color="white", line_alpha=0.5),
            layer(hv.Labels, "numbers", ["x", "y"], ["text", "text_color"]),
        ]
    line = ["color", "line_width", "line_alpha", "line_dash"]
    dot = ["color", "marker", "size", "fill_alpha"]
    layers += [
        layer(hv.Contours, "lines", ["x", "y"], line, line_join="round"),
        layer(hv.Points, "dots", ["x", "y"], dot, line_width=1.5),
        layer(hv.VLines, "rules", ["x"], ["color"], line_width=2, line_dash="dashed"),
    ]
    return hv.Overlay(layers).opts(
        **common,
        logx=form.log_x,
        logy=form.log_y,
        responsive=True,
        show_grid=not form.is_map,
        toolbar=None if form.is_map else "right",
    )


def _finish_frame(figure: Any, form: Form) -> None:
    """Set what HoloViews has no option for. The ranges follow the data until a reader zooms."""
    padding = 0.0 if form.is_map or form.has_image else 0.08
    figure.update(
        title=None,
        min_height=120,
        min_border_top=8,
        min_border_bottom=2,
        min_border_left=2,
        center=[part for part in figure.center if not isinstance(part, Legend)],
        x_range=models.DataRange1d(range_padding=padding * 0.7),
        y_range=models.DataRange1d(range_padding=padding),
    )
    figure.toolbar.update(logo=None, autohide=True, active_scroll=None)
    unzoom = models.CustomJS(args={"plot": figure}, code="plot.reset.emit()")
    figure.x_range.js_on_change("tags", unzoom)
    figure.grid.ticker = None  # it then has the ticks of its axis, whichever those are
    for axis in figure.axis:
        axis.major_label_policy = models.NoOverlap(min_distance=2)
    if form.has_strip:
        figure.add_layout(type(figure.left[0])(axis_line_color=None), "right")
    for axis in figure.axis:
        add_tickers(axis)
        axis.update(
            minor_tick_line_color=None,
            major_tick_out=3,
            major_label_standoff=3,
            axis_label_standoff=2,
            # The page sets the size of the type.
            major_label_text_font_size="1em",
            axis_label_text_font_size="1em",
        )


def _finish_map(figure: Any, tiles: Any, numbers: Any) -> None:
    numbers["glyph_renderer"].data_source = tiles["source"]
    tiles["glyph"].update(hatch_pattern="hatch", hatch_color="text_color", hatch_alpha=0.25)
    arguments = {"glyph": numbers["glyph"], "source": tiles["source"], "plot": figure}
    fit = models.CustomJS(args=arguments, code=_FIT_TILES)
    for size in ("inner_width", "inner_height"):
        figure.js_on_change(size, fit)
    _add_hover(figure, tiles, "@detail")


def _add_hover(figure: Any, layer: Any, content: str, **options: Any) -> None:
    tip = f'<div style="max-width:300px">{content}</div>'
    renderers = [layer["glyph_renderer"]]
    figure.add_tools(models.HoverTool(renderers=renderers, tooltips=tip, visible=False, **options))
