"""One matrix as a table of cells: CSV, TSV, MATLAB's -ascii, or a sheet of a workbook."""

import csv
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.warnings import warn
from bilinred._files.formats.text import is_number, numbers, plain_newlines
from bilinred._files.formats.variables import (
    SAVE_AS_V7,
    Budget,
    Stored,
    Unreadable,
    complex_array,
    decoded,
)

# A line's number, and its cells.
_Row = tuple[int, list[str]]
_BYTES_PER_CELL = 64  # while it is text
_LINES_OF_TITLE = 50
_COMMENT = re.compile(r"\s*(%|\*|//|!|#(?![A-Z/0]+[!?]|N/A))")
_NUMBERS = re.compile(r"""[-+−\d.,;|"'eEdD\s]*\d[-+−\d.,;|"'eEdD\s]*""")
_LABEL = re.compile(r"""^\s*"?[^\W\d][^,;|\s]*""")
_ONE_COLUMN = re.compile(r"[-+−]?\d+(,\d+)?(e[-+]?\d+)?", re.I)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
# A truth value, a date or a time.
_TYPED_CELL = re.compile(
    r"true|false|wahr|falsch|\d{1,4}([-/.]\d{1,4}){2}([ T][\d:.]+)?|\d+(:\d\d){1,2}", re.I
)
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
# As Julia, MATLAB and NumPy write one.
_COMPLEX = re.compile(rf"\(?(?:([-+]?{_REAL}) *(?=[-+]))?([-+]?) *({_REAL})\*?(?:im|[ij])\)?", re.I)
_IMAGINARY = re.compile(r"(?<=[\d.*])(?:im|[ij])\b\)?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


def read_table(name: str, text: str, budget: Budget) -> Any:
    """Return the matrix, Unreadable with the fault, or None if the text is no table."""
    if "\0" in text[:1000]:
        return None
    lines = plain_newlines(text).translate(_INVISIBLE).split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I)
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    if _IMAGINARY.search(text):  # whose blanks must not be taken for delimiters
        lines = [
            re.sub(rf" +([-+]) +(?={_REAL}\*?[ij])", r"\1", line, flags=re.I) for line in lines
        ]
    sample = [line for line in lines if line.strip()]
    is_named = name.lower().endswith((".csv", ".tsv"))
    if not (is_named or any(map(_is_numeric, sample[:_LINES_OF_TITLE]))):
        return None
    sample = [line.strip(" ") for line in sample if _is_numeric(line)] or sample
    delimiter = declared[1] if declared else _delimiter(sample)
    if delimiter == " ":
        cells: Iterable[list[str]] = (line.replace('"', " ").split() for line in lines)
    else:
        cells = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    table = read_cells(name, cells, budget, delimiter)
    if table is None:
        return Unreadable("no numbers")
    if delimiter != "," or declared or not all(map(_ONE_COLUMN.fullmatch, sample)):
        return table
    if isinstance(table, Unreadable) or re.search(r"(\b|_)[AEMK]\.", name):  # these are square
        return table
    return with_warning(
        table,
        f"{name} is read as two columns, but could be one with decimal commas. To say which, "
        "add the first line sep=, for two columns or sep=; for one.",
    )


def _is_numeric(line: str) -> bool:
    return bool(
        _NUMBERS.fullmatch(_LABEL.sub("", _IMAGINARY.sub("", line).replace("(", ""), count=1))
    )


def _delimiter(lines: list[str]) -> str:
    """Tell what parts the numbers on these lines. Any other delimiter makes commas decimal."""
    text = "\n".join(line.strip() for line in lines)
    if ";" in text or "|" in text:
        return ";" if ";" in text else "|"
    if re.search(r"[^,\s] *\t\s*[^,\s]", text):
        return " " if re.search(r"\d +[-+\d]", text) and "," not in text else "\t"
    if "," not in text or re.search(r"\d +[-+−]?\d", text):
        return " "
    if all(map(_ONE_COLUMN.fullmatch, lines)) and (
        not all("," in line for line in lines) or re.search(r",0\d|^[-−]0,\d*[1-9]", text, re.M)
    ):
        return ";"  # one column with decimal commas
    return ","


def read_cells(name: str, cells: Iterable[list[str]], budget: Budget, delimiter: str) -> Any:
    rows = []
    for line, row in enumerate(cells, 1):
        budget.spend(_BYTES_PER_CELL * (1 + len(row)))
        row = [cell.strip().removeprefix("'") for cell in row]
        while row and not row[-1]:
            row.pop()
        if row:
            rows.append((line, row))
    try:
        kept = _without_labels(rows, delimiter)
        if not kept:
            return None
        matrix: Any = _matrix(kept, delimiter)
    except ValueError as error:
        return Unreadable("a table that is no matrix", f"In {name}, {error}.")
    height, width = matrix.shape
    if 1 < height != width > 2 and kept[0][1] == list(map(str, range(width))):
        warning = f"The first row of {name}, which counts from 0, is taken as its header."
        matrix = with_warning(
            matrix[1:], f"{warning} If it is data, write its first number as 0.0."
        )
    if dropped := _dropped_data(rows, kept):
        matrix = with_warning(
            matrix, f"In {name}, {dropped}. If that is data, write it as numbers."
        )
    return matrix


