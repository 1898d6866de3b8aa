"""Every run that a visitor has seen measured, and the library's search carried out as jobs."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace

from bilinred._base.cache import keep
from bilinred._charts.drawing import WARNING_MARK
from bilinred._reduction.methods import Setting
from bilinred._tuning.measures import H2Yardstick
from bilinred._tuning.search import Search
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import ErrorMeasure
from bilinred.dashboard.workers.jobs import Job, Want
from bilinred.dashboard.workers.tasks import Facts, Messages, Signal, cell, strength

_PROBLEMS_KEPT, _POINTS_KEPT = 12, 1500


@dataclass(frozen=True)
class Point:
    """One setting's error. It does not count if `failure` says why."""

    error: float
    failure: str = ""
    warnings: Messages = ()

    @classmethod
    def of(cls, error: float, status: str, warnings: Messages) -> "Point":
        return cls(error, "" if status == "converged" else status.replace("_", " "), warnings)

    @classmethod
    def of_cell(cls, job: Job) -> "Point":
        """Return the point of a job of `cell` that has ended."""
        if job.error is not None:
            return cls(math.inf, "failed")
        return cls.of(job.value.error, str(job.value.status), job.warnings)

    @property
    def fails(self) -> bool:
        return bool(self.failure) or not self.error < math.inf

    @property
    def counted(self) -> float:
        return math.inf if self.fails else self.error

    def text(self, measure: ErrorMeasure) -> str:
        text = self.failure or measure.text(self.error)
        return " ".join([text, WARNING_MARK, *self.warnings]) if self.warnings else text


Points = dict[Setting, Point]


@dataclass(frozen=True, eq=False)
class Found:
    """The `points` of one picture, all by one `measure`."""

    subject: str
    measure: ErrorMeasure
    points: Points


class Findings:
    """One visitor's points, by model and measure."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Points] = {}

    def of(self, subject: str, measure: ErrorMeasure) -> Points:
        if isinstance(measure.by, Signal):  # whose samples follow from its inputs
            measure = replace(measure, by=replace(measure.by, samples=0))
        key = subject, measure
        return keep(self._known, key, self._known.get(key, {}), _PROBLEMS_KEPT)

    def add(self, found: Found) -> None:
        known = self.of(found.subject, found.measure)
        for setting, point in found.points.items():
            if known.get(setting) != point:
                keep(known, setting, point, _POINTS_KEPT)

    def learn(self, picture: Picture) -> None:
        if (found := picture.extras.get("found")) is not None:
            self.add(found)


def search_on(choices: Choices, facts: Facts, measure: ErrorMeasure, want: Want) -> Search | None:
    """Return the search for the page's model and options, once its inputs have been measured."""
    if (size := want(strength, choices.handle, measure.by, choices.frame).value) is None:
        return None
    norm = measure.by if isinstance(measure.by, H2Yardstick) else None
    return Search(size, facts.critical, facts.linear, norm, choices.run_options, choices.frame)


class Rounds:
    """Runs a search as far as its jobs have ended, and starts the next round."""

    def __init__(
        self, choices: Choices, measure: ErrorMeasure, want: Want, background: bool
    ) -> None:
        self._model, self._by, self._want = choices.handle, measure.by, want
        self._background = background
        self.errors: dict[Setting, float] = {}
        self.points: Points = {}

    def run(self, rounds: Iterator[list[Setting]]) -> bool:
        """Take the rounds of a search on `errors`, and tell whether it is finished."""
        return all(self._take(settings) for settings in rounds)

    def _take(self, settings: Iterable[Setting]) -> bool:
        jobs = {
            setting: self._want(cell, self._model, setting, self._by, background=self._background)
            for setting in settings
        }
        ended = {setting: Point.of_cell(job) for setting, job in jobs.items() if not job.pending}
        self.points |= ended
        self.errors |= {setting: point.counted for setting, point in ended.items()}
        return len(ended) == len(jobs)
