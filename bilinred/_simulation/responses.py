"""Time responses: the public functions, and the driver that all integrators share."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bilinred._analysis.poles import dominant_poles, moving_rates
from bilinred._analysis.stability import offending_pole
from bilinred._base import routes
from bilinred._base.checks import whole_number
from bilinred._base.errors import BlowUpError, InputError, StalledError
from bilinred._base.matrices import Array
from bilinred._base.progress import report
from bilinred._base.sampling import pole_rates
from bilinred._base.system import BilinearSystem, require_system, state_vector
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.algebraic import elimination_of, regular_form
from bilinred._equations.system import CarlemanSystem
from bilinred._linalg.pencil import solve_mass
from bilinred._linalg.spectrum import all_poles
from bilinred._simulation.lsoda import Lsoda
from bilinred._simulation.modes import Modes, Unsuited
from bilinred._simulation.radau import Radau
from bilinred._simulation.samples import (
    BLOW_UP,
    all_inputs,
    checked_times,
    input_samples,
    inputs_at,
    stepped,
)
from bilinred._simulation.sizes import SizeEstimator, Sizes
from bilinred._simulation.survey import Interval, Survey, survey_inputs

# An integrator is built for given sizes of the states and outputs.
_Integrator = Callable[[Sizes], Lsoda | Modes | Radau]
_Integrators = Mapping[str, _Integrator]
# Times closer than this share of the horizon, about a hundred roundings, count as one.
_RESOLUTION = 2e-14
# A pole this much slower than the fastest dominant one is a pole at zero, which sets no time scale.
_AT_ZERO = 1e-12
# A discrete model's horizon has about this many steps at least.
_LEAST_STEPS = 40


def simulate(system: BilinearSystem, inputs: Any, t: Any, x0: Any = None) -> Array:
    """Return the outputs at the times `t`, starting from ``x(0) = x0``.

    The integrator is stiff and error-controlled, to about 1e-6 of each output's peak, whatever
    the units of the states. It restarts at jumps of the input and does not step over its pulses.
    A callable is sampled at 32,768 times, so a pulse much narrower than that spacing is found only
    in typed text.

    A discrete system is stepped exactly, and each time gets the latest sample. An input's samples
    are joined by straight lines, or in discrete time held.

    Parameters
    ----------
    system : BilinearSystem
    inputs : sequence of m texts, numbers, callables of t, or arrays of samples at `t`
        See `parse_input` for the texts. A last input that reaches only D may be left out, and is
        then held at 1.
    t : increasing array of times, none negative
    x0 : n numbers, optional
        Zero by default. The accuracy is then relative to the peak of ``y - C x0``.

    Returns
    -------
    array of shape (len(t), p)

    Raises
    ------
    InputError
        If an input or `t` cannot be used.
    BlowUpError
        With the `time` at which the state passed 1e12 times the size that its input explains.
    NumericalError
        If rounding errors keep the integrator from going on.

    Notes
    -----
    A small model whose ``A + sum_k u_k N_k`` is piecewise constant is solved mode by mode, any
    other small one by LSODA [1]_, and a large one by the Radau IIA method of order 9 [2]_.

    References
    ----------
    .. [1] L. Petzold, "Automatic selection of methods for solving stiff and nonstiff systems of
       ordinary differential equations", SIAM J. Sci. Stat. Comput. 4(1), 136-148, 1983.
    .. [2] E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, Section IV.8.

    Examples
    --------
    >>> simulate(BilinearSystem([[-1.0]], None, [1.0], [1.0]), ["e^-t"], [0, 1]).round(6)
    array([[0.      ],
           [0.367879]])
    """
    return _simulate(require_system("system", system), inputs, t, x0)[0]


def simulate_states(system: BilinearSystem, inputs: Any, t: Any, x0: Any = None) -> Array:
    """Return the states at the times `t`, by the methods and to the accuracy of `simulate`.

    Parameters
    ----------
    system : BilinearSystem
    inputs : sequence of m texts, numbers, callables of t, or arrays of samples at `t`
        See `parse_input` for the texts.
    t : increasing array of times, none negative
    x0 : n numbers, optional
        The state at t = 0; zero by default.

    Returns
    -------
    array of shape (len(t), n)

    Raises
    ------
    InputError
        If an input or `t` cannot be used.
    BlowUpError
        With the `time` at which the state passed 1e12 times the size that its input explains.
    NumericalError
        If rounding errors keep the integrator from going on.

    Examples
    --------
    >>> simulate_states(BilinearSystem([[-1.0]], None, [1.0], [5.0]), "0", [0, 1], x0=[1]).round(6)
    array([[1.      ],
           [0.367879]])
    """
    states = _simulate(require_system("system", system), inputs, t, x0, states=True)[0]
    if x0 is not None:
        states += _regular_start(system, x0)
    if (elimination := elimination_of(system)) is None:
        return states
    return states @ elimination.states.T + inputs_at(system, inputs, t) @ elimination.passed.T


def term_responses(system: BilinearSystem, inputs: Any, t: Any, terms: int) -> Array:
    """Return the response of each of the first Volterra terms, from rest.

    Their sum is the response of the polynomial system of that many terms. D is part of the first.

    Parameters
    ----------
    system : BilinearSystem
    inputs : sequence of m texts, numbers, callables of t, or arrays of samples at `t`
        See `parse_input` for the texts.
    t : increasing array of times, none negative
    terms : int
        The number of terms; 1 is the linear part alone.

    Returns
    -------
    array of shape (terms, len(t), p)

    Raises
    ------
    InputError
        If `terms`, an input or `t` cannot be used.
    BlowUpError
        With the `time` at which the state passed 1e12 times the size that its input explains.
    NumericalError
        If rounding errors keep the integrator from going on.

    References
    ----------
    .. [1] W. J. Rugh, Nonlinear System Theory: The Volterra/Wiener Approach, 1981.

    Examples
    --------
    For ``x' = x u + u`` and u = 1, term k is ``t^k / k!``.

    >>> term_responses(BilinearSystem([[0]], [[[1]]], [1], [1]), "1", [1], 3).ravel().round(4)
    array([1.    , 0.5   , 0.1667])
    """
    system, terms = require_system("system", system), whole_number("terms", terms)
    return _simulate(system, inputs, t, terms=terms)


def nonlinear_response(system: BilinearSystem, inputs: Any, t: Any) -> Array:
    """Return the outputs of the nonlinear equation that a Carleman model approximates, from rest.

    Parameters
    ----------
    system : BilinearSystem
        As returned by `carleman`, `carleman_quadratic`, `models.burgers` or `models.rc_ladder`.
    inputs : sequence of m texts, numbers, callables of t, or arrays of samples at `t`
        See `parse_input` for the texts.
    t : increasing array of times, none negative

    Returns
    -------
    array of shape (len(t), p)

    Raises
    ------
    InputError
        If the model has no such equation, or an input or `t` cannot be used.
    BlowUpError
        With the `time` at which the state passed 1e12 times the size that its input explains.
    NumericalError
        If rounding errors keep the integrator from going on.

    Examples
    --------
    >>> from bilinred.models import burgers
    >>> model = burgers(nodes=8)
    >>> gap = nonlinear_response(model, "0.01", [1]) - simulate(model, "0.01", [1])
    >>> bool(abs(gap).max() < 1e-5)
    True
    """
    if not isinstance(system, CarlemanSystem):
        raise InputError(
            "Only the models of carleman, carleman_quadratic, burgers and rc_ladder come from a "
            "nonlinear equation."
        )
    t = checked_times(t)
    surveys = survey_inputs(all_inputs(system, inputs, t), system.m, float(t[-1]))
    integrators = {"LSODA on the nonlinear equation": partial(Lsoda.for_original, system)}
    return _respond(system, surveys, t, integrators)[0]


def time_horizon(system: BilinearSystem) -> float:
    """Return a round length of time in which the dominant modes decay, or oscillate a few times.

    Parameters
    ----------
    system : BilinearSystem

    Returns
    -------
    float
        1, 2 or 4 times a power of ten: about four time constants or six periods of each of the
        four `dominant_poles`, whichever is shorter, for the slowest of them. In discrete time
        it has at least about forty steps.

    Raises
    ------
    InputError
        If `system` is not a BilinearSystem.

    Examples
    --------
    >>> time_horizon(BilinearSystem([[-0.1]], None, [1.0], [1.0]))
    40.0
    """
    poles = pole_rates(dominant_poles(system, 4), system.dt)
    if offending_pole(system) is not None:  # an integrator sets no time scale
        poles = moving_rates(system)[:4]
    rates = np.maximum(abs(poles.real) / 4, abs(poles) / 40)
    least = _LEAST_STEPS * (system.dt or 0.0)
    if rates.any():
        span = max(1 / rates[rates > _AT_ZERO * rates.max()].min(), least)
    else:
        span = least or 1.0
    decade = 10.0 ** math.floor(math.log10(span))
    return float(f"{decade * min((1, 2, 4, 10), key=lambda n: abs(math.log(n * decade / span))):g}")


def _regular_start(system: BilinearSystem, x0: Any) -> Array:
    """Return the start of the states with mass. It keeps E x0, and the algebraic ones follow."""
    x0 = state_vector(system, x0)
    if (elimination := elimination_of(system)) is None:
        return x0
    return solve_mass(regular_form(system), elimination.equations.T @ (system.E @ x0))


def _simulate(
    system: BilinearSystem,
    inputs: Any,
    t: Any,
    x0: Any = None,
    terms: int | None = None,
    states: bool = False,
) -> Array:
    """Return (terms or 1, times, outputs), or the regular form's `states` less their start."""
    t, x0 = checked_times(t), None if x0 is None else _regular_start(system, x0)
    system, inputs, horizon = regular_form(system), all_inputs(system, inputs, t), float(t[-1])
    if system.dt is not None:
        u = input_samples(inputs, system.m, t, system.dt)
        if x0 is not None:
            system, u = system.starting_at(x0), np.column_stack([u, np.ones(len(u))])
        return stepped(system, u, t, terms, states)
    surveys = survey_inputs(inputs, system.m, horizon)
    if x0 is not None:
        system, surveys = system.starting_at(x0), surveys + survey_inputs("1", 1, horizon)
    integrators: _Integrators = {
        "modal solution": lambda sizes: Modes(system, horizon, sizes, states),
        "LSODA": lambda sizes: Lsoda.for_system(system, sizes, states),
        "Radau IIA": lambda sizes: Radau(system, terms, sizes, states),
    }
    chosen = ["Radau IIA"] if terms else routes.integrators(system.n)
    return _respond(system, surveys, t, {key: integrators[key] for key in chosen}, terms, states)


