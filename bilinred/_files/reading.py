"""From the bytes of one file or several to their variables. Formats are told by content."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from bilinred._base.errors import InputError
from bilinred._files.arrays import join_sparse, read_npy
from bilinred._files.market import is_market, read_market
from bilinred._files.matlab import inflate, read_v4, read_v5
from bilinred._files.octave import is_octave_text, read_octave
from bilinred._files.text import decode
from bilinred._files.variables import Budget, Variables

SETTINGS_FILE = "bilinred.json"
_FORMATS = "MATLAB .mat, Octave text, NumPy .npz and Matrix Market"
_EXTENSIONS = re.compile(r"(\.(mtx|mm|txt|npy|npz|gz))+$", re.I)
_ROLE = re.compile(r"(?:(.*?)[._-])?([a-emk]|n_?\d*)", re.I)


def read_files(files: Mapping[str, bytes], budget: Budget, depth: int = 0) -> Variables:
    """Merge the variables of the files. One that is a single matrix is named after its file."""
    variables: Variables = {}
    for name, data in files.items():
        path = PurePosixPath(name.replace("\\", "/"))
        if path.name.startswith(".") or "__MACOSX" in path.parts:
            continue
        budget.count(depth)
        try:
            content = _read(path.name, data, budget, depth)
        except InputError:
            raise
        except MemoryError:
            raise InputError(f"{name} does not fit into memory.") from None
        except Exception as error:  # each library has its own ways to fail on damaged input
            raise InputError(f"{name} is damaged: {str(error) or 'it ends early'}.") from error
        stem = _EXTENSIONS.sub("", path.name)
        role = _ROLE.fullmatch(stem)
        if content is None:
            # A note beside the matrices is skipped; a matrix that cannot be read must not be.
            if len(files) == 1 or role or path.suffix.lower() in (".mat", ".mtx", ".npz"):
                raise InputError(f"{name} is empty, damaged or of another kind. Known: {_FORMATS}.")
            continue
        groups = [part for part in path.parts[:-1] if part != "/"]
        if not isinstance(content, dict):
            groups += [role[1]] if role and role[1] else []
            content = {role[2] if role else stem: content}
        _merge(variables, groups, content, name)
    return variables


def _merge(variables: Variables, groups: list[str], content: Variables, source: str) -> None:
    for group in groups:
        variables = variables.setdefault(group, {})
    if not isinstance(variables, dict) or variables.keys() & content.keys():
        raise InputError(f"{source} repeats a name from another file. Give one model at a time.")
    variables.update(content)


def _read(name: str, data: bytes, budget: Budget, depth: int) -> Any:
    """Return a dict of variables, a single matrix, or None for an unknown format."""
    if name == SETTINGS_FILE:
        return {"bilinred": decode(data)}
    if data.startswith(b"\x1f\x8b"):
        budget.count(depth)
        return _read(name, inflate(data, budget), budget, depth + 1)
    if data.startswith(b"PK"):
        return _read_zip(data, budget, depth)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, budget)
    if data[512:516] == b"\x89HDF" or data.startswith(b"\x89HDF"):
        from bilinred._files.hdf5 import read_v73  # h5py is slow to import

        return read_v73(data, budget)
    if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return read_v5(data, budget)
    if data.startswith(b"MATLAB"):
        raise ValueError("it ends within its header")
    text = decode(data)
    if is_market(text):
        return read_market(text, budget)
    if is_octave_text(text):
        return read_octave(text, budget)
    if len(data) > 20 and bytes(2) in (data[:2], data[2:4]) and name.lower().endswith(".mat"):
        return read_v4(data, budget)
    return None


def _read_zip(data: bytes, budget: Budget, depth: int) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        budget.spend(sum(member.file_size for member in members))
        files = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("The zip file uses an unusual compression; use deflate.")
            with archive.open(member) as stream:
                files[member.filename] = stream.read(member.file_size)
    if not all(name.endswith(".npy") and "/" not in name for name in files):
        return read_files(files, budget, depth + 1)
    arrays = join_sparse(
        {name[:-4]: read_npy(data, budget) for name, data in files.items()}, budget
    )
    return arrays.get("", arrays)
