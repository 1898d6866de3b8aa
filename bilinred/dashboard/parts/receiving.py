"""Files on their way from the browser, which names each set of them by a random id."""

from collections.abc import Callable

from bilinred.dashboard.session.component import Message
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.limits import MAX_UPLOAD_BYTES
from bilinred.dashboard.state.uploads import Contents

_REFUSALS = {
    "too large": (
        f"It is over the limit of {MAX_UPLOAD_BYTES // 2**20} MiB. "
        "Open a larger model with: bilinred serve FILE"
    ),
    "unreadable": "The browser could not read it. Choose files, and not a folder.",
    "empty": "The file is empty.",
}
_NOT_KEPT = "The browser cannot store this file, so after a reload you must upload it again."


class Receiver:
    """Speaks with one chooser of assets/uploads.js, which is the `part` of the page.

    `take` gets the id and the files, or None for files that the browser no longer has.
    """

    def __init__(
        self, session: Session, part: str, take: Callable[[str, Contents | None], None]
    ) -> None:
        self._session, self._part, self._take = session, part, take
        self._arriving, self._received = "", 0
        self._chunks: dict[str, dict[int, bytes]] = {}
        session.component.listen(part, self._receive)

    def ask_again(self, id: str) -> None:
        self._session.component.send(self._part, {"resend": id})

    def keep(self, id: str) -> str:
        """Have the browser keep these files for a reload, if an address can name them by the id."""
        if not self._session.owns_address:
            return ""
        self._session.component.send(self._part, {"keep": id})
        return id

    def refuse(self, cause: str) -> None:
        self._tell(f"The upload was refused. {cause}")

    def _tell(self, *notices: str) -> None:
        self._session.choose(self._session.choices, notices, finished=False)

    def _receive(self, message: Message) -> None:
        event, id = message["event"], str(message.get("id"))[:40]
        if event == "chunk":
            self._take_chunk(id, message)
        elif event == "sent" and id == self._arriving:
            self._take_files(id)
        elif event == "missing":
            self._take(id, None)
        elif event == "not kept":
            self._tell(*self._session.notices, _NOT_KEPT)
        elif event in _REFUSALS:
            self.refuse(_REFUSALS[event])

    def _take_chunk(self, id: str, message: Message) -> None:
        if id != self._arriving:
            self._arriving, self._chunks, self._received = id, {}, 0
        self._received += len(message["data"])
        if self._received <= MAX_UPLOAD_BYTES:
            self._chunks.setdefault(message["name"], {})[message["start"]] = bytes(message["data"])

    def _take_files(self, id: str) -> None:
        files = tuple(
            (name, b"".join(chunks[start] for start in sorted(chunks)))
            for name, chunks in self._chunks.items()
        )
        self._arriving, self._chunks = "", {}
        if 0 < self._received <= MAX_UPLOAD_BYTES:
            self._take(id, files)
        else:
            self.refuse(_REFUSALS["too large" if self._received else "empty"])
