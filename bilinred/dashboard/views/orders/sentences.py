"""What the curves against r say, in words."""

import math
from dataclasses import dataclass, field
from statistics import fmean

from bilinred._charts.drawing import Series
from bilinred._charts.styles import Style
from bilinred._tuning.texts import percent
from bilinred.dashboard.views.common import ErrorMeasure
from bilinred.dashboard.workers.tasks import Outcome

# An error up to this many times B-IRKA's looks the same on the plot. The sentences say "10%".
_CLOSE = 1.1


@dataclass(frozen=True, eq=False)
class Curve:
    """One compared method's outcomes, by order."""

    style: Style
    name: str
    measure: ErrorMeasure
    outcomes: dict[int, Outcome] = field(default_factory=dict)

    @property
    def spoken(self) -> str:
        """Its name in a sentence."""
        return f"TB-IRKA (N = {self.name})" if self.name.isdigit() else self.style.label

    @property
    def errors(self) -> dict[int, float]:
        return {r: self.measure.drawn(o.error) for r, o in sorted(self.outcomes.items())}

    @property
    def seconds(self) -> dict[int, float]:
        return {r: o.step_seconds for r, o in sorted(self.outcomes.items()) if o.step_seconds}

    def least_order(self, target: float) -> int | None:
        """Return the first order at which a converged run is known to reach the target."""
        reached = (r for r, error in self.errors.items() if error <= target)
        return next((r for r in reached if self.outcomes[r].status == "converged"), None)

    def series(self, values: dict[int, float]) -> Series:
        return self.style.line(list(values), list(values.values()), marker=self.style.marker)


def reaching(curves: list[Curve], target: float, last: int, gamma: float | None) -> str:
    """Name the least order that reaches the target at this γ, and each other method's."""
    least = {curve.spoken: curve.least_order(target) for curve in curves}
    reached = sorted(((r, label) for label, r in least.items() if r), key=lambda pair: pair[0])
    goal = f"an error of {percent(target, 6)}"
    if not reached:
        advice = "Raise the target." if gamma is None else "Raise the target, or change γ."
        return f"No order tried, up to r = {last}, reaches {goal}. {advice}"
    (order, label), *others = reached
    sentences = [
        f"{'The' if gamma is None else f'At γ = {gamma:g}, the'} least order that reaches {goal} "
        f"is r = {order}, with {label}."
    ]
    sentences += [f"{label} needs r = {order}." for order, label in others]
    missing = [label for label, r in least.items() if not r]
    sentences += [f"{label} misses it at the orders tried, up to r = {last}." for label in missing]
    return " ".join(sentences)


def against_birka(curves: list[Curve]) -> dict[str, str]:
    """Compare the errors and the times of each TB-IRKA curve with B-IRKA's, wherever both are."""
    birka = next((curve for curve in curves if curve.name == "birka"), None)
    errors, times = [], []
    for curve in curves:
        if birka is None or not curve.name.isdigit():
            continue
        if ratios := _ratios(curve.errors, birka.errors):
            errors.append(f"With N = {curve.name} the error is {_closeness(ratios)}.")
        if ratios := _ratios(curve.seconds, birka.seconds):
            saved = 1 - fmean(ratios.values())
            change = f"{abs(saved):.0%} {'less' if saved > 0 else 'more'}"
            times.append(f"With N = {curve.name} an iteration takes {change} time than B-IRKA's.")
    return {"errors": " ".join(errors), "times": " ".join(times)}


def _ratios(own: dict[int, float], other: dict[int, float]) -> dict[int, float]:
    return {r: own[r] / other[r] for r in own if 0 < other.get(r, 0) < math.inf}


def _closeness(ratios: dict[int, float]) -> str:
    close = sum(ratio <= _CLOSE for ratio in ratios.values())
    if close == len(ratios):
        return "never more than 10% above B-IRKA's"
    order = max(ratios, key=ratios.__getitem__)
    gap = f"up to {float(f'{ratios[order]:.2g}'):g} times as large (at r = {order})"
    if ratios[order] == math.inf:
        gap = f"at r = {order} not finite"
    if not close:
        return f"above B-IRKA's at every order, and {gap}"
    return f"about as small as B-IRKA's at {close} of {len(ratios)} orders, and elsewhere {gap}"
