"""The tabs above the plots, and the shown view's own controls under them."""

from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.controls import Control, tabs
from bilinred.dashboard.state.tabs import VIEWS
from bilinred.dashboard.views.lookup import toolbar_class
from bilinred.dashboard.views.toolbar import Controls


class ViewControls:
    """Delegates to the toolbar of the view that is shown."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._view, self._toolbar = "", Controls(session)

    def describe(self) -> list[Control]:
        if self._view != self.session.shown.view:
            self._view = self.session.shown.view
            self._toolbar = (toolbar_class(self._view) or Controls)(self.session)
        return self._toolbar.describe()

    def tabs(self) -> list[Control]:
        choices = self.session.choices
        return [tabs("view", "Views", choices.view, {name: VIEWS[name] for name in choices.views})]
