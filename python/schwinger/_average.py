"""Means along a Markov chain, with their errors and autocorrelation times."""

from dataclasses import dataclass
from typing import Optional

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Reals, numbers_in, plain
from ._context import Context
from ._library import lib


@dataclass(frozen=True, eq=False)
class Average:
    """A mean with its error. `tau` is the integrated autocorrelation time, which is 1/2 for
    independent values. What cannot be estimated, such as the tau of a constant, is NaN."""

    value: Reals
    error: Reals
    tau: Reals
    tau_error: Reals


def _one_for_each(name: str, array: Reals, count: int) -> Reals:
    if array.shape != (count,):
        raise ValueError(f"{name} must have the shape ({count},), not {array.shape}")
    return array


def average(
    values: ArrayLike, *, weights: Optional[ArrayLike] = None, chains: Optional[ArrayLike] = None
) -> Average:
    """Averages over the first axis, which must be in the order of the Markov chain.

    The error allows for autocorrelation, as in the program's fits.csv. Each attribute of the result
    has the remaining axes of `values`, or is a number if there are none. `weights` may be negative,
    as the signs of determinants are. `chains` labels each value's chain, if there are several.
    """
    array = numbers_in("values", values)
    if array.dtype.kind == "c":
        raise TypeError("values must be real; average the real and imaginary parts separately")
    if array.ndim == 0:
        raise ValueError("values must be an array, with the chain along its first axis")
    series = np.moveaxis(array, 0, -1)
    if weights is not None:
        w = _one_for_each("weights", numbers_in("weights", weights), len(array))
        if w.dtype.kind == "c" or not np.isfinite(w).all() or not w.sum():
            raise ValueError("weights must be real and finite, and their sum must not be 0")
        # The plain mean of this series is the weighted one, and it has the same error.
        share = w / w.mean(dtype=np.float64)
        mean = (share * series).mean(-1, keepdims=True)
        series = mean + share * (series - mean)
    if chains is not None:
        labels = _one_for_each("chains", np.asarray(chains), len(array))
        series = series[..., np.argsort(labels, kind="stable")]
    series = plain(series, np.float64)
    results = np.empty((*array.shape[1:], 4))
    with Context(None) as context:
        for index in np.ndindex(*array.shape[1:]):
            arrays = series[index].ctypes.data, results[index].ctypes.data
            context.call(lib.schwinger_average, context.handle, len(array), *arrays)
    return Average(*np.moveaxis(results, -1, 0))
