"""From what a user passes to what the C library takes."""

import ctypes
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._context import Comm
from ._messages import SECTIONS

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
PathName = Union[str, "os.PathLike[str]"]
Keys = Mapping[str, object]

FIELD_AXES = "mu", "y", "x"
UNIT_MODULUS = 1e-4  # how far that of a complex link may be from 1, as in a file

SEED_NAMES = "seed", "gauge_seed", "gauge.seed"
SEED_SOURCES = np.random.Generator, np.random.BitGenerator, np.random.SeedSequence


def quoted(path: PathName) -> str:
    """Each character that could end the quotation is doubled."""
    text = os.fsdecode(path)
    for quote in '"\u201c\u201d':
        text = text.replace(quote, 2 * quote)
    return f'"{text}"'


def _spelled(name: str, value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, os.PathLike):
        return quoted(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, (list, tuple)):
        return " ".join(_spelled(name, item) for item in value)
    if hasattr(value, "__array__") and np.asarray(value).dtype.kind in "biufU":
        return _spelled(name, np.asarray(value).tolist())
    if callable(value):
        raise TypeError(f"this call has no keyword {name} that takes a function")
    raise TypeError(f"{name} must be a real number, a string or a list of them, not {value!r}")


def key_list(*groups: Keys, **aliases: str) -> "ctypes.Array[ctypes.c_char_p]":
    """As the library takes keys. gauge_action stands for gauge.action, and None for the default."""
    strings = []
    for name, value in (item for group in groups for item in group.items() if item[1] is not None):
        section, _, rest = name.partition("_")
        key = aliases.get(name, f"{section}.{rest}" if rest and section in SECTIONS else name)
        strings.append(os.fsencode(f"{key}={_spelled(name, value)}"))
        if b"\0" in strings[-1] or "=" in key:
            raise ValueError(f"{name}={value!r} cannot be a key and its value")
    return (ctypes.c_char_p * (len(strings) + 1))(*strings)


def real(name: str, value: Any) -> float:
    array = np.asarray(value)
    if array.ndim != 0 or array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number, not {value!r}")
    return float(array)


def integer(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """It may be written as 1e4."""
    if not isinstance(value, numbers.Integral) and not real(name, value).is_integer():
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= value <= most:
        bounds = f"{least} or more" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {bounds}, not {value}")
    return int(value)


def one_mass(m0: object, kappa: object) -> Keys:
    if (m0 is None) == (kappa is None):
        raise TypeError("give the mass as either m0 or kappa")
    return {"m0": real("m0", m0)} if kappa is None else {"kappa": real("kappa", kappa)}


def gauge_key(keys: Keys, name: str) -> object:
    spellings = name, f"gauge_{name}", f"gauge.{name}"
    return next((value for key, value in keys.items() if key.lower() in spellings), None)


def with_seed(keys: Keys, comm: Comm) -> Keys:
    """The keys with a number as their seed. Unless they have one, it is drawn from their NumPy
    Generator or SeedSequence, or else from the system. All ranks get the first one's."""
    name = next((name for name in keys if name.lower() in SEED_NAMES), "seed")
    seed = keys.get(name)
    if seed is None or isinstance(seed, SEED_SOURCES):
        seed = int(np.random.default_rng(seed).integers(2**64, dtype=np.uint64))
        return {**keys, name: seed if comm is None else comm.bcast(seed)}
    return keys


def numbers_in(name: str, values: object) -> NDArray[Any]:
    if np.ma.is_masked(values):  # type: ignore[no-untyped-call]
        raise ValueError(f"{name} has masked entries")
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype} ({type(values).__name__})")
    return array


