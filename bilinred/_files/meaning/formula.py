"""A(p) from a formula in a file's variables, which is parsed and never evaluated."""

import re
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from bilinred._base.errors import InputError
from bilinred._base.matrices import Matrix
from bilinred._equations.grammar import NUMBER, Node, Parser, token_pattern
from bilinred._files.formats.variables import Budget, Variables, describe
from bilinred._files.meaning.candidates import could_be_a, spellings, split_name
from bilinred._files.meaning.shaping import read_matrix

MAX_LENGTH = 1000
_NUMBER = re.compile(f"[-+]?{NUMBER}")
_SPELLINGS = str.maketrans("−–×·{}", "--**[]")
# A variable, with its place in a cell if it is in one.
_Source = tuple[str, int | None]
# The factor of each product of a parameter (0 for none) and a matrix (None for none).
_Sum = dict[tuple[int, _Source | None], float]


@dataclass(frozen=True)
class Affine:
    """``A0 + sum_i p_i slopes[i]``, from variables in the struct `scope`."""

    A0: Matrix
    slopes: list[Matrix]
    scope: str
    variables: list[str]


def read_formula(text: str, found: Variables, budget: Budget) -> Affine:
    """Multiply out a formula such as ``A{1} + p1*(A{2} - A{1})``."""
    terms = _Reader(text, found).terms
    sources = list(dict.fromkeys(source for _, source in terms if source))
    matrices = {source: _square(source, found) for source in sources}
    shape = matrices[sources[0]].shape
    for source, matrix in matrices.items():
        if matrix.shape != shape:
            raise InputError(
                f"{_label(source)} is {describe(matrix)}, but {_label(sources[0])} is "
                f"{describe(matrices[sources[0]])}."
            )
    numbers = sorted({number for number, _ in terms} - {0})
    if numbers != list(range(1, len(numbers) + 1)):
        raise InputError("The formula must number its parameters p1, p2, ... without a gap.")
    sparse = any(map(sp.issparse, matrices.values()))
    parts = [sp.csc_array(shape)] * (len(numbers) + 1)
    for (number, name), factor in terms.items():
        assert name is not None
        matrix = sp.csc_array(matrices[name]) if sparse else matrices[name]
        budget.sparse(shape, matrix.size)
        with np.errstate(all="ignore"):  # the system refuses what overflowed
            parts[number] = parts[number] + factor * matrix
    return Affine(parts[0], parts[1:], split_name(sources[0][0])[0], [name for name, _ in sources])


def parse_ranges(text: str) -> list[tuple[float, float]]:
    """Read ranges written as in "1:1e4, 0:1", "1..10" or "p1 = [0, 1]"."""
    bare = re.sub(r"p\d*\s*(=|in)|\.{2,}|\bto\b|[][():;,]", " ", text.lower().translate(_SPELLINGS))
    words = bare.split()
    if len(words) % 2 or not all(map(_NUMBER.fullmatch, words)):
        raise InputError(
            f"The ranges “{text[:80]}” are not understood. Write low:high for each parameter, "
            "as in 1:1e4, 0:1."
        )
    return [(float(low), float(high)) for low, high in zip(words[::2], words[1::2], strict=True)]


def parts_of_a(found: Variables) -> list[str]:
    """Return the matrices that look like the parts of one A: a cell's, or A0, A1, ..."""
    for name in spellings(found, None, "a"):
        cell = found[name] if isinstance(found[name], list) else []
        parts = [f"{name}{{{k}}}" for k, M in enumerate(cell, 1) if could_be_a(M)]
        if len(parts) > 1:
            return parts
    return [name for name in spellings(found, None, r"a_?\d+") if could_be_a(found[name])]


def how_to_combine(parts: list[str]) -> str:
    """Show a formula in these matrices, on the page, on the command line and in Python."""
    first, *others = parts
    formula = " + ".join([first, *(f"p{k}*{name}" for k, name in enumerate(others, 1))])
    pairs = ", ".join(["(0, 1)"] * len(others))
    return (
        f"If the model has parameters, give its formula and their ranges, in a form like {formula} "
        f"and {', '.join(['0:1'] * len(others))}: in the page's fields, after --formula and "
        f'--ranges, or in Python as formula="{formula}", ranges=[{pairs}]. The signs are a '
        "guess: check them if the model comes out unstable."
    )


