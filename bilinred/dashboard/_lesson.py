"""The lesson menu, and the open lesson's text above the plots."""

from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import button, row, text_pane, update
from bilinred.dashboard.state.lessons import Page, lesson_choices, lessons


class LessonPanel:
    """`menu` goes into the header and `layout`, empty without a lesson, above the plots."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.menu = pmui.MenuButton(
            label="Lessons",
            items=[{"label": lesson.title} for lesson in lessons().values()],
            description="Short guided lessons, and the paper's experiments.",
            on_click=self._pick,
            size="small",
            variant="contained",
            margin=(0, 12),
            sx={"border": "1px solid white"},
            disable_elevation=True,
        )
        self.layout = row(
            margin=0,
            visible=False,
            styles={"border-left": "4px solid #1a85cf", "background": "#1a85cf14"},
        )

    def _build(self) -> None:
        session = self._session
        self._text = text_pane(styles={"flex": "1 1 400px", "min-width": "0"}, margin=(3, 8))
        self._equation = pn.pane.LaTeX(
            renderer="mathjax", margin=(0, 4), styles={"font-size": "12px"}
        )
        self._back = button("Back", "The previous page of the lesson.", lambda: self._turn(-1))
        self._next = button(
            "Next", "The next page of the lesson.", lambda: self._turn(1), variant="contained"
        )
        close = button(
            "Close",
            "Leave the lesson and keep its settings.",
            lambda: session.change({"lesson": "", "page": 1}),
        )
        side = pn.Column(self._equation, pn.Row(self._back, self._next, close, margin=0), margin=0)
        self.layout.objects = [self._text, side]

    def show(self) -> None:
        choices = self._session.shown
        update(self.layout, visible=bool(choices.lesson))
        if not choices.lesson:
            return
        if not len(self.layout):
            self._build()
        lesson = lessons()[choices.lesson]
        page = lesson.pages[choices.page - 1]
        heading = f"{lesson.title} ({choices.page}/{len(lesson.pages)})."
        update(
            self._text,
            object=(
                f'<div class="lesson"><p><b>{escape(heading)}</b> {escape(page.text)}</p>'
                f"{self._versus(page)}"
                f"<details><summary>{escape(page.question)}</summary>{escape(page.answer)}</details></div>"
            ),
        )
        update(self._equation, object=f"$${page.equation}$$", visible=bool(page.equation))
        update(self._back, disabled=choices.page == 1)
        update(self._next, disabled=choices.page == len(lesson.pages))

    def _versus(self, page: Page) -> str:
        if not page.claim:
            return ""
        session = self._session
        choices, picture = session.shown, session.picture
        found = (
            picture.extras["findings"][page.finding]
            if page.finding in picture.extras.get("findings", {})
            else picture.findings
        )
        if not all(job.done for job in session.jobs):
            found = "Not finished yet."
        own = choices != lesson_choices(choices, choices.lesson, choices.page)
        label = "Computed now" + ", with your settings and not the paper's" * own
        return (
            f'<div class="versus"><p><b>The paper:</b> {escape(page.claim)}</p>'
            f'<p class="found"><b>{label}:</b> {escape(found)}</p></div>'
        )

    def _pick(self, _: Any) -> None:
        title = (self.menu.value or {}).get("label")
        for name, lesson in lessons().items():
            if lesson.title == title:
                self._session.choose(lesson_choices(self._session.choices, name, 1))

    def _turn(self, pages: int) -> None:
        choices = self._session.choices
        if choices.lesson and 1 <= choices.page + pages <= len(lessons()[choices.lesson].pages):
            self._session.choose(lesson_choices(choices, choices.lesson, choices.page + pages))
