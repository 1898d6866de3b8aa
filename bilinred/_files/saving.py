"""Saving a system, with the settings that produced it."""

import io
import json
import math
import os
import re
import shutil
import zipfile
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.io
import scipy.sparse as sp

from bilinred._base.errors import InputError
from bilinred._base.matrices import Matrix
from bilinred._base.platforms import scratch_folder
from bilinred._base.system import BilinearSystem, has_held_input, require_system
from bilinred._base.version import VERSION
from bilinred._files.formats.reading import SETTINGS_FILE
from bilinred._reduction.frame import Frame
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._reduction.parametric.system import ParametricSystem
from bilinred._reduction.result import Reduction

# Version 2 added parameters and bases, and version 3 the sample time. A file gets the lowest
# version that holds it, for older releases.
FORMAT_VERSION = 3
Saved: TypeAlias = BilinearSystem | ParametricSystem | Reduction
_OWN_FILE = re.compile(rf"([A-EVW]|N\d+|Ts)\.mtx|{re.escape(SETTINGS_FILE)}")


def save(system: Saved, path: str | os.PathLike[str], *, bases: bool = False) -> None:
    """Write a system, or a reduction's model with its settings. A failure leaves `path` as it was.

    Parameters
    ----------
    system : BilinearSystem, ParametricSystem or Reduction
    path : path
        The ending chooses the format: .mat (v7, for MATLAB and Octave), .npz, or Matrix Market
        files in a .zip or, for no ending or .mtx, in a folder.
    bases : bool
        Write a reduction's V and W too, for `load_bases`.

    Raises
    ------
    InputError
        If the ending names no format, the place cannot be written, a folder there holds other
        data, or there are no bases to write.

    Examples
    --------
    >>> import tempfile
    >>> from bilinred import load, models
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(models.heat(grid=4), f"{folder}/heat.mat")
    ...     load(f"{folder}/heat.mat").n
    16
    """
    target = check_destination(path)
    try:
        with scratch_folder(target.parent) as scratch:
            draft, previous = Path(scratch, "new"), Path(scratch, "old")
            if _is_folder(target):
                draft.mkdir()
                for name, data in _market_files(*_contents(system, bases)).items():
                    _write(draft / name, data)
                if target.exists():
                    target.rename(previous)
            else:
                _write(draft, to_bytes(system, target.suffix.lower(), bases))
                if target.exists():
                    shutil.copymode(target, draft)
            try:
                draft.replace(target)
            except BaseException:
                if previous.exists():
                    previous.rename(target)
                raise
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from error


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Return `path` if `save` can be expected to write there."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a path, not {type(path).__name__}.")
    target = Path(path).expanduser().resolve()
    if not _is_folder(target) and target.suffix.lower() not in (".mat", ".npz", ".zip"):
        raise InputError(
            f"The ending of {target.name} names no format. Use .mat, .npz, or for Matrix Market "
            ".zip or a folder name without an ending."
        )
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if _is_folder(target) and target.exists():
        names = [file.name for file in target.iterdir()] if target.is_dir() else [""]
        if names and not (SETTINGS_FILE in names and all(map(_OWN_FILE.fullmatch, names))):
            raise InputError(
                f"{target} holds other data, which saving would replace. Use a new name."
            )
    return target


def to_bytes(
    system: Saved, ending: str, bases: bool = False, record: dict[str, Any] | None = None
) -> bytes:
    """Return the contents of a .mat, .npz or .zip file. `record` is added to its settings."""
    matrices, settings = _contents(system, bases, record)
    stream = io.BytesIO()
    if ending == ".mat":
        couplings = [name for name in matrices if name.startswith("N")]
        cell = np.empty((1, len(couplings)), object)
        for k, name in enumerate(couplings):
            cell[0, k] = matrices.pop(name)
        scipy.io.savemat(stream, {**matrices, "N": cell, "bilinred": settings}, do_compression=True)
    elif ending == ".npz":
        arrays: dict[str, Any] = {"bilinred": settings}
        for name, matrix in matrices.items():
            if sp.issparse(matrix):
                parts = ("data", "indices", "indptr", "shape", "format")
                arrays |= {f"{name}_{part}": getattr(matrix, part) for part in parts}
            else:
                arrays[name] = matrix
        np.savez_compressed(stream, **arrays)
    else:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in _market_files(matrices, settings).items():
                archive.writestr(name, data)
    return stream.getvalue()


def settings_of(result: Reduction) -> dict[str, Any]:
    """Return what produced a reduced model, in JSON's types."""
    names = ("method", "order", "terms", "gamma", "tol", "max_iter", "accelerate", "status")
    settings = {name: getattr(result, name) for name in names} | {"steps": len(result.history)}
    if result.starts is not None:
        settings["starts"] = result.starts
    if result.refined:
        settings["refined"] = True
    settings |= Frame.of(result).keywords
    if isinstance(result, RangedReduction):
        settings |= {
            name: getattr(result, name) for name in ("nominal", "scales", "worst_point", "stable")
        }
        settings["worst_error"] = float(result.error) if result.error < math.inf else None
    return settings


def _is_folder(target: Path) -> bool:
    return target.suffix.lower() in ("", ".mtx")


def _contents(
    saved: Saved, bases: bool, record: dict[str, Any] | None = None
) -> tuple[dict[str, Matrix], str]:
    settings: dict[str, Any] = {"format_version": 1, "version": VERSION, **(record or {})}
    matrices: dict[str, Matrix] = {}
    if bases:
        if not isinstance(saved, Reduction) or saved.V is None:
            raise InputError("Only a reduction that has its V and W can be saved with bases.")
        matrices = {"V": saved.V, "W": saved.W}
    if isinstance(saved, Reduction):
        settings |= settings_of(saved)
        if isinstance(saved, RangedReduction):
            settings |= {"parameters": len(saved.ranges), "ranges": saved.ranges}
        saved = saved.reduced
    elif isinstance(saved, ParametricSystem):
        settings |= {"parameters": saved.parameters, "ranges": saved.ranges}
        saved = saved.bilinear
    if bases or "parameters" in settings:
        settings["format_version"] = 2
    system = require_system("system", saved)
    if has_held_input(system):
        settings["held_input"] = system.m
    if system.dt is not None:
        settings["format_version"], matrices["Ts"] = 3, np.array([[system.dt]])
    matrices |= {"A": system.A, "B": system.B, "C": system.C, "D": system.D, "E": system.E}
    matrices |= {f"N{k}": N for k, N in enumerate(system.N, 1)}
    return {name: M.copy() for name, M in matrices.items() if M is not None}, json.dumps(settings)


def _market_files(matrices: dict[str, Matrix], settings: str) -> dict[str, bytes]:
    files = {SETTINGS_FILE: settings.encode()}
    for name, matrix in matrices.items():
        stream = io.BytesIO()
        scipy.io.mmwrite(stream, matrix, precision=17, symmetry="general")
        files[f"{name}.mtx"] = stream.getvalue()
    return files


def _write(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
