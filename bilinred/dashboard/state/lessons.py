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


@dataclass(frozen=True)
class Case:
    """A sentence that is shown only while the claims `when` hold. A test tries it `at` these."""

    when: Sequence[str]
    say: str
    at: str = ""


@dataclass(frozen=True)
class Page:
    """One slide. `address` has its settings, and a test checks the `claims` of its texts.

    It shows only its one or two `plots` and its `controls`, by their names in the dashboard;
    "curves" and "marks" add those of the sliders. `hide` has labels of series or rules, words of
    the plots' notes, or "unstable" for the red zone. `rename` replaces words in the plots and the
    status, which shows only trouble unless `status` is set. `code` names a step in
    `bilinred.textbook`. Next advances this many `steps` of the iteration before it turns the page.

    `text` must hold wherever the controls stand, and the first of the `cases` that holds follows
    it. A reading in braces, there or in the `table`, is filled in from the picture; claims.py has
    the notation. [poles](#pole) opens a glossary entry, and **N** is the matrix.

    What the `paper` says stands beside the `finding`, and is judged by the claims `reproduced`.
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
    reproduced: Sequence[str] = ()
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


def remark_on(page: Page, scene: Scene) -> str:
    """Return the sentence of the first case that is true of the picture, if there is one."""
    true = (case for case in page.cases if all(holds(claim, scene) for claim in case.when))
    return next((case.say for case in true), "")


def with_figures(text: str, scene: Scene) -> str:
    """Fill in a text's readings; "…" stands for one that the picture does not have."""

    def figure(match: re.Match[str]) -> str:
        value = read(match[1], scene)
        if isinstance(value, int):
            return f"{value:,}"
        if math.isnan(value):
            return "…"
        return h2_error_text(value) if hasattr(value, "accuracy") else output_error_text(value)

    return re.sub(r"\{(.+?)\}", figure, text)


def verdict_on(page: Page, scene: Scene) -> str:
    """Judge what the paper says by the picture; "" if that lacks a curve."""
    found = [holds(claim, scene) for claim in page.reproduced]
    if None in found:
        return ""
    return "Reproduced" if all(found) else "Reproduced in part" if any(found) else "Not reproduced"


def is_solved(page: Page, scene: Scene, margin: float = 1.0) -> bool:
    """Whether the goal is met, for the challenge's own model and input."""
    choices, given = scene("")[0], read_address(page.address)[0]
    kept = ("model", "arguments", "inputs", "horizon", "step", *page.keep)
    is_fair = all(getattr(choices, name) == getattr(given, name) for name in kept)
    return is_fair and all(holds(claim, scene, margin) for claim in page.goal)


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
