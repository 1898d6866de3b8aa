"""From the text of differential equations to their states, inputs, outputs and definitions."""

import re
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, takewhile

from bilinred._base.errors import InputError
from bilinred._equations.affinity import require_affine_inputs
from bilinred._equations.defined_functions import DefinedFunction, expanded
from bilinred._equations.equations import Equations
from bilinred._equations.grammar import (
    MODULE,
    Node,
    Token,
    chain,
)
from bilinred._equations.statements import INPUT, OUTPUT, Statement, StatementParser, primed
from bilinred._equations.vocabulary import CONSTANTS, FOREIGN_FUNCTIONS, FUNCTIONS, NUMPY_NAMES

MAX_LENGTH = 10_000
MAX_VARIABLES = 200
MAX_PORTS = 1000
EXAMPLE = "x' = -x + x^2 + u; y = x"

_FUNCTIONS = [name for name in FUNCTIONS if name not in ("square", "pulse", "chirp")]
# Names that nobody means as a product, as "mu" would be m u.
GREEK = re.compile(
    "(alpha|beta|gamma|delta|eps|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi"
    r"|chi|psi|omega)_?\d*",
    re.I,
)


def read_equations(text: str) -> Equations:
    """Parse the text, and check that every name has one meaning and that the inputs are affine."""
    if not isinstance(text, str):
        raise InputError(f"The equations must be text, not {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"The equations can have {MAX_LENGTH:,} characters; these have {len(text):,}."
        )
    equations = _Reader(text).read()
    require_affine_inputs(equations)
    return equations


