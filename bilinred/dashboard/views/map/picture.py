"""The γ-N map, and the suggestion for a target error."""

import math
from bisect import bisect_left
from itertools import product
from typing import Any

import numpy as np

from bilinred._charts.drawing import (
    COLORS,
    WARNING_MARK,
    Axis,
    Drawing,
    Rule,
    Series,
    Tile,
    color_range,
)
from bilinred._reduction.methods import Setting
from bilinred._reduction.result import frame_text
from bilinred._tuning.search import TERMS, Search
from bilinred._tuning.ties import best_setting
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.scales import with_value
from bilinred.dashboard.views.advice import changes_for, search_for_target
from bilinred.dashboard.views.common import (
    SWEEP_SCRIPT,
    ErrorMeasure,
    chosen_runs,
    frame_script,
    pin_label,
)
from bilinred.dashboard.views.findings import Found, Point, search_on
from bilinred.dashboard.workers.jobs import Job, Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts, cell

# From this relative error on, the number says nothing more, and as a percentage it fits no cell.
_RUNAWAY_ERROR = 100


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture, measure = Picture(), ErrorMeasure.of(choices, facts, want)
    if measure is None:
        return picture
    if facts.linear:
        picture.say("This model is linear, so γ and N change nothing. Suggest still finds r.")
    elif search := search_on(choices, facts, measure, want):
        _add_map(picture, choices, facts, measure, search, WarningCollector(want, *facts.warnings))
    if choices.target is not None:
        search_for_target(picture, choices, facts, measure, want)
    return picture


def _add_map(
    picture: Picture,
    choices: Choices,
    facts: Facts,
    measure: ErrorMeasure,
    search: Search,
    want: WarningCollector,
) -> None:
    """It is the search's grid, with the chosen γ and N put in. A cell lies at (column, -row)."""
    gammas = with_value(search.gammas, choices.gamma)
    rows = [*with_value([terms for terms in TERMS if terms], choices.terms), None]
    settings, jobs = {}, {}
    for (row, terms), (column, gamma) in product(enumerate(rows), enumerate(gammas)):
        at = column, -row
        settings[at] = search.setting(choices.order, terms, gamma)
        jobs[at] = want(cell, choices.handle, settings[at], measure.by, background=True)
    points = {settings[at]: Point.of_cell(job) for at, job in jobs.items() if job.done}
    picture.extras["found"] = Found(choices.subject, measure, points)
    tiles = tuple(_tile(at, settings[at], job, measure) for at, job in jobs.items())
    converged = {
        settings[at]: job.value.error
        for at, job in jobs.items()
        if job.done and job.value.status == "converged"
    }
    best = best_setting(converged, measure.floor(0.0))
    (style, own), *_ = chosen_runs(choices, facts)
    marks = [_box(*at) for at, setting in settings.items() if setting == own]
    picture.runs = {style.label: own}
    picture.settings = f"The framed cell is {pin_label(own)}" if marks else f"r = {choices.order}"
    if not marks:
        picture.say(f"These cells are TB-IRKA's and B-IRKA's; {style.label} has none.")
    verdict = "No converged cell has a finite error." if converged else "No cell converged."
    if best is not None:
        [(column, row)] = [at for at, setting in settings.items() if setting == best]
        x, y = [column - 0.32], [row + 0.34]
        marks.append(Series("Best", x, y, COLORS["alert"], None, "star", size=13))
        error = converged[best]
        verdict = f"The best cell is {best}, with an error of {measure.text(error)}."
        if any(measure.drawn(other) < measure.drawn(error) for other in converged.values()):
            verdict += " More terms gain too little to count."
    # γ* lies between two columns, where its line crosses no number.
    below = bisect_left(gammas, facts.critical)
    critical = Rule(below - 0.5, facts.critical_text)
    labels = [f"N = {terms}" if terms else "B-IRKA" for terms in rows]
    picture.drawings["map"] = Drawing(
        f"{measure.title}, at r = {choices.order}{frame_text(choices.frame)}",
        Axis("Scaling γ", ticks=tuple((k, f"{gamma:g}") for k, gamma in enumerate(gammas))),
        Axis("", ticks=tuple((-row, label) for row, label in enumerate(labels))),
        tuple(marks),
        "hatched: unstable or not converged" if any(tile.hatched for tile in tiles) else "",
        subject=choices.subject,
        rules=(critical,) if 0 < below < len(gammas) else (),
        tiles=tiles,
        color_range=color_range(tile.value for tile in tiles),
        warnings=want.warnings,
    )
    picture.say(f"{verdict} Click a cell to move the sliders there.")

    def tap(x: float, y: float) -> dict[str, Any]:
        setting = settings.get((round(x), round(y)))
        return {} if setting is None else changes_for(choices, setting)

    picture.taps["map"] = tap
    picture.script = [
        measure.script(),
        "settings = [",
        f"    br.Setting('tbirka' if terms else 'birka', {choices.order}, terms, gamma, "
        f"{', '.join(map(str, choices.run_options))}{frame_script(choices.frame)})",
        f"    for terms in {rows}",
        f"    for gamma in {gammas}",
        "]",
        *SWEEP_SCRIPT,
    ]


def _tile(at: tuple[int, int], setting: Setting, job: Job, measure: ErrorMeasure) -> Tile:
    if job.error is not None or (job.done and job.value.status == "failed"):
        return Tile(*at, math.inf, "failed", f"{setting}: {job.error or job.value.message}", True)
    if not job.done:
        return Tile(*at, math.nan, "", f"{setting}: not computed yet")
    outcome = job.value
    text = measure.text(outcome.error)
    detail = f"{setting}: {text}. {outcome.message}"
    if outcome.status == "unstable":
        text = "unstable"
    elif _RUNAWAY_ERROR <= outcome.error < math.inf:
        text = "runs away"
    elif text == "no finite norm":
        text = "no norm"
    if job.warnings:
        text += WARNING_MARK
    return Tile(*at, measure.drawn(outcome.error), text, detail, outcome.status != "converged")


def _box(x: int, y: int) -> Series:
    xs, ys = 0.48 * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    return Series("Current", x + xs, y + ys, "#E0218A", width=3)
