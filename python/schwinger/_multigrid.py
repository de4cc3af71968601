"""The levels of the library's multigrid, and its cycle as a LinearOperator of SciPy."""

import ctypes
import math
import threading
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ._arguments import Complexes, Keys, as_vector, integer, key_list
from ._instance import Instance
from ._library import lib
from ._matrix import sparse_matrix


class Multigrid(LinearOperator):  # type: ignore[misc]
    """From Dirac.multigrid. A product with it is one cycle, which approximates the operator's
    inverse. With the default smoother it is linear within about 1e-3.

    Level 0 is the lattice. `vector_shapes` has an entry for each level, which is (2, ny, nx) on the
    lattice and (2, test_vectors, ny, nx) below it. Matrices act on the flattened vectors.
    """

    def __init__(self, instance: Instance, aggregate: int, test_vectors: int, keys: Keys):
        self._instance, self._lock = instance, threading.Lock()
        sizes = (
            min(integer(name, value), 1 << 30)
            for name, value in (("aggregate", aggregate), ("test_vectors", test_vectors))
        )
        arguments = instance.handle, *sizes, key_list(keys)
        with instance.context.watching("setting up", False):
            self._handle = instance.context.create(
                lib.schwinger_multigrid_create, lib.schwinger_multigrid_destroy, *arguments
            )
        shapes, shape = [], (ctypes.c_int * 4)()
        for level in range(lib.schwinger_multigrid_levels(self._handle)):
            self._call(lib.schwinger_multigrid_shape, level, shape)
            shapes.append(tuple(shape) if level else (shape[0], *shape[2:]))
        self.vector_shapes: tuple[tuple[int, ...], ...] = tuple(shapes)
        super().__init__(np.dtype(np.complex128), (math.prod(shapes[0]),) * 2)

    def __repr__(self) -> str:
        return f"<Multigrid with levels of the shapes {', '.join(map(str, self.vector_shapes))}>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Multigrid cannot be copied or pickled; call Dirac.multigrid again")

    def _call(self, function: Any, *arguments: object) -> None:
        with self._lock:
            self._instance.context.call(function, self._handle, *arguments)

    def _matvec(self, vector: ArrayLike) -> Complexes:
        own = self._instance.own
        part = own.part(as_vector("the vector", vector, self.shape[0]))
        result = np.empty_like(part)
        self._call(lib.schwinger_multigrid_apply, part.ctypes.data, result.ctypes.data)
        return own.join(result)

    def _matrix(self, function: Any, level: int, step: int) -> Any:
        """Its rows belong to this level, and its columns to level + step."""
        level = integer("level", level, 0, len(self.vector_shapes) - 1 - step)
        rows, columns = (math.prod(self.vector_shapes[level + i]) for i in (0, step))
        context = self._instance.context
        return sparse_matrix(partial(self._call, function, level), 0, (rows, columns), context.comm)

    def prolongation(self, level: int) -> Any:
        """P, from level + 1 to this level, as a scipy.sparse.csr_matrix. It keeps the spins apart,
        and its columns are orthonormal within the 1e-3 that storing it in 16 bits leaves."""
        return self._matrix(lib.schwinger_multigrid_prolongation, level, 1)

    def operator(self, level: int) -> Any:
        """The operator on this level, as a scipy.sparse.csr_matrix. Below the lattice it is P^H A P
        of the level above, within 1e-3."""
        return self._matrix(lib.schwinger_multigrid_operator, level, 0)