def _dropped_data(rows: list[_Row], kept: list[_Row]) -> str:
    """Name a row or column that was taken for labels, though a spreadsheet holds it as numbers."""
    (first, cells), whole = kept[0], dict(rows)
    for line, row in rows:
        if (
            line < first
            and len(row) >= len(cells)
            and all(map(_TYPED_CELL.fullmatch, filter(None, row)))
        ):
            start = next(filter(None, row))
            return f"line {line}, which starts with “{start}”, is left out as a header"
    labels = list(filter(None, whole[first][: len(whole[first]) - len(cells)]))
    if labels and _TYPED_CELL.fullmatch(labels[0]):
        return f"the column that starts with “{labels[0]}” is left out as labels"
    return ""


def with_warning(table: Any, warning: str) -> Stored:
    """Return the table so that it warns if the model uses it."""

    def decode() -> Any:
        warn(warning)
        return decoded("", table)

    return Stored(table.shape, decode)


def _is_value(cell: str) -> bool:
    """Tell a number, however it is grouped, or a spreadsheet's error value from a label."""
    is_error = cell.startswith("#") and cell.isupper()
    return is_error or bool(_COMPLEX.fullmatch(cell)) or is_number(re.sub(r"[\s,.'%]", "", cell))


def _without_labels(rows: list[_Row], delimiter: str) -> list[_Row]:
    """Drop the title, the header, the margin and a column of labels."""

    def is_title(row: list[str]) -> bool:
        if delimiter == " " and len(row) > 1 and not (_is_value(row[0]) or _is_value(row[1])):
            return True
        return not any(map(_is_value, row))

    start = next((at for at, (_, row) in enumerate(rows) if not is_title(row)), len(rows))
    header, rows = rows[start - 1][1] if start else [], rows[start:]
    if not rows:
        return []
    margin = min(next(at for at, cell in enumerate(row) if cell) for _, row in rows)
    header, rows = header[margin:], [(line, row[margin:]) for line, row in rows]
    # As pandas writes a frame: an empty corner, and the columns by their numbers.
    if len(rows) > 1 and not rows[0][1][0] and _counts(rows[0][1][1:]):
        header, rows = rows[0][1], rows[1:]
    if delimiter != " " and len(header) > (width := max(len(row) for _, row in rows)) > 1:
        raise ValueError(f"the column “{header[width][:30]}” is empty. Write 0 for zero")
    first = [row[0] for _, row in rows]
    is_index = bool(header) and header[0].lower() in ("", "index", "row", "#") and _counts(first)
    if is_index or all(cell and not _is_value(cell) for cell in first):
        return [(line, row[1:]) for line, row in rows]
    return rows


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + k) for k in range(len(cells))] for start in (0, 1))


def _matrix(rows: list[_Row], delimiter: str) -> Array:
    if not any(cell[-1:] in "imj)" and _COMPLEX.fullmatch(cell) for _, row in rows for cell in row):
        return _real_matrix(rows, delimiter)

    def part(cell: str, is_real: bool) -> str:
        if found := _COMPLEX.fullmatch(cell):
            return found[1] or "0" if is_real else found[2] + found[3]
        return cell if is_real else "0"

    parts = (
        [(line, [part(cell, is_real) for cell in row]) for line, row in rows]
        for is_real in (True, False)
    )
    return complex_array(*(_real_matrix(one, delimiter) for one in parts))


def _real_matrix(rows: list[_Row], delimiter: str) -> Array:
    width = len(rows[0][1])
    commas = [(line, cell) for line, row in rows for cell in row if "," in cell]
    if commas and (
        any("." in cell for _, row in rows for cell in row)
        or (delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas))
    ):
        raise ValueError(
            f"“{commas[0][1][:30]}” on line {commas[0][0]} may have a decimal comma or a "
            "thousands separator. Save the numbers with decimal points and no separators"
        )
    matrix = []
    for line, row in rows:
        if "" in row:
            raise ValueError(f"cell {row.index('') + 1} of line {line} is empty. Write 0 for zero")
        words = " ".join(row).replace(",", ".")
        if len(words.split()) != len(row):
            cell = next(cell for cell in row if len(cell.split()) > 1)
            raise ValueError(f"“{cell[:30]}” on line {line} is not a number")
        matrix.append(numbers([words], len(row), line))
        if len(row) != width:
            advice = f". One file holds one matrix, also with -ascii. {SAVE_AS_V7}"
            raise ValueError(
                f"line {line} has {len(row)} numbers, and line {rows[0][0]} has {width}"
                + (advice if delimiter == " " else "")
            )
    return np.array(matrix)
