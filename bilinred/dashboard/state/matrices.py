"""Small matrices, typed or pasted in MATLAB's or NumPy's notation and never evaluated as code."""

import re
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._equations.grammar import NUMBER, SPELLINGS
from bilinred._equations.reading import mistake
from bilinred._simulation.inputs import parse_input
from bilinred.dashboard.state.limits import MAX_TYPED_STATES

_ASSIGNMENT = re.compile(r"(?<![\w.])(?!dtype)([^\W\d]\w*) *=")
_NAME = re.compile(r"[ABCDE]|N_?([1-9]\d?)?")
_IGNORED = re.compile(r"[#%].*|^ *(?:import|from) .*|^ *>>>?|\.\.\. *\n|, *dtype *= *[\w.]+", re.M)
# An optional factor, a function or none, its brackets, and an optional transposition.
_MATRIX = re.compile(
    rf"(?:(?P<sign>-) *)?(?:(?P<factor>{NUMBER}) *\* *)?"
    r"(?:(?P<numpy>np\.|numpy\.)?(?P<function>array|asarray|matrix|eye|zeros|ones|diag)\((?P<inner>.*)\)"
    r"|(?P<plain>[\[{].*[\]}]))(?P<transposed>\.?'|\.T)?",
    re.S,
)
# As in MATLAB, "1 - 2" is one entry and "1 -2" are two.
_ENTRY = re.compile(r"(?:[^\s,]*[-+*/^] +|[^\s,]+ +(?=[*/^]|[-+] ))*[^\s,]+")
_DEEPEST = 3


def read_matrices(text: str) -> BilinearSystem:
    """Read A, B, C and optionally N (or N1, N2, ...), E and D, each after its name and =."""
    cleaned = _IGNORED.sub(lambda found: " " * len(found[0]), text.translate(SPELLINGS))
    names = list(_ASSIGNMENT.finditer(cleaned))
    if stray := re.search(r"\S", cleaned[: names[0].start() if names else None]):
        raise mistake(text, "Begin with a name, as in A = [-1 0; 0 -2]", stray.start())
    found: dict[str, Array] = {}
    for name, following in zip(names, [*names[1:], None], strict=False):
        role = name[1].upper().replace("_", "")
        if not _NAME.fullmatch(role) or role in found:
            rule = "The names are A, N or N1, N2, ..., B, C, E and D, once"
            raise mistake(text, rule, name.start())
        body = cleaned[name.end() : following and following.start()].strip(" \t\r\n;,")
        try:
            found[role] = _matrix(body)
        except InputError as error:
            raise mistake(text, f"{role} {error}", name.start()) from None
    if missing := [role for role in "ABC" if role not in found]:
        raise InputError(f"The matrix {missing[0]} is missing.")
    A = np.atleast_2d(found["A"])
    if len(A) > MAX_TYPED_STATES:
        raise InputError(f"A can have {MAX_TYPED_STATES} rows here. Upload a file for more.")
    B, C = (_along(found[role], len(A), axis) for axis, role in enumerate("BC"))
    E = np.atleast_2d(found["E"]) if "E" in found else None
    D = found["D"] if "D" in found and found["D"].any() else None
    return BilinearSystem(A, _couplings(found, len(A), B.shape[-1]), B, C, E, D)


def _along(matrix: Array, n: int, axis: int) -> Array:
    """Turn a vector so that its n entries lie along this axis."""
    matrix = np.atleast_2d(matrix)
    return matrix.T if matrix.shape[axis] == 1 and matrix.size == n else matrix


def _couplings(found: dict[str, Array], n: int, m: int) -> Any:
    numbered = {int(role[1:]): N for role, N in found.items() if role[0] == "N" and role[1:]}
    if numbered:
        if "N" in found or max(numbered) > m:
            raise InputError(
                f"Give N alone, or at most one N1, N2, ... for each of B's {m} columns."
            )
        return [np.atleast_2d(numbered.get(k + 1, np.zeros((n, n)))) for k in range(m)]
    if "N" not in found or not found["N"].any():
        return None
    N = np.atleast_2d(found["N"])
    return np.hsplit(N, m) if N.shape == (n, n * m) else N


def _matrix(body: str, depth: int = 0) -> Array:
    """The messages of this function's errors follow the matrix's name."""
    if depth > _DEEPEST:
        raise InputError("is nested too deep")
    if not (match := _MATRIX.fullmatch(body)):
        if re.search(r"[][{}]", body):
            raise InputError("is not understood; write it as in [1 2; 3 4] or [[1, 2], [3, 4]]")
        return _rows(body)
    function, inner = match["function"], match["inner"] or match["plain"] or ""
    if function in ("eye", "zeros", "ones"):
        sizes = re.fullmatch(r"[(\[]? *([1-9]\d?)(?: *, *([1-9]\d?))? *[)\]]?", inner.strip())
        if not sizes:
            raise InputError(f"needs small whole sizes, as in {function}(2)")
        shape = int(sizes[1]), int(sizes[2] or sizes[1])
        matrix = np.eye(*shape) if function == "eye" else np.full(shape, float(function == "ones"))
        if match["numpy"] and function != "eye" and not sizes[2]:
            matrix = matrix[0]  # NumPy's ones(3) is a vector, and MATLAB's a square
    elif function:
        matrix = _matrix(inner.strip(), depth + 1)
        if function == "diag":
            if not matrix.size == max(matrix.shape) <= MAX_TYPED_STATES:
                raise InputError("needs a short vector in diag")
            matrix = np.diag(matrix.ravel())
    else:
        matrix = _bracketed(inner[1:-1], depth)
    with np.errstate(all="ignore"):  # the system refuses what overflowed
        matrix = float(match["factor"] or 1) * (-matrix if match["sign"] else matrix) + 0.0
    return matrix.T if match["transposed"] else matrix


def _bracketed(inside: str, depth: int) -> Array:
    """Read MATLAB's rows, or a list of rows or of matrices."""
    if not re.search(r"\[|eye|zeros|ones", inside):
        return _rows(inside)
    items, level, begin = [], 0, 0
    for at, character in enumerate(inside + ","):
        level += (character in "[({") - (character in "])}")
        if not level and character in ",; \n\r\t":
            items += [inside[begin:at]] if inside[begin:at].strip() else []
            begin = at + 1
    if level:
        raise InputError("has a bracket without its partner")
    parts = [_matrix(item, depth + 1) for item in items]
    if len({part.shape for part in parts}) != 1:
        raise InputError("has rows of different lengths")
    return np.array(parts)


def _rows(text: str) -> Array:
    """One row gives a vector. A line that ends in a comma goes on, as in Python."""
    lines = [line for line in re.split(r"[;\n]", re.sub(r",\s*\n", ",", text)) if line.strip()]
    rows = [[_number(entry) for entry in _ENTRY.findall(line)] for line in lines]
    if not any(rows):
        raise InputError("is empty")
    if len(set(map(len, rows))) > 1:
        raise InputError("has rows of different lengths")
    return np.array(rows[0] if len(rows) == 1 else rows)


def _number(entry: str) -> float:
    """Read a number, or a constant expression such as -1/3 or sqrt(2)."""
    try:
        value = float(parse_input(entry)(np.nan))
    except InputError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"has “{entry[:30]}”, which is not a real number")
    return value
