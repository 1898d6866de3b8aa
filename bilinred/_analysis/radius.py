"""ρ, the rate at which the Gramian terms grow in the long run, which sets γ*."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from bilinred._analysis.convergence import CRITICAL
from bilinred._analysis.davidson import PROMISED_ACCURACY, projected_radius
from bilinred._analysis.enrichment import working_form
from bilinred._analysis.surrogates import Surrogate, exact_surrogate, surrogate_of_size
from bilinred._base import routes
from bilinred._base.cache import is_cached, per_model, transient
from bilinred._base.matrices import is_symmetric
from bilinred._base.progress import stage
from bilinred._base.system import BilinearSystem, assemble
from bilinred._base.warnings import AccuracyWarning, warn
from bilinred._linalg.pencil import factorize
from bilinred._linalg.structure import feedback_loops, restricted

# A projection underestimates ρ, so its series must converge at this times γ to settle the matter.
SCALING_MARGIN = 1.25
# Davidson's method begins on the first surrogate of this size, which a reduction needs as well.
_FIRST_SIZE = 40
# The natural logarithm of the widest ratio of scales: squares of their products cannot overflow.
_WIDEST_SCALES = 100.0
# Scales stretch an N_k that links neighbours by little, and one that links far states by decades.
_MOST_STRETCH = 30.0
UNCHECKED_RESONANCES = (
    "γ* is that of the resonances that were found. The model is too large for all of them to be "
    "checked, and one that the inputs hardly excite could make it smaller."
)


class Radius(NamedTuple):
    """ρ, the share by which it may be off, and whether a missed resonance could raise it."""

    value: float = 0.0
    accuracy: float = 0.0
    may_miss_resonance: bool = False


@per_model
def series_radius(system: BilinearSystem) -> Radius:
    """Return ρ of a stable system."""
    if system.is_linear:
        return Radius()
    if routes.is_solved_whole(system.n):
        return Radius(*exact_surrogate(system).convergence.checked_radius)
    loops = [_loop_radius(restricted(system, states)) for states in feedback_loops(system)]
    if not loops:
        return Radius()
    largest = max(loop.value for loop in loops)
    shares = [loop.value / largest if largest else 1.0 for loop in loops]
    # How far above the largest any loop's rate can lie.
    accuracy = max(s - 1 + s * loop.accuracy for s, loop in zip(shares, loops, strict=True))
    return Radius(largest, accuracy, any(loop.may_miss_resonance for loop in loops))


def series_converges(surrogate: Surrogate, gamma: float) -> bool:
    """Tell whether the system's series converges, given a surrogate of its first terms."""
    if routes.is_solved_whole(surrogate.system.n):
        return surrogate.convergence.exists(gamma)
    if surrogate.convergence.contracts(SCALING_MARGIN * gamma):
        return True
    return gamma**2 * series_radius(surrogate.system).value < CRITICAL


def has_norm(surrogate: Surrogate, gamma: float) -> bool:
    """Tell whether a surrogate's own series converges. For a whole model, ρ need not be dense."""
    if surrogate.subspace is None:
        return series_converges(surrogate, gamma)
    return surrogate.convergence.exists(gamma)


def undecided(system: BilinearSystem, gamma: float) -> str:
    """Return a sentence if γ* was needed to place this γ, and is too rough for that; else ""."""
    if routes.is_solved_whole(system.n):  # its sum is then verified, and only divergence is not
        is_needed = not exact_surrogate(system).convergence.exists(gamma)
    else:
        is_needed = is_cached(series_radius, system)
    if not is_needed:
        return ""
    radius, accuracy, _ = series_radius(system)
    if not (radius and max(abs(1 - 1 / (gamma**2 * radius)), 1 - CRITICAL) < accuracy):
        return ""
    return (
        f"γ = {gamma:g} lies within the accuracy of the critical scaling γ* ≈ {radius**-0.5:.3g}, "
        "so it is not known whether an H2 norm exists there."
    )


def warn_if_undecided(system: BilinearSystem, terms: int | None, gamma: float) -> None:
    """Warn of that, if the whole series is asked for."""
    if terms is None and (text := undecided(system, gamma)):
        warn(text, AccuracyWarning)


def _loop_radius(system: BilinearSystem) -> Radius:
    scaled, may_be_whole = _symmetrized(system), routes.can_be_solved_whole(system)
    first = surrogate_of_size(scaled, _FIRST_SIZE)
    # A resonance that no input excites can set ρ, and only the whole model is sure to hold it.
    if first.subspace is not None and not (first.is_resonant and may_be_whole):
        found = projected_radius(working_form(scaled), first.subspace, first.is_resonant)
        if found.accuracy <= PROMISED_ACCURACY or not may_be_whole:
            return Radius(*found, first.is_resonant)
    with stage("Finding γ* on the whole model"):
        return Radius(*exact_surrogate(system).convergence.checked_radius)


def _symmetrized(system: BilinearSystem) -> BilinearSystem:
    """Scale the states of a diffusion with drift so that A is as symmetric as it can be.

    That leaves ρ as it is, but brings the dominant term and its dual into one space, and keeps a
    projection from finding rates that the model does not have. The logarithms of the scales solve
    a least-squares problem on the graph of A, which detailed balance makes exact.
    """
    if (
        routes.is_full(system.A, system.E)
        or system.A.diagonal().max() >= 0
        or is_symmetric(system.A)
    ):
        return system
    A = sp.csr_array(system.A)
    pairs = sp.triu(A.multiply(A.T) > 0, 1, "coo")
    if connected_components(pairs, directed=False)[0] > 1:
        return system
    identity = sp.eye_array(system.n, format="csr")
    incidence = identity[pairs.row] - identity[pairs.col]
    drifts = incidence.T @ np.log(A[pairs.col, pairs.row] / A[pairs.row, pairs.col])[:, None] / 2
    # The first state keeps its scale.
    laplacian = incidence.T @ incidence + identity[[0]].T @ identity[[0]]
    graph = transient(assemble(-laplacian, [0 * identity], drifts, drifts.T))
    logarithms = factorize(graph, 0.0).solve(drifts)[:, 0]
    if np.ptp(logarithms) > _WIDEST_SCALES:
        return system
    up, down = (sp.diags_array(np.exp(sign * logarithms)) for sign in (1, -1))
    N = [up @ coupling @ down for coupling in system.N]
    for new, old in zip(N, system.N, strict=True):
        if abs(new).max() > _MOST_STRETCH * abs(old).max():
            return system
    E = None if system.E is None else up @ system.E @ down
    return transient(assemble(up @ A @ down, N, up @ system.B, system.C @ down, E))
