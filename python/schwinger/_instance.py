"""The library's operator behind a Dirac. Callers pass whole vectors, and it gets a rank's parts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Optional

import numpy as np

from ._arguments import Complexes, Keys, Reals, Rectangle, as_vector, key_list
from ._context import Comm, Context, Handle
from ._info import Info
from ._library import lib
from ._matrix import sparse_matrix
from ._solver import Product, Request, create_solver, solve, solve_many


class Instance:
    """A SchwingerOperator with its latest solver. It holds one field of a stack at a time."""

    def __init__(self, stack: Reals, keys: Keys, comm: Comm):
        ny, nx = stack.shape[-2:]
        given = key_list({"size": (nx, ny)}, keys, m0="masses", kappa="kappas")
        self.stack, self.context, self.own = stack, Context(comm), Rectangle(comm, nx, ny)
        self.handle = self.context.create(
            lib.schwinger_dirac_create, lib.schwinger_operator_destroy, self.context.handle, given
        )
        self.call(lib.schwinger_lattice_rectangle, self.own.origin, self.own.extent)
        self.components = lib.schwinger_operator_length(self.handle) // math.prod(self.own.shape)
        self._field: Optional[int] = None
        self._solver: Optional[Handle] = None
        self._solver_purpose: object = None  # a solve with the same one can use it again

    def call(self, function: Any, *arguments: object) -> None:
        self.context.call(function, self.handle, *arguments)

    def load(self, field: int) -> None:
        if field != self._field:
            self._field, angles = None, self.own.part(self.stack[field])
            self.call(lib.schwinger_lattice_set_angles, angles.ctypes.data)
            self._field = field

    def each_field(self, calls: int = 1) -> Iterator[tuple[int, int]]:
        """Loads the fields in turn, for so many calls on each, and yields (field, call). The
        progress that is shown is that of all calls together."""
        count = len(self.stack) * calls
        for done in range(count):
            self.context.part = done, count
            self.load(done // calls)
            yield divmod(done, calls)

    def apply(self, vector: Complexes, is_adjoint: bool) -> Complexes:
        function = (
            lib.schwinger_lattice_apply_adjoint if is_adjoint else lib.schwinger_operator_apply
        )
        part = self.own.part(vector)
        result = np.empty_like(part)
        self.call(function, part.ctypes.data, result.ctypes.data)
        return self.own.join(result)

    def entries(self) -> Any:
        length = self.components * math.prod(self.own.whole_shape)
        guess = 10 * lib.schwinger_operator_length(self.handle)
        list_entries = partial(self.call, lib.schwinger_lattice_entries)
        return sparse_matrix(list_entries, guess, (length, length), self.context.comm)

    def modes(self, count: int, tolerance: float) -> tuple[Complexes, Complexes]:
        """The eigenvalues, and an eigenvector in each row."""
        values = np.empty(count, np.complex128)
        parts = np.empty((count, lib.schwinger_operator_length(self.handle)), np.complex128)
        addresses = values.ctypes.data, parts.ctypes.data, None, None
        self.call(lib.schwinger_lattice_modes, count, tolerance, *addresses)
        return values, self.own.join(parts).reshape(count, -1)

    def _on_parts(self, name: str, product: Product) -> Product:
        """The library has this rank's part of a vector, and the user's function takes all of it."""

        def on_part(part: Complexes, block: int) -> Complexes:
            whole = self.own.join(part)
            result = as_vector(f"the result of {name}", product(whole, block), len(whole))
            return self.own.part(result)

        return on_part

    def solver_for(self, request: Request, keys: Keys) -> Handle:
        given = key_list(keys, method="methods")
        purpose = list(given), request.sets_limit
        if request.preconditioner or purpose != self._solver_purpose:
            self._solver_purpose = None
            if self._solver is not None:
                self._solver = None
                self.context.destroy_latest()
        if self._solver is None:
            self._solver = create_solver(self.context, self.handle, given)
            self._solver_purpose = None if request.preconditioner else purpose
        self.context.call(lib.schwinger_solver_set_adjoint, self._solver, request.is_adjoint)
        return self._solver

    def solve_many(self, b: Complexes, request: Request, keys: Keys) -> tuple[Complexes, Info]:
        solver = self.solver_for(request, keys)
        x, info = solve_many(self.context, solver, len(b), self.own.part(b), request)
        return self.own.join(x).reshape(b.shape), info

    def solve(
        self, b: Complexes, x0: Optional[Complexes], request: Request, keys: Keys
    ) -> tuple[Complexes, Info]:
        solver = self.solver_for(request, keys)
        own, m, on_iterate = self.own, request.preconditioner, request.on_iterate
        if self.context.comm is not None:
            request = replace(request, preconditioner={n: self._on_parts(n, m[n]) for n in m})
        if on_iterate is not None:
            request = replace(request, on_iterate=lambda x: on_iterate(own.join(x)))
        part, guess = own.part(b), None if x0 is None else own.part(x0)
        x, info = solve(self.context, solver, part, guess, len(part) // 2, request)
        return own.join(x), info
