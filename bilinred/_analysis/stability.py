"""Whether all poles lie left of the imaginary axis, decided as cheaply as the model allows."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from bilinred._analysis.fitted import without_fit_noise
from bilinred._analysis.marginal import (
    FROZEN,
    IDLE,
    UNREACHED,
    SetAside,
    with_pole_moved,
    with_states_cut,
)
from bilinred._base import routes
from bilinred._base.cache import per_model
from bilinred._base.discrete import continuous_form, discrete_poles, has_pole_at_minus_one
from bilinred._base.errors import BilinredError, NumericalError, UnstableError
from bilinred._base.matrices import Array, sparse_lu
from bilinred._base.progress import report
from bilinred._base.system import BilinearSystem, with_sample_time
from bilinred._base.warnings import AccuracyWarning, warn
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
from bilinred._linalg.structure import active_states, restricted

ASSUMED = (
    "Stability was assumed: no unstable pole was found, but too many lie too close to the "
    "imaginary axis for all of them to be checked."
)
# So many poles close to the axis are refined one by one; with more, stability is assumed.
_MOST_POLISHED = 8
# Each pole that is moved fills a row of A, and finding the next pair can take all poles again.
_MOST_MOVED, _MOST_PAIRS = 50, 4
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
# A fit can put the pole of a constant observable this far outside the unit circle.
_FIT_NOISE = 1e-6


@dataclass(frozen=True)
class _Verdict:
    """A `pole` on or right of the axis, or None; then stability may be only `assumed`."""

    pole: complex | None = None
    assumed: bool = False


@dataclass(frozen=True)
class StableForm:
    """A stable `system` with the responses of the given one, and a `note` on how it is so.

    `moved` are its poles that lie on the imaginary axis in the given one. A `warning` says
    if the responses are the same only up to the noise of a fit.
    """

    system: BilinearSystem
    note: str = ""
    moved: tuple[complex, ...] = ()
    warning: str = ""


def require_stable(system: BilinearSystem) -> StableForm:
    """Return the system to compute with, or raise an UnstableError that names the pole.

    That is continuous in time, and has no algebraic states.
    """
    form, verdict = _judged(system)
    if (pole := verdict.pole) is None:
        return form
    kind = "unstable" if pole.real > 0 else "only marginally stable"
    reached = "" if pole else ", which an input reaches and an output sees"
    region = "left of the imaginary axis" if system.dt is None else "inside the unit circle"
    raise UnstableError(
        f"The system is {kind}: it has a pole at {pole_text(_own_pole(system, pole))}{reached}. "
        f"H2 reduction needs every pole {region}.{discrete_hint(system, pole)}"
    )


def offending_pole(system: BilinearSystem) -> complex | None:
    """Return a pole that is not stable, or None; warn if that is an assumption.

    A pole on the boundary that no input reaches or no output sees does not count.
    """
    if system.dt is not None and has_pole_at_minus_one(system):
        return -1 + 0j
    pole = _judged(system)[1].pole
    return None if pole is None else _own_pole(system, pole)


def discrete_hint(system: BilinearSystem, pole: complex) -> str:
    """Return a sentence to append, if a system with this unstable pole is stable when discrete."""
    if system.dt is not None or pole.real <= 0 or abs(pole) > 1 + _FIT_NOISE:
        return ""
    try:
        if _stable_form(continuous_form(with_sample_time(system, 1.0)))[1].pole is not None:
            return ""
    except BilinredError:  # it cannot be judged as a discrete one either
        return ""
    return (
        " All its poles lie in the unit disc, so it may be discrete in time. If so, give its "
        'sample time: Ts=1 among the variables of a file, {"Ts": 1} to load, or dt=1 to '
        "BilinearSystem."
    )


def _judged(system: BilinearSystem) -> tuple[StableForm, _Verdict]:
    """Judge the continuous form, and give its warnings and its note in the system's own terms."""
    form, verdict = _stable_form(continuous_form(system))

    def worded(text: str) -> str:
        if system.dt is None:
            return text
        return text.replace("imaginary axis", "unit circle").replace(" at 0", " at 1")

    for warning in filter(None, [ASSUMED if verdict.assumed else "", form.warning]):
        warn(worded(warning), AccuracyWarning)
    return form if system.dt is None else replace(form, note=worded(form.note)), verdict


def _own_pole(system: BilinearSystem, pole: complex) -> complex:
    if system.dt is None:
        return pole
    return complex(discrete_poles(pole if pole.imag else pole.real))


def pole_text(pole: complex) -> str:
    """Write a real pole or a conjugate pair."""
    return f"{pole.real + 0.0:.4g}" + (f" ± {abs(pole.imag):.4g}i" if pole.imag else "")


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
    return bool((weights > 0).all() and (comparison @ weights < -ROUNDING * abs(A) @ weights).all())


@per_model
def _stable_form(system: BilinearSystem) -> tuple[StableForm, _Verdict]:
    """Judge the system, and if it fails, once more without the noise in a constant's equation."""
    form, verdict = _without_marginal_poles(system)
    if verdict.pole is not None and (cleaned := without_fit_noise(system)):
        other, judged = _without_marginal_poles(cleaned[0])
        if judged.pole is None:
            warning = (
                f"State {cleaned[1] + 1} is taken as constant, and its pole at 0 was set aside: "
                "its equation holds no more than the noise of a fit."
            )
            return replace(other, note=warning, warning=warning), judged
    return form, verdict


