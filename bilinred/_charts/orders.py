"""Plots against the reduced order."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from bilinred._base.matrices import Array
from bilinred._charts.drawing import Axis, Drawing, Series
from bilinred._charts.styles import Style
from bilinred._reduction.frame import Frame
from bilinred._reduction.methods import METHODS
from bilinred._reduction.result import frame_text

ORDER = Axis("Reduced order r", whole=True)
ERROR = Axis("Error", "log", percent=True)


def error_curve(
    style: Style, errors: Mapping[int, float], failed: Collection[int], remark: str = ""
) -> tuple[list[Series], list[str]]:
    """Return one method's errors by order, with a cross at each `failed` one, and their notes."""
    series = [style.line(list(errors), list(errors.values()), marker=style.marker, remark=remark)]
    notes = []
    if failed:
        look = {"dash": None, "marker": "x", "size": 14}
        series.append(style.part("not converged", [*failed], [errors[r] for r in failed], **look))
        notes.append("✕ not converged")
    if math.inf in errors.values():
        notes.append("gaps: no finite error")
    return series, notes


def hankel_drawing(
    values: Array, terms: int | None, gamma: float, is_short: bool, frame: Frame
) -> Drawing:
    """The list `is_short` if the values after it are lost to rounding."""
    index, color = 1 + np.arange(len(values)), METHODS["balanced"].color
    gramians = "full" if terms is None else f"{terms}-term"
    return Drawing(
        f"Hankel singular values, {gramians} Gramians at γ = {gamma:g}{frame_text(frame)}",
        ORDER,
        Axis("Value", "log"),
        (Series("Hankel singular value", index, values, color, None, "circle", legend=""),),
        f"only the first {len(values)} can be told from rounding error" if is_short else "",
    )
