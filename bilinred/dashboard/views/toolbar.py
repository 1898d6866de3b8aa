"""What the controls under a view's plots have in common."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import Control
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.findings import Findings
from bilinred.dashboard.workers.tasks import Facts


class Visit(Protocol):
    """What a view's controls need of the `Session`."""

    choices: Choices
    shown: Choices
    facts: Facts | None
    picture: Picture
    findings: Findings

    @property
    def is_settled(self) -> bool: ...

    def change(self, changes: Mapping[str, Any], finished: bool = True) -> None: ...

    def choose(self, choices: Choices, notices: Iterable[str] = ()) -> None: ...

    def after(self, seconds: float, action: Callable[[], None]) -> None: ...


class Controls:
    """A group of one visitor's controls."""

    def __init__(self, session: Visit) -> None:
        self.session = session

    def describe(self) -> list[Control]:
        """Return the controls as they should be shown now."""
        return []
