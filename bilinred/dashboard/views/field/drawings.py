"""The fields and the basis shapes, on a line or on a square."""

import math
from dataclasses import replace

import numpy as np

from bilinred._base.matrices import Array
from bilinred._charts.drawing import COLORS, Axis, Drawing, Film, Image, Series
from bilinred._charts.styles import Style, full_model, nonlinear_equation
from bilinred.dashboard.views.field.tasks import Fields

_SHAPES_NOTE = "each scaled to its peak"


def field_drawings(fields: Fields, t: Array, style: Style) -> dict[str, Drawing]:
    """Return the full field, the reduced one on the same scale, and their difference."""
    draw = _on_a_line if len(fields.axes) == 1 else _on_a_square
    full, reduced, difference = draw(fields, t, style)
    return {
        "full_field": replace(full, title=f"{fields.quantity}, full model"),
        "reduced_field": replace(reduced, title=f"{fields.quantity}, reduced: V xᵣ"),
        "difference": replace(difference, title="Reduced minus full"),
    }


def _on_a_line(fields: Fields, t: Array, style: Style) -> list[Drawing]:
    x, difference = fields.nodes, fields.reduced - fields.full
    full, reduced = full_model(x, ()), style.line(x, ())
    backdrop = []
    if fields.well is not None:
        height = fields.full.max() * (fields.well - fields.well.min()) / np.ptp(fields.well)
        name = "The well, not to scale"
        backdrop = [Series(name, x, height, COLORS["input"], "dotted", width=1.5)]

    def drawing(moving: list[tuple[Series, Array]], still: list[Series], scale: Array) -> Drawing:
        return Drawing(
            "",
            Axis(fields.axes[0]),
            Axis(fields.quantity),
            (*(series for series, _ in moving), *still),
            frame=((x[0], min(scale.min(), 0)), (x[-1], max(scale.max(), 0))),
            film=Film(t, {series.label: frames for series, frames in moving}),
        )

    first = [(full, fields.full)]
    if fields.nonlinear is not None:
        first.append((nonlinear_equation(x, ()), fields.nonlinear))
    shared = np.vstack([fields.reduced, *(frames for _, frames in first)])
    return [
        drawing(first, backdrop, shared),
        drawing([(full, fields.full), (reduced, fields.reduced)], [], shared),
        drawing([(style.part("difference", x, ()), difference)], [], difference),
    ]


def _on_a_square(fields: Fields, t: Array, _: Style) -> list[Drawing]:
    x, y = (Axis(name) for name in fields.axes)

    def drawing(frames: Array, scale: Array) -> Drawing:
        return Drawing("", x, y, image=Image(frames[0], _peak(scale)), film=Film(t, image=frames))

    full, difference = fields.full, fields.reduced - fields.full
    return [drawing(full, full), drawing(fields.reduced, full), drawing(difference, difference)]


def basis_drawing(fields: Fields, style: Style) -> Drawing:
    """Return the columns of V: stacked if they are lines, and as a mosaic if they are squares."""
    shapes = [shape / _peak(shape) for shape in fields.basis]
    title = f"The {len(shapes)} basis shapes, columns of V" if shapes[1:] else "The basis shape V"
    if len(fields.axes) == 1:
        series = tuple(
            style.part(f"shape {k}", fields.nodes, k + 0.48 * shape, width=1.5)
            for k, shape in enumerate(shapes, 1)
        )
        return Drawing(title, Axis(fields.axes[0]), Axis("Shape", whole=True), series, _SHAPES_NOTE)
    rows = max(1, round(math.sqrt(len(shapes) / 2.5)))
    columns = math.ceil(len(shapes) / rows)
    shapes += [np.full_like(shapes[0], math.nan)] * (rows * columns - len(shapes))
    tiles = [np.pad(shape, 1, constant_values=math.nan) for shape in shapes]
    mosaic = np.block([tiles[row * columns :][:columns] for row in reversed(range(rows))])
    x = Axis("Column", ticks=tuple((k + 0.5, str(k + 1)) for k in range(columns)))
    y = Axis("Row", ticks=tuple((rows - k - 0.5, str(k + 1)) for k in range(rows)))
    return Drawing(title, x, y, note=_SHAPES_NOTE, image=Image(mosaic, 1.0, (columns, rows)))


def _peak(values: Array) -> float:
    return float(abs(values).max()) or 1.0
