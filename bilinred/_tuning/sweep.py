"""Many reductions of one system, measured by one yardstick."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Executor, as_completed
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from bilinred._base.errors import BilinredError, InputError
from bilinred._base.printing import Printable
from bilinred._base.system import BilinearSystem, require_system
from bilinred._base.warnings import accuracy_warnings, collecting
from bilinred._reduction.methods import Setting
from bilinred._reduction.result import Reduction, Status, without_bases
from bilinred._tuning.input_ranges import InputRangeYardstick
from bilinred._tuning.measures import H2Yardstick, Measure, OutputYardstick
from bilinred._tuning.ranged import RangeError, RangeYardstick

Yardstick = H2Yardstick | OutputYardstick | InputRangeYardstick | RangeYardstick


@dataclass(frozen=True, eq=False)
class Cell:
    """The outcome of one setting.

    Attributes
    ----------
    setting : Setting
    error : float
        By the sweep's yardstick; inf if the model has no such norm, blows up, or was not found.
    status : str
        That of `result`, "unstable" if it is so anywhere in a range, or "failed".
    message : str
    result : Reduction or None
        None if the reduction failed.

    Examples
    --------
    >>> system = BilinearSystem([[-1.0]], None, [1.0], [2.0])
    >>> [cell] = sweep(system, [Setting("birka", order=5)], H2Yardstick())
    >>> cell.status, cell.error, cell.result
    ('failed', inf, None)
    """

    setting: Setting
    error: float
    status: str
    message: str
    result: Reduction | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        vars(self)["message"] = Printable(self.message)


def sweep(
    system: BilinearSystem,
    settings: Iterable[Setting],
    yardstick: Yardstick,
    executor: Executor | None = None,
    on_cell: Callable[[Cell], object] | None = None,
    *,
    bases: bool = False,
) -> list[Cell]:
    """Run every setting and return its cell, in the order given. A failure costs only its cell.

    Parameters
    ----------
    system : BilinearSystem
    settings : iterable of Setting
    yardstick : H2Yardstick, OutputYardstick, InputRangeYardstick or RangeYardstick
        A setting of POD that has no ranges takes those of an `InputRangeYardstick`.
    executor : concurrent.futures.Executor, optional
        For example a ProcessPoolExecutor, or a Dask client's ``get_executor()``. By default the
        cells run here, one after the other.
    on_cell : callable, optional
        Called with each cell as it finishes. If it raises, the cells still waiting are cancelled.
    bases : bool
        Keep each result's V and W, which are large to hold and to send between processes.

    Returns
    -------
    list of Cell

    Raises
    ------
    InputError
        If an argument is of the wrong type.
    UnstableError, NumericalError
        If the yardstick cannot be applied to the full model.

    Examples
    --------
    >>> from bilinred.models import burgers
    >>> settings = [Setting("tbirka", order, terms=2, gamma=0.3) for order in (2, 6)]
    >>> [f"{cell.error:.2f}" for cell in sweep(burgers(10), settings, H2Yardstick(gamma=0.3))]
    ['0.26', '0.03']
    """
    system = require_system("system", system)
    if not isinstance(settings, Iterable):
        raise InputError(f"settings must be a list of Setting objects, not {settings!r}.")
    settings = list(settings)
    if not all(isinstance(setting, Setting) for setting in settings):
        raise InputError("settings must hold Setting objects.")
    measure = require_measure(yardstick).measure(system)
    if isinstance(yardstick, InputRangeYardstick):
        own: dict[str, Any] = {"input_ranges": yardstick.ranges, "horizon": yardstick.horizon}
        settings = [
            replace(one, **own) if one.method == "pod" and not one.input_ranges else one
            for one in settings
        ]
    cells: dict[int, Cell] = {}

    def finish(index: int, cell: Cell) -> None:
        cells[index] = cell
        if on_cell is not None:
            on_cell(cell)

    if executor is None:
        for index, setting in enumerate(settings):
            finish(index, run_cell(system, setting, measure, bases))
    else:
        run = partial(run_cell, bases=bases)
        futures = {executor.submit(run, system, s, measure): i for i, s in enumerate(settings)}
        try:
            for future in as_completed(futures):
                try:
                    cell = future.result()
                except (Exception, CancelledError) as error:  # such as a worker that died
                    cell = _failed(settings[futures[future]], error)
                finish(futures[future], cell)
        finally:
            for future in futures:
                future.cancel()
    return [cells[index] for index in range(len(settings))]


def require_measure(yardstick: object) -> Yardstick:
    """Return `yardstick` if it is one."""
    if not isinstance(yardstick, Yardstick):
        raise InputError(
            "yardstick must be an H2Yardstick, an OutputYardstick, an InputRangeYardstick or a "
            "RangeYardstick."
        )
    return yardstick


def run_cell(
    system: BilinearSystem, setting: Setting, measure: Measure, bases: bool = False
) -> Cell:
    """Reduce and measure. What would be a warning is in the cell's message."""
    result = None
    try:
        with collecting() as raised:
            result = setting.run(system) if bases else without_bases(setting.run(system))
            error = measure(result.reduced)
    except Exception as failure:
        return _failed(setting, failure, result)
    if isinstance(error, RangeError) and error == math.inf:
        message = f"The reduced model is unstable, so it has no {error.norm}."
        return Cell(setting, error, Status.UNSTABLE, message, result)
    unsaid = [text for text in accuracy_warnings(raised) if text not in result.message]
    return Cell(setting, error, result.status, " ".join([result.message, *unsaid]), result)


def _failed(setting: Setting, error: BaseException, result: Reduction | None = None) -> Cell:
    cause = str(error) if isinstance(error, BilinredError) else f"{type(error).__name__}: {error}"
    return Cell(setting, math.inf, "failed", cause, result)
