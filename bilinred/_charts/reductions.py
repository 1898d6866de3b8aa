"""The three plots of a reduction: its poles, its error by step, and its response."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bilinred._base.matrices import Array
from bilinred._charts.drawing import COLORS, DASHES, MARKERS, Axis, Drawing, Rule, Series, percent
from bilinred._charts.traces import GAP, Response, Trace


@dataclass(frozen=True)
class Style:
    """How one run looks on every plot: its method's colour, and its own marker and dashes.

    A pinned run is drawn without its trails and pole changes, which would crowd the plots.
    """

    label: str
    method: str
    variant: int = 0
    pinned: bool = False

    @property
    def color(self) -> str:
        return COLORS[self.method]

    @property
    def marker(self) -> str:
        return MARKERS[self.variant % len(MARKERS)]

    @property
    def dash(self) -> str:
        return DASHES[1 + (self.variant - 1) % (len(DASHES) - 1) if self.variant else 0]


def complex_plane(poles: Array) -> tuple[Axis, Axis]:
    """Return axes that are logarithmic from the slowest of these poles on."""
    rates, sizes, swings = (
        part[part > 0] for part in abs(np.array([poles.real, poles, poles.imag]))
    )
    # Real poles leave the axis by a share of their size, so without swings the middle size serves.
    middle = math.sqrt(sizes.min() * sizes.max()) / 3 if len(sizes) else 1.0
    x, y = (
        10.0 ** round(math.log10(size))
        for size in (rates.min() if len(rates) else 1.0, max(min([middle, *swings]), middle / 1e3))
    )
    return Axis("Real part", "symlog", x), Axis("Imaginary part", "symlog", y)


def pole_drawing(
    dominant: Array, runs: Sequence[tuple[Style, Trace]], step: int | None = None, subject: str = ""
) -> Drawing:
    """Draw each run's poles after `step`, or at its end, with the trails that led there."""
    series = [Series("Full model", dominant.real, dominant.imag, COLORS["full"], None, "x", size=8)]
    for style, trace in runs:
        path = list(trace.poles if step is None else trace.poles[: step + 1])
        now = path[-1]
        if step is None and trace.result is not None:
            now = np.sort(np.linalg.eigvals(trace.result.reduced.A))
        if len(path) > 1 and not style.pinned:
            lines, start = trace.paths[:, : len(path)], path[0]
            trails = np.column_stack([lines, np.full(len(lines), GAP)]).ravel()
            series += [
                Series(
                    f"{style.label}, trails",
                    trails.real,
                    trails.imag,
                    style.color,
                    width=3.5,
                    alpha=0.4,
                    legend="",
                ),
                Series(
                    f"{style.label}, start",
                    start.real,
                    start.imag,
                    style.color,
                    None,
                    style.marker,
                    size=7,
                    hollow=True,
                    legend="",
                ),
            ]
        preview = (
            len(path) > 1
            and trace.previews[len(path) - 2]
            and (trace.result is None or step is not None)
        )
        legend = style.label + " (preview)" * preview
        series.append(
            Series(
                style.label,
                now.real,
                now.imag,
                style.color,
                None,
                style.marker,
                size=9,
                legend=legend,
            )
        )
    x, y = complex_plane(dominant)
    return Drawing(
        "Pole migration" + ("" if step is None else f", step {step}"),
        x,
        y,
        tuple(series),
        note="○ start; shaded: unstable",
        subject=subject,
        unstable="x",
        frame=((0.6 * x.unit, y.unit), (0.0, -y.unit)),
    )


