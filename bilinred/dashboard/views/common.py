"""What several views derive from the choices."""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bilinred._analysis.accuracy import norm_name
from bilinred._base.matrices import Array
from bilinred._charts.bode import frequency_grid
from bilinred._charts.styles import SPARE_COLORS, Style, distinct, run_styles
from bilinred._reduction.frame import Frame
from bilinred._reduction.methods import METHODS, Setting
from bilinred._reduction.parametric.ranged import RangedReduction
from bilinred._reduction.parametric.ranges import point_text
from bilinred._tuning.input_ranges import InputRangeYardstick
from bilinred._tuning.measures import H2Yardstick
from bilinred._tuning.ranged import RangeYardstick
from bilinred._tuning.texts import OUTPUT_ACCURACY, h2_error_text, output_error_text
from bilinred.dashboard.state.choices import METHOD_CHOICES, Choices
from bilinred.dashboard.state.given import Recipe
from bilinred.dashboard.state.parameters import HeldInput, input_names, values_of, yardstick_of
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts, Measure, Signal, checked_signal, simulated

# γ* is itself computed, so a γ within this relative distance of it counts as having reached it.
_CRITICAL_MARGIN = 1e-6
# The share of γ* that replaces a γ past it. The terms' energies then fall by about half each.
_SAFE_SHARE = 0.75
# Every redraw needs some sixty settings for the sliders' curves, and checking each takes a while.
_setting = lru_cache(maxsize=8192)(Setting)
SWEEP_SCRIPT = [
    "for cell in br.sweep(system, settings, yardstick):",
    "    print(cell.setting, cell.status, cell.error, sep='; ')",
]


def _series_converges(gamma: float, facts: Facts) -> bool:
    return gamma < facts.critical * (1 - _CRITICAL_MARGIN)


def series_terms(choices: Choices, facts: Facts) -> int | None:
    """Return None if the series is known to converge at the chosen γ, and else the chosen N."""
    return None if _series_converges(choices.gamma, facts) else choices.terms


def setting_for(
    choices: Choices,
    facts: Facts,
    name: str,
    order: int | None = None,
    terms: int | None = None,
    gamma: float | None = None,
) -> Setting:
    """Return the setting of a method's name, or of a number of terms for TB-IRKA.

    `order`, `terms` and `gamma` stand in for the sliders.
    """
    order, terms, gamma = order or choices.order, terms or choices.terms, gamma or choices.gamma
    frame = vars(choices.frame)
    if name.isdigit():
        return _setting("tbirka", order, int(name), gamma, *choices.run_options, **frame)
    method = METHODS[name]
    if method.simulates:
        return _setting(name, order, input_ranges=choices.input_ranges, horizon=choices.horizon)
    if method.terms == "never" or (method.terms == "optional" and _series_converges(gamma, facts)):
        terms = None
    options = choices.run_options if method.iterates else (True, choices.refine, None)
    return _setting(name, order, terms, gamma if method.scaled else 1.0, *options, **frame)


def chosen_runs(choices: Choices, facts: Facts) -> list[tuple[Style, Setting]]:
    """Return the runs that the method control asks for."""
    _, methods = METHOD_CHOICES[choices.method]
    settings = [setting_for(choices, facts, method) for method in methods]
    styles = run_styles((_label(setting), setting.method) for setting in settings)
    return list(zip(styles, settings, strict=True))


def _label(setting: Setting) -> str:
    method = METHODS[setting.method]
    if method.terms == "optional" and setting.terms is not None:
        return f"{method.label} ({setting.terms}-term Gramians)"
    return method.label


def shown_runs(choices: Choices, facts: Facts) -> list[tuple[Style, Recipe]]:
    """Return the chosen runs, and then the pinned ones that differ from them."""
    own, pinned = chosen_runs(choices, facts), choices.pinned
    labels = distinct(map(pin_label, pinned), (style.label for style, _ in own))
    runs: list[tuple[Style, Recipe]] = [*own]
    for label, (pin, color) in zip(labels, pinned.items(), strict=True):
        if all(pin != setting for _, setting in own):
            runs.append((Style(label, SPARE_COLORS[color], len(own) + color, pinned=True), pin))
    return runs


def pin_label(pin: Recipe) -> str:
    return f"{pin}, printed" if isinstance(pin, Setting) and not pin.accelerate else str(pin)


