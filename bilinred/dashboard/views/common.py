"""What several views derive from the choices."""

import math
from dataclasses import dataclass

from bilinred._charts.drawing import percent
from bilinred._charts.reductions import Style, error_text
from bilinred._reduction.methods import METHODS, Setting
from bilinred._tuning.measures import H2Yardstick
from bilinred.dashboard.state.choices import METHOD_CHOICES, Choices
from bilinred.dashboard.workers.jobs import Want
from bilinred.dashboard.workers.tasks import Facts, Signal, checked_signal

SWEEP_SCRIPT = [
    "for cell in br.sweep(system, settings, yardstick):",
    "    print(cell.setting, cell.status, cell.error, sep='; ')",
]


def series_terms(choices: Choices, facts: Facts) -> int | None:
    """Return None if the whole series converges at the chosen γ, and else the chosen N."""
    return None if choices.gamma < facts.critical * (1 - 1e-6) else choices.terms


def setting_for(choices: Choices, facts: Facts, name: str, order: int | None = None) -> Setting:
    """Return the setting of a method's name, or of a number of terms for TB-IRKA."""
    order = order or choices.order
    if name.isdigit():
        return Setting("tbirka", order, int(name), choices.gamma, choices.accelerate)
    method = METHODS[name]
    terms = {"required": choices.terms, "optional": series_terms(choices, facts), "never": None}
    gamma = choices.gamma if method.scaled else 1.0
    return Setting(
        name, order, terms[method.terms], gamma, choices.accelerate or not method.iterates
    )


def chosen_runs(choices: Choices, facts: Facts) -> list[tuple[Style, Setting]]:
    """Return the runs that the method control asks for."""
    _, methods = METHOD_CHOICES[choices.method]
    runs = []
    for index, method in enumerate(methods):
        setting = setting_for(choices, facts, method)
        label = METHODS[method].label
        if METHODS[method].terms == "optional" and setting.terms is not None:
            label += f" ({setting.terms}-term Gramians)"
        runs.append((Style(label, method, index), setting))
    return runs


def compared_styles(choices: Choices) -> list[tuple[Style, str]]:
    """Return the methods that are compared, as `setting_for` takes them."""
    return [
        (Style(compared_label(name), "tbirka" if name.isdigit() else name, index), name)
        for index, name in enumerate(choices.compare)
    ]


def compared_label(name: str) -> str:
    return f"TB-IRKA, N = {name}" if name.isdigit() else METHODS[name].label


def safe_gamma(gamma: float, facts: Facts) -> float:
    """Return `gamma` if the full norm exists there, and else a round value where it does."""
    return gamma if gamma < facts.critical * (1 - 1e-6) else float(f"{0.75 * facts.critical:.2g}")


@dataclass(frozen=True)
class ErrorMeasure:
    """The one measure of a comparison: what the tasks take, and how to write and script it."""

    by: Signal | H2Yardstick

    @classmethod
    def of(cls, choices: Choices, facts: Facts, want: Want) -> "ErrorMeasure | None":
        """Return the chosen measure, or None until its input has been checked."""
        if choices.yardstick == "output":
            signal = want(checked_signal, choices.inputs, choices.horizon).value
            return signal and cls(signal)
        return cls(H2Yardstick(None, safe_gamma(choices.norm, facts)))

    @property
    def name(self) -> str:
        if isinstance(self.by, Signal):
            return f"max output error over max output for {input_text(self.by.inputs)}"
        return str(self.by)

    def text(self, error: float) -> str:
        if isinstance(self.by, H2Yardstick):
            return error_text(error)
        return percent(error) if error < math.inf else "blows up"

    def drawn(self, error: float) -> float:
        """Return the error, or the accuracy if it is below that."""
        return max(error, getattr(error, "accuracy", 1e-5))

    def script(self) -> str:
        if isinstance(self.by, H2Yardstick):
            return f"yardstick = br.H2Yardstick(gamma={self.by.gamma!r})"
        return f"yardstick = br.OutputYardstick({signal_script(self.by)})"


def input_text(inputs: tuple[str, ...]) -> str:
    """Write the inputs shortly."""
    if len(set(inputs)) > 1:
        text = f"u = ({', '.join(inputs)})"
    else:
        text = f"{'every ' * (len(inputs) > 1)}u = {inputs[0]}"
    return text if len(text) <= 60 else text[:59] + "…"


def signal_script(signal: Signal) -> str:
    """Return the arguments `inputs, t`. The texts are Python literals, so they stay text."""
    return f"{list(signal.inputs)!r}, np.linspace(0, {signal.horizon!r}, {signal.samples})"
