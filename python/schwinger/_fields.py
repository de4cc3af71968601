"""Gauge fields, and what is measured on them.

A field is an array [mu, y, x] of angles or of complex links, and the keyword `axes` names any other
order. Whatever takes a field takes a stack of them, with any leading axes, and its result then has
those axes too.
"""

import ctypes
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import lru_cache
from itertools import count as counting
from typing import Any, Literal, Optional, Union, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import (
    Axes,
    Keys,
    PathName,
    Reals,
    Rectangle,
    as_fields,
    integer,
    key_list,
    numbers_in,
    quoted,
    with_seed,
)
from ._blas import one_blas_thread
from ._context import Comm, Context, Handle, Progress, fortran_handle, using_hdf5
from ._library import lib
from ._stacks import LARGEST_KEPT, fermions_for, spelled_keys
from ._tables import table_of_numbers

Size = Union[int, Sequence[int]]
Masses = Optional[ArrayLike]
Results = dict[str, NDArray[Any]]
Paths = Union[PathName, Iterable[PathName]]

# The keywords of an ensemble that are not simply the names of their keys.
ALIASES = {"count": "gauge.configurations", "m0": "hmc.mass", "gauge_steps": "hmc.gauge_steps"}


def _trajectories(ensemble: Handle) -> NDArray[Any]:
    header, rows, columns = ctypes.c_char_p(), ctypes.c_int64(), ctypes.c_int()
    address = lib.schwinger_ensemble_trajectories(
        ensemble, *map(ctypes.byref, (header, rows, columns))
    )
    numbers = np.empty((rows.value, columns.value))
    if address:
        ctypes.memmove(numbers.ctypes.data, address, numbers.nbytes)
    return table_of_numbers((header.value or b"").decode(), numbers)


def _gauge_key(keys: Keys, name: str) -> object:
    spellings = name, f"gauge_{name}", f"gauge.{name}"
    return next((value for key, value in keys.items() if key.lower() in spellings), None)


def _ensemble(
    keys: Keys,
    activity: str,
    progress: Progress,
    comm: Comm,
) -> tuple[Reals, NDArray[Any], NDArray[np.intc]]:
    """The fields, the trajectories that led to them, and each field's chain."""
    reads_files = _gauge_key(keys, "files") is not None
    with ExitStack() as held:
        if reads_files:
            held.enter_context(using_hdf5())
        context = held.enter_context(Context(comm))
        held.enter_context(context.watching(activity, progress))
        held.enter_context(one_blas_thread())
        is_random = not reads_files and _gauge_key(keys, "source") != "unit"
        given = key_list(with_seed(keys, comm) if is_random else keys, **ALIASES)
        with using_hdf5():  # as the chain may start from a file
            ensemble = context.create(
                lib.schwinger_ensemble_create, lib.schwinger_ensemble_destroy, context.handle, given
            )
        count, (size, origin, extent) = ctypes.c_int64(), ((ctypes.c_int * 2)() for _ in range(3))
        context.call(
            lib.schwinger_ensemble_shape, ensemble, ctypes.byref(count), size, origin, extent
        )
        own = Rectangle(comm, *size)
        own.origin, own.extent = origin, extent
        stack, chains = np.empty((count.value, 2, *own.shape)), np.empty(count.value, np.intc)
        context.call(lib.schwinger_ensemble_chains, ensemble, chains.ctypes.data)
        context.call(lib.schwinger_ensemble_next, ensemble, count, stack.ctypes.data)
        fields = own.join(stack).reshape(count.value, 2, *own.whole_shape)
        trajectories = _trajectories(ensemble)
    return fields, trajectories, chains


@overload
def generate(
    size: Optional[Size] = ...,
    beta: Optional[float] = ...,
    count: Optional[int] = ...,
    *,
    full_output: Literal[False] = ...,
    **keys: Any,
) -> Reals:
    ...


@overload
def generate(
    size: Optional[Size] = ...,
    beta: Optional[float] = ...,
    count: Optional[int] = ...,
    *,
    full_output: Literal[True],
    **keys: Any,
) -> tuple[Reals, NDArray[Any]]:
    ...


