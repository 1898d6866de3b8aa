"""The HTML file: a short plain page, and everything else in it compressed."""

import base64
import gzip
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from bokeh.util.paths import static_path

from bilinred import __version__
from bilinred.dashboard._form import FormView
from bilinred.dashboard._plots import PlotGrid
from bilinred.dashboard._status import StatusBar
from bilinred.dashboard._widgets import as_json, source


def html_file(title: str, data: dict[str, Any], has_equations: bool) -> bytes:
    """Only the `title` stands in the HTML itself, so no other text can be taken for markup."""
    bundles = ["bokeh", "bokeh-mathjax"] if has_equations else ["bokeh"]
    scripts = [Path(static_path(), "js", f"{one}.min.js").read_text("utf-8") for one in bundles]
    modules = {
        "plotGrid": _module(PlotGrid._esm, "plotGrid"),
        "renderForm": _module(FormView._esm, "render"),
        "renderStatus": _module(StatusBar._esm, "render"),
    }
    own = [f"const {name} = {module};" for name, module in modules.items()]
    styles = {
        "plots": source("popups.css", "plots.css", "export_parts.css"),
        "form": source("popups.css", "form.css", "export_parts.css"),
        "status": source("status.css"),
    }
    content = {"scripts": [*scripts, "\n".join([*own, source("export.js")])], "styles": styles}
    packed = gzip.compress(as_json(content | data).encode(), 6, mtime=0)
    page = Template(source("export.html")).substitute(
        title=escape(title),
        version=__version__,
        style=source("export.css"),
        packed=base64.encodebytes(packed).decode(),
    )
    return page.encode()


def _module(code: str, name: str) -> str:
    """Return an expression for one of a module's functions. A file:// page can import nothing."""
    return f"(() => {{\n{code.replace('export function', 'function')}\nreturn {name}\n}})()"
