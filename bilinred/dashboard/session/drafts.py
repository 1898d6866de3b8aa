"""What a visitor has typed and the choices do not hold: it was refused, or is for another model."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from bilinred._base.warnings import collecting
from bilinred.dashboard.state.address import settings_in, values_in_address, write_address
from bilinred.dashboard.state.catalog import UPLOAD
from bilinred.dashboard.state.choices import Choices, applied
from bilinred.dashboard.state.typed import LABELS, describe, is_unread
from bilinred.dashboard.workers.tasks import checked_signal

# What is typed for one model, besides its arguments, and is of no use to another.
_OF_A_MODEL = re.compile(r"u\d+|horizon|points|sigma|U|mu|S")
_OF_THE_SIGNAL = re.compile(r"u\d+|horizon")


@dataclass(frozen=True)
class Draft:
    """A text, and its `problem` once that is known. It lasts while the value stays `beside`."""

    typed: str
    problem: str
    beside: str | None


class Check(NamedTuple):
    """A task that a worker must have run before the change of this `name` is made."""

    name: str
    task: Callable[..., Any]
    arguments: tuple[Any, ...]


def needed_check(choices: Choices, changes: Mapping[str, Any]) -> Check | None:
    """A model's text is read first, and an input is followed over the horizon."""
    model = changes.get("model", choices.model)
    if isinstance(model, str) and model in LABELS and is_unread(model, changes.get("text")):
        return Check("text", describe, (model, changes["text"]))
    names = [name for name in changes if _OF_THE_SIGNAL.fullmatch(name)]
    if not names or "model" in changes:
        return None
    with collecting():  # a second reading is said when the change is made
        new, problems = applied(choices, changes)
    inputs = new.inputs
    if not problems and "horizon" not in names:
        inputs = tuple(new.inputs[int(name[1:]) - 1] for name in names)
    return None if problems else Check(names[0], checked_signal, (inputs, new.horizon))


class Drafts:
    """One visitor's, for each model."""

    def __init__(self) -> None:
        self._drafts: dict[str, dict[str, Draft]] = {}
        self._left: dict[str, dict[str, Any]] = {}

    def of(self, choices: Choices) -> dict[str, Draft]:
        """Return this model's by their names. A lesson's slide shows those typed on it."""
        return self._drafts.setdefault(_place(choices), {})

    def put(self, choices: Choices, name: str, typed: Any, problem: str = "") -> None:
        if isinstance(typed, str):
            self.of(choices)[name] = Draft(typed, problem, values_in_address(choices).get(name))

    def follow(self, old: Choices, new: Choices) -> None:
        """Keep what was typed for a model that is left, and drop what a new value has replaced."""
        if _place(old) != _place(new) and not old.lesson and old.model != UPLOAD:
            self._left[old.model] = {
                name: value
                for name, value in settings_in(write_address(old)).items()
                if _OF_A_MODEL.fullmatch(name) or name in dict(old.arguments)
            }
        if drafts := self.of(new):
            values = values_in_address(new)
            for name in [name for name in drafts if drafts[name].beside != values.get(name)]:
                del drafts[name]

    def keep_for(self, model: str, changes: Mapping[str, Any]) -> None:
        """Keep changes that were checked only after their model had been left."""
        self._left.setdefault(model, {}).update(changes)

    def on_return(self, choices: Choices, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Add what was typed for the model to which these changes lead."""
        model = changes.get("model", choices.model)
        return (self._left.get(str(model), {}) if model != choices.model else {}) | dict(changes)


def _place(choices: Choices) -> str:
    return f"{choices.model} {choices.lesson} {choices.page}" if choices.lesson else choices.model
