"""The paper's six restarted methods, MINRES, CG and BiCGStab, called like SciPy's solvers."""

from __future__ import annotations  # which keeps the signatures short in help()

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, Literal, Optional, TypeVar, Union, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from ._arguments import Complexes, as_vector, check_finite, integer, key_list, real
from ._context import Comm, Progress, warn
from ._dirac import Adjoint, Dirac
from ._info import Info
from ._matrix import as_matrix, as_preconditioner
from ._solver import TOLERANCE, CallbackType, Product, Request, create_solver, solve

RESTART, PRECONDITIONED_RESTART = 7, 24  # as in the input file
SHORT_RECURRENCES = "minres", "cg", "bicgstab"
Guess = Union[ArrayLike, Literal["Mb"], None]
Function = TypeVar("Function", bound=Callable[..., object])


def _finite_vector(name: str, values: object, length: int) -> Complexes:
    vector = as_vector(name, values, length)
    check_finite(name, vector)
    return vector


def _first_guess(x0: Guess, b: Complexes, m: dict[str, Product], split: int) -> Optional[Complexes]:
    """None stands for zero, whose residual takes no product."""
    if isinstance(x0, str):
        if x0 != "Mb":
            raise ValueError(f'x0 must be a vector or "Mb", not {x0!r}')
        parts = np.split(b, [split]) if len(m) == 2 else [b]
        images = [
            _finite_vector(f"the result of {name}", m[name](part.copy(), -1), len(part))
            for name, part in zip(m, parts)
        ]
        return np.concatenate(images or parts)
    guess = None if x0 is None else _finite_vector("x0", x0, len(b))
    return guess if guess is not None and guess.any() else None


def _relative_tolerance(rtol: float, atol: float, b: Complexes, comm: Comm) -> float:
    if not (real("rtol", rtol) >= 0 and real("atol", atol) >= 0):
        raise ValueError(f"rtol and atol must be 0 or more, not {rtol} and {atol}")
    if atol > 0:
        norm = float(linalg.norm(b))  # which, unlike NumPy's, does not underflow
        norm = norm if comm is None else math.hypot(*comm.allgather(norm))
        rtol = max(rtol, atol / norm) if norm > 0 else rtol
    return min(float(rtol), math.nextafter(1, 0))


DESCRIPTION = """

    Solves A x = b until |b - A x| <= max(rtol |b|, atol), and returns (x, info), with an info of 0
    if it has converged. x is real if A and b are. A solve that diverges gives a RuntimeWarning.

    A          an array, a sparse matrix, a LinearOperator or a Dirac
    x0         the first guess, or "Mb" for M b
    tol        the name of rtol before SciPy 1.12
    history    makes info.history, a table with a row for each cycle and the columns iteration,
               residual and applications
    progress   True, or a function that takes the share of the work that is done
    comm       with a communicator of mpi4py, b and x are this rank's parts, and A and M act on
               those. A Dirac has its own"""

OF_RESTARTED = """
    restart    iterations in a cycle; by default 7
    maxiter    the most cycles. Without it, a solve ends after 100,000 iterations, or sooner if it
               stagnates
    M          an approximation of the inverse of A, of any kind that A may be, or a function of a
               vector. It acts from the right, may couple the blocks, and may vary between calls.
               A tuple (M1, M2) holds the blocks of a fixed block diagonal M, which costs less
    callback   is called after each cycle with |b - A x| / |b|, or with x if callback_type is "x".
               With "legacy", maxiter counts iterations
    split      the rows in the first block, or this rank's of them; by default half
    hermitian  allows a faster process; by default it is found from the entries, if A has any
    **keys     process="two-level", and for a Dirac even_odd=True, precision="double" and
               preconditioner="polynomial", "multigrid" or "deflation", whose restart is 24
    """

OF_RECURRENCES = """
    maxiter    the most iterations. Without it, a solve ends after 100,000, or if it stagnates
    M          an approximation of the inverse of A, of any kind that A may be, or a function of a
               vector. For minres and cg it must be Hermitian and positive definite
    callback   is called after each iteration with x, or with the method's own estimate of
               |b - A x| / |b| if callback_type is "pr_norm"
    **keys     for a Dirac even_odd=True, precision="double", and with bicgstab a preconditioner

    A cycle is the iterations between two computations of the true residual.
    """


