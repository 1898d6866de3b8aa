from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import bilinred as br
from bilinred._linalg.pencil import factorize
from bilinred._linalg.schur import triangularize
from bilinred._linalg.sylvester import Sylvester
from bilinred._linalg.triangular import TriangularSylvester
from tests.helpers import explicit, full, kronecker_sylvester, random_system

JORDAN = np.array([[-2.0, 1, 0, 0], [0, -2, 1, 0], [0, 0, -2, 1], [0, 0, 0, -2]])


def equation_of(T, S):
    return TriangularSylvester(*(br.BilinearSystem(M, None, None, np.ones(len(M))) for M in (T, S)))


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("terms", [1, 3, None])
@pytest.mark.parametrize("rho", [0.3, 40.0])
@pytest.mark.parametrize("defective", [False, True])
def test_equation_and_dual_match_the_kronecker_solve(sparse, terms, rho, defective):
    system = random_system(1, 7, 2, rho=rho, mass=True, sparse=sparse)
    rng = np.random.default_rng(5)
    skew = 4 * rng.standard_normal((4, 4))
    S = JORDAN if defective else skew - skew.T - np.diag([1.0, 2, 3, 4])
    U = rng.standard_normal((2, 4, 4))
    A, N, _, _ = explicit(system)
    E = full(system.E)
    other = br.BilinearSystem(S, U, rng.standard_normal((4, 2)), rng.standard_normal((system.p, 4)))
    equation, F, G = (
        Sylvester(system, other, triangular=False),
        system.B @ other.B.T,
        system.C.T @ other.C,
    )
    X = kronecker_sylvester(A, N, S, U, np.linalg.solve(E, F), terms)
    Y = kronecker_sylvester(A.T, [M.T for M in N], S.T, [M.T for M in U], G, terms)
    np.testing.assert_allclose(equation.solve(terms), X, atol=1e-10 * abs(X).max())
    np.testing.assert_allclose(E.T @ equation.solve(terms, True), Y, atol=1e-10 * abs(Y).max())


@pytest.mark.parametrize("shape", [(131, 97), (5, 200), (200, 1)])
def test_recursive_substitution_leaves_no_residual(shape):
    rng = np.random.default_rng(0)
    T, S = (scipy.linalg.schur(rng.standard_normal((k, k)) - 20 * np.eye(k))[0] for k in shape)
    F = rng.standard_normal(shape)
    X, Y = (equation_of(T, S).solve(F, dual) for dual in (False, True))
    assert abs(T @ X + X @ S.T + F).max() < 1e-12
    assert abs(T.T @ Y + Y @ S + F).max() < 1e-12


@pytest.mark.parametrize("storage", ["dense", "sparse", "tridiagonal"])
@pytest.mark.parametrize("s", [0.7, 1 + 2j])
def test_shifted_solves_use_the_plain_transpose(storage, s):
    rng = np.random.default_rng(2)
    A = rng.standard_normal((9, 9))
    A = np.triu(np.tril(A, 1), -1) if storage == "tridiagonal" else A
    stored = A if storage == "dense" else sp.csc_array(A)
    factors = factorize(br.BilinearSystem(stored, None, np.ones(9), np.ones(9)), s)
    shifted = s * np.eye(9) - A
    for rhs in (rng.standard_normal(9), rng.standard_normal((9, 2)) * (1 + 1j)):
        np.testing.assert_allclose(shifted @ factors.solve(rhs), rhs, atol=1e-11)
        np.testing.assert_allclose(shifted.T @ factors.solve(rhs, True), rhs, atol=1e-11)


