"""The library's results, in the form in which they are drawn."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bilinred._analysis.accuracy import RelativeError
from bilinred._analysis.norms import h2_error
from bilinred._analysis.poles import dominant_poles
from bilinred._analysis.volterra import transfer_function
from bilinred._base.errors import BlowUpError, NumericalError, StalledError
from bilinred._base.matrices import Array
from bilinred._base.platforms import processor_seconds
from bilinred._base.sampling import frequency_points
from bilinred._base.system import BilinearSystem
from bilinred._conversions.algebraic import regular_form
from bilinred._linalg.modal import match_poles
from bilinred._linalg.pencil import standard_form
from bilinred._reduction.frame import PLAIN, Frame
from bilinred._reduction.result import Reduction, Step
from bilinred._simulation.peaks import output_sizes, outputs_at_rest
from bilinred._simulation.responses import simulate
from bilinred._simulation.survey import survey_inputs
from bilinred._tuning.measures import errors_against

# A point at which a line in the complex plane breaks.
GAP = complex(math.nan, math.nan)
# The share of the time to a blow-up that is simulated again; nearer to it, that could fail too.
_BEFORE_FAILURE = 0.8
# At most so many surrogate steps in a row go unmeasured, with at most this pole change in all.
_MOST_PASSED, _SMALL_MOVE = 7, 0.15
# More poles than this would take seconds to compute, and fill the plot.
_MOST_POLES = 1000


class Norm(NamedTuple):
    """The full system, and the norm that errors are measured in."""

    system: BilinearSystem
    terms: int | None
    gamma: float
    frame: Frame = PLAIN

    def error(self, reduced: BilinearSystem) -> RelativeError:
        full, model = (self.frame.weighted(self.system, one) for one in (self.system, reduced))
        return h2_error(full, model, self.terms, self.gamma, shift=self.frame.shift)


@dataclass(frozen=True, eq=False)
class Trace:
    """A reduction so far. `poles` and `errors` begin with the start, and then have one per step.

    `result` and its `error` are set at the end. Without a norm there are no errors, and a step
    that was not measured has None. `on_surrogate` marks the steps that ran on the surrogate.
    `early_model` is the result's model, sent ahead so that it can be simulated while the errors of
    the steps are still being computed.
    """

    poles: tuple[Array, ...]
    errors: tuple[RelativeError | None, ...]
    changes: tuple[float, ...] = ()
    on_surrogate: tuple[bool, ...] = ()
    result: Reduction | None = None
    error: RelativeError | None = None
    early_model: BilinearSystem | None = None

    @property
    def refined_from(self) -> int | None:
        """The method's last step, if a refinement follows it."""
        history = self.result.history if self.result else ()
        return next((k for k, step in enumerate(history) if step.refining), None)

    @property
    def returned_step(self) -> int:
        """The step whose model is the result: the last, unless the run did not converge."""
        result, last = self.result, len(self.changes)
        if result is None or result.converged:
            return last
        steps = enumerate(result.history, 1)
        return next((k for k, s in steps if np.array_equal(s.reduced.A, result.reduced.A)), last)

    def until(self, step: int | None) -> int:
        """Return the last step that a replay at `step` shows."""
        return len(self.changes) if step is None else min(step, len(self.changes))

    def is_over(self, step: int | None) -> bool:
        """Whether a replay at `step` shows the result."""
        return self.result is not None and (step is None or step >= len(self.changes))

    def poles_at(self, step: int | None) -> Array:
        if self.result is not None and self.is_over(step):
            return poles_of(self.result.reduced)
        return self.poles[self.until(step)]

    def error_at(self, step: int | None) -> RelativeError | None:
        """Return None while the run is still going, or if that step was not measured."""
        if self.result is None or self.is_over(step) or not self.errors:
            return self.error
        return self.errors[self.until(step)]

    def model_at(self, step: int | None) -> BilinearSystem | None:
        """Return None while the run is still going."""
        if self.result is None:
            return None
        if self.is_over(step):
            return self.result.reduced
        return self.result.history[step - 1].reduced if step else self.result.start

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
    """Outputs `y` at the times `t`; after a `failure` at the time `end`, only the early ones.

    `sizes` are what each output's error is measured against, and `seconds` the processor time.
    `dt` is the model's sample time. The sizes count from the outputs' values at `rest`.
    """

    t: Array
    y: Array
    sizes: Array
    failure: str = ""
    end: float = math.inf
    seconds: float = 0.0
    dt: float | None = None
    rest: Array | None = None

    def errors_of(self, other: "Response") -> Array:
        """Return what `output_errors` would, and NaN if this response sets no scale."""
        if self.failure or other.failure:
            return self.sizes * (math.nan if self.failure else math.inf)
        return errors_against(self.sizes, self.y, other.y)


