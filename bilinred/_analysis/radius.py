"""ρ, the rate at which the Gramian terms grow in the long run, which sets γ*."""

import math
from functools import partial
from operator import call

import numpy as np

from bilinred._analysis.enrichment import (
    EXACT_STATES,
    Factors,
    coupled_samples,
    extended_by,
    resolvent_directions,
    shifted_factors,
    working_form,
)
from bilinred._analysis.surrogates import Surrogate, exact_surrogate, surrogate_of_size
from bilinred._base.cache import per_model
from bilinred._base.matrices import Array
from bilinred._base.progress import report, stage
from bilinred._base.system import BilinearSystem
from bilinred._base.threads import two_core_map
from bilinred._linalg.arnoldi import Arnoldi
from bilinred._linalg.modal import quickest_form
from bilinred._linalg.schur import DENSE_STATES, SchurForm, schur_poles
from bilinred._linalg.series import Estimate
from bilinred._linalg.spectrum import pole_range
from bilinred._linalg.structure import feedback_loops, restricted
from bilinred._linalg.subspace import Subspace
from bilinred._linalg.sylvester import Sylvester

# Of ρ; that of γ* is half as large.
RADIUS_ACCURACY = 1e-3
_QUICK_ROUNDS, _MOST_ROUNDS = 5, 10
_POWER_STEPS = 12
_ARNOLDI_STEPS = 90
_LARGEST_SIZE = 600
_TWO_CORE_SIZE = 170
_SHIFTS, _COLUMNS = 6, 4
# A resonance that no input excites can set ρ, and only a dense form is sure to hold it.
_RESONANT_DENSE_STATES = 1000


@per_model
def series_radius(system: BilinearSystem) -> Estimate:
    """Return ρ of a stable system."""
    if system.is_linear:
        return Estimate(0.0, 0.0)
    if system.n <= EXACT_STATES:
        return exact_surrogate(system).gramians.radius
    loops = [_loop_radius(restricted(system, states)) for states in feedback_loops(system)]
    if not loops:
        return Estimate(0.0, 0.0)
    largest = max(loop.value for loop in loops)
    bound = max(loop.value * (1 + loop.accuracy) for loop in loops)
    return Estimate(largest, bound / largest - 1 if largest else 0.0)


def series_converges(system: BilinearSystem, surrogate: Surrogate, gamma: float) -> bool:
    """Tell whether the series converges at this scaling, given a surrogate of its first terms."""
    if system.n <= EXACT_STATES:
        return surrogate.gramians.exists(gamma)
    # A projection underestimates ρ, hence the margin.
    if surrogate.gramians.contracts(1.25 * gamma):
        return True
    return gamma**2 * series_radius(system).value < 1 - 1e-9


def has_norm(surrogate: Surrogate, gamma: float) -> bool:
    """Tell whether a surrogate's own series converges. For a whole model, ρ need not be dense."""
    if surrogate.subspace is None:
        return series_converges(surrogate.system, surrogate, gamma)
    return surrogate.gramians.exists(gamma)


def _loop_radius(system: BilinearSystem) -> Estimate:
    first = surrogate_of_size(system, 40)
    if first.subspace is None or (first.is_resonant and system.n <= _RESONANT_DENSE_STATES):
        return exact_surrogate(system).gramians.radius
    found = _refined(working_form(system), first.subspace, first.is_resonant)
    if found.accuracy > RADIUS_ACCURACY and system.n <= DENSE_STATES:
        with stage("Finding γ* on the whole model, which can take minutes"):
            return exact_surrogate(system).gramians.radius
    return found


def _refined(system: BilinearSystem, subspace: Subspace, resonant: bool) -> Estimate:
    """Davidson's method: add what a step on the full model makes of the dominant Gramian term.

    The change of ρ that this brings is, to first order, the error that the residual stood for.
    """
    rng, radii = np.random.default_rng(0), []
    shifts = np.geomspace(*pole_range(system), 2 * _SHIFTS + 1)[1::2].astype(complex).tolist()
    factors = shifted_factors(system, shifts, 1e-4)
    for dual in (False, True):
        mode = _strongest_mode(system, factors, dual, rng)
        subspace = subspace.extended(mode / np.linalg.norm(subspace.units * mode), 1e-6, 0.01)[0]
    # Factors of the dominant term and of its dual, in the coordinates of the subspace.
    sources = [np.zeros((0, 0))] * 2
    # Where the whole model's dense form would follow, more rounds cost far less than that.
    patience = 1.3 if _RESONANT_DENSE_STATES < system.n <= DENSE_STATES else 1.0
    rounds, largest = round(patience * _MOST_ROUNDS), min(0.6 * system.n, patience * _LARGEST_SIZE)
    for number in range(rounds):
        report("Finding γ*", number / rounds)
        form = quickest_form(subspace.schur_form(), 1e5)
        equation = Sylvester(form.model, form.model.A, form.model.N, triangular=True)
        is_last = number == rounds - 1 or subspace.size > largest
        sides = [partial(_dominant_term, equation, False, form.right, sources[0])]
        sides += [partial(_dominant_term, equation, True, form.left, sources[1])]
        # The dual is wasted if this round settles ρ, so only a long one is begun on the side.
        ahead = not is_last and subspace.size > _TWO_CORE_SIZE
        with stage("Finding γ*", number / rounds):
            (radius, residual, root), *duals = two_core_map(call, sides[: 1 + ahead], ahead)
        radii.append(radius)
        accuracy = max(_remaining_change(radii, resonant), residual)
        if accuracy <= RADIUS_ACCURACY or is_last:
            break
        with stage("Finding γ*", (number + 0.5) / rounds):
            dual_root = (duals[0] if ahead else sides[1]())[2]
        sources = [form.right @ root, form.left @ dual_root]
        if resonant:
            shifts = _resonances(form, root, dual_root)
            factors = shifted_factors(system, shifts, 1e-4)
        count = (_COLUMNS + number) * len(factors)
        groups = [
            [
                np.hsplit(
                    coupled_samples(system, subspace, sources[dual], dual, count, rng), len(factors)
                )
            ]
            for dual in (False, True)
        ]
        subspace = extended_by(system, subspace, factors, groups)[0]
    return Estimate(radius, accuracy)


