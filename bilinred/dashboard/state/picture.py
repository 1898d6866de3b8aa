"""What a view shows, as plain data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bilinred._charts.drawing import Drawing
from bilinred.dashboard.state.given import Recipe

# Turns a click at (x, y) into changes of the choices.
Tap = Callable[[float, float], dict[str, Any]]


@dataclass(eq=False)
class Picture:
    """One view at one moment.

    `status` is shown when the work is done. `script` is the Python that prints its numbers, given
    `system`. `extras` are for the view's own controls, and for a lesson.
    The first `top_row` drawings stand side by side, and the rest in pairs or as a second three.

    `runs` are the reductions that it is about, by label, if not those that the method control
    chooses. Files of its plots state them, or else the `settings`.
    """

    drawings: dict[str, Drawing] = field(default_factory=dict)
    top_row: int = 2
    status: str = ""
    warning: bool = False
    script: list[str] = field(default_factory=list)
    taps: dict[str, Tap] = field(default_factory=dict)
    extras: dict[str, Any] = field(default_factory=dict)
    runs: Mapping[str, Recipe] | None = None
    settings: str = ""

    def say(self, sentence: str, warning: bool = False) -> None:
        """Add a sentence to the status."""
        self.status = f"{self.status} {sentence}".strip()
        self.warning |= warning
