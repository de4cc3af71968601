"""Means along a Markov chain, with their errors and autocorrelation times."""

from collections.abc import Callable, Iterator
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
    if w.dtype.kind != "c":
        # Weights such as determinants can be so large that their sum would overflow.
        w = np.ldexp(plain(w, np.float64), -np.frexp(float(abs(w).max(initial=0)))[1])
    if w.dtype.kind == "c" or not np.isfinite(w).all() or not w.sum():
        raise ValueError("weights must be real and finite, and their sum must not be 0")
    share = w / w.mean()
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


def _independent_errors(deviations: Reals) -> Iterator[tuple[Reals, Reals]]:
    """Writes the deviations from the means as a sum of outer products of a step and a series.

    The series are uncorrelated, and their means have the plain error 1. So each step moves all
    means together by one error. Moving one alone would leave their errors far behind if they are
    correlated, as those of x and x^2 are.
    """
    count = deviations.shape[-1]
    sizes = abs(deviations).max(-1, keepdims=True)
    scaled = deviations / np.where(sizes > 0, sizes, 1)
    directions, lengths, series = np.linalg.svd(scaled, full_matrices=False)
    return zip((sizes * directions * lengths).T / count, series * count)


def estimate(
    function: Callable[..., ArrayLike],
    *values: ArrayLike,
    weights: Optional[ArrayLike] = None,
    chains: Optional[ArrayLike] = None,
) -> Average:
    """A function of the means of `values`, with its error. The arguments are those of `average`.

    The arrays hold the same configurations along their first axes. The function gets the mean of
    each, and returns a real number or an array. It is taken to be linear within the means' errors.
    Where it is far from that, or has no finite value within them, the error is NaN.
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
    rows = np.concatenate([each.reshape(-1, count) for each in series])
    means = rows.mean(-1)
    starts = np.cumsum([each.size // count for each in series])[:-1]

    def at(point: Reals) -> Reals:
        parts = zip(np.split(point, starts), series)
        arguments = (part.reshape(each.shape[:-1])[()] for part, each in parts)
        result = numbers_in("the function's result", function(*arguments))
        if result.dtype.kind == "c":
            raise TypeError("the function must give real numbers; take its two parts separately")
        return result.astype(np.float64)

    value = at(means.copy())
    # Each configuration moves the result by the derivatives times its deviations from the means.
    moves, bend = np.zeros((*value.shape, count)), np.zeros(value.shape)
    with np.errstate(all="ignore"):
        for step, deviations in _independent_errors(rows - means[:, None]):
            try:
                above, below = at(means + step), at(means - step)
            except (ValueError, ArithmeticError):  # which the module math raises in place of a NaN
                above = below = np.full(value.shape, np.nan)
            moves += ((above - below) / 2)[..., None] * deviations
            bend = np.maximum(bend, abs((above + below) / 2 - value))
        is_linear = bend <= np.hypot.reduce(moves, -1) / count + 1e-12 * abs(value)
    is_known = np.isfinite(moves).all(-1) & np.isfinite(value) & is_linear
    _, *uncertainty = _analysed(np.where(is_known[..., None], moves, 0), chains)
    return Average(value[()], *(np.where(is_known, each, np.nan)[()] for each in uncertainty))
