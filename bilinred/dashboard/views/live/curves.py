"""The error along each of the three sliders, with the other two held.

They are scented widgets: W. Willett, J. Heer and M. Agrawala, "Scented widgets: improving
navigation cues with embedded visualizations", IEEE Trans. Vis. Comput. Graph. 13(6), 2007.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from operator import attrgetter
from typing import Any

from bilinred._charts.drawing import WARNING_MARK
from bilinred._reduction.methods import Setting
from bilinred._tuning.measures import worst
from bilinred._tuning.ties import TIE, best_setting
from bilinred.dashboard.state.catalog import LARGE_STATES, Model
from bilinred.dashboard.state.choices import METHOD_CHOICES, Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.scales import Scale, slider_scales
from bilinred.dashboard.views.common import ErrorMeasure, chosen_runs, fixed_norm, setting_for
from bilinred.dashboard.views.findings import Findings, Found, Point, Points, Rounds, search_on
from bilinred.dashboard.views.live import tasks
from bilinred.dashboard.views.live.runs import Run
from bilinred.dashboard.workers.jobs import Want, WarningCollector
from bilinred.dashboard.workers.tasks import Facts, Signal, cell, checked_signal

_SYMBOLS = {"order": "r", "terms": "N", "gamma": "γ"}
_MOST_STOPS = {"order": 30, "terms": 16, "gamma": 13}
# A model is slow if even the quickest of its runs took this long.
_SLOW_SECONDS = 2.0
# Enough jobs to keep a worker busy until the next redraw.
_JOBS_AHEAD = 8
# A curve's height stands for at least this factor, so that near ties look level.
_LEAST_SPAN = 3.0


Curve = dict[float, Point]


def visit(choices: Choices, facts: Facts, run: Run, want: WarningCollector) -> Found | None:
    """Return the finished run's point on the curves, once that is known."""
    result, measure = run.trace.result, _measure(choices, facts)
    assert result is not None and isinstance(run.setting, Setting)
    if isinstance(measure.by, Signal):
        error = worst(run.outputs[choices.inputs]) if choices.inputs in run.outputs else None
    elif choices.yardstick == "inputs":
        found = want(tasks.worst_input, choices.handle, Model.of(result.reduced), measure.by).value
        error = found and found.error
    else:
        error = want(tasks.fixed_error, choices.handle, Model.of(result.reduced), measure.by).value
    if error is None or math.isnan(error):
        return None
    point = Point.of(error, str(result.status), want.warnings)
    return Found(choices.subject, measure, {run.setting: point})


def _measure(choices: Choices, facts: Facts) -> ErrorMeasure:
    """Return the sweeps' measure, but for a model with ranges that at the chosen parameters.

    A signal's samples follow from its inputs, and are left at 0 until a job needs them.
    """
    if choices.yardstick == "inputs":
        return ErrorMeasure(choices.within)
    if choices.yardstick == "h2":
        return ErrorMeasure(fixed_norm(choices.norm, choices, facts))
    return ErrorMeasure(Signal(choices.inputs, choices.horizon, 0), choices.entry.outputs)


