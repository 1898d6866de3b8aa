"""H2 norms and errors."""

import math
from typing import Any

import numpy as np

from bilinred._analysis.gramians import cross_equation
from bilinred._analysis.stability import offending_pole, require_stable
from bilinred._analysis.surrogates import (
    ACCURATE,
    NOISE,
    Surrogate,
    accurate_surrogate,
    series_converges,
    series_radius,
)
from bilinred._base.cache import keep
from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError, NumericalError, UnstableError
from bilinred._base.matrices import Array
from bilinred._base.reservations import Doubt, warn
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._linalg.series import TOLERANCE

_NORMS_KEPT = 1000


class RelativeError(float):
    """A relative H2 error: a float that knows its norm and its accuracy.

    Attributes
    ----------
    norm : str
        The norm's name, such as "H2 norm at γ = 0.5".
    accuracy : float
        Smaller errors cannot be told from zero. They print as, for example, "< 2e-07".
    """

    norm: str
    accuracy: float

    def __new__(cls, value: float, norm: str = "", accuracy: float = 0.0) -> "RelativeError":
        error = super().__new__(cls, value)
        error.norm, error.accuracy = norm, accuracy
        return error

    @property
    def below_accuracy(self) -> bool:
        """Whether all that is known is that the error is less than `accuracy`."""
        return self < self.accuracy

    def __repr__(self) -> str:
        return format(self, "")

    def __format__(self, spec: str) -> str:
        return f"< {self.accuracy:.0e}" if self.below_accuracy else format(float(self), spec)

    def __reduce__(self) -> tuple[Any, ...]:
        return RelativeError, (float(self), self.norm, self.accuracy)


def norm_name(terms: int | None, gamma: float) -> str:
    """Name the norm in which an error is measured."""
    return f"{'' if terms is None else f'{terms}-term '}H2 norm at γ = {gamma:g}"


@single_blas_thread
def h2_norm(system: BilinearSystem, terms: int | None = None, gamma: float = 1.0) -> float:
    """Return the H2 norm, or that of the first `terms` Volterra terms. D is left out.

    With `gamma` it is that of ``system.scaled(gamma)``. The result is inf where the norm does not
    exist: for an unstable system, and for the whole series when ``gamma >= critical_scaling``.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], [[[1.0]]], [1.0], [1.0])
    >>> round(h2_norm(system), 6), round(h2_norm(system, terms=2), 6), h2_norm(system.scaled(2))
    (1.0, 0.866025, inf)
    """
    system, terms = require_system("system", system), optional_terms(terms)
    gamma = positive_number("gamma", gamma)
    if offending_pole(system) is not None:
        return math.inf
    return gamma * math.sqrt(_squared_norm(system, _trusted_surrogate(system), terms, gamma)[0])


@single_blas_thread
def term_energies(system: BilinearSystem, terms: int, gamma: float = 1.0) -> Array:
    """Return ``trace(C P_j C')`` for the first Volterra terms of ``system.scaled(gamma)``.

    Their sum is the squared H2 norm of those terms.

    Examples
    --------
    >>> term_energies(BilinearSystem([[-1.0]], [[[1.0]]], [1.0], [1.0]), 3)
    array([0.5  , 0.25 , 0.125])
    """
    system, terms = require_system("system", system), whole_number("terms", terms)
    gamma = positive_number("gamma", gamma)
    require_stable(system)
    return _trusted_surrogate(system).gramians.energies(terms, gamma)


@single_blas_thread
def critical_scaling(system: BilinearSystem) -> float:
    """Return γ*: ``system.scaled(gamma)`` has an H2 norm exactly for ``gamma < γ*``.

    It is ρ^(-1/2), for the spectral radius ρ of the map from one Gramian term to the next, and
    inf for a linear system.

    Examples
    --------
    >>> round(critical_scaling(BilinearSystem([[-2.0]], [[[1.0]]], [1.0], [1.0])), 6)
    2.0
    """
    require_stable(require_system("system", system))
    radius = 0.0 if system.is_linear else series_radius(system)
    return radius**-0.5 if radius else math.inf


