"""Every lesson's page is computed, and what it says is checked against the picture."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

import bilinred as br
from bilinred import textbook
from bilinred._charts.caption import caption
from bilinred._charts.drawing import Axis, Drawing, Series
from bilinred.dashboard.parts.markup import prose
from bilinred.dashboard.state.address import read_address, write_address
from bilinred.dashboard.state.choices import changed, opening
from bilinred.dashboard.state.claims import holds, read
from bilinred.dashboard.state.glossary import TERM, glossary
from bilinred.dashboard.state.lessons import (
    is_solved,
    lesson_choices,
    lessons,
    remark_on,
    turned,
    verdict_on,
    with_figures,
)
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.slides import on_the_slide, reworded, slide_drawings, slide_of
from tests.dashboard.views.direct import picture_of

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")

MARGIN = 1.05
# A target of 100% spares the sweeps their odd orders.
QUICKER = {"heat": "grid=10&target=1", "fokker-planck": "cells=80&target=1"}
PAGES = {
    f"{name}-{number}": (name, page)
    for name, lesson in lessons().items()
    for number, page in enumerate(lesson.pages, 1)
    if name != "lecture"
}
# The words that a reader must be told, each with its entry in the glossary.
JARGON = {
    "[Bb]ilinear": "bilinear-system",
    "Carleman": "carleman-form",
    "[Rr]educed": "reduced-model",
    "Volterra": "volterra-series",
    "TB-IRKA": "tb-irka",
    "(?<!T)B-IRKA": "b-irka",
    "γ": "scaling",
    r"γ\*|critical scaling": "critical-scaling",
    "H2 error": "h2-error",
    "H2 norm": "h2-norm",
    r"\b[Pp]oles?\b": "pole",
    "[Mm]irror": "mirrored-pole",
    "[Ee]nerg(y|ies)": "energy-of-a-term",
    "[Ff]ixed point": "fixed-point",
    "[Rr]efin": "refining",
    "[Ss]urrogate": "surrogate",
    "xᵣ": "projection",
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
    assert 1 <= len(page.plots) <= 2 and set(page.plots) <= set(scene("")[1].drawings)
    for case in page.cases:
        assert remark_on(page, scene_of(page, case.at)) == case.say
    for text in (page.text, page.answer, page.why, *(cell for row in page.table for cell in row)):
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


def links_of(page):
    texts = page.text, page.answer, page.why, *(case.say for case in page.cases)
    return {anchor for text in texts for _, anchor in TERM.findall(text)}


@pytest.mark.parametrize("name", lessons())
def test_no_word_comes_before_a_page_has_explained_it(name):
    """The other lessons build on the first."""
    before = () if name in ("start", "lecture") else lessons()["start"].pages
    known = set().union(*map(links_of, before))
    for page in lessons()[name].pages:
        known |= links_of(page)
        assert known <= set(glossary())
        picture = scene_of(page, QUICKER.get(name, ""))("")[1]
        shown = [page.title, page.text, page.paper, page.why, page.question, page.answer]
        shown += [case.say for case in page.cases] + [row[0] for row in page.table]
        for drawing in slide_drawings(page, picture).values():
            shown += [caption(drawing), drawing.x.label, drawing.y.label]
        if page.status or picture.warning:
            shown.append(reworded(page, picture.status))
        words = TERM.sub(r"\1", " ".join(shown))
        used = {anchor for word, anchor in JARGON.items() if re.search(word, words)}
        assert not used - known, page.title


def test_a_slide_lasts_while_only_its_own_controls_move():
    slide = lesson_choices(opening(), "scaling", 2)
    moved = changed(slide, {"gamma": 0.5, "large": True})[0]
    assert slide_of(moved) is slide_of(read_address(write_address(moved))[0]) is not None
    for changes in ({"everything": True}, {"order": 3}, {"view": "map"}):
        left = changed(moved, changes)[0]
        assert slide_of(left) is None and on_the_slide(left) == moved
    assert on_the_slide(changed(slide, {"model": "heat"})[0]) == slide


def test_next_runs_the_listed_code_once_and_then_turns_the_page():
    choices = lesson_choices(opening(), "lecture", 11)
    page, system = slide_of(choices), br.models.rc_ladder().scaled(choices.gamma)
    model = picture_of(choices)[0].extras["results"]["TB-IRKA"].start.scaled(choices.gamma)
    for _ in range(page.steps):
        choices, model = turned(choices, 1), getattr(textbook, page.code)(system, model, 2)
        [dots] = slide_drawings(slide_of(choices), picture_of(choices)[0])["poles"].named
        assert np.sort(dots.y) == pytest.approx(np.sort(np.linalg.eigvals(model.A).real), rel=1e-6)
    assert turned(choices, -1).step == page.steps - 1
    assert turned(choices, 1).page == 12


def test_a_term_opens_its_entry_and_other_text_stays_text():
    html = prose("<i> [poles](#pole) of **N**")
    assert "<i>" not in html and "<b>N</b>" in html and "An eigenvalue of A" in html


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


def test_the_plan_of_the_lecture_lists_its_pages():
    text = (Path(__file__).parents[3] / "docs/lecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| \d+ \| (\d+) \| (.+?) \|", text, re.MULTILINE)
    assert rows == [(str(k), page.title) for k, page in enumerate(lessons()["lecture"].pages, 1)]
