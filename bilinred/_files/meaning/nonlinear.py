"""Files that load as Carleman forms: typed equations, and matrices with a quadratic term H."""

from collections.abc import Mapping
from dataclasses import replace

from bilinred._analysis.stability import offending_pole, pole_text
from bilinred._base.errors import InputError
from bilinred._base.warnings import warn
from bilinred._equations.equilibrium import ANY_SHIFT
from bilinred._equations.lifting import count_states
from bilinred._equations.quadratic import lift_quadratic
from bilinred._equations.reading import MAX_LENGTH
from bilinred._equations.statements import has_differential_equation
from bilinred._equations.typed import carleman
from bilinred._files.formats.market import is_market
from bilinred._files.formats.octave import is_octave_text
from bilinred._files.formats.text import decode, plain_newlines
from bilinred._files.formats.variables import Budget, Variables, decoded
from bilinred._files.meaning.building import Loaded
from bilinred._files.meaning.candidates import how_to_omit
from bilinred._files.meaning.shaping import as_matrix

DEFAULT_DEGREE = 2


def load_equations(files: Mapping[str, bytes], degree: int | None, shift: float) -> Loaded | None:
    """Return the model if this is one text file of differential equations."""
    if len(files) != 1:
        return None
    [data] = files.values()
    # In any encoding, that many bytes hold more characters than the equations may have.
    text = plain_newlines(decode(data[: 4 * (MAX_LENGTH + 2)]))
    if (
        "\0" in text
        or is_market(text)
        or is_octave_text(text)
        or not has_differential_equation(text)
    ):
        return None
    if len(text) > MAX_LENGTH:
        raise InputError(f"A file of equations can have {MAX_LENGTH:,} characters.")
    degree = DEFAULT_DEGREE if degree is None else degree
    return Loaded(carleman(text, degree, shift=shift), {}, degree=degree)


def with_quadratic_term(
    loaded: Loaded, found: Variables, degree: int | None, budget: Budget, shift: float
) -> Loaded:
    """Return the Carleman form if the model has an H, and else the model as it is."""
    name = loaded.names.get("H")
    if name is None:
        if degree is not None:
            raise InputError("A degree needs a file of equations, or matrices with an H.")
        return loaded
    if loaded.system.dt is not None:
        raise InputError(f"A model with an H cannot be discrete in time, so {how_to_omit('Ts')}.")
    if "x0" in loaded.names:
        raise InputError(f"A model with an H starts at zero, so {how_to_omit('x0')}.")
    n, degree = loaded.system.n, DEFAULT_DEGREE if degree is None else degree
    pole = offending_pole(loaded.system) if degree > 1 else None
    # A model that grows is lifted only for a shift that was given for it.
    if pole is not None and (degree * pole.real >= shift or (shift == ANY_SHIFT and pole.real)):
        raise InputError(
            f"The model is not stable: it has a pole at {pole_text(pole)}, so its Carleman form "
            "could not be reduced without a shift. Give one, or for its linearization alone, give "
            "the degree 1."
        )
    try:
        states = count_states(n, degree)
        budget.dense((states, loaded.system.m + loaded.system.p))
        H = as_matrix("H", decoded(name, found[name]))
        H = H.reshape(n, -1) if H.shape == (n, n, n) else H
        system = lift_quadratic(loaded.system, H, degree)
    except InputError as error:
        raise InputError(f"{error} To load the model without H, {how_to_omit('H')}.") from None
    warn(
        f"With {name} the model is quadratic. It is loaded as its Carleman form of degree "
        f"{degree}, which has {states:,} states and is accurate for small inputs. To load it "
        f"without H, {how_to_omit('H')}."
    )
    return replace(loaded, system=system, degree=degree)
