"""Optimise an input on a reduced model, and check it on the full one.

A particle in a double well is to be found near x = 1 at the final time, at a price for the force.
An optimiser seeks out a model's errors, so its promise holds only once the full model confirms it.
"""

import numpy as np
import scipy.optimize

import bilinred as br

HORIZON, PIECES, LARGEST_FORCE, PRICE = 2.0, 8, 2.0, 0.002
AGREEMENT = 0.02


def gain(model: br.BilinearSystem, forces: np.ndarray) -> float:
    """Return the rise of the chance to be near x = 1, for a force that is constant in pieces."""

    def force(t: float) -> float:
        return forces[min(int(PIECES * t / HORIZON), PIECES - 1)]

    return br.simulate(model, force, [0, HORIZON])[-1, 0]


def optimise(model: br.BilinearSystem) -> np.ndarray:
    found = scipy.optimize.minimize(
        lambda forces: PRICE * np.mean(forces**2) - gain(model, forces),
        np.full(PIECES, 0.5),
        bounds=[(-LARGEST_FORCE, LARGEST_FORCE)] * PIECES,
        options={"eps": 1e-4},  # well above the integrator's error
    )
    if not found.success:
        raise SystemExit(f"The optimiser stopped early: {found.message}")
    return found.x


system = br.models.fokker_planck()
for order in (2, 4, 8, 12):
    reduced = br.tbirka(system, order, terms=8).reduced
    forces = optimise(reduced)
    promised, true = gain(reduced, forces), gain(system, forces)
    print(f"r = {order}: the reduced model promises {promised:.4f}, the full one gives {true:.4f}")
    if abs(promised - true) <= AGREEMENT * abs(true):
        print("They agree. The forces are", forces.round(2))
        break
else:
    raise SystemExit("No reduced model kept its promise. Try a higher order or a weaker force.")
