"""Shifted systems and matrix functions, which both come from the library's multi-shift solver."""

from __future__ import annotations  # which keeps the signatures short in help()

import ctypes
from collections.abc import Callable
from typing import Any, Optional, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Complexes, check_finite, integer, numbers_in, plain, real
from ._context import Comm, Context, Handle, Progress
from ._info import Info, NotConverged, joined, status_of
from ._library import lib
from ._matrix import as_matrix
from ._solver import LARGEST_LIMIT, MAX_ITERATIONS, TOLERANCE

SIGN, INVERSE_SQRT, INVERSE_MODULUS = range(3)  # as in SchwingerMatrixFunction


class ShiftedResult(ctypes.Structure):
    _fields_ = [
        ("outcome", ctypes.c_int),
        ("iterations", ctypes.c_int64),
        ("applications", ctypes.c_int64),
    ]


# Given the library's operator and this rank's part of a vector, it fills the rows of an array.
Work = Callable[[Context, Handle, Complexes, Complexes], None]


@runtime_checkable
class OnLattice(Protocol):
    """A Dirac, which has an operator in the library for each of its fields."""

    def _on_each_field(self, v: ArrayLike, count: int, work: Work, show: Progress) -> Complexes:
        ...


def _on_matrix(
    a: Any, v: ArrayLike, count: int, work: Work, progress: Progress, comm: Comm, is_real: bool
) -> NDArray[Any]:
    matrix, length = as_matrix("A", a, comm)
    array = numbers_in("the vector", v)
    check_finite("the vector", array)
    if array.ndim not in (1, 2) or len(array) != length:
        raise ValueError(
            f"the vector must have the shape ({length},) or ({length}, k), not {array.shape}"
        )
    if length < 2 and comm is None:
        raise ValueError("A must have at least 2 rows")
    rows = plain(array.T if array.ndim == 2 else array[None], np.complex128)
    results = np.empty((len(rows), count, length), np.complex128)
    with matrix.in_library(length, length // 2, True, progress) as (context, handle):
        for done, (row, found) in enumerate(zip(rows, results)):
            context.part = done, len(rows)
            work(context, handle, row, found)
    is_complex = not (is_real and matrix.is_real) or array.dtype.kind == "c"
    is_complex = matrix.is_on_any_rank(is_complex or matrix.has_shown_complex)
    return (results if is_complex else results.real).swapaxes(0, 1)


def _on_vectors(
    a: Any, v: ArrayLike, count: int, work: Work, progress: Progress, comm: Comm, is_real: bool
) -> NDArray[Any]:
    """Gives `count` results, each of the shape of v."""
    if not isinstance(a, OnLattice):
        results = _on_matrix(a, v, count, work, progress, comm, is_real)
    elif comm is None:
        results = a._on_each_field(v, count, work, progress)
    else:
        raise TypeError("give the communicator to Dirac, and not to this call")
    return np.ascontiguousarray(results.swapaxes(1, 2)).reshape(count, *np.shape(v))


def _limits(tolerance: float, max_iterations: Optional[int]) -> tuple[float, int]:
    limit = MAX_ITERATIONS if max_iterations is None else integer("max_iterations", max_iterations)
    return real("tolerance", tolerance), min(limit, LARGEST_LIMIT)


def _function(
    function: int, a: Any, v: ArrayLike, limits: tuple[float, int], progress: Progress, comm: Comm
) -> NDArray[Any]:
    def work(context: Context, handle: Handle, part: Complexes, found: Complexes) -> None:
        arrays = part.ctypes.data, found.ctypes.data
        context.call(lib.schwinger_matrix_function, handle, function, *limits, *arrays)

    result: NDArray[Any] = _on_vectors(a, v, 1, work, progress, comm, True)[0]
    return result


def sign(
    A: Any,
    v: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: Optional[int] = None,
    progress: Progress = False,
    comm: Comm = None,
) -> NDArray[Any]:
    """sign(A) v, for a Hermitian array, sparse matrix or LinearOperator, or a Dirac's Q.

    v may have a vector in each column. The error is below about tolerance * |v|, or else the call
    raises a ValueError. Eigenvalues below 6e-14 |A| are zero modes. Their sign is 0, and there is a
    RuntimeWarning if v has a part along them. With a twist, the sign is that of the real parts.
    With a communicator of mpi4py, v is this rank's part, and A acts on such parts.
    """
    return _function(SIGN, A, v, _limits(tolerance, max_iterations), progress, comm)


def inverse_sqrt(
    A: Any,
    v: ArrayLike,
    *,
    normal: Optional[bool] = None,
    tolerance: float = TOLERANCE,
    max_iterations: Optional[int] = None,
    progress: Progress = False,
    comm: Comm = None,
) -> NDArray[Any]:
    """A^(-1/2) v for a positive definite A, or with normal=True (A^H A)^(-1/2) v for a Hermitian A.

    A Dirac is never definite, so for it normal=True is the default, with D as with Q. The error is
    below about tolerance * |v| times the largest value of the function on the spectrum. A zero mode
    that v has a part along is a ValueError. The rest is as for `sign`.
    """
    if normal not in (None, True, False):
        raise TypeError(f"normal must be True or False, not {normal!r}")
    is_normal = isinstance(A, OnLattice) if normal is None else normal
    function = INVERSE_MODULUS if is_normal else INVERSE_SQRT
    return _function(function, A, v, _limits(tolerance, max_iterations), progress, comm)


def solve_shifted(
    A: Any,
    b: ArrayLike,
    shifts: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: Optional[int] = None,
    full_output: bool = False,
    progress: Progress = False,
    comm: Comm = None,
) -> Any:
    """Solves (A + shift) x = b for each shift, and returns x[shift] with the shape of b.

    A is a Hermitian array, sparse matrix or LinearOperator, or any Dirac. Shifts may be complex.
    It raises NotConverged unless each recomputed residual is within tolerance * |b|. With
    full_output=True it returns (x, info) instead, and info.residuals has those of each shift.
    """
    given = numbers_in("shifts", shifts)
    if given.ndim != 1:
        raise ValueError(f"shifts must be a list of numbers, but has the shape {given.shape}")
    values, limits = plain(given, np.complex128), _limits(tolerance, max_iterations)
    infos: list[Info] = []
    worst = np.zeros(len(values))

    def work(context: Context, handle: Handle, part: Complexes, found: Complexes) -> None:
        result, residuals = ShiftedResult(), np.empty(len(values))
        arguments = handle, len(values), values.ctypes.data, *limits, part.ctypes.data
        places = found.ctypes.data, residuals.ctypes.data, ctypes.byref(result)
        context.call(lib.schwinger_solve_shifted, *arguments, *places)
        np.maximum(worst, residuals, out=worst)
        status = status_of(result.outcome)
        infos.append(Info._of(status, result.iterations, result.applications, worst.max(initial=0)))

    x = _on_vectors(A, b, len(values), work, progress, comm, given.dtype.kind != "c")
    info = joined(infos)
    info.residuals = worst
    if full_output:
        return x, info
    if info:
        raise NotConverged._of(
            f"the shift {given[worst.argmax()]} has not converged: the status is {info.status}, "
            f"with a residual of {info.residual:.3g} after {info.iterations} iterations",
            x,
            info,
        )
    return x
