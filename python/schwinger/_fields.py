"""Makes, loads and saves gauge fields.

A field is an array [mu, y, x] of angles or of complex links, and the keyword `axes` names any other
order. Whatever takes a field takes a stack of them, with any leading axes.
"""

import ctypes
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any, Literal, Optional, Union, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import (
    Keys,
    PathName,
    Reals,
    Rectangle,
    as_fields,
    gauge_key,
    key_list,
    quoted,
    with_seed,
)
from ._blas import one_blas_thread
from ._context import Comm, Context, Handle, Progress, using_hdf5
from ._library import lib
from ._tables import table_of_numbers

Size = Union[int, Sequence[int]]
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


def _ensemble(
    keys: Keys,
    activity: str,
    progress: Progress,
    comm: Comm,
) -> tuple[Reals, NDArray[Any], NDArray[np.intc]]:
    """The fields, the trajectories that led to them, and each field's chain."""
    reads_files = gauge_key(keys, "files") is not None
    with ExitStack() as held:
        if reads_files:
            held.enter_context(using_hdf5())
        context = held.enter_context(Context(comm))
        held.enter_context(context.watching(activity, progress))
        held.enter_context(one_blas_thread())
        is_random = not reads_files and gauge_key(keys, "source") != "unit"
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
