"""Error and time against the reduced order, with the Hankel singular values."""

from dataclasses import replace

import numpy as np

from bilinred._charts.drawing import COLORS, Axis, Drawing, Rule, Series
from bilinred._charts.orders import ERROR, ORDER, error_curve, hankel_drawing
from bilinred._reduction.result import frame_text
from bilinred._tuning.texts import percent
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.limits import MAX_ORDER
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.advice import search_for_target
from bilinred.dashboard.views.common import (
    SWEEP_SCRIPT,
    ErrorMeasure,
    compared_styles,
    series_terms,
    setting_for,
    shift_script,
    target_of,
    weighted_script,
)
from bilinred.dashboard.views.findings import Found, Point, Points
from bilinred.dashboard.views.orders import tasks
from bilinred.dashboard.views.orders.sentences import Curve, against_birka, reaching
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts, cell

_LAST_ORDER = 24
# The errors' accuracy is drawn once an error comes within this factor of it, and not before, when
# it would only stretch the axis.
_NEAR_FLOOR = 10


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture, measure = Picture(), ErrorMeasure.of(choices, facts, want)
    if measure is None:
        return picture
    n, target = choices.handle.highest_order, target_of(choices)
    orders = range(2, _LAST_ORDER + 1, 2) if n >= _LAST_ORDER else range(1, n + 1)
    frame = Drawing(
        "",
        ORDER,
        Axis("", "log"),
        subject=choices.subject,
        rules=(Rule(choices.order, "current r"),),
    )
    hankel = _hankel(frame, choices, facts, WarningCollector(want, *facts.warnings))
    curves = [Curve(style, name, measure) for style, name in compared_styles(choices, facts)]
    collector, settings = WarningCollector(want, *facts.warnings), []
    points: Points = {}

    def run(curve: Curve, order: int) -> None:
        settings.append(setting := setting_for(choices, facts, curve.name, order))
        timed = order in orders
        job = collector(cell, choices.handle, setting, measure.by, timed, background=True)
        if job.value:
            curve.outcomes[order], points[setting] = job.value, Point.of_cell(job)

    for order in orders:
        for curve in curves:
            run(curve, order)
    # The error does not always fall with r, so the least order is known only if none is skipped.
    for curve in curves:
        for order in range(1, curve.least_order(target) or 0):
            if order not in orders:
                run(curve, order)
    past = choices.gamma >= facts.critical and "birka" in choices.compare
    errors = _errors(frame, curves, measure, target, past)
    picture.drawings = {
        "order_errors": replace(errors, warnings=collector.warnings),
        "order_times": replace(
            frame,
            title="Time per iteration on the full model",
            y=Axis("Processor seconds", "log"),
            series=tuple(curve.series(curve.seconds) for curve in curves if curve.seconds),
        ),
        "hankel": hankel,
    }
    picture.runs = {c.style.label: setting_for(choices, facts, c.name) for c in curves}
    picture.settings = (
        f"γ = {choices.gamma:g}{frame_text(choices.frame)}; the current r is {choices.order}"
    )
    picture.settings += ", and all runs are refined" if choices.refine else ""
    highest = min(n, MAX_ORDER)
    picture.taps = dict.fromkeys(
        picture.drawings, lambda x, _: {"order": min(max(round(x), 1), highest)}
    )
    picture.say(reaching(curves, target, orders[-1], None if facts.linear else choices.gamma))
    least = min(filter(None, (curve.least_order(target) for curve in curves)), default=None)
    picture.extras |= {"found": Found(choices.subject, measure, points), "least order": least}
    if all(setting in points for setting in settings) and not choices.lesson:
        search_for_target(picture, choices, facts, measure, want)
    if past:
        picture.say(
            f"B-IRKA is no fair rival here: γ = {choices.gamma:g} is past "
            f"{facts.critical_text}, where it has no norm to minimise. Lower γ to compare.",
            warning=True,
        )
    picture.extras["findings"] = against_birka(curves)
    picture.script = [
        measure.script(),
        "settings = [",
        *(f"    br.{setting!r}," for setting in settings),
        "]",
        *SWEEP_SCRIPT,
        f"values = br.hankel_singular_values({weighted_script(choices.frame)}, "
        f"{series_terms(choices, facts)}, {choices.gamma!r}{shift_script(choices.frame)})",
        "print('Hankel', values)",
    ]
    return picture


def _errors(
    frame: Drawing, curves: list[Curve], measure: ErrorMeasure, target: float, past: bool
) -> Drawing:
    series, notes = list[Series](), list[str]()
    for curve in curves:
        failed = [r for r in curve.errors if curve.outcomes[r].status != "converged"]
        remark = "past γ*" if past and curve.name == "birka" else ""
        lines, said = error_curve(curve.style, curve.errors, failed, remark)
        series, notes = series + lines, notes + said
    ends = [1, max([2, *(r for curve in curves for r in curve.outcomes)])]
    series.append(Series("Target", ends, [target] * 2, COLORS["input"], remark=percent(target, 6)))
    found = [outcome.error for curve in curves for outcome in curve.outcomes.values()]
    floors = [measure.floor(error) for error in found if error < _NEAR_FLOOR * measure.floor(error)]
    if floor := max(floors, default=0):
        remark = f"below {percent(floor, 1)}, errors cannot be told apart"
        series.append(Series("Floor", ends, [floor] * 2, COLORS["full"], "dotted", remark=remark))
    return replace(
        frame,
        title=measure.title,
        y=ERROR,
        series=tuple(series),
        note="; ".join(dict.fromkeys(notes)),
        hint="a click sets r",
    )


def _hankel(frame: Drawing, choices: Choices, facts: Facts, want: WarningCollector) -> Drawing:
    terms, count = series_terms(choices, facts), max(_LAST_ORDER + 6, choices.order + 2)
    found = want(tasks.hankel_values, choices.handle, terms, choices.gamma, choices.frame).value
    values = np.zeros(0) if found is None else found[:count]
    is_short = found is not None and len(values) < min(count, choices.handle.highest_order)
    drawing = hankel_drawing(values, terms, choices.gamma, is_short, choices.frame)
    return replace(drawing, subject=frame.subject, rules=frame.rules, warnings=want.warnings)
