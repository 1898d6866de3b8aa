"""How far a figure holds: the error that knows its accuracy, and the warning of a rough one."""

import math
from typing import Any

from bilinred._base import routes
from bilinred._base.errors import NumericalError
from bilinred._base.printing import Printable
from bilinred._base.warnings import AccuracyWarning, warn


class RelativeError(float):
    """A relative H2 error: a float that knows its norm and its accuracy.

    Parameters
    ----------
    value : float
    norm : str
        The norm's name, such as "H2 norm at γ = 0.5". Kept as an attribute.
    accuracy : float
        How far the true error can lie from this one. Smaller errors cannot be told from zero,
        and print as a bound. Kept as an attribute.

    Examples
    --------
    >>> RelativeError(0.25, "H2 norm at γ = 1", 1e-7), RelativeError(3e-8, "H2 norm at γ = 1", 1e-7)
    (0.25, < 2e-07)
    """

    norm: str
    accuracy: float

    def __new__(cls, value: float, norm: str = "", accuracy: float = 0.0) -> "RelativeError":
        error = super().__new__(cls, value)
        error.norm, error.accuracy = Printable(norm), accuracy
        return error

    @property
    def below_accuracy(self) -> bool:
        """Whether all that is known is that the error is less than `accuracy`."""
        return self < self.accuracy

    def __repr__(self) -> str:
        return format(self, "")

    def __format__(self, spec: str) -> str:
        if self.below_accuracy:
            return f"< {_rounded_up(self + self.accuracy):.0e}"
        return format(float(self), spec)

    def __reduce__(self) -> tuple[Any, ...]:
        return RelativeError, (float(self), self.norm, self.accuracy)


def norm_name(terms: int | None, gamma: float, shift: float = 0.0) -> str:
    """Name the norm in which an error is measured."""
    name = f"{'' if terms is None else f'{terms}-term '}H2 norm at γ = {gamma:g}"
    return f"{name} with the shift α = {shift:g}" if shift else name


def root_with_accuracy(square: float, rounding: float) -> tuple[float, float]:
    """Return the root of a difference of squared norms with this rounding error, and its own."""
    if square <= 0:  # which shows how large the rounding errors are at least
        return 0.0, math.sqrt(max(rounding, -4 * square))
    return math.sqrt(square), min(math.sqrt(rounding), rounding / math.sqrt(square))


def check_accuracy(subject: str, accuracy: float, promised: float) -> None:
    """Warn if a figure is less accurate than promised, and raise if nothing of it is known."""
    if not accuracy < 1:
        raise NumericalError(
            f"{subject} could not be computed: no projection passes the check against the full "
            "model, and no exact route is within reach. Up to "
            f"{routes.DENSE_STATES:,} states, a dense A asks for one, which can take minutes."
        )
    if accuracy > promised:
        warn(f"{subject} could be checked only to within {percent(accuracy)}.", AccuracyWarning)


def percent(bound: float) -> str:
    return f"{100 * _rounded_up(bound):g}%" if bound < math.inf else "any amount"


def _rounded_up(value: float) -> float:
    """Return the next number with one digit, so that a printed bound still holds."""
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(round(value / unit, 9)) * unit
