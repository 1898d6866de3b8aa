"""Taylor polynomials of typed equations, by arithmetic on truncated power series.

References
----------
R. D. Neidinger, "Introduction to automatic differentiation and MATLAB object-oriented
programming", SIAM Review 52(3), 545-563, 2010.
"""

import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from bilinred._base.errors import InputError
from bilinred._base.matrices import Array
from bilinred._equations.equations import Equations, mistake
from bilinred._equations.grammar import Node
from bilinred._equations.vocabulary import COMPARISONS, CONSTANTS, FUNCTIONS

# The coefficient of each monomial, which is the sorted tuple of its variables. The states count
# from 1, and the inputs follow them.
Series = dict[tuple[int, ...], float]
# Products of two coefficients, of which Python does about a million a second.
MAX_PRODUCTS = 5_000_000
# A sum that cancels to this share of its terms is zero, as in 0.1 + 0.2 - 0.3.
_ROUNDING = 1e-15
_OFF_THE_KINK = " (to move off that point, give the input a steady part, as in (1 + u) for u)"


def point_text(equations: Equations, point: Array) -> str:
    """Write the states that are not zero, as the word "about" takes them."""
    pairs = zip(equations.states, point, strict=True)
    return ", ".join(f"{name} = {value:.6g}" for name, value in pairs if value) or "zero"


class Expansion:
    """The `series` of every name about a `point`, with the inputs at zero, up to a total degree."""

    def __init__(self, equations: Equations, point: Array, degree: int) -> None:
        self._equations, self._point, self._degree, self._products = equations, point, degree, 0
        # Of each function that is no polynomial, the number of linear terms in its argument.
        self.widths: list[int] = []
        self.series: dict[str, Series] = {name: {(): value} for name, value in CONSTANTS.items()}
        values = [*point.tolist(), *[0.0] * len(equations.inputs)]
        for k, name in enumerate(equations.states + equations.inputs):
            self.series[name] = {(): values[k], (k + 1,): 1.0} if degree else {(): values[k]}
        for name, node in equations.definitions.items():
            self.series[name] = self.of(node)

    def values(self, names: list[str]) -> Array:
        """Return the constant terms."""
        return np.array([self.series[name][()] for name in names])

    def jacobian(self) -> Array:
        """Return the derivative of the slopes by the states."""
        slopes = [self.series[name] for name in self._equations.slopes]
        return np.array([[one.get((k + 1,), 0.0) for k in range(len(slopes))] for one in slopes])

    def of(self, node: Node) -> Series:
        """Return the series of an expression."""
        if node.kind == "name":
            return self.series[node.text]
        operands = [self.of(operand) for operand in node.operands]
        with np.errstate(all="ignore"):
            series = self._combined(node, operands)
        if not all(map(math.isfinite, series.values())):
            raise self._singular(node, "This has no finite value")
        return series

    def _singular(self, node: Node, problem: str, advice: str = "") -> InputError:
        where = point_text(self._equations, self._point)
        return mistake(self._equations.text, f"{problem} at {where}{advice}", node.start)

    def _combined(self, node: Node, operands: list[Series]) -> Series:
        match node.kind:
            case "number":
                return {(): float(node.text)}
            case "sum":
                return _sum(*zip(node.operators, operands, strict=True))
            case "product":
                product: Series = {(): 1.0}
                for (operator, part), factor in zip(node.terms(), operands, strict=True):
                    if operator == "/":
                        if not factor[()]:
                            raise self._singular(part, "This divisor vanishes")
                        factor = self._power(part, factor, -1.0)
                    product = self._times(product, factor)
                return product
            case "power":
                base, exponent = operands
                if len(exponent) == 1:
                    return self._power(node, base, exponent[()])
                logarithm = self._call(node, "log", base)
                return self._call(node, "exp", self._times(exponent, logarithm))
            case "comparison":
                gaps = [self._sign(node, _sum(("+", a), ("-", b))) for a, b in pairwise(operands)]
                tests = zip(node.operators[1:], gaps, strict=True)
                return {(): math.prod(float(COMPARISONS[test](gap)) for test, gap in tests)}
        return self._call(node, node.text, *operands)

    def _times(self, left: Series, right: Series) -> Series:
        by_degree = defaultdict(list)
        for monomial, value in right.items():
            if value:
                by_degree[len(monomial)].append((monomial, value))
        product: Series = {(): 0.0}
        for degree, count in Counter(len(key) for key, value in left.items() if value).items():
            self._products += count * sum(
                len(by_degree[k]) for k in range(self._degree - degree + 1)
            )
        _require_few(self._products)
        for monomial, value in left.items():
            for degree in range(self._degree - len(monomial) + 1 if value else 0):
                for other, factor in by_degree[degree]:
                    key = tuple(sorted(monomial + other))
                    product[key] = product.get(key, 0.0) + value * factor
        # What depends on a state stays marked so, even if all its terms are of too high a degree.
        if len(product) == 1 and (varying := [key for key in (*left, *right) if key]):
            product[varying[0]] = 0.0
        return product

    def _composed(self, coefficients: Any, inner: Series) -> Series:
        """Put `inner`, less its constant, into a power series, by Horner's rule."""
        offset: Series = inner | {(): 0.0}
        series: Series = {(): float(coefficients[-1])}
        for coefficient in coefficients[-2::-1]:
            series = self._times(series, offset) | {(): float(coefficient)}
        return series

    def _power(self, node: Node, base: Series, exponent: float) -> Series:
        a, coefficients, binomial = np.float64(base[()]), [], 1.0
        if not a and len(base) > 1 and exponent > 0 and exponent % 1:
            raise self._singular(node, "This is not smooth", _OFF_THE_KINK)
        if not 0 <= exponent == round(exponent):
            self.widths.append(_width(base))
        for k in range(self._degree + 1 if len(base) > 1 else 1):
            coefficients.append(binomial and binomial * a ** (exponent - k))
            binomial *= (exponent - k) / (k + 1)
        return self._composed(coefficients, base)

    def _sign(self, node: Node, argument: Series) -> float:
        """Return the side of a kink or a jump on which the point lies."""
        if not argument[()] and len(argument) > 1:
            raise self._singular(node, "This is not smooth", _OFF_THE_KINK)
        return float(np.sign(argument[()]))

    def _call(self, node: Node, name: str, first: Series, *others: Series) -> Series:
        match name:
            case "sqrt":
                return self._power(node, first, 0.5)
            case "abs":
                return _sum(("-" if self._sign(node, first) < 0 else "+", first))
            case "min" | "max":
                is_larger = self._sign(node, _sum(("+", first), ("-", others[0]))) > 0
                return first if is_larger == (name == "max") else others[0]
            case "sign" | "step" | "heaviside":
                at_zero = [other[()] for other in others]
                return {(): float(FUNCTIONS[name](self._sign(node, first), *at_zero))}
        count = self._degree + 1 if len(first) > 1 else 1
        if name == "tan" and not _coefficients("cos", first[()], 1)[0]:
            raise self._singular(node, "This has no finite value")
        self.widths.append(_width(first))
        return self._composed(_coefficients(name, first[()], count), first)


