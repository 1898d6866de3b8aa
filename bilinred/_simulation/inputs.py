"""Inputs u(t) typed as people write them, parsed against a fixed vocabulary and never evaluated."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from bilinred._base.errors import InputError

MAX_LENGTH = 200
_MAX_DEPTH = 24

Signal = Callable[[Any], Any]


def _step(x: Any) -> Any:
    return np.heaviside(x, 1.0)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp, "sin": np.sin, "cos": np.cos, "tan": np.tan, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "sqrt": np.sqrt, "log": np.log,
    "ln": np.log, "abs": np.abs, "sign": np.sign, "step": _step, "heaviside": _step,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_NAME = re.compile("|".join(sorted([*_FUNCTIONS, *_CONSTANTS, "t"], key=len, reverse=True)))
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)|(?P<power>⁻?[⁰¹²³⁴-⁹]+)"
    r"|(?P<word>[a-zπ]+)|(?P<symbol>\*\*|\S)"
)
# One character for one, so that a position in the cleaned text is one in the typed text.
_SPELLINGS = str.maketrans(
    "−–—×·⋅∗÷⟨⟩\\\u200b\ufeffABCDEFGHIJKLMNOPQRSTUVWXYZ", "---****/<>   abcdefghijklmnopqrstuvwxyz"
)
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_CLOSERS = {"(": ")", "[": "]", "{": "}", "<": ">"}


@dataclass(frozen=True, eq=False, repr=False)
class TypedInput:
    """A parsed input. `parts` are its subexpressions at whose zeros something can happen."""

    text: str
    signal: Signal
    parts: tuple[Signal, ...]

    def __call__(self, t: Any) -> Any:
        t = np.asarray(t, dtype=float)
        with np.errstate(all="ignore"):
            return self.signal(t) + np.zeros_like(t)

    def __repr__(self) -> str:
        return f"<input {self.text}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return parse_input, (self.text,)


def parse_input(text: str) -> TypedInput:
    """Turn text such as "0.5 cos(2πt)", "e^-t" or "step(t-1)" into a function of time.

    It knows numbers, t, e, pi, + - * / ^, brackets, and exp, sin, cos, tan, atan, sinh, cosh,
    tanh, sqrt, log, ln, abs, sign, step, heaviside, min and max. The * can be left out.

    Raises
    ------
    InputError
        With the position of the mistake.

    Examples
    --------
    >>> parse_input("2 e^{-t} step(t − 1)")([0.0, 1.0]).round(4)
    array([0.    , 0.7358])
    """
    if not isinstance(text, str):
        raise InputError(f"An input must be text, not {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"An input can have {MAX_LENGTH} characters; this one has {len(text)}.")
    if not text.strip():
        raise InputError("The input is empty. Type a function of t, such as sin(20t), or 0.")
    parser = _Parser(text)
    signal = parser.sum()
    if parser.token.kind != "end":
        parser.fail(f"“{parser.token.text}” is not expected here")
    return TypedInput(text, signal, tuple(parser.parts))


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int
    spaced: bool = False


def _constant(value: float) -> Signal:
    number = np.float64(value)
    return lambda t: number


# With NumPy's floats 1/0 is inf and no exception, and their operators beat ufuncs tenfold.
_time: Signal = np.float64


def _apply(function: Callable[..., Any], first: Signal, second: Signal | None = None) -> Signal:
    if second is None:
        return lambda t: function(first(t))
    return lambda t: function(first(t), second(t))


class _Parser:
    """Recursive descent that builds nested functions of t."""

    def __init__(self, text: str) -> None:
        self._text, self._depth = text, 0
        self.parts: list[Signal] = []
        self._tokens = self._split(text.translate(_SPELLINGS))[::-1]

    @property
    def token(self) -> _Token:
        return self._tokens[-1]

    def fail(self, problem: str, start: int | None = None) -> NoReturn:
        at = self.token.start if start is None else start
        raise InputError(f"{problem}, at position {at + 1}: {self._text[:at]}▸{self._text[at:]}")

    def _split(self, text: str) -> list[_Token]:
        tokens = []
        prefix = re.match(r"\s*u[0-9]*(\(t\))?\s*=", text)
        for match in _TOKEN.finditer(text, prefix.end() if prefix else 0):
            kind, word, start = str(match.lastgroup), match.group(), match.start()
            spaced = text[start - 1 : start].isspace()
            if kind != "word":
                tokens.append(_Token(kind, "^" if word == "**" else word, start, spaced))
                continue
            names = _NAME.findall(word)
            if "".join(names) != word:
                self.fail(f"“{word}” is not known; use t, e, pi or {', '.join(_FUNCTIONS)}", start)
            for name in names:
                tokens.append(
                    _Token("function" if name in _FUNCTIONS else "name", name, start, spaced)
                )
                start, spaced = start + len(name), False
        return [*tokens, _Token("end", "", len(text))]

    def _take(self, *symbols: str) -> str | None:
        return self._tokens.pop().text if self.token.text in symbols else None

    def _factor_follows(self) -> bool:
        return self.token.kind in ("name", "function") or self.token.text in _CLOSERS

    def sum(self) -> Signal:
        signal = self._product()
        while sign := self._take("+", "-"):
            signal = _apply(operator.add if sign == "+" else operator.sub, signal, self._product())
            self.parts.append(signal)
        return signal

    def _product(self) -> Signal:
        signal = self._signed()
        while (symbol := self._take("*", "/")) or self._factor_follows():
            signal = _apply(
                operator.truediv if symbol == "/" else operator.mul, signal, self._signed()
            )
            if symbol == "/" and self._factor_follows() and not self.token.spaced:
                self.fail("This could be above or below the line; add brackets or *")
        if self.token.kind == "number":
            self.fail("An operator such as * is missing before this number")
        return signal

    def _signed(self) -> Signal:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            self.fail(f"The input is nested more than {_MAX_DEPTH} deep")
        if sign := self._take("+", "-"):
            signal = self._signed() if sign == "+" else _apply(operator.neg, self._signed())
        else:
            signal = self._power()
        self._depth -= 1
        return signal

    def _power(self) -> Signal:
        natural, base = self.token.text == "e", self._atom()
        if self.token.kind == "power":
            exponent = _constant(float(self._tokens.pop().text.translate(_RAISED)))
        elif self._take("^"):
            bracketed, exponent = self.token.text in _CLOSERS, self._signed()
            # e^-2t means exp(-2t), but t^2t could mean two things.
            while not (bracketed or self.token.spaced) and self._factor_follows():
                if self.token.kind == "function" or (not natural and self.token.text != "t"):
                    break
                if not natural:
                    self.fail("This may or may not be part of the exponent; add brackets or *")
                if self.token.text == "e":
                    break
                exponent = _apply(operator.mul, exponent, self._power())
        else:
            return base
        return _apply(np.exp, exponent) if natural else _apply(np.power, base, exponent)

    def _atom(self) -> Signal:
        token = self.token
        if token.text in _CLOSERS:
            return self._bracket(1)[0]
        if token.kind not in ("number", "name", "function"):
            found = "The input ends" if token.kind == "end" else f"“{token.text}” stands"
            self.fail(f"{found} where a number, t or a function is expected")
        self._tokens.pop()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self.fail("This number is too large", token.start)
            return _constant(float(token.text))
        if token.kind == "name":
            return _time if token.text == "t" else _constant(_CONSTANTS[token.text])
        if self.token.text not in _CLOSERS:
            self.fail(f"{token.text} needs brackets, as in {token.text}(t)")
        arguments = self._bracket(2 if token.text in ("min", "max") else 1)
        signal = _apply(_FUNCTIONS[token.text], *arguments)
        if token.text in ("sin", "cos"):
            self.parts.append(signal)
        if token.text == "tan":
            self.parts.append(_apply(np.cos, *arguments))
        return signal

    def _bracket(self, count: int) -> list[Signal]:
        opener = self._tokens.pop()
        signals = [self.sum()]
        while len(signals) < count:
            if not self._take(","):
                self.fail("A comma and a second argument are expected")
            signals.append(self.sum())
        if self.token.text == ",":
            self.fail("A comma is not expected here (decimals are written with a point)")
        if not self._take(_CLOSERS[opener.text]):
            if self.token.kind == "end":
                self.fail(f"This “{opener.text}” is never closed", opener.start)
            self.fail(f"“{_CLOSERS[opener.text]}” is expected")
        return signals
