"""Everything that a visitor has chosen, and the checks that every change passes."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from bilinred._base.errors import InputError
from bilinred._reduction.frame import PLAIN, Frame
from bilinred._reduction.methods import METHODS, Setting
from bilinred._simulation.inputs import parse_input
from bilinred._simulation.signals import Ranges, read_range
from bilinred._tuning.input_ranges import InputRangeYardstick
from bilinred.dashboard.state import limits
from bilinred.dashboard.state.catalog import CATALOG, EQUATION, UPLOAD, Arguments, Entry, Model
from bilinred.dashboard.state.given import GivenModel, Recipe
from bilinred.dashboard.state.parameters import input_names
from bilinred.dashboard.state.points import read_matrix, read_row
from bilinred.dashboard.state.tabs import VIEWS
from bilinred.dashboard.state.typed import LABELS, degrees, opening_text, typed_entry, typed_model
from bilinred.dashboard.state.uploads import Upload

# What the method control offers, as a label and the methods that it runs.
METHOD_CHOICES: dict[str, tuple[str, tuple[str, ...]]] = {
    **{name: (method.label, (name,)) for name, method in METHODS.items()},
    "both": ("TB-IRKA and B-IRKA", ("tbirka", "birka")),
    "all": ("All four", ("tbirka", "birka", "balanced", "subsystem")),
}
# In a comparison, TB-IRKA is named by its number of terms.
COMPARED_BY_NAME = tuple(name for name in METHODS if name != "tbirka")
ERROR_MEASURES = {"output": "Output error for this input", "h2": "One fixed H2 norm"}
INPUTS_MEASURE = {"inputs": "Worst output error within ranges"}
WEIGHTS = {"none": "None", "sizes": "By the ranges", "centred": "By the ranges, centred"}
RANGE_MEASURE = {"range": "Worst H2 error over the range"}
POLE_VIEWS = {"tracks": "By iteration", "plane": "In the plane"}
STALE_PLOTS = "The plots are still of the last text that worked."
# A message names a setting as its control does.
_LABELS = {
    "order": "Reduced order r",
    "terms": "Truncation index N",
    "gamma": "Scaling γ",
    "horizon": "Time horizon",
    "norm": "Norm's γ",
    "starts": "Starts",
    "step": "Iteration",
    "shift": "Shift α",
}
_PIN_OPTION = re.compile(r"printed|refined|centred|(starts|shift|within|until)(.+)")
SLIDERS = ("order", "terms", "gamma")
# Changing one of these starts another run, whose steps the scrubber has not seen.
_RUN = {"method", "order", "terms", "gamma", "accelerate", "refine", "starts", "shift", "weights"}


@dataclass(frozen=True)
class Choices:
    """The whole state of the page. The address holds all of it but the users' own models."""

    model: str
    arguments: Arguments
    order: int
    terms: int
    gamma: float
    inputs: tuple[str, ...]
    horizon: float
    norm: float
    compare: tuple[str, ...]
    method: str = "tbirka"
    view: str = "live"
    output: int | None = None  # None for the one with the worst error
    channel: int = 1
    accelerate: bool = True
    refine: bool = False
    starts: int | None = None  # None for as many as are worth their time
    second: bool = True
    nonlinear: bool = True
    details: bool = False
    step: int | None = None
    poles: str | None = None
    mirrored: bool = False
    large: bool = False
    pins: tuple[Setting, ...] = ()
    pin_colors: tuple[int, ...] = ()  # for each pin, unless they are 0, 1, 2, ...
    yardstick: str = "output"
    target: float | None = None
    shift: float = 0.0
    input_ranges: Ranges = ()  # of the inputs that can be typed
    weights: str = "none"  # they count only while the error is that within the ranges
    points: str = "default"
    sigma: str = ""
    U: str = ""
    mu: str = ""
    S: str = ""
    lesson: str = ""
    page: int = 1
    everything: bool = False  # the whole dashboard, in place of the lesson's slide
    upload: Upload | None = None
    given: tuple[GivenModel, ...] = ()

    @property
    def text(self) -> str:
        """The equations or matrices of a model that is typed, and else nothing."""
        return str(dict(self.arguments).get("text", ""))

    @property
    def run_options(self) -> tuple[bool, bool, int | None]:
        """The last three fields of an iteration's `Setting`. The printed one has a single start."""
        return self.accelerate, self.refine, self.starts if self.accelerate else None

    @property
    def entry(self) -> Entry:
        """The model's entry, whose presets keep the parameters at their chosen values."""
        entry = _entry(self.model, self.upload, self.text)
        if not (count := len(entry.parameters)):
            return entry
        decay, oscillating = (self.inputs[:count] + preset[count:] for preset in entry.presets)
        return replace(entry, presets=(decay, oscillating))

    @property
    def typed_inputs(self) -> range:
        """The numbers, from 1, of the inputs that are neither parameters nor held at 1."""
        last = len(self.inputs) - 1 if self.entry.started else len(self.inputs)
        return range(len(self.entry.parameters) + 1, last + 1)

    @property
    def error_measures(self) -> dict[str, str]:
        if self.entry.parameters:
            return RANGE_MEASURE | ERROR_MEASURES
        return ERROR_MEASURES | INPUTS_MEASURE if self.input_ranges else ERROR_MEASURES

    @property
    def method_choices(self) -> dict[str, str]:
        """The label of each choice that this model has. POD needs ranges of its inputs."""
        offered = (name for name in METHOD_CHOICES if name != "pod" or self.input_ranges)
        return {name: METHOD_CHOICES[name][0] for name in offered}

    @property
    def within(self) -> InputRangeYardstick:
        return InputRangeYardstick(self.input_ranges, self.horizon)

    @property
    def frame(self) -> Frame:
        """The shift and the weights of the chosen runs, and of every norm."""
        if self.yardstick != "inputs" or self.weights == "none":
            return Frame(self.shift)
        return Frame(self.shift, self.input_ranges, self.horizon, self.weights == "centred")

    @property
    def handle(self) -> Model:
        if self.model == UPLOAD and self.upload:
            return self.upload.model
        return (typed_model if self.text else Model)(self.model, self.arguments)

    @property
    def given_here(self) -> tuple[GivenModel, ...]:
        """The reduced models from elsewhere that belong to this model. A lesson shows none."""
        return tuple(
            replace(one, parameters=self.entry.parameters)
            for one in self.given
            if one.beside == self.model and not self.lesson and not one.misfit(self.entry)
        )

    @property
    def pinned(self) -> dict[Recipe, int]:
        """Each pinned run, with the number of the colour that it keeps until it is removed."""
        colors = self.pin_colors or range(len(self.pins))
        given: dict[Recipe, int] = {one: one.color for one in self.given_here}
        return given | dict(zip(self.pins, colors, strict=True))

    @property
    def views(self) -> list[str]:
        """The views that this model has."""
        is_plain = self.frame == PLAIN
        offered = {
            "parameters": self.entry.parametric and is_plain,
            "interpolation": self.entry.dt is None and is_plain,
        }
        return [view for view in VIEWS if offered.get(view, True)]

    @property
    def subject(self) -> str:
        """What the plots are of; a zoom into another model would show nothing."""
        return f"{self.handle.name} {self.arguments}"


