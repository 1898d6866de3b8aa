"""A file's sample time, which makes its model discrete."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from bilinred._base.errors import InputError
from bilinred._base.warnings import warn
from bilinred._files.formats.variables import Unreadable, Variables
from bilinred._files.meaning.candidates import how_to_omit, scalar_value, split_name

_SAMPLE_TIMES = ("ts", "dt", "sampletime", "sample_time", "sampling_time")


def is_sample_time(name: object) -> bool:
    return isinstance(name, str) and split_name(name)[1] in _SAMPLE_TIMES


def find_sample_time(
    found: Variables, scope: str, chosen: Mapping[str, Any]
) -> tuple[str, float] | None:
    """Return the name and value of the sample time that is declared, or else stands beside A.

    One outside A's struct may well be a simulation's step, and so may one that is called dt.
    """
    for role in filter(is_sample_time, chosen):
        return _declared(found, chosen[role])
    steps = {name: scalar_value(name, found[name]) for name in filter(is_sample_time, found)}
    for name in steps:
        if (
            split_name(name)[0] == scope
            and isinstance(value := found[name], Unreadable)
            and value.advice
        ):
            raise InputError(f"{name} cannot be used: {value.reason} Or {how_to_omit('Ts')}.")
    own = [name for name in steps if split_name(name)[0] == scope and steps[name] is not None]
    own = [name for name in own if split_name(name)[1] != "dt"] or own
    if len({steps[name] for name in own}) > 1:
        raise InputError(f"Ts is ambiguous: {' or '.join(own)}. Name the one to use.")
    if own and steps[name := own[0]]:
        dt = _checked(name, steps[name])
        if split_name(name)[1] == "dt":
            warn(
                f"The model is loaded as discrete in time, since {name} = {dt:g}. "
                f"If it is continuous, {how_to_omit('Ts')}."
            )
        return name, dt
    return None


def require_no_sample_time(
    found: Variables, scope: str, chosen: Mapping[str, Any], kind: str
) -> None:
    """Refuse a discrete model of a `kind` that exists only in continuous time."""
    if sampling := find_sample_time(found, scope, chosen):
        raise InputError(
            f"The model looks discrete in time, with the sample time {sampling[1]:g}, but {kind} "
            f"must be continuous. To load it as continuous anyway, {how_to_omit('Ts')}."
        )


def _declared(found: Variables, choice: Any) -> tuple[str, float] | None:
    value = choice
    if isinstance(choice, str):
        try:
            value = scalar_value(choice, found[choice]) if choice in found else float(choice)
        except ValueError:
            raise InputError(f"There is no variable {choice!r} to use as Ts.") from None
    if choice is None or (isinstance(value, Real) and value == 0):
        return None
    return str(choice), _checked("Ts", value)


def _checked(name: str, value: Any) -> float:
    """Return a sample time. MATLAB writes -1 for one that is not specified, and counts steps."""
    if not (isinstance(value, Real) and (value == -1 or 0 < float(value) < math.inf)):
        raise InputError(f"The sample time {name} must be a number above zero.")
    return abs(float(value))
