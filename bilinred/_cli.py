"""The `bilinred` command."""

import argparse
import json
import math
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

import bilinred as br
from bilinred._analysis.stability import offending_pole, pole_text
from bilinred._base.progress import listening
from bilinred._files.loading import parse_naming
from bilinred._files.saving import check_destination, settings_of

_BAD_INPUT, _NOT_CONVERGED, _INTERRUPTED = 2, 3, 130
_EXIT_CODES = """exit codes:
  0  done
  1  the computation failed
  2  bad input: arguments, file, or an unstable model
  3  no converged, stable model of that order; the best one is still written"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # γ must not fail on a legacy code page
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: tqdm.write(f"Warning: {text}", sys.stderr)
            return int(options.run(options))
    except (br.BilinredError, MemoryError) as error:
        message = str(error) if isinstance(error, br.BilinredError) else "Out of memory."
        if getattr(options, "json", False):
            print(json.dumps({"error": message}))
        print(f"bilinred: {message}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, br.InputError | br.UnstableError) else 1
    except KeyboardInterrupt:
        return _INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    layout: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser(
        "bilinred", description=br.__doc__, epilog=_EXIT_CODES, **layout
    )
    parser.add_argument("--version", action="version", version=br.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, about: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=about, description=about, epilog=_EXIT_CODES, **layout)
        sub.set_defaults(run=run)
        sub.add_argument(
            "file",
            metavar="FILE",
            nargs="*" if name == "serve" else "+",
            help=".mat, .npz, or Matrix Market files, loose or in a folder or zip",
        )
        sub.add_argument(
            "--variables",
            default="",
            metavar="NAMES",
            help='which variable is which, as in "A=sys.A N=N1,none axis=2"',
        )
        if name != "serve":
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
    reduce.add_argument("--gamma", type=float, default=1.0, metavar="G", help="default: 1")
    reduce.add_argument("--max-iter", type=int, default=200, metavar="K", help="default: 200")
    reduce.add_argument(
        "--output", required=True, metavar="OUT", help=".mat, .npz, .zip or a folder"
    )
    return parser


def _load(options: argparse.Namespace) -> br.BilinearSystem:
    variables, axis = parse_naming(options.variables)
    return br.load(options.file, variables, input_axis=axis)


def _serve(options: argparse.Namespace) -> int:
    from bilinred.dashboard._server import serve  # Panel is slow to import

    opened = (options.file, _load(options)) if options.file else None
    serve(opened, options.address, options.port, options.allow_host, not options.no_show)
    return 0


def _info(options: argparse.Namespace) -> int:
    system = _load(options)
    pole = offending_pole(system)
    facts: dict[str, Any] = {"n": system.n, "m": system.m, "p": system.p}
    facts |= {"linear": system.is_linear, "stable": pole is None}
    lines = [repr(system).removeprefix("<BilinearSystem: ").removesuffix(">")]
    if pole is None:
        with _bar() as bar, listening(lambda doing, _: _show_stage(bar, doing)):
            norm, critical = br.h2_norm(system), br.critical_scaling(system)
        facts |= {"h2_norm": norm, "critical_scaling": critical}
        lines.append(f"H2 norm: {norm:.10g}" if norm < math.inf else "H2 norm: none, as γ* ≤ 1")
        lines += [f"Critical scaling γ*: {critical:.4g}"] * (critical < math.inf)
    else:
        facts |= {"h2_norm": None, "critical_scaling": None}
        lines.append(f"Not stable: it has a pole at {pole_text(pole)}")
    facts["settings"] = br.load_settings(options.file)
    if facts["settings"]:
        lines.append("Saved with: " + ", ".join(f"{k} {v}" for k, v in facts["settings"].items()))
    _print(options, facts, lines)
    return 0


def _reduce(options: argparse.Namespace) -> int:
    check_destination(options.output)
    system = _load(options)
    with _bar(options.max_iter) as bar, listening(lambda doing, _: _show_stage(bar, doing)):
        run = br.Iteration(
            system, options.order, options.terms, options.gamma, max_iter=options.max_iter
        )
        for step in run:
            bar.set_postfix_str(f"pole change {step.change:.1e}", refresh=False)
            bar.update()
        result = run.result
        br.save(result, options.output)
        terms = None if options.gamma < br.critical_scaling(system) else options.terms or 2
        error = br.h2_error(system, result.reduced, terms, options.gamma)
    facts = settings_of(result) | {
        "converged": result.converged,
        "message": result.message,
        "seconds": result.seconds,
        "relative_h2_error": float(error),
        "error_accuracy": error.accuracy,
        "norm": error.norm,
        "output": options.output,
    }
    measured = f"{error:.3e}" if error < math.inf else "none, as the reduced model has no such norm"
    lines = [
        result.message,
        f"Relative error in the {error.norm}: {measured}",
        f"Wrote {options.output}",
    ]
    _print(options, facts, lines)
    return 0 if result.converged else _NOT_CONVERGED


def _bar(total: int | None = None) -> Any:
    """A bar on standard error, shown only on a terminal."""
    layout = None if total else "{desc} {elapsed}"
    return tqdm(total=total, unit="step", leave=False, disable=None, bar_format=layout, miniters=0)


def _show_stage(bar: Any, doing: str) -> None:
    bar.set_description(doing, refresh=False)
    bar.update(0)


def _print(options: argparse.Namespace, facts: dict[str, Any], lines: list[str]) -> None:
    """JSON has no inf, so what does not exist is null."""
    finite = {name: None if value == math.inf else value for name, value in facts.items()}
    print(json.dumps(finite) if options.json else "\n".join(lines))
