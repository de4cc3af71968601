"""What is measured on gauge fields. On a stack, a result has the stack's leading axes too."""

import ctypes
from collections.abc import Sequence
from functools import lru_cache
from itertools import count as counting
from typing import Any, Literal, Optional, Union, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import (
    Axes,
    Keys,
    Reals,
    Rectangle,
    as_fields,
    gauge_key,
    integer,
    key_list,
    numbers_in,
    with_seed,
)
from ._blas import one_blas_thread
from ._context import Comm, Context, Progress, fortran_handle
from ._library import lib
from ._stacks import LARGEST_KEPT, fermions_for, spelled_keys

Masses = Optional[ArrayLike]
Results = dict[str, NDArray[Any]]


class Measurer:
    """A SchwingerMeasurer."""

    def __init__(self, keys: Any, nx: int, ny: int, comm: Comm):
        self.context, self.own = Context(comm), Rectangle(comm, nx, ny)
        self.handle = self.context.create(
            lib.schwinger_measurer_create, lib.schwinger_measurer_destroy, self.context.handle, keys
        )
        rectangle = self.own.origin, self.own.extent
        self.context.call(lib.schwinger_measurer_rectangle, self.handle, *rectangle)
        self.places: dict[str, Union[int, slice]] = {}  # of each series among a field's values
        self.axes: dict[str, dict[bytes, int]] = {}  # the lengths, by series and by axis
        self.value_count, length = 0, ctypes.c_int64()
        for place in counting():
            name = lib.schwinger_measurer_series(self.handle, place, ctypes.byref(length))
            if name is None:
                break
            first = self.value_count
            self.value_count += length.value or 1
            self.places[name.decode()] = slice(first, self.value_count) if length.value else first
            axes = self.axes[name.decode()] = {}
            while axis := lib.schwinger_measurer_axis(
                self.handle, place, len(axes), ctypes.byref(length)
            ):
                axes[axis] = length.value

    def measure(self, stack: Reals, progress: Progress) -> Results:
        part, values = self.own.part(stack), np.empty((*stack.shape[:-3], self.value_count))
        arguments = values.size // self.value_count, part.ctypes.data, values.ctypes.data
        with self.context.watching("measuring", progress), one_blas_thread():
            self.context.call(lib.schwinger_measure, self.handle, *arguments)
        results = {name: values[..., place].copy() for name, place in self.places.items()}
        for name, axes in self.axes.items():
            if axes and b"column" not in axes:  # The rows of a table stay one after the other.
                array = results[name].reshape(*stack.shape[:-3], *axes.values())
                results[name] = array.view(complex)[..., 0] if b"complex" in axes else array
        results["charge"] = results["charge"].astype(np.int64)
        return {name: array[()] for name, array in results.items()}


@lru_cache(maxsize=8)
def _idle_measurers(*purpose: object) -> list[Measurer]:
    """A sampler measures small fields one by one, where the set-up would take most of the time."""
    return []


def _measure(stack: Reals, keys: Keys, progress: Progress, comm: Comm) -> Results:
    ny, nx = stack.shape[-2:]
    # Other observables have noise vectors or solvers, which depend on what was measured before.
    is_exact = str(keys["measure_observables"]) in ("None", "log-det")
    keys = keys if is_exact and gauge_key(keys, "seed") is None else with_seed(keys, comm)
    given = key_list({"size": (nx, ny)}, keys, m0="masses", kappa="kappas", method="methods")
    is_kept = is_exact and comm is None and nx * ny <= LARGEST_KEPT
    idle = _idle_measurers(*given) if is_kept else []
    try:
        measurer = idle.pop()
    except IndexError:
        measurer = Measurer(given, nx, ny, comm)
    results = measurer.measure(stack, progress)
    idle.append(measurer)
    return results


def measure(
    fields: ArrayLike,
    observables: Union[str, Sequence[str], None] = None,
    *,
    axes: Optional[str] = None,
    progress: Progress = False,
    comm: Comm = None,
    **keys: object,
) -> Results:
    """Measures the program's observables, such as "pion", "condensate" or "wilson-loops".

    The result has "plaquette", "charge", and an array for each series that the program's tables
    would have, with the time or distance as its last axis. Keywords are m0 or kappa, boundary,
    the keys of [fermions] and [measure], and those of Dirac.solve. Noise vectors are fresh in each
    call, unless there is a `seed` as in `generate`.
    """
    keys = {"measure_observables": observables, **keys}
    return _measure(as_fields(fields, axes), keys, progress, comm)


def plaquette(
    fields: ArrayLike, *, axes: Optional[str] = None, progress: Progress = False, comm: Comm = None
) -> Reals:
    """The mean of cos p over each field's plaquettes."""
    return measure(fields, axes=axes, progress=progress, comm=comm)["plaquette"]


