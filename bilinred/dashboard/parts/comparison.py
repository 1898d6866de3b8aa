"""A visitor's own reduced models: taking their files, and getting them back from the browser."""

from dataclasses import replace
from functools import partial

from bilinred._base.errors import InputError
from bilinred.dashboard.parts.receiving import Receiver
from bilinred.dashboard.session.session import Session
from bilinred.dashboard.state.choices import Choices, with_given
from bilinred.dashboard.state.given import GivenModel, read_reduced
from bilinred.dashboard.state.uploads import Contents, label_of
from bilinred.dashboard.workers.jobs import Job
from bilinred.dashboard.workers.tasks import read_files

_GONE = "This link is to an uploaded reduced model, which a link cannot hold. Upload it again."
# The other views draw no pinned run.
_VIEWS_WITH_PINS = ("live", "bode")


class Comparisons:
    """Pins each reduced model that is uploaded, and remembers it for Back and Forward."""

    def __init__(self, session: Session) -> None:
        self._session, self._receiver = session, Receiver(session, "reduced", self._take_files)
        self._known: dict[str, GivenModel] = {}
        self._missing: list[str] = []  # the ids in the address, which are asked for one by one

    def restored(self, choices: Choices, ids: list[str]) -> Choices:
        """Return the choices with the uploaded models of these ids. Some may follow later."""
        own = [one for one in choices.given if not one.id]
        self._missing = [id for id in ids if id not in self._known]
        self._ask_for_next()
        return replace(choices, given=(*own, *(self._known[id] for id in ids if id in self._known)))

    def _ask_for_next(self) -> None:
        if self._missing:
            self._receiver.ask_again(self._missing[0])

    def _take_files(self, id: str, files: Contents | None) -> None:
        if files is None:
            self._missing.clear()
            self._session.choose(self._session.choices, [_GONE], finished=False)
        else:
            names = tuple(name for name, _ in files)
            then = partial(self._pin, id, names)
            self._session.read("reduced", then, read_files, read_reduced, files)

    def _pin(self, id: str, names: tuple[str, ...], job: Job) -> None:
        session, is_new = self._session, id not in self._missing
        if not is_new:
            self._missing.remove(id)
            self._ask_for_next()
        if job.error is not None:
            self._receiver.refuse(job.error)
            return
        model, has_parameters, warning = job.value
        source = f"br.load({list(names)!r})" + ".bilinear" * has_parameters
        given = GivenModel(label_of(names), model, session.choices.model, source)
        try:
            choices = with_given(session.choices, given)
        except InputError as error:
            self._receiver.refuse(str(error))
            return
        given = self._known[id] = replace(choices.given[-1], id=self._receiver.keep(id))
        view = "live" if is_new and choices.view not in _VIEWS_WITH_PINS else choices.view
        choices = replace(choices, given=(*choices.given[:-1], given), view=view)
        session.choose(choices, [warning] if warning else [], finished=False)
        session.on_move(is_new)
