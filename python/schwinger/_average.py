"""Means along a Markov chain, with their errors and autocorrelation times."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Optional

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Reals, check_finite, numbers_in, plain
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


def _series(values: ArrayLike) -> Reals:
    """With the chain along its last axis."""
    array = numbers_in("values", values)
    if array.dtype.kind == "c":
        raise TypeError("values must be real; average the real and imaginary parts separately")
    if array.ndim == 0:
        raise ValueError("values must be an array, with the chain along its first axis")
    return np.moveaxis(array, 0, -1)


def _weighted(series: Reals, weights: Optional[ArrayLike]) -> Reals:
    """A series whose plain mean is the weighted one, and has the same error."""
    if weights is None:
        return series
    w = _one_for_each("weights", numbers_in("weights", weights), series.shape[-1])
    if w.dtype.kind == "c" or not np.isfinite(w).all() or not w.sum():
        raise ValueError("weights must be real and finite, and their sum must not be 0")
    share = w / w.mean(dtype=np.float64)
    mean = (share * series).mean(-1, keepdims=True)
    result: Reals = mean + share * (series - mean)
    return result


def _analysed(series: Reals, chains: Optional[ArrayLike]) -> Reals:
    """The attributes of an Average, along the first axis."""
    count = series.shape[-1]
    if chains is not None:
        labels = _one_for_each("chains", np.asarray(chains), count)
        series = series[..., np.argsort(labels, kind="stable")]
    series = plain(series, np.float64)
    results = np.empty((*series.shape[:-1], 4))
    with Context(None) as context:
        for index in np.ndindex(*series.shape[:-1]):
            arrays = series[index].ctypes.data, results[index].ctypes.data
            context.call(lib.schwinger_average, context.handle, count, *arrays)
    return np.moveaxis(results, -1, 0)


def average(
    values: ArrayLike, *, weights: Optional[ArrayLike] = None, chains: Optional[ArrayLike] = None
) -> Average:
    """Averages over the first axis, which must be in the order of the Markov chain.

    The error allows for autocorrelation, as in the program's fits.csv. Each attribute of the result
    has the remaining axes of `values`, or is a number if there are none. `weights` may be negative,
    as the signs of determinants are. `chains` labels each value's chain, if there are several.
    """
    return Average(*_analysed(_weighted(_series(values), weights), chains))


def estimate(
    function: Callable[..., ArrayLike],
    *values: ArrayLike,
    weights: Optional[ArrayLike] = None,
    chains: Optional[ArrayLike] = None,
) -> Average:
    """A function of the means of `values`, with its error. The arguments are those of `average`.

    The arrays hold the same configurations along their first axes. The function gets the mean of
    each, and returns a real number or an array. It is taken to be linear within the means' errors.
    Where it has no finite value within them, the error is NaN.
    """
    if not callable(function) or not values:
        raise TypeError("estimate takes a function, and then an array for each of its arguments")
    series = [_weighted(plain(_series(each), np.float64), weights) for each in values]
    count = series[0].shape[-1]
    if count == 0 or any(each.shape[-1] != count for each in series):
        lengths = ", ".join(str(each.shape[-1]) for each in series)
        raise ValueError(f"the arrays must be equally long and not empty, but have {lengths} rows")
    for each in series:
        check_finite("an array of values", each)
    means = [each.mean(-1) for each in series]

    def at(argument: int, index: tuple[int, ...], step: float) -> Reals:
        moved = [np.array(mean) for mean in means]
        moved[argument][index] += step
        result = numbers_in("the function's result", function(*(each[()] for each in moved)))
        if result.dtype.kind == "c":
            raise TypeError("the function must give real numbers; take its two parts separately")
        return result.astype(np.float64)

    value = at(0, (0,) * np.ndim(means[0]), 0)
    # Each configuration moves the result by the derivatives times its deviations from the means.
    moves = np.zeros((*value.shape, count))
    with np.errstate(all="ignore"):
        for argument, (each, mean) in enumerate(zip(series, means)):
            for index in np.ndindex(*mean.shape):
                deviations = each[index] - mean[index]
                step = float(deviations.std()) / count**0.5
                if step > 0:
                    rise = at(argument, index, step) - at(argument, index, -step)
                    moves += (rise / (2 * step))[..., None] * deviations
    is_known = np.isfinite(moves).all(-1) & np.isfinite(value)
    _, *uncertainty = _analysed(np.where(is_known[..., None], moves, 0), chains)
    return Average(value[()], *(np.where(is_known, each, np.nan)[()] for each in uncertainty))
