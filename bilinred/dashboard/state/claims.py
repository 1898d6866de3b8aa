"""What a lesson says of its picture, as data that can be checked.

A claim is `says WORDS`, of the status, or `A < B`. Each side is a number or a reading, which may
have a factor before it and other settings after it: `2 * response @ order=12`. The readings are:

    n, order                the number of states, full and reduced
    terms, gamma            the sliders N and γ
    critical                the critical scaling γ*
    gap                     how far the full model's first response is off the nonlinear equation's
    worst                   the estimated worst error within the ranges of the inputs
    PLOT                    the error that the plot's legend names first
    PLOT/SERIES             the one it names for this series
    PLOT/SERIES/4           the value at x = 4
    PLOT/SERIES/2..16       those at x = 2, 4, ..., 16, each compared with the other side's
    PLOT/SERIES/last        or `min`, `max`, `mean`; a map's series is called `tiles`
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.picture import Picture

# Takes further settings, written as in an address; "" for none.
Scene = Callable[[str], tuple[Choices, Picture]]
_SUMMARIES: dict[str, Callable[[Any], Any]] = {
    "last": lambda values: values[-1],
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
}


def holds(claim: str, scene: Scene, margin: float = 1.0) -> bool | None:
    """Whether the claim is true by this factor; None if the picture lacks what it speaks of."""
    if claim.startswith("says "):
        words, _, settings = claim.removeprefix("says ").partition(" @ ")
        return words in scene(settings)[1].status
    less, more = (np.atleast_1d(read(side, scene)) for side in claim.split(" < "))
    if np.isnan(less).any() or np.isnan(more).any():
        return None
    if len(less) != len(more) and 1 not in (len(less), len(more)):
        return None
    return bool((margin * less < more).all())


def read(side: str, scene: Scene) -> Any:
    """Return a number, or an array for a range. It is NaN if the picture does not have it."""
    side, _, settings = side.partition(" @ ")
    factor, _, path = side.rpartition(" * ")
    value = float(path) if path[0].isdigit() else _reading(path, *scene(settings))
    return float(factor) * value if factor else value


def _reading(path: str, choices: Choices, picture: Picture) -> Any:
    if path in ("n", "order", "terms", "gamma"):
        return choices.handle.n if path == "n" else getattr(choices, path)
    if path in ("gap", "critical", "worst"):
        return picture.extras.get(path, math.nan)
    plot, label, part = [*path.split("/"), "", ""][:3]
    if (drawing := picture.drawings.get(plot)) is None:
        return math.nan
    if label == "tiles":
        return _SUMMARIES[part]([tile.value for tile in drawing.tiles] or [math.nan])
    for series in drawing.all_series:
        if series.label == label or (not label and not math.isnan(series.number)):
            return (
                _part(np.asarray(series.x), np.asarray(series.y), part) if part else series.number
            )
    return math.nan


def _part(x: Any, y: Any, part: str) -> Any:
    if part in _SUMMARIES:
        return _SUMMARIES[part](y) if len(y) else math.nan
    low, is_range, high = part.partition("..")
    # A sweep fills in the odd orders for some methods only.
    values = y[np.isin(x, range(int(low), int(high or low) + 1, 2))]
    return (values if is_range else values[0]) if len(values) else math.nan
