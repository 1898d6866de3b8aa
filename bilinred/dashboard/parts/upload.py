"""A visitor's own model: taking its files, and getting them back from the browser."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from bilinred.dashboard.parts.receiving import Receiver
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.address import values_in_address
from bilinred.dashboard.state.catalog import UPLOAD
from bilinred.dashboard.state.choices import Choices, changed, opening
from bilinred.dashboard.state.controls import Control, button, note, select, text
from bilinred.dashboard.state.picker import MEANINGS, Picker, picked, with_pick
from bilinred.dashboard.state.uploads import (
    Contents,
    Upload,
    join_fields,
    read_upload,
    split_fields,
)
from bilinred.dashboard.workers.jobs import Job
from bilinred.dashboard.workers.tasks import read_files

_WHERE_TO_PICK = " You can pick the matrices from the lists below “Upload a model”."
_FORMATS = "A .mat, .npz or .xlsx file, or a file per matrix (CSV, Matrix Market), also zipped."
_FIELDS = (
    (
        "Variable names",
        "A=sys.A N=N1,none axis=2",
        "For an ambiguous file: say which variable is which, and press Enter.",
    ),
    ("Formula for A", "A{1} + p1*(A{2} - A{1})", "For a model with parameters p1, p2, ..."),
    ("Ranges", "0:1, 1:1e4", "low:high for each parameter of the formula."),
)
# Takes the model, or None if it cannot be had.
Then = Callable[[Upload | None], None]


class Uploads:
    """Holds the last files in memory."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._id, self._typed = "", ["", "", ""]
        self._files: Contents = ()
        self._opened = ""  # the id of the files that the page's model is from
        self._picker: Picker | None = None  # from a refusal until other files come
        self._awaited: tuple[str, str, Then] | None = None
        self._asked: set[str] = set()
        self._receiver = Receiver(session, "uploads", self._take_files)

    def describe(self) -> list[Control]:
        """Return the fields that say how to read the files."""
        fields = [
            text(f"upload{k}", label, help, self._typed[k], partial(self._type, k), example=example)
            for k, (label, example, help) in enumerate(_FIELDS)
        ]
        return [*self._lists(), note("upload-help", _FORMATS), *fields]

    def reopen(self, id: str, naming: str, then: Then) -> None:
        """Read earlier files again, unless `forget` is called first."""
        self._awaited = id, naming, then
        if id == self._id:
            self._read_awaited(self._files)
        else:
            self._asked.add(id)
            self._receiver.ask_again(id)

    def forget(self) -> None:
        self._awaited = None

    def _lists(self) -> list[Control]:
        if self._picker is None or not self._picker.matrices:
            return []
        naming = self._typed[0]
        lists = [
            select(
                f"upload-{role}",
                f"Matrix {role}",
                f"The file's variable that is {meaning}.",
                picked(naming, role),
                self._picker.options(role, naming),
                partial(self._pick, role),
            )
            for role, meaning in MEANINGS.items()
        ]
        if naming != self._picker.proposal or not naming or self._opened == self._id:
            return lists
        help = "Read the file with the names that are proposed here."
        return [button("Use these matrices", help, self._read, wide=True, primary=True), *lists]

    def _pick(self, role: str, name: Any) -> None:
        self._type(0, with_pick(self._typed[0], role, str(name)))

    def _take_files(self, id: str, files: Contents | None) -> None:
        is_awaited = self._awaited is not None and self._awaited[0] == id
        if files is None:
            if self._awaited and is_awaited:
                self._awaited[2](None)
        elif id not in self._asked:
            # What was typed for other files does not apply to these.
            typed = ["", "", ""] if self._files else self._typed
            self._id, self._files, self._typed = id, files, typed
            self._picker = None
            self._read()
        elif is_awaited:
            self._read_awaited(files)

    def _type(self, index: int, value: Any) -> None:
        self._typed[index] = str(value)
        if self._files:
            self._read()

    def _read(self) -> None:
        self.forget()
        naming = join_fields(*self._typed)
        then = partial(self._open, self._id)
        self._session.read("upload", then, read_files, read_upload, self._files, naming)

    def _open(self, id: str, job: Job) -> None:
        if job.error is not None:
            self._receiver.refuse(job.error)
            return
        if isinstance(job.value, Picker):
            self._picker = job.value
            self._typed[0] = self._typed[0] or job.value.proposal
            self._receiver.refuse(
                job.value.refusal + (_WHERE_TO_PICK if job.value.matrices else "")
            )
            return
        upload = replace(job.value, id=self._receiver.keep(id))
        old, was_open = self._session.choices, self._opened == id
        self._opened, self._picker = id, self._picker or upload.picker
        choices = opened_on(old, upload)
        if was_open and old.model == UPLOAD:
            choices = _with_chosen_settings(choices, old)
        self._session.choose(choices, [upload.warning] if upload.warning else [])

    def _read_awaited(self, files: Contents) -> None:
        assert self._awaited is not None
        id, naming, then = awaited = self._awaited

        def finish(job: Job) -> None:
            if self._awaited is not awaited:
                return
            if job.error is not None or isinstance(job.value, Picker):
                then(None)
                self._receiver.refuse(job.error or job.value.refusal)
                return
            self._picker = (self._picker if id == self._id else None) or job.value.picker
            self._id, self._opened, self._files = id, id, files
            self._typed = [field or "" for field in split_fields(naming)]
            then(replace(job.value, id=self._receiver.keep(id)))

        self._session.read("upload", finish, read_files, read_upload, files, naming)


def opened_on(choices: Choices, upload: Upload) -> Choices:
    """Return the choices for a new upload, which takes over nothing that suits only the last."""
    # By way of a built-in model, since both uploads have the same name among the models.
    between = changed(choices, {"model": opening().model})[0]
    given = tuple(one for one in choices.given if one.beside != UPLOAD)
    fresh = replace(between, upload=upload, given=given, lesson="", page=1)
    return changed(fresh, {"model": UPLOAD, "view": choices.view})[0]


def _with_chosen_settings(new: Choices, old: Choices) -> Choices:
    """Carry over what the visitor chose for another reading of the same files, where it fits."""
    own, defaults = map(values_in_address, (old, opening(UPLOAD, old.upload)))
    chosen = {name: value for name, value in own.items() if value != defaults[name]}
    return replace(changed(new, chosen)[0], given=old.given)
