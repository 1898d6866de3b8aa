"""A drawing as the columns of Bokeh's data sources."""

import math
from typing import Any

import numpy as np

from bilinred._charts.caption import DASH_PATTERNS, PALETTE
from bilinred._charts.drawing import COLORS, Drawing, Tile


def tables(drawing: Drawing) -> dict[str, dict[str, Any]]:
    lines = [series for series in drawing.series if series.dash is not None]
    # The frame is a line that takes part in the ranges without being seen.
    frame = np.array([*drawing.frame, *_decades(drawing)], float).reshape(-1, 2).T
    dotted = [series for series in drawing.series if series.marker is not None]
    counts = [len(series.x) for series in dotted]
    x, y = (np.concatenate([[], *(getattr(series, name) for series in dotted)]) for name in "xy")
    seen = np.isfinite(drawing.x.position(x) + drawing.y.position(y))

    def per_dot(values: list[Any]) -> list[Any]:
        return np.repeat(values, counts)[seen].tolist() if dotted else []

    colors = [_tile_colors(tile, drawing.color_range) for tile in drawing.tiles]
    return {
        "lines": {
            "xs": [drawing.x.position(values) for values in (*(s.x for s in lines), frame[0])],
            "ys": [drawing.y.position(values) for values in (*(s.y for s in lines), frame[1])],
            "label": [*(series.label for series in lines), ""],
            "color": [*(series.color for series in lines), COLORS["full"]],
            "width": [*(series.width for series in lines), 0],
            "alpha": [*(series.alpha for series in lines), 0],
            "dash": [*(DASH_PATTERNS[str(series.dash)] for series in lines), []],
        },
        "dots": {
            "x": drawing.x.position(x)[seen],
            "y": drawing.y.position(y)[seen],
            "value_x": x[seen],
            "value_y": y[seen],
            "label": per_dot([series.label for series in dotted]),
            "color": per_dot([series.color for series in dotted]),
            "marker": per_dot([series.marker for series in dotted]),
            "size": np.array(per_dot([series.size for series in dotted]), float),
            "fill": np.array(per_dot([not series.hollow for series in dotted]), float),
        },
        "rules": {"x": drawing.x.position([at for at, _ in drawing.rules])},
        "tiles": {
            **{
                name: [getattr(tile, name) for tile in drawing.tiles]
                for name in ("x", "y", "text", "detail")
            },
            "value": np.array([tile.value for tile in drawing.tiles], float),
            "width": [drawing.tile_size[0]] * len(colors),
            "height": [drawing.tile_size[1]] * len(colors),
            "color": [fill for fill, _ in colors],
            "ink": [ink for _, ink in colors],
            "hatch": ["/" if tile.doubtful else " " for tile in drawing.tiles],
        },
    }


def _decades(drawing: Drawing) -> list[tuple[float, float]]:
    """Return points that give a log axis two decades; with fewer, Bokeh's ticks crowd."""
    if drawing.y.scale != "log":
        return []
    x, y = (np.concatenate([[], *(getattr(s, name) for s in drawing.series)]) for name in "xy")
    seen = np.isfinite(drawing.x.position(x) + drawing.y.position(y))
    if not seen.any():
        return [(1.0, 0.01), (10.0, 1.0)] if not drawing.frame else []
    middle = math.sqrt(y[seen].min()) * math.sqrt(y[seen].max())
    return [(x[seen][0], middle / 10), (x[seen][0], middle * 10)]


def _tile_colors(tile: Tile, scale: tuple[float, float] | None) -> tuple[str, str]:
    if scale is None or not math.isfinite(tile.value):
        return "#8C8C8C55" if math.isnan(tile.value) else "#BDBDBD", "black"
    low, high = scale
    share = math.log(min(max(tile.value, low), high) / low) / math.log(high / low)
    return PALETTE[round(share * (len(PALETTE) - 1))], "black" if share < 0.5 else "white"


def same_table(old: Any, new: Any) -> bool:
    if isinstance(new, dict):
        return old is not None and all(
            same_table(old[name], values) for name, values in new.items()
        )
    if isinstance(new, np.ndarray):
        return np.array_equal(old, new, equal_nan=True)
    if new and isinstance(new[0], np.ndarray):
        return len(old) == len(new) and all(map(same_table, old, new))
    return bool(old == new)
