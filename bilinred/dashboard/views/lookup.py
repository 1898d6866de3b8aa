"""Finding a view's parts. Its name in the address is that of its folder."""

import logging
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from bilinred._base.errors import BilinredError
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.workers import tasks
from bilinred.dashboard.workers.jobs import Snapshot, Want


def compose(choices: Choices, want: Want) -> tuple[tasks.Facts | None, Picture]:
    """Ask for what the chosen view needs, and return it as far as it has been computed.

    If γ* is late or has failed, the view is drawn without it, in the N-term norm.
    """
    view = import_module(f"{__package__}.{choices.view}.picture")
    waiting = getattr(view, "waiting", lambda *_: Picture())
    if want(tasks.facts, choices.handle, choices.frame, start=False).not_started:
        waiting(choices, want)  # its jobs go first, and γ* queues behind them
    job = want(tasks.facts, choices.handle, choices.frame)
    if job.value is None and (job.late or job.error is not None):
        job = want(tasks.first_facts, choices.handle)
    if job.value is None:
        return None, waiting(choices, want)
    facts = replace(job.value, warnings=job.warnings)
    picture = view.compose(choices, facts, want)
    picture.extras["critical"] = facts.critical
    return facts, picture


def compose_or_refuse(choices: Choices, want: Want) -> tuple[tasks.Facts | None, Picture]:
    """Compose the view, or a picture that only says why that failed."""
    try:
        return compose(choices, want)
    except BilinredError as refusal:
        why = str(refusal)
    except Exception:
        logging.getLogger("bilinred").exception("A view failed")
        why = "This view failed unexpectedly; the server's log has the details."
    return None, Picture(status=why, warning=True)


def prepared(choices: Choices, want: Want) -> Picture | None:
    """Ask for the jobs of a picture that nobody sees yet, and return it once all have ended."""
    _, picture = compose_or_refuse(choices, snapshot := Snapshot(want))
    return None if snapshot.awaited else picture


def toolbar_class(view: str) -> Any:
    """Return the class of the view's own controls, or None."""
    module = f"{__package__}.{view}.controls"
    return import_module(module).Toolbar if find_spec(module) else None
