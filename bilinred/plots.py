"""The dashboard's three live plots, for scripts and notebooks. Importing this loads HoloViews.

Each function returns a chart that displays itself in a notebook. ``chart.holoviews`` composes with
``+`` and ``*``, ``chart.save`` writes a file, and ``chart.layout`` is a Bokeh object.
"""

from typing import Any

import numpy as np

from bilinred._analysis.norms import norm_name
from bilinred._analysis.poles import dominant_poles
from bilinred._base.errors import InputError
from bilinred._base.system import BilinearSystem, require_system
from bilinred._charts.chart import Chart
from bilinred._charts.reductions import Style, error_drawing, pole_drawing, response_drawing
from bilinred._charts.traces import finished_trace, response
from bilinred._reduction.methods import METHODS
from bilinred._reduction.result import Reduction

__all__ = ["errors", "poles", "responses"]


def poles(system: BilinearSystem, *results: Reduction) -> Chart:
    """Plot the trails of each result's poles over the dominant poles of `system`."""
    runs = [(style, finished_trace(result, None)) for style, result in _styled(results)]
    return Chart(pole_drawing(dominant_poles(system), runs))


def errors(
    system: BilinearSystem, *results: Reduction, terms: int | None = None, gamma: float = 1.0
) -> Chart:
    """Plot `h2_error` with these `terms` and `gamma`, and the pole change, after each step."""
    runs = [(s, finished_trace(result, (system, terms, gamma))) for s, result in _styled(results)]
    return Chart(error_drawing(norm_name(terms, gamma), runs))


def responses(
    system: BilinearSystem, *results: Reduction, inputs: Any, t: Any, output: int = 0
) -> Chart:
    """Plot one output of `system` and of each result, with their difference."""
    require_system("system", system).channel(0, output)
    runs = [(style, response(result.reduced, inputs, t)) for style, result in _styled(results)]
    return Chart(
        response_drawing("Response", response(system, inputs, np.asarray(t)), runs, output)
    )


def _styled(results: tuple[Reduction, ...]) -> list[tuple[Style, Reduction]]:
    if not all(isinstance(result, Reduction) for result in results):
        raise InputError("Each result must be a Reduction, as tbirka and birka return.")
    return [
        (Style(f"{METHODS[result.method].label}, r = {result.order}", result.method, index), result)
        for index, result in enumerate(results)
    ]
