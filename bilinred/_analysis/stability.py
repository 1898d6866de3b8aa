"""The stable system that the solvers compute with, and what users are told about it."""

from typing import NamedTuple

from bilinred._analysis.marginal import IDLE, UNREACHED, SetAside, remainder
from bilinred._base.discrete import continuous_form, discrete_poles, has_pole_at_minus_one
from bilinred._base.errors import BilinredError, UnstableError
from bilinred._base.system import BilinearSystem, with_sample_time
from bilinred._base.warnings import AccuracyWarning, warn

# A fit can put the pole of a constant observable this far outside the unit circle.
_FIT_NOISE = 1e-6


class _Words(NamedTuple):
    """The `boundary` of the stable `region`, and where on it a `constant` has its pole."""

    boundary: str
    region: str
    constant: int


_CONTINUOUS = _Words("imaginary axis", "left of the imaginary axis", 0)
_DISCRETE = _Words("unit circle", "inside the unit circle", 1)


class StableForm(NamedTuple):
    """A continuous `system` without algebraic states, for a given one, and a `note` on it.

    It is stable unless it has an offending `pole`. `moved` are its poles that lie on the imaginary
    axis in the given one.
    """

    system: BilinearSystem
    pole: complex | None
    note: str
    moved: list[complex]


def judged(system: BilinearSystem) -> StableForm:
    """Return that form, and warn of what it assumes."""
    rest = remainder(continuous_form(system))
    words, warnings = _CONTINUOUS if system.dt is None else _DISCRETE, []
    if rest.verdict.assumed:
        warnings.append(
            "Stability was assumed: no unstable pole was found, but too many lie too close to the "
            f"{words.boundary} for all of them to be checked."
        )
    if rest.constant is not None:
        warnings.append(
            f"State {rest.constant + 1} is taken as constant, and its pole at {words.constant} was "
            "set aside: its equation holds no more than the noise of a fit."
        )
    for warning in warnings:
        warn(warning, AccuracyWarning)
    notes = warnings + (_notes(rest.aside, words) if rest.constant is None else [])
    moved = [pole for one in rest.aside for pole in one.poles]
    return StableForm(rest.system, rest.verdict.pole, " ".join(notes), moved)


def require_stable(system: BilinearSystem) -> StableForm:
    """Return the form to compute with, or raise an UnstableError that names the pole."""
    form = judged(system)
    if (pole := form.pole) is None:
        return form
    kind = "unstable" if pole.real > 0 else "only marginally stable"
    reached = "" if pole else ", which an input reaches and an output sees"
    words = _CONTINUOUS if system.dt is None else _DISCRETE
    raise UnstableError(
        f"The system is {kind}: it has a pole at {pole_text(_own_pole(system, pole))}{reached}. "
        f"H2 reduction needs every pole {words.region}.{discrete_hint(system, pole)}"
    )


def stable_or_none(system: BilinearSystem) -> BilinearSystem | None:
    """Return the system to compute with, or None if it is not stable."""
    if has_pole_at_minus_one(system):
        return None
    form = judged(system)
    return form.system if form.pole is None else None


def offending_pole(system: BilinearSystem) -> complex | None:
    """Return a pole that is not stable, or None; warn if that is an assumption.

    A pole on the boundary that no input reaches or no output sees does not count.
    """
    if has_pole_at_minus_one(system):
        return -1 + 0j
    pole = judged(system).pole
    return None if pole is None else _own_pole(system, pole)


def discrete_hint(system: BilinearSystem, pole: complex) -> str:
    """Return a sentence to append, if a system with this unstable pole is stable when discrete."""
    if system.dt is not None or pole.real <= 0 or abs(pole) > 1 + _FIT_NOISE:
        return ""
    try:
        if remainder(continuous_form(with_sample_time(system, 1.0))).verdict.pole is not None:
            return ""
    except BilinredError:  # it cannot be judged as a discrete one either
        return ""
    return (
        " All its poles lie in the unit disc, so it may be discrete in time. If so, give its "
        'sample time: Ts=1 among the variables of a file, {"Ts": 1} to load, or dt=1 to '
        "BilinearSystem."
    )


def pole_text(pole: complex) -> str:
    """Write a real pole or a conjugate pair."""
    return f"{pole.real + 0.0:.4g}" + (f" ± {abs(pole.imag):.4g}i" if pole.imag else "")


def _own_pole(system: BilinearSystem, pole: complex) -> complex:
    if system.dt is None:
        return pole
    return complex(discrete_poles(pole if pole.imag else pole.real))


def _notes(aside: list[SetAside], words: _Words) -> list[str]:
    notes = []
    for why in dict.fromkeys(one.why for one in aside):
        poles = [pole for one in aside if one.why == why for pole in one.poles]
        is_complex = any(pole.imag for pole in poles)
        place = f"on the {words.boundary}" if is_complex else f"at {words.constant}"
        if why == IDLE:
            notes.append(f"The states that {why} were set aside.")
        elif len(poles) > 1:
            notes.append(f"{len(poles)} poles {place} that {why} were set aside.")
        else:
            meaning = ", a conserved quantity," if why == UNREACHED else ""
            notes.append(f"A pole {place} that {why}{meaning} was set aside.")
    return notes
