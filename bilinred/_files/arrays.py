"""NumPy's formats, read without unpickling."""

import io
import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._files.variables import Budget, Unreadable, Variables, compressed_matrix


def read_npy(data: bytes, budget: Budget) -> Any:
    """Read one array."""
    stream, formats = io.BytesIO(data), np.lib.format
    first = formats.read_magic(stream)[0] == 1
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        return Unreadable("pickled Python objects, which are never loaded")
    if math.prod(shape) * dtype.itemsize > len(data):
        raise ValueError("an array is shorter than it claims")
    budget.dense(shape)
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if dtype.kind in "US":
        return "\n".join(array.astype(str).ravel().tolist())
    return array if dtype.kind in "biufc" else Unreadable(f"{dtype} data")


def join_sparse(variables: Variables, budget: Budget) -> Variables:
    """Replace X_data, X_indices, X_indptr, X_shape and X_format by the sparse matrix X.

    Without a prefix, as `scipy.sparse.save_npz` writes them, the matrix has the empty name.
    """
    for prefix in [name.removesuffix("data") for name in variables if name.endswith("data")]:
        layout = variables.get(prefix + "format")
        keys = (
            ["row", "col"] if isinstance(layout, str) and layout == "coo" else ["indices", "indptr"]
        )
        if not all(prefix + key in variables for key in (*keys, "shape")):
            continue
        data, first, second, shape = (
            variables.pop(prefix + key) for key in ("data", *keys, "shape")
        )
        variables.pop(prefix + "format", None)
        budget.sparse(tuple(shape))
        if layout == "coo":
            matrix = sp.csc_array((data, (first, second)), tuple(shape))
        elif layout in ("csc", "csr"):
            matrix = compressed_matrix(layout, data, first, second, tuple(shape))
        else:
            matrix = Unreadable(f'sparse parts without {prefix}format = "csr" or "csc"')
        variables[prefix.rstrip("_.")] = matrix
    return variables
