"""`bilinred info`."""

import argparse
import math

import bilinred as br
from bilinred._analysis.stability import offending_pole, pole_text, shift_advice
from bilinred._base.checks import checked_shift
from bilinred._cli.report import (
    FAILED,
    Report,
    load,
    progress_bar,
)
from bilinred._conversions.core import discrete_hint
from bilinred._equations.typed import TypedEquation
from bilinred._equations.writing import as_text
from bilinred._reduction.parametric.ranges import Box, point_text


def info(options: argparse.Namespace) -> int:
    report = Report()
    loaded = load(options, report, checked_shift(options.shift))
    system = loaded.system
    if loaded.parametric is not None:
        system = _add_parameters(report, loaded.parametric)
    report.lines.insert(0, repr(system).removeprefix("<BilinearSystem: ").removesuffix(">"))
    report.facts |= {"n": system.n, "m": system.m, "p": system.p, "linear": system.is_linear}
    if system.dt is not None:
        report.facts["dt"] = system.dt
    if isinstance(equation := getattr(system, "original", None), TypedEquation):
        report.facts["equations"] = (written := as_text(equation.equations))
        report.lines += ["Read as:", *(f"  {line}" for line in written.splitlines())]
    report.facts |= {"h2_norm": None, "critical_scaling": None, "settings": loaded.settings}
    with progress_bar():
        if _add_stability(report, system, options.shift) or options.shift:
            _add_norms(report, system, options.shift)
    if loaded.settings:
        settings = ", ".join(f"{name} {value}" for name, value in loaded.settings.items())
        report.lines.append(f"Saved with: {settings}")
    report.print(options.json)
    return FAILED if report.unknown else 0


def _add_parameters(report: Report, model: br.ParametricSystem) -> br.BilinearSystem:
    """Return the model at the centre of its ranges, of which the other figures are then given."""
    p, ranges = [0.0] * model.parameters, "none"
    if model.ranges is not None:
        box = Box(model.ranges)
        p = box.point(box.centre).tolist()
        ranges = ", ".join(f"{low:g}:{high:g}" for low, high in model.ranges)
    report.facts |= {"parameters": model.parameters, "ranges": model.ranges, "at": p}
    report.lines.append(f"Parameters: {model.parameters}. Ranges: {ranges}")
    report.lines.append(f"What follows is at p = {point_text(p)}")
    return model.at(p)


def _add_stability(report: Report, system: br.BilinearSystem, shift: float) -> bool:
    pole = report.figure("stable", lambda: offending_pole(system))
    if "stable" not in report.unknown:
        report.facts["stable"] = pole is None
    if pole is not None:
        report.say("stable", "Not stable", lambda _: f"it has a pole at {pole_text(pole)}")
        if not shift and (hint := discrete_hint(system, pole) + shift_advice(system)):
            report.lines.append(hint.strip())
    else:
        assumed = "stable" in report.accuracy_warnings
        report.say("stable", "Stable", lambda _: "assumed" if assumed else "yes")
    return bool(report.facts["stable"])


def _add_norms(report: Report, system: br.BilinearSystem, shift: float) -> None:
    shifted = f" with the shift α = {shift:g}" * bool(shift)
    report.facts |= {"shift": shift} if shift else {}
    report.figure("h2_norm", lambda: br.h2_norm(system, shift=shift))
    report.say(
        "h2_norm",
        f"H2 norm{shifted}",
        lambda norm: f"{norm:.10g}" if norm < math.inf else "none, as γ* ≤ 1",
    )
    report.figure("critical_scaling", lambda: br.critical_scaling(system, shift=shift))
    if not system.is_linear:
        report.say("critical_scaling", f"Critical scaling γ*{shifted}", "{:.4g}".format)
