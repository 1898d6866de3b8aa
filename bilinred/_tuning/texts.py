"""How relative errors are written: always as percentages."""

import math

import numpy as np

# Below this relative output error, the integrator's own error would show.
OUTPUT_ACCURACY = 1e-5
# An error gets three digits, or two, if it is this many times its accuracy. The last digit is then
# off by a few units at most.
_THREE_DIGITS, _TWO_DIGITS = 300, 30
# Keeps the rounding of a quotient such as 3e-7 / 1e-7 from raising its ceiling to 4.
_ROUNDING = 1e-9


def percent(share: float, digits: int = 2) -> str:
    """Write a finite share to this many significant digits, and from 100% on with a third."""
    if digits == 2 and round(share, 2) >= 1:  # or 104% and 99.6% would both be 100%
        digits = 3
    if share > 100:
        return "> 10,000%"
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-") + "%"


def output_error_text(error: float) -> str:
    """Write a relative output error."""
    if math.isnan(error):
        return "not defined"
    if error == math.inf:
        return "unbounded"
    return f"< {percent(OUTPUT_ACCURACY)}" if error < OUTPUT_ACCURACY else percent(error)


def h2_error_text(error: float) -> str:
    """Write a relative H2 error, with fewer digits as it nears its accuracy."""
    accuracy = getattr(error, "accuracy", 0.0)
    if error == math.inf:
        return "no finite norm"
    if accuracy > 1 and error < accuracy:
        return "not known"
    if error < accuracy:
        # The bound is rounded up to one digit, so that it stays a bound.
        unit = 10.0 ** math.floor(math.log10(accuracy))
        return f"< {percent(math.ceil(accuracy / unit - _ROUNDING) * unit)}"
    digits = 1 + (error > _TWO_DIGITS * accuracy) + (error > _THREE_DIGITS * accuracy)
    return percent(error, int(digits))
