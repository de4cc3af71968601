"""Results drawn against one key, which may be a number, a lattice size or a word."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .labels import spelled, symbol
from .run import Settings
from .study import Result, count_places
from .style import draw_with_errors, in_usual_order

MOST_TICKS = 8
BARE_MASSES = ("m0", "hmc.mass")  # Their axes are linear, with plain ticks.
FAILED = {"linestyle": "", "marker": "x", "markersize": 8, "markeredgewidth": 1.6}
PARTIAL = {"linestyle": "", "marker": "o", "markersize": 12, "color": "0.5", "mfc": "none"}


def as_number(key: str, value: str) -> float:
    """A lattice counts as the square root of its volume. A word gives NaN."""
    try:
        if key == "lattice.size":
            return math.sqrt(math.prod(map(int, value.split()))) if value else math.nan
        return math.nan if key in ("gauge.seed", "directory") else float(value)
    except ValueError:
        return math.nan


def in_order(key: str, values: Sequence[str]) -> list[str]:
    distinct = list(dict.fromkeys(values))
    if key == "method":
        return in_usual_order(distinct)
    return sorted(distinct, key=lambda v: float(np.nan_to_num(as_number(key, v), nan=np.inf)))


class Abscissa:
    """An x axis. The keys `along` change together with `key`, so its ticks name them too."""

    def __init__(self, key: str, places: Sequence[Settings], along: Sequence[str] = ()):
        self.key, self.keys = key, [key, *along]
        self.places = {place[key]: place for place in places}
        values = in_order(key, list(self.places))
        x = np.array([as_number(key, value) for value in values])
        self.is_numeric = bool(np.isfinite(x).all() and len(set(x)) == len(x))
        self.is_log = self.is_numeric and key not in BARE_MASSES and 0 < 4 * x[0] <= x[-1]
        self.positions: dict[str, float] = dict(
            zip(values, x if self.is_numeric else np.arange(len(x)))
        )

    def label(self, axes: Any) -> None:
        named = self.keys[:1] if self.key in BARE_MASSES else self.keys
        axes.set_xlabel(", ".join(map(symbol, named)))
        if self.is_log:
            axes.set_xscale("log")
        is_plain = self.is_numeric and len(named) == 1
        if is_plain and (self.key in BARE_MASSES or len(self.positions) > MOST_TICKS):
            if not self.is_log:
                axes.locator_params(axis="x", nbins=5)
            return
        places = [self.places[value] for value in self.positions]
        texts = ["\n".join(spelled(key, place[key]) for key in self.keys) for place in places]
        is_crowded = len(texts) * max(len(line) for t in texts for line in t.split("\n")) > 28
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axes.set_xticks(list(self.positions.values()), texts, **slant)
        axes.set_xticks([], minor=True)
        if not self.is_numeric:
            axes.set_xlim(-0.5, len(texts) - 0.5)

    def draw(self, axes: Any, results: list[Result], style: dict[str, Any]) -> None:
        """No line joins different betas, or passes through the cost of a failed solve."""
        results = sorted(results, key=lambda result: self.positions[result.place[self.key]])
        x = np.array([self.positions[result.place[self.key]] for result in results])
        y, error, exact = np.array([(r.value, r.error, r.exact) for r in results]).T
        failed, partial = np.array([(r.has_failed, r.is_partial) for r in results]).T
        if not self.is_numeric:
            style = {**style, "linestyle": "", "markersize": 7}
        if count_places([result.place for result in results], ["gauge.beta"]) > 1:
            style = {**style, "linestyle": ""}
        axes.plot(x, np.where(failed, np.nan, y), **style)
        if (error > 0).any():
            draw_with_errors(axes, x, y, error, fmt="none", color=style["color"])
        if np.isfinite(exact).any():
            axes.plot(x, exact, "k_", markersize=14, label="exact", zorder=1)
        if failed.any():
            axes.plot(x[failed], y[failed], color=style["color"], **FAILED)
            axes.plot([], [], color="k", label="not converged", **FAILED)
        if partial.any():
            axes.plot(x[partial], y[partial], label="unfinished", **PARTIAL)
