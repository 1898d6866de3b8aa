"""The guided lessons, which are text files among the assets."""

import math
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from bilinred._base.assets import asset
from bilinred._tuning.texts import h2_error_text, output_error_text
from bilinred.dashboard.state.address import read_address, settings_in
from bilinred.dashboard.state.choices import Choices, changed
from bilinred.dashboard.state.claims import Scene, holds, read

_MODEL_NAMES = {
    "burgers": "the fluid",
    "rc_ladder": "a circuit",
    "heat": "a heated plate",
    "fokker_planck": "particles in a double well",
    "double_well": "a quantum particle",
    "convection_diffusion": "convection-diffusion",
    "equation": "the pendulum",
}


@dataclass(frozen=True)
class Case:
    """A sentence that is shown only while the claims `when` hold, as they do `at` these settings.

    A test checks its further `claims` at every stop of the page's controls at which it shows.
    """

    when: Sequence[str]
    say: str
    at: str = ""
    claims: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """One slide. `address` has its settings, and a test checks the `claims` of its texts.

    It shows only its one or two `plots` and its `controls`, by their names in the dashboard;
    "curves" and "marks" add those of the sliders. `hide` has labels of series or rules, words of
    the plots' notes, or "unstable" for the red zone. `rename` replaces words in the plots and the
    status, which shows only trouble unless `status` is set. `code` names a step in
    `bilinred.textbook`. Next advances this many `steps` of the iteration before it turns the page.

    `text` must hold wherever the controls stand, and the first of the `cases` that holds follows
    it. If there are any, one must hold at every stop.
    A reading in braces, there or in the `table`, is filled in from the picture. claims.py has
    the notation. [poles](#pole) opens a glossary entry, and **N** is the matrix.

    What the `paper` says stands beside the `finding`, and is judged by the claims `reproduced`,
    each of which has the words that name it if it fails.
    `why` explains the `verdict` that is expected; it is empty where a test cannot repeat it.
    A challenge is solved when its `goal` holds, with the choices in `keep` left as they were.
    """

    title: str
    address: str
    plots: Sequence[str]
    text: str
    question: str
    answer: str
    controls: Sequence[str] = ()
    cases: Sequence[Case] = ()
    equation: str = ""
    table: Sequence[Sequence[str]] = ()
    code: str = ""
    hide: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    status: bool = False
    steps: int = 0
    claims: Sequence[str] = ()
    paper: str = ""
    finding: str = ""
    reproduced: Sequence[tuple[str, str]] = ()
    verdict: str = ""
    why: str = ""
    goal: Sequence[str] = ()
    keep: Sequence[str] = ()
    solution: str = ""


@dataclass(frozen=True)
class Lesson:
    title: str
    pages: tuple[Page, ...]


@cache
def lessons() -> dict[str, Lesson]:
    """Return the lessons by name. The files' leading numbers set the order.

    A file has pages of its own, or a `sequence` of earlier lessons' pages, such as "poles/2".
    """
    found: dict[str, Lesson] = {}
    for path in sorted(asset("lessons").glob("*.toml")):
        content = tomllib.loads(path.read_text(encoding="utf-8"))
        pages = [
            Page(**page | {"cases": [Case(**case) for case in page.get("cases", ())]})
            for page in content.get("page", ())
        ]
        for name, number in (place.split("/") for place in content.get("sequence", ())):
            pages.append(found[name].pages[int(number) - 1])
        found[path.stem.partition("-")[2]] = Lesson(content["title"], tuple(pages))
    return found


def case_of(page: Page, scene: Scene) -> Case | None:
    """Return the first case that is true of the picture; None while one before it is undecided."""
    for case in page.cases:
        found = [holds(claim, scene) for claim in case.when]
        if False not in found:
            return None if None in found else case
    return None


def remark_on(page: Page, scene: Scene) -> str:
    return case.say if (case := case_of(page, scene)) else ""


