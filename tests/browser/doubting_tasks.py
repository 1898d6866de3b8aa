"""Tasks that a worker can import, which add a doubt to the real ones."""

from bilinred._base.reservations import Doubt, warn
from bilinred.dashboard.views.live.tasks import trace as real_trace
from bilinred.dashboard.workers.tasks import facts as real_facts

STABILITY, NORM = "Stability was assumed <here>.", "This norm could be checked only to 1%."


def facts(model):
    if model.name == "rc_ladder":
        warn(STABILITY, Doubt)
    return real_facts(model)


def trace(*arguments):
    warn(NORM, Doubt)
    return real_trace(*arguments)
