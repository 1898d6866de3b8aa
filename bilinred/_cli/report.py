"""What the commands share: loading a file, showing progress, and what is printed."""

import argparse
import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

import bilinred as br
from bilinred._base.progress import listening
from bilinred._base.warnings import AccuracyWarning, accuracy_warnings, collecting
from bilinred._files.formats.variables import Budget
from bilinred._files.loading import file_contents, load_bytes, parse_naming
from bilinred._files.meaning.building import Loaded

FAILED, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 1, 2, 3, 130


class Report:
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


def load(options: argparse.Namespace, report: Report, shift: float) -> Loaded:
    with report.noting("variables"):
        loaded = load_bytes(
            file_contents(options.file),
            *parse_naming(options.variables),
            Budget(),
            options.formula,
            options.ranges,
            options.degree,
            shift,
        )
    report.facts["variables"] = loaded.names
    if loaded.names:
        report.say("variables", "Variables used", lambda _: loaded.naming)
    return loaded


@contextmanager
def progress_bar(total: int | None = None) -> Iterator[tqdm]:
    """Show the library's progress on standard error, if that is a terminal."""

    def show(stage: str, _fraction: float | None) -> None:
        bar.set_description(stage, refresh=False)
        bar.update(0)

    layout = None if total else "{desc} {elapsed}"
    bar = tqdm(total=total, unit="step", leave=False, disable=None, bar_format=layout, miniters=0)
    with bar, listening(show):
        yield bar
