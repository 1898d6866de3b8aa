"""The γ-N map, and the suggestion for a target error."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bilinred._charts.drawing import COLORS, Axis, Drawing, Rule, Series, Tile, color_range
from bilinred._reduction.methods import Setting
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import SWEEP_SCRIPT, ErrorMeasure
from bilinred.dashboard.views.map import tasks
from bilinred.dashboard.workers.jobs import Job, Want
from bilinred.dashboard.workers.tasks import Facts, cell

_TERMS = (1, 2, 4, 8, 13)
_COLUMNS = 10


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture, measure = Picture(), ErrorMeasure.of(choices, facts, want)
    if measure is None:
        return picture
    if choices.target is not None:
        picture.extras["suggestion"] = want(
            tasks.suggestion, choices.handle, choices.target, measure.by
        ).value
    if facts.linear:
        picture.status = "This model is linear, so γ and N change nothing. Suggest still finds r."
        return picture
    # The columns reach well past γ*, and as far as the model's own γ.
    reach = facts.critical if facts.critical < math.inf else 1.0
    spacing = float(f"{max(reach / 6, choices.entry.gamma / _COLUMNS):.1g}")
    gammas = [float(f"{spacing * k:.6g}") for k in range(1, _COLUMNS + 1)]
    rows = [*_TERMS, None]
    settings = {
        (gamma, -row): Setting(
            "tbirka" if terms else "birka", choices.order, terms, gamma, choices.accelerate
        )
        for row, terms in enumerate(rows)
        for gamma in gammas
    }
    jobs = {
        at: want(cell, choices.handle, s, measure.by, background=True) for at, s in settings.items()
    }
    tiles = tuple(_tile(at, settings[at], job, measure) for at, job in jobs.items())
    sound = {
        at: job.value.error
        for at, job in jobs.items()
        if job.done and job.value.status == "converged"
    }
    best = min((at for at in sound if sound[at] < math.inf), key=sound.__getitem__, default=None)
    marks = [_box("Current", "#E0218A", choices.gamma, _row_of(choices), spacing, 0.48)]
    if not gammas[0] - spacing / 2 <= choices.gamma <= gammas[-1] + spacing / 2:
        marks = []
    if best is not None:
        marks.append(
            Series(
                "Best",
                [best[0] - 0.3 * spacing],
                [best[1] + 0.3],
                COLORS["alert"],
                None,
                "star",
                size=15,
            )
        )
        picture.findings = f"The best cell is {settings[best]}, with {measure.text(sound[best])}."
    ticks = tuple((-row, f"N = {terms}" if terms else "B-IRKA") for row, terms in enumerate(rows))
    picture.drawings["map"] = Drawing(
        f"r = {choices.order}: {measure.name}",
        Axis("Scaling γ", ticks=tuple((gamma, f"{gamma:g}") for gamma in gammas)),
        Axis("", ticks=ticks),
        tuple(marks),
        "hatched: unstable or not converged",
        choices.subject,
        rules=(Rule(facts.critical, f"γ* = {facts.critical:.3g}"),)
        * (facts.critical < gammas[-1] + spacing / 2),
        tiles=tiles,
        tile_size=(spacing, 1.0),
        color_range=color_range(tile.value for tile in tiles),
        color_text=measure.text,
    )
    picture.status = (
        f"{picture.findings or 'No cell converged.'} Click a cell to move the sliders there."
    )

    def tap(x: float, y: float) -> dict[str, Any]:
        column, row = round(x / spacing) - 1, round(-y)
        if not (0 <= column < _COLUMNS and 0 <= row < len(rows)):
            return {}
        return changes_for(settings[gammas[column], -row])

    picture.taps["map"] = tap
    picture.script = [
        measure.script(),
        "settings = [",
        f"    br.Setting('tbirka' if terms else 'birka', {choices.order}, terms, gamma, "
        f"{choices.accelerate})",
        f"    for terms in {rows}",
        f"    for gamma in {gammas}",
        "]",
        *SWEEP_SCRIPT,
    ]
    return picture


def changes_for(setting: Setting) -> dict[str, Any]:
    """Return what moves the controls to this setting."""
    changes = {"method": setting.method, "order": setting.order, "gamma": setting.gamma}
    return changes | ({"terms": setting.terms} if setting.terms else {})


def _tile(at: tuple[float, int], setting: Setting, job: Job, measure: ErrorMeasure) -> Tile:
    tile = Tile(*at, math.nan, "", f"{setting}: not computed yet")
    if job.error is not None or (job.done and job.value.status == "failed"):
        cause = job.error or job.value.message
        return replace(
            tile, value=math.inf, text="failed", detail=f"{setting}: {cause}", doubtful=True
        )
    if not job.done:
        return tile
    outcome = job.value
    text = measure.text(outcome.error)
    detail = f"{setting}: {text}. {outcome.message}"
    if outcome.status == "unstable":
        text = "unstable"
    elif 100 <= outcome.error < math.inf:
        text = "runs away"
    elif text == "no finite norm":
        text = "no norm"
    return Tile(*at, measure.drawn(outcome.error), text, detail, outcome.status != "converged")


def _row_of(choices: Choices) -> float:
    """Return where the controls stand; an N between two rows lies between them."""
    if choices.method == "birka":
        return -len(_TERMS)
    return -float(np.interp(choices.terms, _TERMS, range(len(_TERMS))))


def _box(label: str, color: str, x: float, y: float, spacing: float, half: float) -> Series:
    xs, ys = np.array([-1, 1, 1, -1, -1]) * half * spacing, np.array([-1, -1, 1, 1, -1]) * half
    return Series(label, x + xs, y + ys, color, width=4)
