"""What a visitor takes away as text: a script, and tables."""

import math
from typing import Any

from bilinred._files.loading import parse_naming
from bilinred.dashboard.state.catalog import UPLOAD
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.parameters import yardstick_of
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.typed import typed_source
from bilinred.dashboard.state.uploads import split_degree, split_fields
from bilinred.dashboard.views.tables import as_csv


def python_script(choices: Choices, picture: Picture) -> str:
    """Return a script that prints the picture's numbers."""
    needs = []
    if choices.model == UPLOAD and choices.upload and not choices.upload.files:
        source = choices.upload.source
        name = "system" if source == "system" else "full"
        needs.append(f"# This needs `{name}`, the model that the dashboard was given.")
    elif choices.model == UPLOAD and choices.upload:
        naming, formula, ranges = split_fields(choices.upload.naming)
        variables, axis = parse_naming(split_degree(naming)[0])
        more = f", formula={formula!r}, ranges={ranges!r}" if formula or ranges else ""
        more += f", degree={choices.upload.degree}" if choices.upload.degree else ""
        source = f"br.load({list(choices.upload.files)!r}, {variables!r}, input_axis={axis}{more})"
        if choices.upload.without_ranges:
            source += ".bilinear"
    elif choices.text:
        source = typed_source(choices.model, choices.arguments)
    else:
        arguments = ", ".join(f"{name}={value!r}" for name, value in choices.arguments)
        source = f"br.models.{choices.model}({arguments})"
        if choices.entry.parameters:
            source = f"br.ParametricSystem.from_bilinear({source})"
    if any("compare[" in one.source for one in choices.given_here):
        needs.append("# This needs `compare`, the reduced models that the dashboard was given.")
    lines = [f"system = {source}"]
    if choices.entry.parameters:
        frame = yardstick_of(choices.entry.parameters)
        lines = [f"full = {source}", f"system = full.centred({frame.nominal}, {frame.scales})"]
    if choices.frame.input_ranges:
        lines += [
            f"within = br.{choices.within!r}",
            f"weighted = lambda model: within.weighted(system, model, {choices.frame.centred})",
        ]
    return "\n".join(
        [
            "import numpy as np",
            "",
            "import bilinred as br",
            "",
            *needs,
            *(line for line in lines if line not in ("system = system", "full = full")),
            *picture.script,
            "",
        ]
    )


def plotted_csv(picture: Picture) -> bytes:
    """Return every plotted point, one to a row."""
    rows: list[list[Any]] = [["plot", "series", "x label", "y label", "x", "y", "value"]]
    for drawing in picture.drawings.values():
        labels, parts = [drawing.x.label, drawing.y.label], [(drawing.y, drawing.series)]
        if drawing.strip is not None:
            parts.append((drawing.strip.y, drawing.strip.series))
        rows += [
            [drawing.title, series.label, drawing.x.label, axis.label, float(x), float(y), ""]
            for axis, lines in parts
            for series in lines
            for x, y in zip(series.x, series.y, strict=True)
            # On a map, the series only mark cells.
            if not (math.isnan(x + y) or drawing.tiles)
        ]
        columns, names = dict(drawing.x.ticks), dict(drawing.y.ticks)
        rows += [
            [drawing.title, tile.detail, *labels, columns[tile.x], names[tile.y], float(tile.value)]
            for tile in drawing.tiles
            if not math.isnan(tile.value)
        ]
        if (image := drawing.image) is not None:
            (height, width), (right, top) = image.values.shape, image.size
            rows += [
                [
                    drawing.title,
                    "Image",
                    *labels,
                    (j + 0.5) * right / width,
                    (i + 0.5) * top / height,
                    value,
                ]
                for i, line in enumerate(image.values.tolist())
                for j, value in enumerate(line)
            ]
    return as_csv(rows)
