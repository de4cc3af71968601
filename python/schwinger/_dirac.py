"""The Dirac operator, as a LinearOperator of SciPy."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from functools import cached_property, partial
from typing import Any, Literal, Optional, Union, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ._arguments import (
    Complexes,
    Keys,
    Reals,
    as_fields,
    as_vector,
    check_finite,
    integer,
    numbers_in,
    one_mass,
    plain,
    real,
)
from ._blas import one_blas_thread
from ._context import Comm, Progress
from ._info import Info, NotConverged, joined
from ._instance import Instance
from ._matrix import as_preconditioner
from ._measure import plaquette
from ._multigrid import Multigrid
from ._shifts import Work, solve_shifted
from ._solver import TOLERANCE, CallbackType, Request
from ._stacks import SpreadDirac

MOST_MODES = 512

# What to use in Dirac.solve for the keywords of the methods that are called like SciPy's.
SCIPYS_KEYWORDS = {
    **dict.fromkeys(("rtol", "tol"), "tolerance"),
    "maxiter": "max_iterations",
    "atol": "a method such as schwinger.gmres or schwinger.qfom, which takes this operator as A",
}


def _transposed(columns: NDArray[Any]) -> Complexes:
    """NumPy's own copy of a tall array is several times slower, as it reads past the caches."""
    if columns.flags.f_contiguous:
        return plain(columns.T, np.complex128)
    rows = np.empty(columns.shape[::-1], np.complex128)
    for start in range(0, len(columns), 256):
        rows[:, start : start + 256] = columns[start : start + 256].T
    return rows