def _dominant_term(
    equation: Sylvester, dual: bool, basis: Array, guess: Array
) -> tuple[float, float, Array]:
    """Return ρ, its relative residual, and a factor of its term, by Arnoldi's method.

    `guess` is such a factor, in the coordinates into which `basis` leads.
    """
    inverse = np.linalg.inv(basis)
    start = inverse @ inverse.T
    if guess.size:
        known = inverse[:, : len(guess)] @ guess
        start = known @ known.T + 1e-2 * np.sum(guess**2) / len(basis) * start
    # Two steps at a time join ρ and -ρ, which are both eigenvalues where energies zigzag.
    arnoldi = Arnoldi(lambda P: equation.step(equation.step(P, dual), dual), start)
    for size in range(1, _ARNOLDI_STEPS + 1):
        column = arnoldi.column(size - 1)
        if size % 6 == 0 or column[-1] <= 1e-12 * abs(column).max():
            values, vectors = np.linalg.eig(arnoldi.hessenberg(size)[:size])
            best = values.real.argmax()
            radius, weights = math.sqrt(abs(values[best])), vectors[:, best]
            residual = float(abs(column[-1] * weights[-1]) / (2 * radius**2 or 1.0))
            if residual < (3e-3 if dual else RADIUS_ACCURACY / 3):  # the dual only steers
                break
    P = arnoldi.combination((weights / weights[abs(weights).argmax()]).real)
    P = P + equation.step(P, dual) / (radius or 1.0)
    values, vectors = np.linalg.eigh((P + P.T) * np.sign(np.trace(P)))
    kept = values > 1e-12 * values[-1]
    return radius, residual, vectors[:, kept] * np.sqrt(values[kept] / values[-1])


def _strongest_mode(
    system: BilinearSystem, factors: Factors, dual: bool, rng: np.random.Generator
) -> Array:
    """Run the power method on the full model, from noise, which misses no part of it."""
    X = rng.standard_normal((system.n, len(factors)))
    for _ in range(_POWER_STEPS):
        report("Finding γ*")
        samples = sum(
            (N.T if dual else N) @ (X @ rng.standard_normal((X.shape[1], len(factors))))
            for N in system.N
        )
        if not np.any(samples):
            break
        X = resolvent_directions(factors, [np.hsplit(samples, len(factors))], dual)
    return X


def _remaining_change(radii: list[float], resonant: bool) -> float:
    """Return the last relative change with those to come, if they shrink at the same rate.

    Far from normal, one change can be small by chance, so the one before counts too. Where many
    modes have nearly the same rate, as in a flow, ρ creeps and wavers, and a longer stretch counts.
    """
    if len(radii) < (4 if resonant else 2) or not radii[-1] > 0:
        return math.inf
    *earlier, last = (abs(np.diff(radii)) / radii[-1]).tolist()
    if resonant:
        return float(3 * max(*earlier[-2:], last))
    if not earlier:
        return float(20 * last)
    rate = min(last / earlier[-1], 0.95) if earlier[-1] else 0.95
    drift = np.ptp(radii[-4:]) / radii[-1] if len(radii) > _QUICK_ROUNDS else 0.0
    return float(max(last / (1 - rate), earlier[-1] / 2, drift))


def _resonances(form: SchurForm, root: Array, dual_root: Array) -> list[complex]:
    """Return the mirrored poles that take the largest part in both dominant terms."""
    poles = schur_poles(form.model.A)
    parts = abs(np.einsum("ij,ji->i", root, (root.T @ dual_root) @ dual_root.T))
    upper = np.flatnonzero(poles.imag >= 0)
    chosen = poles[upper[np.argsort(-parts[upper])[:_SHIFTS]]]
    return (abs(chosen.real) + 1j * chosen.imag).tolist()
