"""Fixed measures of error, by which different settings can be compared."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bilinred._analysis.norms import h2_error, norm_name
from bilinred._base.cache import keep, per_model
from bilinred._base.errors import BlowUpError, InputError
from bilinred._base.matrices import Array, real_matrix
from bilinred._base.system import BilinearSystem, assemble
from bilinred._simulation.responses import simulate

Measure = Callable[[BilinearSystem], float]
_RESPONSES_KEPT = 12


@dataclass(frozen=True)
class H2Yardstick:
    """The relative `h2_error` at these `terms` and this `gamma`, whatever the setting's are."""

    terms: int | None = None
    gamma: float = 1.0

    def measure(self, system: BilinearSystem) -> Measure:
        """Return the error as a function of the reduced model."""
        measure = partial(h2_error, system, terms=self.terms, gamma=self.gamma)
        # Raises now, and not once per cell, if the system has no such norm.
        measure(
            assemble(
                -np.eye(1),
                np.zeros((system.m, 1, 1)),
                np.zeros((1, system.m)),
                np.zeros((system.p, 1)),
            )
        )
        return measure

    def __str__(self) -> str:
        return f"relative error in the {norm_name(self.terms, self.gamma)}"


@dataclass(frozen=True, eq=False)
class OutputYardstick:
    """The largest output error over the largest output, for these `inputs` at the times `t`."""

    inputs: Any
    t: Any

    def measure(self, system: BilinearSystem) -> Measure:
        """Return the error as a function of the reduced model; a blow-up gives inf."""
        full = _kept_response(system, self.inputs, self.t)
        if not full.any():
            raise InputError("The output is zero for this input, so no relative error exists.")
        return partial(_output_error, full, self.inputs, self.t)

    def __str__(self) -> str:
        return "largest output error over largest output"


def _kept_response(system: BilinearSystem, inputs: Any, t: Any) -> Array:
    """Return `simulate`'s result, which for typed inputs is kept with the model."""
    if not (isinstance(inputs, list | tuple) and all(isinstance(u, str) for u in inputs)):
        return simulate(system, inputs, t)
    kept, key = _responses(system), (tuple(inputs), real_matrix("t", t).tobytes())
    if (response := kept.get(key)) is None:
        response = simulate(system, inputs, t)
    return keep(kept, key, response, _RESPONSES_KEPT)


@per_model
def _responses(system: BilinearSystem) -> dict[Any, Array]:
    return {}


def _output_error(full: Array, inputs: Any, t: Any, reduced: BilinearSystem) -> float:
    try:
        return float(abs(simulate(reduced, inputs, t) - full).max() / abs(full).max())
    except BlowUpError:
        return math.inf
