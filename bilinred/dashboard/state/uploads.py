"""A visitor's own model, with opening settings derived from it."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import bilinred as br
from bilinred._base.progress import report
from bilinred._base.system import has_held_input
from bilinred._base.warnings import collecting
from bilinred._conversions.algebraic import regular_form
from bilinred._equations.equilibrium import ANY_SHIFT
from bilinred._equations.system import CarlemanSystem
from bilinred._files.formats.variables import Budget
from bilinred._files.loading import VariablesError, load_bytes, parse_naming
from bilinred._files.meaning.building import Loaded
from bilinred.dashboard.state.amplitude import mild_amplitude
from bilinred.dashboard.state.catalog import Entry, Model
from bilinred.dashboard.state.limits import MAX_INPUTS, MAX_UPLOAD_UNPACKED_BYTES
from bilinred.dashboard.state.parameters import Parameter, centred, with_parameters
from bilinred.dashboard.state.picker import Picker
from bilinred.dashboard.state.shifts import opening_shift

_EQUATION = r"E x' = A x + \textstyle\sum_k N_k x\,u_k + B u"
_LONGEST_NAMING = 300
# An upload opens at most at this share of γ*, so that its full H2 norm exists after rounding γ.
_OPENING_SHARE = 0.8
# Each file's name and bytes.
Contents = tuple[tuple[str, bytes], ...]


@dataclass(frozen=True)
class Upload:
    """A loaded model, the names of its `files`, and the `naming` that was typed for them.

    A model that a program gave has no files. A script then finds it as `source`.
    """

    model: Model
    entry: Entry
    files: tuple[str, ...]
    naming: str = ""
    warning: str = ""
    without_ranges: bool = False  # it was saved as parametric, and is shown in bilinear form
    degree: int | None = None  # of a Carleman form
    id: str = ""  # under which the browser keeps the files; empty for those given to the command
    source: str = ""
    picker: Picker | None = None  # if the matrices were named


def join_fields(*fields: str | None) -> str:
    """Return the variables' names, the formula and the ranges as one text, each on its line."""
    return "\n".join(" ".join((field or "").split()) for field in fields).rstrip()


def split_fields(typed: str) -> tuple[str, str | None, str | None]:
    """Undo `join_fields`."""
    naming, formula, ranges = [*typed.split("\n"), "", ""][:3]
    return naming, formula or None, ranges or None


def split_degree(names: str) -> tuple[str, int | None]:
    """Take "degree=3" out of the variables' names."""
    found = re.search(r"\bdegree *= *([0-9]{1,3})\b", names)
    return (names.replace(found[0], ""), int(found[1])) if found else (names, None)


def read_upload(files: Contents, naming: str) -> Upload | Picker:
    """Load the files that a visitor sent, or return their matrices to pick from."""
    report("Reading the file")
    with collecting() as caught:
        budget = Budget(MAX_UPLOAD_UNPACKED_BYTES)
        variables, formula, ranges = split_fields(naming)
        variables, degree = split_degree(variables)
        names, axis = parse_naming(variables)
        try:
            loaded = load_bytes(
                dict(files), names, axis, budget, formula, ranges, degree, ANY_SHIFT
            )
        except VariablesError as error:
            return Picker.of(str(error), error.variables, error.proposal)
    warning = " ".join(map(str, caught))
    upload = describe_loaded(loaded, tuple(name for name, _ in files), naming, warning)
    return replace(upload, picker=Picker.of("", loaded.variables) if names else None)


def entry_for(model: Model, parameters: int | None, ranges: Any) -> Entry:
    """Return the entry of a system in memory, whose first inputs may be so many `parameters`."""
    system, parametric = model.build(), None
    if parameters is not None:
        parametric = br.ParametricSystem.from_bilinear(system, parameters, ranges)
    return describe_loaded(Loaded(system, {}, parametric), (), "", "").entry


