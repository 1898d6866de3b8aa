"""Controls as plain data. A `Form` shows them, and assets/form.js has the markup of each kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bilinred.dashboard.state.catalog import Argument
from bilinred.dashboard.state.choices import Choices, changed

# Takes the control's new value. It returns changes of the choices, a `File`, a `Script` or None.
Action = Callable[[Any], Any]


@dataclass(frozen=True)
class File:
    """A download."""

    name: str
    content: bytes


@dataclass(frozen=True)
class Script:
    """Python for the visitor to copy."""

    text: str


@dataclass(frozen=True)
class Control:
    """Without an `action`, it changes the choice `name`. `look` is for its kind's markup."""

    kind: str
    name: str
    label: str
    help: str = ""
    value: Any = None
    action: Action | None = None
    look: dict[str, Any] = field(default_factory=dict)

    def shown(self) -> dict[str, Any]:
        """Return what assets/form.js takes."""
        plain = {name: getattr(self, name) for name in ("kind", "name", "label", "help", "value")}
        return plain | {"own": self.action is None} | self.look


def slider(
    name: str,
    label: str,
    help: str,
    value: float,
    low: float,
    high: float,
    step: float = 1,
    action: Action | None = None,
    **look: Any,
) -> Control:
    """Return a slider with a typed number. It may be `log`, and have a `mark` and a `curve`."""
    look |= {"low": low, "high": high, "step": step}
    return Control("slider", name, label, help, value, action, look)


def select(
    name: str,
    label: str,
    help: str,
    value: Any,
    options: Mapping[Any, str],
    action: Action | None = None,
) -> Control:
    """Return a list to choose from; `options` has the label of each value."""
    return Control("select", name, label, help, str(value), action, _options(options))


def checks(
    name: str, label: str, help: str, values: Sequence[str], options: Mapping[Any, str]
) -> Control:
    """Return a choice of several."""
    return Control("checks", name, label, help, list(values), look=_options(options))


def tabs(name: str, label: str, value: str, options: Mapping[Any, str]) -> Control:
    return Control("tabs", name, label, value=value, look=_options(options))


def text(
    name: str, label: str, help: str, value: str, action: Action | None = None, **look: Any
) -> Control:
    """Return a field, which may have several `lines`, an `example`, and be `wide` or `live`."""
    return Control("text", name, label, help, value, action, look)


def number(name: str, label: str, help: str, value: float) -> Control:
    return text(name, label, help, f"{value:.12g}")


def argument(argument: Argument, choices: Choices) -> Control:
    """Return the field for an argument of the model; for its degree, a list of those allowed."""
    value = dict(choices.arguments)[argument.name]
    if argument.name == "degree":
        degrees = range(int(argument.low), int(argument.high) + 1)
        allowed = {k: str(k) for k in degrees if not changed(choices, {"degree": k})[1]}
        return select(argument.name, argument.label, argument.help, value, allowed)
    return number(argument.name, argument.label, argument.help, value)


def switch(name: str, label: str, help: str, value: bool) -> Control:
    return Control("switch", name, label, help, value)


def button(
    label: str, help: str, action: Callable[[], Any], name: str = "", **look: Any
) -> Control:
    """Return a button, maybe `disabled`, `primary`, `wide`, `small` or `pressed`, with a `key`."""
    return Control("button", name or label, label, help, None, lambda _: action(), look)


def fold(label: str, is_open: bool, action: Callable[[], Any]) -> Control:
    """Return the heading of controls that are listed only while it is open."""
    return Control("fold", label, label, "", is_open, lambda _: action())


def menu(label: str, help: str, options: Mapping[Any, str], action: Action) -> Control:
    return Control("menu", label, label, help, None, action, _options(options))


def note(name: str, html: str) -> Control:
    """Return HTML in which the caller has escaped all text. `name` is also its class."""
    return Control("note", name, "", value=html, action=lambda _: None)


def equation(tex: str) -> Control:
    return Control("equation", "equation", "", value=tex, action=lambda _: None)


def _options(options: Mapping[Any, str]) -> dict[str, Any]:
    return {"options": [[str(value), label] for value, label in options.items()]}