def announcement(choices: Choices) -> str:
    """Name the model where it is not that of the page before, unless the page's text does."""
    pages = lessons()[choices.lesson].pages
    before, page = pages[max(choices.page - 2, 0)], pages[choices.page - 1]
    name = _MODEL_NAMES[choices.model]
    is_new = _settings(before.address).model != choices.model
    return f"Now the model is {name}." if is_new and name.split()[-1] not in page.text else ""


def with_figures(text: str, scene: Scene) -> str:
    """Fill in a text's readings; "…" stands for one that the picture does not have."""

    def figure(match: re.Match[str]) -> str:
        value = read(match[1], scene)
        if isinstance(value, int):
            return f"{value:,}"
        if math.isnan(value):
            return "…"
        if not hasattr(value, "accuracy"):
            return output_error_text(value)
        # Outside its plot, an error in a truncated norm says so itself.
        terms, is_truncated, _ = value.norm.partition("-term")
        counted = " in 1 term" if terms == "1" else f" in {terms} terms"
        return h2_error_text(value) + counted * bool(is_truncated)

    return re.sub(r"\{(.+?)\}", figure, text)


def verdict_on(page: Page, scene: Scene) -> str:
    """Judge what the paper says by the picture; "" if that lacks a curve."""
    found = [holds(claim, scene) for claim, _ in page.reproduced]
    if None in found:
        return ""
    return "Reproduced" if all(found) else "Reproduced in part" if any(found) else "Not reproduced"


def failures_on(page: Page, scene: Scene) -> str:
    """Name what the paper says and the picture does not show."""
    failed = [words for claim, words in page.reproduced if holds(claim, scene) is False]
    return f"Not found here: {'; '.join(failed)}." if failed else ""


def is_solved(page: Page, scene: Scene, margin: float = 1.0) -> bool:
    """Whether the goal is met, for the challenge's own model and input, by a sound run."""
    (choices, picture), given = scene(""), read_address(page.address)[0]
    kept = ("model", "arguments", "inputs", "horizon", "step", "shift", *page.keep)
    is_fair = all(getattr(choices, name) == getattr(given, name) for name in kept)
    return (
        is_fair and not picture.warning and all(holds(claim, scene, margin) for claim in page.goal)
    )


def lesson_choices(choices: Choices, name: str, page: int) -> Choices:
    """Return the choices that a lesson's page sets."""
    new = _settings(lessons()[name].pages[page - 1].address)
    kept = replace(new, upload=choices.upload, given=choices.given, large=choices.large)
    return replace(kept, lesson=name, page=page)


@cache
def _settings(address: str) -> Choices:
    return read_address(address)[0]


def turned(choices: Choices, by: int) -> Choices | None:
    """Return the choices after Next (1) or Back (-1); None where the lesson ends."""
    if not choices.lesson:
        return None
    pages = lessons()[choices.lesson].pages
    steps = pages[choices.page - 1].steps
    if steps and choices.step is not None and 0 <= choices.step + by <= steps:
        return replace(choices, step=choices.step + by)
    if 1 <= choices.page + by <= len(pages):
        return lesson_choices(choices, choices.lesson, choices.page + by)
    return None


def open_lesson(choices: Choices, query: str) -> tuple[Choices, list[str]]:
    """Check an address's lesson. One with no model changes the settings of the lesson's page."""
    if not choices.lesson:
        return choices, []
    if choices.lesson not in lessons():
        problem = f"lesson must be one of {', '.join(lessons())}, not “{choices.lesson}”."
        return replace(choices, lesson="", page=1), [problem]
    count, problems = len(lessons()[choices.lesson].pages), []
    if choices.page > count:
        choices, problems = replace(choices, page=1), [f"This lesson has only {count} pages."]
    if "model" not in (asked := settings_in(query)):
        rest = {name: value for name, value in asked.items() if name not in ("lesson", "page")}
        choices, more = changed(lesson_choices(choices, choices.lesson, choices.page), rest)
        problems += more
    return choices, problems
