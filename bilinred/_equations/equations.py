"""Equations as they were understood, and how to point into their text."""

from dataclasses import dataclass, replace

from bilinred._base.errors import InputError
from bilinred._equations.grammar import Node

_SHOWN = 60  # characters on either side of a mistake


@dataclass(frozen=True)
class Equations:
    """A system of first order. The slope of each state is its name with one more prime.

    Each of the `definitions` uses only states, inputs, e, pi and definitions before it. `about`
    holds the text's guess at the equilibrium, as the definitions of some states' values.
    `doubts` say where the text has a second reading.
    """

    text: str
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    definitions: dict[str, Node]
    about: dict[str, Node]
    doubts: tuple[str, ...] = ()

    @property
    def slopes(self) -> list[str]:
        return [state + "'" for state in self.states]

    def observed(self) -> "Equations":
        """Return the equations without the states that reach no output."""
        needed, waiting = set[str](), list(self.outputs)
        while waiting:
            if (name := waiting.pop()) not in needed:
                needed.add(name)
                waiting += [name + "'"] * (name in self.states)
                definition = self.definitions.get(name)
                waiting += [node.text for node in definition.names()] if definition else []
        needed |= {node.text for guess in self.about.values() for node in guess.names()}
        for name, definition in reversed(self.definitions.items()):
            needed |= {node.text for node in definition.names()} if name in needed else set()
        return replace(
            self,
            states=[state for state in self.states if state in needed],
            definitions={name: one for name, one in self.definitions.items() if name in needed},
            about={name: one for name, one in self.about.items() if name in needed},
        )


def place(text: str, at: int) -> str:
    """Point at a position, within its line."""
    before, after = text[:at].rpartition("\n")[2], text[at:].partition("\n")[0].rstrip()
    line = f"in line {1 + text[:at].count(chr(10))}, " if "\n" in text.strip() else ""
    return f"{line}at position {len(before) + 1}: {before[-_SHOWN:]}▸{after[:_SHOWN]}"


def mistake(text: str, problem: str, at: int) -> InputError:
    """Return the error for a problem at this position."""
    return InputError(f"{problem}, {place(text, at)}")
