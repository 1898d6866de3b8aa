"""A choice of method and its parameters."""

from dataclasses import dataclass

from bilinred._base.checks import optional_terms, positive_number, whole_number
from bilinred._base.errors import InputError
from bilinred._base.system import BilinearSystem
from bilinred._reduction.balanced import balanced_truncation
from bilinred._reduction.irka.iteration import Iteration
from bilinred._reduction.result import METHOD_NAMES, Reduction
from bilinred._reduction.subsystem import subsystem_interpolation


@dataclass(frozen=True)
class Setting:
    """One way to reduce a system.

    Parameters
    ----------
    method : {"tbirka", "birka", "balanced", "subsystem"}
    order : int
    terms : int, optional
        Needed by "tbirka" and "subsystem"; for "balanced", None means the full Gramians.
    gamma : float
        Subsystem interpolation does not depend on it.
    accelerate : bool
        False makes "tbirka" and "birka" the printed algorithms.
    """

    method: str
    order: int
    terms: int | None = None
    gamma: float = 1.0
    accelerate: bool = True

    def __post_init__(self) -> None:
        if self.method not in METHOD_NAMES:
            raise InputError(
                f"method must be one of {', '.join(METHOD_NAMES)}, not {self.method!r}."
            )
        if self.terms is None and self.method in ("tbirka", "subsystem"):
            raise InputError(f"{METHOD_NAMES[self.method]} needs a number of terms.")
        if self.terms is not None and self.method == "birka":
            raise InputError("B-IRKA keeps the whole series, so terms must be None.")
        vars(self).update(
            order=whole_number("order", self.order),
            terms=optional_terms(self.terms),
            gamma=positive_number("gamma", self.gamma),
        )

    def run(self, system: BilinearSystem) -> Reduction:
        """Reduce `system` this way."""
        if self.method == "balanced":
            return balanced_truncation(system, self.order, self.terms, self.gamma)
        if self.method == "subsystem":
            return subsystem_interpolation(system, self.order, self.terms or 1)
        return Iteration(
            system, self.order, self.terms, self.gamma, accelerate=self.accelerate
        ).result

    def __str__(self) -> str:
        terms = "" if self.terms is None else f", N = {self.terms}"
        gamma = "" if self.method == "subsystem" else f", γ = {self.gamma:g}"
        return f"{METHOD_NAMES[self.method]}, r = {self.order}{terms}{gamma}"
