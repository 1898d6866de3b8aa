"""H2 norms and errors."""

import math

from bilinred._analysis.accuracy import RelativeError, check_accuracy, norm_name, percent
from bilinred._analysis.davidson import PROMISED_ACCURACY
from bilinred._analysis.radius import (
    UNCHECKED_RESONANCES,
    series_radius,
    undecided,
)
from bilinred._analysis.squared_norms import SquaredNorm, relative_distance, squared_norm
from bilinred._analysis.stability import require_stable, stable_or_none
from bilinred._analysis.surrogates import (
    ACCURATE,
    NOISE,
    closest,
    refinements,
)
from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError, NumericalError, UnstableError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._base.warnings import AccuracyWarning, warn
from bilinred._conversions.algebraic import regular_form
from bilinred._conversions.core import converted

# What is promised of a norm, and as a share of its size, of an error; beyond it comes a warning.
_NORM_ACCURACY = 1e-5
_ERROR_ACCURACY = 0.02
# Two D that differ by less than this share are the same.
_SAME_FEEDTHROUGH = 1e-12


@single_blas_thread
def h2_norm(
    system: BilinearSystem, terms: int | None = None, gamma: float = 1.0, *, shift: float = 0.0
) -> float:
    """Return the H2 norm, or that of the first `terms` Volterra terms. D is left out.

    Parameters
    ----------
    system : BilinearSystem
    terms : int, optional
        N; by default the whole series.
    gamma : float
        The norm is that of ``system.scaled(gamma)``.
    shift : float
        As for `tbirka`.

    Returns
    -------
    float
        Right to 1e-5, or else with a `BilinredWarning`. It is inf where the norm does not exist:
        for an unstable system, and for the whole series when ``gamma >= critical_scaling``.

    Raises
    ------
    NumericalError
        If no digit of it can be established.

    References
    ----------
    L. Zhang and J. Lam, "On H2 model reduction of bilinear systems", Automatica 38, 2002.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[1.0]]], [1.0], [1.0])
    >>> round(h2_norm(system), 6), round(h2_norm(system, terms=2), 6), h2_norm(system.scaled(2))
    (1.0, 0.866025, inf)
    """
    system, terms = require_system("system", system), optional_terms(terms)
    gamma = positive_number("gamma", gamma)
    if (stable := stable_or_none(converted(system, shift))) is None:
        return math.inf
    squared = squared_norm(stable, terms, gamma, _NORM_ACCURACY)
    if squared.value == math.inf:
        return math.inf
    if squared.value <= squared.rounding:
        if squared.rounding:
            bound = gamma * math.sqrt(2 * squared.rounding)
            warn(f"The norm cannot be told from zero; it is below {bound:.0e}.", AccuracyWarning)
        elif squared.distance:
            raise NumericalError("No projection of this model holds what reaches its outputs.")
        return 0.0
    accuracy = squared.distance + squared.rounding / squared.value / 2
    check_accuracy("The norm", accuracy, _NORM_ACCURACY)
    return gamma * math.sqrt(squared.value)


@single_blas_thread
def term_energies(
    system: BilinearSystem, terms: int, gamma: float = 1.0, *, shift: float = 0.0
) -> Array:
    """Return ``trace(C P_j C')`` for the first Volterra terms of ``system.scaled(gamma)``.

    Parameters
    ----------
    system : BilinearSystem
    terms : int
        How many energies to return.
    gamma : float
    shift : float
        As for `tbirka`.

    Returns
    -------
    (terms,) array
        Their sum is the squared H2 norm of those terms. One that cannot be told from zero is 0.

    Raises
    ------
    UnstableError
        If the system is not stable.
    NumericalError
        If no digit of them can be established.

    Examples
    --------
    >>> term_energies(BilinearSystem([[-1.0]], [[[1.0]]], [1.0], [1.0]), 3)
    array([0.5  , 0.25 , 0.125])
    """
    system, terms = require_system("system", system), whole_number("terms", terms)
    gamma = positive_number("gamma", gamma)
    system = require_stable(converted(system, shift)).system
    surrogate, distance = closest(
        refinements(system, lambda level: level.term_distances(terms).max(), _NORM_ACCURACY)
    )
    accuracy = 2 * distance + surrogate.gramians.energy_rounding(terms) / 2
    check_accuracy("A term's energy", accuracy, 2 * _NORM_ACCURACY)
    return surrogate.gramians.energies(terms, gamma)


