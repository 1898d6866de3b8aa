"""The controls that belong to one view, under its plots."""

from typing import Any

from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import row
from bilinred.dashboard.views.lookup import toolbar_class


class ToolbarSlot:
    """Holds the shown view's controls."""

    def __init__(self, session: Session) -> None:
        self._session, self._view = session, ""
        self._controls: Any = None
        self.layout = row(margin=0)

    def show(self) -> None:
        view = self._session.shown.view
        fresh = view != self._view
        if fresh:
            kind = toolbar_class(view)
            self._view, self._controls = view, kind and kind(self._session)
        if self._controls:
            self._controls.show()
        if fresh:
            self.layout.objects = self._controls.objects if self._controls else []
