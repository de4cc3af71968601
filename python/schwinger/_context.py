"""Calls into the C library: who owns its objects, and how errors and Ctrl-C come back."""

import atexit
import ctypes
import errno
import os
import signal
import sys
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from types import FrameType
from typing import Any, Optional, Union

from . import _fork
from ._library import PROGRESS, lib
from ._messages import with_keywords

Comm = Any  # an intracommunicator of mpi4py, or None
Handle = ctypes.c_void_p
Progress = Union[bool, Callable[[float], object], None]

# HDF5 and FFTW's planner allow one thread at a time. The library uses them when it creates or
# destroys something, and when it reads a file.
EXCLUSIVE = threading.RLock()

# By SchwingerErrorKind. Any other failure is a ValueError.
EXCEPTIONS: dict[int, Any] = {2: MemoryError, 3: partial(FileNotFoundError, errno.ENOENT)}

SIGNALS = sorted(signal.valid_signals())

# signal.getsignal turns each result into an enum, which would slow down calls on small fields.
_handler_of = sys.modules["_signal"].getsignal

os.register_at_fork(
    before=EXCLUSIVE.acquire, after_in_parent=EXCLUSIVE.release, after_in_child=EXCLUSIVE.release
)


@contextmanager
def using_hdf5() -> Iterator[None]:
    """h5py may be linked to the same HDF5, so this takes its lock as well as ours. It never waits
    for one while it holds the other, since the garbage collector may ask for either at any time."""
    h5py_lock = getattr(sys.modules.get("h5py._objects"), "phil", None) or threading.RLock()
    first, second = EXCLUSIVE, h5py_lock
    while True:
        with first:
            if second.acquire(blocking=False):
                try:
                    yield
                    return
                finally:
                    second.release()
        first, second = second, first


def fortran_handle(comm: Comm) -> int:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm):
        raise TypeError(f"comm must be an intracommunicator of mpi4py, not {type(comm).__name__}")
    if not mpi.Is_initialized() or mpi.Is_finalized():
        raise RuntimeError("comm cannot be used, as MPI is not running")
    ours = ctypes.create_string_buffer(1 << 14)
    lib.MPI_Get_library_version(ours, ctypes.byref(ctypes.c_int()))
    if ours.value.decode() != mpi.Get_library_version().rstrip("\0"):
        raise RuntimeError("mpi4py was built with another MPI than schwinger; rebuild one of them")
    return int(comm.py2f())


def _destroy(owned: list[tuple[Any, Handle]]) -> None:
    with EXCLUSIVE:
        while owned:
            destroy, handle = owned.pop()
            destroy(handle)


