"""The Hankel singular values."""

import bilinred as br
from bilinred._base.matrices import Array
from bilinred._reduction.frame import Frame
from bilinred.dashboard.state.catalog import Model


def hankel_values(model: Model, terms: int | None, gamma: float, frame: Frame) -> Array:
    return br.hankel_singular_values(frame.weighted(model.build()), terms, gamma, shift=frame.shift)