@single_blas_thread
@np.errstate(all="ignore")
def _respond(
    system: BilinearSystem,
    surveys: list[Survey],
    t: Array,
    integrators: _Integrators,
    terms: int | None = None,
    states: bool = False,
) -> Array:
    """Return the same, by the first of the integrators that neither declines nor stalls."""
    outputs = np.zeros((len(t), system.n if states else system.p, terms or 1))
    estimator = SizeEstimator(system, [survey.peak for survey in surveys], float(t[-1]) or 1.0)
    expected = estimator.expected() if t[-1] else Sizes(np.zeros(system.n), np.zeros(system.p))
    for tried, (route, integrator) in enumerate(integrators.items(), 1):
        routes.log("Simulation", system.n, route)
        try:
            sizes = expected if expected.states.any() else None
            while sizes is not None:
                stepper = integrator(sizes)
                _integrate(stepper, surveys, t, outputs, BLOW_UP * expected.states.max())
                seen = abs(system.C @ outputs if states else outputs).max(axis=(0, 2))
                peaks = np.pad(stepper.peaks, (0, system.n - len(stepper.peaks)))
                sizes = estimator.revised(sizes, Sizes(peaks, seen))
            break
        except Unsuited:
            routes.log("Simulation", system.n, f"{route} does not apply")
        except StalledError:
            # LSODA can miss stiffness this extreme, as in a decay chain. On any other model the
            # cause is rounding, which Radau IIA would only hide.
            if tried == len(integrators) or not routes.is_stiff(all_poles(system)):
                raise
    if system.D.any() and not states:
        values = np.array([[survey.signal(time) for survey in surveys] for time in t])
        outputs[:, :, 0] += values @ system.D.T
    return np.ascontiguousarray(outputs.transpose(2, 0, 1))


