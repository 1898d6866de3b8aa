"""One matrix, typed or pasted in MATLAB's or NumPy's notation, and never evaluated as code.

The messages of this module's errors follow the matrix's name.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array
from bilinred._equations.functions import as_function, constant
from bilinred._equations.grammar import MODULE, NUMBER, Parser, Token, token_pattern
from bilinred._equations.vocabulary import CONSTANTS, FUNCTIONS, NUMPY_NAMES
from bilinred.dashboard.state.limits import MAX_INPUTS, MAX_TYPED_STATES

NAME = r"[^\W\d]\w*"
_MAKERS = "array|asarray|matrix|block|eye|zeros|ones|diag"
# A factor or a sign, then a function's brackets, plain ones or a name, then a transposition.
_MATRIX = re.compile(
    r"(?:(?P<factor>[^][{}]*?)\s*\*\s*|(?P<sign>[-+]) *)?"
    rf"(?:(?P<numpy>np\.|numpy\.)?(?P<function>{_MAKERS})\((?P<inner>.*)\)"
    rf"|(?P<plain>[\[{{].*[\]}}])|(?P<name>{NAME}))(?P<transposed>\.?'|\.T)?",
    re.S,
)
# MATLAB displays a factor that all entries share on a line of its own.
_COMMON_FACTOR = re.compile(rf"({NUMBER}) *\*[ \r]*\n(.*)", re.S)
# As in MATLAB, "1 - 2" is one entry and "1 -2" are two.
_OPERATOR_BESIDE = re.compile(r"(?<=[-+*/^]) +| +(?=[*/^]|[-+] )")
_DEEPEST = 4
_MOST_ENTRIES = MAX_TYPED_STATES**2 * MAX_INPUTS


class Notation:
    """Reads values, which may use those `known` so far. It notes which of them it has `used`."""

    def __init__(self, known: Mapping[str, Array]) -> None:
        self._known, self.used = known, set[str]()

    def value(self, body: str, depth: int = 0) -> Array:
        """Return a number, a vector, a matrix or a stack of matrices."""
        if depth > _DEEPEST:
            raise InputError("is nested too deep")
        with np.errstate(all="ignore"):  # the system refuses what overflowed
            if displayed := _COMMON_FACTOR.fullmatch(body):
                return float(displayed[1]) * self.value(displayed[2].strip(), depth + 1)
            match = _MATRIX.fullmatch(body)
            if match and not (
                match["name"] and self._known.get(match["name"], np.ones(())).ndim == 0
            ):
                factor = self._number(match["factor"] or f"{match['sign'] or ''}1")
                matrix = factor * self._unscaled(match, depth) + 0.0
                return matrix.T if match["transposed"] else matrix
        if re.search(r"[][{}]", body):
            raise InputError("is not understood; write it as in [1 2; 3 4] or [[1, 2], [3, 4]]")
        rows = _rows(body, lines_go_on=False)
        if [len(row) for row in rows] == [1]:
            return np.array(self._number(rows[0][0]))
        return self._joined(rows, depth, is_list=False)

    def _unscaled(self, match: re.Match[str], depth: int) -> Array:
        function, inner = match["function"], (match["inner"] or "").strip()
        if match["name"]:
            self.used.add(match["name"])
            return self._known[match["name"]]
        if function in ("eye", "zeros", "ones"):
            return self._filled(function, inner, bool(match["numpy"]))
        if function == "block":
            lists = [row[1:-1] for line in _rows(inner[1:-1], True) for row in line]
            return self._joined([row for one in lists for row in _rows(one, True)], depth, False)
        if function == "diag":
            vector = self.value(inner, depth + 1)
            if not vector.size == max(vector.shape, default=1) <= MAX_TYPED_STATES:
                raise InputError("needs a short vector in diag")
            return np.diag(vector.ravel())
        if function:
            return self.value(inner, depth + 1)
        inside = match["plain"][1:-1]
        # In Python, a line that ends in a comma goes on. In MATLAB it ends a row all the same.
        is_python = depth > 0 or "[" in inside or match["plain"][0] == "{"
        rows = _rows(inside, lines_go_on=is_python)
        if not is_python and len(set(map(len, rows))) > 1:
            rows = _rows(inside, lines_go_on=True)
        items = [item for row in rows for item in row]
        is_list = all(re.match(r"[-+]?(\[|np\.|numpy\.|array)", item) for item in items)
        return self._joined(rows, depth, is_list or match["plain"][0] == "{")

    def _filled(self, function: str, sizes: str, is_numpy: bool) -> Array:
        try:
            numbers = [self._number(one) for one in sizes.strip("()[] ").split(",") if one.strip()]
        except InputError:
            numbers = []
        if len(numbers) not in (1, 2) or not all(one in range(1, 100) for one in numbers):
            raise InputError(f"needs small whole sizes, as in {function}(2)")
        shape = int(numbers[0]), int(numbers[-1])
        matrix = np.eye(*shape) if function == "eye" else np.full(shape, float(function == "ones"))
        # NumPy's ones(3) is a vector, and MATLAB's a square.
        return matrix[0] if is_numpy and function != "eye" and len(numbers) == 1 else matrix

    def _joined(self, rows: list[list[str]], depth: int, is_list: bool) -> Array:
        """Stack the items of a list, or put MATLAB's blocks side by side and below each other."""
        if not rows:
            raise InputError("is empty")
        parts = [[self.value(item, depth + 1) for item in row] for row in rows]
        items = [part for row in parts for part in row]
        if sum(part.size for part in items) > _MOST_ENTRIES:
            raise InputError("is too large to type; upload a file")
        is_grid = len(parts) > 1 and len(parts[0]) > 1 and items[0].ndim
        if is_list and not is_grid and len({part.shape for part in items}) == 1:
            return np.array(items)
        try:
            matrix = np.block([[np.atleast_2d(part) for part in row] for row in parts])
        except ValueError:
            raise InputError("has rows of different lengths") from None
        return matrix[0] if len(parts) == 1 and not any(part.ndim for part in items) else matrix

    def _number(self, entry: str) -> float:
        """Read a number, or an expression such as -k/m or sqrt(2)."""
        numbers = {name: float(one) for name, one in self._known.items() if not one.ndim}
        try:
            parser = _Constants(entry, CONSTANTS | numbers)
            tree = parser.parse(parser.split(entry, 0, len(entry)), len(entry))
            with np.errstate(all="ignore"):
                value = float(
                    as_function(tree, lambda name: constant(parser.values[name]), [])(None)
                )
        except InputError:
            value = np.nan
        if not np.isfinite(value):
            raise InputError(
                f"has “{entry[:30]}”, which is not a real number, nor made of earlier constants"
            )
        self.used |= {node.text for node in tree.names()}
        return value


