"""Inputs given as arrays of samples, and the responses of discrete systems."""

import math
from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from bilinred._base.errors import BlowUpError, InputError
from bilinred._base.matrices import Array, is_zero, real_matrix
from bilinred._base.progress import report
from bilinred._base.sampling import MOST_STEPS, ON_SAMPLE
from bilinred._base.system import BilinearSystem, has_offset_input
from bilinred._linalg.pencil import solve_mass
from bilinred._simulation.inputs import TypedInput, parse_input
from bilinred._simulation.sizes import SizeEstimator
from bilinred._simulation.survey import each_input, real_signal, survey_inputs

# A state this many times larger than its input explains counts as a blow-up.
BLOW_UP = 1e12
_STEPS_PER_REPORT = 1000


def checked_times(t: Any) -> Array:
    """Return the times of a response as an array."""
    t = np.atleast_1d(real_matrix("t", t))
    if t.ndim != 1 or not len(t) or t[0] < 0 or (np.diff(t) < 0).any():
        raise InputError("t must be a list of increasing times, none of them negative.")
    return t


def all_inputs(system: BilinearSystem, inputs: Any, t: Any) -> Any:
    """Return the inputs with their arrays of samples at `t` as callables.

    A last input that is left out is held at 1, if it only adds a constant to the outputs.
    """
    t = checked_times(t)
    if isinstance(inputs, str | Real) or callable(inputs):
        inputs = [inputs]
    if isinstance(inputs, np.ndarray) and inputs.ndim == 2 and len(inputs) == len(t) != system.m:
        inputs = inputs.T
    if not _is_list(inputs):  # which is refused where they are read
        return inputs
    if len(inputs) == len(t) > system.m and all(isinstance(item, Real) for item in inputs):
        inputs = [inputs]
    listed = [_between(item, t, system.dt) if _is_list(item) else item for item in inputs]
    return [*listed, "1"] if len(listed) == system.m - 1 and has_offset_input(system) else listed


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str)


def _between(samples: Any, t: Array, dt: float | None) -> Any:
    """Join the samples by straight lines, or in discrete time hold each until the next."""
    u = real_matrix("An input's array", samples)
    if u.shape not in (t.shape, (len(t), 1)):
        raise InputError(
            f"An input's array must hold one sample per time, that is {len(t)}, "
            f"but has shape {u.shape}."
        )
    u = u.ravel()
    if dt is None:
        return partial(np.interp, xp=t, fp=u)
    return lambda time: u[max(int(t.searchsorted(time + ON_SAMPLE * dt, "right")) - 1, 0)]


def sample_numbers(t: Array, dt: float) -> Array:
    """Return the number of the latest sample at each time."""
    return np.floor(t / dt + ON_SAMPLE).astype(int)


def input_samples(inputs: Any, count: int, t: Array, dt: float) -> Array:
    """Return a row of the inputs' values for each step up to the last of the times."""
    if t[-1] > MOST_STEPS * dt:
        raise InputError(f"t = {t[-1]:g} lies over {MOST_STEPS:,} steps of dt = {dt:g} away.")
    # Rounding makes 3 * 0.1 equal to 0.3, where a typed input may jump.
    steps = np.arange(sample_numbers(t, dt)[-1] + 1)
    times = np.round(steps * dt, 14 - math.floor(math.log10(max(t[-1], dt))))

    def sampled(item: Any) -> Array:
        item = parse_input(item) if isinstance(item, str) else item
        if isinstance(item, TypedInput):
            u = item(times)
        else:
            u = np.array(list(map(real_signal(item), times.tolist())))
        if not (finite := np.isfinite(u)).all():
            raise InputError(f"The input is not a finite number at t = {times[~finite][0]:.6g}.")
        return u

    return np.column_stack(each_input(sampled, inputs, count))


def inputs_at(system: BilinearSystem, inputs: Any, t: Any) -> Array:
    """Return a row of the inputs' values for each time, as the system reads them."""
    t, inputs = checked_times(t), all_inputs(system, inputs, t)
    if system.dt is not None:
        return input_samples(inputs, system.m, t, system.dt)[sample_numbers(t, system.dt)]
    surveys = survey_inputs(inputs, system.m, float(t[-1]))
    with np.errstate(all="ignore"):  # as in exp(-1/t); the survey has found the values finite
        return np.array([[survey.signal(time) for survey in surveys] for time in t], float)


def stepped(
    system: BilinearSystem, u: Array, t: Array, terms: int | None = None, states: bool = False
) -> Array:
    """Run the recursion from rest. Return (terms or 1, times, outputs or states)."""
    assert system.dt is not None
    wanted, position = np.unique(sample_numbers(t, system.dt), return_inverse=True)
    row_of = {step: row for row, step in enumerate(wanted.tolist())}
    X = np.zeros((system.n, terms or 1))
    found = np.zeros((len(wanted), system.n if states else system.p, X.shape[1]))
    couplings = [(k, N) for k, N in enumerate(system.N) if not is_zero(N)]
    # Each Volterra term is driven by the one before it; the whole series drives itself.
    driven, driving = (slice(1, None), slice(-1)) if terms else (slice(None), slice(None))
    with np.errstate(all="ignore"):
        peaks = abs(u).max(axis=0)
        ceiling = BLOW_UP * (abs(solve_mass(system, system.B)) @ peaks).max()
        for step, now in enumerate(u):
            if not step % _STEPS_PER_REPORT:
                report("Simulating", step / len(u))
            if not abs(X).max() <= ceiling:  # a state further on may have a smaller unit
                sizes = SizeEstimator(system, peaks.tolist(), len(u) * system.dt).expected()
                if not abs(X).max() <= (ceiling := BLOW_UP * sizes.states.max()):
                    raise BlowUpError(step * system.dt)
            if step in row_of:
                found[row_of[step]] = X if states else system.C @ X
            following = system.A @ X
            following[:, 0] += system.B @ now
            for k, N in couplings:
                following[:, driven] += now[k] * (N @ X[:, driving])
            X = solve_mass(system, following)
    if not states:
        found[:, :, 0] += u[wanted] @ system.D.T
    return np.ascontiguousarray(found[position].transpose(2, 0, 1))