def poles_of(model: BilinearSystem) -> Array:
    """Return the sorted poles of a reduced model, or the dominant ones if it is not small."""
    if model.n > _MOST_POLES:
        return np.sort(dominant_poles(model))
    return np.sort(np.linalg.eigvals(standard_form(regular_form(model)).A).astype(complex))


def measure(norm: Norm, reduced: BilinearSystem) -> RelativeError:
    """Return the error of an iterate; inf also if its equations are singular."""
    try:
        return norm.error(reduced)
    except NumericalError:
        norm.error(norm.system)  # raises if the fault is the norm's own
        return RelativeError(math.inf)


def partial_trace(
    start: BilinearSystem,
    steps: Sequence[Step],
    errors: Sequence[RelativeError | None],
    result: Reduction | None = None,
    error: RelativeError | None = None,
) -> Trace:
    """Return the trace of these steps."""
    poles = (poles_of(start), *(step.poles for step in steps))
    changes = tuple(step.change for step in steps)
    on_surrogate = tuple(step.preview for step in steps)
    return Trace(poles, tuple(errors), changes, on_surrogate, result, error)


def outline(start: BilinearSystem, steps: Sequence[Step]) -> list[BilinearSystem | None]:
    """Return the start and each step's model, but None for surrogate steps that hardly move.

    Their errors lie close to the line between their neighbours', and cost as much as the steps did.
    """
    models: list[BilinearSystem | None] = [start]
    passed, moved = 0, 0.0
    for step in steps:
        passed, moved = passed + 1, moved + step.change
        if step.preview and not step.refining and passed <= _MOST_PASSED and moved < _SMALL_MOVE:
            models.append(None)
        else:
            models.append(step.reduced)
            passed, moved = 0, 0.0
    return models


def finished_trace(result: Reduction, norm: Norm | None, in_outline: bool = False) -> Trace:
    """Return the whole trace, without errors if there is no `norm`."""
    start, steps = result.start or result.reduced, result.history
    if norm is None:
        return partial_trace(start, steps, (), result)
    models = result_outline(result) if in_outline else [start, *(s.reduced for s in steps)]
    errors = [None if model is None else measure(norm, model) for model in models]
    return partial_trace(start, steps, errors, result, measure(norm, result.reduced))


def result_outline(result: Reduction) -> list[BilinearSystem | None]:
    """Return the `outline` of a run. Only one that has plainly converged has steps to pass over."""
    start, steps = result.start or result.reduced, result.history
    return outline(start, steps) if result.converged else [start, *(s.reduced for s in steps)]


def response(
    system: BilinearSystem, inputs: Any, t: Any, solver: Callable[..., Array] = simulate
) -> Response:
    """Simulate; after a blow-up, return what came well before it."""
    t, rest = np.asarray(t, float), outputs_at_rest(system)
    try:
        began = processor_seconds()
        y = solver(system, inputs, t)
        seconds = processor_seconds() - began
        return Response(
            t, y, output_sizes(system, y, True), seconds=seconds, dt=system.dt, rest=rest
        )
    except (BlowUpError, StalledError) as end:
        early, y = t[t < _BEFORE_FAILURE * end.time], np.zeros((0, system.p))
        # If that fails too, rounding has swamped the response from the start.
        with suppress(BlowUpError, StalledError):
            y = solver(system, inputs, early) if len(early) else y
        failure = "blows up at" if isinstance(end, BlowUpError) else "cannot be simulated past"
        sizes = output_sizes(system, y, True)
        failure = f"{failure} t = {end.time:.3g}"
        return Response(early[: len(y)], y, sizes, failure, end.time, dt=system.dt, rest=rest)


def input_values(inputs: Any, count: int, t: Array) -> dict[str, Array]:
    """Return each distinct input at the times `t`, by a name for a legend."""
    values: dict[bytes, tuple[list[str], Array]] = {}
    for k, survey in enumerate(survey_inputs(inputs, count, float(t[-1]) or 1.0), 1):
        with np.errstate(all="ignore"):  # as in exp(-1/t); the survey has found the values finite
            u = np.array([survey.signal(now) for now in t.tolist()], float)
        values.setdefault(u.tobytes(), ([], u))[0].append(f"u{k}")
    if len(values) == 1:
        return {"Input u": u}
    return {" = ".join(names): u for names, u in values.values()}


def frequency_response(
    system: BilinearSystem, frequencies: Any, input: int, term: int = 1
) -> tuple[Array, Array]:
    """Return H_1(iω), or H_2(iω, iω), from one input, a column per output, and their peak gains."""
    points, column = frequency_points(frequencies, system.dt), input * (system.m + 1) ** (term - 1)
    values = transfer_function(system, [points] * term)[:, :, column]
    return values, output_sizes(system, values)
