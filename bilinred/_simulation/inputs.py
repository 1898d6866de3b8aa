"""Inputs u(t) typed as people write them, parsed against a fixed vocabulary and never evaluated."""

import re
import string
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.warnings import warn
from bilinred._equations.functions import Function, as_function, constant
from bilinred._equations.grammar import MODULE, SPELLINGS, Parser, Token, token_pattern
from bilinred._equations.notations import from_latex
from bilinred._equations.vocabulary import CONSTANTS, FUNCTIONS, NUMPY_NAMES
from bilinred._simulation.limits import with_limits

MAX_LENGTH = 200

Signal = Function

_NAME = re.compile("|".join(sorted([*FUNCTIONS, *CONSTANTS, "t"], key=len, reverse=True)))
_PREFIX = re.compile(r"\s*u_?[0-9]*\s*(\(\s*t\s*\))?\s*=")
_SPELLINGS = SPELLINGS | str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


@dataclass(frozen=True, eq=False, repr=False)
class TypedInput:
    """A parsed input. `parts` are its subexpressions at whose zeros it may jump or peak."""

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

    It knows numbers, t, e, pi, + - * / ^, brackets, < <= > >=, and exp, sin, cos, tan, sinh, cosh,
    tanh and their inverses, sqrt, log, ln, abs, sign, min, max, step, heaviside, square, pulse and
    chirp. The * can be left out. 1(t) is the unit step, and NumPy's and MATLAB's spellings are
    understood. Where a formula such as sin(t)/t has no value but a limit, it takes the limit.

    Parameters
    ----------
    text : str
        At most 200 characters. It is parsed, and never evaluated as code.

    Returns
    -------
    callable
        It maps a time, or an array of times, to the values of the input.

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
    parser, cleaned = _InputParser(text), from_latex(text).translate(_SPELLINGS)
    prefix = _PREFIX.match(cleaned)
    tokens = parser.split(cleaned, prefix.end() if prefix else 0, len(cleaned.rstrip("; ")))
    parts: list[Signal] = []
    signal = as_function(parser.parse(_with_unit_steps(tokens), len(text)), _named, parts)
    if parser.doubts:
        warn(" ".join(parser.doubts))
    return TypedInput(text, with_limits(signal), tuple(parts))


def _named(name: str) -> Signal:
    # The operators of NumPy's floats beat ufuncs tenfold.
    return np.float64 if name == "t" else constant(CONSTANTS[name])


def _with_unit_steps(tokens: list[Token]) -> list[Token]:
    """Read 1( as step(, except in an exponent or a denominator, as in t^-1(t + 1)."""
    texts = ["", "", *(token.text for token in tokens), ""]
    for k, token in enumerate(tokens):
        is_number = texts[k + 1] in ("^", "/") or texts[k : k + 2] == ["^", "-"]
        if token.text == "1" and texts[k + 3] == "(" and not is_number:
            tokens[k] = replace(token, kind="function", text="step")
    return tokens


class _InputParser(Parser):
    pattern = token_pattern(f"{MODULE}[a-zπ]+")

    def read_word(self, word: Token) -> list[Token]:
        if word.text in ("np.square", "numpy.square"):
            self.fail("Write a power as t^2, and a square wave as square(t)", word.start)
        text = word.text.rpartition(".")[2]
        text = NUMPY_NAMES.get(text, text)
        names = _NAME.findall(text)
        if "".join(names) != text:
            self.fail(f"“{text}” is not known; use t, e, pi or {', '.join(FUNCTIONS)}", word.start)
        tokens, start = [], word.start
        for name in names:
            kind = "function" if name in FUNCTIONS else "name"
            tokens.append(Token(kind, name, start, word.spaced and start == word.start))
            start += len(name)
        return tokens
