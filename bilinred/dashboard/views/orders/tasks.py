"""The Hankel singular values."""

import bilinred as br
from bilinred._base.matrices import Array
from bilinred.dashboard.state.catalog import Model


def hankel_values(model: Model, terms: int | None, gamma: float) -> Array:
    return br.hankel_singular_values(model.build(), terms, gamma)
