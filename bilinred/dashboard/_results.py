"""The reduction that a session shows, whole, for the program that embeds it."""

from collections.abc import Hashable
from dataclasses import replace

from bilinred._reduction.result import Reduction
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.parameters import original_result
from bilinred.dashboard.views.common import chosen_runs
from bilinred.dashboard.workers.jobs import Wants
from bilinred.dashboard.workers.pool import shared_pool
from bilinred.dashboard.workers.tasks import reduction_and_bases


class Results:
    """Holds the `result` of the first chosen run, or the `error` that says why there is none.

    A picture's results come without their bases, which are large. So the whole result is fetched
    once the picture is finished, mostly from a worker's cache, and no move waits for it.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._wants = session, Wants(shared_pool(), session.on_update)
        self._run: Hashable = None
        self.result: Reduction | None = None
        self.error = ""
        session.on_close.append(self._wants.stop)

    def retry(self) -> None:
        """Forget an error, whose cause may have gone."""
        self.error = ""
        self._wants.resume()

    def update(self) -> None:
        """Drop what belongs to earlier settings, and take or ask for the result of these."""
        session, choices = self._session, self._session.choices
        if self._run != _run_of(choices):
            self._run, self.result = _run_of(choices), None
            self.retry()
        # A sweep takes a while, and runs in the background.
        is_drawn = not any(job.pending and not job.background for job in session.jobs)
        if self.result is None and not self.error and session.shown is choices and is_drawn:
            self._fetch(choices)
        self._wants.settle()

    def _fetch(self, choices: Choices) -> None:
        session = self._session
        if session.facts is None:
            errors = (job.error for job in session.jobs if job.error)
            self.error = next(errors, session.picture.status)
            return
        _, setting = chosen_runs(choices, session.facts)[0]
        job = self._wants(reduction_and_bases, choices.handle, setting)
        if job.done:
            result, V, W = job.value
            self.result = original_result(replace(result, V=V, W=W), choices.entry.parameters)
        self.error = job.error or ""


def _run_of(choices: Choices) -> Hashable:
    """Return all that the result depends on."""
    sliders = choices.order, choices.terms, choices.gamma
    simulated = choices.method == "pod" and choices.within
    return choices.handle, choices.method, sliders, choices.run_options, choices.frame, simulated
