"""From the text of differential equations to their states, inputs, outputs and definitions."""

import re
import unicodedata
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from bilinred._base.errors import InputError
from bilinred._equations.grammar import (
    MODULE,
    RAISED,
    SPELLINGS,
    Node,
    Parser,
    Token,
    chain,
    token_pattern,
)
from bilinred._equations.vocabulary import CONSTANTS, FUNCTIONS, NUMPY_NAMES

MAX_LENGTH = 10_000
MAX_VARIABLES = 200
EXAMPLE = "x' = -x + x^2 + u; y = x"

_FUNCTIONS = [name for name in FUNCTIONS if name not in ("square", "pulse", "chirp")]
_SPELLINGS = SPELLINGS | str.maketrans('′’‘´`"”₀₁₂₃₄₅₆₇₈₉\r', "'''''″″0123456789 ")
_LETTER = r"[^\W\d⁰¹²³⁴-⁹]"
_NAME = rf"{_LETTER}(?:{_LETTER}|[0-9])*"
_ORDER = r"(?:\^[1-9]|[²³⁴])?"
_LEIBNIZ = rf"d({_ORDER}) ?({_NAME})(?:\(t\))? ?/ ?dt({_ORDER})(?!\w)"
# Primes, and Newton's dots as combining characters or as part of a letter.
_MARKS = {"'": 1, "″": 2, "‴": 3, "\u0307": 1, "\u0308": 2}
_MARK, _DOTTED = f"[{''.join(_MARKS)}]", "ẋẏżẍÿ"
_DERIVATIVE = rf"{_LEIBNIZ}|{_NAME}{_MARK}+|[{_DOTTED}][0-9]*"
# A comma parts two equations only if a name and = follow it.
_SEPARATOR = re.compile(rf"[;\n]|,(?=\s*(?:{_DERIVATIVE}|{_NAME})\s*=)|$")
_ABOUT = re.compile(r"\s*about\s+(?=\w)")
_INPUT, _OUTPUT = re.compile(r"u_?([1-9][0-9]*)?"), re.compile(r"y_?([0-9]*)")
# Names that nobody means as a product, as "mu" would be m u.
_GREEK = re.compile(
    "(alpha|beta|gamma|delta|eps|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi"
    r"|chi|psi|omega)_?\d*",
    re.I,
)
_SHOWN = 60  # characters on either side of a mistake


@dataclass(frozen=True)
class Equations:
    """A system of first order. The slope of each state is its name with one more prime.

    Each of the `definitions` uses only states, inputs, e, pi and definitions before it. `about`
    holds the text's guess at the equilibrium, as the definitions of some states' values.
    """

    text: str
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    definitions: dict[str, Node]
    about: dict[str, Node]

    @property
    def slopes(self) -> list[str]:
        return [state + "'" for state in self.states]


def place(text: str, at: int) -> str:
    """Point at a position, within its line."""
    before, after = text[:at].rpartition("\n")[2], text[at:].partition("\n")[0].rstrip()
    line = f"in line {1 + text[:at].count(chr(10))}, " if "\n" in text.strip() else ""
    return f"{line}at position {len(before) + 1}: {before[-_SHOWN:]}▸{after[:_SHOWN]}"


def mistake(text: str, problem: str, at: int) -> InputError:
    """Return the error for a problem at this position."""
    return InputError(f"{problem}, {place(text, at)}")


def has_differential_equation(text: str) -> bool:
    """Tell whether some line has a derivative on the left of an equals sign."""
    sides = re.findall(r"(?:^|(?<=[;\n]))([^;\n=]{1,200})=", _cleaned(text))
    return any(re.search(_DERIVATIVE, side) for side in sides)


def read_equations(text: str) -> Equations:
    """Parse the text, and check that every name has one meaning and that the inputs are affine."""
    if not isinstance(text, str):
        raise InputError(f"The equations must be text, not {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"The equations can have {MAX_LENGTH:,} characters; these have {len(text):,}."
        )
    equations = _Reader(text).read()
    _check_inputs(equations)
    return equations


def _cleaned(text: str) -> str:
    """Return the text in plain spelling, with blanks for its comments."""
    return re.sub(r"[#%].*", lambda found: " " * len(found[0]), text.translate(_SPELLINGS))


def _primed(word: str) -> str:
    """Return x'' for d²x/dt², ẍ or x″(t), and x for x(t)."""
    if leibniz := re.fullmatch(_LEIBNIZ, word):
        above, below = (int(leibniz[k].translate(RAISED).lstrip("^") or 1) for k in (1, 3))
        return leibniz[2] + "'" * above if above == below else word
    word = unicodedata.normalize("NFD", word) if word[0] in _DOTTED else word
    order = sum(_MARKS.get(character, 0) for character in word)
    return re.sub(_MARK, "", word.removesuffix("(t)")) + "'" * order


@dataclass(frozen=True)
class _Statement:
    """The positions of one equation and of its equals sign, and the name that it defines."""

    begin: int
    equals: int
    end: int
    defined: Token
    is_guess: bool


