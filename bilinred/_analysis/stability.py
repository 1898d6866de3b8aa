"""Whether a converted system is stable, and what users are told if it is not."""

import math

import numpy as np

from bilinred._base.errors import UnstableError
from bilinred._base.system import BilinearSystem
from bilinred._conversions.core import CoreForm, converted, discrete_hint


def require_stable(form: CoreForm) -> CoreForm:
    """Return the form if it is stable, or raise an UnstableError that names the pole."""
    if (pole := form.pole) is None:
        return form
    kind = "unstable" if 0 < pole.real < math.inf else "only marginally stable"
    reached = "" if pole else ", which an input reaches and an output sees"
    raise UnstableError(
        f"The system is {kind}: it has a pole at {pole_text(_given_pole(form, pole))}{reached}. "
        f"H2 reduction needs every pole {form.words.region}.{discrete_hint(form.given, pole)}"
    )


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