def model_script(recipe: Recipe) -> str:
    """Return the Python that gives a run's reduced model."""
    if isinstance(recipe, Setting):
        return f"br.{recipe!r}.run(system).reduced"
    if not recipe.parameters:
        return recipe.source
    frame = yardstick_of(recipe.parameters)
    parametric = f"br.ParametricSystem.from_bilinear({recipe.source}, {len(frame.ranges)})"
    return f"{parametric}.centred({frame.nominal}, {frame.scales})"


def compared(choices: Choices, facts: Facts | None) -> tuple[str, ...]:
    """Return the methods that are compared: those chosen, and TB-IRKA with the slider's N."""
    own = () if facts is not None and facts.linear else (str(choices.terms),)
    return tuple(dict.fromkeys(choices.compare + own))


def compared_styles(choices: Choices, facts: Facts) -> list[tuple[Style, str]]:
    """Return the methods that are compared, as `setting_for` takes them."""
    names = compared(choices, facts)
    styles = run_styles(
        (f"TB-IRKA, N = {name}", "tbirka") if name.isdigit() else (METHODS[name].label, name)
        for name in names
    )
    return list(zip(styles, names, strict=True))


def range_origin(result: RangedReduction) -> str:
    """Say how a model for a whole range was made."""
    if result.method == "balanced":
        return "balancing over the whole range"
    run = f"N = {result.terms} and γ = {result.gamma:g} about p = {point_text(result.nominal)}"
    return f"TB-IRKA with {run}" + (", then fitted to the range" if result.refined else "")


def safe_gamma(gamma: float, facts: Facts) -> float:
    """Return `gamma` if the full norm exists there, and else a round value where it does."""
    return (
        gamma if _series_converges(gamma, facts) else float(f"{_SAFE_SHARE * facts.critical:.2g}")
    )


def fixed_norm(gamma: float, choices: Choices, facts: Facts) -> H2Yardstick:
    """Return a norm that exists and does not follow N: the full one, once γ* is known."""
    if facts.knows_critical:
        return H2Yardstick(None, safe_gamma(gamma, facts), choices.shift)
    return H2Yardstick(choices.entry.terms, gamma, choices.shift)


@dataclass(frozen=True)
class ErrorMeasure:
    """The one measure of a comparison: what the tasks take, and how to write and script it."""

    by: Measure
    outputs: int = 1

    @classmethod
    def of(cls, choices: Choices, facts: Facts, want: Want) -> "ErrorMeasure | None":
        """Return the chosen measure, or None until its input has been checked."""
        # The Live view is about the one point that the parameters' sliders are at.
        if choices.yardstick == "output" or (choices.yardstick, choices.view) == ("range", "live"):
            signal = want(checked_signal, choices.inputs, choices.horizon).value
            return signal and cls(signal, choices.entry.outputs)
        if choices.yardstick == "inputs":
            yardstick = want(simulated, choices.handle, choices.within).value
            return yardstick and cls(yardstick)
        if choices.yardstick == "range":
            return cls(yardstick_of(choices.entry.parameters))
        return cls(fixed_norm(choices.norm, choices, facts))

    @property
    def name(self) -> str:
        if isinstance(self.by, Signal):
            which = "worst output's error" if self.outputs > 1 else "output error"
            return f"{which} for {input_text(self.by.inputs)}"
        if isinstance(self.by, InputRangeYardstick):
            return "estimated worst error in range"
        if isinstance(self.by, RangeYardstick):
            return "worst H2 error over the range"
        return f"error in the {norm_name(self.by.terms, self.by.gamma, self.by.shift)}"

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]

    @property
    def _is_of_outputs(self) -> bool:
        return isinstance(self.by, Signal | InputRangeYardstick)

    def text(self, error: float) -> str:
        if not self._is_of_outputs:
            return h2_error_text(error)
        return "blows up" if error == math.inf else output_error_text(error)

    def floor(self, error: float) -> float:
        """Return the accuracy of this error, below which it cannot be told from zero."""
        return getattr(error, "accuracy", OUTPUT_ACCURACY if self._is_of_outputs else 0.0)

    def drawn(self, error: float) -> float:
        """Return the error, or the accuracy if it is below that."""
        return max(error, self.floor(error))

    def script(self) -> str:
        if isinstance(self.by, H2Yardstick):
            shift = shift_script(Frame(self.by.shift))
            return f"yardstick = br.H2Yardstick({self.by.terms}, {self.by.gamma!r}{shift})"
        if isinstance(self.by, InputRangeYardstick | RangeYardstick):
            return f"yardstick = br.{self.by!r}"
        options = "per_output=True, from_rest=True"
        return f"yardstick = br.OutputYardstick({signal_script(self.by)}, {options})"