class _Reader(Parser):
    pattern = token_pattern(rf"{_LEIBNIZ}|{MODULE}{_NAME}{_MARK}*(?:\(t\))?")
    subject, variable = "equation", "x"
    expected = "a number, a name or a function"

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._cleaned = _cleaned(text)
        self._known: set[str] = set()

    def place(self, at: int) -> str:
        return place(self.text, at)

    def is_euler(self, name: str) -> bool:
        return name == "e" and name not in self._known

    def read(self) -> Equations:
        statements = self._statements()
        defining = [one for one in statements if not one.is_guess]
        states = self._declare([one.defined for one in defining])
        definitions = {one.defined.text: self._definition(one) for one in defining}
        about = {}
        for one in statements:
            if one.is_guess:
                if one.defined.text not in states:
                    self.fail(f"{one.defined.text} is no state", one.defined.start)
                about[one.defined.text] = self._side(one.equals + 1, one.end)
        inputs, outputs = self._inputs(definitions), self._outputs(definitions, states)
        return Equations(self.text, states, inputs, outputs, self._ordered(definitions), about)

    def _statements(self) -> list[_Statement]:
        statements, begin, is_guess = [], 0, False
        for separator in _SEPARATOR.finditer(self._cleaned):
            end = separator.start()
            if about := _ABOUT.match(self._cleaned, begin, end):
                begin, is_guess = about.end(), True
            if self._cleaned[begin:end].strip():
                equals = self._cleaned.find("=", begin, end)
                if equals < 0:
                    self.fail("An equals sign is missing", len(self._cleaned[:end].rstrip()))
                defined = self._defined(begin, equals)
                statements.append(_Statement(begin, equals, end, defined, is_guess))
            begin, is_guess = separator.end(), is_guess and separator[0] == ","
        return statements

    def _defined(self, begin: int, equals: int) -> Token:
        """Return the name on a left side, or the highest derivative in it."""
        found = list(self.pattern.finditer(self._cleaned, begin, equals))
        words = [Token("name", _primed(one[0]), one.start()) for one in found if one["word"]]
        start = found[0].start() if found else equals
        if len(words) == 1 and [one[0] for one in found[1:]] == ["(", "0", ")"]:
            self.fail("The model starts at its equilibrium, so it takes no initial value", start)
        order = max((word.text.count("'") for word in words), default=0)
        highest = [word for word in words if word.text.count("'") == order]
        if not words or (not order and len(found) > 1) or "/" in highest[0].text:
            self.fail("The left side must be a name or hold a derivative, such as x'", start)
        if len(highest) > 1:
            self.fail("The left side can hold one highest derivative, once", highest[1].start)
        return highest[0]

    def _declare(self, defined: list[Token]) -> list[str]:
        """Make the defined names known, and return the states."""
        states: list[str] = []
        for token in defined:
            name, order = token.text.rstrip("'"), token.text.count("'")
            if name in self._known:
                is_output = not order and name in states and _OUTPUT.fullmatch(name)
                hint = "; give the output another number, as in y9" if is_output else ""
                self.fail(f"{name} is defined twice{hint}", token.start)
            if not order and _INPUT.fullmatch(name):
                self.fail(f"{name} is an input, which is given when simulating", token.start)
            if len(states) + order > MAX_VARIABLES:
                self.fail(f"The equations can have {MAX_VARIABLES} states", token.start)
            states += [name + "'" * k for k in range(order)]
            self._known |= {name + "'" * k for k in range(order + 1)}
        if not states:
            raise InputError(f"There is no differential equation. Type one, such as {EXAMPLE}")
        return states

    def read_word(self, word: Token) -> list[Token]:
        """Read a name, or names that touch as in kx or x1x2."""
        text = re.sub(f"^{MODULE}", "", _primed(word.text))
        text = text if text in self._known else NUMPY_NAMES.get(text, text)
        names = [text] if self._is_name(text) or text in _FUNCTIONS else self._factors(text, word)
        if "t" not in self._known and word.text.endswith("(t)") and names[-1] in _FUNCTIONS:
            self._refuse("t", word.start + len(word.text) - 2)
        tokens, start = [], word.start
        for name in names:
            kind = "name" if self._is_name(name) else "function"
            tokens.append(Token(kind, name, start, word.spaced and start == word.start))
            start += len(name)
        if "t" in self._known and word.text.endswith("(t)") and tokens[-1].kind == "function":
            tokens += self.split(self._cleaned, start, start + 3)
        return tokens

    def _is_name(self, text: str) -> bool:
        return text in self._known or text in CONSTANTS or bool(_INPUT.fullmatch(text))

    def _factors(self, text: str, word: Token) -> list[str]:
        names = [*self._known, *_FUNCTIONS, "pi", "π"]
        if self._cleaned.startswith("^", word.start + len(word.text)):
            names.append("e")
        longest_first = sorted((name for name in names if name in text), key=len, reverse=True)
        factors = re.findall("|".join([*map(re.escape, longest_first), r"u[0-9]*"]), text)
        if (
            "".join(factors) != text
            or _GREEK.fullmatch(text)
            or not all(self._is_name(name) or name in _FUNCTIONS for name in factors)
        ):
            self._refuse(text, word.start)
        return factors

    def _refuse(self, name: str, start: int) -> None:
        base = name.rstrip("'")
        if name == "t":
            self.fail("The equations cannot depend on t; use an input u for that", start)
        if base != name and _INPUT.fullmatch(base):
            self.fail("The derivative of an input cannot be used", start)
        if base != name:
            self.fail(f"“{name}” is not known; no equation defines this derivative", start)
        if self._cleaned.startswith("(", start + len(name)):
            self.fail(f"“{name}” is not known; the functions are {', '.join(_FUNCTIONS)}", start)
        self.fail(f"“{name}” is not known; define it, as in {name} = 1, or use u", start)

    def _side(self, begin: int, end: int) -> Node:
        return self.parse(self.split(self._cleaned, begin, end), len(self._cleaned[:end].rstrip()))

    def _definition(self, statement: _Statement) -> Node:
        """Solve an equation such as ``m x'' + k x = u`` for the name that it defines."""
        left = self._side(statement.begin, statement.equals)
        right, name = self._side(statement.equals + 1, statement.end), statement.defined
        # Undo the sums and products around the name, from the outside in.
        while left.kind != "name":
            terms = list(left.terms()) if left.kind in ("sum", "product") else []
            own = [one for one in terms if any(n.start == name.start for n in one[1].names())]
            if not own or own[0][0] == "/":
                self.fail(f"The equation must be linear in {name.text}", left.start)
            [(operator, inner)] = own
            opposite = {"+": "-", "-": "+", "*": "/", "/": "*"}
            moved = [(opposite[sign], node) for sign, node in terms if node is not inner]
            right = chain(left.kind, [("+" if left.kind == "sum" else "*", right), *moved])
            left, right = inner, chain("sum", [("-", right)]) if operator == "-" else right
        return right

    def _inputs(self, definitions: dict[str, Node]) -> list[str]:
        used: dict[str, Node] = {}
        for definition in definitions.values():
            for node in definition.names():
                if node.text not in self._known and node.text not in CONSTANTS:
                    used.setdefault(node.text, node)
        if not used:
            raise InputError("The equations have no input. Add u, or u1, u2, ..., to a right side.")
        inputs = sorted(used, key=lambda name: int(name.lstrip("u_")[:9] or 0))
        for number, name in enumerate(inputs, 1):
            if name.lstrip("u_") != str(number) and inputs != ["u"]:
                self.fail("Call the inputs u, or u1, u2, ... without a gap", used[name].start)
        return inputs

    def _outputs(self, definitions: dict[str, Node], states: list[str]) -> list[str]:
        """Without a definition of y, a state of that name is the output."""
        for names in (definitions, states):
            if outputs := list(filter(_OUTPUT.fullmatch, names)):
                return sorted(outputs, key=lambda name: int(name.lstrip("y_")[:9] or 0))
        raise InputError(f"The output is missing. Add an equation such as y = {states[0]}.")

    def _ordered(self, definitions: dict[str, Node]) -> dict[str, Node]:
        needs = {
            name: [node.text for node in definition.names() if node.text in definitions]
            for name, definition in definitions.items()
        }
        try:
            return {name: definitions[name] for name in TopologicalSorter(needs).static_order()}
        except CycleError as error:
            needed, name = error.args[1][:2]
            start = next(node.start for node in definitions[name].names() if node.text == needed)
        self.fail(f"{needed} is defined in terms of itself", start)


def _check_inputs(equations: Equations) -> None:
    """Refuse what a bilinear system cannot hold, by what each expression depends on."""
    holds = {name: {"state"} for name in equations.states}
    holds |= {name: {"input"} for name in equations.inputs}

    def contents(node: Node) -> set[str]:
        if node.kind == "name":
            return holds.get(node.text, set())
        found: set[str] = set()
        for k, operand in enumerate(node.operands):
            own = contents(operand)
            is_factor = node.kind == "product" and node.operators[k] == "*"
            is_affine = node.kind == "sum" or (is_factor and "input" not in found)
            if "input" in own and not is_affine:
                problem = "An input must enter affinely, as in u or x u, and not as u² or sin(u)"
                at = operand.start if node.kind == "product" else node.start
                raise mistake(equations.text, problem, at)
            if node.kind == "product" and own and found and "input" in own | found:
                found.add("state times input")
            found |= own
        return found

    for name, node in equations.definitions.items():
        holds[name] = contents(node)
        if name in equations.outputs and "state times input" in holds[name]:
            problem = "An output cannot hold a state times an input"
            raise mistake(equations.text, problem, node.start)
    for node in equations.about.values():
        if contents(node):
            raise mistake(equations.text, "A value after “about” must be a constant", node.start)