def _entry(model: str, upload: Upload | None, text: str) -> Entry:
    if model in LABELS:
        return typed_entry(model, text)
    return upload.entry if model == UPLOAD and upload else CATALOG[model]


def opening(model: str = "burgers", upload: Upload | None = None, text: str = "") -> Choices:
    """Return the choices with which a model opens; a typed one on this text, or on an example."""
    if model in LABELS:
        text = text or opening_text(model)
    entry = _entry(model, upload, text)
    arguments: Arguments = (("text", text),) if text else ()
    arguments += tuple((argument.name, argument.default) for argument in entry.arguments)
    return Choices(
        model,
        arguments,
        entry.order,
        entry.terms,
        entry.gamma,
        entry.presets[0],
        entry.horizon,
        entry.norm,
        entry.compare,
        upload=upload,
        channel=len(entry.parameters) + 1 if entry.parameters else 3 if entry.parametric else 1,
        yardstick="range" if entry.parameters else "output",
        second=entry.presets[0] != entry.presets[1],
        shift=entry.shift,
        input_ranges=_opening_ranges(entry),
    )


@lru_cache(maxsize=64)
def _preset_range(decaying: str, oscillating: str, gamma: float) -> tuple[float, float]:
    """From zero to the presets' size, but within the model's γ. A preset constant stays one."""
    start = float(parse_input(decaying)(0.0))
    return (start, start) if decaying == oscillating else (0.0, min(start, gamma))


def _opening_ranges(entry: Entry) -> Ranges:
    ranges = tuple(_preset_range(*pair, entry.gamma) for pair in zip(*entry.presets, strict=True))
    return () if entry.parameters else ranges[:-1] if entry.started else ranges


