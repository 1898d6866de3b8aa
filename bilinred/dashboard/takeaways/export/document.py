"""The HTML file: a short plain page, and everything else in it compressed."""

import base64
import gzip
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from bokeh.util.paths import static_path

from bilinred import __version__
from bilinred.dashboard.session.component import as_json, script, source


def html_file(title: str, data: dict[str, Any], has_equations: bool) -> bytes:
    """Only the `title` stands in the HTML itself, so no other text can be taken for markup."""
    bundles = ["bokeh", "bokeh-mathjax"] if has_equations else ["bokeh"]
    scripts = [Path(static_path(), "js", f"{one}.min.js").read_text("utf-8") for one in bundles]
    content = {"scripts": [*scripts, script(("export.js",), "export_parts.css")]}
    packed = gzip.compress(as_json(content | data).encode(), 6, mtime=0)
    page = Template(source("export.html")).substitute(
        title=escape(title),
        version=__version__,
        style=source("colors.css", "export.css"),
        packed=base64.encodebytes(packed).decode(),
    )
    return page.encode()
