"""One visitor's state, and when their page is redrawn."""

import asyncio
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import panel as pn
from param.parameterized import batch_call_watchers

from bilinred._base.warnings import collecting
from bilinred.dashboard.session.component import PageComponent
from bilinred.dashboard.session.delivery import ensure_delivery
from bilinred.dashboard.session.drafts import Check, Drafts, needed_check
from bilinred.dashboard.session.pacing import Pacing, Turns
from bilinred.dashboard.state.choices import Choices, applied
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.typed import describe, keep_description
from bilinred.dashboard.views.findings import Findings
from bilinred.dashboard.workers.jobs import Job, Need, Snapshot, Want, Wants
from bilinred.dashboard.workers.pool import shared_pool
from bilinred.dashboard.workers.tasks import Facts, read_files

Compose = Callable[[Choices, Want], tuple[Facts | None, Picture]]
# A browser draws a notebook's cell well within this time. After it, none is taken to be there.
_CELL_SECONDS = 20.0
# Without an event loop there are no timers, so a wait looks again this often.
_POLL_SECONDS = 0.1
_idle_turns = Turns()


class _Reading(NamedTuple):
    then: Callable[[Job], None]
    task: Callable[..., Any]
    arguments: tuple[Any, ...]


def in_notebook() -> bool:
    """Whether the page is being built in a Jupyter kernel, and not for a server's visitor."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel") and not (pn.state.curdoc and pn.state.curdoc.session_context)


def event_loop(document: Any) -> asyncio.AbstractEventLoop | None:
    """Return the loop of the server or the kernel; None in a script, where nothing is redrawn."""
    # Newer Bokeh servers build pages on threads, so their loop is looked up, by no public path.
    with suppress(AttributeError):
        return document.session_context.server_context.application_context.io_loop.asyncio_loop
    with suppress(RuntimeError):
        return asyncio.get_running_loop()
    return None


class Session:
    """Turns changes of the choices into jobs, and the jobs' updates into redraws.

    `choices` is what the controls show. `shown` is what `facts`, `picture` and `jobs` belong to:
    while a slider is dragged it lags by one picture, so that pictures keep coming.

    `parts` redraw the page, `wishes` ask for jobs that the view does not, and `on_move` is told
    when a move has ended, and whether it is a new one or the one with which the page opened.
    Once the page has settled, `work_ahead` may ask for more jobs, and is called again as they end.
    `on_refresh` hears of every change, whether or not a browser is there to draw it.

    The session of an `Explorer` `is_boxed`: it has a box in someone else's page.
    """

    def __init__(
        self, choices: Choices, notices: list[str], compose: Compose, is_boxed: bool = False
    ) -> None:
        self._compose_view, self.is_boxed = compose, is_boxed
        self.component = PageComponent()
        self.choices = self.shown = choices
        self.notices = notices
        self.drafts, self.findings = Drafts(), Findings()
        self.facts: Facts | None = None
        self.picture = Picture()
        self.jobs: list[Job] = []
        self._awaited: list[Job] = []
        self.parts: list[Callable[[], None]] = []
        self.wishes: list[Callable[[Choices, Facts | None, Want], None]] = []
        self.on_move: Callable[[bool], None] = lambda is_new: None
        self.work_ahead: Callable[[Want], None] = lambda want: None
        self.on_refresh: Callable[[], None] = lambda: None
        self.on_close: list[Callable[[], None]] = []
        self._readings: dict[str, _Reading] = {}
        self._news = threading.Event()
        self.owns_address = not (is_boxed or in_notebook())
        self._document: Any = None if in_notebook() else pn.state.curdoc
        self._loop: Any = event_loop(self._document)
        # A kernel or a host's program may make changes on another thread than the event loop's.
        self.lock = threading.RLock()
        self._wants = Wants(shared_pool(), self.on_update)
        self._ahead = Wants(shared_pool(), self._queue_work_ahead, Need.NEXT)
        self._ahead_queued = False
        self._timer: asyncio.TimerHandle | None = None
        self._pacing = Pacing()
        self._signs_of_loading = 1  # that are still to come
        self._queued = self._loaded = self._closed = self._awaits_cell = False

    @property
    def takes_models(self) -> bool:
        """Whether a visitor may choose the model. A host that gave its own relies on that one."""
        upload = self.choices.upload
        return not (self.is_boxed and upload and not upload.files)

    @property
    def stopped(self) -> bool:
        return self._wants.stopped

    @property
    def is_settled(self) -> bool:
        return self.shown is self.choices and not any(job.pending for job in self.jobs)

    @property
    def _has_loop(self) -> bool:
        return self._loop is not None and not self._loop.is_closed()

    @property
    def _connected(self) -> bool:
        """Whether a browser listens. If Bokeh cannot tell, it does from loading to closing."""
        try:
            session = self._document.session_context.session
            return bool(session and session.connection_count)
        except AttributeError:
            return self._loaded

    def start(self) -> None:
        """Begin computing while the browser still loads the page."""
        self.refresh()
        if self._document is None:
            if self._loop:
                self._awaits_cell = True
                self._loop.call_soon_threadsafe(self._loop.call_later, _CELL_SECONDS, self.on_load)
            return
        self._signs_of_loading = 2
        pn.state.onload(self.on_load)
        pn.state.on_session_destroyed(lambda _: self._close())

    def change(self, changes: Mapping[str, Any], finished: bool = True) -> None:
        """Apply a visitor's changes. A move is not `finished` while its slider is held."""
        with self.lock:
            whole, asked = self.drafts.on_return(self.choices, changes), self.choices
            for name in changes:
                self._readings.pop(name, None)
            if (check := needed_check(asked, whole)) is None:
                self._apply(whole, changes, finished)
                return
            if "model" not in whole:
                self.drafts.put(asked, check.name, whole[check.name])
            then = partial(self._after_check, asked, check, whole, finished)
            self.read(check.name, then, check.task, *check.arguments)

    def _after_check(
        self, asked: Choices, check: Check, changes: Mapping[str, Any], finished: bool, job: Job
    ) -> None:
        problem, is_here = job.error, asked.model == self.choices.model
        if job.done and check.task is describe:
            keep_description(check.arguments[0], check.arguments[1], job.value)
            problem = None if is_here or not isinstance(job.value, str) else job.value
        if problem is not None:
            self.drafts.put(
                self.choices if is_here else asked, check.name, changes[check.name], problem
            )
            self.choose(self.choices, [problem] * is_here, finished=False)
        elif is_here:
            self._apply(changes, [] if "model" in changes else changes, finished)
        else:
            self.drafts.keep_for(asked.model, changes)

    def _apply(self, changes: Mapping[str, Any], typed: Iterable[str], finished: bool) -> None:
        """Of the changes, only those just `typed` replace what their fields hold."""
        with collecting() as doubts:
            choices, problems = applied(self.choices, changes)
        for name in typed:
            self.drafts.of(choices).pop(name, None)
        for name, problem in problems.items():
            self.drafts.put(choices, name, changes[name], problem)
        self.choose(choices, [*problems.values(), *map(str, doubts)], finished)

    def choose(self, choices: Choices, notices: Iterable[str] = (), finished: bool = True) -> None:
        """Replace the choices."""
        with self.lock:
            self.drafts.follow(self.choices, choices)
            self.choices, self.notices = choices, list(notices)
            self._pacing.touched(time.monotonic())
        self.resume()
        if finished:
            self.finish_move()

    def finish_move(self) -> None:
        self.on_move(True)

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """Do this later, unless the visitor has left."""

        def act() -> None:
            if not self._closed and self._connected:
                self._schedule(action)
            else:
                self._stop_jobs()

        if self._has_loop:
            self._loop.call_soon_threadsafe(self._loop.call_later, seconds, act)

    def read(
        self, what: str, then: Callable[[Job], None], task: Callable[..., Any], *arguments: Any
    ) -> None:
        """Have a worker read files or a text, and pass the ended job to `then`.

        It replaces an earlier reading of the same. Unless that is the address, the plots stay.
        """
        self._readings[what], self.notices = _Reading(then, task, arguments), []
        self.resume()

    def is_reading(self, what: str) -> bool:
        return what in self._readings

    def wait(self, is_done: Callable[[], bool], seconds: float) -> bool:
        """Do the event loop's part here, until `is_done` or for this long."""
        deadline = time.monotonic() + seconds
        self.resume()
        while not (is_done() or self._closed) and (left := deadline - time.monotonic()) > 0:
            self._news.wait(min(left, _POLL_SECONDS))
            self._news.clear()
            self.refresh()
        return is_done()

    def stop(self) -> None:
        with self.lock:
            self._stop_jobs()
            # A typed text is read after Resume, and an upload is given up.
            self._readings = {
                k: one for k, one in self._readings.items() if one.task is not read_files
            }
        self.refresh()

    def resume(self) -> None:
        with self.lock:
            self._wants.resume()
            self._ahead.resume()
        self.refresh()

    def on_load(self) -> None:
        """Start sending updates once the page has said that it is drawn, and a server's Panel too.

        Either can be first. Panel drops updates before its sign, and the page messages before its.
        """
        if not self._has_loop:  # a script built the page, and has now started a server
            self._loop, self._queued = event_loop(pn.state.curdoc), False
        self._signs_of_loading -= 1
        if self._signs_of_loading > 0:
            return
        self._loaded, self._awaits_cell = True, False
        self.on_move(False)
        self.refresh()

    def _close(self) -> None:
        self._closed = True
        self._stop_jobs()
        for action in self.on_close:
            action()
        self.parts.clear()
        self.on_refresh = lambda: None
        self.work_ahead = lambda want: None
        self.wishes.clear()

    def _stop_jobs(self) -> None:
        self._wants.stop()
        self._ahead.stop()
        self._ahead_queued = False

    def _queue_work_ahead(self) -> None:
        if self._has_loop and not self._ahead_queued:
            self._ahead_queued = True
            self.after(_idle_turns.wait(time.monotonic()), self._work_ahead)

    def _work_ahead(self) -> None:
        with self.lock:
            self._ahead_queued = False
            if not self.is_settled:
                return  # this is queued again when the page has settled
            if shared_pool().is_crowded or shared_pool().serves_a_class:
                self._queue_work_ahead()
            else:
                self._redraw([lambda: self.work_ahead(self._ahead)])
                self._ahead.settle()

    def on_update(self) -> None:
        """Hear, on any thread, that a job has news."""
        self._news.set()
        if self._has_loop and not self._queued:
            self._queued = True
            self._loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        if self._closed:
            return
        # Bokeh would keep a closed tab's session, and so its work, for up to half a minute.
        if self._loaded and not self._connected:
            self._queued = False
            self._stop_jobs()
        else:
            self._schedule(self.refresh)

    def _schedule(self, action: Callable[[], None]) -> None:
        """Run `action` where it may change the page: on a server, under the document's lock."""
        if self._document is None:
            action()
        # Bokeh destroys a document, which clears its context, a moment before it calls `_close`.
        elif self._document.session_context is not None:
            self._document.add_next_tick_callback(action)

    def refresh(self) -> None:
        """Ask for the jobs, and redraw when the pacing allows."""
        with self.lock:
            self._refresh()
            self.on_refresh()

    def _refresh(self) -> None:
        self._queued = False
        if self._closed:
            return
        self._take_readings()
        now, crowded = time.monotonic(), shared_pool().is_crowded
        if (rest := self._pacing.rest(now, crowded)) > 0:
            self._wake_in(rest)
            return
        # Panel would drop the changes while the browser is still building the page.
        is_unseen = self._awaits_cell or (self._connected and not self._loaded)
        if self.shown is not self.choices and self._pacing.take_up(now, crowded or is_unseen):
            self.shown = self.choices
        elif self._would_be_wasted(now, crowded):
            self._wake_in(self._pacing.delay(now, False, crowded))
            return
        self._compose()
        if not self.is_settled:
            self._ahead.settle()  # nothing has been asked since, so all is dropped
        if is_unseen:
            return
        pending = [job for job in self.jobs if job.pending]
        delay = self._pacing.delay(now, any(job.value is not None for job in pending), crowded)
        if delay > 0 and pending and not self.stopped:
            self._wake_in(delay)
            return
        self._wake_in(None)
        self._redraw(self.parts)
        self._pacing.drew(time.monotonic())
        if self.shown is not self.choices:
            self.refresh()
        elif self._loaded and self.is_settled:
            self._queue_work_ahead()

    def _would_be_wasted(self, now: float, crowded: bool) -> bool:
        """Whether a picture composed now would be neither finished nor drawn."""
        is_waiting = any(job.pending for job in self._awaited) and not self.stopped
        return crowded and is_waiting and self._pacing.delay(now, False, crowded) > 0

    def _wake_in(self, seconds: float | None) -> None:
        """Replace the timer, or with None only cancel it."""

        def set_timer() -> None:
            if self._timer is not None:
                self._timer.cancel()
            self._timer = None if seconds is None else self._loop.call_later(seconds, self._wake)

        if self._has_loop:
            self._loop.call_soon_threadsafe(set_timer)

    def _take_readings(self) -> None:
        for what, reading in list(self._readings.items()):
            job = self._wants(reading.task, *reading.arguments)
            # An earlier one's `then` may have taken or replaced it.
            if not job.pending and self._readings.get(what) is reading:
                del self._readings[what]
                reading.then(job)

    def _compose(self) -> None:
        want = Snapshot(self._wants)
        for reading in self._readings.values():
            job = want(reading.task, *reading.arguments)
            job.done, job.error = False, None  # until its `then` has applied it
        self.facts, self.picture = None, Picture()
        if not self.is_reading("address"):
            self.facts, self.picture = self._compose_view(self.shown, want)
        self.findings.learn(self.picture)
        for wish in self.wishes:
            wish(self.shown, self.facts, want)
        self._wants.settle()
        self.jobs, self._awaited = want.jobs, want.awaited

    def _redraw(self, parts: list[Callable[[], None]]) -> None:
        with pn.io.hold(self._document), batch_call_watchers(self.component):
            for part in parts:
                part()
        if self._has_loop:
            ensure_delivery(self._loop)