def changed(choices: Choices, changes: Mapping[str, Any]) -> tuple[Choices, list[str]]:
    """Like `applied`, with only the messages."""
    choices, problems = applied(choices, changes)
    return choices, list(problems.values())


def applied(choices: Choices, changes: Mapping[str, Any]) -> tuple[Choices, dict[str, str]]:
    """Apply the good changes, and return a message for each bad one, by its name.

    A model's arguments are changed by their own names, the inputs as u1, u2, ... and the
    parameters as p1, p2, ...
    """
    problems = {}
    # The model sets the limits of all else, and its size that of the order.
    first = {"model": 0} | {a.name: 1 for entry in CATALOG.values() for a in entry.arguments}
    first |= {"text": 1, "degree": 2, "step": 4}
    for name in sorted(changes, key=lambda name: first.get(name, 3)):
        try:
            choices = _change(choices, name, changes[name])
        except InputError as error:
            problems[name] = str(error)
    return choices if choices.view in choices.views else replace(choices, view="live"), problems


def _change(old: Choices, name: str, value: Any) -> Choices:
    entry = old.entry
    if name == "model":
        model = _one_of(name, value, [*CATALOG, *LABELS, *[UPLOAD] * bool(old.upload)])
        new = opening(model, old.upload)
        view = old.view if old.view in new.views else "live"
        kept = (
            "method",
            "accelerate",
            "refine",
            "starts",
            "second",
            "yardstick",
            "target",
            "details",
            "mirrored",
            "large",
            "lesson",
            "page",
        )
        # A setting is carried over only if both models have the same default for it.
        before = opening(old.model, old.upload)
        carried = {n: getattr(old, n) for n in kept if getattr(before, n) == getattr(new, n)}
        if not new.input_ranges:
            carried = {n: value for n, value in carried.items() if value not in ("pod", "inputs")}
        return replace(new, view=view, given=old.given, **carried)
    if name == "text" and old.text:
        return _retyped(old, value)
    for argument in entry.arguments:
        if argument.name == name:
            size = _number(
                argument.label,
                value,
                argument.low,
                argument.high,
                isinstance(argument.default, int),
            )
            return _resized(old, {name: size})
    for k, parameter in enumerate(entry.parameters):
        if name == f"p{k + 1}":
            text = parameter.input(_number(name, value, parameter.low, parameter.high))
            return replace(old, inputs=(*old.inputs[:k], text, *old.inputs[k + 1 :]))
    for k in (number - 1 for number in old.typed_inputs):
        if name == f"u{k + 1}":
            try:
                parse_input(value)
            except InputError as error:
                which = input_names(old.inputs)[k].replace("u", "Input ").strip()
                raise InputError(f"{which}: {error}") from None
            return replace(old, inputs=(*old.inputs[:k], value.strip(), *old.inputs[k + 1 :]))
    for k in range(len(ranges := old.input_ranges)):
        if name == f"range{k + 1}":
            return replace(
                old, input_ranges=(*ranges[:k], read_range(str(value)), *ranges[k + 1 :])
            )
    if name == "pins":
        return _with_pins(old, value)
    fields = {name: _checked(old, name, value)}
    if name in ("sigma", "U", "mu", "S"):
        fields["points"] = "typed"
    if name in _RUN:
        fields["step"] = None
    return replace(old, **fields)


def _resized(old: Choices, arguments: dict[str, Any]) -> Choices:
    """Change the model's arguments, and keep the orders within its new size."""
    new = replace(old, arguments=tuple((dict(old.arguments) | arguments).items()), step=None)
    n = new.handle.n
    if "degree" in dict(new.arguments) and n > limits.MAX_LIFTED_STATES:
        raise InputError(
            f"That gives {n:,} states, and the page's limit is {limits.MAX_LIFTED_STATES:,}. "
            "Take a lower degree or a smaller model."
        )
    return _with_pins(replace(new, order=min(new.order, n)), [p for p in new.pins if p.order <= n])


