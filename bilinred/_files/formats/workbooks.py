"""An Excel workbook, with a matrix on each sheet."""

import io
import re
import warnings
import zipfile
from typing import Any

from bilinred._files.formats.tables import read_cells, with_warning
from bilinred._files.formats.variables import Budget, Unreadable, Variables

# The end of a formula, which its value does not follow.
_NO_VALUE = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*(?!\s|<(?:\w+:)?v>[^<])")


def read_workbook(name: str, data: bytes, budget: Budget) -> Variables:
    """Return a matrix per sheet that is not empty, under the sheet's name."""
    sheets: Variables = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        formulas = _opened(data, as_values=False) if _lacks_values(data) else None
        for sheet in _opened(data, as_values=True).worksheets:
            budget.count()
            sheet.reset_dimensions()  # some programs state them wrongly
            title = "_".join(sheet.title.split())
            cells = (["" if v is None else str(v) for v in row] for row in sheet.values)
            table = read_cells(f"{title} in {name}", cells, budget, "")
            if formulas and (cell := _uncomputed_cell(formulas[sheet.title], sheet)):
                table = Unreadable(
                    f"a formula with no saved value, in cell {cell} of the sheet {sheet.title}",
                    "Open the workbook in a spreadsheet program, and save it again.",
                )
            elif sheet.sheet_state != "visible" and hasattr(table, "shape"):
                unhide = "Unhide it if it belongs to the model, and else delete it."
                table = with_warning(
                    table, f"The sheet {sheet.title} is hidden, but is used. {unhide}"
                )
            if table is not None:
                sheets[title] = table
    return sheets


def _opened(data: bytes, as_values: bool) -> Any:
    import openpyxl  # slow to import

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=as_values)


def _lacks_values(data: bytes) -> bool:
    """Look at the XML itself, which is far quicker than reading every workbook twice."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        return any(_NO_VALUE.search(archive.read(name)) for name in sheets)


def _uncomputed_cell(formulas: Any, values: Any) -> str | None:
    formulas.reset_dimensions()
    for row, saved in zip(formulas.rows, values.rows, strict=False):
        for cell, value in zip(row, saved, strict=False):
            # A formula whose value is an empty text has been computed.
            if cell.data_type == "f" and value.value is None and value.data_type != "str":
                return str(cell.coordinate)
    return None
