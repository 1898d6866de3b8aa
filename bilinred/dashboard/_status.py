"""The status sentence, and the address that goes with it."""

from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from bilinred._base.assets import asset
from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import stylesheet, update
from bilinred.dashboard.state.address import write_address
from bilinred.dashboard.workers.jobs import Job

# From this many jobs on, progress is the share of them that is done.
_MANY_JOBS = 16


class StatusBar(JSComponent):
    """Shows `now` without laying the page out again, as Panel's own panes would."""

    now = param.Dict()
    pressed = param.String()
    _esm = asset("status.js").read_text(encoding="utf-8")

    def _handle_msg(self, data: Any) -> None:
        self.param.update(pressed=str(data))
        self.param.update(pressed="")


class Status:
    """Says what is running, what went wrong, or what came out."""

    def __init__(self, session: Session) -> None:
        self._session, self._location = session, pn.state.location
        self.layout = StatusBar(
            stylesheets=[stylesheet()], sizing_mode="stretch_width", margin=(4, 0)
        )
        actions = {"Stop": session.stop, "Resume": session.resume}
        self.layout.param.watch(lambda event: actions.get(event.new, lambda: None)(), "pressed")

    def show(self) -> None:
        session = self._session
        pending = [job for job in session.jobs if job.pending]
        errors = list(dict.fromkeys(job.error for job in session.jobs if job.error is not None))
        state, text, fraction = "settled", "" if errors else session.picture.status, None
        if pending and session.stopped:
            state, text = "stopped", "Stopped. The plots show only what was computed until then."
        elif pending:
            state, (text, fraction) = "working", _progress(session.jobs, pending)
        warning = session.notices or (state == "settled" and session.picture.warning)
        address = write_address(session.shown)
        update(
            self.layout,
            now={
                "state": state,
                "text": text,
                "fraction": fraction,
                "address": address,
                "notice": " ".join([*session.notices[:6], *errors[:3]]),
                "tone": "error" if errors else "warning" if warning else "",
            },
        )
        if self._location is not None and self._location._models:
            update(self._location, search=address + "&theme=dark" * (pn.config.theme == "dark"))


def _progress(jobs: list[Job], pending: list[Job]) -> tuple[str, float | None]:
    doing, fraction = next((job.progress for job in pending if job.progress), ("Computing", None))
    if len(jobs) >= _MANY_JOBS:
        fraction = 1 - len(pending) / len(jobs)
    return f"{doing}…" + ("" if fraction is None else f" {fraction:.0%}"), fraction
