"""Which settings are computed, and in what order."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any
from urllib.parse import parse_qsl

from bilinred.dashboard.state.choices import SLIDERS, Choices, changed
from bilinred.dashboard.state.controls import Control
from bilinred.dashboard.state.lessons import Page, lesson_choices
from bilinred.dashboard.state.scales import round_gammas, slider_scales
from bilinred.dashboard.state.slides import slide_of
from bilinred.dashboard.takeaways.export.composing import Still
from bilinred.dashboard.takeaways.export.scenes import controls_of

# Where sliders multiply each other's settings, each has only these values.
_ORDERS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 24, 30, 40, 50, 60)
_USUAL_TOP_ORDER = 16
_TERMS = (1, 2, 3, 4, 8)
_GAMMA_COUNT = 8
_LONE_SLIDER_STOPS = 30
_INPUT_FACTORS = (0.3, 2)

# Each control's values, by its name.
Grid = dict[str, list[Any]]


@dataclass(frozen=True)
class Axis:
    """A control's values: those that it must have, its own first, and those that it may gain."""

    control: Control
    needed: list[Any]
    further: list[Any]


class Sheet:
    """One screen of the file: the dashboard or a slide, with the controls that it will have."""

    def __init__(self, opening: Still, given: Mapping[str, list[float]]) -> None:
        self.choices, self.page = opening.choices, slide_of(opening.choices)
        controls = [one for one in controls_of(opening) if not one.look.get("disabled")]
        self.axes = {
            one.name: _axis(one, opening, controls, given.get(one.name))
            for one in controls
            if one.kind in ("slider", "select", "text")
        }
        if self.page and self.page.steps:  # Next and Back move along this one
            step = Control("button", "step", "", value=self.choices.step)
            self.axes["step"] = Axis(step, _distinct([step.value, *range(self.page.steps + 1)]), [])

    def grids(self) -> Iterator[Grid]:
        """Yield ever larger grids. Each gives one more value to the control that lags most."""
        grid = {name: axis.needed for name, axis in self.axes.items()}
        left = {name: list(axis.further) for name, axis in self.axes.items()}
        yield grid
        while names := [name for name in left if left[name]]:
            name = min(names, key=lambda one: len(grid[one]) / (len(grid[one]) + len(left[one])))
            yield (grid := grid | {name: [*grid[name], left[name].pop(0)]})

    def settings(self, grid: Grid) -> list[Choices]:
        """Return the grid's points, with the last control's values varying fastest."""
        return [self._moved(dict(zip(grid, at, strict=True))) for at in product(*grid.values())]

    def _moved(self, values: dict[str, Any]) -> Choices:
        changes: dict[str, Any] = {}
        for name, value in values.items():
            if value != (control := self.axes[name].control).value:
                changes |= control.action(value) if control.action else {name: value}
        choices, problems = changed(self.choices, changes)
        assert not problems, problems
        return choices


def _axis(
    control: Control, opening: Still, controls: list[Control], given: list[float] | None
) -> Axis:
    choices, page = opening.choices, slide_of(opening.choices)
    needed = _distinct([control.value, *(_named_by(page, choices, control) if page else ())])
    if given is not None:
        return Axis(control, _distinct(needed + given), [])
    values: Sequence[Any]
    if control.kind == "select":
        values = [value for value, _ in control.look["options"]]
    elif control.kind == "text":
        values = _inputs(choices, int(control.name[1:]) - 1)
    elif control.name not in SLIDERS:  # the iteration, of which a replay skips no step
        return Axis(control, _distinct([*needed, *range(control.look["high"] + 1)]), [])
    else:
        is_alone = sum(one.kind == "slider" for one in controls) == 1
        values = _stops(control.name, opening, needed, is_alone)
        values = sorted({*values, *needed})
        if page and (mark := control.look.get("mark")):  # the slide speaks of it
            needed += _beyond(mark["value"], values, needed)
    further = _spread(values, needed)
    if page and len(needed) == 1:  # a slide keeps its control, however short the time
        return Axis(control, needed + further[:1], further[1:])
    return Axis(control, needed, further)


def _named_by(page: Page, choices: Choices, control: Control) -> list[Any]:
    """Return the values at which a slide opens, or that its texts ask for."""
    queries = [page.solution, *(case.at for case in page.cases)]
    queries += [side.partition(" @ ")[2] for claim in page.claims for side in claim.split(" < ")]
    found = [dict(parse_qsl(query)).get(control.name) for query in queries]
    start = lesson_choices(choices, choices.lesson, choices.page)
    if control.name in SLIDERS:
        kind = type(getattr(start, control.name))
        return [getattr(start, control.name), *(kind(text) for text in found if text)]
    if control.kind == "text":
        found.insert(0, start.inputs[int(control.name[1:]) - 1])
    return [text for text in found if text and control.kind != "slider"]


def _stops(name: str, opening: Still, needed: list[Any], is_alone: bool) -> Sequence[float]:
    choices, critical = opening.choices, opening.facts.critical if opening.facts else math.nan
    scale = slider_scales(choices, critical)[name]
    if name == "gamma":
        if is_alone:
            return scale.stops(_LONE_SLIDER_STOPS)
        return round_gammas(choices, critical, _GAMMA_COUNT)
    if name == "terms":
        return range(1, int(scale.high) + 1) if is_alone else _TERMS
    top = min(int(scale.high), choices.handle.highest_order)
    if is_alone:
        return range(1, top + 1)
    # A slide's task is about the orders that it names.
    reach = max(needed) + 2 if slide_of(choices) else max(_USUAL_TOP_ORDER, 1.5 * choices.order)
    return [order for order in _ORDERS if order <= min(top, reach)]


def _beyond(mark: float, values: Sequence[float], needed: list[float]) -> list[float]:
    """Return the nearest value past the mark, if all those needed lie on one side of it."""
    if mark > max(needed):
        return [value for value in values if value > mark][:1]
    return [value for value in values if value < mark][-1:] if mark < min(needed) else []


def _inputs(choices: Choices, index: int) -> list[str]:
    """Return the presets, and the decaying one weaker and stronger."""
    decaying, *others = (one[index] for one in (*choices.entry.presets, choices.entry.step_preset))
    return [decaying, *(f"{factor} {decaying}" for factor in _INPUT_FACTORS), *others]


def _spread(values: Sequence[Any], needed: list[Any]) -> list[Any]:
    """Order the other values farthest first, so that any beginning of them covers the range."""
    taken = [k for k, value in enumerate(values) if value in needed] or [-1]
    left, found = [k for k in range(len(values)) if k not in taken], []
    while left:
        farthest = max(left, key=lambda k: min(abs(k - other) for other in taken))
        left.remove(farthest)
        taken.append(farthest)
        found.append(values[farthest])
    return _distinct(found)


def _distinct(values: Sequence[Any]) -> list[Any]:
    return list(dict.fromkeys(values))