def charge(
    fields: ArrayLike, *, axes: Optional[str] = None, progress: Progress = False, comm: Comm = None
) -> NDArray[np.int64]:
    """Each field's topological charge: the sum of p / 2 pi, with p wrapped into (-pi, pi]."""
    return measure(fields, axes=axes, progress=progress, comm=comm)["charge"]


def smear(
    fields: ArrayLike,
    steps: int,
    rho: Optional[float] = None,
    *,
    axes: Optional[str] = None,
    progress: Progress = False,
) -> NDArray[Any]:
    """The fields that fermions see with smearing=steps, as angles or links and with the same axes.

    A stout step subtracts rho times the derivative of sum (1 - cos p) from all angles, and does not
    wrap them. By default rho is 0.25, which is the largest stable value.
    """
    stack, keys = as_fields(fields, axes), {"smearing": integer("steps", steps, 0), "rho": rho}
    with fermions_for(spelled_keys(stack.shape, keys)) as fermions:
        angles = Axes(axes).field_from_ours(fermions.smear(stack, progress))
    result: NDArray[Any] = np.exp(1j * angles) if np.iscomplexobj(fields) else angles
    return result


def _log_det(
    fields: ArrayLike,
    m0: Masses,
    kappa: Masses,
    axes: Optional[str],
    with_gradient: bool,
    progress: Progress,
    comm: Comm,
    keys: Keys,
) -> tuple[Reals, Reals, Any]:
    """log |det D|, its phase, and its gradient or None, at one mass or at a list of them."""
    stack, given = as_fields(fields, axes), np.asanyarray(m0 if kappa is None else kappa)
    if given.ndim > 1 or given.size == 0:
        raise ValueError(f"give one mass or a list of them, not the shape {given.shape}")
    if comm is not None:  # An elimination cannot be divided, so each rank does all of them.
        fortran_handle(comm)
    listed = list(numbers_in("the list of masses", given)) if given.ndim else [given[()]]
    pairs = [(each, None) if kappa is None else (m0, each) for each in listed]
    with fermions_for(spelled_keys(stack.shape, keys)) as fermions:
        masses = np.reshape([fermions.mass(*pair) for pair in pairs], given.shape)
        masses = np.broadcast_to(masses, stack.shape[:-3] + given.shape)
        values, phases, gradient, _ = fermions.log_det(stack, masses, with_gradient, progress)
    return values[()], phases[()], Axes(axes).field_from_ours(gradient) if with_gradient else None


@overload
def log_det(
    fields: ArrayLike, m0: Masses = ..., *, gradient: Literal[False] = ..., **keys: Any
) -> Reals:
    ...


@overload
def log_det(
    fields: ArrayLike, m0: Masses = ..., *, gradient: Literal[True], **keys: Any
) -> tuple[Reals, Reals]:
    ...


def log_det(
    fields: ArrayLike,
    m0: Masses = None,
    *,
    kappa: Masses = None,
    gradient: bool = False,
    axes: Optional[str] = None,
    progress: Progress = False,
    comm: Comm = None,
    **keys: Any,
) -> Union[Reals, tuple[Reals, Reals]]:
    """log |det D| on each field, exactly. The keywords are those of Dirac.

    A list for m0 or kappa adds an axis after those of the stack, with the masses in their given
    order. measure(fields, "log-det", ...) also gives the determinant's phase.

    With gradient=True it returns the values and what log_det_gradient gives, from one
    factorisation.
    """
    values, _, derivatives = _log_det(fields, m0, kappa, axes, gradient, progress, comm, keys)
    return (values, derivatives) if gradient else values


def det_sign(
    fields: ArrayLike,
    m0: Masses = None,
    *,
    kappa: Masses = None,
    axes: Optional[str] = None,
    progress: Progress = False,
    comm: Comm = None,
    **keys: object,
) -> Reals:
    """The sign of det D on each field, as 1 or -1. It takes the arguments of log_det.

    With an odd number of sea flavours, the signs at the sea's mass are the `weights` of `average`.
    """
    if keys.get("twist") or keys.get("fermions_twist"):
        raise ValueError('a twist makes det D complex; measure(fields, "log-det") gives its phase')
    phases = _log_det(fields, m0, kappa, axes, False, progress, comm, keys)[1]
    signs: Reals = np.sign(np.cos(phases))
    return signs


def log_det_gradient(fields: ArrayLike, m0: Masses = None, **keys: Any) -> Reals:
    """The derivatives of log_det by the angles, in an array with the shape and axes of `fields`.

    With a list of masses, a stack of n fields gives the shape (n, masses, 2, ny, nx).
    """
    return log_det(fields, m0, gradient=True, **keys)[1]
