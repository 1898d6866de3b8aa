"""The worker processes that all visitors share, and which job runs where."""

import atexit
import itertools
import os
import pickle
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from functools import cache, partial

from bilinred._cache import keep
from bilinred._work.jobs import Job
from bilinred._work.limits import MAX_JOB_SECONDS
from bilinred._work.process import WorkerProcess
from bilinred._work.tasks import gains, respond, term_responses
from bilinred._work.uploads import read_upload

_CACHE_BYTES = 96 * 2**20
# A job that has run this long no longer keeps quick ones waiting: they get another process.
_QUICK_SECONDS = 0.8
_SPARE_WORKERS = 4
# How long a job waits for the worker that has already prepared its large model.
_AFFINITY_SECONDS = 5.0
_CANCEL_SECONDS = 3.0
_MODELS_REMEMBERED = 4
_LOST = "The computation was killed, perhaps for lack of memory. Move a control to try again."
_TOO_LONG = f"The computation was stopped at the limit of {MAX_JOB_SECONDS // 60} minutes."


class _Worker:
    def __init__(self, niceness: int, on_reply: Callable[["_Worker", str, bytes], None]) -> None:
        self.niceness, self.ready = niceness, False
        self.job: Job | None = None
        self.number, self.began = 0, 0.0
        self.cancelled: float | None = None
        self.prepared: dict[Hashable, None] = {}  # the models whose bases it holds, oldest first
        self.process = WorkerProcess(niceness, partial(on_reply, self))


class Pool:
    """Runs each distinct job once, keeps its result, and cancels it when nobody listens."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._changed = threading.Condition()
        self._jobs: dict[Hashable, Job] = {}
        self._queue: list[Job] = []
        self._finished: OrderedDict[Hashable, Job] = OrderedDict()
        self._bytes, self._closed = 0, False
        self._numbers = itertools.count()
        with self._changed:
            self._workers = [_Worker(0, self._on_reply) for _ in range(2)]
        threading.Thread(target=self._supervise, daemon=True).start()

    def join(self, job: Job, listener: Callable[[], None]) -> Job:
        """Return the shared job equal to `job`. `listener` is called, on a thread, at any news."""
        with self._changed:
            if job.key in self._finished:
                self._finished.move_to_end(job.key)
                return self._finished[job.key]
            if job.key not in self._jobs:
                self._jobs[job.key] = job
                self._queue.append(job)
                self._changed.notify()
            job = self._jobs[job.key]
            job.listeners.add(listener)
            return job

    def leave(self, job: Job, listener: Callable[[], None]) -> None:
        """Stop listening; the last to leave cancels the job."""
        with self._changed:
            job.listeners.discard(listener)
            if job.listeners or self._jobs.get(job.key) is not job:
                return
            del self._jobs[job.key]
            if job in self._queue:
                self._queue.remove(job)
            for worker in self._workers:
                if worker.job is job:
                    worker.cancelled = time.monotonic()
                    worker.process.send(worker.number)
            self._changed.notify()

    @property
    def is_crowded(self) -> bool:
        """Whether more visitors are waiting for a quick move than there are cores."""
        with self._changed:
            quick = (job for job in self._jobs.values() if not job.niceness)
            return len({one for job in quick for one in job.listeners}) > self._cores

    def close(self) -> None:
        """End every worker."""
        with self._changed:
            self._closed = True
            for worker in self._workers:
                worker.process.kill()
            self._changed.notify()

    def _supervise(self) -> None:
        with self._changed:
            while not self._closed:
                now = time.monotonic()
                for worker in self._workers:
                    # Some library calls cannot be interrupted.
                    deaf = worker.cancelled and now > worker.cancelled + _CANCEL_SECONDS
                    if deaf or (worker.job and now > worker.began + MAX_JOB_SECONDS):
                        worker.process.kill()
                self._dispatch(now)
                busy = self._queue or any(worker.job for worker in self._workers)
                self._changed.wait(0.1 if busy else None)

    def _dispatch(self, now: float) -> None:
        # Visitors with the least running go first, so that one long map cannot starve another.
        # Among them the oldest move does, so that its later jobs do not queue from the back again.
        running = Counter(one for w in self._workers if w.job for one in w.job.listeners)
        self._queue.sort(key=lambda job: job.moved)
        for job in sorted(self._queue, key=lambda job: min(running[one] for one in job.listeners)):
            worker = self._worker_for(job, now)
            if worker is not None:
                self._queue.remove(job)
                worker.job, worker.number, worker.began = job, next(self._numbers), now
                worker.process.send((worker.number, job.task, job.arguments))
                if (model := _prepares(job)) is not None:
                    keep(worker.prepared, model, None, _MODELS_REMEMBERED)

    def _worker_for(self, job: Job, now: float) -> _Worker | None:
        lane = [worker for worker in self._workers if worker.niceness == job.niceness]
        busy = [w for w in lane if w.job and (job.background or now < w.began + _QUICK_SECONDS)]
        if len(busy) >= self._cores:
            return None
        model = _prepares(job)
        warm = [worker for worker in lane if model in worker.prepared]
        if worker := next((worker for worker in warm if worker.job is None), None):
            return worker
        worth_waiting = any(job.large or worker.cancelled for worker in warm) and not job.background
        if worth_waiting and now < job.queued + (_AFFINITY_SECONDS if job.large else 0.2):
            return None
        idle = [worker for worker in lane if worker.job is None]
        # A long simulation must not occupy the worker that holds a large model's bases.
        free = [w for w in idle if not (job.large and model is None and w.prepared)]
        if not free and len(lane) < self._cores + _SPARE_WORKERS:
            try:
                free = [_Worker(job.niceness, self._on_reply)]
            except OSError:  # no memory for another process: the job waits for an existing one
                return next(iter(idle), None)
            self._workers += free
        return min(free or idle, key=lambda w: (not w.ready, len(w.prepared)), default=None)

    def _on_reply(self, worker: _Worker, kind: str, data: bytes) -> None:
        content = pickle.loads(data) if data else None
        with self._changed:
            job = worker.job
            if kind == "ended":
                self._workers.remove(worker)
                content = _TOO_LONG if time.monotonic() > worker.began + MAX_JOB_SECONDS else _LOST
            if kind == "ready":
                worker.ready = True
            if job is None or kind == "ready":
                return
            if kind not in ("progress", "partial"):
                worker.job = worker.cancelled = None
                self._changed.notify()
            if self._jobs.get(job.key) is not job:
                return
            listeners = list(job.listeners)
            if kind == "progress":
                job.progress = content
            elif kind == "partial":
                job.value = content
            else:
                self._finish(job, kind, content, len(data))
        for listener in listeners:
            listener()

    def _finish(self, job: Job, kind: str, content: object, size: int) -> None:
        del self._jobs[job.key]
        if kind == "done":
            job.value, job.done = content, True
        else:
            job.value, job.error = None, str(content)
        if kind == "done" and job.task is not read_upload:  # an upload stays with its visitor
            job.size = 2000 + 2 * size  # with Python's overhead
            self._finished[job.key], self._bytes = job, self._bytes + job.size
            while self._bytes > _CACHE_BYTES:
                self._bytes -= self._finished.popitem(last=False)[1].size
        job.arguments, job.listeners = (), set()


def _prepares(job: Job) -> Hashable | None:
    """Return the model whose bases the job builds or uses."""
    model = job.model
    if model is None or job.task in (respond, term_responses, gains):
        return None
    return model.name, model.arguments


@cache
def shared_pool() -> Pool:
    """Return the server's one pool."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = Pool(min(max(cores or 2, 2), 8))
    atexit.register(pool.close)
    return pool