def generate(
    size: Optional[Size] = None,
    beta: Optional[float] = None,
    count: Optional[int] = None,
    *,
    full_output: bool = False,
    progress: Progress = False,
    comm: Comm = None,
    **keys: Any,
) -> Any:
    """Makes a stack of shape (count, 2, ny, nx): the fields that the program makes for these keys.

    `size` is (nx, ny), or one number for both, and `count` is 1 by default. Further keywords are
    the keys of [gauge], such as seed=1, source="exact", thermalize=200 and separation=10. Any key
    of [hmc] asks for dynamical fermions, as in flavours=2, kappa=0.276; m0 stands for hmc.mass.
    `action` is the gauge action, and `fermions_action` that of the sea.

    Each call has a fresh seed, unless `seed` is a number, or a NumPy Generator to draw one from.
    With an odd number of flavours the fields follow |det D|, and averages need `det_sign`.

    With full_output=True it returns (fields, trajectories). The second is what `table` gives for
    the program's trajectories.csv, and is empty without HMC.
    """
    keys = {"size": size, "beta": beta, "count": count, **keys}
    fields, trajectories, _ = _ensemble(keys, "generating", progress, comm)
    return (fields, trajectories) if full_output else fields


@overload
def load(
    path: Paths,
    *,
    size: Optional[Size] = ...,
    axes: Optional[str] = ...,
    dataset: Optional[str] = ...,
    full_output: Literal[False] = ...,
    progress: Progress = ...,
    comm: Comm = ...,
) -> Reals:
    ...


@overload
def load(
    path: Paths,
    *,
    size: Optional[Size] = ...,
    axes: Optional[str] = ...,
    dataset: Optional[str] = ...,
    full_output: Literal[True],
    progress: Progress = ...,
    comm: Comm = ...,
) -> tuple[Reals, NDArray[np.intc]]:
    ...


def load(
    path: Paths,
    *,
    size: Optional[Size] = None,
    axes: Optional[str] = None,
    dataset: Optional[str] = None,
    full_output: bool = False,
    progress: Progress = False,
    comm: Comm = None,
) -> Any:
    """Reads a stack of shape (n, 2, ny, nx), also if n is 1.

    `path` is a run directory, a file in any format that the program reads, a pattern, or a list of
    files and patterns. As in the program, files are put in natural order. A text file whose lattice
    is not square needs `size`, and another code's array may need `axes`, such as "x y mu".
    `dataset` names the array, if a .npz or HDF5 file has several with a field's shape.

    With full_output=True it returns (fields, chains). The second has each field's Markov chain,
    from 1, as `average` takes it.
    """
    paths = [path] if isinstance(path, (str, bytes, os.PathLike)) else list(path)
    if not paths:
        raise ValueError("the list of paths is empty")
    keys = {"files": [quoted(each) for each in paths], "size": size, "axes": axes}
    keys["dataset"] = None if dataset is None else quoted(dataset)
    fields, _, chains = _ensemble(keys, "loading", progress, comm)
    return (fields, chains) if full_output else fields


def save(
    path: PathName,
    fields: ArrayLike,
    *,
    axes: Optional[str] = None,
    source: Optional[str] = None,
    progress: Progress = False,
    **keys: object,
) -> None:
    """Writes fields to a .h5 or .npy file, which appears whole or not at all.

    `axes` is the order that `fields` has. The file always holds angles of the shape (n, 2, ny, nx),
    so `load` and the program read it without any key.

    A .h5 file also keeps how the fields were made. Give that by the keywords of `generate`, such as
    beta=2, flavours=2, m0=0.1, seed=1. `source` may be any short name, such as "flow".
    """
    stack = as_fields(fields, axes)
    is_ours = source in (None, "heatbath", "exact", "unit", "hmc")
    keys = {"source": source if is_ours else None, **keys}
    given = key_list({"size": stack.shape[:-3:-1]}, keys, **ALIASES)
    names = os.fsencode(path), None if is_ours else str(source).encode()
    if any(b"\0" in name for name in names if name):
        raise ValueError("the path or the source holds a null character")
    arguments = names[0], given, names[1], math.prod(stack.shape[:-3]), stack.ctypes.data
    with using_hdf5(), Context(None) as context, context.watching("saving", progress):
        context.call(lib.schwinger_save, context.handle, *arguments)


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
    keys = keys if is_exact and _gauge_key(keys, "seed") is None else with_seed(keys, comm)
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
    phases = _log_det(fields, m0, kappa, axes, False, progress, comm, keys)[1]
    signs: Reals = np.sign(np.cos(phases))
    return signs


def log_det_gradient(fields: ArrayLike, m0: Masses = None, **keys: Any) -> Reals:
    """The derivatives of log_det by the angles, in an array with the shape and axes of `fields`.

    With a list of masses, a stack of n fields gives the shape (n, masses, 2, ny, nx).
    """
    return log_det(fields, m0, gradient=True, **keys)[1]