class _Reader(StatementParser):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._known: set[str] = set()
        self._arities: dict[str, tuple[str, ...]] = {}
        self._functions: dict[str, DefinedFunction] = {}
        self._touching: list[tuple[Token, list[Token]]] = []  # names with a bracket after them

    def is_euler(self, name: str) -> bool:
        return name == "e" and name not in self._known

    def signature(self, function: str) -> tuple[tuple[int, ...], str]:
        if parameters := self._arities.get(function):
            return (len(parameters),), f"{function}({', '.join(parameters)})"
        return super().signature(function)

    def read(self) -> Equations:
        self._read_raised_orders()
        statements = self._statements()
        defining = [one for one in statements if not (one.is_guess or one.parameters)]
        states = self._declare([one.defined for one in defining])
        self._declare_functions([one for one in statements if one.parameters])
        definitions = {one.defined.text: self._definition(one) for one in defining}
        about = {}
        for one in statements:
            if one.is_guess:
                if one.defined.text not in states:
                    self.fail(f"{one.defined.text} is no state", one.defined.start)
                about[one.defined.text] = self._side(one.equals + 1, one.end)
        inputs, outputs = self._inputs(definitions), self._outputs(definitions, states)
        if max(len(inputs), len(outputs)) > MAX_PORTS:
            raise InputError(f"The equations can have {MAX_PORTS:,} inputs and as many outputs.")
        ordered = self._ordered(definitions)
        self._check_brackets(ordered, states)
        return Equations(self.text, states, inputs, outputs, ordered, about, tuple(self.doubts))

    def _declare_functions(self, statements: list[Statement]) -> None:
        for one in statements:
            name = one.defined.text
            if name in self._known or name in self._arities or INPUT.fullmatch(name):
                self.fail(f"{name} is defined twice, or is an input", one.defined.start)
            if len(set(one.parameters)) < len(one.parameters):
                self.fail(f"{name} names an argument twice", one.defined.start)
            self._arities[name] = one.parameters
        known, touching = self._known, len(self._touching)
        for one in statements:
            self._known = known | set(one.parameters)
            body = self._parsed(one.equals + 1, one.end)
            self._functions[one.defined.text] = DefinedFunction(one.parameters, body)
        self._known, self._touching = known, self._touching[:touching]

    def _declare(self, defined: list[Token]) -> list[str]:
        """Make the defined names known, and return the states."""
        states: list[str] = []
        for token in defined:
            name, order = token.text.rstrip("'"), token.text.count("'")
            if name in self._known:
                is_output = not order and name in states and OUTPUT.fullmatch(name)
                hint = "; give the output another number, as in y9" if is_output else ""
                self.fail(f"{name} is defined twice{hint}", token.start)
            if not order and INPUT.fullmatch(name):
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
        text = re.sub(f"^{MODULE}", "", primed(word.text))
        text = text if text in self._known or text in self._arities else NUMPY_NAMES.get(text, text)
        is_whole = self._is_name(text) or text in _FUNCTIONS or text in self._arities
        names = [text] if is_whole else self._factors(text, word)
        if text[:1] == "a" and text[1:] in _FUNCTIONS and "a" in self._known and names == [text]:
            self.doubt(
                f"{text} is read as the inverse; for the product, write a {text[1:]}", word.start
            )
        if "t" not in self._known and word.text.endswith("(t)") and not self._is_name(names[-1]):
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
        is_constant = text in CONSTANTS and text not in self._arities
        return text in self._known or is_constant or bool(INPUT.fullmatch(text))

    def _factors(self, text: str, word: Token) -> list[str]:
        names = [*self._known, *self._arities, *_FUNCTIONS, "pi", "π"]
        if self._cleaned.startswith("^", word.start + len(word.text)):
            names.append("e")
        longest_first = sorted((name for name in names if name in text), key=len, reverse=True)
        factors = re.findall("|".join([*map(re.escape, longest_first), r"u[0-9]*"]), text)
        if (
            "".join(factors) != text
            or GREEK.fullmatch(text)
            or (text in FOREIGN_FUNCTIONS and self._cleaned.startswith("(", word.start + len(text)))
            or not all(
                self._is_name(name) or name in (*_FUNCTIONS, *self._arities) for name in factors
            )
        ):
            self._refuse(text, word.start)
        return factors

    def _refuse(self, name: str, start: int) -> None:
        base = name.rstrip("'")
        if name == "t":
            self.fail("The equations cannot depend on t; use an input u for that", start)
        if base != name and INPUT.fullmatch(base):
            self.fail("The derivative of an input cannot be used", start)
        if base != name:
            self.fail(f"“{name}” is not known; no equation defines this derivative", start)
        if self._cleaned.startswith("(", start + len(name)):
            known = (
                f"the functions are {', '.join(_FUNCTIONS)}, and your own, as in {name}(z) = z^3"
            )
            self.fail(f"“{name}” is not known; {known}", start)
        self.fail(f"“{name}” is not known; define it, as in {name} = 1, or use u", start)

    def _side(self, begin: int, end: int) -> Node:
        return expanded(self._parsed(begin, end), self._functions, self.fail)

    def _parsed(self, begin: int, end: int) -> Node:
        tokens = self.split(self._cleaned, begin, end)
        for k, (token, following) in enumerate(pairwise(tokens)):
            if token.kind == "number":
                self._check_exponent(token, following)
            elif token.kind == "name" and following.text == "(" and not following.spaced:
                self._touching.append(
                    (token, [*takewhile(lambda one: one.text != ")", tokens[k + 2 :])])
                )
        if len(tokens) > 1 and tokens[-1].kind == "number":
            self._check_exponent(tokens[-1], None)
        return self.parse(tokens, len(self._cleaned[:end].rstrip()))

    def _check_exponent(self, number: Token, following: Token | None) -> None:
        """With a state E, 2E-3I may be 0.002 I or 2 E - 3 I."""
        found = re.fullmatch(r"(.+)([eE])([-+])(\d+)", number.text)
        # No one writes 1 E for E.
        if found is None or found[2] not in self._known or found[1] == "1":
            return
        both = f"{found[1]} {found[2]} {found[3]} {found[4]}, or {found[1]}*10^{found[3]}{found[4]}"
        if following and not following.spaced and following.kind in ("name", "function"):
            self.fail(f"As {found[2]} is a name, this has two readings; write {both}", number.start)
        self.doubt(f"This is read as one number; write {both}", number.start)

    def _check_brackets(self, definitions: dict[str, Node], states: list[str]) -> None:
        """A bracket that touches a name makes a product. Refuse it where it looks like a call."""
        varying = set(states)
        for name, node in definitions.items():
            varying |= {name} if any(one.text in varying for one in node.names()) else set()
        for word, inside in self._touching:
            text, words = word.text, "".join(token.text for token in inside)
            product = (
                f"{text}*({words}) for the product" if len(inside) == 1 else "* for the product"
            )
            is_variable = text in states or (text not in self._known and INPUT.fullmatch(text))
            if is_variable and words.isdecimal():
                self.fail(f"Write {text}{words} for a numbered name, or {product}", word.start)
            if text in varying and text not in states and "'" not in text:
                both = f"define it as {text}(z) = ... for a function, or write {product}"
                if words in states:
                    self.fail(
                        f"{text} depends on a state already; write {text} alone, {both}", word.start
                    )
                self.doubt(f"{text} is multiplied by this bracket; {both}", word.start)

    def _definition(self, statement: Statement) -> Node:
        """Solve an equation such as ``m x'' + k x = u`` for the name that it defines."""
        right, name = self._side(statement.equals + 1, statement.end), statement.defined
        if "'" not in name.text:
            return right
        left = self._side(statement.begin, statement.equals)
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
            if outputs := list(filter(OUTPUT.fullmatch, names)):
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
