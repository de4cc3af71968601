"""Keeps OpenBLAS to one thread while the library works."""

from collections.abc import Iterator
from contextlib import contextmanager

from ._library import lib

# An OpenBLAS that is built with OpenMP shares the library's own threads, and is left alone.
HAS_OWN_THREADS = hasattr(lib, "openblas_get_parallel") and lib.openblas_get_parallel() == 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The library's matrices are so small that waking a thread takes longer than the work. NumPy
    may use the same OpenBLAS, so the first of several calls that overlap puts the count back."""
    before = lib.openblas_get_num_threads() if HAS_OWN_THREADS else 1
    try:
        if before > 1:
            lib.openblas_set_num_threads(1)
        yield
    finally:
        if before > 1:
            lib.openblas_set_num_threads(before)
