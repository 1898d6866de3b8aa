"""`bilinred reduce` with ranges of the inputs, which chooses the method itself."""

import argparse

import bilinred as br
from bilinred._base.checks import whole_number
from bilinred._cli.report import NOT_CONVERGED, Report, load, progress_bar
from bilinred._conversions.algebraic import regular_form
from bilinred._equations.equilibrium import ANY_SHIFT
from bilinred._files.saving import settings_of
from bilinred._simulation.signals import read_range
from bilinred._tuning.range_search import RangeSearch
from bilinred._tuning.suggest import run_rounds, verdict
from bilinred._tuning.texts import OUTPUT_ACCURACY, output_error_text
from bilinred._tuning.ties import best_setting
from bilinred.dashboard.state.choices import read_target

_LAST_ORDER = 30
_CHOSEN = ("terms", "gamma", "max_iter", "starts", "shift", "nominal", "scales")


def search_within_ranges(options: argparse.Namespace, report: Report) -> int:
    """Save the least order that reaches the target, or else the best run."""
    yardstick = _yardstick(options)
    target = None if options.target is None else read_target(options.target)
    loaded = load(options, report, ANY_SHIFT)
    if loaded.parametric is not None:
        raise br.InputError("--input-ranges does not apply to a model with parameters.")
    system, errors = loaded.system, dict[br.Setting, float]()
    states = regular_form(system).n
    order = min(_LAST_ORDER, states) if options.order is None else options.order
    order = whole_number("order", order, 1, states)
    with progress_bar(), report.noting("status"):
        search = RangeSearch.on(system, yardstick, (True, options.refine, None))
        rounds = search.up_to(order, target, errors) if target else search.at(order, errors)
        cells = run_rounds(system, yardstick.measure(system), rounds, errors)
        winner, reason = verdict(errors, target, order, yardstick) if target else (None, "")
        if (best := winner or best_setting(errors, OUTPUT_ACCURACY)) is None:
            raise br.NumericalError("No run converged to a stable model. Try another --order.")
        result = best.run(system) if options.bases else cells[best].result
    assert result is not None
    br.save(result, options.output, bases=options.bases)
    worst = yardstick.worst_signal(system, result.reduced)
    report.facts |= settings_of(result) | {
        "converged": result.converged,
        "message": reason or f"The best run is {best}.",
        "worst_error": errors[best],
        "worst_signal": worst,
        "output": options.output,
    }
    report.say("message", "Result", str)
    report.say("worst_error", f"The {yardstick}", output_error_text)
    report.say("worst_signal", "The worst input tried", ", ".join)
    report.lines.append(f"Wrote {options.output}")
    report.print(options.json)
    return NOT_CONVERGED if target and winner is None else 0


def _yardstick(options: argparse.Namespace) -> br.InputRangeYardstick:
    if None in (options.input_ranges, options.horizon) or options.target is options.order:
        raise br.InputError("A search needs --input-ranges, --horizon, and --target or --order.")
    if given := [name for name in _CHOSEN if getattr(options, name)]:
        flag = given[0].replace("_", "-")
        raise br.InputError(f"With --input-ranges the search chooses all, so leave out --{flag}.")
    ranges = [read_range(text) for text in options.input_ranges.split(",")]
    return br.InputRangeYardstick(ranges, options.horizon)
