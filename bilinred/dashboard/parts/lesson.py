"""The lesson menu, and the slide's heading, text and controls."""

from collections.abc import Callable
from dataclasses import replace
from html import escape

from bilinred.dashboard.parts.markup import prose, table
from bilinred.dashboard.session.form import Form
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.claims import Scene
from bilinred.dashboard.state.controls import Control, button, equation, menu, note
from bilinred.dashboard.state.lessons import (
    Page,
    announcement,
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
from bilinred.dashboard.state.slides import on_the_slide, slide_of
from bilinred.dashboard.workers.jobs import Job


class LessonPanel:
    """`menu` goes into the header. The heading and the words stand above the plots.

    A slide picks its controls by name from those `available` in the whole dashboard.
    """

    def __init__(self, session: Session, available: Callable[[], list[Control]]) -> None:
        self._session, self._available = session, available
        self._page: Page | None = None
        self.menu = menu(
            "Lessons",
            "Short guided lessons, challenges, and the paper's experiments.",
            {name: lesson.title for name, lesson in lessons().items()},
            self._pick,
        )
        self._forms = [
            Form(session, "heading", self._heading),
            Form(session, "words", self._text),
            Form(session, "levers", self._controls),
        ]

    def show(self) -> None:
        self._page = slide_of(self._session.shown)
        for form in self._forms:
            form.show()

    def offer(self) -> list[Control]:
        """Return the whole dashboard's button: into the first lesson, or back to the open one."""
        session = self._session
        if not session.choices.lesson:
            help = "A short lesson on what all this is."
            return [button("New here? Start", help, lambda: self._pick("start"))]
        help = "Return to the lesson's page (PageUp)."
        return [button("Back to the lesson", help, self._return, key="PageUp", primary=True)]

    def _heading(self) -> list[Control]:
        if self._page is None:
            return []
        return [
            *slide_heading(self._page, self._session.shown, self._turn),
            button(
                "Show everything",
                "Open the whole dashboard at these settings.",
                lambda: {"everything": True},
            ),
            button(
                "Close",
                "Leave the lesson and keep its settings.",
                lambda: {"lesson": "", "page": 1},
            ),
        ]

    def _text(self) -> list[Control]:
        if self._page is None:
            return []
        session = self._session
        return slide_text(self._page, session.shown, session.picture, session.jobs)

    def _controls(self) -> list[Control]:
        return [] if self._page is None else slide_controls(self._page, self._available())

    def _pick(self, name: str) -> None:
        if name in lessons():
            self._session.choose(lesson_choices(self._session.choices, name, 1))

    def _return(self) -> None:
        if self._session.choices.lesson:
            self._session.choose(on_the_slide(self._session.choices))

    def _turn(self, by: int) -> None:
        if (choices := turned(self._session.choices, by)) is not None:
            self._session.choose(choices)


def slide_heading(page: Page, choices: Choices, turn: Callable[[int], None]) -> list[Control]:
    """Return the title, and the buttons that `turn` the page by -1 or 1."""
    lesson = lessons()[choices.lesson]
    place = f"{lesson.title} ({choices.page}/{len(lesson.pages)})"
    return [
        note("title", f"<h2>{escape(page.title)}</h2> <span>{escape(place)}</span>"),
        button(
            "Back",
            "The previous page of the lesson (PageUp).",
            lambda: turn(-1),
            key="PageUp",
            disabled=turned(choices, -1) is None,
        ),
        button(
            "Next",
            "The next page of the lesson (PageDown).",
            lambda: turn(1),
            key="PageDown",
            primary=True,
            disabled=turned(choices, 1) is None,
        ),
    ]


def slide_text(page: Page, choices: Choices, picture: Picture, jobs: list[Job]) -> list[Control]:
    """Return the words, the equation, the table and the question, as they hold of this picture."""

    def scene(_: str) -> tuple[Choices, Picture]:
        """The page has one picture; claims about other settings are for the tests."""
        return choices, picture

    is_finished = all(job.done for job in jobs)
    text = _written(f"{announcement(choices)} {page.text} {remark_on(page, scene)}".strip(), scene)
    progress, versus = _progress(page, scene, is_finished), _versus(page, scene, is_finished)
    controls = [note("lesson", f"<p>{text}{progress}</p>{versus}")]
    if page.equation:
        controls.append(equation(page.equation))
    if page.table:
        rows = [[with_figures(cell, scene) for cell in row] for row in page.table]
        controls.append(note("figures", table(rows)))
    question = f"<summary>{escape(page.question)}</summary>{_written(page.answer, scene)}"
    return [*controls, note("question", f"<details>{question}</details>")]


def slide_controls(page: Page, available: list[Control]) -> list[Control]:
    """Return those of the dashboard's controls that the page names."""
    # The input presets have a "step" too; the view's own controls come last, and win.
    named = {control.name: control for control in available}
    unasked = {extra: None for extra in ("curve", "mark") if f"{extra}s" not in page.controls}
    return [
        replace(named[name], look=named[name].look | unasked, help=_help(page, named[name]))
        for name in page.controls
        if name in named
    ]


def _help(page: Page, control: Control) -> str:
    """The help of γ speaks of γ* only on a slide that has its mark."""
    if control.name != "gamma" or "marks" in page.controls:
        return control.help
    return f"{control.help.partition(';')[0]}."


def _written(text: str, scene: Scene) -> str:
    return prose(with_figures(text, scene))


def _progress(page: Page, scene: Scene, is_finished: bool) -> str:
    if not page.goal:
        return ""
    if is_finished and is_solved(page, scene):
        return ' <b class="goal solved" role="status">✓ Solved.</b>'
    return ' <span class="goal" role="status">Not solved yet.</span>'


def _versus(page: Page, scene: Scene, is_finished: bool) -> str:
    if not page.paper:
        return ""
    choices, picture = scene("")
    found = escape(picture.extras.get("findings", {}).get(page.finding, ""))
    label, why = "No verdict.", ""
    if not is_finished:
        label, found = "Not finished yet.", ""
    elif choices != lesson_choices(choices, choices.lesson, choices.page):
        label = "No verdict: these are your settings and not the paper's."
    elif verdict := verdict_on(page, scene):
        label, found = f"{verdict}.", f"{escape(failures_on(page, scene))} {found}"
        why = _written(page.why, scene) if page.verdict in ("", verdict) else ""
    return (
        f'<div class="versus"><p><b>The paper:</b> {escape(page.paper)}</p>'
        f'<p class="found"><b>{label}</b> {found} {why}</p></div>'
    )