@single_blas_thread
def critical_scaling(system: BilinearSystem, *, shift: float = 0.0) -> float:
    """Return γ*: ``system.scaled(gamma)`` has an H2 norm exactly for ``gamma < γ*``.

    Parameters
    ----------
    system : BilinearSystem
    shift : float
        As for `tbirka`.

    Returns
    -------
    float
        ρ^(-1/2), for the spectral radius ρ of the map from one Gramian term to the next; inf if
        the series ends, as that of a linear system does. Right to 1%, or else with a
        `BilinredWarning` that says how far. Up to 150 states it is exact.

    Raises
    ------
    UnstableError
        If the system is not stable.
    NumericalError
        If no digit of it can be established.

    References
    ----------
    P. Benner and T. Damm, "Lyapunov equations, energy functionals, and model order reduction of
    bilinear and stochastic systems", SIAM J. Control Optim. 49(2), 2011.

    Examples
    --------
    >>> round(critical_scaling(BilinearSystem([[-2.0]], [[[1.0]]], [1.0], [1.0])), 6)
    2.0
    """
    form = require_stable(converted(require_system("system", system), shift))
    radius = series_radius(form.system)
    check_accuracy("γ*", radius.accuracy / 2, PROMISED_ACCURACY / 2)
    if radius.may_miss_resonance:
        warn(UNCHECKED_RESONANCES, AccuracyWarning)
    return radius.value**-0.5 if radius.value else math.inf


@single_blas_thread
def h2_error(
    system: BilinearSystem,
    reduced: BilinearSystem,
    terms: int | None = None,
    gamma: float = 1.0,
    *,
    shift: float = 0.0,
) -> RelativeError:
    """Return the H2 norm of the difference over that of `system`, both scaled by `gamma`.

    Errors at different `terms`, `gamma` or `shift` are in different norms and cannot be compared.

    Parameters
    ----------
    system, reduced : BilinearSystem
        With the same inputs and outputs.
    terms : int, optional
        Measure only so many Volterra terms; by default the whole series.
    gamma : float
    shift : float
        As for `tbirka`.

    Returns
    -------
    RelativeError
        A float. It is inf if `reduced` has no such norm, or another D.

    Raises
    ------
    BilinredError
        If the norm of `system` itself is zero or does not exist.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0, 0], [0, -100.0]], None, [1.0, 1.0], [1.0, 1.0])
    >>> error = h2_error(system, BilinearSystem([[-1.0]], None, [1.0], [1.0]))
    >>> round(error, 4), error.norm
    (0.0976, 'H2 norm at γ = 1')
    """
    system = require_system("system", system)
    reduced = regular_form(require_same_ports(system, "reduced", reduced))
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    system = require_stable(converted(system, shift)).system
    name = norm_name(terms, gamma, shift)
    full = squared_norm(system, terms, gamma, ACCURATE)
    _require_finite_norm(system, full, terms, gamma, name)
    same_feedthrough = abs(system.D - reduced.D).max() <= _SAME_FEEDTHROUGH * abs(system.D).max()
    if (stable := stable_or_none(converted(reduced, shift))) is None or not same_feedthrough:
        return RelativeError(math.inf, name)
    wanted, compared = ACCURATE, None
    while True:
        own = squared_norm(stable, terms, gamma, wanted)
        if own.value == math.inf:
            return RelativeError(math.inf, name)
        if compared != (full.model, own.model):
            compared, (error, rounding) = (
                (full.model, own.model),
                relative_distance(full, own, gamma),
            )
        size = math.sqrt(abs(own.value) / full.value)
        uncertainty = full.distance * (1 + error) + own.distance * size
        allowed = _ERROR_ACCURACY * error
        if rounding + uncertainty <= allowed or allowed / 3 > wanted / 2 or wanted <= NOISE:
            break
        # Steps of a decade let the errors of one run share their norms.
        wanted = max(10.0 ** math.floor(math.log10(allowed / 3 or NOISE)), NOISE)
        full = squared_norm(system, terms, gamma, wanted)
    uncertainty += sum(one.surrogate.detuning(one.distance) for one in (full, own))
    accuracy = max(NOISE, rounding + uncertainty)
    if accuracy > max(allowed, _NORM_ACCURACY):
        warn(f"The H2 error could be checked only to ± {percent(accuracy)}.", AccuracyWarning)
    return RelativeError(error, name, accuracy)


def _require_finite_norm(
    system: BilinearSystem, full: SquaredNorm, terms: int | None, gamma: float, name: str
) -> None:
    if full.value < math.inf and not full.distance < 1:
        check_accuracy(f"The system's {name}", full.distance, 0.0)
    if full.value <= full.rounding:
        raise InputError(f"The system's {name} is zero, so no error relative to it exists.")
    if full.value == math.inf and terms is not None:
        raise NumericalError(f"The {name} overflows. Use fewer terms or a smaller γ.")
    if full.value == math.inf:
        raise UnstableError(
            undecided(system, gamma)
            or f"The system has no {name}: its Volterra series diverges from the critical scaling "
            f"γ* = {critical_scaling(system):.4g} on. Use a smaller gamma, or a number of terms."
        )
