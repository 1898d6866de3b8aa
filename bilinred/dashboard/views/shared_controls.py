"""The controls that several views share."""

from dataclasses import replace

from bilinred._reduction.methods import METHODS
from bilinred._tuning.texts import percent
from bilinred.dashboard.state.choices import COMPARED_BY_NAME, WEIGHTS, Choices
from bilinred.dashboard.state.controls import Control, checks, number, select, text
from bilinred.dashboard.state.parameters import input_names
from bilinred.dashboard.views.common import compared, target_of
from bilinred.dashboard.workers.tasks import Facts

_COMPARABLE_TERMS = (1, 2, 3, 4, 6, 8, 13)


def error_measure(choices: Choices) -> list[Control]:
    """Return the one measure that all runs share, and the target in it."""
    help = "The one measure of error for all runs. Each output counts against its own size."
    controls = [select("yardstick", "Yardstick", help, choices.yardstick, choices.error_measures)]
    if choices.yardstick == "h2":
        help = "The fixed scaling of the H2 norm, below γ*."
        controls.append(number("norm", "Norm's γ", help, choices.norm))
    if choices.yardstick == "inputs":
        controls += range_controls(choices)
    help = "The error to reach, such as 0.1% or 0.001; press Enter."
    return [*controls, text("target", "Target error", help, percent(target_of(choices), 6))]


def range_controls(choices: Choices) -> list[Control]:
    """Return a range per input, and what the methods make of the ranges."""
    help = "The values that this input takes until the time horizon, as in 0 to 5 or ±1."
    pairs = zip(input_names(choices.inputs), choices.input_ranges, strict=False)
    fields = [
        text(f"range{k}", f"Range of {name}", help, f"{low:.12g} to {high:.12g}", half=True)
        for k, (name, (low, high)) in enumerate(pairs, 1)
    ]
    if choices.yardstick != "inputs":
        return fields
    help = "Reduce with each input and output in units of its size. γ is then a share of those."
    return [*fields, select("weights", "Weights", help, choices.weights, WEIGHTS)]


def methods(choices: Choices, facts: Facts | None) -> Control:
    shown = compared(choices, facts)
    terms = sorted({*_COMPARABLE_TERMS, *(int(name) for name in shown if name.isdigit())})
    options = {str(count): f"N = {count}" for count in terms}
    offers_pod = choices.yardstick == "inputs" or "pod" in shown
    options |= {n: METHODS[n].label for n in COMPARED_BY_NAME if n != "pod" or offers_pod}
    help = (
        "The methods that are compared, at the current γ. Each N is TB-IRKA with N terms, and the "
        "slider's N is always among them."
    )
    # The slider's N does not stay behind when the slider moves on.
    added = set(shown) - set(choices.compare)
    return replace(
        checks("compare", "Methods", help, shown, options),
        action=lambda names: {"compare": [n for n in names if n not in added] or list(names)},
    )


def channel(choices: Choices, help: str) -> list[Control]:
    """Return the choice of one input, if there are several. A parameter alone drives nothing."""
    names = dict(enumerate(input_names(choices.inputs), 1))
    inputs = {k: name for k, name in names.items() if name[0] == "u" or k == choices.channel}
    return [select("channel", "Input", help, choices.channel, inputs)] if len(inputs) > 1 else []
