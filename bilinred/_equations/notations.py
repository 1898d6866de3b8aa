"""Other tools' ways to write an equation, turned into the grammar's own.

Each rewriting keeps the text's length, so that a message can point into what was typed.
"""

import re
from collections.abc import Callable

_SYMBOL = r"\\?[^\W\d_]\w*"
# Without braces, LaTeX takes one letter or command, and a subscript may follow.
_ARGUMENT = rf"(?:\{{\s*({_SYMBOL})\s*\}}|\s*(\\[a-zA-Z]+|[^\W\d_]))(_\w+)?"
_ORDER = r"(?:\^\{?(\d)\}?)?"
_BLANK = (
    r"\\(?:begin|end)\{[a-z*]+\}|\\(?:left|right|[bB]igg?[lr]?|q?quad|nonumber)(?![a-zA-Z])"
    r"|\\[,;:![\]]|[$&]"
)
_DEEPEST = 24


def from_latex(text: str) -> str:
    """Rewrite the LaTeX of an ODE. A backslash that is left, before a name, counts as a blank."""
    if not re.search(r"[\\$]|_\{", text):
        return text
    text = _rewritten(r"\\\\", ";", text)
    text = _rewritten(_BLANK, "", text)
    text = _rewritten(r"\\(?:cdot|times)(?![a-zA-Z])", "*", text)
    text = _rewritten(r"\\(?:mathrm|text|operatorname|mathit)\{(\w+)\}", _upright, text)
    text = _rewritten(r"(\\?[^\W\d_]+\d*)_\{\s*(\w+)\s*\}(\'*)", r"\1_\2\3", text)
    text = _rewritten(rf"\\(d{{1,3}})ot(?![a-zA-Z]){_ARGUMENT}(?: *\(t\))?", _dotted, text)
    leibniz = (
        rf"\\[dt]?frac\{{\s*d\s*{_ORDER}\s*({_SYMBOL})\s*(?:\(t\))?\}}\{{\s*d\s*t\s*{_ORDER}\}}"
    )
    text = _rewritten(leibniz, _derivative, text)
    text = _rewritten(r"\\[dt]?frac\s*(\d)\s*(\d)", r"(\1/\2)", text)
    for _ in range(_DEEPEST):
        if text == (text := _without_outer_fractions(text)):
            break
    return text


def from_modelling_languages(text: str) -> str:
    """Rewrite Modelica's der(x), and ModelingToolkit's D(x) ~ ... ."""
    operators = "der|D" if "~" in text else "der"
    for _ in range(3):
        pattern = rf"(?<!\w)(?:{operators})\( *([^\W\d]\w*'*) *\)"
        if not re.search(r"(?<![\w(])der *=", text):
            text = _rewritten(pattern, r"\1'", text)
    return text.replace("~", "=")


def _rewritten(pattern: str, new: str | Callable[[re.Match[str]], str], text: str) -> str:
    def padded(found: re.Match[str]) -> str:
        return (new(found) if callable(new) else found.expand(new)).ljust(len(found[0]))

    return re.sub(pattern, padded, text)


def _upright(found: re.Match[str]) -> str:
    """The blanks go in front, so that a power or a bracket still touches the name."""
    is_subscript = found.string[: found.start()].endswith("_")
    return found[1] if is_subscript else found[1].rjust(len(found[0]))


def _dotted(found: re.Match[str]) -> str:
    name = f"{found[2] or found[3]}{found[4] or ''}{chr(39) * len(found[1])}"
    return name.rjust(len(found[0]))


def _derivative(found: re.Match[str]) -> str:
    if found[1] != found[3]:
        return found[0]
    return (found[2] + "'" * int(found[1] or 1)).rjust(len(found[0]))


def _without_outer_fractions(text: str) -> str:
    pieces, done = [], 0
    for found in re.finditer(r"\\[dt]?frac\s*(?=\{)", text):
        middle = _after_group(text, found.end()) if found.start() >= done else None
        if middle is None:
            continue
        second = len(text) - len(text[middle:].lstrip(" "))
        if (end := _after_group(text, second)) is not None:
            above, below = text[found.end() + 1 : middle - 1], text[second + 1 : end - 1]
            pieces += [
                text[done : found.start()],
                f"(({above})/({below}))".rjust(end - found.start()),
            ]
            done = end
    return "".join(pieces) + text[done:]


def _after_group(text: str, start: int) -> int | None:
    """Return the position after the braces that open at `start`, if they close on this line."""
    level = 0
    for at in range(start, len(text)):
        level += (text[at] == "{") - (text[at] == "}")
        if not level or text[at] in ";\n":
            return at + 1 if text[at] == "}" and at > start else None
    return None