def plotted_output(choices: Choices, *errors: Array) -> int:
    """Return the index of the chosen output, or else of the worst. Each run has its `errors`."""
    if choices.output is not None:
        return choices.output - 1
    return _worst_output(errors) or 0


def output_name(choices: Choices, output: int, *errors: Array) -> str:
    """Name an output among several, and say so if these runs' `errors` are worst in it."""
    if choices.entry.outputs == 1:
        return ""
    return f"y{output + 1}, the worst" if output == _worst_output(errors) else f"y{output + 1}"


def response_title(choices: Choices, inputs: tuple[str, ...], output: int, *errors: Array) -> str:
    name = output_name(choices, output, *errors)
    return f"Response to {input_text(inputs)}" + (f": {name}" if name else "")


def _worst_output(errors: tuple[Array, ...]) -> int | None:
    """Return None if no error is defined. A model that blows up is no worse in any one output."""
    telling = [one for one in errors if np.isfinite(one).any()]
    return int(np.nanargmax(np.fmax.reduce(telling))) if telling else None


def channel_name(choices: Choices, output: str) -> str:
    """Name the chosen input with this output, unless the model has only one of each."""
    input = input_names(choices.inputs)[choices.channel - 1]
    return "" if (input, output) == ("u", "") else f"from {input} to {output or 'y'}"


def nominal_note(choices: Choices) -> str:
    """Say where a model's parameters are, in a plot that their sliders do not move."""
    nominal = [parameter.nominal for parameter in choices.entry.parameters]
    return f"at the nominal p = {point_text(nominal)}" if nominal else ""


def input_text(inputs: tuple[str, ...]) -> str:
    """Write the inputs shortly."""
    inputs = tuple(text for text in inputs if not isinstance(text, HeldInput))
    if p := values_of(inputs):
        return f"{input_text(inputs[len(p) :])} at p = {point_text(p)}"
    if len(set(inputs)) > 1:
        text = f"u = ({', '.join(inputs)})"
    else:
        text = f"every u = {inputs[0]}" if len(inputs) > 1 else f"u = {inputs[0]}"
    return text if len(text) <= 60 else text[:59] + "…"


def signal_script(signal: Signal) -> str:
    """Return the arguments `inputs, t`. The texts are Python literals, so they stay text."""
    return f"{list(signal.inputs)!r}, np.linspace(0, {signal.horizon!r}, {signal.samples})"


def errors_script(choices: Choices, reduced: str) -> str:
    """Return the call that gives the page's output errors for `inputs` and `t`."""
    option = ", from_rest=True" * choices.entry.started
    return f"br.output_errors(system, {reduced}, inputs, t{option})"


def weighted_script(frame: Frame, model: str = "system") -> str:
    """Return the Python for a model in the frame's weights. The script's head defines that."""
    return f"weighted({model})" if frame.input_ranges else model


def shift_script(frame: Frame) -> str:
    return f", shift={frame.shift!r}" * bool(frame.shift)


def frame_script(frame: Frame) -> str:
    """Return the last arguments of a `Setting` in this frame."""
    return "".join(f", {name}={value!r}" for name, value in frame.keywords.items())


def rest_script(choices: Choices) -> str:
    """Return what takes the values at rest off a response, if there are any."""
    return " - system.D[:, -1]" * choices.entry.started


def matching_digits(relative_gap: float) -> int:
    """Return to how many decimal digits two values agree; a double holds no more than 15."""
    return max(math.floor(-math.log10(max(relative_gap, 10.0**-sys.float_info.dig))), 0)


def target_of(choices: Choices) -> float:
    return choices.target or 0.01


def frequencies_script(choices: Choices, facts: Facts) -> str:
    """Return the line that sets `s` to the plotted points of the imaginary axis or unit circle."""
    spacing, resonances = frequency_grid(facts.poles, choices.handle.n, choices.entry.dt)
    s = f"1j * np.union1d(np.logspace{spacing}, {resonances})"
    return f"s = {s}" if choices.entry.dt is None else f"s = np.exp({s} * system.dt)"
