"""The poles that matter most to a system's response."""

import numpy as np
import scipy.linalg

from bilinred._analysis.surrogates import surrogate_of_size
from bilinred._base import routes
from bilinred._base.cache import per_model
from bilinred._base.checks import whole_number
from bilinred._base.matrices import TINY, Array
from bilinred._base.system import BilinearSystem, require_system
from bilinred._base.threads import single_blas_thread
from bilinred._conversions.algebraic import regular_form
from bilinred._conversions.core import continuous_form, converted
from bilinred._conversions.discrete import as_rates
from bilinred._linalg.spectrum import all_poles, nearest_poles

# Poles are ranked by so many Volterra terms, on a projection of this size.
_RANKED_TERMS = 3
_RANKED_SIZE = 70
# Poles closer than this share of their size are one, and a moved one is recognised within more.
_SAME_POLE, _MOVED_POLE = 1e-8, 1e-5
# In a model that is not stable, a pole this much slower than the fastest dominant one is at zero.
_AT_ZERO = 1e-6


@single_blas_thread
def dominant_poles(system: BilinearSystem, count: int = 40) -> Array:
    """Return up to `count` distinct poles, the most important first.

    Up to 1,000 states, or 1,500 with a full A, they are ranked by how strongly their modes are both
    excited and seen, in turn by the linear part and by the first three Volterra terms. Of a larger
    or an unstable system, those nearest the origin are returned. A pole that was set aside is
    left out. In discrete time the poles are those in z, and z = 1 takes the origin's place.

    Parameters
    ----------
    system : BilinearSystem
    count : int
        The most poles to return; a conjugate pair counts as two.

    Returns
    -------
    complex array

    Raises
    ------
    InputError
        If `count` is not a positive whole number.

    Examples
    --------
    >>> dominant_poles(BilinearSystem([[-1.0, 0], [0, -2.0]], None, [1e-3, 1.0], [1.0, 1.0])).real
    array([-2., -1.])
    """
    system, count = regular_form(require_system("system", system)), whole_number("count", count)
    few = system.n > routes.RANKED_STATES or not routes.can_be_solved_whole(system)
    form = converted(system)
    # The conversion sends a discrete pole at -1 to infinity, where no solver would find it.
    if form.pole == np.inf and routes.can_be_solved_whole(system):
        poles = _distinct(all_poles(system))
        return poles[np.argsort(-abs(poles), kind="stable")][:count]
    model, moved = (form.system, form.moved) if form.pole is None else (continuous_form(system), [])
    if form.pole is None and not few:
        poles = _ranked_poles(model)
    else:
        wanted = min(count + len(moved), system.n - 2)
        poles = _distinct(nearest_poles(model, wanted) if few else all_poles(model))
        poles = poles[np.argsort(abs(poles), kind="stable")]
    was_moved = np.isclose(poles[:, None], moved, rtol=_MOVED_POLE, atol=0).any(axis=1)
    poles = poles[~was_moved][:count]
    return form.points_back(poles)


def moving_rates(system: BilinearSystem) -> Array:
    """Return the dominant poles as rates in time, without those of integrators.

    Rounding splits a repeated pole at zero into several that are small, but far from that small.
    """
    rates = as_rates(system, dominant_poles(system))
    if converted(system).pole is None:
        return rates
    return rates[abs(rates) > _AT_ZERO * abs(rates).max(initial=0)]


@per_model
def _ranked_poles(system: BilinearSystem) -> Array:
    poles = all_poles(system)
    # The ranking is all that is taken from the projection, so it need not be checked.
    surrogate = surrogate_of_size(system, _RANKED_SIZE)
    ritz, left, right = scipy.linalg.eig(surrogate.model.A, left=True)
    overlap, rankings = abs((left.conj() * right).sum(axis=0)) ** 2 + TINY, []
    for terms in (1, _RANKED_TERMS):
        strength = 1 / overlap
        for gramians, vectors in ((surrogate.gramians, left), (surrogate.dual_gramians, right)):
            total = sum(gramians.term(j)[0] for j in range(terms))
            strength = strength * abs((vectors.conj() * (total @ vectors)).sum(axis=0))
        rankings.append(np.argsort(-strength, kind="stable"))
    # Later terms give nearly equal poles large residues that cancel, so they do not rank alone.
    ranked = ritz[np.column_stack(rankings).ravel()]
    # A projection has poles of its own: each is replaced by the model's nearest.
    nearest = poles[abs(ranked[:, None] - poles).argmin(axis=1)]
    return _distinct(np.column_stack([nearest, nearest.conj()]).ravel())


def _distinct(poles: Array) -> Array:
    same = abs(poles[:, None] - poles) <= _SAME_POLE * abs(poles)
    return poles[~np.tril(same, -1).any(axis=1)]