@pytest.mark.parametrize("storage", [np.array, sp.csc_array])
@pytest.mark.parametrize("corner", [0.0, 1.0])
def test_a_shift_on_a_pole_is_named(storage, corner):
    A = storage([[-1.0, 0, corner], [0, -2, 0], [0, 0, -3]])
    with pytest.raises(br.NumericalError, match="s = -2 is a pole"):
        factorize(br.BilinearSystem(A, None, np.ones(3), np.ones(3)), -2.0)


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("turns", [(0, 0), (0, 3), (2, 0), (2, 3)])
def test_block_diagonal_equations_are_solved_entry_by_entry(dual, turns):
    T, S = (
        scipy.linalg.block_diag([[-1, 4 * w], [-w, -1]], -2.0, [[-3, -w], [w / 5, -3]])
        for w in turns
    )
    F = np.random.default_rng(0).standard_normal((5, 5))
    X = equation_of(T, S).solve(F, dual)
    np.testing.assert_allclose(T.T @ X + X @ S if dual else T @ X + X @ S.T, -F, atol=1e-13)


@pytest.mark.parametrize("dual", [False, True])
def test_divisors_that_lapack_would_replace_are_kept(dual):
    T = np.triu(np.ones((4, 4)), 1) + np.diag([-1e-9, -3.0, -3.0, -1e12])
    T[1, 2], T[2, 1] = -8e6, 3e-4
    assert scipy.linalg.lapack.dtrsyl(T, T, np.ones((4, 4)), tranb="T")[2] == 1
    X = equation_of(T, T).solve(np.ones((4, 4)), dual)
    M = T.T if dual else T
    sizes = abs(M) @ abs(X) + abs(X) @ abs(M.T) + 1
    assert (abs(M @ X + X @ M.T + 1) < 1e-13 * sizes).all()


def test_a_full_matrix_stored_sparse_never_reaches_superlu(monkeypatch):
    monkeypatch.setattr("bilinred._base.matrices.splu", None)
    rng, n = np.random.default_rng(0), 220
    A, N, E = rng.standard_normal((3, n, n)) / n + [
        -np.diag(np.geomspace(1, 99, n)),
        np.zeros((n, n)),
        np.eye(n),
    ]
    stored, plain = (
        br.BilinearSystem(M, [N], np.ones(n), np.ones(n), E) for M in (sp.csc_array(A), A)
    )
    reduced = br.tbirka(stored, 3, 2).reduced
    assert br.h2_error(stored, reduced) == pytest.approx(br.h2_error(plain, reduced), rel=1e-6)
    assert br.simulate(stored, "1", [1.0]) == pytest.approx(br.simulate(plain, "1", [1.0]))


@pytest.mark.parametrize("mass", [False, True])
def test_a_stiff_block_triangular_pencil_keeps_its_slow_poles(mass):
    """Each block's poles multiply to its determinant, and add up to its trace."""
    rng = np.random.default_rng(0)
    blocks = [
        np.array([[-a, b], [c, -d]]) for a, b, c, d in ((1e-6, 1, -2, 1e9), (3e8, 5, 1, 1e-5))
    ]
    A, order = scipy.linalg.block_diag(*blocks) + np.eye(4, k=2), rng.permutation(4)
    E = np.diag([1.0, 2, 4, 8]) + np.eye(4, k=3) if mass else np.eye(4)
    A, E = ((E @ A)[order][:, order], E[order][:, order])
    form = triangularize(br.BilinearSystem(A, None, np.ones(4), np.ones(4), E if mass else None))
    slow = [(M[0, 0] * M[1, 1] - M[0, 1] * M[1, 0]) / np.trace(M) for M in blocks]
    np.testing.assert_allclose(np.sort(form.model.A.diagonal())[2:], np.sort(slow), rtol=1e-7)
    np.testing.assert_allclose(form.left.T @ E @ form.right, np.eye(4), atol=1e-7)


def test_two_threads_can_share_dense_factors():
    A, b = np.random.default_rng(0).standard_normal((2, 200, 200))
    factors = factorize(br.BilinearSystem(A, None, b[0], b[0]), 1.0)
    expected = factors.solve(b)
    with ThreadPoolExecutor(2) as executor:
        assert all(executor.map(lambda _: np.array_equal(factors.solve(b), expected), range(100)))