class SliderCurves:
    """One visitor's curves, of the first method chosen.

    `title` names their measure, and `drawn` has each slider's as assets/curve.js takes it.
    """

    def __init__(self, findings: Findings | None = None) -> None:
        self._findings = findings or Findings()
        self.title, self.can_fill_in = "Error along each slider", False
        self.is_slow = self.has_gaps = False
        self.drawn: dict[str, dict[str, Any]] = {}
        self._known: Points = {}  # of the present model and measure
        self._fullest: dict[str, tuple[Hashable, Curve]] = {}
        self._quickest: dict[str, float] = {}
        self._subject = ""
        self._present: Hashable = None
        self._asked: Hashable = None  # the setting around which a slow model is filled in

    def learn(self, picture: Picture) -> None:
        """Keep the point that the Live view has just computed."""
        self._findings.learn(picture)
        if (seconds := picture.extras.get("seconds")) is not None:
            subject = picture.extras["found"].subject
            self._quickest[subject] = min(self._quickest.get(subject, math.inf), seconds)

    def fill_in(self) -> None:
        """Compute the present curves of a slow model too."""
        self._asked = self._present

    def update(self, choices: Choices, facts: Facts | None, want: Want | None = None) -> None:
        """Draw what is known, and `want` the rest, the nearest values first."""
        if choices.subject != self._subject:
            self._subject, self._fullest = choices.subject, {}
        if facts is None:
            self.drawn, self.can_fill_in = {}, False
            return
        measure = _measure(choices, facts)
        problem, scales = (choices.subject, measure), slider_scales(choices, facts.critical)
        self._known = self._findings.of(*problem)
        lines = {
            name: self._line(choices, facts, name, scale)
            for name, scale in scales.items()
            if name == "order" or not facts.linear
        }
        # A slider that the method ignores gets no curve.
        lines = {name: line for name, line in lines.items() if len(set(line.values())) > 1}
        self.is_slow = (
            choices.handle.n >= LARGE_STATES
            or self._quickest.get(choices.subject, 0) > _SLOW_SECONDS
        )
        (style, setting), *others = chosen_runs(choices, facts)
        self._present = (problem, setting)
        waits = self.is_slow and self._asked != self._present
        missing = [one for one in _nearest_first(choices, lines) if one not in self._known]
        if want and not waits:
            missing = self._ask(choices.handle, measure, missing, want)
        self.has_gaps, self.can_fill_in = bool(missing), waits and bool(missing)
        self.drawn = {
            name: self._draw(name, line, getattr(choices, name), measure, problem, waits)
            for name, line in lines.items()
        }
        points = [self._known.get(one) for line in lines.values() for one in line.values()]
        self.title = f"{measure.title}, along each slider" + (f" ({style.label})" if others else "")
        if any(point and point.warnings for point in points):
            self.title += f" {WARNING_MARK}"

    def search(self, choices: Choices, facts: Facts, want: Want) -> bool:
        """Search N and γ at the present order, and tell whether that has ended."""
        measure = _measure(choices, facts)
        if isinstance(by := measure.by, Signal):
            if (job := want(checked_signal, by.inputs, by.horizon)).value is None:
                return not job.pending
            measure = replace(measure, by=job.value)
        if (search := search_on(choices, facts, measure, want)) is None:
            return False
        rounds = Rounds(choices, measure, want, background=False)
        has_ended = rounds.run(search.at(choices.order, rounds.errors))
        if has_ended:  # or the status would offer one setting after another
            self._findings.add(Found(choices.subject, measure, rounds.points))
        return has_ended

    def _line(
        self, choices: Choices, facts: Facts, name: str, scale: Scale
    ) -> dict[float, Setting]:
        """Return the settings at a slider's stops, its present value, and the values visited."""
        method = METHOD_CHOICES[choices.method][1][0]

        def setting_at(value: float) -> Setting:
            moved: dict[str, Any] = {name: value}
            return setting_for(choices, facts, method, **moved)

        kind = float if name == "gamma" else int
        values = {*map(kind, scale.stops(_MOST_STOPS[name])), getattr(choices, name)}
        if name == "order":
            values = {value for value in values if value <= choices.handle.highest_order}
        held = attrgetter(*(other for other in _SYMBOLS if other != name))
        now = held(setting_at(getattr(choices, name)))
        values |= {
            value
            for setting in self._known
            if held(setting) == now
            and (value := getattr(setting, name)) is not None
            and setting == setting_at(value)
        }
        return {value: setting_at(value) for value in sorted(values)}

    def _ask(
        self,
        model: Model,
        measure: ErrorMeasure,
        missing: list[Setting],
        want: Want,
    ) -> list[Setting]:
        """Return the settings that are still missing afterwards."""
        by = measure.by
        if missing and isinstance(by, Signal):
            by = want(checked_signal, by.inputs, by.horizon).value
        waiting = 0
        for setting in missing if by is not None else ():
            job = want(cell, model, setting, by)
            if job.error is not None:
                break  # the measure itself cannot be taken, or the worker was lost
            if job.done:
                self._findings.add(Found(self._subject, measure, {setting: Point.of_cell(job)}))
            elif (waiting := waiting + 1) == _JOBS_AHEAD:
                break
        return [setting for setting in missing if setting not in self._known]

    def _draw(
        self,
        name: str,
        line: dict[float, Setting],
        now: float,
        measure: ErrorMeasure,
        problem: Hashable,
        waits: bool,
    ) -> dict[str, Any]:
        """The last good curve stays behind a new one, dimmed, until that is as full."""
        curve = {at: self._known[s] for at, s in line.items() if s in self._known}
        which = (problem, line[min(line)])
        was, stale = self._fullest.get(name, (which, {}))
        if was == which or len(curve) >= min(len(stale), 2 if waits else len(line)):
            self._fullest[name], stale = (which, curve), {}
        good = {line[at]: point.error for at, point in curve.items() if not point.fails}
        best = best_setting(good, measure.floor(0.0)) if len(curve) > 1 else None
        # No γ is cheaper than another, so a tie is no reason to move.
        if name == "gamma" and best and line[now] in good:
            error, least = (measure.drawn(good[one]) for one in (line[now], best))
            if error - least <= max(TIE * error, measure.floor(good[best])):
                best = line[now]
        height = _height_scale([*curve.values(), *stale.values()], measure)

        def rows(points: Curve) -> list[tuple[float, float | None, str]]:
            return [
                (
                    at,
                    height(one),
                    f"{_SYMBOLS[name]} = {at:g}: {one.text(measure)}",
                )
                for at, one in points.items()
            ]

        at_best = next((at for at in curve if line[at] == best), None)
        return {"points": rows(curve), "stale": rows(stale), "now": now, "best": at_best}


def _nearest_first(choices: Choices, lines: dict[str, dict[float, Setting]]) -> list[Setting]:
    """Return all sliders' settings, by the number of stops from the present one."""
    ranked = [
        (abs(index - list(line).index(getattr(choices, name))), setting)
        for name, line in lines.items()
        for index, setting in enumerate(line.values())
    ]
    return list(dict.fromkeys(setting for _, setting in sorted(ranked, key=lambda pair: pair[0])))


def _height_scale(points: list[Point], measure: ErrorMeasure) -> Callable[[Point], float | None]:
    """Return a logarithmic scale from 0 to 1, on which errors above 100% are all at the top."""

    def level(point: Point) -> float:
        return math.log(min(max(measure.drawn(point.error), math.ulp(1.0)), 1.0))

    levels = [level(point) for point in points if not point.fails] or [0.0]
    span = max(max(levels) - min(levels), math.log(_LEAST_SPAN))
    low = min(*levels, -span)
    return lambda point: None if point.fails else round((level(point) - low) / span, 3)