def error_drawing(
    norm: str,
    runs: Sequence[tuple[Style, Trace]],
    step: int | None = None,
    note: str = "",
    subject: str = "",
) -> Drawing:
    """Draw the relative error and the pole change after each step; step 0 is the start."""
    series, remarks = [], []
    last = max((len(trace.changes) for _, trace in runs), default=0)
    for style, trace in runs:
        label, color = style.label, style.color
        errors = np.array([max(error, error.accuracy) for error in trace.errors])
        legend = label if trace.error is None else f"{label}: {error_text(trace.error)}"
        if trace.result is not None and not trace.changes:
            series.append(
                Series(label, [0, max(last, 1)], errors[[0, 0]], color, style.dash, legend=legend)
            )
            continue
        steps, verified = np.arange(len(errors)), 1 + np.flatnonzero(np.logical_not(trace.previews))
        series += [
            Series(
                label,
                steps,
                errors,
                color,
                style.dash,
                style.marker,
                size=4,
                hollow=True,
                legend=legend,
            ),
            Series(
                f"{label}, full steps",
                verified,
                errors[verified],
                color,
                None,
                style.marker,
                legend="",
            ),
        ]
        if not style.pinned:
            series.append(
                Series(
                    f"{label}, pole change",
                    steps[1:],
                    trace.changes,
                    color,
                    "dotted",
                    width=1.5,
                    legend="",
                )
            )
        remarks += ["dotted: pole change"] + ["○ preview, ● full model"] * any(trace.previews)
        remarks += ["gaps: the iterate has no norm"] * bool(np.isinf(errors).any())
        remarks += ["drawn no lower than the accuracy"] * any(
            e.below_accuracy for e in trace.errors
        )
    return Drawing(
        f"Relative error in the {norm}",
        Axis("Iteration", whole=True),
        Axis("Relative size", "log"),
        tuple(series),
        "; ".join([*dict.fromkeys(remarks), *[note] * bool(note)]),
        subject,
        rules=() if step is None else (Rule(step),),
        frame=((0, 1.0), (1, 0.1)),
    )


def error_text(error: float) -> str:
    """Write a relative H2 error, with fewer digits as it nears the rounding error of norms."""
    digits = 2 if error > 1e-5 else 1 if error > 2e-6 else 0
    return f"{error:.{digits}e}" if error < math.inf else "no finite norm"


def output_error(full: Response, reduced: Response, output: int | slice) -> float:
    """Return the largest error over the largest output; NaN if the full model sets no scale."""
    peak = abs(full.y[:, output]).max(initial=0)
    if full.fate or not peak:
        return math.nan
    if reduced.fate:
        return math.inf
    return float(abs(reduced.y - full.y)[:, output].max() / peak)


def response_drawing(
    title: str,
    full: Response | None,
    runs: Sequence[tuple[Style, Response]],
    output: int = 0,
    nonlinear: Response | None = None,
    subject: str = "",
) -> Drawing:
    """Draw full against reduced, and their difference magnified until it can be seen."""
    series, notes, peak = [], [], 0.0
    if full is not None:
        peak = float(abs(full.y[:, output]).max(initial=0))
        series.append(
            Series("Full model", full.t, full.y[:, output], COLORS["full"], width=6, alpha=0.55)
        )
        if full.fate:
            notes.append(f"the full model {full.fate}")
        elif not peak:
            notes.append("the output is zero")
    if nonlinear is not None:
        gap = math.nan if full is None else output_error(nonlinear, full, output)
        legend = "Nonlinear equation" + (
            f": Carleman error {percent(gap)}" if gap < math.inf else ""
        )
        series.append(
            Series(
                "Nonlinear equation",
                nonlinear.t,
                nonlinear.y[:, output],
                COLORS["nonlinear"],
                legend=legend,
            )
        )
    errors = [math.nan if full is None else output_error(full, run, output) for _, run in runs]
    worst = max((error for error in errors if error < math.inf), default=1.0)
    gain = 10 ** int(np.clip(math.floor(-math.log10(max(worst, 1e-5) * 1.5)), 0, 4))
    for (style, run), error in zip(runs, errors, strict=True):
        y, legend = run.y[:, output], style.label
        # A runaway curve would flatten all the others.
        shown = np.logical_and.accumulate(abs(y) <= 4 * peak) if peak else np.ones(len(y), bool)
        if run.fate:
            legend += f": {run.fate}"
        elif error < math.inf:
            legend += f": max error {percent(error)}" + ", leaves the plot" * (not shown.all())
        series.append(
            Series(style.label, run.t[shown], y[shown], style.color, style.dash, legend=legend)
        )
        if full is not None and error < math.inf:
            difference = gain * (y - full.y[:, output])
            label = f"{style.label}, error × {gain}"
            series.append(
                Series(
                    label,
                    run.t[shown],
                    difference[shown],
                    style.color,
                    "dotted",
                    width=1.5,
                    legend="",
                )
            )
            notes.append("dotted: error" + f" × {gain:,}" * (gain > 1))
    y_label = "Output y" + (str(output + 1) if full is not None and full.y.shape[1] > 1 else "")
    return Drawing(
        title,
        Axis("Time t"),
        Axis(y_label),
        tuple(series),
        "; ".join(dict.fromkeys(notes)),
        subject,
    )