def _restarted_method(
    A: Any,
    b: ArrayLike,
    x0: Guess = None,
    *,
    rtol: float = TOLERANCE,
    atol: float = 0.0,
    restart: Optional[int] = None,
    maxiter: Optional[int] = None,
    M: Any = None,
    callback: Optional[Callable[[Any], object]] = None,
    callback_type: CallbackType = None,
    history: bool = False,
    split: Optional[int] = None,
    hermitian: Optional[bool] = None,
    tol: Optional[float] = None,
    progress: Progress = False,
    comm: Comm = None,
    **keys: object,
) -> tuple[NDArray[Any], Info]:
    name = str(keys.pop("_method"))
    title = name.replace("-", "_")
    for key in keys.keys() - {"even_odd", "precision", "process", "preconditioner"}:
        raise TypeError(f"{title}() got an unexpected keyword argument {key!r}")
    if isinstance(A, Adjoint) and keys.get("preconditioner") not in (None, "none"):
        raise ValueError(f'{title} takes d.H as a plain matrix; use d.H.solve(b, method="{name}")')
    a, length = as_matrix("A", A, comm)
    is_real = not a.is_on_any_rank(not a.is_real or np.iscomplexobj(b))

    def as_result(x: Complexes) -> NDArray[Any]:
        return x.real.copy() if is_real and not a.is_on_any_rank(a.has_shown_complex) else x

    rhs = _finite_vector("b", b, length)
    if comm is not None and isinstance(A, Dirac):
        raise TypeError("give the communicator to Dirac, and not to the method")
    least = 1 if comm is None else 0  # since other ranks may hold all of a block
    if length < 2 * least:
        raise ValueError("A must have at least 2 rows, one for each block")
    first = length // 2 if split is None else integer("split", split, least, length - least)
    usual = RESTART if keys.get("preconditioner") in (None, "none") else PRECONDITIONED_RESTART
    steps = usual if restart is None else integer("restart", restart)
    steps = min(steps, length) if comm is None else steps
    is_restarted = name not in SHORT_RECURRENCES
    keys = {"methods": name, "restart": steps if is_restarted else None, **keys}

    request = Request(_relative_tolerance(rtol if tol is None else tol, atol, rhs, comm))
    request.watch(history, callback, callback_type, as_result)
    request.watches_steps = callback is not None and not is_restarted
    if maxiter is not None:
        counts_steps = not is_restarted or (callback is not None and callback_type == "legacy")
        request.max_iterations = integer("maxiter", maxiter) * (1 if counts_steps else steps)
    on_lattice = isinstance(A, Dirac) and split is None
    if M is not None:
        is_interleaved = on_lattice and A._has_interleaved_blocks
        request.preconditioner = as_preconditioner(M, length, first, is_interleaved, is_real, comm)
    guess = _first_guess(x0, rhs, request.preconditioner, first)

    if on_lattice:
        (x,), info = A._solve_all(rhs[None], guess, request, keys, progress)
    else:
        if hermitian is None:
            hermitian = comm is None and M is None and a.is_hermitian()
        a.split = first
        with a.in_library(length, first, bool(hermitian), progress) as (context, matrix):
            solver = create_solver(context, matrix, key_list(keys))
            x, info = solve(context, solver, rhs, guess, first, request)
    if info.status == "diverged":
        advice = f"try a larger restart than {steps}" if is_restarted else "try gmres"
        if name.startswith("q") and not on_lattice:
            advice += f", or another split than {first}: a zero diagonal block is bad for it"
        warn(f"{title} has diverged; {advice}")
    return as_result(x), info


def _shifted(A: Any, shift: float, comm: Comm) -> Any:
    a, length = as_matrix("A", A, comm)
    dtype = float if a.is_real else complex
    return LinearOperator((length, length), lambda v: a.multiply(v.copy()) - shift * v, dtype=dtype)


def _short_recurrence(
    A: Any,
    b: ArrayLike,
    x0: Guess = None,
    *,
    rtol: float = TOLERANCE,
    atol: float = 0.0,
    maxiter: Optional[int] = None,
    M: Any = None,
    callback: Optional[Callable[[Any], object]] = None,
    callback_type: Literal["x", "pr_norm"] = "x",
    history: bool = False,
    tol: Optional[float] = None,
    progress: Progress = False,
    comm: Comm = None,
    **keys: Any,
) -> tuple[NDArray[Any], Info]:
    name = keys["_method"]
    shift = real("shift", keys.pop("shift", 0)) if name == "minres" else 0
    for key in keys.keys() & {"restart", "split", "hermitian", "process"}:
        raise TypeError(f"{name}() got an unexpected keyword argument {key!r}")
    keys.update(rtol=rtol, atol=atol, maxiter=maxiter, M=M, tol=tol, comm=comm, progress=progress)
    keys.update(callback=callback, callback_type=callback_type or "x", history=history)
    # The library tests whether a matrix is as Hermitian as it is said to be.
    shifted = _shifted(A, shift, comm) if shift else A
    return _restarted_method(shifted, b, x0, hermitian=name != "bicgstab", **keys)


def _method(template: Function, name: str, summary: str) -> Function:
    """Each method has the signature of `template`, for help() and for type checkers."""

    @wraps(template)
    def method(*arguments: object, **keys: object) -> object:
        return template(*arguments, _method=name, **keys)

    method.__name__ = method.__qualname__ = name.replace("-", "_")
    method.__doc__ = (
        summary + DESCRIPTION + (OF_RECURRENCES if template is _short_recurrence else OF_RESTARTED)
    )
    return cast(Function, method)


fom = _method(_restarted_method, "fom", "FOM: the residual is orthogonal to the Krylov space.")
gmres = _method(_restarted_method, "gmres", "GMRES: the smallest residual from the Krylov space.")
qfom = _method(
    _restarted_method,
    "qfom",
    "QFOM: FOM on the product of the Krylov space's two block components.",
)
qgmres = _method(
    _restarted_method, "qgmres", "QGMRES: the smallest residual from the space that QFOM uses."
)
qqgmres = _method(
    _restarted_method, "qqgmres", "QQGMRES: the smallest projected residual from QFOM's space."
)
qqgmres_interp = _method(
    _restarted_method, "qqgmres-interp", "The best point between GMRES's and QQGMRES's iterates."
)
minres = _method(
    _short_recurrence,
    "minres",
    "MINRES for a Hermitian A. The keyword shift puts A - shift in its place.",
)
cg = _method(
    _short_recurrence,
    "cg",
    "CG for a Hermitian A. It turns to CGLS if A proves not to be definite.",
)
bicgstab = _method(_short_recurrence, "bicgstab", "BiCGStab, whose iteration applies A twice.")
