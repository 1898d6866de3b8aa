"""The optimality reports of a run's iterates."""

import time
from typing import NamedTuple

import bilinred as br
from bilinred._base.progress import stage
from bilinred._reduction.frame import Frame
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.tasks import PICTURE_SECONDS, Growing, reduction


class Remainder(NamedTuple):
    """ε_N, beside the `residual` of the conditions that the run itself aims at."""

    value: float
    residual: float
    converged: bool


def _report(
    system: br.BilinearSystem, reduced: br.BilinearSystem, setting: br.Setting, frame: Frame
) -> br.OptimalityReport:
    full, model = (frame.weighted(system, one) for one in (system, reduced))
    return br.optimality_report(full, model, setting.terms, setting.gamma, shift=frame.shift)


def reports(
    model: Model, setting: br.Setting, frame: Frame
) -> Growing[list[br.OptimalityReport | None]]:
    """Yield the reports of the iterates so far; None for one with repeated poles or overflow."""
    system, result = model.build(), reduction(model, setting)
    iterates = [step.reduced for step in result.history] or [result.reduced]
    done: list[br.OptimalityReport | None] = []
    due = time.monotonic() + PICTURE_SECONDS
    for iterate in iterates:
        try:
            with stage("Checking the conditions", len(done) / len(iterates)):
                done.append(_report(system, iterate, setting, frame))
        except br.NumericalError:
            done.append(None)
        if time.monotonic() > due:
            yield done
            due = time.monotonic() + PICTURE_SECONDS
    return done


def remainder(model: Model, setting: br.Setting) -> Remainder | None:
    """Return ε_N of TB-IRKA's model, if it can be had."""
    try:
        result = reduction(model, setting)
        report = _report(model.build(), result.reduced, setting, Frame.of(setting))
    except br.BilinredError:
        return None
    return Remainder(report.remainder, report.largest, result.converged)
