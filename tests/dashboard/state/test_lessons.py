"""Every lesson's page is computed, and what it says is checked against the picture."""

import re
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

import numpy as np
import pytest

import bilinred as br
from bilinred import textbook
from bilinred._charts.caption import caption
from bilinred._charts.drawing import Axis, Drawing, Series
from bilinred.dashboard.parts.lesson import slide_controls
from bilinred.dashboard.parts.markup import prose
from bilinred.dashboard.parts.sidebar import sliders
from bilinred.dashboard.parts.status import status_of
from bilinred.dashboard.state.address import read_address, write_address
from bilinred.dashboard.state.choices import changed, opening
from bilinred.dashboard.state.claims import holds, read
from bilinred.dashboard.state.glossary import TERM, glossary
from bilinred.dashboard.state.lessons import (
    announcement,
    case_of,
    failures_on,
    is_solved,
    lesson_choices,
    lessons,
    remark_on,
    turned,
    verdict_on,
    with_figures,
)
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.scales import slider_scales
from bilinred.dashboard.state.slides import on_the_slide, reworded, slide_drawings, slide_of
from bilinred.dashboard.takeaways.export.request import choices_at
from bilinred.dashboard.views.live.curves import SliderCurves
from bilinred.dashboard.workers.jobs import Job
from bilinred.dashboard.workers.tasks import facts
from tests.dashboard.views.direct import picture_of

pytestmark = pytest.mark.filterwarnings("ignore::bilinred.BilinredWarning")

MARGIN = 1.05
QUICKER = {"heat": "grid=10", "fokker-planck": "cells=80"}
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
        assert page.why and not re.search(r"order (is|of the)|[Aa]gain", page.why + page.paper)
        assert bool(failures_on(page, scene)) == (verdict_on(page, scene) != "Reproduced")
        assert verdict_on(page, scene)
    if page.verdict:
        assert verdict_on(page, scene) == page.verdict
        for claim, _ in page.reproduced:
            assert holds(claim, scene, MARGIN) == holds(claim, scene, 1 / MARGIN), claim
    elif name != "heat":  # whose verdict depends on the grid
        assert all("order_times" in claim for claim, _ in page.reproduced)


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


def stops_of(page):
    """Return each setting that one of the page's controls reaches; of γ's 125, every fifth."""
    choices = read_address(page.address)[0]
    scales = slider_scales(choices, facts(choices.handle).critical)
    stops = {
        **{name: scale.stops(25 if name == "gamma" else 30) for name, scale in scales.items()},
        "degree": [k for k in range(1, 9) if not changed(choices, {"degree": k})[1]],
        "u1": ["0.05 e^-t", "3 e^-t", "sin(20t)"],
    }
    return [{name: value} for name in page.controls for value in stops.get(name, ())]


def words_on(page, choices, picture, errors):
    """Return all that a slide shows of its picture and its controls."""
    jobs = [Job(None, None, (), error=error) for error in errors]
    status = status_of(choices, picture, jobs, ["A typed value was refused."])
    shown = [status["text"], status["notice"]]
    shown += [caption(drawing) for drawing in slide_drawings(page, picture).values()]
    shown += [one.help for one in slide_controls(page, sliders(choices, None, SliderCurves()))]
    return " ".join(shown)


WALKED = {key: pair for key, pair in PAGES.items() if pair[1].cases or pair[1].goal}
WALKED |= {key: PAGES[key] for key in ("terms-1", "terms-4", "degree-1", "volterra-2")}


@pytest.mark.parametrize("key", WALKED)
def test_a_page_is_true_and_explained_at_every_stop_of_its_controls(key):
    (name, page), number = WALKED[key], int(key.rpartition("-")[2])
    pages = lessons()[name].pages[:number] + lessons()["start"].pages * (name != "start")
    known, opened = set().union(*map(links_of, pages)), lesson_choices(opening(), name, number)
    # A challenge has no sentence that follows its controls, so its ends and its middle will do.
    for stop in stops_of(page)[:: 4 if page.goal else 1]:
        choices = changed(opened, stop)[0]
        picture, errors = picture_of(choices)
        assert slide_of(choices) is page and (
            not errors or (key, stop) == ("terms-4", {"terms": 1})
        )
        if page.cases:
            scene = scene_of(page, urlencode(stop))
            case = case_of(page, scene)
            assert case and all(holds(claim, scene) for claim in case.claims), stop
        words = words_on(page, choices, picture, errors)
        used = {anchor for word, anchor in JARGON.items() if re.search(word, words)}
        assert not used - known and not re.search(r"\b([Tt]ry|use TB-IRKA)\b", words), (stop, words)
        assert not (
            page.goal and picture.warning and is_solved(page, scene_of(page, urlencode(stop)))
        )


def test_an_error_says_when_its_norm_changes():
    page = lessons()["start"].pages[5]
    before, after = (with_figures("{errors}", scene_of(page, f"gamma={g}")) for g in (0.41, 0.42))
    assert before.endswith("%") and after.endswith("% in 2 terms")


@pytest.mark.parametrize("name", lessons())
def test_a_page_says_when_the_model_changes(name):
    words = {"burgers": "fluid", "rc_ladder": "circuit", "heat": "plate", "fokker_planck": "well"}
    pages = [lesson_choices(opening(), name, k + 1) for k in range(len(lessons()[name].pages))]
    for before, choices in pairwise(pages):
        said = announcement(choices) + slide_of(choices).text
        assert before.model == choices.model or words.get(choices.model, "particle") in said


def test_an_address_of_a_page_keeps_its_other_settings():
    choices = choices_at("lesson=start&page=6&gamma=0.3", None)
    assert choices.gamma == 0.3 and slide_of(choices) is lessons()["start"].pages[5]
    assert slide_of(choices_at("lesson=start&page=6&order=3", None)) is None
    with pytest.raises(br.InputError, match="Scaling γ must be"):
        choices_at("lesson=start&page=6&gamma=-1", None)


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
    text = (Path(__file__).parents[3] / "docs/teaching.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| \d+ \| (\d+) \| (.+?) \|", text, re.MULTILINE)
    assert rows == [(str(k), page.title) for k, page in enumerate(lessons()["lecture"].pages, 1)]
