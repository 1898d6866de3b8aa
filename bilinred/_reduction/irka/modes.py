"""The modes of a model, ranked by their share of its H2 norm, and models made of a few of them."""

from collections.abc import Iterable

import numpy as np

from bilinred._analysis.gramians import Gramians
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem, assemble
from bilinred._linalg.modal import modal_form
from bilinred._linalg.schur import poles_of

# A start need not be accurate, so it may come from eigenvectors that keep only four digits.
_WORST_CONDITION = 1e12


class Modes:
    """The `states` of each real pole or pair of a stable dense model, and its `weights`.

    For a linear model a weight is the dominance ``|b| |c| / sqrt(-Re λ)`` of the pole λ. It is
    read off the Gramians of these `terms`, so that modes which only N excites count too.
    """

    def __init__(self, model: BilinearSystem, terms: int, gamma: float) -> None:
        self._model = model = modal_form(model, _WORST_CONDITION).model
        poles = poles_of(model)
        first = np.flatnonzero(poles.imag >= 0)
        self.states = np.split(np.arange(model.n), first[1:])
        reached, seen = (
            np.add.reduceat(Gramians(model, dual).total(terms, gamma).diagonal(), first)
            for dual in (False, True)
        )
        self.weights: Array = np.sqrt(abs(reached * seen * poles.real[first]))

    def model(self, preferred: Iterable[int], order: int) -> BilinearSystem:
        """Return the model on the first of these modes that fit into `order` states."""
        states: list[int] = []
        for mode in preferred:
            if len(states) + len(self.states[mode]) <= order:
                states += self.states[mode].tolist()
        model, kept = self._model, np.sort(states)
        A, *N = (M[np.ix_(kept, kept)] for M in (model.A, *model.N))
        return assemble(A, N, model.B[kept], model.C[:, kept], None, model.D)
