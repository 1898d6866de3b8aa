"""The dominant Gramian term of a large model, and its rate ρ, by Davidson's method (1975).

One term P leads to the next by L⁻¹Π(P), where L is the Lyapunov operator and Π(P) = Σ N_k P N_k'.
Each round finds that map's dominant eigenpair on a projection, and expands the basis with
L⁻¹Π(P) for the Ritz vector P, solved on the full model. The change of ρ that this brings is, to
first order, the error that the residual stood for.
"""

import math
from functools import reduce

import numpy as np

from bilinred._analysis.enrichment import Resolvents
from bilinred._base import routes
from bilinred._base.matrices import Array
from bilinred._base.progress import report, stage
from bilinred._base.system import BilinearSystem
from bilinred._linalg.arnoldi import Arnoldi
from bilinred._linalg.modal import quickest_form
from bilinred._linalg.pencil import apply_mass
from bilinred._linalg.schur import SchurForm, poles_of
from bilinred._linalg.series import Estimate
from bilinred._linalg.spectrum import pole_range
from bilinred._linalg.subspace import Subspace
from bilinred._linalg.sylvester import Sylvester

# Of ρ, so twice that of γ*: what users need, and what quick rounds aim for.
PROMISED_ACCURACY, _SETTLED = 2e-2, 1e-3
# After the first of these counts ρ is creeping, and after the second it gains little more.
_QUICK_ROUNDS, _MOST_ROUNDS = 5, 13
# Enough to lift a strong part out of noise, to span a flow's modes, and to resolve close rates.
_POWER_STEPS, _SLOW_STEPS, _ARNOLDI_STEPS = 12, 50, 30
_SHIFTS, _COLUMNS, _STRIDE = 6, 4, 6
# New directions only steer the projection, so they and the dual term need few digits.
_SOLVE_TOLERANCE, _DUAL_RESIDUAL, _RESIDUAL = 1e-4, 3e-3, _SETTLED / 3
# ρ is wanted to three digits, so the modal form may cost five.
_WORST_CONDITION = 1e5
# The power method's vectors join the basis down to this share of their size, and of the strongest.
_MODE_FLOOR, _MODE_SHARE = 1e-6, 0.01
# Arnoldi's method starts from the last round's term with this share of all others added.
_ADMIXTURE = 1e-2
# Below this share of the largest, an entry of the Hessenberg matrix or an eigenvalue is rounding.
_NEGLIGIBLE = 1e-12
# Changes of ρ are taken to shrink by at least this factor per round.
_SLOWEST_RATE = 0.95
# A ρ that turns is wavering about its limit, and stays within this multiple of its last changes.
_WAVERING_SAFETY = 5
# Among resonances ρ moves in jumps, so a multiple of the largest recent one counts.
_RESONANT_SAFETY = 3
_DOING = "Finding γ*"