def describe_loaded(loaded: Loaded, files: tuple[str, ...], naming: str, warning: str) -> Upload:
    """Like `describe_upload`, and with what the file said of parameters or an initial state."""
    model = loaded.parametric
    if model is None or model.ranges is None:
        is_lifted, kind = loaded.degree is not None, ""
        if is_lifted and not loaded.system.is_linear:
            kind = f"Of degree {loaded.degree}; for another, type degree=… as a variable name."
        upload = describe_upload(loaded.system, files, naming, warning, loaded.naming, kind)
        entry = upload.entry
        if has_held_input(loaded.system):
            entry = _started(entry, "x0" in loaded.names)
        entry = replace(entry, nonlinear=isinstance(loaded.system, CarlemanSystem))
        return replace(upload, entry=entry, without_ranges=model is not None, degree=loaded.degree)
    _require_few_inputs(model.bilinear)
    best = model.reduce(_opening_order(model.bilinear), refine=False)[1]
    assert isinstance(best, br.RangedReduction) and best.terms is not None
    parameters = tuple(
        Parameter(low, high, min(max(float(f"{nominal:.4g}"), low), high), scale)
        for (low, high), nominal, scale in zip(model.ranges, best.nominal, best.scales, strict=True)
    )
    linear = model.at(best.nominal)
    counted = f"Linear, with {_counted(len(parameters), 'parameter')}."
    upload = describe_upload(linear, files, naming, warning, loaded.naming, counted)
    decay, oscillating = (with_parameters(parameters, *preset) for preset in upload.entry.presets)
    entry = replace(
        upload.entry,
        equation=r"E x' = \big(A_0 + \textstyle\sum_i p_i A_i\big) x + B u",
        terms=best.terms,
        gamma=best.gamma,
        norm=best.gamma,
        presets=(decay, oscillating),
        compare=("2", "4", "balanced"),
        parametric=True,
        parameters=parameters,
    )
    return replace(upload, model=Model.of(centred(model, parameters)), entry=entry)


def describe_upload(
    system: br.BilinearSystem,
    files: tuple[str, ...],
    naming: str = "",
    warning: str = "",
    used: str = "",
    kind: str = "",
) -> Upload:
    """Derive the opening settings. An unstable model still opens, to be told why it cannot run.

    `naming` is what the user typed, and `used` says which variable became which matrix. `kind`
    replaces the sentence on whether the model is linear.
    """
    _require_few_inputs(system)
    horizon, critical = 4.0 if system.dt is None else 100 * system.dt, math.inf
    size, shift = 1.0, 0.0
    with suppress(br.BilinredError):
        horizon = br.time_horizon(system)
        shift = opening_shift(system, horizon)
        critical = br.critical_scaling(system, shift=shift)
        if isinstance(system, CarlemanSystem):
            size = mild_amplitude(system, 4 / horizon, shift)
    gamma = min(1.0, float(f"{_OPENING_SHARE * critical:.2g}"))
    rate = 4 / horizon
    decay = "e^-t" if rate == 1 else f"exp(-{rate:g} t)"
    oscillating = "sin(20t)" if rate == 1 else f"sin({20 * rate:g} t)"
    if size != 1:
        decay, oscillating = f"{size:g} {decay}", f"{size:g} {oscillating}"
    label = label_of(files) if files else "Your model"
    about = f"{label}: {_counted(system.m, 'input')}, {_counted(system.p, 'output')}. "
    about += kind or (
        "It has no N, so it is linear: both methods are IRKA." if system.is_linear else "Bilinear."
    )
    if system.dt is not None:
        about += f" Discrete in time, with a sample every {system.dt:g}."
    if len(used) > _LONGEST_NAMING:
        used = used[:_LONGEST_NAMING] + "…"
    if used:
        about += f" Variables used: {used}"
    equation = "E x' = A x + B u" if system.is_linear else _EQUATION
    entry = Entry(
        label,
        about,
        equation if system.dt is None else equation.replace("x'", "x^+"),
        order=_opening_order(system),
        terms=1 if system.is_linear else 3,
        gamma=gamma,
        norm=gamma,
        horizon=horizon,
        presets=((decay,) * system.m, (oscillating,) * system.m),
        compare=("birka", "balanced") if system.is_linear else ("2", "4", "birka"),
        outputs=system.p,
        dt=system.dt,
        shift=shift,
    )
    return Upload(Model.of(system), entry, files, naming, warning)


def label_of(files: tuple[str, ...]) -> str:
    return (files[0] + (f" and {len(files) - 1} more" if len(files) > 1 else ""))[-80:]


def _started(entry: Entry, has_x0: bool) -> Entry:
    decay, oscillating = ((*preset[:-1], "1") for preset in entry.presets)
    why = "It starts at x0, for which its" if has_x0 else "Its"
    about = f"{entry.about.removesuffix('.')}. {why} last input is held at 1."
    return replace(entry, about=about, presets=(decay, oscillating), started=True)


def _require_few_inputs(system: br.BilinearSystem) -> None:
    if system.m > MAX_INPUTS:
        raise br.InputError(
            f"The model has {system.m} inputs, and the page's limit is {MAX_INPUTS}. "
            "The library and the command line take more."
        )


def _opening_order(system: br.BilinearSystem) -> int:
    return min(10, max(1, regular_form(system).n // 2))


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
