"""One solve by the C library, with a preconditioner and a callback in Python."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Optional

import numpy as np

from ._arguments import Complexes, as_vector
from ._context import Context, Handle
from ._info import Info, status_of
from ._library import BLOCK_FUNCTION, FUNCTION, MONITOR, STEP_MONITOR, lib

# Takes a vector, and the block outside which that is zero, or -1.
Product = Callable[[Complexes, int], object]
CallbackType = Literal["x", "pr_norm", "legacy", None]

TOLERANCE, MAX_ITERATIONS = 1e-10, 100_000  # as in the input file
LARGEST_LIMIT = 1 << 52  # of iterations; the library compares limits as doubles
HISTORY_COLUMNS = [("iteration", np.int64), ("residual", np.float64), ("applications", np.int64)]


@dataclass
class Request:
    tolerance: float = TOLERANCE
    max_iterations: Optional[int] = None  # with a limit, a solve does not end by stagnation
    # Nothing, or M, or the two blocks of a block diagonal M, by their names in messages.
    preconditioner: dict[str, Product] = field(default_factory=dict)
    keeps_history: bool = False
    # One of these two may be called after each cycle, or each step of a short recurrence.
    on_residual: Optional[Callable[[np.float64], object]] = None
    on_iterate: Optional[Callable[[Complexes], object]] = None
    watches_steps: bool = False
    is_adjoint: bool = False  # of a Dirac operator

    def watch(
        self,
        history: bool,
        callback: Optional[Callable[[Any], object]],
        callback_type: CallbackType,
        as_result: Callable[[Complexes], object],
    ) -> None:
        """Takes the user's keywords. `as_result` gives an iterate the type and shape of x."""
        if history not in (True, False):
            raise TypeError(f"history must be True or False, not {history!r}")
        self.keeps_history = history
        if callback_type not in ("x", "pr_norm", "legacy", None):
            raise ValueError(f"callback_type must be x, pr_norm or legacy, not {callback_type!r}")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {type(callback).__name__}")
        if callback is not None and callback_type == "x":
            show = callback
            self.on_iterate = lambda x: show(as_result(x))
        else:
            self.on_residual = callback

    @property
    def stops_each_cycle(self) -> bool:
        """The library shows a cycle's iterate only when a solve ends."""
        return self.on_iterate is not None and not self.watches_steps

    @property
    def limit(self) -> int:
        return self.max_iterations or MAX_ITERATIONS

    @property
    def sets_limit(self) -> bool:
        """The library's solver keeps a limit once it has been given one."""
        return self.max_iterations is not None or self.stops_each_cycle

    @property
    def is_watched(self) -> bool:
        return self.keeps_history or self.on_residual is not None or self.on_iterate is not None


def _copy_of(address: int, length: int) -> Complexes:
    """The user's functions may keep or change their arguments, so they get copies."""
    vector = np.empty(length, np.complex128)
    ctypes.memmove(vector.ctypes.data, address, vector.nbytes)
    return vector


@dataclass
class Callback:
    """What the library hands back to FUNCTION as `user`. It must outlast the calls."""

    context: Context
    name: str
    length: int
    product: Product

    def apply(self, block: int, source: int, target: int) -> None:
        vector = _copy_of(source, self.length)
        result = as_vector(f"the result of {self.name}", self.product(vector, block), self.length)
        ctypes.memmove(target, result.ctypes.data, result.nbytes)


def _apply(callback: Callback, block: int, source: int, target: int) -> bool:
    return callback.context.guard(callback.apply, block, source, target)


def _apply_block(blocks: list[Callback], i: int, j: int, source: int, target: int) -> bool:
    return _apply(blocks[i], -1, source, target)


@dataclass
class Run:
    """What the library hands back to its monitors. If the request stops the solve after each cycle,
    the counts are of the pieces that have ended."""

    context: Context
    solver: Handle
    request: Request
    length: int
    iterations: int = 0
    applications: int = 0
    history: list[tuple[int, float, int]] = field(default_factory=list)

    def end_cycle(self, iterations: int, residual: float) -> None:
        if self.request.keeps_history:
            applications = self.applications + lib.schwinger_solver_applications(self.solver)
            self.history.append((self.iterations + iterations, residual, applications))
        if self.request.on_residual is not None and not self.request.watches_steps:
            self.request.on_residual(np.float64(residual))

    def end_step(self, residual: float, x: int) -> None:
        if self.request.on_residual is not None:
            self.request.on_residual(np.float64(residual))
        if self.request.on_iterate is not None:
            self.request.on_iterate(_copy_of(x, self.length))


