"""The guided lessons, which are text files among the assets."""

import tomllib
from dataclasses import dataclass, replace
from functools import cache

from bilinred._base.assets import asset
from bilinred.dashboard.state.address import read_address
from bilinred.dashboard.state.choices import Choices


@dataclass(frozen=True)
class Page:
    """One step. `address` sets the controls; a `claim` of the paper stands beside the `finding`."""

    address: str
    text: str
    question: str
    answer: str
    equation: str = ""
    claim: str = ""
    finding: str = ""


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
