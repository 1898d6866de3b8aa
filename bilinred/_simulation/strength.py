"""The size of some inputs, in the unit of the scaling γ."""

from typing import Any

import numpy as np

from bilinred._base.matrices import is_zero
from bilinred._base.system import BilinearSystem
from bilinred._simulation.samples import all_inputs, checked_times, sample_numbers
from bilinred._simulation.survey import survey_inputs

_SAMPLES = 4000


def input_strength(system: BilinearSystem, inputs: Any, t: Any) -> float:
    """Return the L2 norm, until the last time, of the inputs that multiply the state.

    By the Cauchy-Schwarz inequality, the k-th Volterra term's response is at most its H2 norm
    times the k-th power of this. So a γ of this size weighs the terms as these inputs do.
    """
    horizon = float(checked_times(t)[-1]) or 1.0
    times, weight = (np.arange(_SAMPLES) + 0.5) * horizon / _SAMPLES, horizon
    if system.dt is not None:
        times, weight = system.dt * sample_numbers(times, system.dt), horizon / system.dt
    surveys = survey_inputs(all_inputs(system, inputs, t), system.m, horizon)
    with np.errstate(all="ignore"):  # the survey has found the values finite
        values = [
            [survey.signal(time) for time in times.tolist()]
            for survey, coupling in zip(surveys, system.N, strict=True)
            if not is_zero(coupling)
        ]
    return float(np.hypot.reduce(np.ravel(values), initial=0) * np.sqrt(weight / _SAMPLES))
