"""Which worker a job goes to, and when another is started."""

import itertools
import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial

from bilinred._base.cache import keep
from bilinred.dashboard.workers.jobs import Job
from bilinred.dashboard.workers.process import WorkerProcess

# A job that has run this long no longer keeps quick ones waiting: they may use a spare worker.
_QUICK_SECONDS = 0.8
# A spare worker takes seconds to start, so a single job must run this long before one is started.
_LONG_SECONDS = 3.0
_SPARE_WORKERS = 4
# How long a job waits for the worker that has already prepared its large model.
_AFFINITY_SECONDS = 5.0
# A small model is prepared again so quickly that only a cancelled job's end is worth waiting for.
_SMALL_AFFINITY_SECONDS = 0.2
_MODELS_REMEMBERED = 4
_numbers = itertools.count()

OnReply = Callable[["Worker", str, bytes], None]


class Worker:
    """One process, and what it is doing."""

    def __init__(self, niceness: int, on_reply: OnReply) -> None:
        self.niceness, self.ready = niceness, False
        self.job: Job | None = None
        self.number, self.began = 0, 0.0
        self.cancelled: float | None = None
        # The models whose bases it holds, with the time of their last use, oldest first.
        self.prepared: dict[Hashable, float] = {}
        self.process = WorkerProcess(niceness, partial(on_reply, self))

    def take(self, job: Job, now: float) -> None:
        self.job, self.number, self.began = job, next(_numbers), now
        self.process.send((self.number, job.task, job.arguments))
        if (model := _prepares(job)) is not None:
            keep(self.prepared, model, now, _MODELS_REMEMBERED)

    def cancel(self, now: float) -> None:
        if self.cancelled is None:
            self.cancelled = now
            self.process.send(self.number)

    def running_for(self, now: float) -> float:
        """Return how long its job has run; starting up does not count."""
        return now - self.began if self.job and self.ready else 0.0


class Queues:
    """The workers, each of which serves the queue of one priority. The pool's lock guards them."""

    def __init__(self, cores: int, on_reply: OnReply) -> None:
        self._cores, self._on_reply = cores, on_reply
        self.workers = [Worker(0, on_reply) for _ in range(2)]

    def worker_for(self, job: Job, now: float) -> Worker | None:
        """Return an idle worker, or None if the job should wait."""
        peers = [worker for worker in self.workers if worker.niceness == job.niceness]
        quick_seconds = math.inf if job.background else _QUICK_SECONDS
        busy = [
            worker for worker in peers if worker.job and worker.running_for(now) < quick_seconds
        ]
        if len(busy) >= self._cores:
            return None
        model = _prepares(job)
        late = [worker for worker in peers if worker.job and worker.job.late]
        warm = [worker for worker in peers if model in worker.prepared and worker not in late]
        # The worker that used the model last has the most of it in its cache.
        warm.sort(key=lambda worker: -worker.prepared[model])
        if worker := next((worker for worker in warm if worker.job is None), None):
            return worker
        worth_waiting = any(job.large or worker.cancelled for worker in warm) and not job.background
        wait = _AFFINITY_SECONDS if job.large else _SMALL_AFFINITY_SECONDS
        if worth_waiting and (job.need or now < job.queued + wait):
            return None
        # A spare worker that is still starting gets no job, since another may be free sooner.
        idle = [w for w in peers if w.job is None and (w.ready or len(peers) <= self._cores)]
        # A long simulation must not occupy the worker that holds a large model's bases.
        free = [w for w in idle if not (job.large and model is None and w.prepared)]
        if free:
            return min(free, key=lambda worker: (not worker.ready, len(worker.prepared)))
        with suppress(OSError):  # no memory for another process: the job needs an existing one
            if len(peers) < self._cores:
                return self._start(job.niceness)
            if len(peers) < self._cores + _SPARE_WORKERS:
                # One more process would only slow down the rest of this job's own move.
                alone = all(w.job and w.job.moved == job.moved for w in peers)
                needed = [w for w in peers if w.job and not w.job.need]  # the others make way
                is_long = any(w.running_for(now) > _LONG_SECONDS for w in needed)
                stuck = late or is_long or not (busy or alone)
                if stuck and all(worker.ready for worker in peers):
                    self._start(job.niceness)
                return None
        return next(iter(idle), None)

    def interrupt_work_ahead(self, niceness: int, now: float) -> None:
        """Free the workers of this queue from the jobs that nobody waits for."""
        for worker in self.workers:
            if worker.niceness == niceness and worker.job and worker.job.need:
                worker.cancel(now)

    def _start(self, niceness: int) -> Worker:
        self.workers.append(Worker(niceness, self._on_reply))
        return self.workers[-1]


def _prepares(job: Job) -> Hashable | None:
    """Return the model whose bases the job builds or uses."""
    model = job.model
    if model is None or hasattr(job.task, "needs_no_surrogate"):
        return None
    return model.name, model.arguments
