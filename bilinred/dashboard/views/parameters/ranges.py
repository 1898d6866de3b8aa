"""The errors along each parameter's range, with the others at their sliders."""

import math
from functools import partial

import numpy as np

from bilinred._analysis.accuracy import RelativeError
from bilinred._charts.drawing import COLORS, Axis, Drawing, Rule, Series
from bilinred._charts.styles import SPARE_COLORS, Style
from bilinred._reduction.methods import Setting
from bilinred._reduction.parametric.affine import centred
from bilinred._reduction.parametric.ranges import Box, point_text
from bilinred._tuning.texts import h2_error_text
from bilinred._tuning.ties import established
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.limits import MAX_COMPARED
from bilinred.dashboard.state.parameters import values_of, yardstick_of
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import range_origin
from bilinred.dashboard.views.parameters import tasks
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import reduction

_POINTS = 13
_MOST_PLOTS = 6
_AUTOMATIC = Style("Chosen for the range", SPARE_COLORS[-1], MAX_COMPARED + 1)
Line = tuple[tuple[float, ...], ...]


def along_ranges(choices: Choices, runs: dict[Style, Setting], want: WarningCollector) -> Picture:
    yardstick, p = yardstick_of(choices.entry.parameters), values_of(choices.inputs)
    lines = _lines(Box(yardstick.ranges), p)
    picture = Picture(top_row=3 if len(lines) == 3 else 2)
    # Each group is measured in jobs of its own, so that the slower does not hold up the other.
    groups = [_compared(picture, choices, runs, want), _automatic(picture, choices, want)]
    series: list[list[Series]] = [[] for _ in lines]
    for group in filter(None, groups):
        for k, line in enumerate(lines):
            job = want(tasks.errors_at, choices.handle, yardstick, tuple(group.values()), line)
            for style, errors in zip(group, job.value or [], strict=False):
                series[k].append(_series(style, [point[k] for point in line], errors))
    for k, line in enumerate(lines):
        picture.drawings[f"range{k + 1}"] = _drawing(choices, k, series[k], want.warnings)
        picture.taps[f"range{k + 1}"] = partial(_tapped, k, line)
    if len(p) > _MOST_PLOTS:
        picture.say(f"The first {_MOST_PLOTS} parameters are plotted.")
    picture.script = [
        f"yardstick = br.{yardstick!r}",
        "models = [",
        *(f"    br.{setting!r}.run(system).reduced," for setting in runs.values()),
        "]",
        "print([yardstick.measure(system)(model) for model in models])",
        f"small, result = full.reduce({choices.order})",
        "print(result)",
        "models.append(small.centred(yardstick.nominal, yardstick.scales))",
        *(f"print(yardstick.errors(system, models, {line}))" for line in lines),
    ]
    return picture


def _compared(
    picture: Picture, choices: Choices, runs: dict[Style, Setting], want: Want
) -> dict[Style, Model]:
    """Return the compared methods' models, once all are there, and say their worst errors."""
    yardstick = yardstick_of(choices.entry.parameters)
    results = {style: want(reduction, choices.handle, runs[style]).value for style in runs}
    if not all(results.values()):
        return {}
    models, texts = {style: Model.of(result.reduced) for style, result in results.items()}, []
    for style, model in models.items():
        if (error := want(tasks.worst_error, choices.handle, yardstick, model).value) is not None:
            status = "" if results[style].converged else f" ({results[style].status})"
            texts.append(f"{_text(error)} for {style.label}{status}")
    if texts:
        picture.say(f"Worst over the whole range: {'; '.join(texts)}.")
    return models


def _automatic(picture: Picture, choices: Choices, want: Want) -> dict[Style, Model]:
    """Return the model that `reduce` finds from the ranges alone, and say how good it is."""
    frame = yardstick_of(choices.entry.parameters)
    best = want(tasks.over_range, choices.handle, frame, choices.order, background=True).value
    picture.extras["results"] = {_AUTOMATIC.label: best}
    if best is None:
        return {}
    found = f"{_text(best.error)} at p = {point_text(best.worst_point)}, by {range_origin(best)}."
    outcome = found if best.converged else best.message
    picture.say(f"{_AUTOMATIC.label}: {outcome}", warning=not best.converged)
    model = centred(best.reduced, np.array(frame.nominal), np.array(frame.scales))
    return {_AUTOMATIC: Model.of(model)}


def _lines(box: Box, p: tuple[float, ...]) -> list[Line]:
    """Return per parameter the points along its range that pass through p."""
    diagonal = [box.point(np.full(len(p), x)).tolist() for x in np.linspace(0, 1, _POINTS)]
    return [
        tuple((*p[:k], min(max(float(f"{q[k]:.6g}"), low), high), *p[k + 1 :]) for q in diagonal)
        for k, (low, high) in enumerate(box.ranges[:_MOST_PLOTS])
    ]


def _series(style: Style, values: list[float], errors: list[RelativeError]) -> Series:
    drawn = list(map(established, errors))
    remark = "unstable at the gaps" if math.inf in errors else ""
    return Series(style.label, values, drawn, style.color, marker=style.marker, remark=remark)


def _drawing(choices: Choices, k: int, series: list[Series], warnings: tuple[str, ...]) -> Drawing:
    parameter, p = choices.entry.parameters[k], values_of(choices.inputs)
    return Drawing(
        f"Along p{k + 1}, at p = {_free_point(p, k)}" if len(p) > 1 else "Error over the range",
        Axis(f"p{k + 1}", "log" if parameter.is_logarithmic else "linear"),
        Axis("Relative H2 error", "log", percent=True),
        tuple(series),
        hint="" if k else "click to move a slider",
        subject=choices.subject,
        rules=(Rule(p[k], color=COLORS["full"]),),
        warnings=warnings,
    )


def _free_point(p: tuple[float, ...], k: int) -> str:
    return f"({', '.join('·' if i == k else f'{value:.4g}' for i, value in enumerate(p))})"


def _tapped(k: int, line: Line, x: float, _: float) -> dict[str, float]:
    return {f"p{k + 1}": min(max(float(f"{x:.3g}"), line[0][k]), line[-1][k])}


def _text(error: float) -> str:
    return "unstable" if error == math.inf else h2_error_text(error)
