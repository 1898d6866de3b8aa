"""Sample times, and what the poles and frequencies of a discrete system mean in time."""

from typing import Any

import numpy as np

from bilinred._base.matrices import Array

# A pole at 0 has died out after one step. Its logarithm is taken as that of this modulus.
_LEAST_MODULUS = 0.01
# More steps than this would take minutes.
MOST_STEPS = 2_000_000
# A time this share of a step from a sample is that sample, but for rounding.
ON_SAMPLE = 1e-7


def pole_rates(poles: Array, dt: float | None) -> Array:
    """Return log(z) / dt for discrete poles: the rates at which their modes decay and turn."""
    if dt is None:
        return poles
    return (np.log(np.maximum(abs(poles), _LEAST_MODULUS)) + 1j * np.angle(poles)) / dt


def frequency_points(frequencies: Any, dt: float | None) -> Array:
    """Return the arguments of the transfer function at these angular frequencies."""
    s = 1j * np.asarray(frequencies)
    return s if dt is None else np.exp(s * dt)
