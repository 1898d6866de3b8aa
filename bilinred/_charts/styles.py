"""How each run looks, on every plot."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, count, cycle
from typing import Any

from bilinred._charts.drawing import COLORS, DASHES, MARKERS, Series
from bilinred._reduction.methods import METHODS

# For pins, and for further runs of one method. Each run also has its own marker. None is yellow or
# brown, as the nonlinear equation is.
SPARE_COLORS = ("#9467E0", "#E0218A", "#00A6B8", "#52B035", "#F0707F", "#8A5F8F")


@dataclass(frozen=True)
class Style:
    """One run's name, colour, marker and dashes.

    A pinned run is drawn without its trails and pole changes, which would crowd the plots.
    """

    label: str
    color: str
    variant: int = 0
    pinned: bool = False

    @property
    def marker(self) -> str:
        return MARKERS[self.variant % len(MARKERS)]

    @property
    def dash(self) -> str:
        return DASHES[1 + (self.variant - 1) % (len(DASHES) - 1) if self.variant else 0]

    def line(self, x: Any, y: Any, **look: Any) -> Series:
        return replace(Series(self.label, x, y, self.color, self.dash), **look)

    def dots(self, x: Any, y: Any, **look: Any) -> Series:
        return replace(Series(self.label, x, y, self.color, None, self.marker), **look)

    def part(self, name: str, x: Any, y: Any, **look: Any) -> Series:
        """Return a further series of this run, which no legend lists."""
        return replace(Series(f"{self.label}, {name}", x, y, self.color, legend=""), **look)


def run_styles(runs: Iterable[tuple[str, str]]) -> list[Style]:
    """Style each (label, method). The first run of a method has that method's colour."""
    styles: list[Style] = []
    spare = cycle(SPARE_COLORS)
    for label, method in runs:
        color = METHODS[method].color if method in METHODS else None
        if color is None or any(style.color == color for style in styles):
            color = next(spare)
        styles.append(Style(label, color, len(styles)))
    return styles


def distinct(labels: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Number each label that a legend already has, since a series is known by its label."""
    used, found = {"Full model", "Nonlinear equation", *taken}, []
    for label in labels:
        numbered = (f"{label} ({k})" for k in count(2))
        found.append(next(one for one in chain([label], numbered) if one not in used))
        used.add(found[-1])
    return found


def full_model(x: Any, y: Any, label: str = "Full model") -> Series:
    """Return the broad grey line that the others are drawn on."""
    return Series(label, x, y, COLORS["full"], width=6, alpha=0.55)


def nonlinear_equation(x: Any, y: Any) -> Series:
    """Return the thin line of the equation that a Carleman model approximates."""
    return Series("Nonlinear equation", x, y, COLORS["nonlinear"], width=1.3)
