"""A lesson's page as a slide: when it is shown, and what it keeps of the picture."""

import re
from dataclasses import fields, replace

from bilinred._charts.drawing import Drawing, Series
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.lessons import Page, lesson_choices, lessons
from bilinred.dashboard.state.picture import Picture

# Of an opaque line. One that is thin in the dashboard can be a slide's subject.
_LEAST_WIDTH = 2.5
_ADVICE = re.compile(r": try [^.]*|(?<=\.) (?:Try|Lower|Raise|Use|Check) [^.]*\.")


def slide_of(choices: Choices) -> Page | None:
    """Return the page that is shown as a slide, or None if the whole dashboard is.

    Any setting that the page has no control for ends the slide, as its text may not hold there.
    """
    if choices.lesson and choices == on_the_slide(choices):
        return lessons()[choices.lesson].pages[choices.page - 1]
    return None


def on_the_slide(choices: Choices) -> Choices:
    """Return the open page's settings, with those kept that its own controls can move."""
    page = lessons()[choices.lesson].pages[choices.page - 1]
    given = lesson_choices(choices, choices.lesson, choices.page)
    if choices.model != given.model:
        return given
    moved = {_field_of(control, given) for control in page.controls}
    if page.steps:
        moved.add("step")
    names = moved & {field.name for field in fields(choices)}
    kept = replace(given, **{name: getattr(choices, name) for name in names})
    return replace(kept, order=min(kept.order, kept.handle.n))


def _field_of(control: str, choices: Choices) -> str:
    if re.fullmatch(r"[up]\d+|decaying|oscillating", control):
        return "inputs"
    if control in dict(choices.arguments):
        return "arguments"
    return "step" if control == "play" else control


def slide_drawings(page: Page, picture: Picture) -> dict[str, Drawing]:
    """Return the page's plots, without what it hides and in its own words."""
    return {
        name: _trimmed(page, picture.drawings[name])
        for name in page.plots
        if name in picture.drawings
    }


def reworded(page: Page, text: str) -> str:
    for old, new in page.rename.items():
        text = text.replace(old, new)
    return text


def slide_status(page: Page, text: str) -> str:
    """Return a status without its advice, which may be about controls that the slide lacks."""
    return reworded(page, _ADVICE.sub("", text))


def _trimmed(page: Page, drawing: Drawing) -> Drawing:
    def shown(series: Series) -> Series:
        return replace(
            series,
            legend=reworded(page, series.name),
            width=max(series.width, _LEAST_WIDTH) if series.alpha == 1 else series.width,
        )

    notes = [note for note in drawing.note.split("; ") if not any(x in note for x in page.hide)]
    if page.steps:  # the axis of iterations ends where the page does
        frame = tuple((min(x, page.steps), y) for x, y in drawing.frame)
        drawing = replace(drawing, x=replace(drawing.x, ticks=(), whole=True), frame=frame)
    if film := drawing.film:
        lines = {label: frames for label, frames in film.lines.items() if label not in page.hide}
        film = replace(film, lines=lines)
    return replace(
        drawing,
        title=reworded(page, drawing.title),
        x=replace(drawing.x, label=reworded(page, drawing.x.label)),
        y=replace(drawing.y, label=reworded(page, drawing.y.label)),
        series=tuple(shown(one) for one in drawing.series if one.label not in page.hide),
        note=reworded(page, "; ".join(notes)),
        hint="",
        rules=tuple(rule for rule in drawing.rules if rule.label not in page.hide),
        unstable="" if "unstable" in page.hide else drawing.unstable,
        film=film,
    )
