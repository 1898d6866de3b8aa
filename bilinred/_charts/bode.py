"""Gain, phase and error of the linear part."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.sampling import pole_rates
from bilinred._charts.drawing import Axis, Drawing
from bilinred._charts.responses import errors_text
from bilinred._charts.styles import Style, full_model
from bilinred._tuning.measures import errors_against

FREQUENCY = Axis("Frequency ω", "log")
# Each frequency costs a factorization, so a model with this many states gets fewer of them.
_LARGE_STATES = 3000
# From this ratio of imaginary to real part on, a pole's peak is too narrow for the grid to hit.
_RESONANT = 3


def frequency_grid(
    poles: Array, states: int, dt: float | None = None
) -> tuple[tuple[float, float, int], list[float]]:
    """Return the arguments of a `logspace` around these poles, and their resonances.

    In discrete time it ends at the Nyquist frequency.
    """
    poles = pole_rates(poles, dt)
    sizes = abs(poles[poles != 0])
    low, high = math.floor(math.log10(sizes.min())) - 1, math.ceil(math.log10(sizes.max())) + 1
    count = 40 if states >= _LARGE_STATES else 160
    top = high if dt is None else math.log10(math.pi / dt)
    return (low, top, count), poles.imag[poles.imag > _RESONANT * abs(poles.real)].tolist()


def frequencies_of(poles: Array, states: int, dt: float | None = None) -> Array:
    """Return the frequencies of that grid."""
    spacing, resonances = frequency_grid(poles, states, dt)
    return np.union1d(np.logspace(*spacing), resonances)


def frequency_argument(dt: float | None) -> str:
    """Write the point at which a transfer function gives the frequency ω."""
    return "iω" if dt is None else "exp(iω dt)"


def bode_drawings(
    frequencies: Array,
    full: Array | None,
    sizes: Array | None,
    runs: Sequence[tuple[Style, Array]],
    output: int,
    dt: float | None = None,
    term: int = 1,
) -> dict[str, Drawing]:
    """The values have a row per frequency and a column per output, whose peak gains are `sizes`."""
    gains, phases, errors = [], [], []
    if full is not None and sizes is not None and not math.isnan(sizes[output]):
        phase = _degrees(full[:, output])
        gains.append(full_model(frequencies, abs(full[:, output])))
        phases.append(full_model(frequencies, phase))
        for style, values in runs:
            own = _degrees(values[:, output])
            # Shift by a multiple of 360°, so that the phases agree where the gain is greatest.
            turns = round((own - phase)[abs(full[:, output]).argmax()] / 360)
            gains.append(style.line(frequencies, abs(values[:, output])))
            phases.append(style.line(frequencies, own - 360 * turns))
            remark = errors_text(errors_against(sizes, full, values), output)
            error = abs(values - full)[:, output] / sizes[output]
            errors.append(style.line(frequencies, error, remark=remark))
    at = frequency_argument(dt)
    name, part = (
        (f"|H₁({at})|", "linear part") if term == 1 else (f"|H₂({at}, {at})|", "second term")
    )
    gain = Drawing(f"Gain of the {part}", FREQUENCY, Axis(name, "log"), tuple(gains))
    return {
        "gain": gain,
        "phase": replace(
            gain, title=f"Phase of the {part}", y=Axis("Degrees"), series=tuple(phases)
        ),
        "error": replace(
            gain,
            title=f"Error of the {part}, over its peak gain",
            y=Axis("Relative error", "log", percent=True),
            series=tuple(errors),
        ),
    }


def _degrees(values: Array) -> Array:
    return np.degrees(np.unwrap(np.angle(values)))
