"""Saving a system, with the settings that produced it."""

import io
import json
import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from bilinred._base.errors import InputError
from bilinred._base.matrices import Matrix
from bilinred._base.system import BilinearSystem, require_system
from bilinred._files.reading import SETTINGS_FILE
from bilinred._reduction.result import Reduction

FORMAT_VERSION = 1
_OWN_FILE = re.compile(rf"([A-E]|N\d+)\.mtx|{re.escape(SETTINGS_FILE)}")


def save(system: BilinearSystem | Reduction, path: str | os.PathLike[str]) -> None:
    """Write a system, or a reduction's model with its settings. A failure leaves `path` as it was.

    The ending chooses the format: .mat (v7, for MATLAB and Octave), .npz, or Matrix Market files
    in a .zip or, for no ending or .mtx, in a folder.
    """
    target = check_destination(path)
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".bilinred-") as scratch:
            draft, previous = Path(scratch, "new"), Path(scratch, "old")
            if _is_folder(target):
                draft.mkdir()
                for name, data in _market_files(*_contents(system)).items():
                    _write(draft / name, data)
                if target.exists():
                    target.rename(previous)
            else:
                _write(draft, to_bytes(system, target.suffix.lower()))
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


def to_bytes(system: BilinearSystem | Reduction, ending: str) -> bytes:
    """Return the contents of a .mat, .npz or .zip file."""
    matrices, settings = _contents(system)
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
    return {name: getattr(result, name) for name in names} | {"steps": len(result.history)}


def _is_folder(target: Path) -> bool:
    return target.suffix.lower() in ("", ".mtx")


def _contents(saved: BilinearSystem | Reduction) -> tuple[dict[str, Matrix], str]:
    settings: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if isinstance(saved, Reduction):
        settings, saved = settings | settings_of(saved), saved.reduced
    system = require_system("system", saved)
    matrices = {"A": system.A, "B": system.B, "C": system.C, "D": system.D, "E": system.E}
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
