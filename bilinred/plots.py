"""The dashboard's plots, for scripts and notebooks. Importing this loads HoloViews.

Each function returns a chart that displays itself in a notebook. ``chart.holoviews`` composes with
``+`` and ``*``, ``chart.save`` writes a file, and ``chart.layout`` is a Bokeh object.
"""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from bilinred._analysis.accuracy import norm_name
from bilinred._analysis.poles import dominant_poles
from bilinred._base.errors import InputError
from bilinred._base.system import BilinearSystem, require_same_ports, require_system
from bilinred._charts.bode import bode_drawings, frequencies_of
from bilinred._charts.chart import BodeCharts, Chart
from bilinred._charts.drawing import Drawing
from bilinred._charts.errors import error_drawing
from bilinred._charts.poles import disc_drawing, plane_drawing, track_drawing
from bilinred._charts.responses import input_strip, response_drawing
from bilinred._charts.styles import Style, run_styles
from bilinred._charts.traces import finished_trace, frequency_response, input_values, response
from bilinred._reduction.methods import METHODS, Setting
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._reduction.result import Reduction
from bilinred._simulation.samples import all_inputs

__all__ = ["bode", "errors", "poles", "responses"]


def poles(
    system: BilinearSystem,
    *results: Reduction,
    view: Literal["plane", "tracks"] = "plane",
    mirrored: bool = False,
) -> Chart:
    """Plot how each result's poles moved, over the dominant poles of `system`.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction
        Reductions of `system`. Each gets its own colour and marker.
    view : {"plane", "tracks"}, default "plane"
        The complex plane, or the real parts against the iteration, which keeps real poles apart.
    mirrored : bool, default False
        Also plot the poles' mirror images, at which an iteration interpolates.

    Returns
    -------
    Chart
        The poles' axes are logarithmic on either side of zero.

    Raises
    ------
    InputError
        If `view` is neither of the two, or a result is not a `Reduction`.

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
    runs = [(style, finished_trace(result, None)) for style, result in _styled(results)]
    draw = plane_drawing if view == "plane" else track_drawing
    if require_system("system", system).dt is not None:
        if view == "tracks":
            raise InputError('The poles of a discrete system are drawn with view="plane".')
        draw = disc_drawing
    return _chart(draw(dominant_poles(system), runs, None, mirrored), results)


def errors(
    system: BilinearSystem, *results: Reduction, terms: int | None = None, gamma: float = 1.0
) -> Chart:
    """Plot the relative H2 error and the pole change after each step.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction
        Reductions of `system`. Each gets its own colour and marker.
    terms : int, optional
        Measure in the norm of this many Volterra terms. By default, in the full H2 norm.
    gamma : float, default 1.0
        The scaling γ of the norm, as in `h2_error`. All results share this one norm.

    Returns
    -------
    Chart
        Step 0 is the start. A step whose model has no finite norm leaves a gap.

    Raises
    ------
    InputError
        If `terms` or `gamma` is invalid, or a result is not a `Reduction` with the inputs and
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
    runs = [(s, finished_trace(result, (system, terms, gamma))) for s, result in _styled(results)]
    return _chart(error_drawing(f"Error in the {norm_name(terms, gamma)}", runs), results)


def responses(
    system: BilinearSystem, *results: Reduction, inputs: Any, t: Any, output: int = 0
) -> Chart:
    """Plot one output of `system` and of each result, with their difference and the inputs.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction
        Reductions of `system`. Each gets its own colour and marker.
    inputs : str, number, callable or a sequence of them
        The input signals, as `simulate` takes them.
    t : array_like, shape (samples,)
        The times at which the outputs are drawn.
    output : int, default 0
        The output to plot, counted from 0.

    Returns
    -------
    Chart
        The difference is magnified by a power of ten. A response that blows up is drawn until
        shortly before, and marked.

    Raises
    ------
    InputError
        If `inputs`, `t` or `output` is invalid, or a result is not a `Reduction` with the inputs
        and outputs of `system`.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> system = br.models.burgers(nodes=4)
    >>> result = br.tbirka(system, order=3, terms=2, gamma=0.3)
    >>> chart = plots.responses(system, result, inputs="sin(2t)", t=[0, 0.5, 1, 1.5, 2])
    """
    _require_channel(system, results, 0, output)
    runs = [(style, response(result.reduced, inputs, t)) for style, result in _styled(results)]
    full, t = response(system, inputs, t), np.asarray(t, float)
    strip = input_strip(t, input_values(all_inputs(system, inputs, t), system.m, t))
    return _chart(response_drawing("Response", full, runs, output, strip), results)


def bode(
    system: BilinearSystem, *results: Reduction, input: int = 0, output: int = 0
) -> BodeCharts:
    """Plot the gain, the phase and the error of the linear part, from one input to one output.

    Parameters
    ----------
    system : BilinearSystem
        The full model.
    *results : Reduction
        Reductions of `system`. Each gets its own colour and marker.
    input, output : int, default 0
        The input and the output, counted from 0.

    Returns
    -------
    gain, phase, error : Chart
        A named tuple, which a notebook displays as three plots. The error is relative to the
        output's peak gain. The frequencies reach a decade beyond the dominant poles.

    Raises
    ------
    InputError
        If there is no such input or output, the linear part between them is zero, or a result is
        not a `Reduction` with the inputs and outputs of `system`.

    Examples
    --------
    >>> import bilinred as br
    >>> from bilinred import plots
    >>> system = br.models.burgers(nodes=4)
    >>> result = br.tbirka(system, order=3, terms=2, gamma=0.3)
    >>> gain, phase, error = plots.bode(system, result)
    """
    _require_channel(system, results, input, output)
    frequencies = frequencies_of(dominant_poles(system), system.n, system.dt)
    full, sizes = frequency_response(system, frequencies, input)
    if np.isnan(sizes[output]):
        raise InputError(f"The linear part from input {input} to output {output} is zero.")
    runs = [
        (style, frequency_response(result.reduced, frequencies, input)[0])
        for style, result in _styled(results)
    ]
    gain, phase, error = bode_drawings(frequencies, full, sizes, runs, output, system.dt).values()
    return BodeCharts(*(_chart(drawing, results) for drawing in (gain, phase, error)))


def _chart(drawing: Drawing, results: tuple[Reduction, ...]) -> Chart:
    """Return the chart, with a note of the settings that its legend leaves out."""
    settings = [
        str(Setting(one.method, one.order, one.terms, one.gamma, refine=one.refined))
        for style, one in _styled(results)
        if "γ" not in style.label and not isinstance(one, RangedReduction)
    ]
    return Chart(replace(drawing, note="; ".join(filter(None, [drawing.note, *settings]))))


def _require_channel(system: BilinearSystem, results: Any, input: int, output: int) -> None:
    require_system("system", system).channel(input, output)
    for _, result in _styled(results):
        require_same_ports(system, "A result's model", result.reduced)


def _styled(results: tuple[Reduction, ...]) -> list[tuple[Style, Reduction]]:
    if not all(isinstance(result, Reduction) for result in results):
        raise InputError("Each result must be a Reduction, as tbirka and birka return.")
    labels = [f"{METHODS[result.method].label}, r = {result.order}" for result in results]
    if len(set(labels)) < len(labels):
        labels = [
            f"{label}, N = {result.terms or 'all'}, γ = {result.gamma:g}"
            + (", refined" if result.refined else "")
            for label, result in zip(labels, results, strict=True)
        ]
    styles = run_styles(zip(labels, (result.method for result in results), strict=True))
    return list(zip(styles, results, strict=True))