def _monitor(run: Run, iterations: int, residual: float) -> bool:
    has_failed = run.context.guard(run.end_cycle, iterations, residual)
    return has_failed or run.request.stops_each_cycle


def _step_monitor(run: Run, iterations: int, residual: float, x: int) -> bool:
    return run.context.guard(run.end_step, residual, x)


on_product, _on_block = FUNCTION(_apply), BLOCK_FUNCTION(_apply_block)
_on_cycle, _on_step = MONITOR(_monitor), STEP_MONITOR(_step_monitor)


def create_solver(context: Context, operator: Handle, keys: Any) -> Handle:
    create = lib.schwinger_solver_create_from_keys
    return context.create(create, lib.schwinger_solver_destroy, operator, keys)


def _set_up(run: Run) -> None:
    """Gives the solver the request's tolerance and monitors."""
    call, solver, request = run.context.call, run.solver, run.request
    monitor = _on_cycle if request.is_watched else MONITOR(0)
    step_monitor = _on_step if request.watches_steps else STEP_MONITOR(0)
    call(lib.schwinger_solver_set_monitor, solver, monitor, run)
    call(lib.schwinger_solver_set_step_monitor, solver, step_monitor, run)
    call(lib.schwinger_solver_set_tolerance, solver, request.tolerance)


def _call_solver(run: Run, function: Any, *arguments: object) -> str:
    """Solves with the iterations that are left, adds to the counts, and returns the status."""
    if run.request.sets_limit:
        left = min(run.request.limit - run.iterations, LARGEST_LIMIT)
        run.context.call(lib.schwinger_solver_set_max_iterations, run.solver, left)
    run.context.call(function, run.solver, *arguments)
    run.iterations += lib.schwinger_solver_iterations(run.solver)
    run.applications += lib.schwinger_solver_applications(run.solver)
    return status_of(lib.schwinger_solver_outcome(run.solver))


def _raise_if_stopped(context: Context, was_stopped: bool) -> None:
    context.raise_waiting_error()
    if was_stopped:
        raise RuntimeError("an exception on another rank has ended the solve")


def _info_of(run: Run, status: str) -> Info:
    residual = lib.schwinger_solver_residual(run.solver)
    info = Info._of(status, run.iterations, run.applications, residual)
    if run.request.keeps_history:
        info.history = np.array(run.history, HISTORY_COLUMNS)
    return info


def _run(run: Run, b: Complexes, x0: Optional[Complexes]) -> tuple[Complexes, Info]:
    context, request = run.context, run.request
    while True:
        x, guess = np.empty_like(b), None if x0 is None else x0.ctypes.data
        before = run.iterations
        status = _call_solver(run, lib.schwinger_solve, b.ctypes.data, guess, x.ctypes.data)
        was_stopped = status == "interrupted" and not request.stops_each_cycle
        if request.on_iterate is not None and request.stops_each_cycle and run.iterations > before:
            was_stopped = context.guard(request.on_iterate, x.copy())
            if context.comm is not None:
                was_stopped = context.comm.allreduce(was_stopped)
        _raise_if_stopped(context, was_stopped)
        if status == "interrupted" and run.iterations >= request.limit:
            status = "max-iterations"
        if status != "interrupted":
            return x, _info_of(run, status)
        x0 = x


def solve(
    context: Context,
    solver: Handle,
    b: Complexes,
    x0: Optional[Complexes],
    split: int,
    request: Request,
) -> tuple[Complexes, Info]:
    """The vectors are this rank's parts. With a preconditioner, the solver serves only once."""
    run = Run(context, solver, request, len(b))
    _set_up(run)
    lengths = [split, len(b) - split] if len(request.preconditioner) == 2 else [len(b)]
    m = [
        Callback(context, name, length, product)
        for (name, product), length in zip(request.preconditioner.items(), lengths)
    ]
    if len(m) == 1:
        context.call(lib.schwinger_solver_set_flexible_preconditioner, solver, on_product, m[0])
    elif m:
        context.call(lib.schwinger_solver_set_preconditioner, solver, _on_block, m)
    return _run(run, b, x0)


def solve_many(
    context: Context, solver: Handle, count: int, b: Complexes, request: Request
) -> tuple[Complexes, Info]:
    """b has `count` vectors, one after the other. The request has no M, and is not watched."""
    run, x = Run(context, solver, request, len(b)), np.empty_like(b)
    _set_up(run)
    status = _call_solver(run, lib.schwinger_solve_many, count, b.ctypes.data, x.ctypes.data)
    _raise_if_stopped(context, status == "interrupted")
    return x, _info_of(run, status)
