"""What is computed ahead is what the next move, or the next visitor, asks for."""

from itertools import islice
from types import SimpleNamespace

import pytest

from bilinred.dashboard.parts.neighbours import Neighbours
from bilinred.dashboard.server import warmup
from bilinred.dashboard.session.pacing import Turns
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.controls import slider
from bilinred.dashboard.state.lessons import lesson_choices, lessons
from bilinred.dashboard.views.live.tasks import trace
from bilinred.dashboard.views.lookup import compose
from bilinred.dashboard.workers.jobs import Job, Need, Wants
from bilinred.dashboard.workers.pool import Pool
from tests.dashboard.views.direct import runner

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")
SMALL = "nodes=2&order=3&terms=2&gamma=0.3"


class Page:
    """A session with three sliders, which notes the reductions that are asked for."""

    def __init__(self, choices):
        self.shown, self.jobs, self.runs = choices, [], []
        self.neighbours = Neighbours(self, self.sliders)

    def sliders(self):
        ends = {"order": (1, 6, 1), "terms": (1, 16, 1), "gamma": (0.01, 1.25, 0.01)}
        return [slider(name, "", "", getattr(self.shown, name), *ends[name]) for name in ends]

    def prepare(self, finishes=True, what=Neighbours.prepare_steps):
        def want(task, *arguments, start=True, **options):
            if task is trace and start:
                self.runs.append((arguments[1].order, arguments[1].terms, arguments[1].gamma))
                if not finishes:
                    return Job("waiting", task, arguments)
            return runner([])(task, *arguments, start=start, **options)

        self.runs = []
        return what(self.neighbours, want)


def test_each_slider_is_prepared_one_step_each_way_and_only_once():
    page = Page(read_address(SMALL)[0])
    compose(page.shown, runner([]))
    assert page.prepare(finishes=False) == ([], False) and len(page.runs) == 3
    pictures, is_done = page.prepare()
    assert page.runs == [
        (4, 2, 0.3),
        (2, 2, 0.3),
        (3, 3, 0.3),
        (3, 1, 0.3),
        (3, 2, 0.31),
        (3, 2, 0.29),
    ]
    assert is_done and [one.status[:5] for one in pictures[:2]] == ["6 → 4", "6 → 2"]
    assert page.prepare() == ([], True) and not page.runs

    page.shown = read_address(f"{SMALL}&gamma=0.29")[0]
    page.prepare()
    assert page.runs[:2] == [(3, 2, 0.28), (3, 2, 0.3)], "the slider that moved goes first"
    page.prepare(what=Neighbours.prepare_drag)
    assert page.runs[:3] == [(3, 2, 0.27), (3, 2, 0.31), (3, 2, 0.26)] and len(page.runs) == 30


@pytest.mark.parametrize("job", [(True, 0), (False, 60)])
def test_nothing_is_prepared_beside_a_sweep_or_a_slow_model(job):
    page = Page(read_address(SMALL)[0])
    page.jobs = [SimpleNamespace(background=job[0], seconds=job[1])]
    assert page.prepare() == ([], True) and not page.runs


def test_a_slide_prepares_its_own_slider_and_the_next_page():
    page = Page(lesson_choices(read_address("")[0], "start", 4))
    assert lessons()["start"].pages[3].controls == ["order"]
    compose(page.shown, runner([]))
    page.prepare(finishes=False)
    assert page.runs == [(3, 2, 1.0), (1, 2, 1.0), (6, 1, 1.0)]


def test_a_page_that_the_server_has_prepared_needs_no_job():
    pool, choices = Pool(2), read_address(SMALL)[0]
    try:
        warmup.prepare(pool, choices, Need.NEXT)
    finally:
        pool.close()
    _, picture = compose(choices, Wants(pool, print))
    assert picture.status.startswith("6 → 3 states. The output is") and not pool._jobs


def test_the_server_prepares_the_whole_lecture():
    prepared = warmup.lesson_pages()
    assert all(read_address(page.address)[0] in prepared for page in lessons()["lecture"].pages)


def test_a_class_takes_turns_no_faster_than_one_page():
    turns = Turns()
    first, *others = islice(iter(lambda: turns.wait(0), None), 50)
    assert others == pytest.approx([k * first for k in range(2, 51)])
    assert turns.wait(1000) == pytest.approx(first)
