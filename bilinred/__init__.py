"""H2-optimal reduction of bilinear control systems."""

from bilinred import models, textbook
from bilinred._analysis.accuracy import RelativeError
from bilinred._analysis.norms import critical_scaling, h2_error, h2_norm, term_energies
from bilinred._analysis.optimality import OptimalityReport, optimality_report
from bilinred._analysis.poles import dominant_poles
from bilinred._analysis.residues import pole_residue_error, pole_residue_form, pole_residue_norm
from bilinred._analysis.volterra import transfer_function, volterra_kernel
from bilinred._base import version as _version
from bilinred._base.errors import (
    BilinredError,
    BilinredWarning,
    BlowUpError,
    InputError,
    NumericalError,
    UnstableError,
)
from bilinred._base.system import BilinearSystem
from bilinred._conversions.complex_models import from_complex
from bilinred._equations.quadratic import carleman_quadratic
from bilinred._equations.typed import carleman
from bilinred._equations.writing import format_equations
from bilinred._files.conversions import from_control, from_pymor, to_control, to_pymor
from bilinred._files.loading import load, load_bases, load_settings
from bilinred._files.saving import save
from bilinred._reduction.balanced import balanced_truncation, hankel_singular_values
from bilinred._reduction.interpolation import (
    interpolate_volterra,
    interpolation_data,
    volterra_series,
)
from bilinred._reduction.irka.algorithms import birka, tbirka
from bilinred._reduction.irka.iteration import Iteration
from bilinred._reduction.methods import Setting
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._reduction.parametric.system import ParametricSystem
from bilinred._reduction.pod import pod
from bilinred._reduction.projecting import project
from bilinred._reduction.refinement import refine
from bilinred._reduction.result import Reduction, Status, Step
from bilinred._reduction.subsystem import subsystem_interpolation
from bilinred._simulation.inputs import parse_input
from bilinred._simulation.responses import (
    nonlinear_response,
    simulate,
    simulate_states,
    term_responses,
    time_horizon,
)
from bilinred._tuning.input_ranges import InputRangeYardstick
from bilinred._tuning.measures import H2Yardstick, OutputYardstick, output_errors
from bilinred._tuning.ranged import RangeYardstick
from bilinred._tuning.suggest import Suggestion, suggest
from bilinred._tuning.sweep import Cell, sweep

__version__ = _version.VERSION

__all__ = [
    "BilinearSystem",
    "BilinredError",
    "BilinredWarning",
    "BlowUpError",
    "Cell",
    "H2Yardstick",
    "InputError",
    "InputRangeYardstick",
    "Iteration",
    "NumericalError",
    "OptimalityReport",
    "OutputYardstick",
    "ParametricSystem",
    "RangeYardstick",
    "RangedReduction",
    "Reduction",
    "RelativeError",
    "Setting",
    "Status",
    "Step",
    "Suggestion",
    "UnstableError",
    "balanced_truncation",
    "birka",
    "carleman",
    "carleman_quadratic",
    "critical_scaling",
    "dominant_poles",
    "format_equations",
    "from_complex",
    "from_control",
    "from_pymor",
    "h2_error",
    "h2_norm",
    "hankel_singular_values",
    "interpolate_volterra",
    "interpolation_data",
    "load",
    "load_bases",
    "load_settings",
    "models",
    "nonlinear_response",
    "optimality_report",
    "output_errors",
    "parse_input",
    "pod",
    "pole_residue_error",
    "pole_residue_form",
    "pole_residue_norm",
    "project",
    "refine",
    "save",
    "simulate",
    "simulate_states",
    "subsystem_interpolation",
    "suggest",
    "sweep",
    "tbirka",
    "term_energies",
    "term_responses",
    "textbook",
    "time_horizon",
    "to_control",
    "to_pymor",
    "transfer_function",
    "volterra_kernel",
    "volterra_series",
]
