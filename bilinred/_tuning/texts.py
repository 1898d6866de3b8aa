"""How relative errors are written: always as percentages."""

import math

import numpy as np

# Below this relative output error, the integrator's own error would show.
OUTPUT_ACCURACY = 1e-5


def percent(share: float, digits: int = 2) -> str:
    """Write a finite share to this many significant digits."""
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
        unit = 10.0 ** math.floor(math.log10(accuracy))
        return f"< {percent(math.ceil(accuracy / unit - 1e-9) * unit)}"  # rounded up, it holds
    return percent(error, 3 if error > 300 * accuracy else 2 if error > 30 * accuracy else 1)
