"""The table of methods, and a choice of one with its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from bilinred._base.checks import checked_shift, optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError
from bilinred._base.printing import printable
from bilinred._base.system import BilinearSystem, require_system
from bilinred._reduction.balanced import balanced_truncation
from bilinred._reduction.frame import PLAIN, Frame
from bilinred._reduction.irka.iteration import Iteration
from bilinred._reduction.pod import pod
from bilinred._reduction.refinement import refine
from bilinred._reduction.result import LABELS, Reduction, frame_text
from bilinred._reduction.subsystem import subsystem_interpolation
from bilinred._simulation.signals import checked_ranges


@dataclass(frozen=True)
class Method:
    """All that the sweeps, the charts and the page know of a method.

    `terms` says whether it takes a number of terms. One that `iterates` is an `Iteration`, and
    one that is not `scaled` does not depend on γ. One that `simulates` needs ranges of the inputs,
    and has no norm to shift or to weigh.
    """

    label: str
    color: str
    run: Callable[[BilinearSystem, "Setting"], Reduction]
    terms: Literal["required", "optional", "never"]
    iterates: bool = False
    scaled: bool = True
    simulates: bool = False


def iteration_of(system: BilinearSystem, setting: "Setting") -> Iteration:
    """Return the run of a method that iterates, before its first step."""
    options = setting.order, setting.terms, setting.gamma
    return Iteration(
        system, *options, accelerate=setting.accelerate, starts=setting.starts, shift=setting.shift
    )


def _iterate(system: BilinearSystem, setting: "Setting") -> Reduction:
    return iteration_of(system, setting).result


def _pod(system: BilinearSystem, setting: "Setting") -> Reduction:
    if setting.input_ranges is None or setting.horizon is None:
        raise InputError(
            "POD needs simulations. Give the setting input_ranges and a horizon, or sweep it with "
            "an InputRangeYardstick."
        )
    return pod(system, setting.order, setting.input_ranges, setting.horizon)


# The colours are Okabe and Ito's, with the blue lightened enough for a dark background.
METHODS = {
    "tbirka": Method(LABELS["tbirka"], "#1A85CF", _iterate, "required", iterates=True),
    "birka": Method(LABELS["birka"], "#D55E00", _iterate, "never", iterates=True),
    "balanced": Method(
        LABELS["balanced"],
        "#009E73",
        lambda system, s: balanced_truncation(system, s.order, s.terms, s.gamma, shift=s.shift),
        "optional",
    ),
    "subsystem": Method(
        LABELS["subsystem"],
        "#CC79A7",
        lambda system, s: subsystem_interpolation(system, s.order, s.terms or 1, shift=s.shift),
        "required",
        scaled=False,
    ),
    "pod": Method(LABELS["pod"], "#8C564B", _pod, "never", scaled=False, simulates=True),
}


@dataclass(frozen=True)
class Setting:
    """One way to reduce a system.

    Parameters
    ----------
    method : {"tbirka", "birka", "balanced", "subsystem", "pod"}
    order : int
    terms : int, optional
        Needed by "tbirka" and "subsystem"; for "balanced", None means the full Gramians.
    gamma : float
        Subsystem interpolation and POD do not depend on it.
    accelerate : bool
        False makes "tbirka" and "birka" the printed algorithms.
    refine : bool
        Apply `refine` to the method's result.
    starts : int, optional
        How many starts "tbirka" and "birka" try; see `tbirka`.
    shift : float
        As for `tbirka`. POD does not depend on it.
    input_ranges, horizon : optional
        As for `InputRangeYardstick`. POD simulates such inputs. Any other method weighs each input
        and output by its largest size for them, and `gamma` is then a share of those inputs.
    centred : bool
        With ranges, reduce about their middle and not about zero.

    Raises
    ------
    InputError
        If the method is unknown, a number is out of range, or `terms` does not suit the method.

    Examples
    --------
    >>> print(Setting("tbirka", order=6, terms=2, gamma=0.5))
    TB-IRKA, r = 6, N = 2, γ = 0.5
    """

    method: str
    order: int
    terms: int | None = None
    gamma: float = 1.0
    accelerate: bool = True
    refine: bool = False
    starts: int | None = None
    shift: float = 0.0
    input_ranges: Any = None
    horizon: float | None = None
    centred: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}.")
        method = METHODS[self.method]
        if self.terms is None and method.terms == "required":
            raise InputError(f"{method.label} needs a number of terms.")
        if self.terms is not None and method.terms == "never":
            raise InputError(f"{method.label} keeps the whole series, so terms must be None.")
        if self.input_ranges is not None:
            ranges = checked_ranges(self.input_ranges)
            vars(self).update(input_ranges=ranges, horizon=positive_number("horizon", self.horizon))
        elif self.centred or self.horizon is not None:
            raise InputError("centred and horizon need input_ranges.")
        vars(self).update(
            order=whole_number("order", self.order),
            terms=optional_terms(self.terms),
            gamma=positive_number("gamma", self.gamma),
            starts=None if self.starts is None else whole_number("starts", self.starts),
            shift=checked_shift(self.shift),
            centred=bool(self.centred),
        )

    def run(self, system: BilinearSystem) -> Reduction:
        """Reduce `system` this way.

        Parameters
        ----------
        system : BilinearSystem

        Returns
        -------
        Reduction

        Raises
        ------
        InputError, UnstableError, NumericalError
            As the method's own function does.

        Examples
        --------
        >>> from bilinred.models import heat
        >>> Setting("balanced", order=2, terms=2).run(heat(grid=4)).reduced.n
        2
        """
        method, system = METHODS[self.method], require_system("system", system)
        frame = PLAIN if method.simulates else Frame.of(self)
        result = frame.run(system, lambda weighted: method.run(weighted, self))
        return refine(system, result) if self.refine else result

    def __repr__(self) -> str:
        unset = {*vars(PLAIN)} - {*Frame.of(self).keywords}
        shown = (f"{name}={value!r}" for name, value in vars(self).items() if name not in unset)
        return f"Setting({', '.join(shown)})"

    def __str__(self) -> str:
        terms = "" if self.terms is None else f", N = {self.terms}"
        gamma = f", γ = {self.gamma:g}" if METHODS[self.method].scaled else ""
        starts = f", starts = {self.starts}" if self.starts else ""
        refined = ", refined" if self.refine else ""
        frame = "" if METHODS[self.method].simulates else frame_text(self)
        name = f"{LABELS[self.method]}, r = {self.order}"
        return printable(f"{name}{terms}{gamma}{frame}{starts}{refined}")
