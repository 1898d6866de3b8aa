"""The size of each output, against which its error counts."""

import math

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, has_held_input

# An output that is this much smaller than another, each over the norm of its row of C, is rounding
# noise. A symmetry of the model can make an output zero in exact arithmetic.
_NEGLIGIBLE = 1e-10


def outputs_at_rest(system: BilinearSystem) -> Array:
    """Return the outputs at t = 0 with no input but a held one."""
    return system.D[:, -1] * has_held_input(system)


def output_sizes(system: BilinearSystem, y: Array, from_rest: bool = False) -> Array:
    """Return each output's largest value in the response `y`, or NaN if that is only noise."""
    rest = outputs_at_rest(system) * from_rest
    peaks, gains = abs(y - rest).max(axis=0, initial=0), np.hypot.reduce(abs(system.C), axis=1)
    states = np.divide(peaks, gains, out=np.zeros(system.p), where=gains > 0)
    is_noise = (states < _NEGLIGIBLE * states.max()) & ~system.D.any(axis=1)
    return np.where((peaks > _NEGLIGIBLE * abs(rest)) & ~is_noise, peaks, math.nan)
