"""The models that a visitor types, with opening settings derived from their text.

Reading a text can take seconds, so a worker does it, and the server keeps what that found.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import bilinred as br
from bilinred._analysis.poles import moving_rates
from bilinred._analysis.stability import offending_pole, pole_text
from bilinred._base.cache import keep
from bilinred._base.progress import report
from bilinred._base.warnings import collecting
from bilinred._charts.drawing import WARNING_MARK
from bilinred._equations.equilibrium import ANY_SHIFT, SHIFT_OFFER
from bilinred._equations.reading import read_equations
from bilinred._equations.system import CarlemanSystem
from bilinred._equations.taylor import point_text
from bilinred._equations.typed import TypedEquation
from bilinred._equations.writing import as_tex
from bilinred.dashboard.state import limits
from bilinred.dashboard.state.amplitude import is_bilinear, mild_amplitude
from bilinred.dashboard.state.catalog import (
    EQUATION,
    MATRICES,
    Arguments,
    Entry,
    Model,
    degree_argument,
)
from bilinred.dashboard.state.matrices import read_matrices
from bilinred.dashboard.state.parameters import HELD
from bilinred.dashboard.state.shifts import opening_shift
from bilinred.dashboard.state.uploads import describe_upload

LABELS = {EQUATION: "Your equation", MATRICES: "Your matrices"}
EXAMPLES = {
    EQUATION: {
        "Pendulum": "x'' = -sin(x) - c x' + u\nc = 0.5\ny = x",
        "Duffing": "x'' + 0.4 x' + x + 0.5 x^3 = u\ny = x",
        "Stirred reactor": (
            "rate = 0.1 (1 - c) exp(T)\nc' = -c + rate\nT' = -2T + 4 rate + u\ny = c"
        ),
        "Lotka-Volterra": "x' = x (2 - x - z) + x u\nz' = z (x - 1)\ny = z\nabout x = 1, z = 1",
    },
    MATRICES: {
        "MATLAB": (
            "A = [-1 1 0; 0 -2 1; 0 0 -3]\nN = [0 0 0; 1 0 0; 0 1 0]\nB = [1; 1; 1]\nC = [1 0 0]"
        ),
        "NumPy": (
            "A = np.diag([-1, -2, -4])\nN = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]\n"
            "B = [1, 1, 1]\nC = [1, 1, 1]"
        ),
    },
}
_OPENING_DEGREE = 3
_DESCRIPTIONS_KEPT = 1024
# The entry, with the system of typed matrices or the linearization of equations.
Description = tuple[Entry, br.BilinearSystem]
_descriptions: dict[tuple[str, str], Description | str] = {}


def opening_text(model: str) -> str:
    return next(iter(EXAMPLES[model].values()))


def typed_entry(model: str, text: str) -> Entry:
    """Return the entry for this text, or raise an InputError that says what is wrong with it."""
    if not isinstance(text, str) or len(text) > limits.MAX_TYPED_LENGTH:
        raise br.InputError(
            f"The text can have {limits.MAX_TYPED_LENGTH:,} characters. Upload a file for more."
        )
    return _described(model, text)[0]


def degrees(text: str) -> list[int]:
    """Return the degrees at which these equations are within the page's limit."""
    n = _described(EQUATION, text)[1].n
    offered = range(1, limits.MAX_DEGREE + 1)
    return [one for one in offered if math.comb(n + one, n) - 1 <= limits.MAX_LIFTED_STATES]


def typed_model(model: str, arguments: Arguments) -> Model:
    values = dict(arguments)
    system = _described(model, str(values["text"]))[1]
    if model == MATRICES:
        return Model.of(system)
    degree = int(values["degree"])
    return Model(model, arguments, states=math.comb(system.n + degree, degree) - 1)


def typed_source(model: str, arguments: Arguments) -> str:
    """Return the Python that builds the model. The text is a literal, so it stays text."""
    values = dict(arguments)
    if model == EQUATION:
        shift = typed_entry(model, str(values["text"])).shift
        allowed = f", shift={shift * values['degree']:g}" * bool(shift)
        return f"br.carleman({values['text']!r}, degree={values['degree']}{allowed})"
    system = _described(model, str(values["text"]))[1]
    matrices = {name: getattr(system, name) for name in "ANBCED"}
    given = {name: np.array(one).tolist() for name, one in matrices.items() if one is not None}
    given |= {} if system.dt is None else {"dt": system.dt}
    return "br.BilinearSystem(\n" + "".join(f"    {k}={v},\n" for k, v in given.items()) + ")"


