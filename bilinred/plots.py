"""The dashboard's plots, for scripts and notebooks. Importing this loads HoloViews.

Each function returns a chart that displays itself in a notebook or a Panel layout.
``chart.holoviews`` composes with ``+`` and ``*``, ``chart.save`` writes a file, and
``chart.layout`` is a Bokeh object.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from bilinred._analysis.accuracy import norm_name
from bilinred._analysis.poles import dominant_poles
from bilinred._base.checks import checked_shift
from bilinred._base.errors import InputError
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._charts.bode import bode_drawings, frequencies_of
from bilinred._charts.chart import BodeCharts, Chart
from bilinred._charts.drawing import COLORS, Drawing, Series
from bilinred._charts.errors import error_drawing
from bilinred._charts.orders import ERROR, ORDER, error_curve, hankel_drawing
from bilinred._charts.poles import disc_drawing, plane_drawing, track_drawing
from bilinred._charts.responses import input_strip, response_drawing
from bilinred._charts.styles import Style, distinct, run_styles
from bilinred._charts.traces import Norm, finished_trace, frequency_response, input_values, response
from bilinred._files.conversions import as_bilinear
from bilinred._reduction.balanced import hankel_singular_values
from bilinred._reduction.frame import Frame
from bilinred._reduction.methods import METHODS, Setting
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._reduction.projecting import as_result
from bilinred._reduction.result import Reduction, frame_text, method_label
from bilinred._simulation.samples import all_inputs
from bilinred._tuning.sweep import Cell
from bilinred._tuning.ties import established

__all__ = ["bode", "errors", "hankel", "orders", "poles", "responses"]

_Styled = list[tuple[Style, Reduction]]


def poles(
    system: BilinearSystem,
    *results: Any,
    view: Literal["plane", "tracks"] = "plane",
    mirrored: bool = False,
    labels: Sequence[str] | None = None,
) -> Chart:
    """Plot how each result's poles moved, over the dominant poles of `system`.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction or system
        Reductions of `system`, or reduced models from anywhere. Each gets a colour and a marker.
    view : {"plane", "tracks"}, default "plane"
        The complex plane, or the real parts against the iteration, which keeps real poles apart.
    mirrored : bool, default False
        Also plot the poles' mirror images, at which an iteration interpolates.
    labels : sequence of str, optional
        A name for each result, shown as plain text.

    Returns
    -------
    Chart
        The poles' axes are logarithmic on either side of zero.

    Raises
    ------
    InputError
        If `view` is neither of the two, or a result is no model or has another sample time.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> system = br.models.burgers(nodes=4)
    >>> result = br.tbirka(system, order=3, terms=2, gamma=0.3)
    >>> chart = plots.poles(system, result, view="tracks")
    """
    if view not in ("plane", "tracks"):
        raise InputError(f'view must be "plane" or "tracks", not {view!r}.')
    styled = _styled(system, results, labels, needs_ports=False)
    runs = [(style, finished_trace(result, None)) for style, result in styled]
    draw = plane_drawing if view == "plane" else track_drawing
    if system.dt is not None:
        if view == "tracks":
            raise InputError('The poles of a discrete system are drawn with view="plane".')
        draw = disc_drawing
    return _chart(draw(dominant_poles(system), runs, None, mirrored), styled)


def errors(
    system: BilinearSystem,
    *results: Any,
    terms: int | None = None,
    gamma: float = 1.0,
    shift: float = 0.0,
    labels: Sequence[str] | None = None,
) -> Chart:
    """Plot the relative H2 error and the pole change after each step.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction or system
        Reductions of `system`, or reduced models from anywhere. Each gets a colour and a marker.
    terms : int, optional
        Measure in the norm of this many Volterra terms. By default, in the full H2 norm.
    gamma : float, default 1.0
        The scaling γ of the norm, as in `h2_error`. All results share this one norm.
    shift : float, default 0.0
        The shift α of the norm.
    labels : sequence of str, optional
        A name for each result, shown as plain text.

    Returns
    -------
    Chart
        Step 0 is the start. A step whose model has no finite norm leaves a gap.

    Raises
    ------
    InputError
        If `terms` or `gamma` is invalid, or a result is no model with the inputs and
        outputs of `system`.
    BilinredError
        Whatever `h2_error` raises if `system` itself has no such norm, as from γ* on.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> system = br.models.burgers(nodes=4)
    >>> result = br.tbirka(system, order=3, terms=2, gamma=0.3)
    >>> chart = plots.errors(system, result, gamma=0.3)
    """
    styled = _styled(system, results, labels)
    norm = Norm(system, terms, gamma, Frame(checked_shift(shift)))
    runs = [(style, finished_trace(result, norm)) for style, result in styled]
    return _chart(error_drawing(f"Error in the {norm_name(terms, gamma, shift)}", runs), styled)


def responses(
    system: BilinearSystem,
    *results: Any,
    inputs: Any,
    t: Any,
    output: int = 0,
    labels: Sequence[str] | None = None,
) -> Chart:
    """Plot one output of `system` and of each result, with their difference and the inputs.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction or system
        Reductions of `system`, or reduced models from anywhere. Each gets a colour and a marker.
    inputs : str, number, callable or a sequence of them
        The input signals, as `simulate` takes them.
    t : array_like, shape (samples,)
        The times at which the outputs are drawn.
    output : int, default 0
        The output to plot, counted from 0.
    labels : sequence of str, optional
        A name for each result, shown as plain text.

    Returns
    -------
    Chart
        The difference is magnified by a power of ten. A response that blows up is drawn until
        shortly before, and marked.

    Raises
    ------
    InputError
        If `inputs`, `t` or `output` is invalid, or a result is no model with the inputs
        and outputs of `system`.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> system = br.models.burgers(nodes=4)
    >>> result = br.tbirka(system, order=3, terms=2, gamma=0.3)
    >>> chart = plots.responses(system, result, inputs="sin(2t)", t=[0, 0.5, 1, 1.5, 2])
    """
    styled = _styled(system, results, labels)
    system.channel(0, output)  # which raises if there is no such output
    runs = [(style, response(result.reduced, inputs, t)) for style, result in styled]
    full, t = response(system, inputs, t), np.asarray(t, float)
    strip = input_strip(t, input_values(all_inputs(system, inputs, t), system.m, t))
    return _chart(response_drawing("Response", full, runs, output, strip), styled)


def bode(
    system: BilinearSystem,
    *results: Any,
    input: int = 0,
    output: int = 0,
    labels: Sequence[str] | None = None,
) -> BodeCharts:
    """Plot the gain, the phase and the error of the linear part, from one input to one output.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction or system
        Reductions of `system`, or reduced models from anywhere. Each gets a colour and a marker.
    input, output : int, default 0
        The input and the output, counted from 0.
    labels : sequence of str, optional
        A name for each result, shown as plain text.

    Returns
    -------
    gain, phase, error : Chart
        A named tuple, which a notebook displays as three plots. The error is relative to the
        output's peak gain. The frequencies reach a decade beyond the dominant poles.

    Raises
    ------
    InputError
        If there is no such input or output, the linear part between them is zero, or a result is
        no model with the inputs and outputs of `system`.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> system = br.models.burgers(nodes=4)
    >>> result = br.tbirka(system, order=3, terms=2, gamma=0.3)
    >>> gain, phase, error = plots.bode(system, result)
    """
    styled = _styled(system, results, labels)
    system.channel(input, output)  # which raises if there is no such input or output
    frequencies = frequencies_of(dominant_poles(system), system.n, system.dt)
    full, sizes = frequency_response(system, frequencies, input)
    if np.isnan(sizes[output]):
        raise InputError(f"The linear part from input {input} to output {output} is zero.")
    runs = [
        (style, frequency_response(result.reduced, frequencies, input)[0])
        for style, result in styled
    ]
    gain, phase, error = bode_drawings(frequencies, full, sizes, runs, output, system.dt).values()
    return BodeCharts(*(_chart(drawing, styled) for drawing in (gain, phase, error)))


def orders(cells: Iterable[Cell], *, labels: Sequence[str] | None = None) -> Chart:
    """Plot the errors of a sweep against the reduced order.

    Parameters
    ----------
    cells : iterable of Cell
        As `sweep` returns them. Those whose settings differ only in the order make one curve.
    labels : sequence of str, optional
        A name for each curve, in the order of their first cells.

    Returns
    -------
    Chart
        A cross marks a run that did not converge, and one without a finite error leaves a gap. An
        H2 error below its accuracy is drawn at that accuracy.

    Raises
    ------
    InputError
        If `cells` holds anything else, or `labels` does not have one name per curve.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> settings = [br.Setting("tbirka", r, terms, 0.3) for terms in (1, 2) for r in (2, 4)]
    >>> cells = br.sweep(br.models.burgers(nodes=4), settings, br.H2Yardstick(gamma=0.3))
    >>> chart = plots.orders(cells)
    """
    curves: dict[Setting, dict[int, Cell]] = {}
    for cell in cells if isinstance(cells, Iterable) else [cells]:
        if not isinstance(cell, Cell):
            raise InputError(f"cells must be those of a sweep, not {type(cell).__name__}.")
        curves.setdefault(replace(cell.setting, order=1), {})[cell.setting.order] = cell
    names = [
        str(setting).replace(", r = 1", "") + ("" if setting.accelerate else ", printed")
        for setting in curves
    ]
    methods = [setting.method for setting in curves]
    styles = run_styles(zip(_checked(labels, names, "curve"), methods, strict=True))
    series, notes = list[Series](), list[str]()
    for style, curve in zip(styles, curves.values(), strict=True):
        errors = {r: established(curve[r].error) for r in sorted(curve)}
        lines, said = error_curve(
            style, errors, [r for r in errors if curve[r].status != "converged"]
        )
        series, notes = series + lines, notes + said
    note = "; ".join(dict.fromkeys(notes))
    return Chart(Drawing("Error against the order", ORDER, ERROR, tuple(series), note))


def hankel(
    system: BilinearSystem,
    *results: Any,
    terms: int | None = None,
    gamma: float = 1.0,
    shift: float = 0.0,
    labels: Sequence[str] | None = None,
) -> Chart:
    """Plot the Hankel singular values, whose decay shows how many states a model needs.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction or system
        Reduced models, whose own values are drawn over those of `system`.
    terms, gamma, shift
        As for `hankel_singular_values`.
    labels : sequence of str, optional
        A name for each result, shown as plain text.

    Returns
    -------
    Chart

    Raises
    ------
    BilinredError
        Whatever `hankel_singular_values` raises for one of the models, or an InputError if a
        result is no model with the inputs and outputs of `system`.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> chart = plots.hankel(br.models.burgers(nodes=4), gamma=0.3)
    """
    styled = _styled(system, results, labels)
    values = hankel_singular_values(system, terms, gamma, shift=shift)
    drawing = hankel_drawing(values, terms, gamma, False, Frame(shift))
    series = [replace(drawing.series[0], color=COLORS["full"], legend="Full model")]
    for style, result in styled:
        own = hankel_singular_values(result.reduced, terms, gamma, shift=shift)
        series.append(style.dots(1 + np.arange(len(own)), own, size=11, hollow=True))
    return _chart(replace(drawing, series=tuple(series)) if styled else drawing, styled)


def _chart(drawing: Drawing, styled: _Styled) -> Chart:
    """Return the chart, with a note of the settings that its legend leaves out."""
    settings = [
        str(
            Setting(
                one.method,
                one.order,
                one.terms,
                one.gamma,
                refine=one.refined,
                **Frame.of(one).keywords,
            )
        )
        for style, one in styled
        if one.method in METHODS and "γ" not in style.label and not isinstance(one, RangedReduction)
    ]
    return Chart(replace(drawing, note="; ".join(filter(None, [drawing.note, *settings]))))


def _styled(
    system: BilinearSystem,
    given: tuple[Any, ...],
    labels: Sequence[str] | None,
    needs_ports: bool = True,
) -> _Styled:
    """Return each model as a result, with its style."""
    require_system("system", system)
    results = [
        one if isinstance(one, Reduction) else as_result(as_bilinear("A result", one), "Model")
        for one in given
    ]
    for result in results:
        if needs_ports or result.reduced.dt != system.dt:
            require_same_ports(system, "A result's model", result.reduced)
    names = [f"{method_label(result)}, r = {result.order}" for result in results]
    if len(set(names)) < len(names):
        names = [name + _details(result) for name, result in zip(names, results, strict=True)]
    methods = [result.method for result in results]
    styles = run_styles(zip(_checked(labels, names, "result"), methods, strict=True))
    return list(zip(styles, results, strict=True))


def _details(result: Reduction) -> str:
    """Return what tells apart two runs of one method and order."""
    settings = f", N = {result.terms or 'all'}, γ = {result.gamma:g}" * (result.method in METHODS)
    return settings + frame_text(result) + ", refined" * result.refined


def _checked(labels: Sequence[str] | None, default: list[str], what: str) -> list[str]:
    if labels is None:
        return distinct(default)
    names = (
        list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    )
    if len(names) != len(default) or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"labels must hold one name per {what}, that is {len(default)}.")
    return distinct(names)