def _retyped(old: Choices, text: Any) -> Choices:
    """Change the text. A setting follows it, unless the visitor chose one that still fits."""
    try:
        typed_entry(old.model, text)
    except InputError as error:
        raise InputError(
            f"{error} — {STALE_PLOTS}" if "▸" in str(error) else f"{error} {STALE_PLOTS}"
        ) from None
    before, fresh = (opening(old.model, old.upload, one) for one in (old.text, text))
    low, high = (bound * fresh.horizon for bound in limits.HORIZON_RANGE)
    same_inputs = (len(old.inputs), old.typed_inputs) == (len(fresh.inputs), fresh.typed_inputs)
    fits = {
        "inputs": same_inputs,
        "channel": same_inputs,
        "input_ranges": same_inputs,
        "shift": bool(before.shift) == bool(fresh.shift),
        "output": old.entry.outputs == fresh.entry.outputs,
        "horizon": low <= old.horizon <= high,
    }
    following = {
        name: getattr(fresh, name)
        for name in (*fits, "order", "terms", "gamma", "norm", "compare")
        if getattr(old, name) == getattr(before, name) or not fits.get(name, True)
    }
    arguments = {"text": text}
    if old.model == EQUATION:
        arguments["degree"] = min(dict(old.arguments)["degree"], degrees(text)[-1])
    new = replace(old, **following)
    if not same_inputs:
        new = _with_pins(new, [pin for pin in new.pins if not pin.input_ranges])
    return _resized(new, arguments)


def _checked(old: Choices, name: str, value: Any) -> Any:
    entry = old.entry
    counts = {
        "order": min(limits.MAX_ORDER, old.handle.highest_order),
        "terms": limits.MAX_TERMS,
        "output": entry.outputs,
        "channel": len(old.inputs),
        "page": 99,
    }
    options = {
        "method": list(old.method_choices),
        "weights": list(WEIGHTS),
        "view": old.views,
        "yardstick": list(old.error_measures),
        "poles": list(POLE_VIEWS),
        "points": ["default", "birka", "typed"],
    }
    if name == "output" and value in (None, "worst"):
        return None
    if name in counts:
        return _number(name, value, 1, counts[name], whole=True)
    if name in options:
        return _one_of(name, value, options[name])
    match name:
        case "gamma" | "norm":
            return _number(name, value, *limits.GAMMA_RANGE)
        case "horizon":
            low, high = limits.HORIZON_RANGE
            return _number(name, value, low * entry.horizon, high * entry.horizon)
        case "shift":
            if entry.parameters and _float(value):
                raise InputError("A model with ranges of parameters takes no shift.")
            return _number(name, value, 0, limits.MAX_SHIFT / entry.horizon)
        case "step":
            return None if value is None else _number(name, value, 0, limits.MAX_STEPS, whole=True)
        case "starts":
            if value is None or str(value).strip().lower() in ("", "auto"):
                return None
            return _number(name, value, 1, limits.MAX_STARTS, whole=True)
        case "target":
            return None if value is None else read_target(value)
        case "accelerate" | "refine" | "second" | "nonlinear" | "details" | "mirrored" | "large":
            return _one_of(name, str(value).lower(), ["true", "false", "1", "0"]) in ("true", "1")
        case "sigma" | "mu" | "U" | "S":
            (read_row if name.islower() else read_matrix)(name, value)
            return value
        case "compare":
            if "pod" in (names := _compared(value)) and not old.input_ranges:
                raise InputError("POD needs ranges of the inputs, which this model does not take.")
            return names
        case "everything":
            return _one_of(name, str(value).lower(), ["true", "false"]) == "true"
        case "lesson":
            return str(value)[:40]
    raise InputError(f"“{name[:40]}” is not a setting of this model.")


def _one_of(name: str, value: Any, options: list[str]) -> str:
    if value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not “{str(value)[:40]}”.")
    return str(value)


def _float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _refusal(rule: str, value: Any) -> InputError:
    hint = " Decimals are written with a point." if re.search(r"\d,\d", str(value)) else ""
    return InputError(f"{rule}, not “{str(value)[:40]}”.{hint}")


def read_target(value: Any) -> float:
    """Read 0.1% and 0.001 alike."""
    text = str(value).strip()
    share = float(f"{_float(text[:-1]) / 100 if text.endswith('%') else _float(text):.12g}")
    if not limits.MIN_TARGET <= share <= 1:
        raise _refusal("Target error must be from 0.0001% to 100%, written as 1% or as 0.01", value)
    return share


def _number(name: str, value: Any, low: float, high: float, whole: bool = False) -> Any:
    number, name = _float(value), _LABELS.get(name, name)
    if not low <= number <= high or (whole and not number.is_integer()):
        kind = "a whole number" if whole else "a number"
        raise _refusal(f"{name} must be {kind} from {low:g} to {high:g}", value)
    # A slider's 0.30000000000000004 is the same setting as 0.3.
    return int(number) if whole else float(f"{number:.12g}")


