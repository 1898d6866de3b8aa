"""Whether all poles lie left of the imaginary axis, decided as cheaply as the model allows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from bilinred._base import routes
from bilinred._base.cache import per_model
from bilinred._base.errors import NumericalError
from bilinred._base.matrices import Array, sparse_lu
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem, cancellation_of, summed_sizes
from bilinred._linalg.energy import ROUNDING, energy_of
from bilinred._linalg.pencil import ROUNDING_TOLERANCE, apply_mass, factorize_all, solve_mass
from bilinred._linalg.projection import orthonormal
from bilinred._linalg.spectrum import (
    block_poles,
    has_zero_pole,
    irreducible_parts,
    pole_range,
    polished_pole,
)

# So many poles close to the axis are refined one by one; with more, stability is assumed.
_MOST_POLISHED = 8
# A real part this many times the rounding of the fastest pole needs no refining.
_CLEARLY_UNSTABLE = 1e3
# A vector that has grown by this factor per state is led by an unstable mode.
_GROWN = 1e3
# Moves the shifts off round numbers, where a model may have a pole.
_OFF_ROUND = 1.0123
# The solves spent on Cayley transforms: if all poles can follow, and else at least and at most.
_FEW_SOLVES, _SOLVES = 200, (1000, 20_000)
# A random vector holds this little of a given mode about once in a million times.
_DECAYED = 1e-6


class Verdict(NamedTuple):
    """A `pole` on or right of the axis, or None; then stability may be only `assumed`."""

    pole: complex | None = None
    assumed: bool = False


def judge(system: BilinearSystem) -> Verdict:
    """Judge each irreducible block by itself, unless the whole is proved stable."""
    if system.n > routes.ALL_POLES_STATES and _is_proved(system):
        return Verdict()
    alone, parts = irreducible_parts(system)
    verdicts = [Verdict(complex(pole)) for pole in alone[alone.real >= 0]]
    for part in parts:
        if part is system or part.n <= routes.ALL_POLES_STATES or not _is_proved(part):
            verdicts.append(_block_verdict(part))
    poles = [verdict.pole for verdict in verdicts if verdict.pole is not None]
    if poles:
        return Verdict(max(poles, key=lambda pole: pole.real))
    return Verdict(assumed=any(verdict.assumed for verdict in verdicts))


@per_model
def is_dominant(system: BilinearSystem) -> bool:
    """Prove stability by a positive weighting in which the diagonal of A dominates."""
    A = system.A
    if system.E is not None or routes.is_full(A) or A.diagonal().max() >= 0:
        return False
    comparison = sp.csc_array(abs(A) + 2 * sp.diags_array(A.diagonal()))
    if not (comparison != A).nnz:
        try:
            weights = factorize_all(system, [0.0], ROUNDING_TOLERANCE)[0].solve(np.ones(system.n))
        except NumericalError:
            return False
    elif (factors := sparse_lu(-comparison, diag_pivot_thresh=0)) is not None:
        weights = factors.solve(np.ones(system.n))
    else:
        return False
    margins = ROUNDING * summed_sizes(system, weights)
    return bool((weights > 0).all() and (comparison @ weights < -margins).all())


def _is_proved(system: BilinearSystem) -> bool:
    if is_dominant(system):
        routes.log("Stability", system.n, "diagonal dominance")
        return True
    energy = energy_of(system)
    if energy is None or not energy.decays(system):
        return False
    routes.log("Stability", system.n, "a decaying energy")
    is_clear = bool(energy.damped.all()) and cancellation_of(system) is None
    return is_clear or not has_zero_pole(system)


def _block_verdict(system: BilinearSystem) -> Verdict:
    if not routes.can_be_solved_whole(system):
        return _by_cayley_transforms(system, solves=int(np.clip(4e8 / system.n, *_SOLVES)))
    if system.n > routes.CAYLEY_STATES:
        verdict = _by_cayley_transforms(system, _FEW_SOLVES)
        if not verdict.assumed:
            return verdict
    routes.log("Stability", system.n, "all poles")
    poles, margins = block_poles(system)
    usual = ROUNDING * (abs(poles).max() + _cancelled_rate(system))
    if poles.real.max() > _CLEARLY_UNSTABLE * usual:
        return Verdict(complex(poles[poles.real.argmax()]))
    # That margin holds for any matrix of this norm; this one's own entries may decide more.
    close = poles[(poles.real >= -usual) & (poles.imag >= 0)]
    for guess in close[np.argsort(-close.real)][:_MOST_POLISHED]:
        found = polished_pole(system, complex(guess)) or (guess, usual)
        if (pole := _offending(*found)) is not None:
            return Verdict(pole)
    return Verdict(assumed=len(poles[poles.real >= -margins]) > _MOST_POLISHED)


def _cancelled_rate(system: BilinearSystem) -> float:
    """Estimate how fast a pole would be if nothing had cancelled in A, by the power method."""
    if (cancelled := cancellation_of(system)) is None:
        return 0.0
    x, rng = np.ones(system.n), np.random.default_rng(0)
    for _ in range(3):
        loads = cancelled.times(x / (x.max() or 1.0))
        x = abs(solve_mass(system, rng.standard_normal(system.n) * loads))
    return float(x.max())


def _by_cayley_transforms(system: BilinearSystem, solves: int) -> Verdict:
    """Apply Cayley transforms, which shrink every stable mode and no other, to a random vector.

    If it dies out, the model is stable. If not, what is left points to the offending pole.
    """
    routes.log("Stability", system.n, "Cayley transforms")
    if has_zero_pole(system):
        return Verdict(0j)
    slowest, fastest = pole_range(system)
    shifts = np.geomspace(slowest, fastest, 2 + int(np.log10(fastest / slowest))) * _OFF_ROUND
    try:
        factors = factorize_all(system, shifts.tolist())
    except NumericalError:  # a shift is a pole
        poles = (_pole_near(system, complex(shift)) for shift in shifts)
        return Verdict(next(pole for pole in poles if pole is not None))
    x = np.random.default_rng(0).standard_normal(system.n)
    logarithm, recent, cycles = 0.0, [x], max(1, solves // len(shifts))
    for cycle in range(1, cycles + 1):
        report("Checking stability", cycle / cycles)
        for shift, lu in zip(shifts, factors, strict=True):
            x = x - 2 * shift * lu.solve(apply_mass(system, x))
            size = np.linalg.norm(x)
            x, logarithm = x / size, logarithm + np.log(size)
            recent = [*recent[-23:], x]
        if logarithm < np.log(_DECAYED):
            return Verdict()
        if cycle == cycles or (cycle.bit_count() == 1 and logarithm > np.log(_GROWN * system.n)):
            for guess in _ritz_values(system, np.column_stack(recent))[:3]:
                if (pole := _pole_near(system, complex(guess))) is not None:
                    return Verdict(pole)
    return Verdict(assumed=True)


def _ritz_values(system: BilinearSystem, vectors: Array) -> Array:
    """Return one of each pair, those of the last vector's strongest modes first."""
    Q = orthonormal(vectors)
    values, modes = np.linalg.eig(Q.T @ solve_mass(system, system.A @ Q))
    shares = abs(np.linalg.lstsq(modes, Q.T @ vectors[:, -1])[0])
    values = values[np.argsort(-shares)]
    return values[values.imag >= 0]


def _pole_near(system: BilinearSystem, guess: complex) -> complex | None:
    found = polished_pole(system, guess)
    return None if found is None else _offending(*found)


def _offending(pole: complex, margin: float) -> complex | None:
    """Return the pole unless it is clearly stable, with the parts that are only rounding at 0."""
    if pole.real < -margin:
        return None
    real, imaginary = (part if abs(part) > margin else 0.0 for part in (pole.real, pole.imag))
    return complex(real, imaginary)
