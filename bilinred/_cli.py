"""The `bilinred` command."""

import argparse
import json
import logging
import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from tqdm import tqdm

import bilinred as br
from bilinred._analysis.stability import offending_pole, pole_text
from bilinred._base.printing import spell_out_symbols
from bilinred._base.progress import listening
from bilinred._base.warnings import AccuracyWarning, accuracy_warnings, collecting
from bilinred._conversions.core import discrete_hint
from bilinred._equations.typed import TypedEquation
from bilinred._equations.writing import as_text
from bilinred._files.formats.variables import Budget
from bilinred._files.loading import file_contents, load_bytes, parse_naming
from bilinred._files.meaning.building import Loaded
from bilinred._files.saving import check_destination, settings_of
from bilinred._reduction.parametric.ranges import Box, point_text
from bilinred.dashboard.state.address import named_upload
from bilinred.dashboard.state.uploads import (
    Upload,
    describe_loaded,
    join_fields,
    split_degree,
    split_fields,
)
from bilinred.dashboard.takeaways.export.destination import checked_destination, write_whole
from bilinred.dashboard.takeaways.export.request import (
    ON_THE_COMMAND_LINE,
    SECONDS,
    choices_at,
    read_request,
)

_FAILED, _BAD_INPUT, _NOT_CONVERGED, _INTERRUPTED = 1, 2, 3, 130
# Errors are printed to four digits. Their accuracy is shown if it reaches the last of these.
_LAST_PRINTED_DIGIT = 1e-3
_EXIT_CODES = """exit codes:
  0  done
  1  a computation failed; what the others gave is still printed
  2  bad input: arguments, file, or an unstable model
  3  no converged, stable model of that order; the best one is still written"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        spell_out_symbols(stream)
    options = _parser().parse_args(arguments)
    try:
        with _showing_solvers() if "verbose" in options else nullcontext():
            return int(options.run(options))
    except (br.BilinredError, MemoryError) as error:
        message = str(error) if isinstance(error, br.BilinredError) else "Out of memory."
        if getattr(options, "json", False):
            print(json.dumps({"error": message}))
        print(f"bilinred: {message}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, br.InputError | br.UnstableError) else _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED


class _AboveProgressBar(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tqdm.write(self.format(record), sys.stderr)


@contextmanager
def _showing_solvers() -> Iterator[None]:
    """Write the library's INFO records to standard error."""
    logger, handler = logging.getLogger("bilinred"), _AboveProgressBar()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _parser() -> argparse.ArgumentParser:
    verbose = argparse.ArgumentParser(add_help=False)
    # With a default, the subcommand would overwrite a -v that stands before it.
    verbose.add_argument(
        "-v",
        "--verbose",
        action="store_true",
        default=argparse.SUPPRESS,
        help="say on standard error which solvers run",
    )
    shared: dict[str, Any] = {
        "parents": [verbose],
        "epilog": _EXIT_CODES,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser("bilinred", description=br.__doc__, **shared)
    parser.add_argument("--version", action="version", version=br.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, about: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=about, description=about, **shared)
        sub.set_defaults(run=run)
        if name == "export":
            sub.add_argument(
                "address",
                metavar="QUERY",
                nargs="?",
                default="",
                help='an address of the dashboard, or its query, as in "model=heat&order=8" or '
                '"lesson=lecture"; a plus sign is written %%2B',
            )
        sub.add_argument(
            "file",
            metavar="FILE",
            nargs="+" if name in ("info", "reduce") else "*",
            help=".mat, .npz, a text file of equations, or Matrix Market files, loose or in a "
            "folder or zip",
        )
        sub.add_argument(
            "--variables",
            default="",
            metavar="NAMES",
            help='which variable is which, as in "A=sys.A N=N1,none axis=2"',
        )
        sub.add_argument(
            "--formula", help='A in terms of parameters, as in "A{1} + p1*(A{2} - A{1})"'
        )
        sub.add_argument("--ranges", help='one per parameter, as in --ranges="-1:1, 1:1e4"')
        sub.add_argument(
            "--degree",
            type=int,
            metavar="D",
            help="of the Carleman form of equations or of an H; default: 2",
        )
        if name in ("info", "reduce"):
            sub.add_argument("--json", action="store_true", help="print one JSON object")
        return sub

    serve = command("serve", _serve, "open the dashboard, optionally on a model file")
    serve.add_argument("--port", type=int, default=5006, help="default: 5006")
    serve.add_argument("--address", default="localhost", help="where to listen; default: localhost")
    serve.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a name or URL by which other machines reach this one; may be repeated",
    )
    serve.add_argument("--no-show", action="store_true", help="do not open a browser")
    command("info", _info, "describe a model file")
    reduce = command("reduce", _reduce, "reduce a model file and save the result")
    reduce.add_argument("--order", type=int, required=True, metavar="R", help="the reduced order")
    reduce.add_argument(
        "--terms", type=int, metavar="N", help="use TB-IRKA with N terms, not B-IRKA"
    )
    reduce.add_argument("--gamma", type=float, metavar="G", help="default: 1; with ranges, chosen")
    reduce.add_argument("--max-iter", type=int, metavar="K", help="default: 200")
    reduce.add_argument("--starts", type=int, metavar="K", help="try K starts, and keep the best")
    for flag, about in (("--nominal", "the nominal point"), ("--scales", "the parameters' scales")):
        reduce.add_argument(
            flag, type=float, nargs="+", metavar="P", help=f"with ranges: fix {about}"
        )
    # A refined model is no projection, so it has no bases.
    either = reduce.add_mutually_exclusive_group()
    either.add_argument("--refine", action="store_true", help="then lower the error by descent")
    either.add_argument("--bases", action="store_true", help="save V and W too")
    reduce.add_argument(
        "--output", required=True, metavar="OUT", help=".mat, .npz, .zip or a folder"
    )
    export = command("export", _export, "write one HTML file whose sliders need no server")
    export.add_argument("--output", required=True, metavar="OUT", help="an .html file")
    for flag, about in (
        ("--orders", "the values of r, as in 2:12 or 2:30:2"),
        ("--terms", "those of N, as in 1,2,4"),
        ("--gammas", "those of γ, as in 0.1:0.5:0.1,1"),
    ):
        export.add_argument(flag, default="", metavar="VALUES", help=about)
    export.add_argument(
        "--seconds",
        type=float,
        metavar="S",
        help="how long the sliders without such values may gain more; default: 140",
    )
    return parser


