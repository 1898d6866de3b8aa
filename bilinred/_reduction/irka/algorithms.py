"""The two algorithms of the paper, each as one call."""

from bilinred._base.checks import whole_number
from bilinred._base.system import BilinearSystem
from bilinred._reduction.irka.iteration import Iteration
from bilinred._reduction.result import Reduction


def tbirka(
    system: BilinearSystem,
    order: int,
    terms: int,
    gamma: float = 1.0,
    *,
    start: BilinearSystem | None = None,
    tol: float = 1e-6,
    max_iter: int = 200,
    accelerate: bool = True,
    starts: int | None = None,
    shift: float = 0.0,
) -> Reduction:
    """Reduce by TB-IRKA, which interpolates the first Volterra terms at its own mirrored poles.

    With more than one term, that fixed point is near a minimum of their H2 error but not at it;
    `refine` goes on from there.

    Parameters
    ----------
    system : BilinearSystem
        Must be stable, or made so by `shift`.
    order : int
        r, from 1 to n.
    terms : int
        N, the number of Volterra terms kept; 1 is the linear part alone.
    gamma : float
        The system is reduced as ``system.scaled(gamma)``; the result takes the original inputs.
    start : BilinearSystem, optional
        A model of this order to begin from, in place of those that `starts` tries.
    tol : float
        Stop when a step on the full model moves no pole by more than this share of its modulus.
    max_iter : int
        The most steps, those on a surrogate included. At the limit the best iterate is returned.
    accelerate : bool
        Iterate on a projection between full steps, extrapolate, damp cycles, mirror unstable
        poles and restart a stalled run; if that fails, go on with the printed steps. False gives
        the printed algorithm, step for step, from poles spread over the system's own time scales.
    starts : int, optional
        Try this many starts on a projection, and go on from the best; the history is that run's.
        They are the same at every call. By default a few are tried where that is cheap, where
        the first ends poorly, and for a resonant model. Past γ*, B-IRKA has no best and takes one.
    shift : float
        α: weigh the response by exp(-α t), so that about the first 1/α of time counts, and poles
        may lie up to α. The reduced model is one of `system` itself, with its poles moved back.

    Returns
    -------
    Reduction
        Its `status` and `message` say whether the iteration converged.

    Raises
    ------
    InputError
        If an argument is out of range, or no input reaches an output through the terms kept.
    UnstableError
        If the system is not stable.
    NumericalError
        If already the first step breaks down.

    References
    ----------
    G. Flagg and S. Gugercin, "Multipoint Volterra series interpolation and H2 optimal model
    reduction of bilinear systems", arXiv:1312.2627, Algorithm 2.

    Examples
    --------
    >>> from bilinred.models import burgers
    >>> tbirka(burgers(), order=9, terms=2).reduced
    <BilinearSystem: 9 states, 1 input, 1 output; bilinear, dense>
    """
    return Iteration(
        system,
        order,
        whole_number("terms", terms),
        gamma,
        start=start,
        tol=tol,
        max_iter=max_iter,
        accelerate=accelerate,
        starts=starts,
        shift=shift,
    ).result


def birka(
    system: BilinearSystem,
    order: int,
    gamma: float = 1.0,
    *,
    start: BilinearSystem | None = None,
    tol: float = 1e-6,
    max_iter: int = 200,
    accelerate: bool = True,
    starts: int | None = None,
    shift: float = 0.0,
) -> Reduction:
    """Reduce by B-IRKA, whose fixed points are stationary points of the whole series' H2 error.

    Parameters
    ----------
    system, order, start, tol, max_iter, accelerate, starts, shift
        As for `tbirka`.
    gamma : float
        The system is reduced as ``system.scaled(gamma)``. From ``critical_scaling(system)`` on no
        H2 norm exists; the equations are still solved exactly, with a `BilinredWarning`.

    Returns
    -------
    Reduction

    Raises
    ------
    InputError, UnstableError, NumericalError
        As `tbirka` does.

    References
    ----------
    P. Benner and T. Breiten, "Interpolation-based H2-model reduction of bilinear control systems",
    SIAM J. Matrix Anal. Appl. 33(3), 2012. It is Algorithm 1 of Flagg and Gugercin.

    Examples
    --------
    >>> from bilinred.models import heat
    >>> birka(heat(grid=8), order=4, gamma=0.5).converged
    True
    """
    return Iteration(
        system,
        order,
        None,
        gamma,
        start=start,
        tol=tol,
        max_iter=max_iter,
        accelerate=accelerate,
        starts=starts,
        shift=shift,
    ).result
