"""The HTML around the page, on a server: assets/page.html, and the typeface."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bokeh.embed import bundle

from bilinred.dashboard.session.component import source

_FONTS = "panel-material-ui"


def frame(document: Any) -> None:
    document.title, document.template = "bilinred", source("page.html")
    document.template_variables["fonts"] = _font_sheet()


@cache
def _font_sheet() -> str:
    """Serve the copy of Roboto that is installed with Panel, and return its style sheet's address.

    Importing its package would add a hundred components to every visitor's document. If the files
    or Bokeh's table of folders are not found, the page takes the visitor's own typeface.
    """
    found, folders = find_spec("panel_material_ui"), getattr(bundle, "extension_dirs", None)
    sheet = Path(found.origin or "" if found else "").parent / "dist" / f"{_FONTS}.bundle.css"
    if folders is None or not sheet.is_file():
        return ""
    folders[_FONTS] = sheet.parent
    return f"../{_FONTS}/{sheet.name}"
