"""A plot that is rendered once and then only fed data, which is quick and keeps the zoom."""

from typing import Any

from bokeh import plotting
from bokeh.model import Model
from bokeh.models import ColumnDataSource

from bilinred._charts.drawing import Drawing
from bilinred._charts.layers import Form, rendered
from bilinred._charts.tables import same_table, tables
from bilinred._charts.ticks import configure, fix_ticks


class LiveFigure:
    """Shows one `Drawing` after another; all must have the `form` of the first."""

    def __init__(self, drawing: Drawing, name: str = "chart") -> None:
        self.form, copies = Form.of(drawing), dict[Model, Any]()
        self.figure: Any = _copy(rendered(self.form), copies)
        self.figure.name = name
        self._sources = {m.name: m for m in copies.values() if isinstance(m, ColumnDataSource)}
        for layer, source in self._sources.items():
            source.name = f"{name}.{layer}"
        [self._grid] = self.figure.ygrid
        self._shown: dict[Any, Any] = {}
        self.draw(drawing)

    def draw(self, drawing: Drawing) -> None:
        """Show `drawing`, sending only what has changed."""
        self.drawing, figure = drawing, self.figure
        figure.x_range.tags = [drawing.subject]
        for name, axis, model in (
            ("x", drawing.x, figure.below[0]),
            ("y", drawing.y, figure.left[0]),
        ):
            if self._shown.get(name) != axis:
                self._shown[name] = axis
                configure(model, axis)
        columns, band = tables(drawing)
        for layer, source in self._sources.items():
            if not same_table(self._shown.get(layer), columns[str(layer)]):
                self._shown[layer] = source.data = columns[str(layer)]
        if self.form.has_strip:
            fix_ticks(figure.right[0], band.ticks)
            bounds = "auto" if band.divide is None else (band.divide, 1e300)
            figure.left[0].bounds = self._grid.bounds = bounds


def _copy(value: Any, copies: dict[Model, Any]) -> Any:
    """Copy a figure, since each document needs its own; rendering again takes five times longer."""
    if isinstance(value, list):
        return [_copy(item, copies) for item in value]
    if isinstance(value, dict):
        return {key: _copy(item, copies) for key, item in value.items()}
    if not isinstance(value, Model):
        return value
    if value not in copies:
        bare: Any = {"tools": "", "x_axis_type": None, "y_axis_type": None}
        copies[value] = type(value)(**bare) if isinstance(value, plotting.figure) else type(value)()
        settings = value.properties_with_values(include_defaults=False)
        settings.pop("selected", None)  # a data source makes its own
        copies[value].update(**_copy(settings, copies))
    return copies[value]