class _Report:
    """What a command prints, as lines or as JSON, with each accuracy warning beside its figure."""

    def __init__(self) -> None:
        self.facts: dict[str, Any] = {}
        self.lines: list[str] = []
        self.accuracy_warnings: dict[str, tuple[str, ...]] = {}
        self.unknown: dict[str, str] = {}
        self.warnings: list[str] = []

    @contextmanager
    def noting(self, key: str) -> Iterator[None]:
        """Record the block's accuracy warnings under `key`. Others go to standard error."""
        with collecting() as raised:
            try:
                yield
            finally:
                if texts := accuracy_warnings(raised):
                    self.accuracy_warnings[key] = texts
                for one in raised:
                    if not isinstance(one, AccuracyWarning) and str(one) not in self.warnings:
                        self.warnings.append(str(one))
                        tqdm.write(f"Warning: {one}", sys.stderr)

    def figure(self, key: str, compute: Callable[[], Any]) -> Any:
        """Record a figure and return it, or None if it cannot be had."""
        self.facts[key] = None
        with self.noting(key):
            try:
                self.facts[key] = compute()
            except br.NumericalError as error:
                self.unknown[key] = str(error)
        return self.facts[key]

    def say(self, key: str, label: str, words: Callable[[Any], str]) -> None:
        """Add the line for a figure."""
        text = f"not known. {self.unknown[key]}" if key in self.unknown else words(self.facts[key])
        if key in self.accuracy_warnings:
            text += f" (Accuracy warning: {' '.join(self.accuracy_warnings[key])})"
        self.lines.append(f"{label}: {text}")

    def print(self, as_json: bool) -> None:
        """Print the report. JSON has no inf, so a figure that does not exist is null."""
        facts = {key: None if value == math.inf else value for key, value in self.facts.items()}
        facts |= {
            "doubts": self.accuracy_warnings,
            "unknown": self.unknown,
            "warnings": self.warnings,
        }
        print(json.dumps(facts) if as_json else "\n".join(self.lines))


