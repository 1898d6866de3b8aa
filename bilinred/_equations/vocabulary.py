"""The functions, constants and comparisons that typed text can name."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _step(x: Any, at_zero: Any = 1.0) -> Any:
    return np.heaviside(x, at_zero)


def _square(x: Any) -> Any:
    return np.where(x % (2 * math.pi) < math.pi, 1.0, -1.0) + 0 * x  # the last term keeps a NaN


def _pulse(x: Any, start: Any = 0.0, end: Any = 1.0) -> Any:
    return _step(x - start) * (1 - _step(x - end))


def _chirp(x: Any, first: Any = 0.0, time: Any = 1.0, then: Any = 1.0) -> Any:
    return np.cos(2 * math.pi * x * (first + (then - first) * x / (2 * time)))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp, "sin": np.sin, "cos": np.cos, "tan": np.tan, "atan": np.arctan,
    "asin": np.arcsin, "acos": np.arccos, "asinh": np.arcsinh, "acosh": np.arccosh,
    "atanh": np.arctanh,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "sqrt": np.sqrt, "log": np.log,
    "ln": np.log, "abs": np.abs, "sign": np.sign, "step": _step, "heaviside": _step,
    "min": np.minimum, "max": np.maximum, "square": _square, "pulse": _pulse, "chirp": _chirp,
}  # fmt: skip
# The numbers of arguments of those that take more than one, and an example.
SIGNATURES = {
    "min": ((2,), "min(t, 1)"),
    "max": ((2,), "max(t, 1)"),
    "heaviside": ((1, 2), "heaviside(t - 1)"),
    "pulse": ((1, 3), "pulse(t, start, end)"),
    "chirp": ((1, 4), "chirp(t, f0, t1, f1)"),
}
NUMPY_NAMES = {"minimum": "min", "maximum": "max"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
# Functions that are not known here, and that no one means as a product of their letters.
FOREIGN_FUNCTIONS = {
    "sec", "csc", "cot", "sech", "csch", "coth", "acot", "asec", "acsc", "sinc", "erf", "erfc",
    "sat", "relu", "sigmoid", "floor", "ceil", "round", "mod", "rem", "pow", "cbrt", "log2",
    "log10", "expm1", "log1p", "atan2", "hypot", "sgn", "rect", "tri", "ramp", "dirac", "diff",
}  # fmt: skip
# Each as a function of the left side minus the right.
COMPARISONS: dict[str, Callable[[Any], Any]] = {
    "<": lambda gap: np.heaviside(-gap, 0.0),
    "<=": lambda gap: _step(-gap),
    ">": lambda gap: np.heaviside(gap, 0.0),
    ">=": _step,
}
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
