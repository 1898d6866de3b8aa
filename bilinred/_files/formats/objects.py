"""MATLAB's ss objects, which dss makes too.

A variable holds only an object's number. Its properties are in a cell that all objects of the file
share, in a layout that MathWorks does not document and the package mat-io has worked out. That
package is not used: it reads only from disk, and allocates whatever size a file states.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import entries
from bilinred._files.formats.variables import Unreadable, Variables, decoded, naming_damage

_REFERENCE_MARK = 0xDD000000
_STORED_IN_CELL = 1  # the other kinds of property are names and flags


@dataclass(frozen=True, kw_only=True)
class StateSpace(Unreadable):
    """An ss object, which is opened only if the model needs it."""

    reference: Any
    shared_cell: Callable[[], list[Any]]


def export_advice(name: str, kind: str = "ss") -> str:
    """Say how MATLAB turns this variable into plain matrices, with its sample time."""
    function = "sparssdata" if kind.startswith("sparss") else "dssdata"
    return f"In MATLAB, run [A,B,C,D,E,Ts] = {function}({name}); save model.mat A B C D E Ts"


def opened_objects(found: Variables, chosen: Mapping[str, Any], has_model: bool) -> Variables:
    """Replace `sys` by sys.A, sys.B, ... if one of these is named, or there is no other model."""
    objects = {name: value for name, value in found.items() if isinstance(value, StateSpace)}
    named = [name for name in objects if any(f"{name}." in str(one) for one in chosen.values())]
    wanted = named or ([] if has_model or chosen.get("A") else list(objects))
    found, failures = dict(found), []
    for name in wanted:
        try:
            with naming_damage(name):
                matrices = _matrices(name, objects[name])
        except InputError as error:
            failures.append(error)
        else:
            del found[name]
            found |= {f"{name}.{role}": value for role, value in matrices.items()}
    if failures and (named or len(failures) == len(wanted)):
        raise failures[0]
    return found


def _matrices(name: str, model: StateSpace) -> Variables:
    try:
        cell, data = model.shared_cell(), {"Data_": model.reference}
        for _ in ("the ss object", "its data"):
            numbers = _object_numbers(decoded(name, data["Data_"]))
            if len(numbers) != 1:
                raise InputError(
                    f"{name} is a model array of {len(numbers)} models. In MATLAB, save one of "
                    f"them, as in one = {name}(:,:,1); save model.mat one"
                )
            data = _properties(cell, numbers[0])
        matrices = {letter.upper(): data[letter] for letter in "abcde"} | {"Ts": data["Ts"]}
        delays = {kind: decoded(name, delay) for kind, delay in data["Delay"].items()}
    except (LookupError, AttributeError, TypeError):
        raise InputError(
            f"{name} is a MATLAB ss object in a layout that is not known. {export_advice(name)}"
        ) from None
    for kind, delay in delays.items():
        if entries(delay).any() or (kind == "Internal" and delay.size):
            raise InputError(
                f"{name} has an {kind.lower()} delay, which a model here cannot have. In MATLAB, "
                f"approximate it with pade({name}, 3), or in discrete time use absorbDelay({name})."
            )
    return matrices


def _object_numbers(reference: Any) -> list[int]:
    """Read (mark, number of axes, shape, objects, class)."""
    words = np.ravel(reference).astype(np.int64)
    if words[0] != _REFERENCE_MARK:
        raise LookupError
    return list(words[2 + words[1] : -1])


def _properties(cell: list[Any], number: int) -> Variables:
    """Return an object's properties. The cell is (index, nothing, values, ..., class defaults)."""
    index = np.ravel(decoded("The index of objects", cell[0])).astype("u1").tobytes()
    order = "<" if index[0] else ">"  # it starts with a small version number
    words = np.frombuffer(index, order + "u4", len(index) // 4).astype(np.int64)
    _, saved_lists, objects, plain_lists = words[2:6] // 4
    names = ["", *index[40 : words[2]].decode("latin-1").split("\0")]
    kind, _, _, saved, plain, _ = words[objects + 6 * number :][:6]
    # Each list is a count and that many (name, kind, value), padded to an even length.
    at = saved_lists if saved else plain_lists
    for _ in range(saved or plain):
        at += (2 + 3 * words[at]) // 2 * 2
    listed = words[at + 1 :][: 3 * words[at]].reshape(-1, 3)
    defaults = cell[-1][kind]
    return (defaults if isinstance(defaults, dict) else {}) | {
        names[name]: cell[2 + value] for name, how, value in listed if how == _STORED_IN_CELL
    }