def _load(options: argparse.Namespace, report: _Report) -> Loaded:
    with report.noting("variables"):
        loaded = load_bytes(
            file_contents(options.file),
            *parse_naming(options.variables),
            Budget(),
            options.formula,
            options.ranges,
            options.degree,
        )
    report.facts["variables"] = loaded.names
    if loaded.names:
        report.say("variables", "Variables used", lambda _: loaded.naming)
    return loaded


def _serve(options: argparse.Namespace) -> int:
    # Panel is slow to import.
    from bilinred.dashboard._page import build_on
    from bilinred.dashboard.server.serving import serve

    where = options.address, options.port, options.allow_host
    serve(build_on, _upload(options), *where, show=not options.no_show)
    return 0


def _upload(options: argparse.Namespace) -> Upload | None:
    """Return the model in the files given, if any, as the dashboard takes it."""
    if not options.file:
        return None
    report = _Report()
    loaded = _load(options, report)
    files, warning = tuple(Path(name).name for name in options.file), " ".join(report.warnings)
    typed = join_fields(options.variables, options.formula, options.ranges)
    return describe_loaded(loaded, files, typed, warning)


def _export(options: argparse.Namespace) -> int:
    path, address = checked_destination(options.output), options.address
    if address and (os.path.exists(address) or not re.search(r"=|^\?|^https?://", address)):
        address, options.file = "", [address, *options.file]
    if named := named_upload(address.split("?", 1)[-1]):  # as the page was told to read the file
        variables, formula, ranges = split_fields(named[1])
        variables, degree = split_degree(variables)
        said = {"variables": variables, "formula": formula, "ranges": ranges, "degree": degree}
        vars(options).update({name: said[name] for name in said if not getattr(options, name)})
    request = read_request(
        choices_at(address, _upload(options)),
        {"order": options.orders, "terms": options.terms, "gamma": options.gammas},
        ON_THE_COMMAND_LINE,
        SECONDS if options.seconds is None else options.seconds,
    )

    def show(doing: str, fraction: float | None) -> None:
        bar.set_description_str(doing, refresh=False)
        bar.update(max((fraction or 0) - bar.n, 0))

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    bar = tqdm(desc="Starting", total=1, leave=False, disable=None, bar_format=layout, miniters=0)
    with bar, listening(show):
        from bilinred.dashboard.takeaways.export.making import export  # Panel is slow to import

        made = export(request)
    write_whole(path, made.content)
    print(f"Wrote {options.output}: {made.summary}")
    return 0


def _info(options: argparse.Namespace) -> int:
    report = _Report()
    loaded = _load(options, report)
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
    with _progress_bar():
        if _add_stability(report, system):
            _add_norms(report, system)
    if loaded.settings:
        settings = ", ".join(f"{name} {value}" for name, value in loaded.settings.items())
        report.lines.append(f"Saved with: {settings}")
    report.print(options.json)
    return _FAILED if report.unknown else 0


def _add_parameters(report: _Report, model: br.ParametricSystem) -> br.BilinearSystem:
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


