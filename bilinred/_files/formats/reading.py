"""From the bytes of one file or several to their variables. Formats are told by content."""

import gzip
import io
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import PurePosixPath
from typing import Any

from bilinred._base.errors import InputError
from bilinred._base.warnings import warn
from bilinred._files.formats.abaqus import Entries, abaqus_name, assembled, lists_entries
from bilinred._files.formats.arrays import join_sparse, read_npy
from bilinred._files.formats.foreign import foreign_format
from bilinred._files.formats.harwell_boeing import is_harwell_boeing, read_harwell_boeing
from bilinred._files.formats.market import is_market, read_market
from bilinred._files.formats.matlab import read_v4, read_v5
from bilinred._files.formats.octave import is_octave_text, read_octave
from bilinred._files.formats.tables import read_table
from bilinred._files.formats.text import decode
from bilinred._files.formats.variables import (
    SAVE_AS_V7,
    Budget,
    Unreadable,
    Variables,
    naming_damage,
)
from bilinred._files.formats.workbooks import read_workbook

SETTINGS_FILE = "bilinred.json"
_UNKNOWN = Unreadable(
    "data that is damaged or of another kind",
    "Known: MATLAB .mat, Octave text, NumPy .npz, Matrix Market, Harwell-Boeing, CSV and .xlsx.",
)
_MODEL_ENDINGS = (".mat", ".mtx", ".npz")
_EXTENSIONS = re.compile(r"(\.(mtx|mm|txt|npy|npz|gz))+$", re.I)
# Such a file may be an export of a matrix that is also there in one of the formats above.
_EXPORTS = re.compile(r"\.(csv|tsv|tab|dat|asc|xlsx|xlsm|mat|hb|rb|[ri][surz]a)(\.gz)?$", re.I)
_COPY = re.compile(r"( ?\(\d+\)|( -)? copy( \d+)?)+$", re.I)
_LIKE_A_MATRIX = re.compile(r"mass|stif|damp|matri", re.I)
_WITHOUT_H5PY = f"Run pip install h5py, or save it anew. {SAVE_AS_V7}"
_PROGRAMS = (".m", ".py", ".c", ".h", ".f", ".jl", ".md", ".pdf", ".png")
_ROLE = re.compile(r"(?:(.*?)[._-])?([a-ehmk]|n_?\d*|c[pv]|x_?[0e]|ts|dt)", re.I)


def read_files(files: Mapping[str, bytes], budget: Budget, depth: int = 0) -> Variables:
    """Merge the variables of the files. One that is a single matrix is named after its file."""
    variables: Variables = {}
    unread: list[tuple[PurePosixPath, Unreadable]] = []
    for name, data in sorted(files.items(), key=lambda file: _is_export(file[0])):
        path = PurePosixPath(name.replace("\\", "/"))
        if path.name.startswith(".") or "__MACOSX" in path.parts:
            continue
        budget.count(depth)
        essential = (len(files) == 1 and not depth) or path.suffix.lower() in _MODEL_ENDINGS
        content = None
        try:
            with naming_damage(name):
                content = _read(path.name, data, budget, depth)
            if not isinstance(content, Unreadable):
                _merge(variables, path, content)
            elif essential:
                raise InputError(f"{name} cannot be used: {content.reason}")
            else:
                unread.append((path, content))
        except InputError as error:
            is_copy = content is not None and _is_export(name)
            if essential or path.name == SETTINGS_FILE or (_role(path) and not is_copy):
                raise
            warn(f"{error} That file is left out.")
    # gen.c may be a program or a matrix. As a variable, it does harm only if the system needs it.
    for path, content in unread:
        if _role(path):
            with suppress(InputError):
                _merge(variables, path, content)
        elif _could_be_optional(path):
            warn(f"{path} is left out: {content.reason}")
    return assembled(variables, budget)


def _could_be_optional(path: PurePosixPath) -> bool:
    """Tell whether the file is named like a matrix whose absence would go unnoticed."""
    if path.suffix.lower() in _PROGRAMS:
        return False
    if role := _ROLE.fullmatch(path.stem):
        return role[2].lower() not in "abc" and (not role[1] or role[2][0].isupper())
    return bool(_LIKE_A_MATRIX.search(path.stem))


def _is_export(name: str) -> bool:
    name = name.lower().removesuffix(".gz")
    return name.endswith(".txt") or (bool(_EXPORTS.search(name)) and not name.endswith(".mat"))


def _stem(path: PurePosixPath) -> str:
    """Return the name without its endings, and without what a browser or a copy has added."""
    return _COPY.sub("", _EXTENSIONS.sub("", _EXPORTS.sub("", path.name)))


def _role(path: PurePosixPath) -> re.Match[str] | None:
    """Match a name like rail.A or rail_A.mtx, giving the model's name and the matrix's."""
    return _ROLE.fullmatch(_stem(path))


def _merge(variables: Any, path: PurePosixPath, content: Any) -> None:
    groups = [part for part in path.parts[:-1] if part != "/"]
    if not isinstance(content, dict):
        role = _role(path)
        if role and role[1]:
            groups.append(role[1])
        content = {role[2] if role else abaqus_name(path.name) or _stem(path): content}
    for group in groups:
        if isinstance(variables, dict):
            variables = variables.setdefault(group, {})
    if not isinstance(variables, dict) or variables.keys() & content.keys():
        raise InputError(f"{path} repeats a name from another file. Give one model at a time.")
    variables.update(content)


def _read(name: str, data: bytes, budget: Budget, depth: int) -> Any:
    """Return a dict of variables, a single matrix, or Unreadable."""
    if name == SETTINGS_FILE:
        return {"bilinred": decode(data)}
    if not data:
        return Unreadable("nothing", "It is empty.")
    if data.startswith(b"\x1f\x8b"):
        budget.count(depth)
        return _read(name, _gunzip(data, budget), budget, depth + 1)
    if foreign := foreign_format(name, data):
        return foreign
    if data.startswith(b"PK"):
        return _read_zip(name, data, budget, depth)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, budget)
    if data[512:516] == b"\x89HDF" or data.startswith(b"\x89HDF"):
        if not find_spec("h5py"):
            return Unreadable("data in HDF5, as of MATLAB v7.3, which needs h5py", _WITHOUT_H5PY)
        from bilinred._files.formats.hdf5 import read_v73  # h5py is slow to import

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
    if is_harwell_boeing(text):
        return read_harwell_boeing(text, budget)
    table = read_table(name, text, budget)
    if lists_entries(name, table):
        return Entries(table)
    return _UNKNOWN if table is None else table


def _gunzip(data: bytes, budget: Budget) -> bytes:
    pieces = []
    with gzip.open(io.BytesIO(data)) as stream:
        while piece := stream.read(2**24):
            budget.spend(len(piece))
            pieces.append(piece)
    return b"".join(pieces)


def _read_zip(name: str, data: bytes, budget: Budget, depth: int) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        budget.spend(sum(member.file_size for member in members))
        if "xl/workbook.xml" in archive.namelist():
            sheets = read_workbook(name, data, budget)
            is_named = len(sheets) == 1 and _role(PurePosixPath(name))
            return sheets.popitem()[1] if is_named else sheets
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
