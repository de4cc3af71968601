"""What all figures share. Series differ in marker and dash as well as colour, for print."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Optional

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter

matplotlib.rcParams.update(
    {
        "font.size": 10,
        "axes.titlesize": 10,
        "figure.titlesize": 10.5,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "legend.fontsize": 8.5,
        "axes.grid": True,
        "grid.alpha": 0.25,
        "lines.linewidth": 1.2,
        "lines.markersize": 4.5,
    }
)

Figures = Iterator[tuple[str, Figure]]
Plot = Optional[Figure]  # None if a run has no data for it

METHODS = "fom gmres qfom qqgmres qqgmres-interp qgmres minres cg bicgstab multigrid auto".split()
# Okabe and Ito's palette, which colour-blind readers can tell apart, without its yellow; then four
# darker ones, so that each method has its own.
COLOURS = ["#E69F00", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000"]
COLOURS += ["#888888", "#882255", "#332288", "#999933"]
MARKERS = "os^vDP*X<>h"
DASHES = [":", "--", "-", "-."]


def series(number: int) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": MARKERS[number % len(MARKERS)],
        "linestyle": DASHES[number % len(DASHES)],
        "markerfacecolor": "none",
    }


def method_style(method: str) -> dict[str, Any]:
    return {**series(METHODS.index(method) if method in METHODS else len(METHODS)), "label": method}


def in_usual_order(methods: Any) -> list[str]:
    return sorted(methods, key=lambda m: METHODS.index(m) if m in METHODS else len(METHODS))


def panels(count: int, columns: int = 2, height: float = 3.3) -> tuple[Figure, list[Any]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(5.5, 4.4 * columns), height * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def grid(kinds: int, cases: int, share_y: bool = False) -> tuple[Figure, list[list[Any]]]:
    """Axes by [kind][case]: a row for each kind of panel, or all in one row for a single case."""
    if cases == 1:
        figure, all_axes = panels(kinds, columns=kinds)
        return figure, [[axes] for axes in all_axes]
    figure = Figure(figsize=(2.9 * cases + 1.5, 2.6 * kinds + 0.3), layout="constrained")
    rows = figure.subplots(kinds, cases, sharey="row" if share_y else False, squeeze=False)
    return figure, [list(row) for row in rows]


def label_log_axis(axis: Any) -> None:
    """Matplotlib labels powers of ten, of which a short axis has one or none."""
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high > 1000 * low:
        return
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    for ticks in (
        powers,
        np.outer(powers, [1, 3] if high > 50 * low else [1, 2, 5]).ravel(),
        MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(low, high),
    ):
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        if len(ticks) >= 3:
            break
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])


def legend_below(figure: Figure) -> None:
    """One legend for all panels, where it hides no data."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels())
    }
    if not entries:
        return
    # The marks that qualify a result come after the series.
    for label in ("exact", "not converged", "unfinished"):
        if label in entries:
            entries[label] = entries.pop(label)
    columns = max(1, int(figure.get_figwidth() / (0.65 + 0.06 * max(map(len, entries)))))
    share = (0.22 * -(-len(entries) // columns) + 0.1) / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))
    figure.legend(entries.values(), entries.keys(), loc="lower center", ncol=columns, frameon=False)


def finish(figure: Figure, subject: str, *parameters: str) -> Figure:
    """Adds what every figure has: a title with its parameters, a legend, and readable log axes."""
    text, width = "; ".join(filter(None, parameters)), int(12 * figure.get_figwidth())
    # Lines break only after a comma or a semicolon, as the other spaces become no-break ones.
    lines = textwrap.wrap(re.sub("(?<![,;]) ", "\N{NO-BREAK SPACE}", text), width)
    lines = [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
    figure.suptitle("\n".join([subject, *lines]))
    figure.set_figheight(figure.get_figheight() + 0.18 * len(lines) + 0.2)
    legend_below(figure)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            is_labelled = isinstance(axis.get_major_locator(), FixedLocator)
            if axis.get_scale() == "log" and not is_labelled:
                label_log_axis(axis)
    return figure


def draw_with_errors(axes: Any, x: Any, y: Any, errors: Any, **style: Any) -> None:
    """A value without an error gets no bar."""
    axes.errorbar(x, y, np.nan_to_num(errors), **style)


def label_masses(axes: Any) -> None:
    axes.set_xlabel("m₀")
    axes.locator_params(axis="x", nbins=5)


def save(figure: Figure, folder: Path, name: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=130)
    # Finding the layout takes longer than drawing, and once is enough.
    figure.set_layout_engine("none")
    figure.savefig(folder / f"{name}.pdf")
    return folder / f"{name}.png"
