"""The one grammar of typed inputs, formulas and equations. It builds a tree and runs no code."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NoReturn

from bilinred._base.errors import InputError
from bilinred._equations.vocabulary import COMPARISONS, FUNCTIONS, SIGNATURES

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
MODULE = r"(?:(?:np|numpy|math|(?:scipy\.)?signal)\.)?"
# One character for one, so that a position in the cleaned text is one in the typed text.
SPELLINGS = str.maketrans("−–—×·⋅∗÷⟨⟩\\\u200b\ufeff", "---****/<>   ")
RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SYMBOLS = {"**": "^", ".*": "*", "./": "/", ".^": "^", "≤": "<=", "≥": ">="}
_DECIMAL_COMMA = "A comma is not expected here (decimals are written with a point, as in 0.5)"
_CLOSERS = {"(": ")", "[": "]", "{": "}", "<": ">"}


@dataclass(frozen=True)
class Node:
    """A part of an expression, which begins at `start` in the text.

    The `kind` is number, name, call, power, sum, product or comparison. The last three have any
    number of `operands`, each with the operator that stands before it in `operators`.
    """

    kind: str
    start: int
    text: str = ""
    operands: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()

    def terms(self) -> Iterator[tuple[str, "Node"]]:
        """Yield each operand with its operator."""
        return zip(self.operators, self.operands, strict=True)

    def names(self) -> Iterator["Node"]:
        """Yield the names in this expression, from left to right."""
        if self.kind == "name":
            yield self
        for operand in self.operands:
            yield from operand.names()


def chain(kind: str, terms: list[tuple[str, Node]]) -> Node:
    """Join operands, each with the operator before it, into a sum, product or comparison."""
    operators, operands = zip(*terms, strict=True)
    if len(terms) == 1 and operators[0] not in ("-", "/"):
        return terms[0][1]
    return Node(kind, operands[0].start, "", operands, operators)


@dataclass(frozen=True)
class Token:
    """A number, name, function or symbol; `spaced` if a blank stands before it."""

    kind: str
    text: str
    start: int
    spaced: bool = False

    @property
    def opens(self) -> bool:
        return self.kind == "symbol" and self.text in _CLOSERS


def token_pattern(word: str, number: str = NUMBER) -> re.Pattern[str]:
    """Return the pattern of all tokens, given that of a word."""
    return re.compile(
        rf"(?P<number>{number})|(?P<power>⁻?[⁰¹²³⁴-⁹]+)|(?P<word>{word})"
        r"|(?P<symbol>\*\*|\.[*/^]|[<>]=|\S)"
    )


class Parser:
    """Recursive descent. A subclass says what a word is, and which names it stands for.

    A text with two readings is refused, or if one is likelier, is read so and noted in `doubts`.
    """

    pattern: re.Pattern[str]
    subject, variable = "input", "t"
    expected = "a number, t or a function"
    implicit_products = finite_numbers = True
    max_depth = 24

    def __init__(self, text: str) -> None:
        self.text, self._depth = text, 0
        self._tokens: list[Token] = []
        self.doubts: list[str] = []

    def read_word(self, word: Token) -> list[Token]:
        """Return the names and functions that a word is made of."""
        return [replace(word, kind="name")]

    def is_euler(self, name: str) -> bool:
        """Tell whether this name is the base of the natural logarithm."""
        return name == "e"

    def fail(self, problem: str, start: int | None = None) -> NoReturn:
        """Raise an InputError that points at `start`, by default at the next token."""
        at = self._token.start if start is None else start
        raise InputError(f"{problem}, {self.place(at)}")

    def doubt(self, reading: str, start: int) -> None:
        self.doubts.append(f"{reading}, {self.place(start)}")

    def signature(self, function: str) -> tuple[tuple[int, ...], str]:
        """Return the numbers of arguments that a function takes, and an example."""
        counts, example = SIGNATURES.get(function, ((1,), f"{function}(t)"))
        return counts, example.replace("(t", f"({self.variable}")

    def place(self, at: int) -> str:
        """Point at a position in the text."""
        return f"at position {at + 1}: {self.text[:at]}▸{self.text[at:]}"

    def split(self, cleaned: str, begin: int, end: int) -> list[Token]:
        """Return the tokens between two positions."""
        tokens = []
        for match in self.pattern.finditer(cleaned, begin, end):
            kind, text, start = str(match.lastgroup), match.group(), match.start()
            token = Token(kind, _SYMBOLS.get(text, text), start, cleaned[:start][-1:].isspace())
            tokens += self.read_word(token) if kind == "word" else [token]
        return tokens

    def parse(self, tokens: list[Token], end: int) -> Node:
        """Return the tree of these tokens, whose text stops at `end`."""
        self._tokens = [Token("end", "", end), *reversed(_with_comparisons(tokens))]
        tree = self._comparison()
        if self._token.text == ",":
            self.fail(_DECIMAL_COMMA)
        if self._token.kind != "end":
            self.fail(f"“{self._token.text}” is not expected here")
        return tree

    @property
    def _token(self) -> Token:
        return self._tokens[-1]

    def _take(self, *symbols: str) -> str | None:
        return self._tokens.pop().text if self._token.text in symbols else None

    def _factor_follows(self) -> bool:
        is_factor = self._token.kind in ("name", "function") or self._token.opens
        is_factor = is_factor or self._token.text == "√"
        return is_factor and self.implicit_products

    def _comparison(self) -> Node:
        terms = [("", self._sum())]
        while self._token.kind == "comparison":
            terms.append((self._tokens.pop().text, self._sum()))
        return chain("comparison", terms)

    def _sum(self) -> Node:
        terms = [("+", self._product())]
        while sign := self._take("+", "-"):
            terms.append((sign, self._product()))
        return chain("sum", terms)

    def _product(self) -> Node:
        terms = [("*", self._signed())]
        while (symbol := self._take("*", "/")) or self._factor_follows():
            terms.append((symbol or "*", self._signed()))
            if symbol == "/" and self._factor_follows() and not self._token.spaced:
                self.fail("This could be above or below the line; add brackets or *")
        if self._token.kind == "number":
            self.fail("An operator such as * is missing before this number")
        return chain("product", terms)

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > self.max_depth:
            self.fail(f"The {self.subject} is nested more than {self.max_depth} deep")
        sign = self._take("+", "-")
        node = chain("sum", [(sign, self._signed())]) if sign else self._power()
        self._depth -= 1
        return node

    def _power(self) -> Node:
        natural, base = self.is_euler(self._token.text), self._atom()
        if self._token.kind == "power":
            raised = self._tokens.pop()
            exponent = Node("number", raised.start, raised.text.translate(RAISED))
        elif self._take("^"):
            bracketed, factors = self._token.opens, [("*", self._signed())]
            # e^-2t means exp(-2t), but t^2t could mean two things.
            while not (bracketed or self._token.spaced) and self._factor_follows():
                if self._token.kind == "function" or (not natural and self._token.text != "t"):
                    break
                if not natural:
                    self.fail("This may or may not be part of the exponent; add brackets or *")
                if self.is_euler(self._token.text):
                    break
                if self._token.opens:
                    self.doubt("This bracket is read as part of the exponent", self._token.start)
                factors.append(("*", self._power()))
            if not bracketed and self._token.text == "/" and factors[0][1].text == "1":
                self.doubt("This divides the power; for a root, write ^(1/2)", self._token.start)
            exponent = chain("product", factors)
        else:
            return base
        if natural:
            return Node("call", base.start, "exp", (exponent,))
        return Node("power", base.start, "", (base, exponent))

    def _atom(self) -> Node:
        token = self._token
        if token.opens:
            return self._bracket(1)[0]
        if self._take("√"):
            return Node("call", token.start, "sqrt", (self._bare_argument("√", "√(2 x)"),))
        if token.kind not in ("number", "name", "function"):
            found = f"The {self.subject} ends" if token.kind == "end" else f"“{token.text}” stands"
            self.fail(f"{found} where {self.expected} is expected")
        self._tokens.pop()
        if token.kind == "number" and self.finite_numbers and math.isinf(float(token.text)):
            self.fail("This number is too large", token.start)
        if token.kind != "function":
            return Node(token.kind, token.start, token.text)
        return self._call(token)

    def _call(self, token: Token) -> Node:
        (counts, example), power = self.signature(token.text), self._power_of_function(token)
        is_latex = self.text[token.start - 1 : token.start] == "\\"
        if is_latex and token.text == "sqrt" and self._token.text == "[":
            self.fail("Write this root as a power, as in x^(1/3)")
        if self._token.opens:
            arguments = self._bracket(max(counts))
        elif is_latex:
            arguments = [self._bare_argument(token.text, example)]
        else:
            self.fail(f"{token.text} needs brackets, as in {example}")
        if len(arguments) not in counts:
            self.fail(f"{token.text} needs more arguments, as in {example}", token.start)
        call = Node("call", token.start, token.text, tuple(arguments))
        return call if power is None else Node("power", token.start, "", (call, power))

    def _power_of_function(self, function: Token) -> Node | None:
        """Read the 2 of sin²(x). Other exponents there may mean an inverse or a derivative."""
        if self._token.kind == "power":
            exponent = self._tokens.pop().text.translate(RAISED)
        elif self._take("^"):
            brace = self._take("{")
            exponent = self._tokens.pop().text if self._token.kind == "number" else ""
            exponent = exponent if not brace or self._take("}") else ""
        else:
            return None
        if not exponent.isdecimal():
            name, x = function.text, self.variable
            inverse = f"a{name}({x}) for the inverse, or " if f"a{name}" in FUNCTIONS else ""
            self.fail(f"Write {inverse}{name}({x})^-1 for the power", function.start)
        return Node("number", function.start, exponent)

    def _bare_argument(self, function: str, example: str) -> Node:
        """Read what follows √ or LaTeX's \\sin. Without brackets, it must be a single factor."""
        if self._token.opens:
            return self._bracket(1)[0]
        if self._token.kind not in ("number", "name"):
            self.fail(f"{function} needs brackets, as in {example}")
        argument, following = self._atom(), self._token
        is_touching = following.kind == "name" and not (following.spaced and function == "√")
        if is_touching or following.text == "^" or following.kind == "power":
            self.fail(f"This may or may not belong to {function}; add brackets, as in {example}")
        return argument

    def _bracket(self, most: int) -> list[Node]:
        opener = self._tokens.pop()
        nodes = [self._comparison()]
        while len(nodes) < most and self._take(","):
            nodes.append(self._comparison())
        if self._token.text == ",":
            self.fail(_DECIMAL_COMMA)
        if not self._take(_CLOSERS[opener.text]):
            if self._token.kind == "end":
                self.fail(f"This “{opener.text}” is never closed", opener.start)
            self.fail(f"“{_CLOSERS[opener.text]}” is expected")
        return nodes


def _with_comparisons(tokens: list[Token]) -> list[Token]:
    """Take < and > for brackets where they pair up, as in e^<-t>, and else for comparisons."""
    opened: list[int] = []
    paired = set()
    for k, token in enumerate(tokens):
        if token.text in _CLOSERS:
            opened.append(k)
        elif token.text == ">":
            if opened and tokens[opened[-1]].text == "<":
                paired |= {opened.pop(), k}
        elif token.text in _CLOSERS.values():
            while opened and tokens[opened.pop()].text == "<":
                pass
    return [
        replace(token, kind="comparison")
        if token.text in COMPARISONS and k not in paired
        else token
        for k, token in enumerate(tokens)
    ]
