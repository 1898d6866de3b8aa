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
    write_address,
)
from bilinred.dashboard.state.lessons import open_lesson
from bilinred.dashboard.state.limits import MAX_UPLOAD_BYTES
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.state.uploads import Upload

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
        if named is None:
            # Without a file, "upload" is the model that the server was started on.
            self._apply(query, self._served if is_about_upload(query) else upload)
        elif upload is not None and named == (upload.id, upload.naming):
            self._apply(query, upload)
        else:
            self._uploads.reopen(*named, partial(self._reopened, query))
            self._session.choose(self._session.choices, [_REOPENING], finished=False)

    def _reopened(self, query: str, upload: Upload | None) -> None:
        self._apply(query, upload or self._session.choices.upload)
        self._write(False)

    def _apply(self, query: str, upload: Upload | None) -> None:
        choices, problems = read_address(query, upload)
        choices, more = open_lesson(choices, bare=False)
        now = self._session.choices
        choices = replace(choices, upload=choices.upload or now.upload, given=now.given)
        choices = self._comparisons.restored(choices, named_given(query))
        self._session.choose(choices, problems + more, finished=False)
