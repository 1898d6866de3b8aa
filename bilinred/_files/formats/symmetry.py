"""A matrix of which a format stores one triangle."""

from typing import Any

import numpy as np
import scipy.sparse as sp


def mirrored(matrix: Any, symmetry: str = "symmetric") -> Any:
    """Return the matrix with this triangle that is symmetric, hermitian or skew-symmetric."""
    parts = sp if sp.issparse(matrix) else np
    image = (parts.tril(matrix, -1) + parts.triu(matrix, 1)).T
    if symmetry == "skew-symmetric":
        return matrix - image
    return matrix + (image.conj() if symmetry == "hermitian" else image)