def plain(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """In the layout of C, and without a copy if it is so already."""
    result: NDArray[Any] = np.asarray(array, dtype, order="C")
    return result if result.flags.aligned else result.copy()


def check_finite(name: str, array: NDArray[Any]) -> None:
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds an infinity or a NaN")


class Axes:
    """The order of a field's last three axes, as gauge.axes gives it for a file. Its methods take
    arrays of NumPy, PyTorch or JAX. A spinor has its spins in the place of mu."""

    def __init__(self, axes: Optional[str]):
        if not (axes is None or isinstance(axes, str)):
            raise TypeError(f'axes must be a string such as "mu x y", not {axes!r}')
        words = ("mu y x" if axes is None else axes).lower().replace(",", " ").split()
        self.name, self.is_time_first = " ".join(words), "t" in words
        self.order = ["y" if word == "t" else word for word in words]
        if sorted(self.order) != ["mu", "x", "y"]:
            raise ValueError(
                "axes: expected mu, x and either y or t, in the order of the array's axes, as in "
                f'"x y mu", not {axes!r}'
            )

    def size_of(self, shape: Sequence[int]) -> tuple[int, int]:
        """(nx, ny) of a field or a stack with this shape."""
        extents = dict(zip(self.order[::-1], shape[::-1]))
        if len(extents) < 3 or extents["mu"] != 2:
            wanted = ", ".join({"mu": "2", "x": "nx", "y": "ny"}[name] for name in self.order)
            raise ValueError(
                f"with the axes {self.name} a field has the shape ({wanted}), and a stack "
                f"(n, {wanted}), not {tuple(shape)}; the keyword axes names any other order"
            )
        return int(extents["x"]), int(extents["y"])

    def reorder(self, array: Any, names: Sequence[str], to_ours: bool) -> Any:
        """Between this order and ours, for an array whose last axes are `names` in ours."""
        theirs = [name for name in self.order if name in names]
        present, wanted = (theirs, list(names)) if to_ours else (list(names), theirs)
        for place in range(-len(names), 0):
            other = present.index(wanted[place]) - len(names)
            if other != place:
                array = array.swapaxes(place, other)
                present[place], present[other] = present[other], present[place]
        return array

    def field_to_ours(self, field: Any) -> Any:
        field = self.reorder(field, FIELD_AXES, to_ours=True)
        return field[..., [1, 0], :, :] if self.is_time_first else field

    def field_from_ours(self, field: Any) -> Any:
        field = field[..., [1, 0], :, :] if self.is_time_first else field
        return self.reorder(field, FIELD_AXES, to_ours=False)


def as_fields(fields: ArrayLike, axes: Optional[str] = None) -> Reals:
    """The angles [..., mu, y, x] of an array of angles or of complex links."""
    array, order = numbers_in("a field", fields), Axes(axes)
    order.size_of(array.shape)
    if array.dtype.kind == "c":
        is_link = abs(abs(array) - 1) <= UNIT_MODULUS
        if not is_link.all():
            index = np.argwhere(~is_link)[0].tolist()
            link = array[tuple(index)]
            raise ValueError(f"the link at {index} is {link:g}, whose modulus is not 1")
        array = np.angle(array.astype(np.complex128, copy=False))
    return plain(order.field_to_ours(array), np.float64)


def as_vector(name: str, values: object, length: int) -> Complexes:
    array = numbers_in(name, values)
    if array.shape not in ((length,), (length, 1)):
        raise ValueError(f"{name} must have the shape ({length},), not {array.shape}")
    return plain(array.reshape(length), np.complex128)


class Rectangle:
    """A rank's part of the lattice. Users hold whole arrays, which end in [y, x], on every rank."""

    def __init__(self, comm: Comm, nx: int, ny: int):
        self.comm, self.whole_shape = comm, (ny, nx)
        # The library sets these two, as (x, y).
        self.origin, self.extent = (ctypes.c_int * 2)(), (ctypes.c_int * 2)()

    @property
    def shape(self) -> tuple[int, int]:
        return self.extent[1], self.extent[0]

    def _within(self, whole: NDArray[Any]) -> NDArray[Any]:
        (x, y), (width, height) = self.origin, self.extent
        return whole.reshape(-1, *self.whole_shape)[:, y : y + height, x : x + width]

    def part(self, whole: NDArray[Any]) -> NDArray[Any]:
        """Flat, like the result of `join`."""
        return (whole if self.comm is None else self._within(whole).copy()).reshape(-1)

    def join(self, part: NDArray[Any]) -> NDArray[Any]:
        if self.comm is None:
            return part.reshape(-1)
        from mpi4py import MPI

        planes = part.reshape(-1, *self.shape)
        whole = np.zeros((len(planes), *self.whole_shape), part.dtype)
        self._within(whole)[...] = planes
        bits = whole.reshape(-1).view(np.uint64)
        for start in range(0, len(bits), 1 << 26):  # as MPI counts in 32 bits
            self.comm.Allreduce(MPI.IN_PLACE, bits[start : start + (1 << 26)], MPI.BOR)
        return whole.reshape(-1)
