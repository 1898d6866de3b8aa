"""The H2 error after each step."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bilinred._analysis.accuracy import RelativeError
from bilinred._base.matrices import Array
from bilinred._charts.drawing import Axis, Drawing, Rule, Strip
from bilinred._charts.styles import Style
from bilinred._charts.traces import Trace
from bilinred._tuning.texts import h2_error_text

# An error this many times the worst final one would squeeze the final ones together.
_OFF_SCALE = 4.0
# The plain plot cuts off only errors above this, which say nothing more.
_FAR_OFF = 10.0


def error_drawing(
    title: str,
    runs: Sequence[tuple[Style, Trace]],
    step: int | None = None,
    note: str = "",
    details: bool = True,
) -> Drawing:
    """Step 0 is the start. The numbers in the legend are those after `step`, or at the end.

    The `details` are the pole change, the marks of surrogate steps, and a scale that fits the
    final errors.
    """
    series, changes, notes, in_view = [], [], [note], []
    last = max([1, *(len(trace.changes) for _, trace in runs)])
    curves = [
        np.array([math.nan if e is None else max(e, e.accuracy) for e in trace.errors])
        for _, trace in runs
    ]
    for (style, trace), errors in zip(runs, curves, strict=True):
        said, steps = _legend(trace, step), np.flatnonzero(~np.isnan(errors))
        if step is not None and not style.pinned:
            shown = trace.until(step)
            in_view += [errors[k : k + 1] for k in (max(shown - 1, 0), shown)]
        if not trace.changes:
            series.append(style.line([0, last], errors[[0, 0]], **said))
            continue
        if style.pinned:
            series.append(style.line(steps, errors[steps], **said))
            series.append(
                style.part("end", steps[-1:], errors[steps[-1:]], dash=None, marker=style.marker)
            )
            continue
        series.append(
            style.line(steps, errors[steps], marker=style.marker, size=4, hollow=details, **said)
        )
        fixed = trace.refined_from
        if details:
            taken = np.arange(1, len(trace.changes) + 1)
            changes.append(style.part("pole change", taken, trace.changes, dash="dotted"))
            full = 1 + np.flatnonzero(np.logical_not(trace.on_surrogate[:fixed]))
            series.append(
                style.part("full steps", full, errors[full], dash=None, marker=style.marker)
            )
            if any(trace.on_surrogate):
                notes.append("○ surrogate step")
        if fixed is not None:
            look, descent = {"dash": None, "marker": "star", "size": 10}, steps[steps > fixed]
            series.append(style.part("refining", descent, errors[descent], **look))
            notes.append("★ refining")
            in_view.append(errors[fixed : fixed + 1])
        if np.isinf(errors).any():
            notes.append("gaps: no norm")
        if details and any(error.below_accuracy for error in _measured(trace)):
            notes.append("drawn no lower than the accuracy")
    # Errors below their own accuracy are noise, so the scale is not fitted to them.
    at_floor = any(_measured(trace)[-1].below_accuracy for _, trace in runs)
    top = math.inf if at_floor else _top(curves + in_view, 0 if details else _FAR_OFF)
    if top < math.inf:
        notes.append("△ off scale")
    if changes:
        notes.append("dotted: pole change")
    return Drawing(
        title if step is None else f"{title}, step {step}",
        Axis("Iteration", whole=True),
        Axis("Relative error", "log", percent=True, top=top),
        tuple(series),
        "; ".join(dict.fromkeys(filter(None, notes))),
        rules=() if step is None else (Rule(step),),
        strip=Strip(Axis("Pole change", "log"), tuple(changes)) if details else None,
    )


def _measured(trace: Trace) -> list[RelativeError]:
    return [error for error in trace.errors if error is not None]


def _legend(trace: Trace, step: int | None) -> dict[str, Any]:
    if (error := trace.error_at(step)) is None:
        return {}
    remark = h2_error_text(error)
    if trace.is_over(step) and trace.returned_step < len(trace.changes):
        remark += f" at step {trace.returned_step}, the one returned"
    return {"remark": remark, "number": error}


def _top(curves: list[Array], least: float) -> float:
    """Return where the scale ends, if early errors lie above `least` and far above the final."""
    finite = [kept for errors in curves if (kept := errors[np.isfinite(errors)]).size]
    if not finite:
        return math.inf
    errors = np.concatenate(finite)
    # A run that cycles or wanders keeps its last few steps in view.
    final = max(kept[max(len(kept) - 3, len(kept) // 2) :].max() for kept in finite)
    near = errors <= max(_OFF_SCALE * final, least)
    return math.inf if near.all() else 1.2 * float(errors[near].max())
