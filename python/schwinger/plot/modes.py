"""The eigenvalues nearest to 0, and what the lowest of them means for the cost of a solve."""

from collections import defaultdict
from typing import Any

import numpy as np

from .labels import FERMIONS, caption, configurations, mass_title
from .run import Run, cell, columns, number, spread
from .style import Plot, finish, in_usual_order, label_masses, method_style, panels

MOST_POINTS = 2000  # of one kind in a panel


def draw_modes(axes: Any, x: Any, y: Any, chiralities: Any, title: str) -> Any:
    axes.set_title(title)
    axes.axhline(0, color="k", linewidth=0.6, zorder=0)
    colours = {"c": chiralities, "cmap": "coolwarm", "vmin": -1, "vmax": 1}
    return axes.scatter(x, y, s=18, edgecolors="0.25", linewidths=0.4, **colours)


def costs_by_method(run: Run, lowest: dict[tuple[float, float], float]) -> dict[str, list[Any]]:
    """The lowest modulus and the applications of each converged solve."""
    points = defaultdict(list)
    for row in run.rows("solves"):
        modulus = lowest.get((number(row, "config"), number(row, "m0")), 0)
        if modulus > 0 and cell(row, "status") == "converged":
            points[cell(row, "method")].append((modulus, number(row, "applications")))
    return points


def draw_costs(axes: Any, points: dict[str, list[Any]]) -> None:
    for method in in_usual_order(points):
        style = {**method_style(method), "linestyle": ""}
        axes.loglog(*zip(*spread(points[method], MOST_POINTS)), **style)
    axes.set(xlabel="smallest |λ|", ylabel="operator applications", title="the cost of each solve")


def modes(run: Run) -> Plot:
    table = columns(run.rows("modes"), "config", "m0", "index", "re", "im", "chirality")
    config, mass, index, re, im, chirality = table
    if not config.size:
        return None
    lowest = {(c, m): np.hypot(x, y) for c, m, _, x, y, _ in table.T[index == 0]}
    costs = costs_by_method(run, lowest)
    is_scan = np.ptp(mass) > 0
    figure, all_axes = panels(1 + is_scan + bool(costs), columns=3)
    # The eigenvalues of Q lie on a line, which a twist lifts off the real axis.
    is_on_line = run.settings.get("solve.operator") != "D"
    along = "Re λ" if np.abs(im).max() > 0 else "λ"

    lightest = mass.min()
    shown = np.flatnonzero(mass == lightest)[:MOST_POINTS]
    axes = all_axes[int(is_scan)]
    x, y = (config, re) if is_on_line else (re, im)
    dots = draw_modes(axes, x[shown], y[shown], chirality[shown], mass_title(str(lightest)))
    if is_on_line:
        axes.set(xlabel="configuration", ylabel=along)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    else:
        axes.set(xlabel="Re λ", ylabel="Im λ")
        axes.axvline(0, color="k", linewidth=0.6, zorder=0)
        axes.locator_params(axis="x", nbins=5)
    figure.colorbar(dots, ax=axes, label="chirality", ticks=[-1, 0, 1])

    if is_scan:
        shown = config == config[0]
        y = re if is_on_line else np.hypot(re, im)
        title = f"configuration {config[0]:.0f}"
        draw_modes(all_axes[0], mass[shown], y[shown], chirality[shown], title)
        all_axes[0].set_ylabel(along if is_on_line else "|λ|")
        label_masses(all_axes[0])
    if costs:
        draw_costs(all_axes[-1], costs)
    parameters = caption(run.settings, [*FERMIONS, "solve.operator"])
    return finish(
        figure, "Eigenvalues nearest to 0", parameters, configurations([len(set(config))])
    )
