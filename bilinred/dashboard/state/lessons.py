"""The guided lessons, which are text files among the assets."""

import math
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from bilinred._base.assets import asset
from bilinred._tuning.texts import h2_error_text, output_error_text
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.claims import Scene, holds, read


@dataclass(frozen=True)
class Page:
    """One step. `address` sets the controls, and a test checks the `claims` of its texts.

    A reading in braces, in any text, is filled in from the picture. claims.py has the notation.
    What the `paper` says stands beside the `finding`, and is judged by the claims `reproduced`.
    `why` explains the `verdict` that is expected; it is empty where a test cannot repeat it.
    A challenge is solved when its `goal` holds, with the choices in `keep` left as they were.
    """

    address: str
    text: str
    question: str
    answer: str
    equation: str = ""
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
    """Return the lessons by name. The files' leading numbers set the order."""
    found = {}
    for path in sorted(asset("lessons").glob("*.toml")):
        content = tomllib.loads(path.read_text(encoding="utf-8"))
        pages = tuple(Page(**page) for page in content["page"])
        found[path.stem.partition("-")[2]] = Lesson(content["title"], pages)
    return found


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
    new, _ = read_address(lessons()[name].pages[page - 1].address)
    return replace(new, lesson=name, page=page, upload=choices.upload, large=choices.large)


def open_lesson(choices: Choices, bare: bool) -> tuple[Choices, list[str]]:
    """Check an address's lesson. A `bare` address, with no model, gets its page's settings."""
    if not choices.lesson:
        return choices, []
    if choices.lesson not in lessons():
        problem = f"lesson must be one of {', '.join(lessons())}, not “{choices.lesson}”."
        return replace(choices, lesson="", page=1), [problem]
    count, problems = len(lessons()[choices.lesson].pages), []
    if choices.page > count:
        choices, problems = replace(choices, page=1), [f"This lesson has only {count} pages."]
    return lesson_choices(choices, choices.lesson, choices.page) if bare else choices, problems