def projected_radius(system: BilinearSystem, subspace: Subspace, resonant: bool) -> Estimate:
    """Return ρ, beginning on this subspace. Shifts follow the poles of a `resonant` model."""
    routes.log("γ*", system.n, "Davidson's method")
    rng, radii = np.random.default_rng(0), []
    shifts = np.geomspace(*pole_range(system), 2 * _SHIFTS + 1)[1::2].tolist()
    resolvents = Resolvents(system, shifts, _SOLVE_TOLERANCE)
    for dual in (False, True):
        mode = _strongest_mode(system, resolvents, dual, rng)
        mode /= np.linalg.norm(subspace.units * mode)
        subspace = subspace.extended(mode, _MODE_FLOOR, _MODE_SHARE)[0]
    # Where N is a flow, the dominant term is spread over the slow modes.
    low = resolvents.factors[1]
    slow = Arnoldi(lambda x: low.solve(apply_mass(system, x)), rng.random(system.n))
    slow.hessenberg(_SLOW_STEPS)
    X = np.column_stack([slow.combination(weights) for weights in np.eye(_SLOW_STEPS)])
    subspace = subspace.extended(X / np.linalg.norm(subspace.units * X), _MODE_FLOOR)[0]
    # Factors of the dominant term and of its dual, in the coordinates of the subspace.
    terms = [np.zeros((0, 0))] * 2
    for number in range(_MOST_ROUNDS):
        with stage(_DOING, number / _MOST_ROUNDS):
            form = quickest_form(subspace.schur_form(), _WORST_CONDITION)
            equation = Sylvester(form.model, form.model)
            radius, residual, root = _dominant_term(equation, False, form.right, terms[0])
            radii.append(radius)
            change = _remaining_change(radii, resonant)
            is_quick = subspace.size <= routes.QUICK_DAVIDSON_STATES and residual < _RESIDUAL
            is_spent = subspace.size > routes.largest_davidson_size(system) and change < math.inf
            if is_spent or change <= (_SETTLED if is_quick or resonant else PROMISED_ACCURACY):
                break
            dual_root = _dominant_term(equation, True, form.left, terms[1])[2]
            terms = [form.right @ root, form.left @ dual_root]
            if resonant:
                shifts = _resonances(form, root, dual_root)
                resolvents = Resolvents(system, shifts, _SOLVE_TOLERANCE)
            # Random columns of L⁻¹Π(P), for the term P and for its dual.
            loads = [
                [resolvents.coupled(subspace, terms[dual], dual, _COLUMNS + number, rng)]
                for dual in (False, True)
            ]
            subspace = resolvents.extend(subspace, loads)[0]
    accuracy = max(change, residual)
    # A ρ that still moves can have further to go than its last changes show.
    return Estimate(radius, _SETTLED if accuracy <= _SETTLED else max(accuracy, PROMISED_ACCURACY))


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
        start = known @ known.T + _ADMIXTURE * np.sum(guess**2) / len(basis) * start
    # An even stride joins ρ and -ρ, which are both eigenvalues where energies zigzag. A long one
    # saves orthogonalization, and `unit` keeps it from overflowing.
    unit = float(np.linalg.norm(equation.step(start, dual)) / np.linalg.norm(start)) or 1.0
    strides = [dual] * _STRIDE
    arnoldi = Arnoldi(lambda P: reduce(lambda X, d: equation.step(X, d) / unit, strides, P), start)
    for size in range(1, _ARNOLDI_STEPS + 1):
        column = arnoldi.column(size - 1)
        if size % 2 == 0 or column[-1] <= _NEGLIGIBLE * abs(column).max():
            values, vectors = np.linalg.eig(arnoldi.hessenberg(size)[:size])
            best = values.real.argmax()
            growth, weights = float(abs(values[best])), vectors[:, best]
            residual = float(abs(column[-1] * weights[-1]) / (_STRIDE * growth or 1.0))
            if residual < (_DUAL_RESIDUAL if dual else _RESIDUAL):
                break
    radius = unit * growth ** (1 / _STRIDE)
    P = arnoldi.combination((weights / weights[abs(weights).argmax()]).real)
    P = P + equation.step(P, dual) / (radius or 1.0)
    values, vectors = np.linalg.eigh((P + P.T) * np.sign(np.trace(P)))
    kept = values > _NEGLIGIBLE * values[-1]
    return radius, residual, vectors[:, kept] * np.sqrt(values[kept] / values[-1])


def _strongest_mode(
    system: BilinearSystem, resolvents: Resolvents, dual: bool, rng: np.random.Generator
) -> Array:
    """Run the power method on the full model, from noise, which misses no part of it."""
    X = rng.standard_normal((system.n, _SHIFTS))
    for _ in range(_POWER_STEPS):
        report(_DOING)
        shape = X.shape[1], _SHIFTS
        load = np.sum(
            [(N.T if dual else N) @ (X @ rng.standard_normal(shape)) for N in system.N], 0
        )
        if not load.any():
            break
        X = resolvents.directions([load], dual)
    return X


def _remaining_change(radii: list[float], resonant: bool) -> float:
    """Return the last relative change with those to come, if they shrink at the same rate.

    Far from normal, one change can be small by chance, so the one before counts too. Where many
    modes have nearly the same rate, as in a flow, ρ creeps and wavers, and a longer stretch counts.
    """
    if len(radii) < (4 if resonant else 2) or not radii[-1] > 0:
        return math.inf
    changes = np.diff(radii) / radii[-1]
    *earlier, last = abs(changes).tolist()
    if resonant:
        return float(_RESONANT_SAFETY * max(*earlier[-2:], last))
    if not earlier:
        return float(last / (1 - _SLOWEST_RATE))
    drift = np.ptp(radii[-4:]) / radii[-1] if len(radii) > _QUICK_ROUNDS else 0.0
    if changes[-1] * changes[-2] <= 0:  # a turn says nothing of the rate
        return float(max(_WAVERING_SAFETY * max(last, earlier[-1] / 2), drift))
    rate = min(last / earlier[-1], _SLOWEST_RATE)
    return float(max(last / (1 - rate), earlier[-1] / 2, drift))


def _resonances(form: SchurForm, root: Array, dual_root: Array) -> list[complex]:
    """Return the mirrored poles that take the largest part in both dominant terms."""
    poles = poles_of(form.model)
    parts = abs(np.einsum("ij,ji->i", root, (root.T @ dual_root) @ dual_root.T))
    upper = np.flatnonzero(poles.imag >= 0)
    chosen = poles[upper[np.argsort(-parts[upper])[:_SHIFTS]]]
    return (abs(chosen.real) + 1j * chosen.imag).tolist()
