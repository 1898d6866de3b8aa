"""The smallest order that reaches a target error."""

from dataclasses import dataclass

from bilinred._analysis.norms import critical_scaling
from bilinred._base.checks import positive_number, whole_number
from bilinred._base.printing import Printable
from bilinred._base.progress import stage
from bilinred._base.system import BilinearSystem, require_system
from bilinred._conversions.algebraic import regular_form
from bilinred._reduction.methods import Setting
from bilinred._tuning.measures import H2Yardstick, OutputYardstick
from bilinred._tuning.sweep import Cell, Yardstick, require_measure, run_cell
from bilinred._tuning.texts import OUTPUT_ACCURACY, h2_error_text, output_error_text, percent
from bilinred._tuning.ties import best_setting, established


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
    """Try r = 1, 2, ... with a few choices of N and γ each, until a converged run is good enough.

    No order is skipped, because the error does not always fall with r. Errors that differ by
    under 2%, or by less than their accuracy, are ties, which the run with fewer terms wins.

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
    choices = _choices(system, yardstick)
    by_output = isinstance(yardstick, OutputYardstick)
    text, accuracy = (output_error_text, OUTPUT_ACCURACY) if by_output else (h2_error_text, 0.0)
    missed: dict[Setting, float] = {}
    for order in range(1, last + 1):
        cells = {}
        for index, (terms, gamma) in enumerate(choices):
            method = "birka" if terms is None else "tbirka"
            setting = Setting(method, order, terms, gamma, refine=refine)
            with stage(f"Trying {setting}", (order - 1 + index / len(choices)) / last):
                cells[setting] = run_cell(system, setting, measure)
        errors = {s: cell.error for s, cell in cells.items() if cell.status == "converged"}
        reached = {s: error for s, error in errors.items() if established(error) <= target}
        if (winner := best_setting(reached, accuracy)) is not None:
            reason = f"{winner} gives an error of {text(reached[winner])}."
            if (best := best_setting(missed, accuracy)) is not None:
                reason += f" The best at a smaller r was {text(missed[best])}."
            return Suggestion(cells[winner], reason)
        missed |= errors
    best = best_setting(missed, accuracy)
    nearest = "" if best is None else f" The best was {text(missed[best])}, by {best}."
    reason = f"No setting tried up to r = {last} reaches {percent(target, 6)}.{nearest}"
    return Suggestion(None, reason)


def _choices(system: BilinearSystem, yardstick: Yardstick) -> list[tuple[int | None, float]]:
    """Return the pairs of N and γ to try at each order."""
    if system.is_linear:
        return [(1, 1.0)]
    if isinstance(yardstick, H2Yardstick):
        # The method that aims at this very norm, and cheaper ones that may do as well.
        return [(terms, yardstick.gamma) for terms in dict.fromkeys((2, 4, yardstick.terms))]
    # Fractions of γ*, where the H2 norm exists. The cap keeps γ near 1 when γ* is large.
    critical = min(critical_scaling(system), 2.0)
    low, high = (float(f"{share * critical:.2g}") for share in (0.4, 0.8))
    return [(2, low), (2, 1.0), (4, low), (4, high), (None, high)]
