"""Sparse matrices with 32-bit indices, which PyAMG and SciPy 1.14's graph searches need."""

from typing import Any

import numpy as np
import scipy.sparse as sp


def narrow(matrix: Any) -> Any:
    """Return the matrix by rows, with such indices."""
    matrix = sp.csr_array(matrix)
    matrix.sum_duplicates()
    parts = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return sp.csr_array(parts, matrix.shape)
