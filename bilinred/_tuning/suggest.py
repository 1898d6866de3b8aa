"""The smallest order that reaches a target error."""

import math
from contextlib import suppress
from dataclasses import dataclass

from bilinred._analysis.norms import critical_scaling
from bilinred._base.checks import positive_number, whole_number
from bilinred._base.errors import NumericalError
from bilinred._base.printing import Printable
from bilinred._base.progress import stage
from bilinred._base.system import BilinearSystem, require_system
from bilinred._conversions.algebraic import regular_form
from bilinred._reduction.methods import Setting
from bilinred._tuning.measures import H2Yardstick, OutputYardstick
from bilinred._tuning.search import Errors, Search, cheapest_reaching, strength_of
from bilinred._tuning.sweep import Cell, Yardstick, require_measure, run_cell
from bilinred._tuning.texts import OUTPUT_ACCURACY, h2_error_text, output_error_text, percent
from bilinred._tuning.ties import best_setting


@dataclass(frozen=True)
class Suggestion:
    """What `suggest` found.

    Attributes
    ----------
    cell : Cell or None
        The run that reached the target, or None if none did.
    reason : str
        That in one line, with the next best.

    Examples
    --------
    >>> system = BilinearSystem([[-1, 0], [0, -9]], None, [1, 1], [1, 1])
    >>> found = suggest(system, 1e-3, H2Yardstick(), max_order=1)
    >>> found.cell, found.reason.partition(". ")[0]
    (None, 'No setting tried up to r = 1 reaches 0.1%')
    """

    cell: Cell | None
    reason: str

    def __post_init__(self) -> None:
        vars(self)["reason"] = Printable(self.reason)


def suggest(
    system: BilinearSystem,
    target: float,
    yardstick: Yardstick,
    max_order: int = 30,
    *,
    refine: bool = False,
) -> Suggestion:
    """Search N and γ at r = 1, 2, ..., until a converged run is good enough.

    The values of γ follow from γ* and the size of the yardstick's inputs, so the answer does not
    depend on units. Each order gets five runs, and about twenty more unless those all miss the
    target fourfold. Errors that differ by under 2%, or by less than their accuracy, are ties, which
    the run with fewer terms wins.

    Parameters
    ----------
    system : BilinearSystem
    target : float
        The relative error to reach: 0.01 is 1%.
    yardstick : H2Yardstick, OutputYardstick or RangeYardstick
        How the error is measured.
    max_order : int
        The last order to try.
    refine : bool
        Refine each run before it is measured.

    Returns
    -------
    Suggestion

    Raises
    ------
    InputError
        If an argument is out of range or of the wrong type.
    UnstableError, NumericalError
        If the yardstick cannot be applied to the full model.

    Examples
    --------
    >>> from bilinred.models import burgers
    >>> suggest(burgers(10), 0.05, H2Yardstick(gamma=0.3)).cell.setting.order
    5
    """
    system, target = require_system("system", system), positive_number("target", target)
    last = min(whole_number("max_order", max_order), regular_form(system).n)
    measure = require_measure(yardstick).measure(system)
    search = search_for(system, yardstick, refine)
    cells: dict[Setting, Cell] = {}
    errors: dict[Setting, float] = {}
    for settings in search.up_to(last, target, errors):
        for setting in (one for one in settings if one not in cells):
            with stage(f"Trying {setting}", (setting.order - 1) / last):
                cell = cells[setting] = run_cell(system, setting, measure)
            errors[setting] = cell.error if cell.status == "converged" else math.inf
    winner, reason = verdict(errors, target, last, isinstance(yardstick, OutputYardstick))
    return Suggestion(cells[winner] if winner else None, reason)


def search_for(system: BilinearSystem, yardstick: Yardstick, refine: bool = False) -> Search:
    critical = math.nan
    with suppress(NumericalError):  # the inputs' strength then places the grid alone
        critical = critical_scaling(system)
    norm = yardstick if isinstance(yardstick, H2Yardstick) else None
    strength = strength_of(system, yardstick)
    return Search(strength, critical, system.is_linear, norm, (True, refine, None))


def verdict(
    errors: Errors, target: float, last: int, by_output: bool
) -> tuple[Setting | None, str]:
    """Return the run to suggest among these, if any, and the reason."""
    text, accuracy = (output_error_text, OUTPUT_ACCURACY) if by_output else (h2_error_text, 0.0)
    winner = cheapest_reaching(errors, target, accuracy)
    missed = {s: error for s, error in errors.items() if not winner or s.order < winner.order}
    best = best_setting(missed, accuracy)
    if winner is None:
        nearest = "" if best is None else f" The best was {text(missed[best])}, by {best}."
        return None, f"No setting tried up to r = {last} reaches {percent(target, 6)}.{nearest}"
    nearest = "" if best is None else f" The best at a smaller r was {text(missed[best])}."
    return winner, f"{winner} gives an error of {text(errors[winner])}.{nearest}"
