"""Checks of scalar arguments, with messages that name the argument."""

import math
from numbers import Integral, Real

from bilinred._base.errors import InputError


def whole_number(name: str, value: object, low: int = 1, high: int | None = None) -> int:
    """Return `value` as an int in [low, high]."""
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")


def positive_number(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf:
        return float(value)
    raise InputError(f"{name} must be a finite number above zero, not {value!r}.")


def checked_shift(shift: object) -> float:
    """Return a shift α as a finite float that is not negative."""
    if isinstance(shift, Real) and not isinstance(shift, bool) and 0 <= float(shift) < math.inf:
        return float(shift) + 0.0
    raise InputError(f"shift must be a finite number, zero or above, not {shift!r}.")


def optional_terms(terms: object) -> int | None:
    """Return a count of Volterra terms, or None for the whole series."""
    return None if terms is None else whole_number("terms", terms)
