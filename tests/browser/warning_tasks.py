"""Tasks that a worker can import, which add accuracy warnings. One γ* never arrives."""

import time

from bilinred._base.progress import report
from bilinred._base.warnings import AccuracyWarning, warn
from bilinred.dashboard.views.live.tasks import trace as real_trace
from bilinred.dashboard.workers.jobs import can_be_late
from bilinred.dashboard.workers.tasks import facts as real_facts

STABILITY, NORM = "Stability was assumed <here>.", "This norm could be checked only to 1%."


@can_be_late
def facts(model, frame):
    while model.name == "fokker_planck":
        report("Finding γ*")
        time.sleep(0.05)
    if model.name == "rc_ladder":
        warn(STABILITY, AccuracyWarning)
    return real_facts(model, frame)


def trace(*arguments):
    warn(NORM, AccuracyWarning)
    return real_trace(*arguments)
