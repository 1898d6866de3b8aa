"""The controls under the plots against r."""

from bilinred.dashboard._session import Session
from bilinred.dashboard.views.comparing import ComparingControls


class Toolbar(ComparingControls):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.objects = [*self.error_measure(), self.methods()]