def _integrate(
    stepper: Lsoda | Modes | Radau, surveys: list[Survey], t: Array, outputs: Array, ceiling: float
) -> None:
    """Fill in `outputs`, restarting the integrator at each jump of an input."""
    horizon, signals = float(t[-1]), [survey.signal for survey in surveys]
    first, count, is_shared = signals[0], len(signals), len({*map(id, signals)}) == 1
    margin = _RESOLUTION * horizon
    jumps = np.unique(np.concatenate([survey.jumps for survey in surveys]))
    jumps = jumps[(np.diff(jumps, prepend=0.0) > 8 * margin) & (jumps < horizon - 8 * margin)]
    marks = np.unique(np.concatenate([survey.marks for survey in surveys]))

    def watch(time: float, size: float) -> None:
        report("Simulating", time / horizon)
        if not size < ceiling:
            raise BlowUpError(time)

    def interval(begin: float, end: float) -> Interval:
        low, high = begin + margin, end - margin

        def u(time: float) -> Any:  # read just inside the interval, on this side of its jumps
            time = low if time < low else high if time > high else time
            return [first(time)] * count if is_shared else [signal(time) for signal in signals]

        own = marks[(marks > begin + 1e3 * margin) & (marks < end - 1e3 * margin)]
        return Interval(u, begin, end, t[(t >= begin) & (t <= end)], own, watch)

    for begin, end in pairwise([0.0, *jumps.tolist(), horizon]):
        outputs[(t >= begin) & (t <= end)] = stepper.advance(interval(begin, end))
