"""What the workers compute. A task returns its value, and may first yield it as it grows."""

import time
import warnings
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

import bilinred as br
from bilinred._base.cache import keep, per_model
from bilinred._base.matrices import Array
from bilinred._base.progress import stage
from bilinred._charts.traces import (
    Response,
    Trace,
    finished_trace,
    measure,
    partial_trace,
    response,
)
from bilinred._simulation.survey import survey_inputs
from bilinred.dashboard.state.catalog import Model
from bilinred.dashboard.state.limits import MAX_PERIODS

T = TypeVar("T")
Growing = Generator[T, None, T]

_RESULTS_KEPT = 24
_FIRST_PICTURE_SECONDS = 0.03
_PICTURE_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Facts:
    """What the page needs to know of a model, whatever the settings."""

    critical: float
    poles: Array
    linear: bool


@dataclass(frozen=True)
class Signal:
    """One text per input, on [0, horizon]."""

    inputs: tuple[str, ...]
    horizon: float
    samples: int

    def times(self) -> Array:
        return np.linspace(0, self.horizon, self.samples)


@dataclass(frozen=True)
class Outcome:
    """A sweep's cell without its models."""

    error: float
    status: str
    message: str
    step_seconds: float | None


def checked_signal(inputs: tuple[str, ...], horizon: float) -> Signal:
    """Refuse an input that is not finite or too fast; give any other enough samples to draw it."""
    swings = max(survey.swings for survey in survey_inputs(inputs, len(inputs), horizon))
    if swings > 2 * MAX_PERIODS + 1:
        raise br.InputError(
            f"The input oscillates {swings // 2:,} times before t = {horizon:g}, and the limit "
            f"is {MAX_PERIODS}. Lower its frequency or shorten the time horizon."
        )
    return Signal(inputs, horizon, 400 * (1 + swings // 40) + 1)


def facts(model: Model) -> Facts:
    system = model.build()
    with stage("Preparing the model: its norms and γ*"):
        critical = br.critical_scaling(system)
    return Facts(critical, br.dominant_poles(system), system.is_linear)


@per_model
def _results(system: br.BilinearSystem) -> dict[br.Setting, br.Reduction]:
    return {}


def reduction(model: Model, setting: br.Setting) -> br.Reduction:
    system = model.build()
    with stage(f"Running {setting}"):
        kept = _results(system)
        return keep(kept, setting, kept.get(setting) or setting.run(system), _RESULTS_KEPT)


def trace(model: Model, setting: br.Setting, yardstick: br.H2Yardstick) -> Growing[Trace]:
    """Yield the steps so far with their errors, a few times a second."""
    system = model.build()
    norm = system, yardstick.terms, yardstick.gamma
    due = time.monotonic() + _FIRST_PICTURE_SECONDS
    with stage(f"Running {setting}"):
        if setting in _results(system) or setting.method not in ("tbirka", "birka"):
            return finished_trace(reduction(model, setting), norm)
        run = br.Iteration(
            system, setting.order, setting.terms, setting.gamma, accelerate=setting.accelerate
        )
        steps, errors = [], [measure(norm, run.start)]
        for step in run:
            steps.append(step)
            errors.append(measure(norm, step.reduced))
            if time.monotonic() > due:
                yield partial_trace(run.start, steps, errors)
                due = time.monotonic() + _PICTURE_SECONDS
        result = keep(_results(system), setting, run.result, _RESULTS_KEPT)
    index = [step.reduced for step in steps].index(result.reduced)
    return partial_trace(run.start, steps, errors, result, errors[index + 1])


def respond(model: Model, signal: Signal, nonlinear: bool = False) -> Response:
    solver = br.nonlinear_response if nonlinear else br.simulate
    return response(model.build(), signal.inputs, signal.times(), solver)


def _yardstick(measured: Signal | br.H2Yardstick) -> Any:
    if isinstance(measured, Signal):
        return br.OutputYardstick(measured.inputs, measured.times())
    return measured


def cell(
    model: Model, setting: br.Setting, measured: Signal | br.H2Yardstick, timed: bool = False
) -> Outcome:
    system = model.build()
    with stage(f"Running {setting}"):
        [done] = br.sweep(system, [setting], _yardstick(measured))
        seconds = (
            _step_seconds(system, done.result)
            if timed and done.result and done.result.history
            else None
        )
    return Outcome(done.error, done.status, done.message, seconds)


def _step_seconds(system: br.BilinearSystem, result: br.Reduction) -> float | None:
    """Time printed steps from the result, in processor time, which other jobs do not add to."""
    try:
        run = br.Iteration(
            system,
            result.reduced.n,
            result.terms,
            result.gamma,
            start=result.reduced,
            tol=1e-300,
            max_iter=2,
            accelerate=False,
        )
        times = [time.process_time(), *(time.process_time() for _ in run)]
    except br.BilinredError:
        return None
    return float(np.diff(times).min())


def suggestion(model: Model, target: float, measured: Signal | br.H2Yardstick) -> br.Suggestion:
    found = br.suggest(model.build(), target, _yardstick(measured))
    return replace(found, cell=found.cell and replace(found.cell, result=None))


def hankel_values(model: Model, terms: int | None, gamma: float) -> Array:
    return br.hankel_singular_values(model.build(), terms, gamma)


def energies(model: Model, terms: int, gamma: float) -> Array:
    return br.term_energies(model.build(), terms, gamma)


def term_responses(model: Model, signal: Signal, terms: int) -> Response:
    t = signal.times()
    return Response(t, br.term_responses(model.build(), signal.inputs, t, terms))


def gains(model: Model, frequencies: tuple[float, ...]) -> list[Array]:
    """Return |H_1(iω)| and |H_2(iω, iω)| per output, as norms over the inputs."""
    system, s = model.build(), 1j * np.array(frequencies)
    return [np.linalg.norm(br.transfer_function(system, [s] * k), axis=-1) for k in (1, 2)]


def reports(model: Model, setting: br.Setting) -> Growing[list[br.OptimalityReport | None]]:
    """Yield the reports of the iterates so far; None for one with repeated poles."""
    system, result = model.build(), reduction(model, setting)
    iterates = [step.reduced for step in result.history] or [result.reduced]
    done: list[br.OptimalityReport | None] = []
    due = time.monotonic() + _PICTURE_SECONDS
    for iterate in iterates:
        try:
            with stage("Checking the conditions", len(done) / len(iterates)):
                done.append(br.optimality_report(system, iterate, setting.terms, setting.gamma))
        except br.NumericalError:
            done.append(None)
        if time.monotonic() > due:
            yield done
            due = time.monotonic() + _PICTURE_SECONDS
    return done


def remainder(model: Model, setting: br.Setting) -> tuple[float | None, bool]:
    """Return ε_N of TB-IRKA's model, if it can be had, and whether the run converged."""
    try:
        result = reduction(model, setting)
        report = br.optimality_report(model.build(), result.reduced, setting.terms, setting.gamma)
    except br.BilinredError:
        return None, False
    return report.remainder, result.converged


def parameter_errors(
    model: Model, reduced: tuple[Model, ...], values: tuple[float, ...]
) -> Growing[dict[tuple[float, float], list[float]]]:
    """Yield the error of each reduced model at the points (p1, p2) done so far."""
    full, *small = (br.ParametricSystem.from_bilinear(m.build(), 2) for m in (model, *reduced))
    errors: dict[tuple[float, float], list[float]] = {}
    for p1 in values:
        for p2 in values:
            with stage("Measuring over the parameters", len(errors) / len(values) ** 2):
                errors[p1, p2] = [full.h2_error(one, [p1, p2]) for one in small]
        yield errors
    return errors


def birka_data(model: Model, channel: tuple[int, int], setting: br.Setting) -> tuple[Any, ...]:
    """Return the points and weights of B-IRKA's model of one channel."""
    result = setting.run(model.build().channel(*channel))
    if not result.converged:
        raise br.NumericalError(f"B-IRKA has no points to give. {result.message}")
    sigma, U, mu, S = br.interpolation_data(result.reduced, setting.gamma)
    return (
        tuple(sigma.tolist()),
        tuple(map(tuple, U.tolist())),
        tuple(mu.tolist()),
        tuple(map(tuple, S.tolist())),
    )


def interpolation(
    model: Model, channel: tuple[int, int], data: tuple[Any, ...], norm: br.H2Yardstick
) -> tuple[list[Array], list[Array], br.RelativeError]:
    """Return the right and left series of the full model and of its interpolant, and the error."""
    system = model.build().channel(*channel)
    with warnings.catch_warnings():
        warnings.simplefilter("error", br.BilinredWarning)
        try:
            reduced = br.interpolate_volterra(system, *data)
        except br.BilinredWarning as reservation:
            raise br.NumericalError(str(reservation)) from None
    full, small = (
        [br.volterra_series(s, *data[:2]), br.volterra_series(s, data[2], data[3], side="left")]
        for s in (system, reduced)
    )
    return full, small, br.h2_error(system, reduced, norm.terms, norm.gamma)


def scaled_norm(model: Model, gamma: float) -> float:
    return br.h2_norm(model.build(), gamma=gamma)
