"""The error of reduced parametric models over the parameter plane."""

import math
from itertools import product

from bilinred._analysis.accuracy import RelativeError
from bilinred._charts.drawing import Axis, Drawing, Tile, color_range
from bilinred._charts.styles import Style
from bilinred._reduction.methods import Setting
from bilinred._tuning.texts import h2_error_text
from bilinred._tuning.ties import established
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import compared_styles, setting_for
from bilinred.dashboard.views.parameters import tasks
from bilinred.dashboard.views.parameters.ranges import along_ranges
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts, reduction

_VALUES = (0.0, 0.25, 0.5, 0.75, 1.0)


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    runs = {
        style: setting_for(choices, facts, name) for style, name in compared_styles(choices, facts)
    }
    draw = along_ranges if choices.entry.parameters else _over_plane
    picture = draw(choices, runs, WarningCollector(want, *facts.warnings))
    picture.runs = {style.label: setting for style, setting in runs.items()}
    return picture


def _over_plane(choices: Choices, runs: dict[Style, Setting], want: WarningCollector) -> Picture:
    results = [want(reduction, choices.handle, setting).value for setting in runs.values()]
    errors: dict[tuple[float, float], list[RelativeError]] = {}
    if all(results):
        reduced = tuple(Model.of(result.reduced) for result in results)
        errors = want(tasks.parameter_errors, choices.handle, reduced, _VALUES).value or {}
    scale = color_range(established(e) for row in errors.values() for e in row)
    ticks = tuple((value, f"{value:g}") for value in _VALUES)
    # A third row would not fit the screen.
    picture, ranges = Picture(top_row=3 if len(runs) > 4 else 2), []
    for index, (style, result) in enumerate(zip(runs, results, strict=True)):
        own = {p: row[index] for p, row in errors.items()}
        hatched = result is not None and not result.converged
        picture.drawings[f"parameters{index + 1}"] = Drawing(
            f"{style.label}: relative H2 error",
            Axis("p₁", ticks=ticks),
            Axis("p₂", ticks=ticks),
            note=f"hatched: {result.status}" if hatched else "",
            subject=choices.subject,
            tiles=tuple(_tile(p, own.get(p), hatched) for p in product(_VALUES, _VALUES)),
            tile_size=(0.25, 0.25),
            color_range=scale,
            warnings=want.warnings,
        )
        if own:
            least, most = (h2_error_text(extreme(own.values())) for extreme in (min, max))
            ranges.append(f"{least} to {most} for {style.label}")
    p0 = dict(choices.arguments)["p0"]
    picture.status = f"At p0 = {p0:g} and r = {choices.order}, the errors are {'; '.join(ranges)}."
    picture.script = [
        "full = br.ParametricSystem.from_bilinear(system, parameters=2)",
        "for setting in [",
        *(f"    br.{setting!r}," for setting in runs.values()),
        "]:",
        "    reduced = br.ParametricSystem.from_bilinear(setting.run(system).reduced, 2)",
        f"    for p1 in {_VALUES}:",
        f"        print(setting, p1, [full.h2_error(reduced, [p1, p2]) for p2 in {_VALUES}])",
    ]
    return picture


def _tile(p: tuple[float, float], error: RelativeError | None, hatched: bool) -> Tile:
    if error is None:
        return Tile(*p, math.nan, "", "not computed yet")
    text = h2_error_text(error)
    return Tile(*p, established(error), text, f"p = {p}: {text}", hatched)
