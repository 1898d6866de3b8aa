"""A drawing in a Bokeh figure: an empty figure of its form, and the values that fill it."""

import base64
import json
import sys
from functools import cache
from hashlib import blake2b
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.model import Model
from bokeh.models import ColumnDataSource

from bilinred._charts.drawing import Axis, Drawing
from bilinred._charts.layers import Form, rendered
from bilinred._charts.tables import tables
from bilinred._charts.ticks import Assignment, assign, axis_assignments, fixed_ticks


class EmptyFigure:
    """A figure that can show any drawing of one form."""

    def __init__(self, form: Form) -> None:
        self.figure = rendered(form)
        self.sources = sorted(self.figure.select(ColumnDataSource), key=lambda one: one.name)
        [self._grid] = self.figure.ygrid

    def assignments(self, drawing: Drawing) -> list[Assignment]:
        """Return what shows `drawing`, whatever was shown before."""
        figure, (columns, band) = self.figure, tables(drawing)
        found = [
            (figure.x_range, "tags", [drawing.subject]),
            *axis_assignments(figure.below[0], drawing.x),
            *axis_assignments(figure.left[0], drawing.y),
            *((source, "data", columns[source.name]) for source in self.sources),
        ]
        if drawing.strip is not None:
            bounds = "auto" if band.divide is None else (band.divide, 1e300)
            found += fixed_ticks(figure.right[0], band.ticks)
            found += [(figure.left[0], "bounds", bounds), (self._grid, "bounds", bounds)]
        return found


def bokeh_figure(drawing: Drawing) -> Any:
    """Return a new figure that shows `drawing`."""
    empty = EmptyFigure(Form.of(drawing))
    assign(empty.assignments(drawing))
    empty.figure.name = "chart"
    for source in empty.sources:
        source.name = f"chart.{source.name}"
    return empty.figure


def for_browser(drawing: Drawing, parts: dict[str, str]) -> dict[str, Any]:
    """Return the key of an empty figure and a Bokeh patch that fills it, for assets/figure.js.

    The figure's JSON and the patch's arrays are put into `parts`, under hashes of their content.
    The server thus keeps no Bokeh model per visitor, which would be most of the cost of a page.
    """
    empty, key, item = _shared(Form.of(drawing))
    parts[key] = item
    patch = [
        {"kind": "ModelChanged", "model": model.ref, "attr": name, "new": _encoded(value, parts)}
        for model, name, value in empty.assignments(drawing)
    ]
    return {"figure": key, "patch": patch}


def _encoded(value: Any, parts: dict[str, str]) -> Any:
    """Return a value as Bokeh's protocol has it. Bokeh's serializer is slow on many arrays."""
    if isinstance(value, Model):
        return value.ref
    if isinstance(value, dict):
        return {"type": "map", "entries": [[k, _encoded(v, parts)] for k, v in value.items()]}
    if isinstance(value, list) and value and isinstance(value[0], np.ndarray):
        return [_encoded(item, parts) for item in value]
    if not isinstance(value, np.ndarray):
        return value
    array = value if value.dtype == np.float32 else value.astype(float, copy=False)
    content = array.tobytes()
    parts[key := _hashed(content)] = base64.b64encode(content).decode()
    return {
        "type": "ndarray",
        "array": {"type": "bytes", "data": {"id": key}},
        "shape": array.shape,
        "dtype": "float32" if array.dtype == np.float32 else "float64",
        "order": sys.byteorder,
    }


@cache
def _shared(form: Form) -> tuple[EmptyFigure, str, str]:
    """Return the one figure of this form that is never filled, with its key and its JSON."""
    empty = EmptyFigure(form)
    _blend_in(empty.figure)
    columns, _ = tables(Drawing("", Axis(""), Axis("")))
    for source in empty.sources:
        source.data = columns[source.name]
    item: Any = json_item(empty.figure)
    item["doc"].pop("defs", None)  # those of every Panel component in this process
    text = json.dumps(item, separators=(",", ":"))
    return empty, _hashed(text.encode()), text


def _blend_in(figure: Any) -> None:
    """Fill the cell, and leave the background to the page, which also sets the colour of ink."""
    figure.update(
        sizing_mode="stretch_both",
        background_fill_color=None,
        border_fill_color=None,
        outline_line_color=None,
    )
    figure.grid.grid_line_alpha = 0.12
    for axis in figure.axis:
        axis.update(
            axis_line_color=None,
            major_tick_line_color=None,
            major_label_text_alpha=0.75,
            axis_label_text_font_style="normal",
        )


def _hashed(content: bytes) -> str:
    return blake2b(content, digest_size=9).hexdigest()