class Dirac(LinearOperator):  # type: ignore[misc]
    """The Dirac operator on a field, for flat vectors in the order [spin][y][x].

    Give the mass as m0 or as kappa. Further keywords are boundary="periodic", operator="Q" for
    diag(1, -1) D, and the keys of [fermions], such as action="clover". On a stack of fields the
    operator is block diagonal, and its vectors are [field][spin][y][x]. `axes` is the order of the
    field alone.

    It never changes, and can be pickled, and used from several threads and from callbacks.
    """

    def __init__(
        self,
        field: ArrayLike,
        m0: Optional[float] = None,
        *,
        kappa: Optional[float] = None,
        operator: Literal["D", "Q"] = "D",
        axes: Optional[str] = None,
        comm: Comm = None,
        **keys: object,
    ):
        self._field, self._comm = as_fields(field, axes).copy(), comm
        self._field.flags.writeable = False
        if self._field.size == 0:
            raise ValueError(f"the array of angles is empty: it has the shape {self._field.shape}")
        self._stack = self._field.reshape(-1, *self._field.shape[-3:])
        if len(self._stack) > 1:  # small fields show a wrong order of their axes only together
            plaquette(self._stack, comm=comm)
        self._keys: dict[str, Any] = {**one_mass(m0, kappa), **deepcopy(keys)}
        self._keys["operator"] = operator or "D"
        # Each running call has an Instance to itself, so there are more only if calls overlap.
        self._idle: list[Instance] = []
        with self._instance() as instance:
            instance.load(0)  # which checks the angles
            spin = (instance.components,) if instance.components > 1 else ()
        self._vector_shape = (*self._field.shape[:-3], *spin, *self._field.shape[-2:])
        is_spread = len(self._stack) > 1 and comm is None
        self._spread = SpreadDirac(self._stack, self._keys) if is_spread else None
        super().__init__(np.dtype(np.complex128), (math.prod(self._vector_shape),) * 2)

    @property
    def field(self) -> Reals:
        return self._field.view()

    @property
    def vector_shape(self) -> tuple[int, ...]:
        """(2, ny, nx), or (ny, nx) for staggered fermions, after the leading axes of a stack."""
        return self._vector_shape

    @property
    def _has_interleaved_blocks(self) -> bool:
        """Staggered fermions have no axis of spin, and their blocks are the even and odd sites."""
        return len(self._vector_shape) < self._field.ndim

    def __repr__(self) -> str:
        keys = ", ".join(f"{name}={value!r}" for name, value in self._keys.items())
        return f"Dirac(<angles of shape {self._field.shape}>, {keys})"

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has no communicator."""
        return partial(type(self), **self._keys), (self._field,)

    @contextmanager
    def _instance(self) -> Iterator[Instance]:
        try:
            instance = self._idle.pop()
        except IndexError:
            instance = Instance(self._stack, self._keys, self._comm)
        try:
            yield instance
        finally:
            self._idle.append(instance)

    def _apply(self, vector: ArrayLike, is_adjoint: bool) -> Complexes:
        parts = as_vector("the vector", vector, self.shape[0]).reshape(len(self._stack), -1)
        if self._spread:
            return self._spread.apply(parts, is_adjoint).reshape(-1)
        with self._instance() as instance:
            results = [instance.apply(parts[k], is_adjoint) for k, _ in instance.each_field()]
        return results[0] if len(results) == 1 else np.concatenate(results)

    def _matvec(self, vector: ArrayLike) -> Complexes:
        return self._apply(vector, is_adjoint=False)

    def _rmatvec(self, vector: ArrayLike) -> Complexes:
        return self._apply(vector, is_adjoint=True)

    def _adjoint(self) -> "Adjoint":
        return Adjoint(self)

    @cached_property
    def _for_adjoint_solves(self) -> "Dirac":
        """With a twist they need a set-up of their own, which must not displace this one's."""
        return Dirac(self._field, comm=self._comm, **self._keys)

    def to_sparse(self) -> Any:
        """The operator as a scipy.sparse.csr_matrix."""
        with self._instance() as instance, instance.context.watching("assembling", False):
            blocks = [instance.entries() for _ in instance.each_field()]
        return blocks[0] if len(blocks) == 1 else sparse.block_diag(blocks, "csr")

    def eigs(
        self, k: int = 8, *, tolerance: float = TOLERANCE, progress: Progress = False
    ) -> tuple[Complexes, Complexes]:
        """The k eigenvalues nearest to 0, in order, and an eigenvector of norm 1 in each column.

        The values are complex, also for Q. Each pair has |A x - value x| <= tolerance, or that
        times |value| if it is above 1. On a stack, values[field] and vectors[field] are those of
        each field alone.
        """
        k = integer("k", k, most=min(MOST_MODES, self.shape[0] // len(self._stack)))
        tolerance = real("tolerance", tolerance)
        with self._instance() as instance, instance.context.watching("finding modes", progress):
            with one_blas_thread():
                found = [instance.modes(k, tolerance) for _ in instance.each_field()]
        values, rows = (each[0] if len(each) == 1 else np.stack(each) for each in zip(*found))
        stack = self._field.shape[:-3]
        return values.reshape(*stack, k), rows.reshape(*stack, k, -1).swapaxes(-1, -2)

    def multigrid(self, aggregate: int = 8, test_vectors: int = 8, **keys: object) -> Multigrid:
        """Sets up the levels of multigrid, whose cycle is a LinearOperator that serves as M.

        An aggregate on the lattice is about `aggregate` sites wide, from 4 to 16, and there are
        from 1 to 8 test vectors. Further keywords are smoother, presmooth and postsmooth.
        """
        if len(self._stack) > 1:
            raise ValueError("multigrid takes one field; make a Dirac of each field of the stack")
        instance = Instance(self._stack, self._keys, self._comm)
        instance.load(0)
        return Multigrid(instance, aggregate, test_vectors, keys)

    def _solve_all(
        self, b: Complexes, x0: Optional[Complexes], request: Request, keys: Keys, show: Progress
    ) -> tuple[Complexes, Info]:
        """Each row of b is a right-hand side."""
        stack = len(self._stack)
        is_one_by_one = bool(request.preconditioner) or request.is_watched
        if stack > 1 and is_one_by_one:
            raise ValueError(
                "a stack is solved field by field, which M, callback and history cannot "
                "follow; make a Dirac of each field"
            )
        is_together = len(b) > 1 and x0 is None and not is_one_by_one
        shape = len(b), stack, self.shape[0] // stack
        b, x = b.reshape(shape), np.empty(shape, np.complex128)
        if self._spread and len(b) > 0:
            with self._instance() as instance:
                instance.solver_for(request, keys)  # which refuses keys that are no solver's
            x, infos = self._spread.solve(b, x0, request, keys, show)
            return x, joined(infos)
        infos = []
        blas: Any = nullcontext() if request.preconditioner else one_blas_thread()
        with self._instance() as instance, instance.context.watching("solving", show), blas:
            for field, row in instance.each_field(1 if is_together else len(b)):
                if is_together:
                    found, info = instance.solve_many(plain(b[:, field], complex), request, keys)
                    if stack == 1:  # which saves a copy
                        return found, info
                    x[:, field] = found
                else:
                    guess = None if x0 is None else x0.reshape(shape)[row, field]
                    x[row, field], info = instance.solve(b[row, field], guess, request, keys)
                infos.append(info)
        return x.reshape(len(b), self.shape[0]), joined(infos)

    def _on_each_field(self, v: ArrayLike, count: int, work: Work, show: Progress) -> Complexes:
        rows = self._as_rows("the vector", v)
        parts = rows.reshape(len(rows), len(self._stack), self.shape[0] // len(self._stack))
        results = np.empty((count, *parts.shape), np.complex128)
        with self._instance() as instance, instance.context.watching("solving", show):
            for field, row in instance.each_field(len(rows)):
                part = instance.own.part(parts[row, field])
                found = np.empty((count, len(part)), np.complex128)
                with one_blas_thread():
                    work(instance.context, instance.handle, part, found)
                for result, own in zip(results, found):
                    result[row, field] = instance.own.join(own)
        return results.reshape(count, *rows.shape)

    def _as_rows(self, name: str, vectors: ArrayLike) -> Complexes:
        array, length = numbers_in(name, vectors), self.shape[0]
        check_finite(name, array)
        if array.shape in ((length,), self._vector_shape):
            return plain(array.reshape(1, length), np.complex128)
        if array.ndim == 2 and len(array) == length:
            return _transposed(array)
        raise ValueError(
            f"{name} must have the shape ({length},), ({length}, k) or {self._vector_shape}, not "
            f"{array.shape}"
        )

    @overload
    def solve(
        self,
        b: ArrayLike,
        x0: Optional[ArrayLike] = None,
        *,
        full_output: Literal[False] = False,
        **keys: Any,
    ) -> Complexes:
        ...

    @overload
    def solve(
        self,
        b: ArrayLike,
        x0: Optional[ArrayLike] = None,
        *,
        full_output: Literal[True],
        **keys: Any,
    ) -> tuple[Complexes, Info]:
        ...

    def solve(
        self,
        b: ArrayLike,
        x0: Optional[ArrayLike] = None,
        *,
        shifts: Optional[ArrayLike] = None,
        method: str = "auto",
        tolerance: float = TOLERANCE,
        max_iterations: Optional[int] = None,
        M: Any = None,
        callback: Optional[Callable[[Any], object]] = None,
        callback_type: CallbackType = None,
        history: bool = False,
        full_output: bool = False,
        progress: Progress = False,
        **keys: Any,
    ) -> Union[Complexes, tuple[Complexes, Info]]:
        """Solves this operator's equation by any of the program's methods.

        b is flat, has `vector_shape`, or has a right-hand side in each column, and x has the same
        shape. Further keywords are preconditioner, restart, even_odd, precision, process and the
        keys of [multigrid]. It raises NotConverged unless |b - A x| <= tolerance |b|. With
        full_output=True it returns (x, info) instead, whether or not it has converged.

        Without max_iterations, a solve ends after 100,000 iterations, or sooner if it stagnates.
        With tolerance=0 it runs all its iterations, and returns the last iterate.

        M, callback, callback_type and history are those of `schwinger.qfom`. The history is in the
        info, so it needs full_output=True. Several columns are then solved one after the other.
        With shifts=[...] it solves (A + shift) x = b for each, as schwinger.solve_shifted does.
        """
        if shifts is not None:
            if keys or history or method != "auto" or any(k is not None for k in (x0, M, callback)):
                raise TypeError(
                    "shifts go only with tolerance, max_iterations, full_output and progress, so "
                    "with no method, and not with the adjoint"
                )
            keys = dict(tolerance=tolerance, max_iterations=max_iterations, progress=progress)
            return solve_shifted(self, b, shifts, full_output=full_output, **keys)  # type: ignore
        for name in sorted(keys.keys() & SCIPYS_KEYWORDS.keys()):
            raise TypeError(f"solve has no keyword {name}; use {SCIPYS_KEYWORDS[name]}")
        if keys.keys() & {"solve_tolerance", "solve_max_iterations"}:
            raise TypeError("give tolerance and max_iterations without their section")
        rows, shape = self._as_rows("b", b), np.shape(b)
        guess = None if x0 is None else self._as_rows("x0", x0)
        if guess is not None and guess.shape != rows.shape:
            raise ValueError(f"x0 must have the shape of b, {shape}")
        limit = None if max_iterations is None else integer("max_iterations", max_iterations)
        request = Request(real("tolerance", tolerance), limit)
        request.is_adjoint = keys.pop("_is_adjoint", False)
        one_shape = shape if shape == self._vector_shape else self.shape[:1]
        request.watch(history, callback, callback_type, lambda x: x.reshape(one_shape))
        if history and not full_output:
            raise TypeError("the history is in the info, so history=True needs full_output=True")
        if M is not None:
            length = self.shape[0]
            request.preconditioner = as_preconditioner(
                M, length, length // 2, self._has_interleaved_blocks, False, None
            )
        x, info = self._solve_all(rows, guess, request, {"method": method, **keys}, progress)
        x = x.T.reshape(shape)
        if full_output:
            return x, info
        if info and not (request.tolerance == 0 and info.status == "max-iterations"):
            advice = "" if method == "auto" else '; the surest method is "auto"'
            if info.status == "diverged" and method not in ("auto", "bicgstab"):
                advice = f"; try a larger restart{advice}"
            raise NotConverged._of(
                f"{method} has not converged: its status is {info.status}, with a residual of "
                f"{info.residual:.3g} after {info.iterations} iterations{advice}",
                x,
                info,
            )
        return x


class Adjoint(LinearOperator):  # type: ignore[misc]
    """`H` of a Dirac."""

    def __init__(self, dirac: Dirac):
        self._dirac = dirac
        super().__init__(dirac.dtype, dirac.shape)

    def _matvec(self, vector: ArrayLike) -> Complexes:
        return self._dirac._rmatvec(vector)

    def _rmatvec(self, vector: ArrayLike) -> Complexes:
        return self._dirac._matvec(vector)

    def _adjoint(self) -> Dirac:
        return self._dirac

    def to_sparse(self) -> Any:
        """The operator as a scipy.sparse.csr_matrix."""
        return self._dirac.to_sparse().conj().T.tocsr()

    def solve(self, b: ArrayLike, x0: Optional[ArrayLike] = None, **keys: Any) -> Any:
        """Solves the adjoint equation, with the keywords of Dirac.solve."""
        dirac = self._dirac
        has_twist = any(name.endswith("twist") for name in dirac._keys)
        solving = dirac._for_adjoint_solves if has_twist else dirac
        return solving.solve(b, x0, _is_adjoint=True, **keys)
