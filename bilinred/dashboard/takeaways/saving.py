"""Plots as files. A worker draws them, since that would hold up every visitor for seconds."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from bilinred._charts.chart import file_content, standalone_html
from bilinred._charts.drawing import WARNING_MARK, Drawing
from bilinred.dashboard.parts.status import unsaid_warnings
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.address import write_address
from bilinred.dashboard.takeaways.offers import file_name, statement
from bilinred.dashboard.workers.jobs import Job
from bilinred.dashboard.workers.pool import shared_pool


class Saver:
    """Sends each file to the browser when it is finished. Moves and Stop do not cancel it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._jobs: dict[str, Job] = {}

    def plot(self, name: str, drawing: Drawing, kind: str) -> None:
        session = self._session
        about = statement(session.shown, session.facts, session.picture)
        self._start(f"{name}.{kind}", file_content, stated(drawing, about), kind)

    def handout(self) -> None:
        session, choices = self._session, self._session.shown
        title = f"{choices.entry.label}, n = {choices.handle.n:,}"
        finished = all(job.done for job in session.jobs)
        warnings = unsaid_warnings(session.picture, session.jobs)
        lines = [
            choices.entry.about,
            statement(choices, session.facts, session.picture),
            session.picture.status if finished else "The computation was not finished.",
            *(f"{WARNING_MARK} {warning}" for warning in warnings),
            f"Settings: {write_address(choices)}",
        ]
        preface = f"<h2>{escape(title)}</h2>" + "".join(f"<p>{escape(line)}</p>" for line in lines)
        drawings = [replace(one, film=None) for one in session.picture.drawings.values()]
        self._start(f"{choices.view}.html", standalone_html, drawings, title, preface)

    def _start(self, ending: str, task: Callable[..., Any], *arguments: Any) -> None:
        session = self._session
        name = file_name(session.shown, session.facts, session.picture, ending)
        if name in self._jobs:
            return
        job = self._jobs[name] = Job(object(), task, arguments, moved=time.monotonic())
        shared_pool().join(job, partial(session.after, 0, self._deliver))
        session.notices = [*session.notices, _preparing(name)]
        session.refresh()

    def _deliver(self) -> None:
        session = self._session
        for name in [name for name, job in self._jobs.items() if not job.pending]:
            job = self._jobs.pop(name)
            session.notices = [notice for notice in session.notices if notice != _preparing(name)]
            if job.error is not None:
                session.notices.append(f"{name} could not be made. {job.error}")
            else:
                content = job.value.encode() if isinstance(job.value, str) else job.value
                session.component.download(name, content)
        session.refresh()


def stated(drawing: Drawing, about: str) -> Drawing:
    """Return the plot as it is printed: still, and with its settings on a line of their own."""
    lines = [drawing.note, about.replace(". ", ".\n")]
    return replace(drawing, note="\n".join(filter(None, lines)), film=None)


def _preparing(name: str) -> str:
    return f"Preparing {name}…"
