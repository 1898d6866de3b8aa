"""An export for a visitor, in processes of its own, at the lowest priority and one at a time.

In the shared pool its many jobs would displace the visitors' results and their work done ahead.
"""

import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from bilinred.dashboard.state.limits import MAX_JOB_SECONDS
from bilinred.dashboard.takeaways.export.making import export
from bilinred.dashboard.takeaways.export.request import Export, Request
from bilinred.dashboard.workers.process import WorkerProcess

_NICENESS = 19
_NEWS_SECONDS = 0.5
_turn = threading.Lock()


class BackgroundExport:
    """It has ended once it has a `result` or an `error`. `on_news` is called on another thread."""

    def __init__(self, request: Request, on_news: Callable[[], None]) -> None:
        self.progress: tuple[str, float | None] = ("Starting", None)
        self.result: Export | None = None
        self.error = ""
        self._on_news, self._cancelled = on_news, threading.Event()
        threading.Thread(target=self._take_turn, args=(request,), daemon=True).start()

    def cancel(self) -> None:
        self._cancelled.set()

    def _take_turn(self, request: Request) -> None:
        while not _turn.acquire(timeout=_NEWS_SECONDS):
            if self._cancelled.is_set():
                return
            self._tell(("Waiting for another export to end", None))
        try:
            self._tell(("Starting", None))
            self._run(request)
        except OSError:
            self.error = "No process could be started."
        finally:
            _turn.release()
        self._on_news()

    def _tell(self, progress: tuple[str, float | None]) -> None:
        if progress != self.progress:
            self.progress = progress
            self._on_news()

    def _run(self, request: Request) -> None:
        replies: SimpleQueue[tuple[str, bytes]] = SimpleQueue()
        deadline = time.monotonic() + MAX_JOB_SECONDS
        process = WorkerProcess(_NICENESS, lambda *reply: replies.put(reply))
        try:
            process.send((0, export, (request,)))
            while not (self.result or self.error or self._cancelled.is_set()):
                with suppress(Empty):
                    kind, data = replies.get(timeout=_NEWS_SECONDS)
                    self._receive(kind, pickle.loads(data) if data else None)
                if time.monotonic() > deadline and not self.result:
                    self.error = f"It was stopped at the limit of {MAX_JOB_SECONDS // 60} minutes."
        finally:
            process.kill()  # its own workers end when their pipes close

    def _receive(self, kind: str, content: Any) -> None:
        if kind == "progress":
            self._tell(content)
        elif kind == "done":
            self.result = content[0]
        elif kind != "ready":
            self.error = content or "Its process ended. The server's log may have the details."
