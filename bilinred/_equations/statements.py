"""From a text to its single equations, and the name that each defines."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from bilinred._equations.equations import place
from bilinred._equations.grammar import MODULE, RAISED, SPELLINGS, Parser, Token, token_pattern
from bilinred._equations.notations import from_latex, from_modelling_languages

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
_SEPARATOR = re.compile(rf"[;\n]|,(?=\s*(?:{_DERIVATIVE}|{_NAME}(?:\([^()=;\n]*\))?)\s*=)|$")
_FUNCTION = re.compile(rf"\s*({_NAME})\(\s*({_NAME}(?:\s*,\s*{_NAME})*)\s*\)\s*")
_RAISED_ORDER = re.compile(rf"({_NAME})\^(?:\((\d)\)|\{{\((\d)\)\}})(?:\(t\))?")
_ABOUT = re.compile(r"\s*about\s+(?=\w)")
INPUT, OUTPUT = re.compile(r"u_?([1-9][0-9]*)?"), re.compile(r"y_?([0-9]*)")


def has_differential_equation(text: str) -> bool:
    """Tell whether some line has a derivative on the left of an equals sign."""
    sides = re.findall(r"(?:^|(?<=[;\n]))([^;\n=]{1,200})=", _cleaned(text))
    return any(re.search(_DERIVATIVE, side) for side in sides)


def _cleaned(text: str) -> str:
    """Return the text in plain spelling, with blanks for its comments."""
    text = re.sub(r"[#%].*|\.\.\.[ \r]*\n", lambda found: " " * len(found[0]), text)
    return from_modelling_languages(from_latex(text).translate(_SPELLINGS))


def primed(word: str) -> str:
    """Return x'' for d²x/dt², ẍ or x″(t), and x for x(t)."""
    if leibniz := re.fullmatch(_LEIBNIZ, word):
        above, below = (int(leibniz[k].translate(RAISED).lstrip("^") or 1) for k in (1, 3))
        return leibniz[2] + "'" * above if above == below else word
    word = unicodedata.normalize("NFD", word) if word[0] in _DOTTED else word
    order = sum(_MARKS.get(character, 0) for character in word)
    return re.sub(_MARK, "", word.removesuffix("(t)")) + "'" * order


@dataclass(frozen=True)
class Statement:
    """The positions of one equation and of its equals sign, and the name that it defines."""

    begin: int
    equals: int
    end: int
    defined: Token
    is_guess: bool
    parameters: tuple[str, ...] = ()  # if it defines a function


class StatementParser(Parser):
    """Finds the equations and their left sides. A subclass reads their expressions."""

    pattern = token_pattern(rf"{_LEIBNIZ}|{MODULE}{_NAME}{_MARK}*(?:\(t\))?")
    subject, variable = "equation", "x"
    expected = "a number, a name or a function"

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._cleaned = _cleaned(text)

    def place(self, at: int) -> str:
        return place(self.text, at)

    def _spans(self) -> Iterator[tuple[int, int, str]]:
        """Yield each equation's ends, and what parts it from the next.

        A line without an equals sign goes on from an open bracket or an operator.
        """
        text, begin = self._cleaned, 0
        for separator in _SEPARATOR.finditer(text):
            so_far, rest = text[begin : separator.start()], text[separator.end() :].lstrip()
            following = _SEPARATOR.split(rest, 1)[0]
            is_open = sum(map(so_far.count, "([{")) > sum(map(so_far.count, ")]}"))
            is_joined = so_far.rstrip().endswith(tuple("+-*/=")) or rest.startswith(tuple("+-*/"))
            goes_on = separator[0] == "\n" and "=" not in following and (is_open or is_joined)
            if not (goes_on or (is_open and separator[0] == ",")):
                yield begin, separator.start(), separator[0]
                begin = separator.end()

    def _read_raised_orders(self) -> None:
        """Rewrite y^(3) as y''' where it opens an equation, as textbooks write a derivative."""
        orders: dict[str, int] = {}
        for begin, end, _ in self._spans():
            left = self._cleaned[begin:end].partition("=")[0]
            words = [primed(found[0]) for found in re.finditer(_DERIVATIVE, left)]
            for found in _RAISED_ORDER.finditer(left):
                name, order, at = found[1], int(found[2] or found[3]), begin + found.start()
                primes = max((word.count("'") for word in words), default=0)
                both = (
                    f"{name}{chr(39) * order} for the derivative, or {name}^{order} for the power"
                )
                if order <= max(primes, orders.get(name, 0)):
                    if order < primes and name not in orders:
                        self.doubt(f"This is read as a power; write {both}", at)
                elif re.search(_DERIVATIVE, left[: found.start()]):
                    self.fail(f"This has two readings; write {both}", at)
                else:
                    orders[name] = order
                    if words:
                        self.doubt(f"This is read as a derivative; write {both}", at)

        def with_primes(found: re.Match[str]) -> str:
            order = int(found[2] or found[3])
            is_derivative = order <= orders.get(found[1], -1)
            return (
                (found[1] + "‴" * (order // 3) + "'" * (order % 3)).rjust(len(found[0]))
                if is_derivative
                else found[0]
            )

        self._cleaned = _RAISED_ORDER.sub(with_primes, self._cleaned)

    def _statements(self) -> list[Statement]:
        statements, is_guess = [], False
        for begin, end, separator in self._spans():
            if about := _ABOUT.match(self._cleaned, begin, end):
                begin, is_guess = about.end(), True
            if self._cleaned[begin:end].strip():
                equals = self._cleaned.find("=", begin, end)
                if equals < 0:
                    self.fail("An equals sign is missing", len(self._cleaned[:end].rstrip()))
                call = _FUNCTION.fullmatch(self._cleaned, begin, equals)
                if call and call[2] != "t" and not is_guess:
                    defined, names = (
                        Token("name", call[1], call.start(1)),
                        re.findall(_NAME, call[2]),
                    )
                    # An output is a quantity, whatever it is said to depend on.
                    parameters = () if OUTPUT.fullmatch(call[1]) else tuple(names)
                else:
                    defined, parameters = self._defined(begin, equals), ()
                statements.append(Statement(begin, equals, end, defined, is_guess, parameters))
            is_guess = is_guess and separator == ","
        return statements

    def _defined(self, begin: int, equals: int) -> Token:
        """Return the name on a left side, or the highest derivative in it."""
        found = list(self.pattern.finditer(self._cleaned, begin, equals))
        words = [Token("name", primed(one[0]), one.start()) for one in found if one["word"]]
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