def is_unread(model: str, text: Any) -> bool:
    """Tell whether a worker should `describe` this text before the server uses it."""
    is_text = isinstance(text, str) and len(text) <= limits.MAX_TYPED_LENGTH
    return is_text and (model, text) not in _descriptions and text not in EXAMPLES[model].values()


def describe(model: str, text: str) -> Description | str:
    """Return what the page needs to know of a text, or the message of its mistake."""
    report("Reading the text")
    try:
        with collecting():
            return _of_equations(text) if model == EQUATION else _of_matrices(text)
    except br.BilinredError as error:
        return str(error)


def keep_description(model: str, text: str, found: Description | str) -> None:
    keep(_descriptions, (model, text), found, _DESCRIPTIONS_KEPT)


def _described(model: str, text: str) -> Description:
    found = _descriptions.get((model, text)) or describe(model, text)
    keep_description(model, text, found)
    if isinstance(found, str):
        raise br.InputError(found)
    return found


def _of_matrices(text: str) -> Description:
    system = read_matrices(text)
    entry = describe_upload(system, (LABELS[MATRICES],)).entry
    if not entry.shift and (pole := offending_pole(system)) is not None:
        raise br.InputError(f"The model is not stable: it has a pole at {pole_text(pole)}.")
    about, order = entry.about.partition(": ")[2], max(entry.order, min(2, system.n))
    return replace(entry, about=about, order=order), system


def _linearized(text: str) -> tuple[br.BilinearSystem, float]:
    """Return the linearization, and its shift if there is no stable equilibrium to advise."""
    try:
        return br.carleman(text, 1), 0.0
    except br.UnstableError as error:
        refusal, offers_shift, _ = str(error).partition(SHIFT_OFFER)
    linear = br.carleman(text, 1, shift=ANY_SHIFT)
    if not (offers_shift and (shift := opening_shift(linear, br.time_horizon(linear)))):
        raise br.UnstableError(refusal)
    grows = (offending_pole(linear) or 0).real > 0  # and its powers faster
    return linear, float(f"{shift * (_OPENING_DEGREE if grows else 1):.2g}")


def _of_equations(text: str) -> Description:
    equations = read_equations(text)
    n, m = len(equations.states), len(equations.inputs)
    if n > limits.MAX_TYPED_STATES or m >= limits.MAX_INPUTS:
        raise br.InputError(
            f"The equations can have {limits.MAX_TYPED_STATES} states and {limits.MAX_INPUTS - 1} "
            "inputs here. The library and the command line take more."
        )
    linear, shift = _linearized(text)
    assert isinstance(linear, CarlemanSystem) and isinstance(linear.original, TypedEquation)
    kept, n = linear.original.equations, linear.n
    idle = ", ".join(state for state in equations.states if state not in kept.states)
    if not linear.B.any():
        raise br.InputError("At the equilibrium the inputs move no state, so nothing responds.")
    rate = float(f"{abs(next(iter(moving_rates(linear)), 1.0)):.1g}")
    size = mild_amplitude(linear, rate, shift)
    factor, time = "" if size == 1 else f"{size:g} ", "t" if rate == 1 else f"{rate:g}t"
    held = (HELD,) * (linear.m - m)
    point = linear.original.point
    notes = [f"{WARNING_MARK} {doubt}." for doubt in equations.doubts]
    notes += [f"No output depends on {idle}, which is left out."] * bool(idle)
    notes += [f"It starts at the equilibrium {point_text(kept, point)}."] * bool(point.any())
    entry = Entry(
        LABELS[EQUATION],
        " ".join(notes),
        as_tex(equations),
        # The powers of the states reach no output of an equation that is bilinear already.
        order=min(10, n if is_bilinear(linear, size) else 2 * n),
        terms=_OPENING_DEGREE,
        gamma=size,
        norm=size,
        arguments=(degree_argument(_OPENING_DEGREE),),
        horizon=br.time_horizon(linear),
        presets=((f"{factor}e^-{time}",) * m + held, (f"{factor}sin({time})",) * m + held),
        compare=("2", "3", "birka"),
        outputs=linear.p,
        nonlinear=True,
        started=bool(held),
        shift=shift,
    )
    return entry, linear