@single_blas_thread
def h2_error(
    system: BilinearSystem, reduced: BilinearSystem, terms: int | None = None, gamma: float = 1.0
) -> RelativeError:
    """Return the H2 norm of the difference over that of `system`, both scaled by `gamma`.

    Errors at different `terms` or `gamma` are in different norms and cannot be compared.

    Returns
    -------
    RelativeError
        A float. It is inf if `reduced` has no such norm, or another D.

    Raises
    ------
    BilinredError
        If the norm of `system` itself is zero or does not exist.
    """
    system = require_system("system", system)
    reduced = require_same_ports(system, "reduced", reduced)
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    name = norm_name(terms, gamma)
    require_stable(system)
    wanted = ACCURATE
    while True:
        surrogate = accurate_surrogate(system, wanted)
        full, magnitude = _squared_norm(system, surrogate, terms, gamma)
        _require_finite_norm(system, full, terms, name)
        same_feedthrough = abs(system.D - reduced.D).max() <= 1e-12 * abs(system.D).max()
        if offending_pole(reduced) is not None or not same_feedthrough:
            return RelativeError(math.inf, name)
        small = accurate_surrogate(reduced, wanted)
        own, own_magnitude = _squared_norm(reduced, small, terms, gamma)
        if own == math.inf:
            return RelativeError(math.inf, name)
        other, doubt = small.model, max(surrogate.accuracy, small.accuracy)
        error = _distance(surrogate.preview, other, terms, gamma, full, own, 1e-13)
        if wanted == ACCURATE and doubt > error / 10:
            wanted = min(error / 10, ACCURATE / 2)
            continue
        if error < 1e-4:  # only a small error needs the digits that the quick solve loses
            error = _distance(surrogate.model, other, terms, gamma, full, own, TOLERANCE)
        rounding = math.sqrt(4e-15 * (magnitude + own_magnitude) / full)
        return RelativeError(error, name, max(NOISE, rounding, doubt))


def _distance(
    model: BilinearSystem,
    other: BilinearSystem,
    terms: int | None,
    gamma: float,
    full: float,
    own: float,
    tolerance: float,
) -> float:
    """Return the relative distance of two models in Schur form, given their squared norms."""
    X = cross_equation(model, other, gamma).solve(model.B @ other.B.T, terms, False, tolerance)
    return math.sqrt(max(0.0, 1 + (own - 2 * np.vdot(model.C @ X, other.C)) / full))


def _squared_norm(
    system: BilinearSystem, surrogate: Surrogate, terms: int | None, gamma: float
) -> tuple[float, float]:
    """Return the squared norm over γ², and the same sum without its cancellation."""
    key = (terms, gamma)
    if (value := surrogate.norms.get(key)) is None:
        gramians, C = surrogate.gramians, abs(surrogate.model.C)
        value = (math.inf, math.inf)
        if terms is not None or series_converges(system, surrogate, gamma):
            P = gramians.total(terms, gamma)
            if np.isfinite(P).all():
                value = (max(gramians.trace(P), 0.0), float(np.vdot(C @ abs(P), C)))
        keep(surrogate.norms, key, value, _NORMS_KEPT)
    return value


def _require_finite_norm(system: BilinearSystem, full: float, terms: int | None, name: str) -> None:
    if full == 0:
        raise InputError(f"The system's {name} is zero, so no error relative to it exists.")
    if full == math.inf and terms is not None:
        raise NumericalError(f"The {name} overflows. Use fewer terms or a smaller γ.")
    if full == math.inf:
        raise UnstableError(
            f"The system has no {name}: its Volterra series diverges from the critical scaling "
            f"γ* = {critical_scaling(system):.4g} on. Use a smaller gamma, or a number of terms."
        )


def _trusted_surrogate(system: BilinearSystem) -> Surrogate:
    surrogate = accurate_surrogate(system)
    if surrogate.accuracy > 1e-3:
        warn(
            f"This model resists projection: its norms may be off by {surrogate.accuracy:.0e}.",
            Doubt,
        )
    return surrogate
