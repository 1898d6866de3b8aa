"""Finished pictures of many settings, computed on all cores."""

import threading
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from itertools import islice

from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.findings import Findings
from bilinred.dashboard.views.lookup import compose_or_refuse
from bilinred.dashboard.workers.jobs import Job, Snapshot, Wants
from bilinred.dashboard.workers.pool import Pool, core_count
from bilinred.dashboard.workers.tasks import Facts

_TICK_SECONDS = 0.25


@dataclass(frozen=True)
class Still:
    """A picture whose jobs have all ended. To a view's toolbar, it stands for a settled session."""

    choices: Choices
    facts: Facts | None
    picture: Picture
    jobs: list[Job]
    is_settled = True

    @property
    def findings(self) -> Findings:
        findings = Findings()
        findings.learn(self.picture)
        return findings

    @property
    def shown(self) -> Choices:
        return self.choices


class _Underway:
    """One setting's jobs, of which each may lead to others."""

    def __init__(self, choices: Choices, pool: Pool, news: threading.Event) -> None:
        # The pool tells its listeners apart, so each setting needs its own.
        self._choices, self.wants = choices, Wants(pool, lambda: news.set())
        self._awaited: list[Job] = []

    def advance(self) -> Still | None:
        if self._awaited and all(job.pending for job in self._awaited):
            return None
        facts, picture = compose_or_refuse(self._choices, want := Snapshot(self.wants))
        self.wants.settle()
        self._awaited = want.awaited
        return None if self._awaited else Still(self._choices, facts, picture, want.jobs)


def stills(pool: Pool, settings: Iterable[Choices]) -> Generator[Still | None, None, None]:
    """Yield the pictures as they are finished, and None a few times a second in between.

    Closing the iterator cancels what is still running.
    """
    waiting, news = iter(settings), threading.Event()
    running: list[_Underway] = []
    try:
        while True:
            # More settings than cores, so that no worker waits while a picture is put together.
            room = 2 * core_count() - len(running)
            running += [_Underway(choices, pool, news) for choices in islice(waiting, room)]
            if not running:
                return
            news.clear()
            finished = {one: still for one in running if (still := one.advance())}
            running = [one for one in running if one not in finished]
            yield from finished.values()
            if not finished:
                yield None
                news.wait(_TICK_SECONDS)
    finally:
        for one in running:
            one.wants.stop()
