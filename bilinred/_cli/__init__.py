"""The `bilinred` command."""

import argparse
import json
import logging
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from tqdm import tqdm

import bilinred as br
from bilinred._base.printing import spell_out_symbols
from bilinred._base.progress import listening
from bilinred._cli.describing import info
from bilinred._cli.reducing import reduce_file
from bilinred._cli.report import (
    BAD_INPUT,
    FAILED,
    INTERRUPTED,
    Report,
    load,
)
from bilinred._equations.equilibrium import ANY_SHIFT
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
        return BAD_INPUT if isinstance(error, br.InputError | br.UnstableError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED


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
            about = "weigh the response by exp(-A t), for a model that is not stable"
            sub.add_argument("--shift", type=float, default=0.0, metavar="A", help=about)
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
    command("info", info, "describe a model file")
    reduce = command("reduce", reduce_file, "reduce a model file and save the result")
    reduce.add_argument(
        "--order", type=int, metavar="R", help="the reduced order; with --target, the highest"
    )
    reduce.add_argument(
        "--input-ranges",
        metavar="RANGES",
        help='search all methods for inputs within these, as in --input-ranges="0:0.5, -1:1"',
    )
    reduce.add_argument("--horizon", type=float, metavar="T", help="how long those inputs last")
    reduce.add_argument(
        "--target", metavar="ERROR", help="find the least order that reaches it, as in 1%% or 0.01"
    )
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
    report = Report()
    loaded = load(options, report, ANY_SHIFT)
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
