"""Bilinear balanced truncation."""

import time
from dataclasses import replace

import numpy as np
import scipy.linalg

from bilinred._analysis.norms import critical_scaling
from bilinred._analysis.radius import has_norm, series_converges, undecided, warn_if_undecided
from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import (
    ACCURATE,
    ROUGH,
    Surrogate,
    accurate_surrogate,
    refinements,
)
from bilinred._base.cache import keep, per_object
from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError, NumericalError, UnstableError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._base.warnings import AccuracyWarning, warn
from bilinred._conversions.algebraic import regular_form
from bilinred._conversions.core import CoreForm, converted
from bilinred._conversions.discrete import discrete_mass
from bilinred._linalg.projection import Projection, matched_units, project
from bilinred._linalg.structure import series_length
from bilinred._reduction.result import Reduction, direct_result

# Square roots of Gramians resolve singular values down to about this share of the largest.
_RESOLVED = 1e-12
# The error of a Gramian's entry, relative to the diagonal; and of a product of two factors.
_ROUNDING, _CANCELLED = 1e-15, 1e-14
# A state is scaled up by at most the inverse of this, or a rounding error would pass for one.
_LEAST_SCALE = 1e-6
# A value is given if it is this many times its own error.
_MARGIN = 50
# No surrogate gets closer than the first; a list that reaches down to the second is long.
_FINEST, _DEEP = 1e-9, 1e-5
_UNRESOLVED = "No projection of this model is accurate enough to give its Hankel singular values."
# `hankel_singular_values` refines its projection until so many are known.
_WANTED_VALUES = 40


class Balancing:
    """The square-root balancing of a dense model with the Gramians P and Q.

    Of its Hankel singular `values`, the first `resolved` stand clear of their rounding errors.

    If the model stands for a `discrete` system, that system is balanced. It has the same P, the
    observability Gramian 2 Q and a mass matrix E, so its values are those of P E'(2 Q) E.
    """

    def __init__(self, model: BilinearSystem, P: Array, Q: Array, discrete: bool = False) -> None:
        self._model = model
        if not (np.isfinite(P).all() and np.isfinite(Q).all()):
            raise NumericalError("The Gramians overflow. Use fewer terms or a smaller scaling γ.")
        if discrete:
            mass = discrete_mass(model)
            Q = 2 * mass.T @ Q @ mass
        units = matched_units(*(np.sqrt(abs(gramian.diagonal())) for gramian in (P, Q)))
        (reach, reach_error), (observe, observe_error) = _factor(P, units), _factor(Q, 1 / units)
        product, bound = observe.T @ reach, abs(observe.T) @ abs(reach)
        if not abs(product).max(initial=0) > _CANCELLED * bound.max(initial=0):
            raise InputError(
                "No input reaches any output through the Volterra terms kept, so there is nothing "
                "to reduce. Check that B and C are not zero, or keep more terms."
            )
        left, values, right = np.linalg.svd(product, full_matrices=False)
        rank = np.count_nonzero(values > _RESOLVED * values[0])
        self.values: Array = values[:rank]
        self._V = reach @ right[:rank].T / np.sqrt(values[:rank])
        self._W = observe @ left[:, :rank] / np.sqrt(values[:rank])
        noise = ((reach_error @ abs(self._W)) ** 2 + (observe_error @ abs(self._V)) ** 2) / 2
        self.resolved = int(np.cumprod(values[:rank] > _MARGIN * noise).sum())
        if discrete:
            self._W = np.linalg.solve(mass.T, self._W)

    @classmethod
    def of(
        cls, surrogate: Surrogate, terms: int | None, gamma: float, discrete: bool = False
    ) -> "Balancing":
        """Balance the scaled surrogate. The `values` are then those of the system over γ."""
        kept = _last_balancing(surrogate.model)
        if found := kept.get(key := (terms, gamma, discrete)):
            return found
        P, Q = (one.total(terms, gamma) for one in (surrogate.gramians, surrogate.dual_gramians))
        return keep(kept, key, cls(surrogate.model, P, Q, discrete), 1)

    def truncation(self, states: slice | Array) -> Projection:
        """Return the projection on these balanced states."""
        return project(self._model, self._V[:, states], self._W[:, states])


@per_object
def _last_balancing(_: BilinearSystem) -> dict[tuple[int | None, float, bool], Balancing]:
    """One balancing serves every order, so a sweep or a slider over r needs no other."""
    return {}


@single_blas_thread
def balanced_truncation(
    system: BilinearSystem,
    order: int,
    terms: int | None = None,
    gamma: float = 1.0,
    *,
    shift: float = 0.0,
) -> Reduction:
    """Keep the states that are both easiest to reach and easiest to observe.

    The Gramians are those of ``system.scaled(gamma)``. For a large model they are low-rank: they
    are solved on the projection that also gives its H2 norm.

    Parameters
    ----------
    system : BilinearSystem
    order : int
        r, from 1 to n.
    terms : int, optional
        Use Gramians truncated to this many terms. The full ones exist only for ``gamma < γ*``.
    gamma : float
    shift : float
        As for `tbirka`.

    Returns
    -------
    Reduction
        With `hankel_singular_values` set, and no history.

    Raises
    ------
    UnstableError
        If the system is not stable, or its Gramians do not exist at this γ.
    InputError
        If no input reaches an output.

    References
    ----------
    P. Benner and T. Damm, "Lyapunov equations, energy functionals, and model order reduction of
    bilinear and stochastic systems", SIAM J. Control Optim. 49(2), 2011.

    Examples
    --------
    >>> from bilinred.models import heat
    >>> balanced_truncation(heat(grid=8), order=4, gamma=0.5).message
    'Reduced to a stable model of order 4.'
    """
    began = time.perf_counter()
    order = whole_number("order", order, 1, regular_form(require_system("system", system)).n)
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    form = require_stable(converted(system, shift))
    projection, values = balanced_projection(form, order, terms, gamma)
    result = direct_result(form, projection, "balanced", order, terms, gamma, began)
    return replace(result, hankel_singular_values=values)


