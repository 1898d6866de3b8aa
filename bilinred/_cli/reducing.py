"""`bilinred reduce`."""

import argparse
import math

import bilinred as br
from bilinred._base.checks import checked_shift
from bilinred._cli.report import (
    FAILED,
    NOT_CONVERGED,
    Report,
    load,
    progress_bar,
)
from bilinred._cli.searching import search_within_ranges
from bilinred._files.saving import check_destination, settings_of

# Errors are printed to four digits. Their accuracy is shown if it reaches the last of these.
_LAST_PRINTED_DIGIT = 1e-3


def reduce_file(options: argparse.Namespace) -> int:
    check_destination(options.output)
    report = Report()
    if (options.input_ranges, options.horizon, options.target) != (None, None, None):
        return search_within_ranges(options, report)
    if options.order is None:
        raise br.InputError("Give --order, or --input-ranges with --horizon and --target.")
    loaded = load(options, report, checked_shift(options.shift))
    model = loaded.parametric
    if model is not None and model.ranges is not None:
        result, error = _reduce_over_ranges(options, report, model)
    else:
        result, error = _iterate(options, report, loaded.system)
    report.facts |= settings_of(result) | {
        "converged": result.converged,
        "message": result.message,
        "seconds": result.seconds,
        "error_accuracy": None if error is None else error.accuracy,
        "norm": None if error is None else error.norm,
        "output": options.output,
    }
    report.say("status", "Result", lambda _: result.message)
    label = "Relative error" if error is None else f"Relative error in the {error.norm}"
    report.say("relative_h2_error", label, _error_text)
    report.lines.append(f"Wrote {options.output}")
    report.print(options.json)
    if report.unknown:
        return FAILED
    return 0 if result.converged else NOT_CONVERGED


def _iterate(
    options: argparse.Namespace, report: Report, system: br.BilinearSystem
) -> tuple[br.Reduction, br.RelativeError | None]:
    if options.nominal or options.scales:
        raise br.InputError("--nominal and --scales need a model with ranges.")
    gamma = 1.0 if options.gamma is None else options.gamma
    limit = 200 if options.max_iter is None else options.max_iter
    with progress_bar(limit) as bar:
        with report.noting("status"):
            run = br.Iteration(
                system,
                options.order,
                options.terms,
                gamma,
                max_iter=limit,
                starts=options.starts,
                shift=options.shift,
            )
            for step in run:
                bar.set_postfix_str(f"pole change {step.change:.1e}", refresh=False)
                bar.update()
            result = br.refine(system, run.result) if options.refine else run.result
        br.save(result, options.output, bases=options.bases)
        return result, report.figure("relative_h2_error", lambda: _error(system, result))


def _reduce_over_ranges(
    options: argparse.Namespace, report: Report, model: br.ParametricSystem
) -> tuple[br.Reduction, br.RelativeError | None]:
    if options.max_iter is not None or options.starts is not None or options.refine:
        raise br.InputError(
            "--max-iter, --starts and --refine do not apply to a model with ranges."
        )
    if options.shift:
        raise br.InputError("--shift does not apply to a model with ranges of parameters.")
    fixed = {name: getattr(options, name) for name in ("terms", "gamma", "nominal", "scales")}
    with progress_bar(), report.noting("relative_h2_error"):
        result = model.reduce(options.order, **fixed)[1]
    assert isinstance(result, br.RangedReduction)
    br.save(result, options.output, bases=options.bases)
    report.facts |= {"ranges": result.ranges, "relative_h2_error": result.error}
    return result, result.error


def _error(system: br.BilinearSystem, result: br.Reduction) -> br.RelativeError:
    """Measure in the full norm where that exists."""
    critical = br.critical_scaling(system, shift=result.shift)
    terms = None if result.gamma < critical else result.terms or 2
    return br.h2_error(system, result.reduced, terms, result.gamma, shift=result.shift)


def _error_text(error: br.RelativeError) -> str:
    if error == math.inf:
        return "none, as the reduced model has no such norm"
    if not error.below_accuracy and error.accuracy > _LAST_PRINTED_DIGIT * error:
        return f"{error:.3e} ± {error.accuracy:.0e}"
    return f"{error:.3e}"
