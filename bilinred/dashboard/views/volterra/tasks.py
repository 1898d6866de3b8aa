"""The energies, responses and gains of the Volterra terms."""

import numpy as np

import bilinred as br
from bilinred._base.matrices import Array
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.jobs import needs_no_surrogate
from bilinred.dashboard.workers.tasks import Signal


def energies(model: Model, terms: int, gamma: float) -> Array:
    return br.term_energies(model.build(), terms, gamma)


def scaled_norm(model: Model, gamma: float) -> float:
    return br.h2_norm(model.build(), gamma=gamma)


@needs_no_surrogate
def term_responses(model: Model, signal: Signal, terms: int) -> Array:
    return br.term_responses(model.build(), signal.inputs, signal.times(), terms)


@needs_no_surrogate
def gains(model: Model, frequencies: tuple[float, ...]) -> list[Array]:
    """Return |H_1(iω)| and |H_2(iω, iω)| per output, as norms over the inputs."""
    system, s = model.build(), 1j * np.array(frequencies)
    return [np.linalg.norm(br.transfer_function(system, [s] * k), axis=-1) for k in (1, 2)]