def require_affordable(equations: Equations, point: Array, degree: int) -> None:
    """Refuse at once what Horner's rule is sure to need too many products for.

    In its last steps, a function of k linear terms multiplies each of them by a dense polynomial.
    """
    widths = Expansion(equations, point, 1).widths
    _require_few(sum(k * math.comb(k + j, k) for k in widths for j in range(degree - 1)))


def _require_few(products: int) -> None:
    if products > MAX_PRODUCTS:
        raise InputError(
            f"The Taylor series need over {MAX_PRODUCTS:,} products. Lower the degree."
        )


def _width(series: Series) -> int:
    return sum(len(monomial) == 1 and value != 0 for monomial, value in series.items())


def _inverse_slope(name: str, a: float, count: int) -> Array:
    """Return the series of the derivative ±(±1 ± x²)^(-1/2), by J. C. P. Miller's recurrence."""
    constant, square = {"asinh": (1, 1), "acosh": (-1, 1)}.get(name, (1, -1))
    q = np.array([constant + square * a * a, 2 * square * a, square], float)
    c = np.r_[q[0] ** -0.5, np.zeros(count)]
    for j in range(1, count):
        c[j] = sum((i / 2 - j) * q[i] * c[j - i] for i in range(1, min(j, 2) + 1)) / (j * q[0])
    return np.asarray(c[:count] * (-1 if name == "acos" else 1))


def _sum(*terms: tuple[str, Series]) -> Series:
    total: Series = {}
    for sign, series in terms:
        for monomial, value in series.items():
            total[monomial] = total.get(monomial, 0.0) + (value if sign == "+" else -value)
    if abs(total[()]) <= _ROUNDING * sum(abs(series[()]) for _, series in terms) < math.inf:
        total[()] = 0.0
    return total


def _coefficients(name: str, a: float, count: int) -> Array:
    """Return the first Taylor coefficients of a function about a."""
    factorials = np.cumprod(np.r_[1.0, 1:count])
    k = np.arange(1, count)
    match name:
        case "exp":
            return np.asarray(np.exp(a) / factorials)
        case "sin" | "cos":
            sin, cos = (x * (abs(x) > _ROUNDING * min(abs(a), 1e3)) for x in (np.sin(a), np.cos(a)))
            cycle = np.roll([sin, cos, -sin, -cos], -(name == "cos"))
            return np.resize(cycle, count) / factorials
        case "sinh" | "cosh":
            return np.resize(np.roll([np.sinh(a), np.cosh(a)], name == "cosh"), count) / factorials
        case "log" | "ln":
            return np.asarray(np.r_[np.log(a), -((-1 / np.float64(a)) ** k) / k])
        case "atan":  # the imaginary part of log(1 + i x)
            return np.asarray(np.r_[np.arctan(a), (-((-1j / (1 + 1j * a)) ** k) / k).imag])
        case "atanh":
            k_th = (-((-1 / np.float64(1 + a)) ** k) + (1 / np.float64(1 - a)) ** k) / (2 * k)
            return np.asarray(np.r_[np.arctanh(a), k_th])
        case "asin" | "acos" | "asinh" | "acosh":
            return np.asarray(np.r_[FUNCTIONS[name](a), _inverse_slope(name, a, count - 1) / k])
    # The derivative of tan is 1 + tan², and that of tanh is 1 - tanh².
    c, sign = np.r_[FUNCTIONS[name](a), np.zeros(count - 1)], 1 if name == "tan" else -1
    for j in k:
        c[j] = ((j == 1) + sign * c[:j] @ c[:j][::-1]) / j
    return np.asarray(c)
