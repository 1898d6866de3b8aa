"""H2-optimal reduction of bilinear control systems."""

import importlib
from typing import Any

_HOMES = {
    "_errors": "BilinredError InputError UnstableError NumericalError BilinredWarning",
    "_system": "BilinearSystem",
    "_norms": "h2_norm h2_error term_energies critical_scaling RelativeError",
    "_poles": "dominant_poles",
    "_result": "Reduction Step Status",
    "_iteration": "Iteration tbirka birka",
    "_balanced": "balanced_truncation hankel_singular_values",
    "_inputs": "parse_input",
    "_simulation": "simulate term_responses nonlinear_response time_horizon BlowUpError",
    "_volterra": "transfer_function volterra_kernel",
    "_residues": "pole_residue_form pole_residue_norm pole_residue_error",
    "_interpolation": "interpolate_volterra volterra_series interpolation_data",
    "_subsystem": "subsystem_interpolation",
    "_optimality": "optimality_report",
    "_parametric": "ParametricSystem",
    "_sweep": "sweep Setting H2Yardstick OutputYardstick",
    "_suggest": "suggest",
    "_files": "load save",
    "_conversions": "from_pymor to_pymor from_control to_control",
}


def __getattr__(name: str) -> Any:
    if name in ("models", "plots"):
        return importlib.import_module(f"bilinred.{name}")
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"bilinred.{module}"), name)
    raise AttributeError(name)
