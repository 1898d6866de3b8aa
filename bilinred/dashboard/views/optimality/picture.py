"""The optimality conditions over the iterations, and the remainder against N."""

import math

from bilinred._analysis.optimality import OptimalityReport
from bilinred._charts.drawing import DASHES, MARKERS, Axis, Drawing, Rule, Series
from bilinred._reduction.methods import METHODS
from bilinred._reduction.result import frame_text
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import (
    chosen_runs,
    frame_script,
    matching_digits,
    setting_for,
    shift_script,
    weighted_script,
)
from bilinred.dashboard.views.optimality import tasks
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts

_CONDITIONS = {
    "C": "#56B4E9",
    "B": "#E69F00",
    "poles": "#009E73",
    "N": "#CC79A7",
    "value": "#8C8C8C",
    "derivative": "#B8A800",
}
# One term is the linear IRKA, which has no remainder.
_TERMS = (2, 3, 4, 6, 8, 10, 13)
# With fewer digits the residual is over 1%, which is no longer the trace of a stopping tolerance.
_DIGITS_TO_MEET = 2
# A smaller factor is hard to see on a logarithmic axis, so it is not called a rise or a fall.
_TREND = 2
# From this share of γ* on, the terms' energies take over ten terms to fall tenfold.
_NEAR_CRITICAL = 0.9
# A logarithmic axis has no zero, so an exact model's residuals are drawn at the rounding error.
_ROUNDING = 1e-16


def compose(choices: Choices, facts: Facts, want: Want) -> Picture:
    picture, model = Picture(), choices.handle
    for index, (style, setting) in enumerate(chosen_runs(choices, facts)):
        job = want(tasks.reports, model, setting, choices.frame)
        reports = job.value or []
        series = [
            _residuals(name, reports) for name in _CONDITIONS if name != "N" or not facts.linear
        ]
        kind = "H2" if setting.terms is None else f"{setting.terms}-term"
        picture.drawings[f"residuals{index + 1}"] = Drawing(
            f"{style.label}: {kind} conditions at γ = {setting.gamma:g}{frame_text(choices.frame)}",
            Axis("Iteration", whole=True),
            Axis("Relative residual", "log"),
            tuple(series),
            "gaps: repeated poles or overflow" if None in reports else "",
            subject=choices.subject,
            warnings=facts.warnings + job.warnings,
        )
        if job.done and reports[-1] is not None:
            digits = matching_digits(reports[-1].largest)
            outcome = f"meets its optimality conditions to {digits} digits"
            if digits < _DIGITS_TO_MEET:
                outcome = "does not meet its optimality conditions"
            picture.say(f"The last step of {style.label} {outcome}.")
        picture.script += [
            f"result = br.{setting!r}.run(system)",
            "for model in [step.reduced for step in result.history] or [result.reduced]:",
            f"    print({_report_script(choices, 'model', f'{setting.terms}, {setting.gamma!r}')})",
        ]
    if not facts.linear:
        _add_remainders(picture, choices, facts, WarningCollector(want, *facts.warnings))
    return picture


def _report_script(choices: Choices, model: str, norm: str) -> str:
    models = ", ".join(weighted_script(choices.frame, one) for one in ("system", model))
    return f"br.optimality_report({models}, {norm}{shift_script(choices.frame)})"


def _residuals(name: str, reports: list[OptimalityReport | None]) -> Series:
    k, steps = list(_CONDITIONS).index(name), range(1, len(reports) + 1)
    values = [
        math.nan if report is None else max(getattr(report, name), _ROUNDING) for report in reports
    ]
    return Series(name, steps, values, _CONDITIONS[name], DASHES[k // 4], MARKERS[k], size=5)


def _trend(remainders: dict[int, tasks.Remainder], choices: Choices, facts: Facts) -> str:
    """Say what the curve does, and why only where the reason has been checked."""
    if len(remainders) < 2:
        return ""
    (first, before), *_, (last, after) = remainders.items()
    span, is_past = f"From N = {first} to {last} it", choices.gamma >= facts.critical
    if after.value < before.value / _TREND:
        unproven = f", though past {facts.critical_text} no theorem says that it must"
        return f"{span} falls{unproven if is_past else ''}."
    span += " rises" if after.value > _TREND * before.value else " changes little"
    if not (before.converged and after.converged):
        return f"{span}, but not all of these runs converged."
    if after.value <= _TREND * after.residual:
        return f"{span}: it is no more than the residual at which the iteration stops."
    if is_past:
        return f"{span}: past {facts.critical_text}, it need not fall."
    if choices.gamma >= _NEAR_CRITICAL * facts.critical:
        span += f"; it need fall only in the long run, which is late near {facts.critical_text}"
    return f"{span}."


def _add_remainders(
    picture: Picture, choices: Choices, facts: Facts, want: WarningCollector
) -> None:
    found = {}
    for terms in _TERMS:
        setting = setting_for(choices, facts, str(terms))
        value = want(tasks.remainder, choices.handle, setting, background=True).value
        if value is not None:
            found[terms] = value
    color, values = METHODS["tbirka"].color, [max(one.value, _ROUNDING) for one in found.values()]
    series = [Series("ε_N", list(found), values, color, marker="circle", legend="")]
    if failed := [terms for terms, one in found.items() if not one.converged]:
        heights = [found[terms].value for terms in failed]
        series.append(Series("Not converged", failed, heights, color, None, "x", size=16))
    picture.drawings["remainders"] = Drawing(
        f"Remainder ε_N of TB-IRKA at r = {choices.order}, γ = {choices.gamma:g}"
        + frame_text(choices.frame),
        Axis("Truncation index N", whole=True),
        Axis("Relative remainder", "log"),
        tuple(series),
        subject=choices.subject,
        rules=(Rule(choices.terms, "current N"),),
        warnings=want.warnings,
    )
    picture.say("ε_N is how far TB-IRKA with N terms stays from the paper's conditions.")
    picture.say(_trend(found, choices, facts))
    picture.script += [
        f"for terms in {_TERMS}:",
        f"    gamma, options = {choices.gamma!r}, {choices.run_options}",
        f"    result = br.Setting('tbirka', {choices.order}, terms, gamma, *options"
        f"{frame_script(choices.frame)}).run(system)",
        f"    report = {_report_script(choices, 'result.reduced', 'terms, gamma')}",
        "    print('Remainder', terms, report.remainder)",
    ]
