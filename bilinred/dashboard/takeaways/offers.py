"""The reduced models that a view shows, as downloads, and the words that say what a file holds."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from bilinred._base.system import BilinearSystem
from bilinred._files.saving import settings_of, to_bytes
from bilinred._reduction.frame import Frame
from bilinred._reduction.methods import METHODS, Setting
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._reduction.parametric.system import ParametricSystem
from bilinred._reduction.result import Reduction
from bilinred.dashboard.state.catalog import EQUATION, UPLOAD
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import File
from bilinred.dashboard.state.given import Recipe
from bilinred.dashboard.state.parameters import original, original_result, yardstick_of
from bilinred.dashboard.state.picture import Picture
from bilinred.dashboard.views.common import chosen_runs, pin_label, range_origin
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import NO_FACTS, Facts, reduction

_LONGEST_EQUATION = 120


@dataclass(frozen=True)
class Offer:
    """`text` says how the model was made, `stem` says so in a name, and `record` in the file."""

    model: BilinearSystem | ParametricSystem
    text: str
    stem: str
    record: dict[str, Any]

    def file(self, choices: Choices, suffix: str) -> File:
        record = self.record | {"description": f"{_model_text(choices)}. {self.text}."}
        name = f"{_model_stem(choices)}_{self.stem}{suffix}"
        return File(name, to_bytes(self.model, suffix, record=record))


def offers(
    choices: Choices, facts: Facts | None, picture: Picture, want: Want
) -> dict[str, Offer | None]:
    """Return the models of this picture by their labels; None for one that is not there yet."""
    if "interpolant" in picture.extras:
        return {"Interpolant": _interpolant(picture)}
    results = dict(picture.extras.get("results", {}))
    # The Live view has all of its results. The others keep only what they draw.
    if choices.view != "live" and facts is not None:
        for label, setting in _runs(choices, facts, picture).items():
            if isinstance(setting, Setting):
                results[label] = want(reduction, choices.handle, setting).value
    step = _step(choices, picture)
    return {label: result and _offer(choices, result, step) for label, result in results.items()}


def statement(choices: Choices, facts: Facts | None, picture: Picture) -> str:
    """Say what the plots are of, for a file that leaves the controls behind."""
    runs = "; ".join(map(pin_label, _runs(choices, facts, picture).values()))
    step = _step(choices, picture)
    parts = _model_text(choices), picture.settings or runs, "" if step is None else f"Step {step}"
    return " ".join(f"{part}." for part in parts if part)


def file_name(choices: Choices, facts: Facts | None, picture: Picture, ending: str) -> str:
    """Name a file of these plots, as in burgers_n930_tbirka_r9_N2_gamma1_poles.svg."""
    runs = list(_runs(choices, facts, picture).values())
    stem = f"r{choices.order}_N{choices.terms}_gamma{choices.gamma:g}"
    if "interpolant" in picture.extras:
        stem = "interpolant"
    elif len(runs) == 1 and isinstance(runs[0], Setting):
        stem = _setting_stem(runs[0])
    if (step := _step(choices, picture)) is not None:
        stem += f"_step{step}"
    return f"{_model_stem(choices)}_{stem}_{ending}"


def _runs(choices: Choices, facts: Facts | None, picture: Picture) -> Mapping[str, Recipe]:
    if picture.runs is not None:
        return picture.runs
    return {style.label: setting for style, setting in chosen_runs(choices, facts or NO_FACTS)}


def _step(choices: Choices, picture: Picture) -> int | None:
    """Return the step that is being replayed, if the picture is of one."""
    is_replay = choices.step is not None and choices.step < picture.extras.get("steps", 0)
    return choices.step if is_replay else None


def _offer(choices: Choices, result: Reduction, step: int | None) -> Offer:
    record, parameters = settings_of(result), choices.entry.parameters
    if isinstance(result, RangedReduction):
        model = ParametricSystem.from_bilinear(result.reduced, len(result.ranges), result.ranges)
        text = f"Chosen for the range, r = {result.order}, by {range_origin(result)}"
        return Offer(model, text, f"range_r{result.order}", record)
    setting = Setting(
        result.method,
        result.order,
        result.terms,
        result.gamma,
        result.accelerate is not False,
        result.refined,
        result.starts,
        **Frame.of(result).keywords,
    )
    reduced, text, stem = result.reduced, pin_label(setting), _setting_stem(setting)
    if step is not None and step < len(result.history) and result.start is not None:
        reduced = result.history[step - 1].reduced if step else result.start
        setting = replace(setting, refine=step > 0 and result.history[step - 1].refining)
        text = f"{pin_label(setting)}, step {step} of {len(result.history)}"
        stem = f"{_setting_stem(setting)}_step{step}"
        record |= {"status": "unfinished", "steps": step, "refined": setting.refine}
    elif not result.converged:
        text += f" ({result.status})"
    if not parameters:
        return Offer(reduced, text, stem, record)
    # The download takes the original parameters, and not the page's centred ones.
    frame = yardstick_of(parameters)
    record |= {"nominal": frame.nominal, "scales": frame.scales}
    if step == 0:  # a start need not be linear for fixed parameters, so they stay inputs
        return Offer(original_result(result, parameters).start or reduced, text, stem, record)
    return Offer(original(reduced, frame), text, stem, record)


def _interpolant(picture: Picture) -> Offer | None:
    if (model := picture.extras["interpolant"]) is None:
        return None
    record = {"method": "interpolation", "order": model.n, **picture.extras["texts"]}
    return Offer(model, picture.settings, f"interpolant_r{model.n}", record)


def _setting_stem(setting: Setting) -> str:
    parts = [setting.method, f"r{setting.order}"]
    parts += [f"N{setting.terms}"] if setting.terms else []
    parts += [f"gamma{setting.gamma:g}"] if METHODS[setting.method].scaled else []
    parts += [] if setting.accelerate else ["printed"]
    parts += [f"starts{setting.starts}"] if setting.starts else []
    return "_".join(parts + (["refined"] if setting.refine else []))


def _model_text(choices: Choices) -> str:
    details = [f"{name} = {value:g}" for name, value in choices.arguments if name != "text"]
    if choices.model == EQUATION:
        text = "; ".join(filter(None, map(str.strip, choices.text.splitlines())))
        details.append(textwrap.shorten(text, _LONGEST_EQUATION, placeholder="…"))
    return ", ".join([choices.entry.label, f"n = {choices.handle.n:,}", *details])


def _model_stem(choices: Choices) -> str:
    name = choices.model
    if name == UPLOAD and choices.upload:
        file = next(iter(choices.upload.files), "model")
        name = re.sub(r"\W+", "-", PurePath(file).stem)[:40].strip("-") or name
    return f"{name}_n{choices.handle.n}"
