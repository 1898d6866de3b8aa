"""Ways to write the same model differently, and what each does to its figures."""

from dataclasses import dataclass, replace

import numpy as np

from tests.kinds.definitions import Matrices


@dataclass(frozen=True, eq=False)
class Description:
    """A `model` whose inputs, outputs and times read so many times the original's."""

    model: Matrices
    inputs: float = 1.0
    outputs: float = 1.0
    times: float = 1.0

    @property
    def rate(self):
        """What poles are multiplied by."""
        return 1 / self.times if self.model.dt is None else 1.0

    @property
    def gamma(self):
        """The scaling at which the Gramians are the original's."""
        return self.inputs / self.rate**0.5


def _far_from_one(rng):
    return 10 ** (rng.choice([-1, 1]) * rng.uniform(4, 8))


def _dense_mixing(rng, n):
    left, right = (np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in range(2))
    return left * np.geomspace(1, 30, n) @ right


def as_given(_, model):
    return Description(model)


def state_units(rng, model):
    units = 10 ** rng.uniform(-5, 5, len(model.A))
    return Description(replace(model.transformed(np.diag(1 / units), np.diag(units)), E=model.E))


def state_units_in_the_mass(rng, model):
    n = len(model.A)
    return Description(model.transformed(np.eye(n), np.diag(10 ** rng.uniform(-5, 5, n))))


def equation_units(rng, model):
    n = len(model.A)
    return Description(model.transformed(np.diag(10 ** rng.uniform(-5, 5, n)), np.eye(n)))


def input_unit(rng, model):
    factor = _far_from_one(rng)
    return Description(replace(model, N=model.N / factor, B=model.B / factor), inputs=factor)


def output_unit(rng, model):
    factor = _far_from_one(rng)
    return Description(replace(model, C=factor * model.C), outputs=factor)


def time_unit(rng, model):
    factor = _far_from_one(rng)
    if model.dt is not None:
        return Description(replace(model, dt=factor * model.dt), times=factor)
    A, N, B = (M / factor for M in (model.A, model.N, model.B))
    return Description(replace(model, A=A, N=N, B=B), times=factor)


def reordered_states(rng, model):
    P = np.eye(len(model.A))[rng.permutation(len(model.A))]
    return Description(model.transformed(P, P.T))


def reordered_equations(rng, model):
    identity = np.eye(len(model.A))
    return Description(model.transformed(rng.permutation(identity), identity))


def mixed_equations(rng, model):
    n = len(model.A)
    return Description(model.transformed(_dense_mixing(rng, n), np.eye(n)))


def mixed_equations_and_states(rng, model):
    return Description(model.transformed(*(_dense_mixing(rng, len(model.A)) for _ in range(2))))


DESCRIPTIONS = [
    as_given, state_units, state_units_in_the_mass, equation_units, input_unit, output_unit,
    time_unit, reordered_states, reordered_equations, mixed_equations, mixed_equations_and_states,
]  # fmt: skip