def _compared(value: Any) -> tuple[str, ...]:
    names = list(dict.fromkeys(value.split(",") if isinstance(value, str) else value))
    if not 1 <= len(names) <= limits.MAX_COMPARED:
        raise InputError(f"From 1 to {limits.MAX_COMPARED} methods can be compared at once.")
    return tuple(
        name
        if name in COMPARED_BY_NAME
        else str(_number("A number of terms in compare", name, 1, limits.MAX_TERMS, whole=True))
        for name in names
    )


def _require_room(pinned: int) -> None:
    if pinned > limits.MAX_PINS:
        raise InputError(f"At most {limits.MAX_PINS} runs can be pinned. Remove one first.")


def with_given(choices: Choices, model: GivenModel) -> Choices:
    """Pin a reduced model from elsewhere, or raise an InputError that says why it does not fit."""
    if why := model.misfit(choices.entry):
        raise InputError(why)
    choices = replace(choices, lesson="", page=1)
    _require_room(len(choices.pinned) + 1)
    color = _free_color(choices.pinned.values())
    return replace(choices, given=(*choices.given, replace(model, color=color)))


def _free_color(taken: Iterable[int]) -> int:
    return min({*range(limits.MAX_PINS + 1)} - {*taken})


def _with_pins(old: Choices, value: Any) -> Choices:
    """Take settings, or their text, in which a pin's place is its colour."""
    items = value.split("_") if isinstance(value, str) else value
    pins = dict.fromkeys(
        _read_pin(old, item) if isinstance(item, str) else item for item in items if item
    )
    _require_room(len(pins) + len(old.given_here))
    colors = {run: color for run, color in old.pinned.items() if run in pins or run not in old.pins}
    if isinstance(value, str) and len(items) <= limits.MAX_PINS:
        colors = {one: one.color for one in old.given_here}
        placed = {
            place: item for place, item in enumerate(items) if item and place not in colors.values()
        }
        colors |= {_read_pin(old, item): place for place, item in placed.items()}
    for pin in pins:
        colors.setdefault(pin, _free_color(colors.values()))
    ordered = tuple(sorted(pins, key=colors.__getitem__))
    places = tuple(colors[pin] for pin in ordered)
    is_plain = places == tuple(range(len(places)))
    return replace(old, pins=ordered, pin_colors=() if is_plain else places)


def _read_pin(old: Choices, text: str) -> Setting:
    parts = text.split(",")
    found = [_PIN_OPTION.fullmatch(part) for part in parts[4:]]
    if len(parts) < 4 or None in found:
        raise InputError(f"A pin is written method,order,terms,gamma, not “{text[:40]}”.")
    options = {one[1]: one[2] for one in found if one and one[1]}
    method = _one_of("A pin's method", parts[0], list(METHODS))
    starts, ranges, horizon = (options.get(name) for name in ("starts", "within", "until"))
    terms = _checked(old, "terms", parts[2]) if parts[2] else None
    return Setting(
        method,
        _checked(old, "order", parts[1]),
        terms,
        _checked(old, "gamma", parts[3]),
        "printed" not in parts,
        "refined" in parts,
        None if "printed" in parts else _checked(old, "starts", starts),
        _checked(old, "shift", options.get("shift", 0)),
        ranges and [read_range(one) for one in ranges.split("/")],
        _checked(old, "horizon", horizon) if horizon else None,
        "centred" in parts,
    )


def write_pins(choices: Choices) -> str:
    """Return the text that `changed` reads as these pins. A colour not in use leaves a gap."""
    texts = {
        color: _write_pin(pin) for pin, color in choices.pinned.items() if isinstance(pin, Setting)
    }
    return "_".join(texts.get(color, "") for color in range(max(texts, default=-1) + 1))


def _write_pin(pin: Setting) -> str:
    parts = [pin.method, str(pin.order), str(pin.terms or ""), f"{pin.gamma:.12g}"]
    if not pin.accelerate:
        parts.append("printed")
    if pin.refine:
        parts.append("refined")
    if pin.starts:
        parts.append(f"starts{pin.starts}")
    if pin.shift:
        parts.append(f"shift{pin.shift:.12g}")
    if pin.input_ranges:
        ranges = "/".join(f"{low!r}:{high!r}" for low, high in pin.input_ranges)
        parts += [f"within{ranges}", f"until{pin.horizon:.12g}", *["centred"] * pin.centred]
    return ",".join(parts)
