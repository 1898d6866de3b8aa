"""A sheet's computed grid, as assets/export.js takes it."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import Control, select
from bilinred.dashboard.state.lessons import turned
from bilinred.dashboard.takeaways.export.grid import Grid, Sheet
from bilinred.dashboard.takeaways.export.scenes import Scene, heading, levers
from bilinred.dashboard.views.live.controls import replay_seconds
from bilinred.dashboard.views.live.curves import SliderCurves


def final_grid(sheet: Sheet, scenes: Mapping[Choices, Scene]) -> Grid:
    """Return the largest grid that is complete, in order, without controls that change nothing."""
    grid: Grid = {}
    for larger in sheet.grids():
        if not all(choices in scenes for choices in sheet.settings(larger)):
            break
        grid = larger

    def contents(values: Grid) -> list[str]:
        return [scenes[choices].content for choices in sheet.settings(values)]

    for name, (own, *others) in list(grid.items()):
        held = grid | {name: [own]}
        if all(contents(grid | {name: [other]}) == contents(held) for other in others):
            grid = held
    return {name: sorted(values, key=_in_order) for name, values in grid.items()}


def sheet_data(sheet: Sheet, grid: Grid, scenes: Mapping[Choices, Scene]) -> dict[str, Any]:
    """The scenes are listed as `Sheet.settings` lists them."""
    settings, shape = sheet.settings(grid), [len(values) for values in grid.values()]
    index = np.arange(len(settings)).reshape(shape)
    listed = []
    for at, choices in zip(np.ndindex(*shape), settings, strict=True):
        scene, curves = scenes[choices], SliderCurves()
        for axis in range(len(shape)):
            for k in index[(*at[:axis], slice(None), *at[axis + 1 :])]:
                curves.learn(scenes[settings[k]].visit)
        curves.update(choices, scene.facts)
        controls = levers(choices, scene.facts, scene.toolbar, curves)
        forms = {
            "heading": heading(choices),
            "words": scene.words,
            "about": scene.about,
            "levers": _on_the_grid(controls, grid, with_curves=choices.view == "live"),
            "toolbar": [
                one for one in scene.toolbar if one.kind in ("note", "player") and not sheet.page
            ],
        }
        listed.append(
            json.loads(scene.content)
            | {name: [control.shown() for control in form] for name, form in forms.items()}
            | {"turns": {"Back": _turn(choices, -1), "Next": _turn(choices, 1)}}
        )
    return {
        "title": sheet.page.title if sheet.page else None,
        "grid": grid,
        "opening": {name: axis.control.value for name, axis in sheet.axes.items()},
        "replay": [replay_seconds(step) for step in range(len(grid.get("step", ())))],
        "scenes": listed,
    }


def _in_order(value: Any) -> Any:
    """A list's options are texts. The step None is the end of the run."""
    return math.inf if value is None else value


def _turn(choices: Choices, by: int) -> dict[str, Any] | None:
    if not choices.lesson or (moved := turned(choices, by)) is None:
        return None
    return {"page": moved.page} | ({"step": moved.step} if moved.page == choices.page else {})


def _on_the_grid(controls: list[Control], grid: Grid, with_curves: bool) -> list[Control]:
    """Keep to the computed values, and leave out a control that has only one."""
    kept = []
    for control in controls:
        values = grid.get(control.name, [])
        if control.kind not in ("slider", "select", "text"):
            kept.append(control)
        elif len(values) > 1 and control.kind == "slider":
            kept.append(_with_stops(control, values, with_curves))
        elif len(values) > 1:
            help = "The file has these choices." if control.kind == "text" else control.help
            options = {value: value for value in values}
            kept.append(select(control.name, control.label, help, control.value, options))
    has_curves = any(control.look.get("curve") is not None for control in kept)
    return [control for control in kept if has_curves or control.name != "curves"]


def _with_stops(slider: Control, stops: list[float], with_curve: bool) -> Control:
    mark = slider.look.get("mark")
    look = {
        "stops": stops,
        "low": 0,
        "high": len(stops) - 1,
        "step": 1,
        # Even an empty curve keeps its room, or the sliders would jump under the reader's hand.
        "curve": slider.look.get("curve") if with_curve else None,
        "mark": mark if stops[0] <= (mark["value"] if mark else math.nan) <= stops[-1] else None,
    }
    return replace(slider, look=look)
