"""Downloads and the script, under the upload controls."""

from html import escape

import panel_material_ui as pmui
import param
from panel.custom import JSComponent

from bilinred._base.assets import asset
from bilinred._charts.chart import standalone_html
from bilinred._files.saving import to_bytes
from bilinred._reduction.result import Reduction
from bilinred.dashboard._exports import plotted_csv, python_script
from bilinred.dashboard._session import Session
from bilinred.dashboard._upload import UploadControls
from bilinred.dashboard._widgets import FIELD, WIDE, Controls, button, download, stylesheet, update
from bilinred.dashboard.state.address import write_address

_FORMATS = {
    "MATLAB or Octave (.mat)": ".mat",
    "NumPy (.npz)": ".npz",
    "Matrix Market (.zip)": ".zip",
}


class ScriptBox(JSComponent):
    """Shows `text`, and copies it whenever `copies` goes up."""

    text = param.String()
    copies = param.Integer()
    _esm = asset("script_box.js").read_text(encoding="utf-8")


class Files(Controls):
    """The fold "Files and export"."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._upload = UploadControls(session)
        self._which = pmui.Select(
            label="Reduced model", description="The run whose model is downloaded.", **FIELD
        )
        self._format = pmui.Select(
            label="Format", options=_FORMATS, description="The model file's format.", **FIELD
        )
        self._format.param.watch(
            lambda event: update(self._model, filename=f"reduced{event.new}"), "value"
        )
        self._model = download(
            "Download reduced model",
            "The matrices of the Live view's result, with its settings.",
            "reduced.mat",
            lambda: to_bytes(self._results()[self._which.value], self._format.value),
        )
        self._exports = [
            button(
                "Copy as Python", "A script that prints the numbers on screen.", self._copy, **WIDE
            ),
            download(
                "Download handout",
                "These plots as one HTML file that works offline.",
                "handout.html",
                self._handout,
            ),
            download(
                "Download plot data",
                "Every plotted point, as CSV.",
                "plots.csv",
                lambda: plotted_csv(session.picture),
            ),
        ]
        self._script = ScriptBox(stylesheets=[stylesheet()], sizing_mode="stretch_width")
        self._dialog = pmui.Dialog(
            self._script,
            title="Python script",
            show_close_button=True,
            close_on_click=True,
            width_option="md",
        )
        self.objects = [
            *self._upload.objects,
            self._which,
            self._format,
            self._model,
            *self._exports,
            self._dialog,
        ]

    def show(self) -> None:
        self._upload.show()
        names = list(self._results())
        if names:
            chosen = self._which.value if self._which.value in names else names[0]
            update(self._which, options=names, value=chosen)
        update(self._which, visible=len(names) > 1)
        update(self._model, disabled=not names)
        for widget in self._exports:
            update(widget, disabled=not self.session.picture.script)

    def _results(self) -> dict[str, Reduction]:
        return self.session.picture.extras.get("results", {})

    def _copy(self) -> None:
        text = python_script(self.session.shown, self.session.picture)
        self._script.param.update(text=text, copies=self._script.copies + 1)
        self._dialog.open = True

    def _handout(self) -> bytes:
        choices, picture = self.session.shown, self.session.picture
        title = f"{choices.entry.label}, n = {choices.handle.n:,}"
        finished = all(job.done for job in self.session.jobs)
        lines = [
            choices.entry.about,
            picture.status if finished else "The computation was not finished.",
            f"Settings: {write_address(choices)}",
        ]
        preface = f"<h2>{escape(title)}</h2>" + "".join(f"<p>{escape(line)}</p>" for line in lines)
        return standalone_html(list(picture.drawings.values()), title, preface).encode()