def _add_stability(report: _Report, system: br.BilinearSystem) -> bool:
    pole = report.figure("stable", lambda: offending_pole(system))
    if "stable" not in report.unknown:
        report.facts["stable"] = pole is None
    if pole is not None:
        report.say("stable", "Not stable", lambda _: f"it has a pole at {pole_text(pole)}")
        if hint := discrete_hint(system, pole):
            report.lines.append(hint.strip())
    else:
        assumed = "stable" in report.accuracy_warnings
        report.say("stable", "Stable", lambda _: "assumed" if assumed else "yes")
    return bool(report.facts["stable"])


def _add_norms(report: _Report, system: br.BilinearSystem) -> None:
    report.figure("h2_norm", lambda: br.h2_norm(system))
    report.say(
        "h2_norm", "H2 norm", lambda norm: f"{norm:.10g}" if norm < math.inf else "none, as γ* ≤ 1"
    )
    report.figure("critical_scaling", lambda: br.critical_scaling(system))
    if not system.is_linear:
        report.say("critical_scaling", "Critical scaling γ*", "{:.4g}".format)


def _reduce(options: argparse.Namespace) -> int:
    check_destination(options.output)
    report = _Report()
    loaded = _load(options, report)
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
        return _FAILED
    return 0 if result.converged else _NOT_CONVERGED


def _iterate(
    options: argparse.Namespace, report: _Report, system: br.BilinearSystem
) -> tuple[br.Reduction, br.RelativeError | None]:
    if options.nominal or options.scales:
        raise br.InputError("--nominal and --scales need a model with ranges.")
    gamma = 1.0 if options.gamma is None else options.gamma
    limit = 200 if options.max_iter is None else options.max_iter
    with _progress_bar(limit) as bar:
        with report.noting("status"):
            run = br.Iteration(
                system, options.order, options.terms, gamma, max_iter=limit, starts=options.starts
            )
            for step in run:
                bar.set_postfix_str(f"pole change {step.change:.1e}", refresh=False)
                bar.update()
            result = br.refine(system, run.result) if options.refine else run.result
        br.save(result, options.output, bases=options.bases)
        return result, report.figure("relative_h2_error", lambda: _error(system, result))


def _reduce_over_ranges(
    options: argparse.Namespace, report: _Report, model: br.ParametricSystem
) -> tuple[br.Reduction, br.RelativeError | None]:
    if options.max_iter is not None or options.starts is not None or options.refine:
        raise br.InputError(
            "--max-iter, --starts and --refine do not apply to a model with ranges."
        )
    fixed = {name: getattr(options, name) for name in ("terms", "gamma", "nominal", "scales")}
    with _progress_bar(), report.noting("relative_h2_error"):
        result = model.reduce(options.order, **fixed)[1]
    assert isinstance(result, br.RangedReduction)
    br.save(result, options.output, bases=options.bases)
    report.facts |= {"ranges": result.ranges, "relative_h2_error": result.error}
    return result, result.error


def _error(system: br.BilinearSystem, result: br.Reduction) -> br.RelativeError:
    """Measure in the full norm where that exists."""
    terms = None if result.gamma < br.critical_scaling(system) else result.terms or 2
    return br.h2_error(system, result.reduced, terms, result.gamma)


def _error_text(error: br.RelativeError) -> str:
    if error == math.inf:
        return "none, as the reduced model has no such norm"
    if not error.below_accuracy and error.accuracy > _LAST_PRINTED_DIGIT * error:
        return f"{error:.3e} ± {error.accuracy:.0e}"
    return f"{error:.3e}"


@contextmanager
def _progress_bar(total: int | None = None) -> Iterator[tqdm]:
    """Show the library's progress on standard error, if that is a terminal."""

    def show(stage: str, _fraction: float | None) -> None:
        bar.set_description(stage, refresh=False)
        bar.update(0)

    layout = None if total else "{desc} {elapsed}"
    bar = tqdm(total=total, unit="step", leave=False, disable=None, bar_format=layout, miniters=0)
    with bar, listening(show):
        yield bar
