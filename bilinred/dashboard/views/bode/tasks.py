"""The frequency response of one Volterra term."""

from bilinred._base.matrices import Array
from bilinred._charts.traces import frequency_response
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.jobs import needs_no_surrogate


@needs_no_surrogate
def term_response(
    model: Model, frequencies: tuple[float, ...], input: int, term: int
) -> tuple[Array, Array]:
    return frequency_response(model.build(), frequencies, input, term)
