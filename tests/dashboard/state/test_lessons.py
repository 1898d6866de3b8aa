"""Every lesson's page is computed, and what it says is checked against the picture."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import parse_qsl

import pytest

import bilinred as br
from bilinred._charts.drawing import Axis, Drawing, Series
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.choices import changed, opening
from bilinred.dashboard.state.claims import holds, read
from bilinred.dashboard.state.lessons import is_solved, lessons, verdict_on, with_figures
from bilinred.dashboard.state.picture import Picture
from tests.dashboard.views.direct import picture_of

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")

MARGIN = 1.05
# A target of 100% spares the sweeps their odd orders.
QUICKER = {"heat": "grid=10&target=1", "fokker-planck": "cells=80&target=1"}
PAGES = {
    f"{name}-{number}": (name, page)
    for name, lesson in lessons().items()
    for number, page in enumerate(lesson.pages, 1)
}


def scene_of(page, more=""):
    @cache
    def scene(settings):
        choices, problems = read_address(page.address)
        choices, others = changed(choices, dict(parse_qsl(f"{more}&{settings}")))
        picture, errors = picture_of(choices)
        assert not problems + others + errors
        return choices, picture

    return scene


@pytest.mark.parametrize(("name", "page"), PAGES.values(), ids=PAGES)
def test_a_page_is_true_of_its_picture(name, page):
    scene = scene_of(page, QUICKER.get(name, ""))
    assert page.claims or page.reproduced or page.goal
    untrue = {
        claim: [read(side, scene) for side in claim.split(" < ") if " < " in claim]
        for claim in page.claims
        if not holds(claim, scene, MARGIN)
    }
    assert not untrue
    for text in (page.text, page.answer, page.why):
        assert "…" not in with_figures(text, scene)
        assert page.goal or not re.search(r"\d%", text), "an error comes from the computation"
    if page.paper:
        assert page.why
        assert verdict_on(page, scene)
    if page.verdict:
        assert verdict_on(page, scene) == page.verdict
        for claim in page.reproduced:
            assert holds(claim, scene, MARGIN) == holds(claim, scene, 1 / MARGIN), claim
    elif name != "heat":  # whose verdict depends on the grid
        assert all("order_times" in claim for claim in page.reproduced)


@pytest.mark.parametrize("page", lessons()["challenges"].pages)
def test_a_challenge_can_be_solved_but_not_by_changing_the_problem(page):
    assert not is_solved(page, scene_of(page), 1 / MARGIN)
    assert is_solved(page, scene_of(page, page.solution), MARGIN)
    assert not is_solved(page, scene_of(page, f"{page.solution}&order=12"))
    assert not is_solved(page, scene_of(page, f"{page.solution}&horizon=3.9"))


def test_the_remainder_of_fokker_planck_falls_beyond_the_plot():
    system = br.models.fokker_planck()
    plotted, beyond = (
        br.optimality_report(system, br.tbirka(system, 8, terms).reduced, terms).remainder
        for terms in (13, 30)
    )
    assert beyond < plotted / 5


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("plot < 0.6", True),
        ("2 * plot/a < 0.6", False),
        ("plot/a/4 < plot/a/2", True),
        ("plot/a/2..4 < plot/b/2..4", False),
        ("plot/a/4..6 < plot/b/4..6", True),
        ("plot/a/max < plot/b/last", False),
        ("plot/a/8 < 1", None),
        ("plot/c < 1", None),
        ("other < 1", None),
        ("says Done", True),
        ("says Failed", False),
    ],
)
def test_claims_are_true_false_or_undecided(claim, expected):
    series = (
        Series("b", [2, 3, 4, 6], [2, 0, 3, 2], "red"),
        Series("a", [2, 4, 6], [3, 2, 1], "red", number=0.5),
    )
    picture = Picture({"plot": Drawing("", Axis(""), Axis(""), series)}, status="Done.")
    assert holds(claim, lambda _: (opening(), picture)) is expected


def test_the_lecture_links_to_pages_that_exist():
    text = (Path(__file__).parents[3] / "docs/lecture.md").read_text(encoding="utf-8")
    links = re.findall(r"\?lesson=([\w-]+)(?:&page=(\d+))?", text)
    assert len(links) > 10
    assert all(f"{name}-{page or 1}" in PAGES for name, page in links)