def balanced_projection(
    form: CoreForm, order: int, terms: int | None, gamma: float
) -> tuple[Projection, Array]:
    """Return that truncation as a projection of ``form.system``, and the Hankel values."""
    level, balancing, values = _balancing(form, order, terms, gamma)
    if not len(values):
        warn(f"{_UNRESOLVED} The reduced model is that of a rough one.", AccuracyWarning)
    return level.lifted(level.form.then(balancing.truncation(slice(order)))), values


@single_blas_thread
def hankel_singular_values(
    system: BilinearSystem, terms: int | None = None, gamma: float = 1.0, *, shift: float = 0.0
) -> Array:
    """Return ``sqrt(eig(P Q))`` of ``system.scaled(gamma)``, largest first.

    Parameters
    ----------
    system : BilinearSystem
    terms : int, optional
        Use Gramians P and Q truncated to this many terms.
    gamma : float
    shift : float
        As for `tbirka`.

    Returns
    -------
    array
        It ends before the first value that is not known to 2%. A large model's projection is
        refined until 40 are known, or rounding or its size stops that.

    Raises
    ------
    UnstableError
        If the system is not stable, or its Gramians do not exist at this γ.
    NumericalError
        If not even the first value can be established.

    Examples
    --------
    >>> hankel_singular_values(BilinearSystem([[-1.0]], [[[1.0]]], [1.0], [1.0]))
    array([1.])
    """
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    form = require_stable(converted(require_system("system", system), shift))
    values = _balancing(form, _WANTED_VALUES, terms, gamma)[-1]
    if not len(values):
        raise NumericalError(_UNRESOLVED)
    return values


def _balancing(
    form: CoreForm, count: int, terms: int | None, gamma: float
) -> tuple[Surrogate, Balancing, Array]:
    """Return a level that resolves `count` values if any can, its balancing, and those values."""
    system, discrete = form.system, form.given.dt is not None
    # P Q holds products of up to 2N - 1 Volterra terms.
    checked = None if terms is None else 2 * terms - 1
    if terms is None and series_length(system) is None:
        rough, _ = accurate_surrogate(system, None, gamma, ROUGH)
        if not series_converges(rough, gamma):
            raise UnstableError(
                undecided(system, gamma)
                or f"The full Gramians do not exist at γ = {gamma:g}, which is not below the "
                f"critical scaling γ* = {critical_scaling(system):.4g}. Lower γ, or give a "
                "number of terms."
            )
        warn_if_undecided(system, terms, gamma)
    terms = terms or series_length(system)
    first, _ = accurate_surrogate(system, checked, gamma)

    def memory(frequencies: Array) -> Array:
        """How long a mode lasts. In discrete time those near z = -1 are fast here, and last too."""
        return 1 / frequencies + discrete * frequencies

    def distance_of(level: Surrogate) -> float:
        return max(level.distance(checked, gamma, weight) for weight in (None, memory))

    found = []
    for level, distance in refinements(system, distance_of, _FINEST):
        too_coarse = level.model.n < first.model.n and distance > ACCURATE
        if too_coarse or (terms is None and not has_norm(level, gamma)):
            continue
        balancing = Balancing.of(level, terms, gamma, discrete)
        values = balancing.values[: balancing.resolved]
        known = values[values > _MARGIN * distance * balancing.values[0]]
        found.append((level, balancing, gamma * known))
        # A long list that only rounding ends, well short of the surrogate's size, will not grow.
        is_long = len(known) and known[-1] < _DEEP * known[0]
        if len(known) >= count or (is_long and len(known) == len(values) < level.model.n / 2):
            break
    if not found:
        raise NumericalError(_UNRESOLVED)
    return max(reversed(found), key=lambda one: len(one[-1]))


def _factor(gramian: Array, units: Array) -> tuple[Array, Array]:
    """Return Z with ``Z Z' = gramian``, by a pivoted Cholesky factorization in unit-free form.

    With it comes an e such that rounding has left an error of up to e_i e_j in entry (i, j).
    """
    scale = np.sqrt(abs(gramian.diagonal()))
    if not scale.any():
        return gramian[:, :0], scale
    scale = np.maximum(scale, _LEAST_SCALE * (scale / units).max() * units)
    unit = (gramian + gramian.T) / 2 / scale / scale[:, None]
    triangle, pivots, rank, info = scipy.linalg.lapack.dpstrf(unit, tol=_ROUNDING, lower=1)
    if info < 0:
        raise NumericalError(f"LAPACK's Cholesky factorization refused its argument {-info}.")
    factor = np.tril(triangle)[np.argsort(pivots), :rank]
    # Its status 1 means a low rank or an indefinite matrix; what is left over tells which.
    left_over = abs((factor**2).sum(axis=1) - unit.diagonal())
    return factor * scale[:, None], scale * np.sqrt(_ROUNDING + left_over)
