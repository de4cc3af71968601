"""Fermions on all fields of a stack in one call of the library, which spreads them over threads."""

import ctypes
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Complexes, Keys, Reals, key_list, one_mass, plain
from ._blas import one_blas_thread
from ._context import Context, Progress
from ._info import Info, status_of
from ._library import lib
from ._solver import Request

# A sampler makes many calls on small fields, where the set-up would take most of the time. So the
# library's objects are kept for lattices of up to so many sites.
LARGEST_KEPT = 64 * 64

# A SchwingerReport.
REPORT = np.dtype(
    [("outcome", np.intc), ("iterations", "i8"), ("applications", "i8"), ("residual", float)],
    align=True,
)


class Fermions:
    """A SchwingerFermions. Its methods take angles [..., mu, y, x], and masses and vectors whose
    shapes begin with the same leading axes."""

    def __init__(self, keys: str):
        self.context, lines = Context(None), os.fsencode(keys).split(b"\n")
        self.handle = self.context.create(
            lib.schwinger_fermions_create,
            lib.schwinger_fermions_destroy,
            self.context.handle,
            (ctypes.c_char_p * (len(lines) + 1))(*lines),
        )
        self.components: int = lib.schwinger_fermions_components(self.handle)

    def mass(self, m0: object, kappa: object) -> float:
        ((name, value),) = one_mass(m0, kappa).items()
        mass = ctypes.c_double(value)  # type: ignore[arg-type]
        if name == "kappa":
            function = lib.schwinger_fermions_mass_of_kappa
            self.context.call(function, self.handle, value, ctypes.byref(mass))
        return mass.value

    def _call(
        self, function: Any, activity: str, progress: Progress, angles: ArrayLike, *rest: object
    ) -> None:
        stack = plain(np.asarray(angles), np.float64)
        arguments = (
            each.ctypes.data if isinstance(each, np.ndarray) else each for each in (stack, *rest)
        )
        with self.context.watching(activity, progress), one_blas_thread():
            self.context.call(function, self.handle, math.prod(stack.shape[:-3]), *arguments)

    def smear(self, angles: Reals, progress: Progress) -> Reals:
        result = np.empty(angles.shape)
        self._call(lib.schwinger_fermions_smear, "smearing", progress, angles, result)
        return result

    def log_det(
        self, angles: Reals, masses: Reals, with_derivatives: bool, progress: Progress = False
    ) -> tuple[Reals, Reals, Any, Any]:
        """log |det D|, the phase of det D, and the derivatives by the angles and by the mass, or
        None for both. `masses` may have a further axis."""
        pairs = np.empty((*masses.shape, 2))
        by_angles = np.empty(masses.shape + angles.shape[-3:]) if with_derivatives else None
        by_mass = np.empty(masses.shape) if with_derivatives else None
        arguments = math.prod(masses.shape[angles.ndim - 3 :]), plain(masses, float), pairs
        function = lib.schwinger_fermions_log_det
        self._call(function, "measuring", progress, angles, *arguments, by_angles, by_mass)
        return pairs[..., 0].copy(), pairs[..., 1].copy(), by_angles, by_mass

    def apply(self, angles: Reals, masses: Reals, psi: Complexes, is_adjoint: bool) -> Complexes:
        result = np.empty(psi.shape, complex)
        arguments = plain(masses, float), is_adjoint, plain(psi, complex), result
        self._call(lib.schwinger_fermions_apply, "applying", False, angles, *arguments)
        return result

    def solve(
        self,
        angles: Reals,
        masses: Reals,
        b: Complexes,
        is_adjoint: bool,
        guess: Optional[Complexes] = None,
        progress: Progress = False,
    ) -> tuple[Complexes, NDArray[Any]]:
        """The solutions, and a flat array with each field's REPORT. Without a guess, b may have
        several vectors for each field."""
        x, reports = np.empty(b.shape, complex), np.empty(masses.size, REPORT)
        vectors = plain(b, complex), None if guess is None else plain(guess, complex), x
        columns = b.size * 2 // (angles.size * self.components) if angles.size else 1
        arguments = plain(masses, float), is_adjoint, columns, *vectors, reports
        self._call(lib.schwinger_fermions_solve, "solving", progress, angles, *arguments)
        return x, reports

    def derivative(
        self, angles: Reals, masses: Reals, y: Complexes, x: Complexes
    ) -> tuple[Reals, Reals]:
        """Of Re(y^H D x), by the angles and by the mass."""
        results = np.empty(angles.shape), np.empty(masses.shape)
        arguments = plain(masses, float), plain(y, complex), plain(x, complex), *results
        self._call(lib.schwinger_fermions_derivative, "differentiating", False, angles, *arguments)
        return results


def spelled_keys(shape: Sequence[int], keys: Keys) -> str:
    """The library's keys for fields of this shape, one on each line. The first is the size."""
    given = key_list({"size": (shape[-1], shape[-2])}, keys, method="methods")
    return os.fsdecode(b"\n".join(key for key in given if key))


@lru_cache(maxsize=16)
def _idle_fermions(keys: str) -> list[Fermions]:
    return []


@contextmanager
def fermions_for(keys: str) -> Iterator[Fermions]:
    """Each running call has its Fermions to itself."""
    size = keys.partition("\n")[0].removeprefix("size=").split()
    idle = _idle_fermions(keys) if math.prod(map(int, size)) <= LARGEST_KEPT else []
    try:
        fermions = idle.pop()
    except IndexError:
        fermions = Fermions(keys)
    yield fermions
    idle.append(fermions)


class SpreadDirac:
    """The products and solves of a Dirac on a stack [field, mu, y, x]."""

    def __init__(self, stack: Reals, keys: Keys):
        self.stack = stack
        self.keys = {name: keys[name] for name in keys if name not in ("m0", "kappa")}
        self.spelled = spelled_keys(stack.shape, self.keys)
        with fermions_for(self.spelled) as fermions:
            self.masses = np.full(len(stack), fermions.mass(keys.get("m0"), keys.get("kappa")))

    def apply(self, vectors: Complexes, is_adjoint: bool) -> Complexes:
        with fermions_for(self.spelled) as fermions:
            return fermions.apply(self.stack, self.masses, vectors, is_adjoint)

    def solve(
        self, b: Complexes, x0: Optional[Complexes], request: Request, keys: Keys, show: Progress
    ) -> tuple[Complexes, list[Info]]:
        """b is an array [right-hand side, field, entry], and x has a row for each of the first."""
        most = request.max_iterations
        limits = {"tolerance": request.tolerance, "max_iterations": most and min(most, 10**15)}
        stack, masses = self.stack, self.masses
        if x0 is not None:  # Each guess then gets a copy of its field.
            stack, masses = stack.repeat(len(b), 0), masses.repeat(len(b))
            x0 = x0.reshape(b.shape).swapaxes(0, 1)
        with fermions_for(spelled_keys(stack.shape, {**self.keys, **keys, **limits})) as fermions:
            x, reports = fermions.solve(
                stack, masses, b.swapaxes(0, 1), request.is_adjoint, x0, show
            )
        infos = [Info._of(status_of(outcome), *rest) for outcome, *rest in reports.tolist()]
        return x.swapaxes(0, 1).reshape(len(b), -1), infos
