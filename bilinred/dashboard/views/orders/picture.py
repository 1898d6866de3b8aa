"""Error and time against the reduced order, with the Hankel singular values."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bilinred._charts.drawing import COLORS, Axis, Drawing, Rule, Series
from bilinred._charts.reductions import Style
from bilinred._reduction.methods import METHODS
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.limits import MAX_ORDER
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import (
    SWEEP_SCRIPT,
    ErrorMeasure,
    compared_styles,
    series_terms,
    setting_for,
)
from bilinred.dashboard.views.orders import tasks
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts, cell

_LAST_ORDER = 24
Curves = dict[Style, dict[int, Any]]


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture, measure = Picture(), ErrorMeasure.of(choices, facts, want)
    if measure is None:
        return picture
    model, terms = choices.handle, series_terms(choices, facts)
    orders = list(range(2, _LAST_ORDER + 1, 2) if model.n >= _LAST_ORDER else range(1, model.n + 1))
    hankel = want(tasks.hankel_values, model, terms, choices.gamma).value
    styles = compared_styles(choices)
    outcomes: Curves = {style: {} for style, _ in styles}
    seconds: Curves = {style: {} for style, _ in styles if METHODS[style.method].iterates}
    settings = []
    for order in orders:
        for style, name in styles:
            setting = setting_for(choices, facts, name, order)
            settings.append(setting)
            if outcome := want(cell, model, setting, measure.by, True, background=True).value:
                outcomes[style][order] = outcome
                if outcome.step_seconds:
                    seconds[style][order] = outcome.step_seconds
    errors = {
        s: {r: measure.drawn(o.error) for r, o in found.items()} for s, found in outcomes.items()
    }
    doubtful = [
        replace(
            _curve(
                style, {r: errors[style][r] for r, o in found.items() if o.status != "converged"}
            ),
            label=f"{style.label}, not converged",
            dash=None,
            marker="x",
            size=16,
            legend="",
        )
        for style, found in outcomes.items()
    ]
    lost = any(error == math.inf for found in errors.values() for error in found.values())
    notes = ["✕ not converged"] * any(len(s.x) for s in doubtful) + ["gaps: no finite error"] * lost

    def drawing(title: str, label: str, series: list[Series], note: str = "") -> Drawing:
        return Drawing(
            title,
            Axis("Reduced order r", whole=True),
            Axis(label, "log"),
            tuple(series),
            note,
            choices.subject,
            rules=(Rule(choices.order, "current r"),),
        )

    values = np.zeros(0) if hankel is None else hankel[: max(_LAST_ORDER + 6, choices.order + 2)]
    gramians = "full" if terms is None else f"{terms}-term"
    picture.drawings = {
        "order_errors": drawing(
            measure.name[0].upper() + measure.name[1:],
            "Error",
            [*(_curve(*curve) for curve in errors.items()), *doubtful],
            "; ".join(notes),
        ),
        "order_times": drawing(
            "Time per iteration on the full model",
            "Processor seconds",
            [_curve(*curve) for curve in seconds.items()],
        ),
        "hankel": drawing(
            f"Hankel singular values, {gramians} Gramians at γ = {choices.gamma:g}",
            "Value",
            [
                Series(
                    "Hankel singular value",
                    1 + np.arange(len(values)),
                    values,
                    COLORS["balanced"],
                    None,
                    "circle",
                    legend="",
                )
            ],
        ),
    }
    highest = min(model.n, MAX_ORDER)
    picture.taps = dict.fromkeys(
        picture.drawings, lambda x, _: {"order": min(max(round(x), 1), highest)}
    )
    picture.findings = _findings(errors, seconds)
    picture.status = f"Click a plot to set r. {picture.findings}"
    picture.extras["findings"] = {"errors": _findings(errors, {}), "times": _findings({}, seconds)}
    picture.script = [
        measure.script(),
        "settings = [",
        *(f"    br.{setting!r}," for setting in settings),
        "]",
        *SWEEP_SCRIPT,
        f"print('Hankel', br.hankel_singular_values(system, {terms}, {choices.gamma!r}))",
    ]
    return picture


def _curve(style: Style, values: dict[int, float]) -> Series:
    return Series(
        style.label, list(values), list(values.values()), style.color, style.dash, style.marker
    )


def _findings(errors: Curves, seconds: Curves) -> str:
    """Compare each TB-IRKA curve with B-IRKA's."""
    sentences = []
    for curves in (errors, seconds):
        birka = next((curve for style, curve in curves.items() if style.method == "birka"), {})
        for style, curve in curves.items():
            both = [r for r in curve if 0 < birka.get(r, 0) < math.inf and curve[r] < math.inf]
            ratios = {r: curve[r] / birka[r] for r in both}
            if style.method != "tbirka" or not ratios:
                continue
            name = style.label.removeprefix("TB-IRKA, ")
            if curves is errors:
                close, worst = (
                    sum(ratio <= 1.1 for ratio in ratios.values()),
                    max(ratios, key=ratios.__getitem__),
                )
                sentences.append(
                    f"{name} is at most 10% above B-IRKA's error at {close} of {len(ratios)} "
                    f"orders (worst: {ratios[worst]:.3g} times, at r = {worst})."
                )
            else:
                saved = 1 - float(np.mean(list(ratios.values())))
                sentences.append(
                    f"{name} takes {abs(saved):.0%} {'less' if saved > 0 else 'more'} "
                    "time per iteration than B-IRKA."
                )
    return " ".join(sentences)
