"""A damped quantum particle in a double well, driven by a laser."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from bilinred._base.checks import whole_number
from bilinred._base.matrices import Array
from bilinred._base.system import BilinearSystem
from bilinred._conversions.complex_models import from_complex

_MASS, _TILT = 162.0, 0.055
# The rate from level 2 down to level 0, to which all others are scaled.
_RELAXATION = 0.264386355
# The levels below the barrier, which lie in the left and the right well by turns.
_BOUND_LEVELS = 11
_GRID_POINTS, _HALF_WIDTH = 256, 2.0


def double_well(levels: int = 21) -> BilinearSystem:
    """Return Lindblad's equation for a particle in a tilted double well, under a laser field u.

    The state is the density matrix less its equilibrium, made real as by `from_complex`. The
    outputs are the changes in the populations of the left well, the right well and the levels above
    the barrier. The field changes populations only at second order, so the linear part is zero.

    Parameters
    ----------
    levels : int
        The energy levels kept, from 12 to 40.

    Returns
    -------
    BilinearSystem
        With ``levels**2`` states, one input and three outputs.

    Raises
    ------
    InputError
        If `levels` is out of range.

    References
    ----------
    .. [1] B. Schäfer-Bung, C. Hartmann, B. Schmidt and Ch. Schütte, "Dimension reduction by
       balanced truncation: Application to light-induced control of open quantum systems",
       J. Chem. Phys. 135(1), 014112, 2011.

    Examples
    --------
    >>> double_well()
    <BilinearSystem: 441 states, 1 input, 3 outputs; bilinear, sparse>
    """
    d = whole_number("levels", levels, _BOUND_LEVELS + 1, 40)
    energies, dipole = _spectrum(d)
    rates = _jump_rates(energies, dipole)
    identity, decay = sp.eye_array(d), sp.diags_array(-1j * energies - rates.sum(axis=0) / 2)
    # With ρ row by row, X ρ Y is kron(X, Y') ρ. The jumps move population along the diagonal.
    diagonal = sp.eye_array(d * d, format="csr")[np.arange(d) * (d + 1)]
    jumps = diagonal.T @ sp.csr_array(rates) @ diagonal
    A = sp.kron(decay, identity) + sp.kron(identity, decay.conj()) + jumps
    N = 1j * (sp.kron(dipole, identity) - sp.kron(identity, dipole))
    level = np.arange(d)
    place = np.where(level < _BOUND_LEVELS, level % 2, 2)
    C = (1.0 * (place == np.arange(3)[:, None])) @ diagonal
    return from_complex(A, [N], N @ (diagonal.T @ _thermal_populations(energies)), C)


def _spectrum(levels: int) -> tuple[Array, Array]:
    """Return the lowest energies and the matrix of x between their states, on a Fourier grid."""
    spacing = 2 * _HALF_WIDTH / _GRID_POINTS
    x = spacing * np.arange(_GRID_POINTS) - _HALF_WIDTH
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(_GRID_POINTS, spacing)
    hamiltonian = scipy.linalg.toeplitz(np.fft.irfft(wavenumbers**2 / (2 * _MASS)))
    hamiltonian += np.diag((x**2 - 1) ** 2 + _TILT * x)
    energies, states = scipy.linalg.eigh(hamiltonian, subset_by_index=(0, levels - 1))
    # LAPACK leaves the signs open, and the states must not depend on the machine.
    states *= np.sign(np.exp(4 * x) @ states)
    dipole = (states.T * x) @ states
    return energies, (dipole + dipole.T) / 2


def _jump_rates(energies: Array, dipole: Array) -> Array:
    """Return at (i, j) the rate from level j to i, in detailed balance at unit temperature."""
    released = energies - energies[:, None]
    np.fill_diagonal(released, np.inf)
    rates = dipole**2 / abs(released * np.expm1(-released))
    return _RELAXATION * rates / rates[0, 2]


def _thermal_populations(energies: Array) -> Array:
    """Return Boltzmann's distribution at unit temperature."""
    weights = np.exp(-energies)
    return weights / weights.sum()
