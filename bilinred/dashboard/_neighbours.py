"""The pictures that are one move away, computed while the visitor looks at this one."""

from collections.abc import Callable, Mapping

from bilinred.dashboard._controls import Control
from bilinred.dashboard._session import Session
from bilinred.dashboard.state.choices import Choices, changed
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


class Neighbours:
    """One visitor's. They are a step of each slider among the `controls`, and a lesson's next page.

    Their results wait in the pool, where the move finds them like those of a setting seen before.
    """

    def __init__(self, session: Session, controls: Callable[[], list[Control]]) -> None:
        self._session, self._controls = session, controls
        self._around: Choices | None = None
        self._values: dict[str, float] = {}  # of the sliders
        self._left: list[Choices] = []

    def prepare(self, want: Want) -> tuple[list[Picture], bool]:
        """Return the pictures finished since the last call, and whether they were the last."""
        if self._around != self._session.shown:
            self._around = self._session.shown
            self._left = self._likeliest_first(self._around)
        pictures: list[Picture] = []
        waiting: list[Choices] = []
        while self._left and len(waiting) < _AT_ONCE:
            choices = self._left.pop(0)
            if (picture := prepared(choices, want)) is None:
                waiting.append(choices)
            else:
                pictures.append(picture)
        self._left[:0] = waiting
        return pictures, not self._left

    def _likeliest_first(self, choices: Choices) -> list[Choices]:
        """The slider that has just moved will probably move again, and the same way."""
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
        steps = [(slider, value) for slider in sliders for value in _steps_of(slider)]

        def rank(step: tuple[Control, float]) -> tuple[bool, bool]:
            slider, value = step
            moved = slider.value - before.get(slider.name, slider.value)
            return not moved, moved * (value - slider.value) < 0

        found = []
        for slider, value in sorted(steps, key=rank):
            changes = slider.action(value) if slider.action else {slider.name: value}
            assert isinstance(changes, Mapping)
            found.append(changed(choices, changes)[0])
        return [one for one in (*found, page and turned(choices, 1)) if one]


def _steps_of(slider: Control) -> list[float]:
    look = slider.look
    scale = Scale(look["low"], look["high"], look["step"], look.get("log", False))
    return scale.beside(slider.value)
