"""What every reader returns, and the limits that it checks before it allocates."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from bilinred._base.errors import InputError

MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_DIMENSION = 20_000_000
MAX_VARIABLES = 100_000
MAX_DEPTH = 16
SAVE_AS_V7 = "With the matrices in Octave or MATLAB, run: save -v7 model.mat"

# A value is a matrix (perhaps only Stored), text, a list (cell), a dict (struct) or Unreadable.
Variables: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Unreadable:
    """A variable that is no matrix. It does no harm unless the system needs it."""

    kind: str
    advice: str = ""

    @property
    def reason(self) -> str:
        """Why it cannot be used, and what to do."""
        return f"it holds {self.kind}. {self.advice}".strip()


@dataclass(frozen=True)
class Stored:
    """A matrix that is decoded only if the system needs it."""

    shape: tuple[int, ...]
    decode: Callable[[], Any]


def typeable(name: str) -> str:
    """Return a file's or a sheet's name as a word that can stand in "A=... B=..."."""
    return re.sub(r"[\s,;=]+|^-|'$", "_", name.strip())


def decoded(name: str, value: Any) -> Any:
    """Return the variable with its matrices decoded."""
    if isinstance(value, list):
        return [decoded(name, item) for item in value]
    with naming_damage(name):
        return value.decode() if isinstance(value, Stored) else value


def unwrapped(value: Any) -> Any:
    """Return what a cell of one holds, and any other value as it is."""
    return unwrapped(value[0]) if isinstance(value, list) and len(value) == 1 else value


@contextmanager
def naming_damage(name: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading this file or variable into an InputError."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{name} does not fit into memory.") from None
    except Exception as error:  # each library has its own ways to fail on damaged input
        raise InputError(f"{name} is damaged: {str(error) or 'it ends early'}.") from error


class Budget:
    """What is left of the limits while the files of one model are read."""

    def __init__(self, unpacked_bytes: int = MAX_UNPACKED_BYTES) -> None:
        self._limit = self._bytes_left = unpacked_bytes
        self._variables = 0

    def spend(self, size: int) -> None:
        """Account for `size` bytes that are about to be allocated."""
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise InputError(
                f"Unpacked, the data is over the limit of {self._limit / 2**30:g} GiB."
            )

    def count(self, depth: int = 0) -> None:
        """Account for one more variable, nested this deep."""
        self._variables += 1
        if self._variables > MAX_VARIABLES or depth > MAX_DEPTH:
            raise InputError(
                f"The file is over the limit of {MAX_VARIABLES:,} variables, {MAX_DEPTH} deep."
            )

    def dense(self, shape: tuple[int, ...]) -> None:
        """Account for an array of floats."""
        self.spend(8 * math.prod(checked_shape(shape)))

    def sparse(self, shape: tuple[int, ...], entries: int = 0) -> None:
        """Account for a sparse matrix."""
        self.spend(4 * max(checked_shape(shape, sparse=True)) + 12 * max(entries, 0))


def checked_shape(shape: tuple[int, ...], sparse: bool = False) -> tuple[int, ...]:
    """Return `shape` as ints, if it is possible and within the limit."""
    shape = tuple(int(size) for size in shape)
    if min(shape, default=0) < 0 or (sparse and len(shape) != 2):
        raise ValueError(f"a matrix has the impossible shape {shape}")
    # A long vector, or side-by-side N_k, may pass the limit on states in one direction.
    if sparse and (min(shape) > MAX_DIMENSION or max(shape) > 10 * MAX_DIMENSION):
        raise InputError(
            f"A matrix of shape {shape} is over the limit of {MAX_DIMENSION:,} states."
        )
    return shape


def compressed_matrix(layout: str, data: Any, indices: Any, pointers: Any, shape: Any) -> Any:
    """Build a CSC or CSR matrix, checking the indices, which SciPy would otherwise trust."""
    build = sp.csc_array if layout == "csc" else sp.csr_array
    indices, pointers = (np.asarray(part).astype(np.int64) for part in (indices, pointers))
    matrix = build((data, indices, pointers), shape=checked_shape(shape, sparse=True))
    matrix.check_format(full_check=True)
    return matrix


def complex_array(real: Any, imaginary: Any) -> Any:
    """Join the parts without arithmetic, which would warn of infinite entries."""
    array = np.array(real, complex)
    array.imag = np.reshape(imaginary, array.shape)
    return array


def struct_array(fields: Variables) -> Variables | list[Variables]:
    """Turn a cell of values per field into a list of structs, or into the only struct."""
    structs = [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    return structs[0] if len(structs) == 1 else structs


def describe(value: Any) -> str:
    """Say in a word or two what a variable is."""
    if isinstance(value, Unreadable):
        return value.kind
    if isinstance(value, list):
        return f"cell of {len(value)}"
    if isinstance(value, str | dict):
        return "text" if isinstance(value, str) else "struct"
    return "×".join(map(str, value.shape)) or "1×1"
