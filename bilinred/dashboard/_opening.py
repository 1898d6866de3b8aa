"""From what a program gives, a model and its settings, to the choices with which a page opens."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import bilinred as br
from bilinred._files.conversions import as_bilinear, as_model, converter_for
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._simulation.signals import checked_ranges
from bilinred.dashboard.state.catalog import CATALOG, UPLOAD, Model
from bilinred.dashboard.state.choices import Choices, changed, opening, with_given
from bilinred.dashboard.state.given import GivenModel
from bilinred.dashboard.state.parameters import centred
from bilinred.dashboard.state.typed import LABELS
from bilinred.dashboard.state.uploads import Upload, entry_for
from bilinred.dashboard.workers.pool import shared_pool
from bilinred.dashboard.workers.tasks import checked_signal

SETTINGS = ("method", "order", "terms", "gamma", "inputs", "view", "shift", "ranges", "horizon")


def opening_on(system: Any, compare: Mapping[str, Any] | None) -> Choices:
    """Return the model's own settings, with the reduced models of `compare` pinned."""
    if system is None:
        choices = opening()
    elif not isinstance(system, str):
        choices = opening(UPLOAD, _as_upload(system))
    elif system in CATALOG or system in LABELS:
        choices = opening(system)
    else:
        raise br.InputError(
            f"The built-in models are {', '.join(CATALOG)}, and not “{system[:40]}”. For a file, "
            "give bilinred.load(path)."
        )
    if not isinstance(compare, Mapping | None):
        raise br.InputError('compare must be a dict of reduced models, such as {"POD": small}.')
    for label, model in (compare or {}).items():
        if not (isinstance(label, str) and label.strip()):
            raise br.InputError(f"Each name in compare must be some text, not {label!r}.")
        reduced, source = as_bilinear(f"“{label}”", model), _source(f"compare[{label!r}]", model)
        choices = with_given(choices, GivenModel(label, Model.of(reduced), choices.model, source))
    return choices


def with_settings(choices: Choices, settings: Mapping[str, Any]) -> Choices:
    """Apply some of the `SETTINGS`, or raise an InputError that names each bad one."""
    changes = dict(settings)
    if "inputs" in changes:
        texts = input_texts(choices, changes.pop("inputs"))
        changes |= {f"u{k}": text for k, text in zip(choices.typed_inputs, texts, strict=True)}
    if "ranges" in changes:
        changes |= _range_changes(choices, changes.pop("ranges"))
    choices, problems = changed(choices, changes)
    if problems:
        raise br.InputError(" ".join(problems))
    if "inputs" in settings:
        checked_signal(choices.inputs, choices.horizon)
    return choices


def _range_changes(choices: Choices, ranges: Any) -> dict[str, str]:
    """Ranges choose their own measure of error, and None leaves it."""
    if ranges is None:
        return {"yardstick": "output"} if choices.yardstick == "inputs" else {}
    if len(ranges := checked_ranges(ranges)) != len(choices.input_ranges):
        raise br.InputError(
            f"ranges must hold one (low, high) per input: {len(choices.input_ranges)}. An input "
            "that is held at 1 does not count, and a model with parameters takes none."
        )
    texts = {f"range{k}": f"{low!r}:{high!r}" for k, (low, high) in enumerate(ranges, 1)}
    return texts | {"yardstick": "inputs"}


def input_texts(choices: Choices, inputs: Any) -> list[str]:
    """Return one text per input that can be typed. A single one stands for all."""
    count = len(choices.typed_inputs)
    is_single = isinstance(inputs, str) or not isinstance(inputs, Iterable)
    items = [inputs] * count if is_single else list(inputs)
    if len(items) != count or not all(isinstance(item, str | Real) for item in items):
        raise br.InputError(
            f'inputs must hold one text such as "sin(2t)", or one number, per input: {count}. '
            "Parameters and an input that is held at 1 do not count."
        )
    return [item.strip() if isinstance(item, str) else repr(float(item)) for item in items]


def settings_of(choices: Choices) -> dict[str, Any]:
    """Return the values of the `SETTINGS`."""
    inputs = [str(choices.inputs[k - 1]) for k in choices.typed_inputs]
    ranges = list(choices.input_ranges) if choices.yardstick == "inputs" else None
    plain = {name: getattr(choices, name) for name in SETTINGS if name != "ranges"}
    return plain | {"inputs": inputs, "ranges": ranges}


def _as_upload(given: Any) -> Upload:
    """A worker derives the settings, since they need γ*, which the first picture then has too."""
    full = as_model("system", given)
    parametric = full if isinstance(full, br.ParametricSystem) else None
    model = Model.of(as_bilinear("system", full))
    frame = (parametric.parameters, parametric.ranges) if parametric else (None, None)
    job = shared_pool().outcome(entry_for, model, *frame)
    if job.error is not None:
        raise br.InputError(job.error)
    source = "system" if isinstance(given, br.BilinearSystem) else _source("full", given)
    if parametric and job.value.parameters:
        model, source = Model.of(centred(parametric, job.value.parameters)), "full"
        if isinstance(given, RangedReduction):
            source = f"br.ParametricSystem.from_bilinear(full.reduced, {parametric.parameters})"
    return Upload(model, job.value, (), source=source)


def _source(name: str, given: Any) -> str:
    """Return the Python that gives the object of this name as a BilinearSystem."""
    if isinstance(given, br.Reduction):
        return f"{name}.reduced"
    if isinstance(given, br.ParametricSystem):
        return f"{name}.bilinear"
    return f"br.{convert.__name__}({name})" if (convert := converter_for(given)) else name
