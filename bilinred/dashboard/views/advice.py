"""What is best: the search's answer, corrected by every other run that the visitor has seen."""

from dataclasses import dataclass
from typing import Any

from bilinred._charts.drawing import WARNING_MARK
from bilinred._reduction.frame import Frame
from bilinred._reduction.methods import METHODS, Setting
from bilinred._tuning.suggest import verdict
from bilinred._tuning.ties import best_setting
from bilinred.dashboard.state.choices import METHOD_CHOICES, Choices
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import ErrorMeasure, target_of
from bilinred.dashboard.views.findings import Findings, Found, Rounds, search_on
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts, range_search

_LAST_ORDER = 30
# Another N and γ are offered if they divide the error by this. Less would hardly show in a plot.
_CLEARLY_BETTER = 1.5


@dataclass(frozen=True)
class Advice:
    """A few words, and the setting that they lead to, if any."""

    text: str
    setting: Setting | None


def search_for_target(
    picture: Picture, choices: Choices, facts: Facts, measure: ErrorMeasure, want: Want
) -> None:
    """Search for the least order that reaches the target, and add its runs to the picture's."""
    if choices.yardstick == "inputs":
        search = want(range_search, choices.handle, measure.by, choices.run_options).value
    else:
        search = search_on(choices, facts, measure, want)
    if search is None:
        return
    rounds = Rounds(choices, measure, want, background=True)
    picture.extras["searched"] = rounds.run(
        search.up_to(_last_order(choices), target_of(choices), rounds.errors)
    )
    own = picture.extras["found"].points if "found" in picture.extras else {}
    picture.extras["found"] = Found(choices.subject, measure, rounds.points | own)


def suggestion(choices: Choices, picture: Picture, findings: Findings) -> Advice | None:
    """Return the least order that is known to reach the target, once the search has ended."""
    if not picture.extras.get("searched"):
        return None
    measure = picture.extras["found"].measure
    points = findings.of(choices.subject, measure)
    errors = {setting: point.counted for setting, point in points.items()}
    winner, reason = verdict(errors, target_of(choices), _last_order(choices), measure.by)
    return Advice(
        f"{reason} {WARNING_MARK}" if winner and points[winner].warnings else reason, winner
    )


def offer(choices: Choices, picture: Picture, findings: Findings) -> Advice | None:
    """Return a setting that is clearly better than what this picture shows, for the status."""
    if choices.view == "orders":
        best, shown = suggestion(choices, picture, findings), picture.extras.get("least order")
        if best is None or best.setting is None or (shown and best.setting.order >= shown):
            return None
        return Advice(f"Try r = {best.setting.order}, {_short(best.setting)}", best.setting)
    found = picture.extras.get("found")
    return _better_at_this_order(found, findings) if choices.view == "live" and found else None


def _better_at_this_order(found: Found, findings: Findings) -> Advice | None:
    [(present, point)], measure = found.points.items(), found.measure
    points = findings.of(found.subject, measure)
    rivals = {
        setting: other.counted
        for setting, other in points.items()
        if METHODS[setting.method].iterates and _options(setting) == _options(present)
        if setting.order == present.order and not other.warnings
    }
    best = best_setting(rivals, measure.floor(0.0)) if METHODS[present.method].iterates else None
    if best is None or not _CLEARLY_BETTER * measure.drawn(rivals[best]) < min(point.counted, 1):
        return None
    return Advice(f"Try {_short(best)}: {measure.text(rivals[best])}", best)


def changes_for(choices: Choices, setting: Setting) -> dict[str, Any]:
    """Return what moves the controls to this setting. Methods shown side by side stay so."""
    changes: dict[str, Any] = {"order": setting.order, "refine": setting.refine}
    if setting.method != METHOD_CHOICES[choices.method][1][0]:
        changes["method"] = setting.method
    if METHODS[setting.method].iterates:
        changes |= {"accelerate": setting.accelerate, "starts": setting.starts}
    if not METHODS[setting.method].simulates and Frame.of(setting) != choices.frame:
        weights = "centred" if setting.centred else "sizes" if setting.input_ranges else "none"
        changes |= {"shift": setting.shift, "weights": weights}
    changes |= {"gamma": setting.gamma} if METHODS[setting.method].scaled else {}
    return changes | ({"terms": setting.terms} if setting.terms else {})


def _last_order(choices: Choices) -> int:
    return min(_LAST_ORDER, choices.handle.highest_order)


def _options(setting: Setting) -> tuple[bool, bool, int | None]:
    return setting.accelerate, setting.refine, setting.starts


def _short(setting: Setting) -> str:
    """Name a setting without its order, and without TB-IRKA, which its N implies."""
    return str(setting).replace(f", r = {setting.order}", "").removeprefix("TB-IRKA, ")
