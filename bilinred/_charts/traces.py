"""The library's results, in the form in which they are drawn."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bilinred._analysis.norms import RelativeError, h2_error
from bilinred._base.errors import BlowUpError, NumericalError, StalledError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._linalg.modal import match_poles
from bilinred._reduction.result import Reduction, Step
from bilinred._simulation.responses import simulate

# The full system, and the terms and γ of the norm that errors are measured in.
Norm = tuple[BilinearSystem, int | None, float]
# A point at which a line in the complex plane breaks.
GAP = complex(math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Trace:
    """A reduction so far. `poles` and `errors` begin with the start, and then have one per step.

    `result` and its `error` are set at the end.
    """

    poles: tuple[Array, ...]
    errors: tuple[RelativeError, ...]
    changes: tuple[float, ...] = ()
    previews: tuple[bool, ...] = ()
    result: Reduction | None = None
    error: RelativeError | None = None

    @cached_property
    def paths(self) -> Array:
        """One row per pole, matched from step to step; NaN where the order was too low for it."""
        paths = np.full((max(map(len, self.poles)), len(self.poles)), GAP)
        rows = np.arange(len(self.poles[0]))
        paths[rows, 0] = self.poles[0]
        for step, poles in enumerate(self.poles[1:], 1):
            old, new, _ = match_poles(paths[rows, step - 1], poles)
            rows = rows[old]
            if len(new) < len(poles):
                born = np.delete(np.arange(len(poles)), new)
                unused = np.flatnonzero(np.isnan(paths[:, step - 1]))
                rows, new = np.r_[rows, unused[: len(born)]], np.r_[new, born]
            paths[rows, step] = poles[new]
        return paths


@dataclass(frozen=True, eq=False)
class Response:
    """Outputs `y` at the times `t`; only the early ones if there is a `fate`, such as a blow-up."""

    t: Array
    y: Array
    fate: str = ""


def measure(norm: Norm, reduced: BilinearSystem) -> RelativeError:
    """Return the error of an iterate; inf also if its equations are singular."""
    system, terms, gamma = norm
    try:
        return h2_error(system, reduced, terms, gamma)
    except NumericalError:
        h2_error(system, system, terms, gamma)  # raises if the fault is the norm's own
        return RelativeError(math.inf)


def partial_trace(
    start: BilinearSystem,
    steps: Sequence[Step],
    errors: Sequence[RelativeError],
    result: Reduction | None = None,
    error: RelativeError | None = None,
) -> Trace:
    """Return the trace of these steps."""
    poles = (np.sort(np.linalg.eigvals(start.A).astype(complex)), *(step.poles for step in steps))
    changes, previews = (tuple(getattr(s, name) for s in steps) for name in ("change", "preview"))
    return Trace(poles, tuple(errors), changes, previews, result, error)


def finished_trace(result: Reduction, norm: Norm | None) -> Trace:
    """Return the whole trace, without errors if there is no `norm`."""
    start = result.start or result.reduced
    if norm is None:
        return partial_trace(start, result.history, (), result)
    errors = [measure(norm, model) for model in (start, *(s.reduced for s in result.history))]
    return partial_trace(start, result.history, errors, result, measure(norm, result.reduced))


def response(
    system: BilinearSystem, inputs: Any, t: Any, solver: Callable[..., Array] = simulate
) -> Response:
    """Simulate; after a blow-up, return what came well before it."""
    t = np.asarray(t, float)
    try:
        return Response(t, solver(system, inputs, t))
    except (BlowUpError, StalledError) as end:
        early, y = t[t < 0.8 * end.time], np.zeros((0, system.p))
        # If that fails too, rounding has swamped the response from the start.
        with suppress(BlowUpError, StalledError):
            y = solver(system, inputs, early) if len(early) else y
        fate = "blows up at" if isinstance(end, BlowUpError) else "cannot be simulated past"
        return Response(early[: len(y)], y, f"{fate} t = {end.time:.3g}")
