"""Jobs, and one visitor's interest in them."""

import time
from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Protocol, TypeVar

from bilinred.dashboard.state.catalog import LARGE_STATES, Model

Task = TypeVar("Task", bound=Callable[..., Any])


def needs_no_surrogate(task: Task) -> Task:
    """Mark a task that gains nothing from a worker that has already prepared its model."""
    vars(task)["needs_no_surrogate"] = True
    return task


def can_be_late(task: Task) -> Task:
    """Mark a task that pictures and other jobs stop waiting for, once it has run a while."""
    vars(task)["can_be_late"] = True
    return task


def not_kept(task: Task) -> Task:
    """Mark a task whose value is large or a visitor's own, so that the pool does not keep it."""
    vars(task)["not_kept"] = True
    return task


class Need(IntEnum):
    """Why a job is wanted. It starts only while no job is wanted for an earlier reason."""

    NOW = 0  # a visitor waits for it
    NEXT = 1  # a visitor may, after the next move
    SOMETIME = 2  # a lesson shows it


@dataclass(eq=False)
class Job:
    """One call of a task, shared by all who ask for it. `value` may be partial until `done`.

    `moved` is the time of the move that it serves, which may have led to other jobs first.
    Only a task that `can_be_late` gets `late`. `warnings` are the accuracy warnings that the
    task issued, and are set when it is done. So are the `seconds` that it took.
    """

    key: Hashable
    task: Callable[..., Any]
    arguments: tuple[Any, ...]
    background: bool = False
    moved: float = 0.0
    need: Need = Need.NOW
    value: Any = None
    done: bool = False
    late: bool = False
    error: str | None = None
    warnings: tuple[str, ...] = ()
    progress: tuple[str, float | None] | None = None
    size: int = 0
    seconds: float = 0.0
    listeners: set[Callable[[], None]] = field(default_factory=set)
    queued: float = field(default_factory=time.monotonic)

    @property
    def not_started(self) -> bool:
        """Whether this is a placeholder for a job that was requested with `start=False`."""
        return self.key is None

    @property
    def pending(self) -> bool:
        return not self.done and self.error is None

    @property
    def model(self) -> Model | None:
        return (
            self.arguments[0] if self.arguments and isinstance(self.arguments[0], Model) else None
        )

    @property
    def large(self) -> bool:
        return self.model is not None and self.model.n >= LARGE_STATES

    @property
    def niceness(self) -> int:
        """Quick moves come first, then large models, then sweeps. Each has its own workers."""
        return 19 if self.background else 13 if self.large else 0


def job_key(task: Callable[..., Any], arguments: tuple[Any, ...]) -> Hashable:
    """Return a key that keeps no uploaded system alive."""

    def light(value: Any) -> Any:
        if isinstance(value, Model):
            return value.name, value.arguments
        return tuple(map(light, value)) if isinstance(value, tuple) else value

    return task.__module__, task.__name__, light(arguments)


class Want(Protocol):
    """Returns the job for a call, starting it if need be.

    With `start=False`, a job that is neither finished nor this visitor's is left `not_started`.
    """

    def __call__(
        self,
        task: Callable[..., Any],
        *arguments: Any,
        background: bool = False,
        start: bool = True,
    ) -> Job: ...


class WarningCollector:
    """A `Want` that collects its jobs' accuracy warnings, for the plot of their numbers."""

    def __init__(self, want: Want, *warnings: str) -> None:
        self._want, self.warnings = want, warnings

    def __call__(self, task: Callable[..., Any], *arguments: Any, **options: bool) -> Job:
        job = self._want(task, *arguments, **options)
        self.warnings = tuple(dict.fromkeys(self.warnings + job.warnings))
        return job


class Snapshot:
    """A `Want` that returns each job as it was when first asked for.

    A job that ends while a picture is composed would otherwise make that picture look finished.
    """

    def __init__(self, want: Want) -> None:
        self._want, self._copies = want, dict[Job, Job]()

    def __call__(self, task: Callable[..., Any], *arguments: Any, **options: bool) -> Job:
        job = self._want(task, *arguments, **options)
        return job if job.not_started else self._copies.setdefault(job, copy(job))

    @property
    def jobs(self) -> list[Job]:
        return list(self._copies.values())

    @property
    def awaited(self) -> list[Job]:
        """The jobs themselves that were pending, which may have ended since."""
        return [job for job, then in self._copies.items() if then.pending]


class Jobs(Protocol):
    """What a visitor needs of the pool."""

    def join(self, job: Job, listener: Callable[[], None]) -> Job: ...

    def leave(self, job: Job, listener: Callable[[], None]) -> None: ...

    def finished(self, key: Hashable) -> Job | None: ...


class Wants:
    """The jobs behind one visitor's picture.

    Each redraw asks for all that it needs; `settle` then drops the rest, which cancels older work.
    """

    def __init__(self, pool: Jobs, listener: Callable[[], None], need: Need = Need.NOW) -> None:
        self._pool, self._listener, self._need = pool, listener, need
        self._held: dict[Hashable, Job] = {}
        self._asked: dict[Hashable, Job] = {}
        self.stopped, self._moved = False, time.monotonic()

    def __call__(
        self,
        task: Callable[..., Any],
        *arguments: Any,
        background: bool = False,
        start: bool = True,
    ) -> Job:
        key = job_key(task, arguments)
        job = self._asked.get(key) or self._held.get(key)
        if job is None:
            if not (start or self._pool.finished(key)):
                return Job(None, task, ())
            background |= self._need is Need.SOMETIME
            job = Job(key, task, arguments, background, self._moved, self._need)
            job = job if self.stopped else self._pool.join(job, self._listener)
        self._asked[key] = job
        return job

    def settle(self) -> None:
        """Drop the jobs not asked for since the last call."""
        for key, job in self._held.items():
            if key not in self._asked:
                self._pool.leave(job, self._listener)
        self._held, self._asked = self._asked, {}

    def stop(self) -> None:
        """Cancel what is running and start nothing new; what has arrived stays."""
        self.stopped = True
        for key, job in self._held.items():
            if job.pending:
                self._held[key] = Job(key, job.task, (), value=job.value)
                self._pool.leave(job, self._listener)

    def resume(self) -> None:
        """Begin a new move, in which stopped and failed jobs run again."""
        self._held = {
            key: job
            for key, job in self._held.items()
            if job.done or (job.pending and not self.stopped)
        }
        self.stopped, self._moved = False, time.monotonic()
