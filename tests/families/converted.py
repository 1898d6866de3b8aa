"""Discrete, algebraic and complex models, in the forms in which the solvers meet them."""

import numpy as np
import scipy.sparse as sp

import bilinred as br
from bilinred._conversions.core import continuous_form


def sampled(rng, n):
    """Lags that alternate or not, each fed by the next, as a fit to sampled data gives them."""
    A = np.diag(rng.uniform(-0.9, 0.97, n)) + 0.02 * np.eye(n, k=1)
    N = sp.diags_array(rng.uniform(-0.2, 0.2, n - 1), offsets=-1)
    return continuous_form(br.BilinearSystem(A, [N], *rng.standard_normal((2, n)), dt=1))


def circuit(rng, n):
    """A leaky resistor line with a capacitor at every other node."""
    step = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(2 * n - 1, 2 * n))
    A = -step.T @ sp.diags_array(rng.uniform(20, 300, 2 * n - 1)) @ step - sp.eye_array(2 * n) / 4
    E = sp.diags_array(np.arange(2 * n) % 2 * rng.uniform(0.5, 2, 2 * n))
    ends = np.eye(2 * n)
    return continuous_form(br.BilinearSystem(A, [-E / 4], ends[0], ends[[0, 15]], E))


def waves(rng, n):
    """Damped complex modes, whose neighbours the input couples."""
    k = np.arange(1.0, n // 2 + 1)
    A = sp.diags_array(-k * rng.uniform(0.2, 1, len(k)) + 1j * k)
    N = 1j * sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=A.shape)
    return br.from_complex(A, [N], np.exp(2j * np.pi * rng.random(len(k))) / k, 1 / k)
