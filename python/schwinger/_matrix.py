"""A user's A or M, of any kind that SciPy takes, as a product that the library can call, and
the library's matrices as SciPy's."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from ._arguments import Complexes, check_finite, numbers_in
from ._context import Comm, Context, Handle, Progress
from ._library import lib
from ._solver import Callback, Product, on_product


@dataclass
class Matrix:
    """A user's A or M."""

    multiply: Callable[[NDArray[Any]], Any]
    is_real: bool
    entries: Any = None  # an array or a sparse matrix, if it is one
    split: Optional[int] = None  # the rows of the first block, if they come first
    comm: Comm = None  # if its rows are divided among ranks, which must all call it equally often
    has_shown_complex: bool = False  # in a product with a real vector, so its dtype is wrong

    @cached_property
    def block_columns(self) -> tuple[Any, Any]:
        return self.entries[:, : self.split], self.entries[:, self.split :]

    def is_hermitian(self) -> bool:
        return self.entries is not None and (self.entries != self.entries.conj().T).sum() == 0

    def _product(self, vector: NDArray[Any], block: int) -> Any:
        if block < 0 or self.entries is None or self.split is None:
            return self.multiply(vector)
        part = vector[self.split :] if block else vector[: self.split]
        return self.block_columns[block] @ part

    def is_on_any_rank(self, condition: object) -> bool:
        return bool(condition if self.comm is None else self.comm.allreduce(int(bool(condition))))

    def _product_with_reals(self, vector: NDArray[Any], block: int) -> Any:
        result = self._product(vector.copy(), block)
        self.has_shown_complex |= np.iscomplexobj(result) and bool(np.imag(result).any())
        return result

    def product(self, vector: Complexes, block: int) -> Any:
        """The library works in complex numbers, which a real operator may refuse or cut short."""
        if not self.is_real:
            return self._product(vector, block)
        has_imaginary_part = self.is_on_any_rank(vector.imag.any())
        result = self._product_with_reals(vector.real, block)
        if not has_imaginary_part:
            return result
        first = numbers_in("a product", result).copy()  # as a function may reuse its array
        return first + 1j * numbers_in("a product", self._product_with_reals(vector.imag, block))

    @contextmanager
    def in_library(
        self, length: int, split: int, is_hermitian: bool, progress: Progress
    ) -> Iterator[tuple[Context, Handle]]:
        """A SchwingerOperator that calls `product`, with the context that owns it."""
        rows = (ctypes.c_int64 * 2)(split, length - split)
        with Context(self.comm) as context, context.watching("solving", progress):
            callback = Callback(context, "A", length, self.product)
            arguments = context.handle, rows, on_product, callback, is_hermitian
            yield context, context.create(
                lib.schwinger_matrix_create, lib.schwinger_operator_destroy, *arguments
            )


def as_matrix(name: str, given: Any, comm: Comm) -> tuple[Matrix, int]:
    if hasattr(given, "matvec") and hasattr(given, "shape"):
        operator = aslinearoperator(given)
        is_real = operator.dtype is not None and operator.dtype.kind != "c"
        matrix, shape = Matrix(operator.matvec, is_real, comm=comm), operator.shape
    else:
        entries = given.tocsr() if sparse.issparse(given) else numbers_in(name, given)
        is_real = entries.dtype.kind != "c"
        entries = entries.astype(np.float64 if is_real else np.complex128, copy=False)
        check_finite(name, entries.data if sparse.issparse(entries) else entries)
        matrix, shape = Matrix(entries.__matmul__, is_real, entries, comm=comm), entries.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has the shape {shape}")
    return matrix, int(shape[0])


def _as_product(
    name: str, given: Any, rows: int, split: Optional[int], is_real: bool, comm: Comm
) -> Product:
    if callable(given) and not hasattr(given, "shape"):
        return Matrix(given, is_real, comm=comm).product
    matrix, found = as_matrix(name, given, comm)
    if found != rows:
        raise ValueError(f"{name} must have the shape {(rows, rows)}, not {(found, found)}")
    matrix.split = split
    return matrix.product


def as_preconditioner(
    given: Any, length: int, split: int, is_interleaved: bool, is_real: bool, comm: Comm
) -> dict[str, Product]:
    if not isinstance(given, tuple):
        first = None if is_interleaved else split
        return {"M": _as_product("M", given, length, first, is_real, comm)}
    if len(given) != 2:
        raise ValueError(f"as a tuple, M must hold its 2 diagonal blocks, not {len(given)}")
    blocks = zip(("M[0]", "M[1]"), given, (split, length - split))
    return {name: _as_product(name, m, rows, None, is_real, comm) for name, m, rows in blocks}


def sparse_matrix(
    list_entries: Callable[..., None], guess: int, shape: tuple[int, int], comm: Comm
) -> Any:
    """`list_entries` takes the last four arguments of schwinger_lattice_entries. `guess` is how
    many entries this rank may have."""
    count = ctypes.c_int64(guess)
    lacks_room = True
    while lacks_room:
        room = count.value
        arrays = [np.empty(room, kind) for kind in (np.int64, np.int64, np.complex128)]
        list_entries(ctypes.byref(count), *(array.ctypes.data for array in arrays))
        lacks_room = room < count.value if comm is None else comm.allreduce(room < count.value)
    own = [array[: count.value] for array in arrays]
    parts = [own] if comm is None else comm.allgather(own)
    rows, columns, values = (np.concatenate(each) for each in zip(*parts))
    return sparse.csr_matrix((values, (rows, columns)), shape)
