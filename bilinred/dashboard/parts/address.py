"""The address bar: Back and Forward, and the way back to a server that was lost."""

from dataclasses import replace
from functools import partial

import panel as pn

from bilinred.dashboard.parts.comparison import Comparisons
from bilinred.dashboard.parts.upload import Uploads
from bilinred.dashboard.session.component import Message
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.address import (
    is_about_upload,
    named_given,
    named_upload,
    read_address,
    typed_text,
    write_address,
)
from bilinred.dashboard.state.lessons import open_lesson
from bilinred.dashboard.state.limits import MAX_UPLOAD_BYTES
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.state.typed import describe, is_unread, keep_description
from bilinred.dashboard.state.uploads import Upload
from bilinred.dashboard.workers.jobs import Job

_REOPENING = "Opening your file again…"


class Address:
    """Gives each finished move one entry in the browser's history.

    An address may name files that only the browser has. It then stays until they have been read.
    """

    def __init__(
        self, session: Session, uploads: Uploads, comparisons: Comparisons, query: str
    ) -> None:
        self._session, self._uploads, self._comparisons = session, uploads, comparisons
        self._query: str | None = query  # until the browser can be asked for its files
        self._served = session.choices.upload
        session.component.listen("window", self._receive)
        if session.owns_address:
            session.on_move = self._record
        if named_upload(query):
            session.notices = [_REOPENING]
        elif typed_text(query):
            large = session.choices.large
            self._go_to(query if not large else f"{query}&large=true")

    def show(self) -> None:
        session = self._session
        state = {
            "large": session.choices.large,
            "slide": slide_of(session.shown) is not None,
            "embedded": not session.owns_address,
            "boxed": session.is_boxed,
            "dark": session.is_boxed and pn.config.theme == "dark",
            "takes_models": session.takes_models,
            "upload_limit": MAX_UPLOAD_BYTES,
        }
        session.component.draw("window", state)

    def _receive(self, message: Message) -> None:
        """The browser has gone back or forward, or has first drawn the page."""
        if "address" not in message:
            self._session.on_load()
        elif self._session.owns_address:
            self._go_to(str(message["address"]))

    def _record(self, is_new: bool) -> None:
        query, self._query = self._query, None
        if self._session.is_reading("address"):
            return
        if not is_new and query and (named_upload(query) or named_given(query)):
            self._go_to(query)
            return
        self._uploads.forget()
        self._write(is_new)

    def _write(self, is_new: bool) -> None:
        address = write_address(self._session.choices)
        self._session.component.send("window", {"address": address, "new": is_new})

    def _go_to(self, query: str) -> None:
        named, upload = named_upload(query), self._session.choices.upload
        self._uploads.forget()
        if (typed := typed_text(query)) and is_unread(*typed):
            self._session.read("address", partial(self._text_read, query, *typed), describe, *typed)
        elif named is None:
            # Without a file, "upload" is the model that the server was started on.
            self._apply(query, self._served if is_about_upload(query) else upload)
        elif upload is not None and named == (upload.id, upload.naming):
            self._apply(query, upload)
        else:
            self._uploads.reopen(*named, partial(self._reopened, query))
            self._session.choose(self._session.choices, [_REOPENING], finished=False)

    def _reopened(self, query: str, upload: Upload | None) -> None:
        warnings = [upload.warning] if upload and upload.warning else []
        self._apply(query, upload or self._session.choices.upload, *warnings)
        self._write(False)

    def _text_read(self, query: str, model: str, text: str, job: Job) -> None:
        keep_description(model, text, job.value or str(job.error))
        self._go_to(query)
        if self._query is None:
            self._write(False)

    def _apply(self, query: str, upload: Upload | None, *warnings: str) -> None:
        choices, problems = read_address(query, upload)
        choices, more = open_lesson(choices, query)
        now = self._session.choices
        choices = replace(choices, upload=choices.upload or now.upload, given=now.given)
        choices = self._comparisons.restored(choices, named_given(query))
        if (typed := typed_text(query)) and problems and typed[1] != choices.text:
            self._session.drafts.put(choices, "text", typed[1], problems[0])
        self._session.choose(choices, [*problems, *more, *warnings], finished=False)
