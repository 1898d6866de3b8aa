"""The optimality reports of a run's iterates."""

import time

import bilinred as br
from bilinred._base.progress import stage
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.tasks import (
    PICTURE_SECONDS,
    Growing,
    reduction,
)


def reports(model: Model, setting: br.Setting) -> Growing[list[br.OptimalityReport | None]]:
    """Yield the reports of the iterates so far; None for one with repeated poles."""
    system, result = model.build(), reduction(model, setting)
    iterates = [step.reduced for step in result.history] or [result.reduced]
    done: list[br.OptimalityReport | None] = []
    due = time.monotonic() + PICTURE_SECONDS
    for iterate in iterates:
        try:
            with stage("Checking the conditions", len(done) / len(iterates)):
                done.append(br.optimality_report(system, iterate, setting.terms, setting.gamma))
        except br.NumericalError:
            done.append(None)
        if time.monotonic() > due:
            yield done
            due = time.monotonic() + PICTURE_SECONDS
    return done


def remainder(model: Model, setting: br.Setting) -> tuple[float | None, bool]:
    """Return ε_N of TB-IRKA's model, if it can be had, and whether the run converged."""
    try:
        result = reduction(model, setting)
        report = br.optimality_report(model.build(), result.reduced, setting.terms, setting.gamma)
    except br.BilinredError:
        return None, False
    return report.remainder, result.converged
