"""The smallest order that reaches a target error."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bilinred._analysis.stability import offending_pole, shift_past_poles
from bilinred._base.checks import positive_number, whole_number
from bilinred._base.printing import Printable
from bilinred._base.progress import stage
from bilinred._base.system import BilinearSystem, require_system
from bilinred._conversions.algebraic import regular_form
from bilinred._reduction.methods import Setting
from bilinred._simulation.samples import checked_times
from bilinred._tuning.input_ranges import InputRangeYardstick
from bilinred._tuning.measures import H2Yardstick, Measure, OutputYardstick
from bilinred._tuning.range_search import RangeSearch
from bilinred._tuning.ranged import RangeYardstick
from bilinred._tuning.search import Errors, Options, Search, cheapest_reaching, search_for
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
    on_cell: Callable[[Cell], object] | None = None,
) -> Suggestion:
    """Search N and γ at r = 1, 2, ..., until a converged run is good enough.

    The values of γ follow from γ* and the size of the yardstick's inputs, so the answer does not
    depend on units. Each order gets five runs, and about twenty more unless those all miss the
    target fourfold. Errors that differ by under 2%, or by less than their accuracy, are ties, which
    the run with fewer terms wins.

    With an `InputRangeYardstick` it also tries POD, shifts, and weights from the ranges, centred
    or not. By output errors, a model that is not stable gets a shift from the time horizon.

    Parameters
    ----------
    system : BilinearSystem
    target : float
        The relative error to reach: 0.01 is 1%.
    yardstick : H2Yardstick, OutputYardstick, InputRangeYardstick or RangeYardstick
        How the error is measured.
    max_order : int
        The last order to try.
    refine : bool
        Refine each run before it is measured.
    on_cell : callable, optional
        Called with each run as it finishes, as in ``on_cell=print``. It may raise to stop.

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
    search = _search(system, yardstick, (True, refine, None))
    errors: dict[Setting, float] = {}
    cells = run_rounds(system, measure, search.up_to(last, target, errors), errors, on_cell)
    winner, reason = verdict(errors, target, last, yardstick)
    return Suggestion(cells[winner] if winner else None, reason)


def run_rounds(
    system: BilinearSystem,
    measure: Measure,
    rounds: Iterable[list[Setting]],
    errors: dict[Setting, float],
    on_cell: Callable[[Cell], object] | None = None,
) -> dict[Setting, Cell]:
    """Carry out a search that reads `errors`, and return its cells."""
    cells: dict[Setting, Cell] = {}
    for settings in rounds:
        for setting in (one for one in settings if one not in cells):
            with stage(f"Trying {setting}"):
                cell = cells[setting] = run_cell(system, setting, measure)
            errors[setting] = cell.error if cell.status == "converged" else math.inf
            if on_cell is not None:
                on_cell(cell)
    return cells


def _search(system: BilinearSystem, yardstick: Yardstick, options: Options) -> Search | RangeSearch:
    if isinstance(yardstick, InputRangeYardstick):
        return RangeSearch.on(system, yardstick, options)
    shift = yardstick.shift if isinstance(yardstick, H2Yardstick) else 0.0
    if isinstance(yardstick, OutputYardstick) and offending_pole(system) is not None:
        shift = shift_past_poles(system, 1 / (checked_times(yardstick.t)[-1] or 1.0)) or 0.0
    return search_for(system, yardstick, options, shift)


def verdict(
    errors: Errors, target: float, last: int, yardstick: object
) -> tuple[Setting | None, str]:
    """Return the run to suggest among these, if any, and the reason."""
    is_norm = isinstance(yardstick, H2Yardstick | RangeYardstick)
    text, accuracy = (h2_error_text, 0.0) if is_norm else (output_error_text, OUTPUT_ACCURACY)
    kind = "an estimated worst error" if isinstance(yardstick, InputRangeYardstick) else "an error"
    winner = cheapest_reaching(errors, target, accuracy)
    missed = {s: error for s, error in errors.items() if not winner or s.order < winner.order}
    best = best_setting(missed, accuracy)
    if winner is None:
        nearest = "" if best is None else f" The best was {text(missed[best])}, by {best}."
        return None, f"No setting tried up to r = {last} reaches {percent(target, 6)}.{nearest}"
    nearest = "" if best is None else f" The best at a smaller r was {text(missed[best])}."
    return winner, f"{winner} gives {kind} of {text(errors[winner])}.{nearest}"
