"""The energies, responses and gains of the Volterra terms."""

from typing import NamedTuple

import numpy as np

import bilinred as br
from bilinred._base.matrices import Array
from bilinred._base.sampling import frequency_points
from bilinred._reduction.frame import Frame
from bilinred._simulation.peaks import output_sizes
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.jobs import needs_no_surrogate
from bilinred.dashboard.workers.tasks import Signal


class Gain(NamedTuple):
    """A column per output, and each one's peak; NaN if that is only rounding noise."""

    values: Array
    sizes: Array


def energies(model: Model, terms: int, gamma: float, frame: Frame) -> Array:
    return br.term_energies(frame.weighted(model.build()), terms, gamma, shift=frame.shift)


def scaled_norm(model: Model, gamma: float, frame: Frame) -> float:
    return br.h2_norm(frame.weighted(model.build()), gamma=gamma, shift=frame.shift)


@needs_no_surrogate
def term_responses(model: Model, signal: Signal, terms: int) -> Array:
    return br.term_responses(model.build(), signal.inputs, signal.times(), terms)


@needs_no_surrogate
def gains(model: Model, frequencies: tuple[float, ...]) -> list[Gain]:
    """Return |H_1(iω)| and |H_2(iω, iω)| per output, as norms over the inputs."""
    system = model.build()
    s = frequency_points(frequencies, system.dt)
    found = [np.linalg.norm(br.transfer_function(system, [s] * k), axis=-1) for k in (1, 2)]
    return [Gain(values, output_sizes(system, values)) for values in found]
