"""All conversions in turn: from a user's system to the one that the solvers compute with.

That one is real, continuous in time, and has a nonsingular E and no marginal pole that could be set
aside. A complex model is made real before it is a system at all, by `from_complex`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bilinred._base.checks import checked_shift
from bilinred._base.errors import BilinredError, UnstableError
from bilinred._base.system import BilinearSystem, with_sample_time
from bilinred._base.warnings import AccuracyWarning, warn
from bilinred._conversions.algebraic import without_algebraic_states
from bilinred._conversions.conversion import Chain, Conversion
from bilinred._conversions.discrete import CayleyTransform, in_continuous_time
from bilinred._conversions.held import with_free_inputs
from bilinred._conversions.marginal import IDLE, UNREACHED, Remainder, without_marginal_poles
from bilinred._conversions.weighting import shifted
from bilinred._linalg.verdict import Verdict

# A fit can put the pole of a constant observable this far outside the unit circle.
_FIT_NOISE = 1e-6


class Words(NamedTuple):
    """The `boundary` of the stable `region`, and where on it a `constant` has its pole."""

    boundary: str
    region: str
    constant: float


_CONTINUOUS = Words("imaginary axis", "left of the imaginary axis", 0)
_DISCRETE = Words("unit circle", "inside the unit circle", 1)


@dataclass(frozen=True, eq=False)
class CoreForm(Chain):
    """The `system` to compute with for the `given` one, and a `note` on what that assumes.

    It is stable unless it has an offending `pole`. `moved` are its poles that lie on the boundary
    in the given one. `words` name that boundary, which the `shift` moves.
    """

    given: BilinearSystem
    pole: complex | None
    moved: list[complex]
    words: Words
    note: str
    shift: float


def converted(system: BilinearSystem, shift: float = 0.0) -> CoreForm:
    """Return the form to compute with, and warn of what it assumes."""
    regular = without_algebraic_states(system)
    damped = shifted(regular.system, shift := checked_shift(shift))
    continuous = in_continuous_time(damped.system)
    if _has_infinite_pole(continuous):
        rest = Remainder(continuous.system, Verdict(complex(math.inf)), [])
    else:
        rest = without_marginal_poles(continuous.system)
    words = _words(system.dt, shift)
    warnings = _assumptions(rest, words)
    for warning in warnings:
        warn(warning, AccuracyWarning)
    note = " ".join(warnings + _notes(rest, words))
    if shift:
        note = f"With the shift α = {shift:g}, stable means {words.region}. {note}".strip()
    moved = [pole for one in rest.aside for pole in one.poles]
    steps = with_free_inputs(system), regular, damped, continuous, rest
    return CoreForm(rest.system, steps, system, rest.verdict.pole, moved, words, note, shift)


def continuous_form(system: BilinearSystem, shift: float = 0.0) -> BilinearSystem:
    """Return the system to compute with where stability is not asked, so nothing is set aside."""
    damped = shifted(without_algebraic_states(system).system, checked_shift(shift))
    continuous = in_continuous_time(damped.system)
    if _has_infinite_pole(continuous):
        raise UnstableError("The system is only marginally stable: it has a pole at -1.")
    return continuous.system


def zero_model(system: BilinearSystem) -> BilinearSystem:
    """Return a stable model with the ports and the sample time of `system`, and no response."""
    B, C = 0 * system.B[:1], 0 * system.C[:, :1]
    return BilinearSystem([[-0.5]], None, B, C, dt=system.dt)


def discrete_hint(system: BilinearSystem, pole: complex) -> str:
    """Return a sentence to append, if a system with this unstable pole is stable when discrete."""
    if system.dt is not None or pole.real <= 0 or abs(pole) > 1 + _FIT_NOISE:
        return ""
    try:
        rest = without_marginal_poles(continuous_form(with_sample_time(system, 1.0)))
    except BilinredError:  # it cannot be judged as a discrete one either
        return ""
    if rest.verdict.pole is not None:
        return ""
    return (
        " All its poles lie in the unit disc, so it may be discrete in time. If so, give its "
        'sample time: Ts=1 among the variables of a file, {"Ts": 1} to load, or dt=1 to '
        "BilinearSystem."
    )


def _words(dt: float | None, shift: float) -> Words:
    if not shift:
        return _CONTINUOUS if dt is None else _DISCRETE
    if dt is None:
        return Words(f"line Re s = {shift:g}", f"left of Re s = {shift:g}", shift)
    circle = f"circle of radius {(radius := math.exp(shift * dt)):.6g}"
    return Words(circle, f"inside the {circle}", radius)


def _has_infinite_pole(continuous: Conversion) -> bool:
    return isinstance(continuous, CayleyTransform) and continuous.has_pole_at_minus_one


def _assumptions(rest: Remainder, words: Words) -> list[str]:
    found = []
    if rest.verdict.assumed:
        found.append(
            "Stability was assumed: no unstable pole was found, but too many lie too close to the "
            f"{words.boundary} for all of them to be checked."
        )
    if rest.constant is not None:
        found.append(
            f"State {rest.constant + 1} is taken as constant, and its pole at {words.constant:g} "
            "was set aside: its equation holds no more than the noise of a fit."
        )
    return found


def _notes(rest: Remainder, words: Words) -> list[str]:
    notes, aside = [], rest.aside if rest.constant is None else []
    for why in dict.fromkeys(one.why for one in aside):
        poles = [pole for one in aside if one.why == why for pole in one.poles]
        is_complex = any(pole.imag for pole in poles)
        place = f"on the {words.boundary}" if is_complex else f"at {words.constant:g}"
        if why == IDLE:
            notes.append(f"The states that {why} were set aside.")
        elif len(poles) > 1:
            notes.append(f"{len(poles)} poles {place} that {why} were set aside.")
        else:
            meaning = ", a conserved quantity," if why == UNREACHED else ""
            notes.append(f"A pole {place} that {why}{meaning} was set aside.")
    return notes
