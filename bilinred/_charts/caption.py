"""A plot's title and legend, as HTML above it, where they can wrap and never cover data."""

from html import escape

from bokeh.palettes import Viridis256

from bilinred._charts.drawing import COLORS, Drawing, Series

PALETTE = Viridis256[::-1]
DASH_PATTERNS = {
    "solid": [],
    "dashed": [8, 5],
    "dotted": [2, 3],
    "dotdash": [2, 4, 8, 4],
    "dashdot": [12, 4, 2, 4],
}
_SYMBOLS = {
    "circle": "●○",
    "square": "■□",
    "triangle": "▲△",
    "diamond": "◆◇",
    "inverted_triangle": "▼▽",
    "hex": "⬢⬡",
    "star": "★☆",
    "plus": "✚✚",
    "x": "✕✕",
}


def caption(drawing: Drawing) -> str:
    """Return the HTML. All text is escaped."""
    entries = [_entry(series) for series in drawing.series if series.legend != ""]
    if drawing.color_range is not None:
        low, high = (escape(drawing.color_text(end)) for end in drawing.color_range)
        stops = ",".join(PALETTE[::32] + PALETTE[-1:])
        bar = f'<span style="padding:0 35px;background:linear-gradient(90deg,{stops})"></span>'
        entries.insert(0, f'<span style="white-space:nowrap">{low} {bar} {high}</span>')
    entries += [
        _entry(Series(label, (), (), COLORS["alert"], "dotted"))
        for _, label in drawing.rules
        if label
    ]
    entries += [
        f'<span style="display:inline-block;opacity:.75">{escape(note)}</span>'
        for note in drawing.note.split("; ")
    ]
    legend = " &ensp;".join(entries)
    return f'<b style="font-size:14px">{escape(drawing.title)}</b> &ensp;{legend}'


def _entry(series: Series) -> str:
    key = ""
    if series.dash is not None:
        pattern = " ".join(map(str, DASH_PATTERNS[series.dash]))
        key = (
            f'<svg width="22" height="9"><path d="M0 5H22" stroke="{series.color}" '
            f'stroke-width="{series.width}" opacity="{series.alpha}" '
            f'stroke-dasharray="{pattern}"/></svg>'
        )
    if series.marker is not None:
        key += f'<span style="color:{series.color}">{_SYMBOLS[series.marker][series.hollow]}</span>'
    text = escape(series.legend or series.label)
    return f'<span style="display:inline-block">{key} {text}</span>'
