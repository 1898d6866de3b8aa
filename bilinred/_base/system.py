"""The bilinear control system."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from bilinred._base.cancellation import Cancellation
from bilinred._base.checks import positive_number, whole_number
from bilinred._base.errors import InputError
from bilinred._base.matrices import Array, Matrix, dense, frozen, is_singular, is_zero, real_matrix
from bilinred._base.partition import Partition, partition

# x is an equilibrium if each entry of A x is below this fraction of its bound |A| 1 max|x|.
# That allows for the rounding error of the solver that computed x.
_EQUILIBRIUM_RESIDUAL = 1e-13


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BilinearSystem:
    """The system ``E x' = A x + sum_k N_k x u_k + B u``, ``y = C x + D u``, ``x(0) = 0``.

    With a sample time `dt` it is discrete, and x' stands for the state at the next sample.
    The matrices are checked, copied and read-only. If `A` is sparse, `A`, `N` and `E` are kept
    as ``scipy.sparse.csc_array``; otherwise, and for `B`, `C` and `D` always, as NumPy arrays.

    Parameters
    ----------
    A : (n, n) matrix
    N : sequence of m (n, n) matrices
        One per input. A single matrix does for one input, and None for a linear system.
    B : (n, m) matrix, or a vector for one input
        None stands for zero, as in a master equation; see `starting_at`.
    C : (p, n) matrix, or a vector for one output
    E : (n, n) matrix, optional
        None, the default, stands for the identity and stays None. A singular E must have index 1.
    D : (p, m) matrix, optional
        Zero by default.
    dt : float, optional
        The sample time. None, the default, and 0 stand for continuous time, and are kept as None.

    Raises
    ------
    InputError
        If a matrix is not real and finite, the shapes disagree, or E is singular and the algebraic
        states cannot be eliminated to leave a bilinear system.

    Examples
    --------
    >>> BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
    <BilinearSystem: 1 state, 1 input, 1 output; bilinear, dense>
    """

    A: Matrix
    N: tuple[Matrix, ...]
    B: Array
    C: Array
    E: Matrix | None
    D: Array
    dt: float | None
    _has_singular_e = False
    _cancellation = None
    _has_held_input = False

    def __init__(
        self,
        A: Any,
        N: Any,
        B: Any,
        C: Any,
        E: Any = None,
        D: Any = None,
        *,
        dt: float | None = None,
    ) -> None:
        dt = None if dt is None or (np.isscalar(dt) and dt == 0) else positive_number("dt", dt)
        A = real_matrix("A", A)
        if A.ndim != 2 or A.shape[0] != A.shape[1] or A.shape[0] == 0:
            raise InputError(f"A must be a square matrix, but has shape {A.shape}.")
        n = A.shape[0]
        if B is None:
            B = np.zeros((n, 1 if N is None else len(N := listed_couplings(N))))
        B, C = dense(real_matrix("B", B)), dense(real_matrix("C", C))
        B = B.reshape(-1, 1) if B.ndim < 2 else B
        C = np.atleast_2d(C)
        if B.shape[0] != n or B.size == 0:
            raise InputError(f"B must have shape ({n}, m) to match A, but has shape {B.shape}.")
        if C.shape[1] != n or C.size == 0:
            raise InputError(f"C must have shape (p, {n}) to match A, but has shape {C.shape}.")
        m, p = B.shape[1], C.shape[0]
        if E is not None:
            E = _shaped("E", real_matrix("E", E), (n, n))
        D = np.zeros((p, m)) if D is None else dense(real_matrix("D", D))
        if D.ndim < 2 and D.size == p * m and 1 in (p, m):
            D = D.reshape(p, m)
        N, D = _couplings(N, n, m), _shaped("D", D, (p, m))
        vars(self).update(vars(assemble(A, N, B, C, E, D, dt, E is not None and is_singular(E))))
        partition_of(self)  # which raises now if the algebraic states cannot be eliminated

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.B)

    @property
    def m(self) -> int:
        """The number of inputs."""
        return int(self.B.shape[1])

    @property
    def p(self) -> int:
        """The number of outputs."""
        return int(self.C.shape[0])

    @cached_property
    def is_linear(self) -> bool:
        """Whether every N_k is zero."""
        return all(is_zero(coupling) for coupling in self.N)

    def scaled(self, gamma: float) -> "BilinearSystem":
        """Return ``(A, γN, γB, C, E, γD)``: this system with its inputs multiplied by γ.

        Parameters
        ----------
        gamma : float
            Above zero.

        Returns
        -------
        BilinearSystem

        Raises
        ------
        InputError
            If `gamma` is not a positive number, or makes a matrix overflow.

        Examples
        --------
        >>> system = BilinearSystem([[-1.0]], [[[0.5]]], [1.0], [2.0])
        >>> system.scaled(0.5).N
        (array([[0.25]]),)
        """
        gamma = positive_number("gamma", gamma)
        with np.errstate(over="ignore"):
            N = [real_matrix("gamma * N", gamma * coupling) for coupling in self.N]
            B = real_matrix("gamma * B", gamma * self.B)
        return with_ports(self, N, B, self.C, gamma * self.D)

    def channel(self, input: int = 0, output: int = 0) -> "BilinearSystem":
        """Return the system from one input to one output, with the other inputs at zero.

        Parameters
        ----------
        input, output : int
            Counted from 0.

        Returns
        -------
        BilinearSystem

        Raises
        ------
        InputError
            If there is no such input or output.

        Examples
        --------
        >>> BilinearSystem([[-1.0]], None, [[1.0, 3.0]], [2.0]).channel(input=1).B
        array([[3.]])
        """
        k = whole_number("input", input, 0, self.m - 1)
        i = whole_number("output", output, 0, self.p - 1)
        return with_ports(self, [self.N[k]], self.B[:, [k]], self.C[[i]], self.D[[i]][:, [k]])

    def starting_at(self, x0: Any) -> "BilinearSystem":
        """Return the system for ``z = x - x0``, with one more input, last, to be held at 1.

        From rest it gives the outputs that this system gives from `x0`::

            E z' = A z + sum_k N_k z u_k + (B + [N_1 x0, ...]) u + (A x0) 1
               y = C z + D u + (C x0) 1

        A x0 is taken as zero where `x0` is an equilibrium to within rounding. In discrete
        time, (A - E) x0 takes its place.

        Parameters
        ----------
        x0 : (n,) array
            The initial state.

        Returns
        -------
        BilinearSystem
            With m + 1 inputs. Its reduced models, their files and the dashboard know that the
            last is held.

        Raises
        ------
        InputError
            If `x0` is not n real numbers, or so large that a product with it overflows.

        Examples
        --------
        >>> BilinearSystem([[-1.0]], [[[0.5]]], None, [1.0]).starting_at([2.0]).B
        array([[ 1., -2.]])
        """
        x0 = state_vector(self, x0)
        with np.errstate(all="ignore"):
            A = self.A
            if self.dt is not None:
                A = A - (sp.eye_array(self.n) if self.E is None else self.E)
            drift = np.zeros(self.n) if is_equilibrium(A, x0) else A @ x0
            if self._has_singular_e:  # an algebraic equation that x0 meets must stay exact
                drift[abs(drift) <= _EQUILIBRIUM_RESIDUAL * (abs(A) @ abs(x0))] = 0
            B = np.column_stack([self.B + np.column_stack([N @ x0 for N in self.N]), drift])
            D = np.column_stack([self.D, self.C @ x0])
        if not (np.isfinite(B).all() and np.isfinite(D).all()):
            raise InputError("x0 is so large that A x0, N x0 or C x0 overflows.")
        return with_held_input(
            with_ports(self, [*self.N, sp.csc_array(self.A.shape)], B, self.C, D)
        )

    @cached_property
    def _partition(self) -> Partition:
        return partition(self.A, self.N, self.B, self.E)

    @cached_property
    def _fingerprint(self) -> str:
        """A digest of the matrices: equal systems share their cached work."""
        digest = hashlib.sha256(b"" if self.dt is None else repr(self.dt).encode())
        matrix: Any
        for matrix in (self.A, *self.N, self.B, self.C, self.D, self.E):
            digest.update(repr(getattr(matrix, "shape", None)).encode())
            if sp.issparse(matrix):
                digest.update(matrix.indptr.astype(np.int64))
                digest.update(matrix.indices.astype(np.int64))
                digest.update(np.ascontiguousarray(matrix.data).data)
            elif matrix is not None:
                digest.update(matrix)
        if self._cancellation is not None:
            digest.update(summed_sizes(self, np.ones(self.n)))
        return digest.hexdigest() + " held" * self._has_held_input

    def __reduce__(self) -> tuple[Any, ...]:
        matrices = self.A, self.N, self.B, self.C, self.E, self.D
        held = {"_has_held_input": True} if self._has_held_input else None
        return assemble, (*matrices, self.dt, self._has_singular_e), held

    def __repr__(self) -> str:
        counts = ((self.n, "state"), (self.m, "input"), (self.p, "output"))
        sizes = ", ".join(f"1 {word}" if n == 1 else f"{n} {word}s" for n, word in counts)
        traits = ["linear" if self.is_linear else "bilinear"]
        traits.append("sparse" if sp.issparse(self.A) else "dense")
        if self.E is not None:
            traits.append("with singular E" if self._has_singular_e else "with E")
        if not is_zero(self.D):
            traits.append("with D")
        if self.dt is not None:
            traits.append(f"discrete with dt = {self.dt:g}")
        return f"<BilinearSystem: {sizes}; {', '.join(traits)}>"


def assemble(
    A: Matrix,
    N: Any,
    B: Array,
    C: Array,
    E: Matrix | None = None,
    D: Array | None = None,
    dt: float | None = None,
    has_singular_e: bool = False,
    cancellation: Cancellation | None = None,
) -> BilinearSystem:
    """Build a system, unchecked and uncopied, from float matrices that the library computed."""
    system, sparse = object.__new__(BilinearSystem), sp.issparse(A)
    vars(system).update(
        A=frozen(A, sparse),
        N=tuple(frozen(coupling, sparse) for coupling in N),
        B=frozen(B),
        C=frozen(C),
        E=None if E is None else frozen(E, sparse),
        D=frozen(np.zeros((C.shape[0], B.shape[1])) if D is None else D),
        dt=dt,
        _has_singular_e=has_singular_e,
        _cancellation=cancellation,
    )
    return system


def with_ports(system: BilinearSystem, N: Any, B: Array, C: Array, D: Array) -> BilinearSystem:
    """Return the system with other inputs and outputs, unchecked."""
    return assemble(system.A, N, B, C, system.E, D, system.dt, system._has_singular_e)


def with_sample_time(system: BilinearSystem, dt: float) -> BilinearSystem:
    """Return the discrete system with the same matrices."""
    matrices = system.A, system.N, system.B, system.C, system.E, system.D
    return assemble(*matrices, dt, system._has_singular_e)


def with_held_input(system: BilinearSystem) -> BilinearSystem:
    """Return the same system, marked as one whose last input is to be held at 1."""
    marked = with_ports(system, system.N, system.B, system.C, system.D)
    vars(marked)["_has_held_input"] = True
    return marked


def has_held_input(system: BilinearSystem) -> bool:
    """Tell whether the last input stands for an initial state or for the outputs at rest."""
    return system._has_held_input


def standing_for(system: BilinearSystem, model: BilinearSystem) -> BilinearSystem:
    """Return a projection of `system` with its sample time and its held input."""
    model = model if system.dt is None else with_sample_time(model, system.dt)
    return with_held_input(model) if has_held_input(system) else model


def partition_of(system: BilinearSystem) -> Partition | None:
    """Return the states with and without mass, or None if all have mass."""
    return system._partition if system._has_singular_e else None


def cancellation_of(system: BilinearSystem) -> Cancellation | None:
    """Return what cancelled in the entries of A, if a conversion computed them."""
    return system._cancellation


def summed_sizes(system: BilinearSystem, x: Array) -> Array:
    """Return |A| x, counting in each entry all that was summed for it."""
    cancelled = cancellation_of(system)
    return abs(system.A) @ x + (0.0 if cancelled is None else cancelled.times(x))


def require_nonsingular_e(user: str, system: BilinearSystem) -> BilinearSystem:
    """Return a system without algebraic states, which this `user` needs."""
    if system._has_singular_e:
        raise InputError(f"{user} cannot have algebraic states, but E is singular.")
    return system


def require_system(name: str, value: object) -> BilinearSystem:
    """Return `value` if it is a system."""
    if not isinstance(value, BilinearSystem):
        raise InputError(f"{name} must be a BilinearSystem, not {type(value).__name__}.")
    return value


def require_continuous(user: str, value: object) -> BilinearSystem:
    """Return `value` if it is a system in continuous time, which this `user` needs."""
    system = require_system("system", value)
    if system.dt is not None:
        raise InputError(f"{user} needs continuous time, but the system is {_time_of(system)}.")
    return system


def _time_of(system: BilinearSystem) -> str:
    return "continuous" if system.dt is None else f"discrete with dt = {system.dt!r}"


def require_same_ports(system: BilinearSystem, name: str, other: object) -> BilinearSystem:
    """Return `other` if it is a system with the inputs, outputs and sample time of `system`."""
    other = require_system(name, other)
    if (other.m, other.p) != (system.m, system.p):
        raise InputError(
            f"{name} has {other.m} inputs and {other.p} outputs, "
            f"but the system has {system.m} and {system.p}."
        )
    if other.dt != system.dt:
        raise InputError(f"{name} is {_time_of(other)}, but the system is {_time_of(system)}.")
    return other


def has_offset_input(system: BilinearSystem) -> bool:
    """Tell whether the last of several inputs reaches only the outputs, through D."""
    moves_state = system.B[:, -1].any() or not is_zero(system.N[-1])
    return bool(system.m > 1 and system.D[:, -1].any() and not moves_state)


def state_vector(system: BilinearSystem, x0: Any) -> Array:
    """Return a row or a column of n numbers as a vector."""
    vector = dense(real_matrix("x0", x0))
    if not vector.size == max(vector.shape, default=1) == system.n:
        raise InputError(
            f"x0 must hold one number per state, that is {system.n}, but has shape {vector.shape}."
        )
    return vector.ravel()


def is_equilibrium(A: Matrix, x: Array) -> bool:
    """Tell whether A x is zero but for rounding."""
    bound = abs(x).max() * abs(A).sum(axis=1)
    return bool((abs(A @ x) <= _EQUILIBRIUM_RESIDUAL * bound).all())


def _shaped(name: str, matrix: Matrix, shape: tuple[int, int]) -> Matrix:
    if matrix.shape != shape:
        raise InputError(f"{name} must have shape {shape}, but has shape {matrix.shape}.")
    return matrix


def listed_couplings(N: Any) -> list[Any]:
    """Return one matrix, or a sequence of them, as a list."""
    if getattr(N, "ndim", None) == 2:
        return [N]
    try:
        return list(N)
    except TypeError:
        raise InputError(f"N must be a sequence of matrices, not {type(N).__name__}.") from None


def _couplings(N: Any, n: int, m: int) -> list[Matrix]:
    if N is None:
        return [sp.csc_array((n, n)) for _ in range(m)]
    N = listed_couplings(N)
    if len(N) != m:
        raise InputError(f"N must hold one matrix per column of B, that is {m}, not {len(N)}.")
    return [_shaped(f"N[{k}]", real_matrix(f"N[{k}]", N[k]), (n, n)) for k in range(m)]