class _Reader(Parser):
    """Multiplies out the tree of a formula, of which it accepts sums and products alone."""

    # A word is a variable with the structs around it and its place in a cell, as in sys(2).A[1].
    pattern = token_pattern(
        r"(?:[^\W\d]\w*(?: ?\( ?\d+ ?\))? ?\. ?)*[^\W\d]\w*(?: ?\[ ?\d+ ?\])?",
        NUMBER.replace("[0-9]+", "[0-9]+(?:_[0-9]+)*"),
    )
    implicit_products = finite_numbers = False
    max_depth = 60

    def __init__(self, text: str, found: Variables) -> None:
        if not isinstance(text, str) or len(text) > MAX_LENGTH:
            raise InputError(f"The formula must be text of up to {MAX_LENGTH} characters.")
        super().__init__(re.sub(r"^A(\(.*?\))? ?= ?", "", " ".join(text.split())))
        self._found, plain = found, self.text.translate(_SPELLINGS)
        if re.search(r"[^\w ().+*/\[\]-]", plain):
            self.fail()
        self.terms = self._expanded(self.parse(self.split(plain, 0, len(plain)), len(plain)))
        if any(source is None for _, source in self.terms):
            raise InputError("Every term of the formula must hold a matrix.")

    def fail(self, problem: str = "", start: int | None = None) -> NoReturn:
        raise InputError(
            f"The formula “{self.text[:80]}” is not understood. It takes matrices, numbers, p1, "
            "p2, ..., + - * / and brackets, as in A{1} + p1*(A{2} - A{1})."
        )

    def _expanded(self, node: Node) -> _Sum:
        match node.kind:
            case "number":
                return {(0, None): float(node.text)}
            case "name" if parameter := re.fullmatch(r"p_?([1-9]\d*)?", node.text):
                return {(int(parameter[1] or 1), None): 1.0}
            case "name":
                name, _, index = node.text.replace(" ", "").rstrip("]").partition("[")
                return {(0, (self._variable(name), int(index) if index else None)): 1.0}
            case "sum":
                total: _Sum = {}
                for sign, term in node.terms():
                    total = _added(total, self._expanded(term), sign)
                return total
            case "product":
                product: _Sum = {(0, None): 1.0}
                for operator, operand in node.terms():
                    factor = self._expanded(operand)
                    product = _multiplied(product, factor if operator == "*" else _inverse(factor))
                return product
        self.fail()

    def _variable(self, name: str) -> str:
        """Return the variable with this name, for which the structs around it may be left out."""
        inside = [one for one in self._found if one.endswith("." + name)]
        names = [name] if name in self._found else inside
        names = [one for one in names if could_be_a(self._found[one])] or names
        if not names:
            raise InputError(
                f"The formula's “{name}” is no variable of the file, and parameters are called "
                "p1, p2, ..."
            )
        if len(names) > 1:
            raise InputError(f"The formula's “{name}” is ambiguous: {' or '.join(names[:6])}.")
        return names[0]


def _added(first: _Sum, second: _Sum, sign: str) -> _Sum:
    factor = -1 if sign == "-" else 1
    return first | {key: first.get(key, 0.0) + factor * value for key, value in second.items()}


def _inverse(divisor: _Sum) -> _Sum:
    if list(divisor) != [(0, None)] or not divisor[0, None]:
        raise InputError("The formula can divide only by a number other than 0.")
    return {(0, None): 1 / divisor[0, None]}


def _multiplied(first: _Sum, second: _Sum) -> _Sum:
    product: _Sum = {}
    for (number, source), factor in first.items():
        for (other_number, other_source), other_factor in second.items():
            if (number and other_number) or (source and other_source):
                raise InputError(
                    "A term of the formula can hold one matrix and one parameter. Give a product "
                    "of parameters a number of its own."
                )
            key = number or other_number, source or other_source
            product[key] = product.get(key, 0.0) + factor * other_factor
    return product


def _square(source: _Source, found: Variables) -> Matrix:
    name, index = source
    value: Any = found[name]
    if index is not None:
        if not (isinstance(value, list) and 1 <= index <= len(value)):
            raise InputError(
                f"There is no {_label(source)}, as {name} is {describe(value)}. Cells count from 1."
            )
        value = value[index - 1]
    matrix = read_matrix(_label(source), value)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{_label(source)} must be a square matrix, but is {describe(matrix)}.")
    return matrix


def _label(source: _Source) -> str:
    name, index = source
    return name if index is None else f"{name}{{{index}}}"