class _Constants(Parser):
    pattern = token_pattern(rf"{MODULE}[^\W\d⁰¹²³⁴-⁹][^\W⁰¹²³⁴-⁹]*")

    def __init__(self, text: str, values: Mapping[str, float]) -> None:
        super().__init__(text)
        self.values = values

    def is_euler(self, name: str) -> bool:
        return name == "e" and self.values[name] == CONSTANTS[name]

    def read_word(self, word: Token) -> list[Token]:
        text = word.text.rpartition(".")[2]
        if text not in self.values and (text := NUMPY_NAMES.get(text, text)) not in FUNCTIONS:
            self.fail("This is not known", word.start)
        return [replace(word, kind="name" if text in self.values else "function", text=text)]


def _rows(text: str, lines_go_on: bool) -> list[list[str]]:
    """Split at the commas, blanks and line ends that stand outside all brackets."""
    text = _OPERATOR_BESIDE.sub("", re.sub(r",\s*\n", ",", text) if lines_go_on else text)
    rows: list[list[str]] = [[]]
    level = begin = 0
    for at, character in enumerate(text + ";"):
        level += (character in "[({") - (character in "])}")
        if not level and (character in ",;" or character.isspace()):
            rows[-1] += [text[begin:at]] if at > begin else []
            rows += [[]] * (character in ";\n")
            begin = at + 1
    if level:
        raise InputError("has a bracket without its partner")
    return [row for row in rows if row]
