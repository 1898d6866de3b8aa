"""Whether a converted system is stable, and what users are told if it is not."""

import math
from contextlib import suppress

import numpy as np

from bilinred._analysis.poles import moving_rates
from bilinred._base.errors import BilinredError, UnstableError
from bilinred._base.system import BilinearSystem
from bilinred._base.warnings import collecting
from bilinred._conversions.core import CoreForm, converted, discrete_hint
from bilinred._conversions.discrete import as_rates, time_step

# The verdict names one pole, which need not be the rightmost. So many are passed in turn.
_MOST_PASSES = 12


def require_stable(form: CoreForm, advise: bool = True) -> CoreForm:
    """Return the form if it is stable, or raise an UnstableError with the pole and a shift."""
    if (pole := form.pole) is None:
        return form
    kind = "unstable" if 0 < pole.real < math.inf else "only marginally stable"
    reached = "" if pole else ", which an input reaches and an output sees"
    hint = "" if form.shift else discrete_hint(form.given, pole)
    hint += shift_advice(form.given) if advise else ""
    if form.shift:
        kind = f"not stable with the shift α = {form.shift:g}"
    raise UnstableError(
        f"The system is {kind}: it has a pole at {pole_text(_given_pole(form, pole))}{reached}. "
        f"H2 reduction needs every pole {form.words.region}.{hint}"
    )


def shift_past_poles(system: BilinearSystem, margin: float) -> float | None:
    """Return a round shift that is checked to make the system stable, or None if none is found.

    It lies about `margin` beyond zero and beyond the poles.
    """
    shift = float(f"{margin:.2g}")
    for _ in range(_MOST_PASSES):
        if (form := converted(system, shift)).pole is None:
            return shift
        rate = float(as_rates(system, _given_pole(form, form.pole)).real)
        shift = float(f"{max(rate + margin, 1.1 * rate, 1.5 * shift):.2g}")
    return None


def shift_advice(system: BilinearSystem) -> str:
    """Return a sentence to append, which names a shift that works, if one is found."""
    with collecting(), suppress(BilinredError):
        rates = abs(moving_rates(system))
        # That is about 1 over the horizon in which the slowest of the other modes decays.
        margin = rates.min() / 4 if len(rates) else 0.05 / time_step(system)
        if shift := shift_past_poles(system, margin):
            return f" To reduce it for times up to about {1 / shift:.2g}, give shift={shift:g}."
    return ""


def stable_or_none(form: CoreForm) -> BilinearSystem | None:
    """Return the system to compute with, or None if it is not stable."""
    return form.system if form.pole is None else None


def offending_pole(system: BilinearSystem) -> complex | None:
    """Return a pole that is not stable, or None; warn if that is an assumption.

    A pole on the boundary that no input reaches or no output sees does not count.
    """
    form = converted(system)
    return None if form.pole is None else _given_pole(form, form.pole)


def pole_text(pole: complex) -> str:
    """Write a real pole or a conjugate pair."""
    return f"{pole.real + 0.0:.4g}" + (f" ± {abs(pole.imag):.4g}i" if pole.imag else "")


def _given_pole(form: CoreForm, pole: complex) -> complex:
    return complex(form.points_back(np.array(pole if pole.imag else pole.real)))
