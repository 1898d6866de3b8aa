"""The jobs that all visitors share: their queue, their supervision and their results."""

import atexit
import os
import pickle
import signal
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

from bilinred._base.cache import keep
from bilinred.dashboard.state.limits import MAX_JOB_SECONDS
from bilinred.dashboard.workers.jobs import Job, Need, job_key
from bilinred.dashboard.workers.queues import Queues, Worker

_CACHE_BYTES = 96 * 2**20
# A worker that ignores a cancellation for this long is killed, which costs it its cache.
_CANCEL_SECONDS = 3.0
# A crowded server passes on no partial result of a younger job, which will probably end soon.
_PARTIAL_RESULT_SECONDS = 0.8
# After this long, a picture without the result of a `can_be_late` job is better than none.
_LATE_SECONDS = 1.5
# A class's moves come at random, so a lull as short as this does not mean that it has stopped.
_LULL_SECONDS = 1.0
# With more visitors per core who have asked for new work within this time, a class is moving.
_CLASS_PER_CORE, _CLASS_SECONDS = 5, 4.0
_TOO_LONG = f"The computation was stopped at the limit of {MAX_JOB_SECONDS // 60} minutes."


class Pool:
    """Runs each distinct job once, keeps its result, and cancels it when nobody listens."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._changed = threading.Condition()
        self._jobs: dict[Hashable, Job] = {}
        self._queue: list[Job] = []
        self._finished: OrderedDict[Hashable, Job] = OrderedDict()
        self._bytes, self._closed, self._crowded_until = 0, False, 0.0
        self._asked: dict[int, float] = {}  # when each listener last asked for new work
        with self._changed:
            self._queues = Queues(cores, self._on_reply)
        threading.Thread(target=self._supervise, daemon=True).start()

    def join(self, job: Job, listener: Callable[[], None]) -> Job:
        """Return the shared job equal to `job`. `listener` is called, on a thread, at updates."""
        with self._changed:
            if job.key in self._finished:
                self._finished.move_to_end(job.key)
                return self._finished[job.key]
            if job.key not in self._jobs:
                self._jobs[job.key] = job
                self._queue.append(job)
                self._changed.notify()
            shared = self._jobs[job.key]
            if job.need < shared.need:
                shared.need, shared.background, shared.moved = job.need, job.background, job.moved
                shared.queued = job.queued
                self._changed.notify()
            if not job.need:
                keep(
                    self._asked, hash(listener), time.monotonic(), _CLASS_PER_CORE * self._cores + 1
                )
            shared.listeners.add(listener)
            return shared

    def leave(self, job: Job, listener: Callable[[], None]) -> None:
        """Stop listening; the last to leave cancels the job."""
        with self._changed:
            job.listeners.discard(listener)
            if job.listeners or self._jobs.get(job.key) is not job:
                return
            del self._jobs[job.key]
            if job in self._queue:
                self._queue.remove(job)
            for worker in self._queues.workers:
                if worker.job is job:
                    worker.cancel(time.monotonic())
            self._changed.notify()

    def outcome(self, task: Callable[..., Any], *arguments: Any) -> Job:
        """Run a task, and return its job once that has ended."""
        news = threading.Event()
        job = self.join(Job(job_key(task, arguments), task, arguments), news.set)
        try:
            while job.pending:
                news.wait(_LATE_SECONDS)
                news.clear()
        finally:
            self.leave(job, news.set)  # which after Ctrl-C cancels it
        return job

    def finished(self, key: Hashable) -> Job | None:
        """Return the job with this key if its result is at hand."""
        with self._changed:
            return self._finished.get(key)

    @property
    def is_crowded(self) -> bool:
        """Whether more visitors wait for a quick move than there are cores, or just did."""
        with self._changed:
            quick = (job for job in self._jobs.values() if not (job.niceness or job.need))
            if len({one for job in quick for one in job.listeners}) > self._cores:
                self._crowded_until = time.monotonic() + _LULL_SECONDS
            return time.monotonic() < self._crowded_until

    @property
    def serves_a_class(self) -> bool:
        """Whether so many visitors are moving that work ahead would mostly be wasted on them."""
        with self._changed:
            recent = sum(time.monotonic() - when < _CLASS_SECONDS for when in self._asked.values())
            return recent > _CLASS_PER_CORE * self._cores

    def close(self) -> None:
        """End every worker."""
        with self._changed:
            self._closed = True
            for worker in self._queues.workers:
                worker.process.kill()
            self._changed.notify()

    def _supervise(self) -> None:
        with self._changed:
            while not self._closed:
                now = time.monotonic()
                for worker in self._queues.workers:
                    # Some library calls cannot be interrupted. Starting up does not count.
                    ignored = min(now - (worker.cancelled or now), worker.running_for(now))
                    unresponsive = ignored > _CANCEL_SECONDS
                    if unresponsive or (worker.job and now > worker.began + MAX_JOB_SECONDS):
                        worker.process.kill()
                    if worker.job and worker.running_for(now) > _LATE_SECONDS:
                        _announce_late(worker.job)
                self._dispatch(now)
                busy = self._queue or any(worker.job for worker in self._queues.workers)
                self._changed.wait(0.1 if busy else None)

    def _dispatch(self, now: float) -> None:
        # Visitors with the least running go first, so that one long map cannot starve another.
        # Ties go to the oldest move, so that its later jobs do not wait behind newer moves.
        running = Counter(one for w in self._queues.workers if w.job for one in w.job.listeners)

        def turn(job: Job) -> tuple[int, float]:
            return min(running[one] for one in job.listeners), job.moved

        need = min((job.need for job in self._jobs.values()), default=Need.NOW)
        if need and self.serves_a_class:
            return
        taken = [w for w in self._queues.workers if w.job and w.job.need <= need]
        # Work done ahead leaves a core for the next move, and for a browser on the same machine.
        room = self._cores - 1 - len(taken) if need else len(self._queue)
        for job in sorted((job for job in self._queue if job.need == need), key=turn):
            if room > 0 and (worker := self._queues.worker_for(job, now)):
                self._queue.remove(job)
                worker.take(job, now)
                room -= 1
            elif not need:
                self._queues.interrupt_work_ahead(job.niceness, now)

    def _on_reply(self, worker: Worker, kind: str, data: bytes) -> None:
        content = pickle.loads(data) if data else None
        with self._changed:
            job = worker.job
            if kind == "ended":
                self._queues.workers.remove(worker)
                content = _why_ended(worker)
            if kind == "ready":
                worker.ready, worker.began = True, time.monotonic()
                self._changed.notify()
            if job is None or kind == "ready":
                return
            if kind not in ("progress", "partial"):
                worker.job = worker.cancelled = None
                self._changed.notify()
            if self._jobs.get(job.key) is not job:
                return
            if kind == "cancelled":  # it has made way for a move
                self._queue.append(job)
                return
            listeners = list(job.listeners)
            if kind == "progress":
                job.progress = content
            elif kind == "partial":
                job.value = content
            else:
                job.seconds = time.monotonic() - worker.began
                self._finish(job, kind, content, len(data))
            young = worker.running_for(time.monotonic()) < _PARTIAL_RESULT_SECONDS
            if job.pending and (job.need or (young and self.is_crowded)):
                return  # nobody would draw this partial result
        for listener in listeners:
            listener()

    def _finish(self, job: Job, kind: str, content: Any, size: int) -> None:
        del self._jobs[job.key]
        if kind == "done":
            (job.value, job.warnings), job.done = content, True
        else:
            job.value, job.error = None, str(content)
        if kind == "done" and not hasattr(job.task, "not_kept"):
            job.size = 2000 + 2 * size  # with Python's overhead
            self._finished[job.key], self._bytes = job, self._bytes + job.size
            while self._bytes > _CACHE_BYTES:
                self._bytes -= self._finished.popitem(last=False)[1].size
        job.arguments, job.listeners = (), set()


def _why_ended(worker: Worker) -> str:
    """Return the message for a job whose worker has died."""
    status = worker.process.exit_status
    if time.monotonic() > worker.began + MAX_JOB_SECONDS:
        return _TOO_LONG
    if status == -9:  # SIGKILL, which is what the system sends when it runs out of memory
        return (
            "The computation was killed, perhaps for lack of memory. Move a control to try again."
        )
    what = "The computation's process crashed" if worker.ready else "No process could be started"
    how = ""
    if status is not None:
        how = f" ({signal.strsignal(-status)})" if status < 0 else f" (exit status {status})"
    return f"{what}{how}. The server's log may have the details."


def _announce_late(job: Job) -> None:
    if hasattr(job.task, "can_be_late") and not job.late:
        job.late = True
        for listener in job.listeners:
            listener()


def core_count() -> int:
    """Return how many jobs a pool should run at once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(max(cores or 2, 2), 8)


@cache
def shared_pool() -> Pool:
    """Return the server's one pool."""
    pool = Pool(core_count())
    atexit.register(pool.close)
    return pool
