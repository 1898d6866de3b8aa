"""Bilinear balanced truncation."""

import time
from dataclasses import replace

import numpy as np
import scipy.linalg

from bilinred._analysis.norms import critical_scaling
from bilinred._analysis.stability import require_stable
from bilinred._analysis.surrogates import (
    Surrogate,
    accurate_surrogate,
    series_converges,
    surrogate_of_size,
)
from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError, NumericalError, UnstableError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._linalg.projection import project
from bilinred._reduction.result import Reduction, direct_result

# Square roots of Gramians resolve singular values down to about this share of the largest.
_RESOLVED = 1e-12


class Balancing:
    """The square-root balancing of a surrogate, from which any order is cut."""

    def __init__(self, surrogate: Surrogate, terms: int | None, gamma: float) -> None:
        self._model = surrogate.model
        reach, observe = (
            _factor(gramians.total(terms, gamma))
            for gramians in (surrogate.gramians, surrogate.dual_gramians)
        )
        product = observe.T @ reach
        if not product.size or not abs(product).max() > 1e-14 * (abs(observe.T) @ abs(reach)).max():
            raise InputError(
                "No input reaches any output through the Volterra terms kept, so there is nothing "
                "to reduce. Check that B and C are not zero, or keep more terms."
            )
        left, values, right = np.linalg.svd(product, full_matrices=False)
        rank = np.count_nonzero(values > _RESOLVED * values[0])
        self.values: Array = gamma * values[:rank]
        self._V = reach @ right[:rank].T / np.sqrt(values[:rank])
        self._W = observe @ left[:, :rank] / np.sqrt(values[:rank])

    def model(self, states: slice | Array) -> BilinearSystem:
        """Return the model on these balanced states."""
        return project(self._model, self._V[:, states], self._W[:, states])


@single_blas_thread
def balanced_truncation(
    system: BilinearSystem, order: int, terms: int | None = None, gamma: float = 1.0
) -> Reduction:
    """Keep the states that are both easiest to reach and easiest to observe.

    The Gramians are those of ``system.scaled(gamma)``. For a large model they are low-rank: they
    are solved on the projection that also gives its H2 norm.

    Parameters
    ----------
    system : BilinearSystem
    order : int
    terms : int, optional
        Use Gramians truncated to this many terms. The full ones exist only for ``gamma < γ*``.
    gamma : float

    Returns
    -------
    Reduction
        With `hankel_singular_values` set, and no history.
    """
    began = time.perf_counter()
    order = whole_number("order", order, 1, require_system("system", system).n)
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    balancing = _balancing(system, order, terms, gamma)
    reduced = balancing.model(slice(order))
    result = direct_result(reduced, "balanced", order, terms, gamma, time.perf_counter() - began)
    return replace(result, hankel_singular_values=balancing.values)


@single_blas_thread
def hankel_singular_values(
    system: BilinearSystem, terms: int | None = None, gamma: float = 1.0
) -> Array:
    """Return ``sqrt(eig(P Q))`` of ``system.scaled(gamma)``, largest first.

    Values that cannot be told from zero are left out.

    Examples
    --------
    >>> hankel_singular_values(BilinearSystem([[-1.0]], [[[1.0]]], [1.0], [1.0]))
    array([1.])
    """
    terms, gamma = optional_terms(terms), positive_number("gamma", gamma)
    return _balancing(require_system("system", system), 1, terms, gamma).values


def _balancing(system: BilinearSystem, order: int, terms: int | None, gamma: float) -> Balancing:
    require_stable(system)
    surrogate = accurate_surrogate(system)
    if surrogate.model.n < 3 * order:
        surrogate = surrogate_of_size(system, 3 * order)
    if terms is None and not series_converges(system, surrogate, gamma):
        raise UnstableError(
            f"The full Gramians do not exist at γ = {gamma:g}, which is not below the critical "
            f"scaling γ* = {critical_scaling(system):.4g}. Lower γ, or give a number of terms."
        )
    return Balancing(surrogate, terms, gamma)


def _factor(gramian: Array) -> Array:
    """Return Z with ``Z Z' = gramian``, by a pivoted Cholesky factorization in unit-free form."""
    if not np.isfinite(gramian).all():
        raise NumericalError("The Gramians overflow. Use fewer terms or a smaller scaling γ.")
    scale = np.sqrt(gramian.diagonal().clip(0))
    if not scale.any():
        return gramian[:, :0]
    scale = scale.clip(1e-6 * scale.max())
    unit = (gramian + gramian.T) / 2 / scale / scale[:, None]
    triangle, pivots, rank, _ = scipy.linalg.lapack.dpstrf(unit, tol=1e-15, lower=1)
    return np.tril(triangle)[np.argsort(pivots), :rank] * scale[:, None]
