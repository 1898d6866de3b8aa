"""A call of every public function that takes a system, for walks with an unusual one."""

import inspect

import numpy as np

import bilinred as br

_POINTS = [2.0, 3.0], np.eye(2) / 10
_YARDSTICK = br.H2Yardstick(2)
# Each takes the system and a reduced model of it.
CALLS = {
    "H2Yardstick": lambda s, r: _YARDSTICK.measure(s)(r),
    "InputRangeYardstick": lambda s, r: br.InputRangeYardstick([(0, 0.5)], 2).measure(s)(r),
    "Iteration": lambda s, r: list(br.Iteration(s, r.n, 2, start=r))[-1].reduced,
    "OutputYardstick": lambda s, r: br.OutputYardstick(["1"], [1, 2]).measure(s)(r),
    "ParametricSystem": lambda s, r: br.ParametricSystem.from_bilinear(s),
    "RangeYardstick": lambda s, r: br.RangeYardstick([(0, 1)]).measure(s),
    "Setting": lambda s, r: br.Setting("balanced", r.n, refine=True).run(s).reduced,
    "balanced_truncation": lambda s, r: br.balanced_truncation(s, r.n).reduced,
    "birka": lambda s, r: br.birka(s, r.n).reduced,
    "critical_scaling": lambda s, r: br.critical_scaling(s),
    "dominant_poles": lambda s, r: np.sort(br.dominant_poles(s)),
    "h2_error": br.h2_error,
    "h2_norm": lambda s, r: br.h2_norm(s),
    "hankel_singular_values": lambda s, r: br.hankel_singular_values(s)[:3],
    "interpolate_volterra": lambda s, r: br.interpolate_volterra(s, *_POINTS, *_POINTS, terms=2),
    "interpolation_data": lambda s, r: br.interpolation_data(s)[0],
    "nonlinear_response": lambda s, r: br.nonlinear_response(s, "1", [1]),
    "optimality_report": lambda s, r: br.optimality_report(s, r).largest,
    "output_errors": lambda s, r: br.output_errors(s, r, "1", [1, 2]),
    "pod": lambda s, r: br.pod(s, r.n, [(0, 0.5)], 2).reduced,
    "pole_residue_error": br.pole_residue_error,
    "pole_residue_form": lambda s, r: np.sort(br.pole_residue_form(s).poles),
    "pole_residue_norm": lambda s, r: br.pole_residue_norm(s),
    "project": lambda s, r: br.project(s, *_bases(br.tbirka(s, r.n, 2))).reduced,
    "refine": lambda s, r: br.refine(s, br.subsystem_interpolation(s, r.n)).reduced,
    "simulate": lambda s, r: br.simulate(s, "1", [1, 2]),
    "simulate_states": lambda s, r: br.simulate_states(s, "1", [1, 2]) @ s.C.T + s.D.T,
    "subsystem_interpolation": lambda s, r: br.subsystem_interpolation(s, r.n).reduced,
    "suggest": lambda s, r: br.suggest(s, 0.5, _YARDSTICK).cell.result.reduced,
    "sweep": lambda s, r: br.sweep(s, [br.Setting("birka", r.n)], _YARDSTICK)[0].result.reduced,
    "tbirka": lambda s, r: br.tbirka(s, r.n, 2).reduced,
    "term_energies": lambda s, r: br.term_energies(s, 3),
    "term_responses": lambda s, r: br.term_responses(s, "1", [1, 2], 3),
    "textbook": lambda s, r: br.textbook.birka(s, r),
    "time_horizon": lambda s, r: br.time_horizon(s),
    "to_control": lambda s, r: br.from_control(br.to_control(_linear_part(s))),
    "to_pymor": lambda s, r: br.from_pymor(br.to_pymor(s)),
    "transfer_function": lambda s, r: br.transfer_function(s, [[2j, 3]]),
    "volterra_kernel": lambda s, r: br.volterra_kernel(s, [1, 2]),
    "volterra_series": lambda s, r: br.volterra_series(s, *_POINTS, terms=2),
}


def _bases(result):
    return result.V, result.W


def _linear_part(s):
    return br.BilinearSystem(s.A, None, s.B, s.C, s.E, s.D, dt=s.dt)


def takers_of_systems():
    """Return the public functions whose signature names a system, but for `save`."""
    functions = [name for name in br.__all__ if inspect.isfunction(getattr(br, name))]
    return {
        name
        for name in functions
        if {"system", "reduced"} & set(inspect.signature(getattr(br, name)).parameters)
    } - {"save"}
