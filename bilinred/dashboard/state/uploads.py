"""A visitor's own model, with opening settings derived from it."""

import math
from contextlib import suppress
from dataclasses import dataclass

import bilinred as br
from bilinred._base.progress import report
from bilinred._base.reservations import collecting
from bilinred._files.loading import load_bytes, parse_naming
from bilinred._files.variables import Budget
from bilinred.dashboard.state.catalog import Entry, Model
from bilinred.dashboard.state.limits import MAX_INPUTS, MAX_UPLOAD_UNPACKED_BYTES

_EQUATION = r"E x' = A x + \textstyle\sum_k N_k x\,u_k + B u"
_LONGEST_NAMING = 300


@dataclass(frozen=True)
class Upload:
    """A loaded model, the names of its `files`, and the `naming` of their variables."""

    model: Model
    entry: Entry
    files: tuple[str, ...]
    naming: str = ""
    warning: str = ""


def read_upload(files: tuple[tuple[str, bytes], ...], naming: str) -> Upload:
    """Load the files that a visitor sent."""
    report("Reading the file")
    with collecting() as reservations:
        budget = Budget(MAX_UPLOAD_UNPACKED_BYTES)
        loaded = load_bytes(dict(files), *parse_naming(naming), budget)
    warning = " ".join(map(str, reservations))
    names = tuple(name for name, _ in files)
    return describe_upload(loaded.system, names, naming, warning, loaded.naming)


def describe_upload(
    system: br.BilinearSystem,
    files: tuple[str, ...],
    naming: str = "",
    warning: str = "",
    used: str = "",
) -> Upload:
    """Derive the opening settings. An unstable model still opens, to be told why it cannot run.

    `naming` is what the user typed, and `used` says which variable became which matrix.
    """
    if system.m > MAX_INPUTS:
        raise br.InputError(
            f"The model has {system.m} inputs, and the page's limit is {MAX_INPUTS}. "
            "The library and the command line take more."
        )
    horizon, critical = 4.0, math.inf
    with suppress(br.BilinredError):
        horizon = br.time_horizon(system)
        critical = br.critical_scaling(system)
    gamma = min(1.0, float(f"{0.8 * critical:.2g}"))
    rate = 4 / horizon
    decay, swing = (
        ("e^-t", "sin(20t)") if rate == 1 else (f"exp(-{rate:g} t)", f"sin({20 * rate:g} t)")
    )
    label = (files[0] + (f" and {len(files) - 1} more" if len(files) > 1 else ""))[-80:]
    about = f"{label}: {_counted(system.m, 'input')}, {_counted(system.p, 'output')}. "
    about += (
        "It has no N, so it is linear: both methods are IRKA." if system.is_linear else "Bilinear."
    )
    if len(used) > _LONGEST_NAMING:
        used = used[:_LONGEST_NAMING] + "…"
    if used:
        about += f" Variables used: {used}"
    entry = Entry(
        label,
        about,
        "E x' = A x + B u" if system.is_linear else _EQUATION,
        order=min(10, max(1, system.n // 2)),
        terms=1 if system.is_linear else 3,
        gamma=gamma,
        norm=gamma,
        horizon=horizon,
        presets=((decay,) * system.m, (swing,) * system.m),
        compare=("birka", "balanced") if system.is_linear else ("2", "4", "birka"),
        outputs=system.p,
    )
    return Upload(Model.of(system), entry, files, naming, warning)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
