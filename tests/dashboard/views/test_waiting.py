"""The views before γ* is known, and when it cannot be."""

import numpy as np
import pytest

import bilinred as br
from bilinred._base.cache import forget_models
from bilinred._base.progress import listening
from bilinred._reduction.irka import divergence
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.tabs import VIEWS
from bilinred.dashboard.takeaways.texts import python_script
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
    tasks.cached_results(system).clear()  # as in another worker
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
    assert "2 terms" in errors.note
    assert "γ* is not known" in errors.note
    assert np.isfinite(errors.series[0].y[-1])
    assert "TB-IRKA" in labels(picture, "response")


@pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
@pytest.mark.parametrize("view", VIEWS)
def test_every_view_is_drawn_when_the_critical_scaling_is_late(view, capsys):
    address = "model=convection_diffusion&grid=3&order=2&method=balanced&yardstick=h2&starts=1"
    (choices, problems), want = read_address(f"{address}&view={view}"), Jobs()
    assert not problems
    assert compose(choices, want)[0] is None
    want.facts.late = True
    facts, picture = compose(choices, want)
    assert not facts.knows_critical
    drawings = picture.drawings.values()
    assert drawings and all(one.series or one.tiles or one.image for one in drawings)
    texts = [picture.status, *(f"{one.title} {one.note} {one.rules}" for one in drawings)]
    assert not any(word in text for text in texts for word in ("nan", "past", "γ* ="))
    exec(python_script(choices, picture), {})
    assert "nan" not in capsys.readouterr().out

    want.facts.value, want.facts.done = tasks.facts(choices.handle), True
    assert compose(choices, want)[0].knows_critical


@pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
def test_birka_shows_steps_before_it_looks_for_the_critical_scaling(monkeypatch):
    forget_models()
    model, setting = read_address("model=heat&grid=56")[0].handle, br.Setting("birka", 4, None, 0.7)
    run = live_tasks.trace(model, setting, None, live_tasks.HeadStart())
    with monkeypatch.context() as patch:
        patch.setattr(divergence, "critical_scaling", None)
        surrogate_steps = next(run)
    final = drain(run)
    assert len(surrogate_steps.changes) > 2 and all(surrogate_steps.on_surrogate)
    np.testing.assert_allclose(surrogate_steps.poles[2], final.poles[2])
    assert divergence.birka_surrogate_steps(model.build(), 4, 0.7) is None


def test_a_result_is_sent_ahead_before_its_steps_are_measured(monkeypatch):
    monkeypatch.setattr(live_tasks, "_FIRST_PICTURE_SECONDS", -1)
    model, setting = read_address("model=heat&grid=8")[0].handle, br.Setting("tbirka", 3, 2, 0.3)
    tasks.cached_results(model.build()).clear()
    *_, last = live_tasks.trace(model, setting, live_tasks.OwnNorm(2, 0.3), live_tasks.HeadStart())
    assert last.result is None
    assert last.early_model is tasks.reduction(model, setting).reduced


def test_the_search_for_the_critical_scaling_reports_how_far_it_is():
    forget_models()
    reports = []
    with listening(lambda *news: reports.append(news)):
        tasks.facts(read_address("model=heat&grid=20")[0].handle)
    shares = [share for doing, share in reports if doing == "Finding γ*" and share is not None]
    assert shares == sorted(shares) and 0 < shares[-1] < 1
