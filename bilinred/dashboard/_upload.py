"""The controls that take a visitor's own model."""

from typing import Any

import panel_material_ui as pmui
import param

from bilinred.dashboard._session import Session
from bilinred.dashboard._widgets import FIELD, WIDE, Controls
from bilinred.dashboard.state.limits import MAX_UPLOAD_BYTES


class UploadControls(Controls):
    """The file chooser, and the field that names its variables."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._kept: tuple[tuple[str, bytes], ...] = ()
        self._upload = pmui.FileInput(
            label="Upload a model",
            uploaded_label="Upload another model",
            multiple=True,
            size="small",
            max_total_file_size=MAX_UPLOAD_BYTES,
            description="A .mat or .npz file, or Matrix Market files, loose or zipped.",
            **WIDE,
        )
        self._upload.param.watch(self._receive, "value")
        self._naming = pmui.TextInput(
            label="Variable names",
            placeholder="A=sys.A N=N1,none axis=2",
            max_length=2000,
            description="For an ambiguous file: say which variable is which, and press Enter.",
            **FIELD,
        )
        self._naming.param.watch(lambda _: self._read(), "value")
        self.objects = [self._upload, self._naming]

    def _receive(self, event: Any) -> None:
        if not event.new:
            return
        files = tuple(zip(self._upload.filename, event.new, strict=True))
        # Emptied, so that sending the same file again is a change.
        with param.discard_events(self._upload):
            self._upload.value = None
        if sum(len(data) for _, data in files) > MAX_UPLOAD_BYTES:
            notice = f"The upload is over the limit of {MAX_UPLOAD_BYTES // 2**20} MiB."
            self.session.choose(self.session.choices, [notice])
        else:
            self._kept = files
            self._read()

    def _read(self) -> None:
        if self._kept:
            self.session.upload(self._kept, self._naming.value)
