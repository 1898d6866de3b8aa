"""The pictures that a move may ask for next, computed while the visitor looks at this one."""

from collections.abc import Callable
from itertools import islice

from bilinred.dashboard.parts.lesson import LessonPanel
from bilinred.dashboard.parts.sidebar import Sidebar
from bilinred.dashboard.parts.status import Status
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.choices import Choices, changed
from bilinred.dashboard.state.controls import Control
from bilinred.dashboard.state.lessons import turned
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.state.scales import Scale
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.views.lookup import prepared
from bilinred.dashboard.workers.jobs import Want

# Enough to keep a worker busy from one turn to the next; more would delay the likeliest.
_AT_ONCE = 3
# After a job this long, its like would keep a core busy for minutes, perhaps for nothing.
_SLOW_SECONDS = 10.0
# The most steps of a drag that are prepared, which take about a tenth of the pool's memory.
_DRAG_STEPS = 30


class Neighbours:
    """One visitor's. Their results wait in the pool, like those of a setting seen before."""

    def __init__(self, session: Session, controls: Callable[[], list[Control]]) -> None:
        self._session, self._controls = session, controls
        self._around: Choices | None = None
        self._values: dict[str, float] = {}  # of the sliders
        self._near: list[Choices] = []
        self._far: list[Choices] = []

    def prepare(self, sidebar: Sidebar, lesson: LessonPanel, status: Status, want: Want) -> None:
        """The next steps come first, then the sliders' curves, the search, and then a drag."""
        pictures, is_done = self.prepare_steps(want)
        page, curves = slide_of(self._session.shown), sidebar.curves
        has_curves = page is None or "curves" in page.controls
        sidebar.show(pictures, want if is_done and has_curves else None)
        lesson.show()
        if not is_done or curves.is_slow or (has_curves and curves.has_gaps):
            return
        choices, facts = self._session.shown, self._session.facts
        is_offered = page is None and choices.view == "live" and choices.step is None
        if not (is_offered and facts) or curves.search(choices, facts, want):
            status.show()
            self.prepare_drag(want)

    def prepare_steps(self, want: Want) -> tuple[list[Picture], bool]:
        """Prepare a step of each slider, and a lesson's next page.

        Return the pictures finished since the last call, and whether they were the last.
        """
        if self._around != self._session.shown:
            self._around = self._session.shown
            self._list_moves(self._around)
        return _advance(self._near, want), not self._near

    def prepare_drag(self, want: Want) -> None:
        """Go on along the slider that moved last, or else the first."""
        _advance(self._far, want)

    def _list_moves(self, choices: Choices) -> None:
        page, before = slide_of(choices), self._values
        sliders = [
            control
            for control in self._controls()
            if control.kind == "slider" and not control.look.get("disabled")
            if page is None or control.name in page.controls
        ]
        self._values = {slider.name: slider.value for slider in sliders}
        if any(job.background or job.seconds > _SLOW_SECONDS for job in self._session.jobs):
            sliders = []  # a sweep, or a slow model
        # A slider that has just moved will probably move again, and the same way.
        moved = {one.name: one.value - before.get(one.name, one.value) for one in sliders}
        sliders.sort(key=lambda slider: not moved[slider.name])

        def moves(slider: Control, steps: int) -> list[Choices]:
            look = slider.look
            scale = Scale(look["low"], look["high"], look["step"], look.get("log", False))
            values = sorted(scale.beside(slider.value, steps), reverse=moved[slider.name] >= 0)
            action = slider.action or (lambda value: {slider.name: value})
            return [changed(choices, action(value))[0] for value in values]

        self._near = [one for slider in sliders for one in moves(slider, 1)]
        if page is not None and (following := turned(choices, 1)):
            self._near.append(following)
        drag = (one for s in sliders[:1] for k in range(2, _DRAG_STEPS) for one in moves(s, k))
        self._far = list(islice(drag, _DRAG_STEPS))


def _advance(left: list[Choices], want: Want) -> list[Picture]:
    """Ask for the first few of these, and return the pictures of those that leave the list."""
    pictures: list[Picture] = []
    waiting: list[Choices] = []
    while left and len(waiting) < _AT_ONCE:
        if (picture := prepared(choices := left.pop(0), want)) is None:
            waiting.append(choices)
        else:
            pictures.append(picture)
    left[:0] = waiting
    return pictures
