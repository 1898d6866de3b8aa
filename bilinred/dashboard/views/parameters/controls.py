"""The controls under the parameter planes."""

from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import COMPACT
from bilinred.dashboard.state.catalog import CATALOG
from bilinred.dashboard.views.comparing import ComparingControls


class Toolbar(ComparingControls):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        p0 = CATALOG["convection_diffusion"].arguments[1]
        self.objects = [self.argument(p0, width=160, sizing_mode=None, **COMPACT), self.methods()]
