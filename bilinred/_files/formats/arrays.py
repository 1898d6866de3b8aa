"""NumPy's formats, read without unpickling."""

import io
import math
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._files.formats.variables import (
    Budget,
    Stored,
    Unreadable,
    Variables,
    checked_shape,
    compressed_matrix,
    decoded,
)

_INDEX_ARRAYS = {"coo": ("row", "col"), "dia": ("offsets",)}


def read_npy(data: bytes, budget: Budget) -> Any:
    """Read one array."""
    stream, formats = io.BytesIO(data), np.lib.format
    is_first = formats.read_magic(stream)[0] == 1
    read_header = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return Unreadable("pickled Python objects, which are never loaded")
    if math.prod(shape) * dtype.itemsize > len(data):
        raise ValueError("an array is shorter than it claims")

    def decode() -> Any:
        budget.spend(max(8, dtype.itemsize) * math.prod(shape))
        return np.load(io.BytesIO(data), allow_pickle=False)

    if dtype.kind == "U":
        return "\n".join(decode().ravel().tolist())
    if dtype.kind == "S":
        return b"\n".join(decode().ravel().tolist()).decode(errors="replace")
    return Stored(shape, decode) if dtype.kind in "biufc" else Unreadable(f"{dtype} data")


def join_sparse(variables: Variables, budget: Budget) -> Variables:
    """Replace X_data, X_indices, X_indptr, X_shape and X_format by the sparse matrix X.

    Without a prefix, as `scipy.sparse.save_npz` writes them, the matrix has the empty name.
    """
    for prefix in [name.removesuffix("data") for name in variables if name.endswith("data")]:
        layout = variables.get(prefix + "format")
        layout = layout if isinstance(layout, str) else ""
        keys = ("shape", "data", *_INDEX_ARRAYS.get(layout, ("indices", "indptr")))
        if not all(prefix + key in variables for key in keys):
            continue
        size, *parts = (variables.pop(prefix + key) for key in keys)
        variables.pop(prefix + "format", None)
        matrix: Any = Unreadable(f'sparse parts without {prefix}format = "csr" or "csc"')
        if layout in ("csc", "csr", *_INDEX_ARRAYS):
            shape = checked_shape(tuple(decoded(prefix + "shape", size)))
            matrix = Stored(shape, partial(_sparse, layout, parts, shape, budget))
        variables[prefix.rstrip("_.")] = matrix
    return variables


def _sparse(layout: str, parts: list[Stored], shape: tuple[int, ...], budget: Budget) -> Any:
    budget.sparse(shape)
    data, *indices = (part.decode() for part in parts)
    if layout == "coo":
        return sp.csc_array((data, tuple(indices)), shape)
    if layout == "dia":
        return sp.csc_array(sp.dia_array((data, indices[0]), shape))
    return compressed_matrix(layout, data, indices[0], indices[1], shape)
