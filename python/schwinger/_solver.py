"""One solve by the C library, with a preconditioner and a callback in Python."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Optional

import numpy as np

from ._arguments import Complexes, as_vector
from ._context import Context, Handle
from ._library import FUNCTION, MONITOR, lib

# Takes a vector, and the block outside which that is zero, or -1.
Product = Callable[[Complexes, int], object]

TOLERANCE, MAX_ITERATIONS = 1e-10, 100_000  # as in the input file


class Info(int):
    """How a solve has ended. Like SciPy's `info`, it is 0 if the solve has converged, the number of
    iterations if it has not, and -1 if it could not go on. Its attributes are the columns of
    those names in solves.csv."""

    status: str
    iterations: int
    applications: int
    residual: float

    @classmethod
    def of(cls, status: str, iterations: int, applications: int, residual: float) -> "Info":
        is_unfinished = status in ("max-iterations", "stagnated")
        info = cls(0 if status == "converged" else max(iterations, 1) if is_unfinished else -1)
        info.status, info.iterations = status, iterations
        info.applications, info.residual = applications, residual
        return info


class NotConverged(RuntimeError):
    """From Dirac.solve. `x` is the best iterate, and `info` says how the solve has ended."""

    x: Complexes
    info: Info


@dataclass
class Request:
    tolerance: float = TOLERANCE
    max_iterations: int = MAX_ITERATIONS
    preconditioner: Optional[Product] = None
    # One of these two may be called after each cycle.
    on_residual: Optional[Callable[[float], object]] = None
    on_iterate: Optional[Callable[[Complexes], object]] = None


@dataclass
class Callback:
    """What the library hands back to FUNCTION as `user`. It must outlast the calls."""

    context: Context
    name: str
    length: int
    product: Product

    def apply(self, block: int, source: int, target: int) -> None:
        # The user's function may keep or change its argument, so it gets a copy.
        vector = np.empty(self.length, np.complex128)
        ctypes.memmove(vector.ctypes.data, source, vector.nbytes)
        result = as_vector(f"the result of {self.name}", self.product(vector, block), self.length)
        ctypes.memmove(target, result.ctypes.data, result.nbytes)


def _apply(callback: Callback, block: int, source: int, target: int) -> bool:
    return callback.context.guard(callback.apply, block, source, target)


def _monitor(solve: tuple[Context, Request], iterations: int, residual: float) -> bool:
    context, request = solve
    # The library shows an iterate only when a solve ends, so `on_iterate` stops it at each cycle.
    return request.on_residual is None or context.guard(request.on_residual, residual)


on_product, _on_cycle = FUNCTION(_apply), MONITOR(_monitor)


def create_solver(context: Context, operator: Handle, keys: Any) -> Handle:
    create = lib.schwinger_solver_create_from_keys
    return context.create(create, lib.schwinger_solver_destroy, operator, keys)


def _run(
    context: Context, solver: Handle, b: Complexes, x0: Optional[Complexes], request: Request
) -> tuple[Complexes, Info]:
    iterations = applications = 0
    while True:
        x, guess = np.empty_like(b), None if x0 is None else x0.ctypes.data
        left = min(request.max_iterations - iterations, 1 << 52)
        context.call(lib.schwinger_solver_set_max_iterations, solver, left)
        context.call(lib.schwinger_solve, solver, b.ctypes.data, guess, x.ctypes.data)
        status = lib.schwinger_outcome_name(lib.schwinger_solver_outcome(solver)).decode()
        steps = lib.schwinger_solver_iterations(solver)
        iterations += steps
        applications += lib.schwinger_solver_applications(solver)
        was_stopped = status == "interrupted" and request.on_iterate is None
        if request.on_iterate is not None and steps > 0:
            was_stopped = context.guard(request.on_iterate, x.copy())
            if context.comm is not None:
                was_stopped = context.comm.allreduce(was_stopped)
        context.raise_waiting_error()
        if was_stopped:
            raise RuntimeError("an exception on another rank has ended the solve")
        if status == "interrupted" and iterations >= request.max_iterations:
            status = "max-iterations"
        if status != "interrupted":
            residual = lib.schwinger_solver_residual(solver)
            return x, Info.of(status, iterations, applications, residual)
        x0 = x


def solve(
    context: Context, solver: Handle, b: Complexes, x0: Optional[Complexes], request: Request
) -> tuple[Complexes, Info]:
    """The vectors are this rank's parts. With a preconditioner, the solver serves only once."""
    state = context, request
    has_callback = request.on_residual is not None or request.on_iterate is not None
    monitor = _on_cycle if has_callback else MONITOR(0)
    context.call(lib.schwinger_solver_set_monitor, solver, monitor, state)
    context.call(lib.schwinger_solver_set_tolerance, solver, request.tolerance)
    if request.preconditioner is not None:
        m = Callback(context, "M", len(b), request.preconditioner)
        context.call(lib.schwinger_solver_set_flexible_preconditioner, solver, on_product, m)
    return _run(context, solver, b, x0, request)
