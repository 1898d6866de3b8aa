"""The frequency response of the linear part."""

from bilinred._base.matrices import Array
from bilinred._charts.traces import frequency_response
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.workers.jobs import needs_no_surrogate


@needs_no_surrogate
def linear_part(model: Model, frequencies: tuple[float, ...], input: int) -> tuple[Array, Array]:
    return frequency_response(model.build(), frequencies, input)
