"""Equations written back as they were understood: as text that reads the same way, and as TeX."""

import re

from bilinred._equations.equations import Equations
from bilinred._equations.grammar import Node
from bilinred._equations.reading import GREEK, read_equations

_TEX_COMPARISONS = {"<=": r"\le", ">=": r"\ge"}


def format_equations(text: str) -> str:
    """Write equations back as `carleman` understands them, with every bracket and every product.

    Use it to check a text that may have a second reading.

    Parameters
    ----------
    text : str
        As for `carleman`.

    Returns
    -------
    str
        One equation to a line, each solved for the name that it defines. `carleman` reads it as
        the same model.

    Raises
    ------
    InputError
        With the place of the mistake, if the text cannot be read.

    Examples
    --------
    >>> print(format_equations("2x'' + x' + e^-x x = u; y = x"))
    x'' = (u - x' - (exp(-x) * x)) / 2
    y = x
    """
    return as_text(read_equations(text))


def as_text(equations: Equations) -> str:
    lines = [f"{name} = {_text(node)}" for name, node in _in_order(equations)]
    guesses = ", ".join(f"{name} = {_text(node)}" for name, node in equations.about.items())
    return "\n".join(lines + [f"about {guesses}"] * bool(guesses))


def as_tex(equations: Equations) -> str:
    """Give each equation a line, except that the shortest share one."""
    is_short = {name: not node.operands for name, node in equations.definitions.items()}
    written = {name: f"{_tex_name(name)} = {_tex(node)}" for name, node in _in_order(equations)}
    lines = [line for name, line in written.items() if not is_short[name]]
    short = [line for name, line in written.items() if is_short[name]]
    lines += [r",\ \ ".join(short[at : at + 3]) for at in range(0, len(short), 3)]
    return r"\begin{array}{l}" + r"\\ ".join(lines) + r"\end{array}"


def _in_order(equations: Equations) -> list[tuple[str, Node]]:
    """The order of the derivatives is that of the states, which the model's states follow."""
    slopes = [name for name in equations.slopes if name in equations.definitions]
    names = slopes + [name for name in equations.definitions if name not in slopes]
    return [(name, equations.definitions[name]) for name in names]


def _text(node: Node) -> str:
    if node.kind == "call":
        return f"{node.text}({', '.join(map(_text, node.operands))})"
    parts = [_text(one) if _is_atom(one) else f"({_text(one)})" for one in node.operands]
    if node.kind == "power":
        return "^".join(parts)
    return _joined(node.operators, parts) if parts else node.text


def _is_atom(node: Node) -> bool:
    return node.kind in ("name", "call") or (node.kind == "number" and node.text[0] != "-")


def _joined(operators: tuple[str, ...], parts: list[str]) -> str:
    first = {"-": "-", "/": "1 / "}.get(operators[0], "") + parts[0]
    return " ".join([first, *map("{} {}".format, operators[1:], parts[1:])])


def _tex(node: Node) -> str:
    match node.kind:
        case "number":
            return re.sub(r"[eE]\+?(-?\d+)", r"\\!\\times\\!10^{\1}", node.text)
        case "name":
            return _tex_name(node.text)
        case "call" if node.text == "sqrt":
            return rf"\sqrt{{{_tex(node.operands[0])}}}"
        case "call":
            return rf"\mathrm{{{node.text}}}({', '.join(map(_tex, node.operands))})"
        case "power":
            base, exponent = node.operands
            is_plain = base.kind == "name" or base.text.isdecimal()
            return f"{{{_tex(base) if is_plain else _in_brackets(base)}}}^{{{_tex(exponent)}}}"
        case "product":
            above, below = ([one for by, one in node.terms() if by == sign] for sign in "*/")
            if not below:
                return _tex_product(above)
            return rf"\frac{{{_tex_product(above)}}}{{{_tex_product(below)}}}"
    loose = ("sum", "comparison") if node.kind == "sum" else ("comparison",)
    parts = [
        _in_brackets(one) if one.kind in loose and (by != "+" or k) else _tex(one)
        for k, (by, one) in enumerate(node.terms())
    ]
    if node.operands[0].kind == "comparison" and node.operators[0] == "+":
        parts[0] = _in_brackets(node.operands[0])
    return _joined(tuple(_TEX_COMPARISONS.get(by, by) for by in node.operators), parts)


def _tex_product(factors: list[Node]) -> str:
    if len(factors) < 2:
        return _tex(factors[0]) if factors else "1"
    loose = ("sum", "comparison")
    return r" \cdot ".join(_in_brackets(one) if one.kind in loose else _tex(one) for one in factors)


def _in_brackets(node: Node) -> str:
    return rf"\left({_tex(node)}\right)"


def _tex_name(name: str) -> str:
    """A name holds only letters, digits and underscores, so it can hold no command."""
    base, primes = name.rstrip("'"), "'" * name.count("'")
    found = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))?", base)
    if found is None:
        return rf"\mathit{{{base.replace('_', '-')}}}{primes}"
    stem, index = found[1], (found[2] or found[3] or "").replace("_", "-")
    if stem == "pi" or (GREEK.fullmatch(stem) and stem.islower() and stem != "eps"):
        stem = f"\\{stem} "
    elif len(stem) > 1:
        stem = rf"\mathit{{{stem}}}"
    return stem + (f"_{{{index}}}" if index else "") + primes
