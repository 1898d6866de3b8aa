"""The status sentence."""

from collections.abc import Sequence
from typing import Any

from bilinred._charts.drawing import WARNING_MARK
from bilinred.dashboard.session.component import Message
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.address import write_address
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.slides import slide_of, slide_status
from bilinred.dashboard.views.advice import Advice, changes_for, offer
from bilinred.dashboard.workers.jobs import Job

# From this many jobs on, progress is the share of them that is done.
_MANY_JOBS = 16
_MOST_WARNINGS = 3


class Status:
    """Says what is running, what went wrong, or what came out."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._offer: Advice | None = None
        session.component.listen("status", self._receive)

    def show(self) -> None:
        session = self._session
        now = session.shown, session.picture, session.jobs, session.notices, session.stopped
        is_offered = session.is_settled and slide_of(session.shown) is None
        self._offer = (
            offer(session.shown, session.picture, session.findings) if is_offered else None
        )
        text = self._offer.text if self._offer else ""
        session.component.draw("status", status_of(*now) | {"offer": text})

    def _receive(self, message: Message) -> None:
        """Handle Stop, Resume, or a click on the offer that has this text."""
        session = self._session
        if "offer" not in message:
            (session.stop if message["stop"] else session.resume)()
        elif self._offer and self._offer.setting and self._offer.text == message["offer"]:
            session.change(changes_for(session.choices, self._offer.setting) | {"view": "live"})


def status_of(
    choices: Choices,
    picture: Picture,
    jobs: list[Job],
    notices: Sequence[str] = (),
    stopped: bool = False,
) -> dict[str, Any]:
    """Return what assets/status.js shows."""
    pending = [job for job in jobs if job.pending]
    errors = list(dict.fromkeys(job.error for job in jobs if job.error is not None))
    errors = [
        text.replace("give shift=", "set “Shift α” in “More settings” to ") for text in errors
    ]
    state, text, fraction = "settled", "" if errors else picture.status, None
    if pending and stopped:
        state, text = "stopped", "Stopped. The plots show only what was computed until then."
    elif pending:
        state, (text, fraction) = "working", _progress(jobs, pending)
    alert = notices or (state == "settled" and picture.warning)
    warnings, marked = unsaid_warnings(picture, jobs), any(job.warnings for job in jobs)
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"Point at {WARNING_MARK} for the others."]
    if (page := slide_of(choices)) is not None:
        is_wanted = page.status or picture.warning or state != "settled"
        text = slide_status(page, text) if is_wanted else ""
        errors = [slide_status(page, error) for error in errors]
    return {
        "state": state,
        "text": text,
        "fraction": fraction,
        "address": write_address(choices),
        "warnings": f"{WARNING_MARK} {' '.join(warnings)}" if warnings else "",
        "notice": " ".join([*notices[:6], *errors[:3]]),
        "tone": "error" if errors else "warning" if alert or warnings or marked else "",
    }


def unsaid_warnings(picture: Picture, jobs: list[Job]) -> list[str]:
    """Return the accuracy warnings about the numbers shown, except those already in the status."""
    found = [warning for job in jobs for warning in job.warnings]
    found += [warning for drawing in picture.drawings.values() for warning in drawing.warnings]
    return [warning for warning in dict.fromkeys(found) if warning not in picture.status]


def _progress(jobs: list[Job], pending: list[Job]) -> tuple[str, float | None]:
    doing, fraction = next((job.progress for job in pending if job.progress), ("Computing", None))
    if len(jobs) >= _MANY_JOBS and not all(job.late for job in pending):
        fraction = 1 - len(pending) / len(jobs)
    return f"{doing}…" + ("" if fraction is None else f" {fraction:.0%}"), fraction