def warn(message: str) -> None:
    """Blames the first line outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RuntimeWarning, stacklevel=level)


class ProgressLine:
    """What progress=True shows, on stderr. A short call shows nothing."""

    def __init__(self, activity: str):
        self.activity, self.started, self.is_shown = activity, time.monotonic(), False

    def __call__(self, done: float) -> None:
        seconds = time.monotonic() - self.started
        if done < 1 or self.is_shown:
            self.is_shown = True
            rest = f", {seconds * (1 - done) / done:.0f} s to go" if 0 < done < 1 else ""
            line = f"{self.activity}: {done:.0%} in {seconds:.1f} s{rest}"
            print(f"\r{line:60}", end="", file=sys.stderr, flush=True)


class Context:
    """A SchwingerContext and all that is made from it, for one thread at a time."""

    def __init__(self, comm: Comm):
        self.comm, self.handle = comm, Handle()
        self.error: Optional[BaseException] = None  # which waits until the C call has returned
        self.show_progress: Optional[Callable[[float], object]] = None
        self.part = 0, 1  # the number of the running call among those that are watched together
        self._is_guarded = False
        self._owned: list[tuple[Any, Handle]] = [(lib.schwinger_context_destroy, self.handle)]
        # At exit nothing is destroyed, as a daemon thread may still be within a call.
        weakref.finalize(self, _destroy, self._owned).atexit = False
        with EXCLUSIVE:
            if comm is None:
                failed = lib.schwinger_context_create_serial(ctypes.byref(self.handle))
            else:
                fortran = fortran_handle(comm)
                failed = lib.schwinger_context_create_fortran(fortran, ctypes.byref(self.handle))
        if failed:
            raise RuntimeError(lib.schwinger_message(None).decode())
        mpi: Any = sys.modules.get("mpi4py.MPI")
        allows_threads = comm is None or mpi.Query_thread() == mpi.THREAD_MULTIPLE
        self._lock: Any = nullcontext() if allows_threads else EXCLUSIVE
        self.call(lib.schwinger_context_set_progress, self.handle, _on_progress, self)

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, *exception: object) -> None:
        _destroy(self._owned)

    def call(self, function: Any, *arguments: object) -> None:
        """Calls a function that returns a status. A long one needs `watching` around it."""
        if not self._owned:
            raise RuntimeError("the garbage collector has already destroyed this object")
        # OpenMP keeps this count for each thread, so it is set in the one that calls.
        if _fork.is_child and hasattr(lib, "omp_set_num_threads"):
            lib.omp_set_num_threads(1)
        _running.append(self)
        try:
            if _has_exited and threading.current_thread().daemon:
                raise SystemExit
            with self._lock:
                failed = function(*arguments)
        finally:
            _running.remove(self)
        self.raise_waiting_error()
        if failed:
            message = self._decode(lib.schwinger_message(self.handle), function)
            raise EXCEPTIONS.get(lib.schwinger_error_kind(self.handle), ValueError)(message)
        for warning in lib.schwinger_warning(self.handle).splitlines():
            warn(self._decode(warning, function))

    def _decode(self, message: bytes, function: Any) -> str:
        makes_fields = function.__name__.startswith(("schwinger_ensemble", "schwinger_save"))
        return with_keywords(os.fsdecode(message), makes_fields)

    def create(self, function: Any, destroy: Any, *arguments: object) -> Handle:
        handle = Handle()
        self._owned.append((destroy, handle))
        try:
            with EXCLUSIVE:
                self.call(function, *arguments, ctypes.byref(handle))
        except BaseException:
            self.destroy_latest()
            raise
        return handle

    def destroy_latest(self) -> None:
        _destroy([self._owned.pop()])

    def guard(self, function: Callable[..., object], *arguments: object) -> bool:
        """Runs Python code for the C library, which no exception may reach. True to stop."""
        # Other ranks may be waiting for this one within the function, so it runs even so.
        if self.error is None or self.comm is not None:
            try:
                self._is_guarded = True
                function(*arguments)
                self._is_guarded = False
            except BaseException as error:
                self._is_guarded = False
                self._keep(error)
        return self.error is not None

    def raise_waiting_error(self) -> None:
        if self.error is not None:
            try:
                raise self.error
            finally:
                self.error = None

    def _keep(self, error: BaseException) -> None:
        if self.error is None:
            self.error = error

    def _on_signal(self, handler: Any, number: int, frame: Optional[FrameType]) -> None:
        """Python runs a handler as soon as a callback begins, where ctypes would drop its
        exception. So the exception is kept, unless `guard` is there to catch it."""
        try:
            handler(number, frame)
        except BaseException as error:
            if self._is_guarded:
                self._is_guarded = False
                raise
            self._keep(error)

    @contextmanager
    def watching(self, activity: str, progress: Progress) -> Iterator[None]:
        """Around long calls, which then show their progress and answer Ctrl-C."""
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be True, False or a function, not {progress!r}")
        is_speaker = progress is True and (self.comm is None or self.comm.rank == 0)
        line = ProgressLine(activity) if is_speaker else None
        self.show_progress = progress if callable(progress) else line
        replaced = []
        try:
            for number in SIGNALS if threading.current_thread() is threading.main_thread() else []:
                handler = _handler_of(number)
                if callable(handler):
                    ours: Any = partial(self._on_signal, handler)
                    replaced.append((number, handler, ours))
                    signal.signal(number, ours)
            yield
            if self.show_progress is not None:
                self.show_progress(1.0)
        finally:
            self.show_progress = None
            for number, handler, ours in replaced:
                if signal.getsignal(number) is ours:
                    signal.signal(number, handler)
            if line and line.is_shown:
                print(file=sys.stderr)
            self.raise_waiting_error()


_running: list[Context] = []  # one entry for each call that is within the library
_has_exited = False


@atexit.register
def _stop_daemons() -> None:
    """A call on a daemon thread would crash if it called back into an interpreter that is gone.
    The wait is bounded, because such a thread may be held up in a function of the user's."""
    global _has_exited
    _has_exited, deadline = True, time.monotonic() + 2
    while _running and not _fork.is_child and time.monotonic() < deadline:
        for context in list(_running):
            context._keep(SystemExit())
        time.sleep(0.001)


def _report_progress(context: Context, done: float) -> bool:
    if context.show_progress is None:
        return context.error is not None
    return context.guard(context.show_progress, (context.part[0] + done) / context.part[1])


_on_progress = PROGRESS(_report_progress)
