import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import bilinred as br
from bilinred.dashboard.state.address import read_address
from tests.dashboard.views.direct import picture_of, view

T, U = np.array([0, 0.5, 2.0]), 0.7


def noise(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def general(seed, n):
    """A, N, B, C, E, D and x0, all complex."""
    rng = np.random.default_rng(seed)
    A, N, E = (noise(rng, n, n) / n for _ in range(3))
    B, C, D = noise(rng, n, 1), noise(rng, 2, n), noise(rng, 2, 1)
    return A - 3 * np.eye(n), [N], B, C, np.eye(n) + E / 4, D, noise(rng, n)


def open_quantum(seed, d=3):
    """A lossy master equation, with a population and a coherence as its outputs."""
    rng, one = np.random.default_rng(seed), np.eye(d)
    H, dipole, rho = (M + M.conj().T for M in noise(rng, 3, d, d) / 4)
    jump = noise(rng, d, d) / 2
    drift = -1j * H - jump.conj().T @ jump / 2 - one / 2
    A = np.kron(drift, one) + np.kron(one, drift.conj()) + np.kron(jump, jump.conj())
    N = 1j * (np.kron(dipole, one) - np.kron(one, dipole.T)) / 4
    B, x0 = N @ rho.reshape(-1, 1), rho.ravel()
    return A, [N], B, np.eye(d * d)[:2], np.eye(d * d), np.zeros((2, 1)), x0


def response(A, N, B, C, E, D, x0):
    """The complex outputs for a constant input, by the matrix exponential."""
    M = np.linalg.solve(E, np.c_[A + U * N[0], U * B])
    M = np.vstack([M, np.zeros(len(A) + 1)])
    return np.array([C @ (scipy.linalg.expm(M * t) @ np.r_[x0, 1])[:-1] for t in T]) + U * D.T


def norm(A, N, B, C, E):
    operator = np.kron(A, E.conj()) + np.kron(E, A.conj()) + np.kron(N[0], N[0].conj())
    P = np.linalg.solve(operator, -(B @ B.conj().T).ravel()).reshape(A.shape)
    return np.sqrt(np.trace(C @ P @ C.conj().T).real)


@pytest.mark.parametrize("store", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    ("model", "states", "imaginary"),
    [(general(0, 3), 6, [0, 1]), (general(1, 4), 8, [0, 1]), (open_quantum(0), 9, [1])],
)
def test_the_real_system_has_the_complex_norm_and_response(model, states, imaginary, store):
    A, N, B, C, E, D, x0 = model
    matrices = store(A), [store(N[0])], B, C, store(E), D
    system = br.from_complex(*matrices)
    assert (system.n, system.p) == (states, 2 + len(imaginary))
    assert br.h2_norm(system) == pytest.approx(norm(A, N, B, C, E))
    y = response(*model)
    found = br.simulate(br.from_complex(*matrices, x0=x0), [U, 1], T)
    np.testing.assert_allclose(found, np.c_[y.real, y.imag[:, imaginary]], atol=1e-5)


def test_a_start_that_is_not_hermitian_needs_twice_the_states():
    *matrices, x0 = open_quantum(0)
    y = response(*matrices, 1j * x0)
    found = br.simulate(br.from_complex(*matrices, x0=1j * x0), [U, 1], T)
    np.testing.assert_allclose(found, np.c_[y.real, y.imag], atol=1e-5)


def test_real_states_are_kept():
    system = br.from_complex(-np.eye(4), None, np.ones(4), 1j * np.ones(4), dt=0.5)
    assert (system.n, system.dt, system.C.tolist()) == (4, 0.5, [[0] * 4, [1] * 4])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"B": [1j, 2]}, "B must have shape"),
        ({"A": [[complex(1, np.nan)]]}, "A has NaN"),
        ({"E": np.eye(2)}, "E must have shape"),
        ({"N": ["text"]}, "must hold numbers"),
        ({"x0": [1, 2]}, "one number per state"),
    ],
)
def test_bad_matrices_are_named(change, message):
    with pytest.raises(br.InputError, match=message):
        br.from_complex(**{"A": [[1j]], "N": None, "B": [1], "C": [1]} | change)


@pytest.mark.parametrize("model", [general(0, 3), open_quantum(0)])
def test_a_complex_file_loads_as_the_real_system(tmp_path, model):
    A, N, B, C, E, D, x0 = model
    np.savez(path := tmp_path / "m.npz", A=A, N=N[0], B=B, C=C, E=E, D=D, x0=x0)
    with pytest.warns(br.BilinredWarning, match="complex entries.*imaginary part of"):
        loaded = br.load(path, {"x0": "x0"})
    assert loaded._fingerprint == br.from_complex(*model[:-1], x0=x0)._fingerprint
    np.savez(path, A=A, B=B, C=C, H=np.ones((len(A), A.size)))
    with pytest.raises(br.InputError, match="H must be real"):
        br.load(path)


def test_the_h_of_a_complex_model_with_one_state_is_not_passed_over(tmp_path):
    np.savez(path := tmp_path / "m.npz", A=[[-1 + 2j]], B=[1], C=[1], H=[[3]])
    with pytest.raises(br.InputError, match="H must be real"):
        br.load(path)


def test_the_double_well_has_its_reference_values():
    system = br.models.double_well()
    assert br.critical_scaling(system) == pytest.approx(0.338153, rel=1e-2)
    assert br.h2_norm(system, gamma=0.1) == pytest.approx(1.3170920625e-5, rel=1e-5)
    assert br.term_energies(system, 2, 0.1)[0] == 0


def test_the_page_shows_the_populations_and_says_that_one_term_is_nothing():
    address = "model=double_well&levels=12&order=6"
    populations = view(f"{address}&view=field")[1].drawings["full_field"].film.lines["Full model"]
    assert populations.shape[1] == 12 and abs(populations).max() > 1e-4
    np.testing.assert_allclose(populations.sum(axis=1), 0, atol=1e-9)
    errors = picture_of(read_address(f"{address}&terms=1")[0])[1]
    assert "linear part is exactly zero, so N = 1 has nothing to match" in errors[0]
