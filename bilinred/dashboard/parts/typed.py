"""The controls of a model that is typed: its text, its examples and its degree."""

from html import escape

from bilinred.dashboard.state.catalog import EQUATION, MATRICES
from bilinred.dashboard.state.choices import Choices
from bilinred.dashboard.state.controls import Control, argument, equation, menu, note, text
from bilinred.dashboard.state.typed import EXAMPLES

# The label and the help of each model's text.
_FIELDS = {
    EQUATION: (
        "Equations",
        "One equation to a line, as in x'' = -sin(x) - c x' + u, with constants as in c = 0.5, the "
        "inputs u or u1, u2 and the outputs y or y1, y2. “about x = 1” picks an equilibrium.",
    ),
    MATRICES: (
        "Matrices",
        "A, B, C and, if there are any, N (or N1, N2, ...), E and D, as in MATLAB's [1 2; 3 4] or "
        "NumPy's [[1, 2], [3, 4]].",
    ),
}


def typed_controls(choices: Choices) -> list[Control]:
    model, entry, examples = choices.model, choices.entry, EXAMPLES[choices.model]
    names = {name: name for name in examples}

    def pick(name: str) -> dict[str, str] | None:
        return {"model": model, "text": examples[name]} if name in list(examples) else None

    controls = [
        text("text", *_FIELDS[model], choices.text, lines=3 if model == EQUATION else 4, live=True),
        *[equation(entry.equation)] * (model == EQUATION),
        menu("Examples", "Replace the text by an example.", names, pick),
        *(argument(one, choices) for one in entry.arguments),
    ]
    return [*controls, note("about", escape(entry.about))] if entry.about else controls
