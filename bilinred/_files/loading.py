"""Loading a system."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from bilinred._base.checks import checked_shift
from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, dense
from bilinred._base.system import BilinearSystem, with_held_input
from bilinred._base.warnings import warn
from bilinred._files.formats.objects import opened_objects
from bilinred._files.formats.reading import read_files
from bilinred._files.formats.variables import MAX_FILE_BYTES, Budget, Variables, describe, typeable
from bilinred._files.meaning.accounting import account_for, as_one_warning
from bilinred._files.meaning.building import Loaded, build_parametric, build_plain
from bilinred._files.meaning.candidates import MissingMatrix, first_few, how_to_name, states_of
from bilinred._files.meaning.conventions import (
    signed_and_transposed,
    unpack_abcd,
    with_comsol_names,
)
from bilinred._files.meaning.formula import parse_ranges
from bilinred._files.meaning.guessing import proposed_names
from bilinred._files.meaning.naming import NAMEABLE, check_choice, flatten, holds_any_model
from bilinred._files.meaning.nonlinear import load_equations, with_quadratic_term
from bilinred._files.meaning.shaping import read_matrix
from bilinred._files.meaning.triangles import mirror_choice
from bilinred._files.saving import FORMAT_VERSION
from bilinred._reduction.parametric.system import ParametricSystem

Source: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_TYPED = str.maketrans(";’′−", " ''-")
_LISTED = 30  # variables in an error message
_ROLES = {role.lower(): role for role in (*NAMEABLE, "mirror")}


class VariablesError(InputError):
    """The files were read, but their `variables` make no model as they are named.

    `proposal` has other names that may, if any were found.
    """

    variables: Variables
    proposal: dict[str, str]


def load(
    path: Source,
    variables: Mapping[str, Any] | None = None,
    *,
    input_axis: int | None = None,
    formula: str | None = None,
    ranges: Any = None,
    degree: int | None = None,
    shift: float = 0.0,
) -> BilinearSystem | ParametricSystem:
    """Read a system from .mat (v4 to v7.3, or Octave's text), .npz, or a file per matrix.

    It is a `ParametricSystem` if a formula with parameters is given, or if one was saved. A
    second-order model comes in first-order form, and one with an x0 as by `starting_at`. A text
    file of equations loads as by `carleman`, and matrices with an H as by `carleman_quadratic`.
    Complex matrices load as by `from_complex`, with a warning.

    Parameters
    ----------
    path : path, or list of paths
        A file, a folder or zip with a file per matrix (Matrix Market, CSV, ...), or those files.
    variables : dict, optional
        Names the variables where the file is ambiguous or uses other names, as in
        ``{"A": "sys.A", "N": ["N1", None], "E": None}``. None stands for a matrix that is zero or
        absent. Those not named are sought beside A. ``{"Ts": 0.1}`` declares a sample time, and
        ``{"Ts": None}`` overrules the file's. ``"-K"`` negates a variable and ``"B'"`` transposes
        it. ``{"mirror": False}`` keeps triangular matrices as stored, and True completes them.
    input_axis : {0, 2}, optional
        The axis of a three-dimensional N along which the inputs run; needed only if n = m.
    formula : str, optional
        A in terms of the file's matrices and the parameters, as in ``"A{1} + p1*(A{2} - A{1})"``.
    ranges : sequence of (low, high), optional
        One per parameter of the formula.
    degree : int, optional
        Of the Carleman form of equations, or of a model with an H; 2 by default.
    shift : float
        Lets equations, or a model with an H, load though they are not stable; see `carleman`.

    Returns
    -------
    BilinearSystem or ParametricSystem

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or holds no usable model. The message has the
        cause and the variables found.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/model.npz", A=-np.eye(2), M=2 * np.eye(2), B=[1, 0], C=[1, 1])
    ...     load(f"{folder}/model.npz", {"E": "M"})
    <BilinearSystem: 2 states, 1 input, 1 output; linear, dense, with E>
    """
    loaded = load_bytes(
        file_contents(path),
        variables,
        input_axis,
        Budget(),
        formula,
        ranges,
        degree,
        checked_shift(shift),
    )
    return loaded.parametric or loaded.system


def load_bases(path: Source) -> tuple[Array, Array]:
    """Return the V and W that ``save(result, path, bases=True)`` wrote.

    Parameters
    ----------
    path : path, or list of paths

    Returns
    -------
    V, W : (n, r) arrays

    Raises
    ------
    InputError
        If the file cannot be read, or has no bases.

    Examples
    --------
    >>> import tempfile
    >>> import bilinred as br
    >>> result = br.tbirka(br.models.heat(grid=4), order=2, terms=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.save(result, f"{folder}/small.npz", bases=True)
    ...     V, W = load_bases(f"{folder}/small.npz")
    >>> V.shape
    (16, 2)
    """
    found = _variables_in(path)
    _settings(found)
    named = {name.rpartition(".")[2]: value for name, value in found.items()}
    if not {"V", "W"} <= named.keys():
        raise InputError("The file has no V and W. Save the result with bases=True, or --bases.")
    V, W = (dense(read_matrix(name, named[name])) for name in "VW")
    return V, W


def load_settings(path: Source) -> dict[str, Any]:
    """Return what `save` recorded beside the matrices.

    Parameters
    ----------
    path : path, or list of paths

    Returns
    -------
    dict
        "format_version", the "version" of bilinred that wrote the file and, for a reduction, its
        settings and status. "held_input" is the number, from 1, of an input that is to be held
        at 1. The dict is empty for a file from elsewhere.

    Raises
    ------
    InputError
        If the file cannot be read, or comes from a later release with a newer format.

    Examples
    --------
    >>> import tempfile
    >>> import bilinred as br
    >>> result = br.tbirka(br.models.heat(grid=4), order=2, terms=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.save(result, f"{folder}/small.mat")
    ...     load_settings(f"{folder}/small.mat")["method"]
    'tbirka'
    """
    return _settings(_variables_in(path))


@as_one_warning()
def load_bytes(
    files: Mapping[str, bytes],
    variables: Mapping[str, Any] | None,
    input_axis: int | None,
    budget: Budget,
    formula: str | None = None,
    ranges: Any = None,
    degree: int | None = None,
    shift: float = 0.0,
) -> Loaded:
    """Load from the names and contents of files."""
    if input_axis not in (None, 0, 2):
        raise InputError(f"The input axis must be 0 or 2, not {input_axis!r}.")
    if not isinstance(variables, Mapping | None):
        raise InputError('variables must be a dict, such as {"A": "sys.A"}.')
    ranges = parse_ranges(ranges) if isinstance(ranges, str) else ranges
    if degree is not None and formula is not None:
        raise InputError("A model with a formula is linear, so it takes no degree.")
    if (
        not variables
        and formula is ranges is None
        and (typed := load_equations(files, degree, shift))
    ):
        return typed
    found = unpack_abcd(dict(flatten(read_files(files, budget))))
    settings = _settings(found)
    chosen = {role: _as_found(choice, found) for role, choice in (variables or {}).items()}
    chosen = chosen if formula else with_comsol_names(found, chosen)
    found = opened_objects(found, chosen, bool(formula) or holds_any_model(found))
    if "mirror" in chosen or settings:  # what `save` wrote is whole
        chosen["mirror"] = mirror_choice(chosen.get("mirror"))
    try:
        named = found | signed_and_transposed(found, chosen)
        check_choice(named, chosen)
        if formula is not None:
            return replace(
                build_parametric(named, chosen, formula, ranges, budget), variables=found
            )
        loaded = build_plain(named, chosen, input_axis, budget)
        loaded = replace(loaded, settings=settings, variables=found)
        loaded = with_quadratic_term(_with_saved_mark(loaded), named, degree, budget, shift)
        if not settings:
            n = states_of(named[loaded.names.get("A") or loaded.names["M"]]) or 1
            account_for(found, loaded.names, chosen, n)
        if "parameters" in settings:
            ranges = settings.get("ranges") if ranges is None else ranges
            saved = ParametricSystem.from_bilinear(loaded.system, settings["parameters"], ranges)
            return replace(loaded, parametric=saved)
        if ranges is not None:
            raise InputError("Ranges need the formula that says how A depends on the parameters.")
        return loaded
    except InputError as error:
        listed = [f"{name[:60]} ({describe(value)})" for name, value in found.items()]
        cause, proposal = str(error), {}
        if isinstance(error, MissingMatrix) and (proposal := _proposal(found, chosen)):
            naming = how_to_name(**proposal)
            cause = f"{error.problem} If the names and shapes that fit are meant, {naming}."
        refusal = VariablesError(
            f"{cause} Variables found: {first_few(listed, _LISTED) or 'none'}."
        )
        refusal.variables, refusal.proposal = found, proposal
        raise refusal from None


def naming_words(text: str) -> list[str]:
    """Split typed names into words like "N=N1,none", however they are spaced."""
    return re.sub(r"\s*([=,])\s*", r"\1", text).translate(_TYPED).split()


def parse_naming(text: str) -> tuple[dict[str, Any], int | None]:
    """Read "A=sys.A N=N1,none axis=2" as the `variables` and `input_axis` of `load`."""
    variables: dict[str, Any] = {}
    axis = None
    for item in naming_words(text):
        role, equals, names = item.partition("=")
        chosen = [None if name.lower() in ("none", "0") else name for name in names.split(",")]
        if role.lower() == "axis" and names in ("0", "2"):
            axis = int(names)
        elif equals and role.lower() != "axis" and "" not in chosen:
            role = _ROLES.get(role.lower(), role.upper())
            variables[role] = chosen if len(chosen) > 1 else chosen[0]
        else:
            raise InputError(f"“{item}” is not understood. Write, say: A=sys.A N=N1,none axis=2")
    return variables, axis


def _proposal(found: Variables, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return names to offer, unless they go against those that the user gave."""
    proposal = proposed_names(found)
    return (
        proposal if all(proposal.get(role, name) == name for role, name in chosen.items()) else {}
    )


def _as_found(choice: Any, found: Variables) -> Any:
    """Let a file or a sheet be named as it is, with its blanks."""
    if isinstance(choice, list | tuple):
        return [_as_found(name, found) for name in choice]
    return typeable(choice) if isinstance(choice, str) and typeable(choice) in found else choice


def _with_saved_mark(loaded: Loaded) -> Loaded:
    """Mark the input that the file's record says is held at 1."""
    held, m = loaded.settings.get("held_input"), loaded.system.m
    if held is None or "x0" in loaded.names:
        return loaded
    if held != m:
        warn(f"The file holds input {held!r:.20} at 1, but has {m} now, so none is held.")
        return loaded
    return replace(loaded, system=with_held_input(loaded.system))


def _variables_in(path: Source) -> Variables:
    return dict(flatten(read_files(file_contents(path), Budget())))


def _settings(found: Variables) -> dict[str, Any]:
    text = next((v for name, v in found.items() if name.rpartition(".")[2] == "bilinred"), None)
    if not isinstance(text, str):
        return {}
    try:
        settings = json.loads(text)
        newer = settings["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("The file is damaged: its record of settings cannot be read.") from None
    if newer:
        raise InputError(
            f"The file has format version {settings['format_version']}, and this release reads up "
            f"to {FORMAT_VERSION}. Upgrade bilinred."
        )
    return dict(settings)


def file_contents(source: Source) -> dict[str, bytes]:
    """Return the bytes of each file, by its name."""
    try:
        paths = [Path(p) for p in ([source] if isinstance(source, str | os.PathLike) else source)]
    except TypeError:
        raise InputError(f"path must be a path or a list of paths, not {source!r}.") from None
    try:
        files = [
            file
            for path in map(Path.expanduser, paths)
            for file in (sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path])
        ]
        if sum(file.stat().st_size for file in files) > MAX_FILE_BYTES:
            raise InputError(f"The data is over the limit of {MAX_FILE_BYTES / 2**30:g} GiB.")
        if not all(file.is_file() for file in files) or len({f.name for f in files}) < len(files):
            raise InputError(
                "Each path must be an ordinary file with a name of its own, or a folder."
            )
        return {file.name: file.read_bytes() for file in files}
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from error