def _without_marginal_poles(system: BilinearSystem) -> tuple[StableForm, _Verdict]:
    """Set aside the poles on the axis that play no part, and judge what is left."""
    aside: list[SetAside] = []
    found: SetAside | None
    verdict = _verdict(system)
    while (pole := _marginal_pole(system, verdict)) is not None:
        if len(aside) >= (_MOST_PAIRS if pole else _MOST_MOVED):
            if verdict.pole == 0:
                raise NumericalError(
                    f"The system conserves more than {_MOST_MOVED} quantities. Remove the parts "
                    "that no input reaches."
                )
            break
        idle = np.setdiff1d(np.arange(system.n), active_states(system))
        if len(idle) and _verdict(restricted(system, idle)).pole is not None:
            found = with_states_cut(system, idle)
        elif (found := with_pole_moved(system, pole)) is None:
            break
        aside.append(found)
        system, verdict = found.system, _verdict(found.system)
    notes = ([ASSUMED] if verdict.assumed else []) + _notes(aside)
    moved = tuple(pole for one in aside for pole in one.poles)
    return StableForm(system, " ".join(notes), moved), verdict


def _marginal_pole(system: BilinearSystem, verdict: _Verdict) -> complex | None:
    """Return the rightmost pole if it lies on the axis, or 0 if a state is as good as frozen."""
    pole, rates = verdict.pole, abs(system.A.diagonal())
    least = FROZEN * rates.max()
    if ((rates > 0) & (rates < least)).any() and abs(pole or 0) < least:
        return 0j
    return None if pole is None or pole.real else pole


def _notes(aside: list[SetAside]) -> list[str]:
    notes = []
    for why in dict.fromkeys(one.why for one in aside):
        poles = [pole for one in aside if one.why == why for pole in one.poles]
        place = "on the imaginary axis" if any(pole.imag for pole in poles) else "at 0"
        if why == IDLE:
            notes.append(f"The states that {why} were set aside.")
        elif len(poles) > 1:
            notes.append(f"{len(poles)} poles {place} that {why} were set aside.")
        else:
            meaning = ", a conserved quantity," if why == UNREACHED else ""
            notes.append(f"A pole at 0 that {why}{meaning} was set aside.")
    return notes


def _verdict(system: BilinearSystem) -> _Verdict:
    if system.n > routes.ALL_POLES_STATES and _is_proved(system):
        return _Verdict()
    alone, parts = irreducible_parts(system)
    verdicts = [_Verdict(complex(pole)) for pole in alone[alone.real >= 0]]
    for part in parts:
        if part is system or part.n <= routes.ALL_POLES_STATES or not _is_proved(part):
            verdicts.append(_block_verdict(part))
    poles = [verdict.pole for verdict in verdicts if verdict.pole is not None]
    if poles:
        return _Verdict(max(poles, key=lambda pole: pole.real))
    return _Verdict(assumed=any(verdict.assumed for verdict in verdicts))


def _is_proved(system: BilinearSystem) -> bool:
    if is_dominant(system):
        routes.log("Stability", system.n, "diagonal dominance")
        return True
    energy = energy_of(system)
    if energy is None or not energy.decays(system):
        return False
    routes.log("Stability", system.n, "a decaying energy")
    return bool(energy.damped.all()) or not has_zero_pole(system)


def _block_verdict(system: BilinearSystem) -> _Verdict:
    if not routes.can_be_solved_whole(system):
        return _by_cayley_transforms(system, solves=int(np.clip(4e8 / system.n, *_SOLVES)))
    if (
        system.n > routes.CAYLEY_STATES
        and not (verdict := _by_cayley_transforms(system, _FEW_SOLVES)).assumed
    ):
        return verdict
    routes.log("Stability", system.n, "all poles")
    poles, margins = block_poles(system)
    usual = ROUNDING * abs(poles).max()
    if poles.real.max() > _CLEARLY_UNSTABLE * usual:
        return _Verdict(complex(poles[poles.real.argmax()]))
    # That margin holds for any matrix of this norm; this one's own entries may decide more.
    close = poles[(poles.real >= -usual) & (poles.imag >= 0)]
    for guess in close[np.argsort(-close.real)][:_MOST_POLISHED]:
        found = polished_pole(system, complex(guess)) or (guess, usual)
        if (pole := _offending(*found)) is not None:
            return _Verdict(pole)
    return _Verdict(assumed=len(poles[poles.real >= -margins]) > _MOST_POLISHED)


def _by_cayley_transforms(system: BilinearSystem, solves: int) -> _Verdict:
    """Apply Cayley transforms, which shrink every stable mode and no other, to a random vector.

    If it dies out, the model is stable. If not, what is left points to the offending pole.
    """
    routes.log("Stability", system.n, "Cayley transforms")
    if has_zero_pole(system):
        return _Verdict(0j)
    slowest, fastest = pole_range(system)
    shifts = np.geomspace(slowest, fastest, 2 + int(np.log10(fastest / slowest))) * _OFF_ROUND
    try:
        factors = factorize_all(system, shifts.tolist())
    except NumericalError:  # a shift is a pole
        poles = (_pole_near(system, complex(shift)) for shift in shifts)
        return _Verdict(next(pole for pole in poles if pole is not None))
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
            return _Verdict()
        if cycle == cycles or (cycle.bit_count() == 1 and logarithm > np.log(_GROWN * system.n)):
            for guess in _ritz_values(system, np.column_stack(recent))[:3]:
                if (pole := _pole_near(system, complex(guess))) is not None:
                    return _Verdict(pole)
    return _Verdict(assumed=True)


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
