"""The fold "Files and export": the upload controls, the downloads and the script."""

from collections.abc import Callable
from functools import partial
from html import escape

from bilinred.dashboard.parts.upload import Uploads
from bilinred.dashboard.session.form import Form
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import Control, File, Script, button, note, select
from bilinred.dashboard.takeaways.export.controls import Exporter
from bilinred.dashboard.takeaways.offers import Offer, file_name, offers
from bilinred.dashboard.takeaways.saving import Saver
from bilinred.dashboard.takeaways.texts import plotted_csv, python_script
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts

_FORMATS = {
    ".mat": "MATLAB or Octave (.mat)",
    ".npz": "NumPy (.npz)",
    ".zip": "Matrix Market (.zip)",
}


class Files:
    """It lists its controls, and asks for their models, only while it `is_open`."""

    def __init__(
        self, session: Session, uploads: Uploads | None, is_open: Callable[[], bool]
    ) -> None:
        self._session, self._uploads, self._is_open = session, uploads, is_open
        self._picked = {"which": "", "format": ".mat"}
        self._offers: dict[str, Offer | None] = {}
        self.form = Form(session, "files", lambda: self._describe() if is_open() else [])
        self.saver, self._exporter = Saver(session), Exporter(session, self.form.show)
        session.wishes.append(self._ask_for_models)

    def _ask_for_models(self, choices: Choices, facts: Facts | None, want: Want) -> None:
        picture = self._session.picture
        self._offers = offers(choices, facts, picture, want) if self._is_open() else {}

    @property
    def _offer(self) -> Offer | None:
        return self._offers.get(self._picked["which"], next(iter(self._offers.values()), None))

    def _describe(self) -> list[Control]:
        session, controls = self._session, self._uploads.describe() if self._uploads else []
        if len(self._offers) > 1:
            help, names = "The run whose model is downloaded.", {one: one for one in self._offers}
            controls.append(self._picker("which", "Reduced model", help, names))
        export, offer = partial(button, wide=True, disabled=not session.picture.script), self._offer
        return [
            *controls,
            self._picker("format", "Format", "The model file's format.", _FORMATS),
            export(
                "Download reduced model",
                "The matrices of the reduced model that this view shows, with its settings.",
                self._model,
                disabled=offer is None,
            ),
            note("offer", escape(offer.text) if offer else "Not computed."),
            export(
                "Copy as Python",
                "A script that prints the numbers on screen.",
                lambda: Script(python_script(session.shown, session.picture)),
            ),
            export(
                "Download handout",
                "These plots as one HTML file that works offline.",
                self.saver.handout,
            ),
            export("Download plot data", "Every plotted point, as CSV.", self._data),
            *self._exporter.describe(),
        ]

    def _picker(self, name: str, label: str, help: str, options: dict[str, str]) -> Control:
        def pick(value: str) -> None:
            if value in options:
                self._picked[name] = value

        value = self._picked[name] if self._picked[name] in options else next(iter(options))
        return select(name, label, help, value, options, pick)

    def _model(self) -> File | None:
        offer = self._offer
        return None if offer is None else offer.file(self._session.shown, self._picked["format"])

    def _data(self) -> File:
        session = self._session
        ending = f"{session.shown.view}.csv"
        name = file_name(session.shown, session.facts, session.picture, ending)
        return File(name, plotted_csv(session.picture))
