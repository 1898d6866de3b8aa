"""Values of every Volterra term on the imaginary axis, against which surrogates are checked.

The H2 norm of a term is an integral over its frequencies. Each step here solves with the model's
own matrices on one logarithmic grid, and mixes the columns at random before the next, so that the
squares of the outputs sample that integral. No surrogate is built from these frequencies.
"""

import math
from dataclasses import dataclass

import numpy as np

from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.pencil import apply_mass
from bilinred._linalg.schur import has_symmetric_pencil
from bilinred._linalg.spectrum import pole_range
from bilinred._linalg.sylvester import Sylvester

# What an iterative solve leaves over can only widen the gaps, and is part of `noise`.
_TOLERANCE = 1e-8
# A gap below this share of the sizes that an output sums is explained by rounding.
_OUTPUT_ROUNDING = 1e-11


@dataclass(frozen=True)
class Comparison:
    """Squared sizes by term and frequency, each term divided by ``exp(logarithms)``.

    `full` is of the model, `own` of its surrogate and `gaps` of their difference. `floors`, by
    term alone, are the gaps that the rounding of the outputs' sums explains.
    """

    frequencies: Array
    logarithms: Array
    full: Array
    own: Array
    gaps: Array
    floors: Array


class Samples:
    """The first `count` terms of a stable system. The same terms come out for every count.

    `noise` is the share of the first term that rounding in the solves leaves undetermined.
    """

    def __init__(self, system: BilinearSystem, count: int) -> None:
        slowest, fastest = pole_range(system)
        # Real poles give smooth gains; others can hide an error in a narrower band.
        density = 1 if has_symmetric_pencil(system) else 2
        span = math.log(9 * fastest / slowest)
        size = 1 + math.ceil(density * span / math.log(10))
        self._frequencies = np.geomspace(slowest / 3, 3 * fastest, size)
        rng = np.random.default_rng(0)

        def mixture() -> Array:
            return np.linalg.qr(rng.standard_normal((2 * size, 2 * size)))[0]

        # Each frequency has two columns, the real and the imaginary part.
        weights = np.sqrt(np.repeat(self._frequencies, 2) * span / size / (2 * math.pi))[:, None]
        rotations = np.kron(np.diag(self._frequencies), [[0, 1], [-1, 0]])
        directions = weights * rng.standard_normal((system.m, 2 * size)).T
        couplings = [math.sqrt(2 * size) * weights * mixture() for _ in system.N]
        self._oscillators = assemble(rotations, couplings, directions, np.zeros((1, 2 * size)))
        self._mixtures = [mixture() for _ in range(count)]

        equation = Sylvester(system, self._oscillators, triangular=False, tolerance=_TOLERANCE)
        X = equation.first()
        defect = system.A @ X + apply_mass(system, X) @ rotations.T + system.B @ directions.T
        # A mesh's equal entries round alike, and such errors add up in a smooth mode.
        drift = np.finfo(float).eps / 4 * (abs(system.A) @ X)
        noise = sum(np.linalg.norm(system.C @ equation.linear.solve(M)) for M in (defect, drift))
        self.noise = float(noise / (np.linalg.norm(system.C @ X) or math.inf))
        outputs, floors, self._sizes = [], [], []
        for index, mixing in enumerate(self._mixtures):
            if index:
                X = equation.step(X @ mixing)
            self._sizes.append(float(np.linalg.norm(X)) or 1.0)
            X = X / self._sizes[-1]
            outputs.append(system.C @ X)
            floors.append(np.linalg.norm(_OUTPUT_ROUNDING * abs(system.C) @ abs(X)) ** 2)
        self._outputs, self._floors = np.array(outputs), np.array(floors)

    def compare(self, model: BilinearSystem) -> Comparison:
        """Take the same samples of a model in Schur form."""
        equation = Sylvester(model, self._oscillators)
        X, outputs = equation.first(), []
        # A poor surrogate's terms can overflow; its gaps are then infinite, and it is refused.
        with np.errstate(over="ignore", invalid="ignore"):
            for index, (mixture, size) in enumerate(zip(self._mixtures, self._sizes, strict=True)):
                X = (equation.step(X @ mixture) if index else X) / size
                outputs.append(model.C @ X)
            full, own, gaps = (
                np.nan_to_num((Y**2).reshape(len(Y), model.p, -1, 2).sum(axis=(1, 3)), nan=np.inf)
                for Y in (self._outputs, np.array(outputs), self._outputs - outputs)
            )
        logarithms = 2 * np.cumsum(np.log(self._sizes))
        return Comparison(self._frequencies, logarithms, full, own, gaps, self._floors)
