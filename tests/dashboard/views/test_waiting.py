"""The Live view before γ* is known, and when it cannot be."""

import numpy as np
import pytest

import bilinred as br
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.views.live import tasks as live_tasks
from bilinred.dashboard.views.lookup import compose
from bilinred.dashboard.workers import tasks
from bilinred.dashboard.workers.jobs import Job, job_key
from tests.dashboard.views.direct import drain


class Jobs:
    """Runs each job at once, but for the facts, which the test hands in."""

    def __init__(self):
        self.known, self.facts = {}, Job("facts", tasks.facts, ())

    def __call__(self, task, *arguments, start=True, **_):
        key = job_key(task, arguments)
        if key not in self.known:
            if not start:
                return Job(None, task, ())
            self.known[key] = self.facts
            if task is not tasks.facts:
                self.known[key] = Job(key, task, (), value=drain(task(*arguments)), done=True)
        return self.known[key]


def labels(picture, plot):
    return [series.label for series in picture.drawings[plot].series]


def test_the_first_reduction_is_shown_at_once_and_measured_later(monkeypatch):
    choices, want = (
        read_address("nodes=7&order=3&gamma=0.2&method=all&pins=birka,2,,0.1")[0],
        Jobs(),
    )
    picture = compose(choices, want)[1]
    assert next(iter(want.known))[1] == "trace"
    for plot in ("poles", "response", "second"):
        assert {"Full model", "TB-IRKA", "B-IRKA"} <= set(labels(picture, plot))
    assert not labels(picture, "errors")

    system = choices.handle.build()
    expected = br.h2_error(system, br.tbirka(system, 3, 2, 0.2).reduced, None, 0.2)
    tasks.kept_results(system).clear()  # as in another worker
    monkeypatch.setattr(live_tasks.br, "Iteration", None)
    want.facts.value, want.facts.done = tasks.facts(choices.handle), True
    picture = compose(choices, want)[1]
    assert picture.drawings["errors"].series[0].number == pytest.approx(expected)
    assert "Balanced truncation" in labels(picture, "errors")


def test_without_a_critical_scaling_the_errors_are_in_the_truncated_norm():
    choices, want = read_address("nodes=7&order=3&gamma=0.2&step=1")[0], Jobs()
    compose(choices, want)
    want.facts.error = "γ* could not be computed."
    picture = compose(choices, want)[1]
    errors = picture.drawings["errors"]
    assert "2-term" in errors.title
    assert "γ* is not known" in errors.note
    assert np.isfinite(errors.series[0].y[-1])
    assert "TB-IRKA" in labels(picture, "response")
