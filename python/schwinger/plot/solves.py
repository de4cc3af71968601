"""Convergence histories, and the cost of a solve against the mass."""

from itertools import takewhile
from typing import Any

import numpy as np

from .curves import Abscissa
from .labels import SOLVES, caption, configurations, mass_title, share_shown
from .run import COSTS, Row, Run, Settings, grouped, numbers, spread
from .study import Result
from .style import Plot, finish, grid, in_usual_order, method_style

MOST_MASSES = 4
LARGEST_RESIDUAL = 1e3  # a method that diverges would flatten the others' curves
WORDS = {
    "iteration": "iterations",
    "iterations": "iterations",
    "applications": "operator applications",
    "seconds": "seconds",
}


def draw_history(axes: Any, rows: list[Row], style: dict[str, Any], by: str = "iteration") -> None:
    work, residuals = numbers(rows, by), numbers(rows, "residual")
    if all(row.get("method") != "auto" for row in rows):  # which may start from a guess
        work, residuals = [0, *work], [1, *residuals]
    axes.semilogy(work, residuals, markevery=max(1, len(rows) // 10), **style)
    axes.set(xlabel=WORDS[by], ylabel="relative residual")


def draw_histories(axes: Any, rows: list[Row], by: str = "iteration") -> None:
    by_method = grouped(rows, "method")
    for method in in_usual_order(by_method):
        draw_history(axes, by_method[method], method_style(method), by)
    if axes.dataLim.ymax > LARGEST_RESIDUAL:
        axes.set_ylim(axes.dataLim.minposy / 3, LARGEST_RESIDUAL)


def histories(run: Run) -> Plot:
    first = next(run.rows("history"), None)
    if first is None:
        return None
    config = first.get("config")
    rows = list(takewhile(lambda row: row.get("config") == config, run.rows("history")))
    by_mass = grouped(rows, "m0")
    masses = spread(list(by_mass), MOST_MASSES)
    # Release 1.0.0 did not record the applications.
    columns = ["iteration"] + ["applications"] * all(row.get("applications") for row in rows)
    figure, all_axes = grid(len(columns), len(masses))
    for row_of_axes, column in zip(all_axes, columns):
        for axes, mass in zip(row_of_axes, masses):
            draw_histories(axes, by_mass[mass], column)
            axes.set_title(mass_title(mass))
            if axes is not row_of_axes[0]:
                axes.set_ylabel("")
            # One slow method would squeeze the others against the axis.
            ends = [line.get_xdata()[-1] for line in axes.lines]
            if max(ends) > max(100, 5 * np.median(ends)):
                axes.set_xscale("symlog", linthresh=10, linscale=0.3)
                axes.set_xlim(left=0)
            else:
                axes.locator_params(axis="x", integer=True)
    subject = "Convergence" + f" on configuration {config}" * ("lattice.size" in run.settings)
    shown = share_shown(len(by_mass), MOST_MASSES)
    return finish(figure, subject, caption(run.settings, SOLVES), shown)


def mark_edges(all_axes: list[Any], run: Run) -> None:
    for name, dashes in (("alpha", "--"), ("lambda", ":")):
        edges = -numbers(run.rows("spectrum"), f"{name}_min")
        edges = edges[np.isfinite(edges)]
        for axes in all_axes if edges.size else []:
            axes.axvspan(edges.min(), edges.max(), color="0.5", alpha=0.15, linewidth=0)
            axes.axvline(edges.mean(), color="0.3", linestyle=dashes, label=rf"$-\{name}_\min$")


def cost_results(run: Run, column: str, place: Settings) -> list[Result]:
    """The column's mean over the configurations, for each mass and method."""
    return [
        Result(
            {**place, "m0": mass, "method": method},
            cost.sums[column] / cost.count,
            has_failed=cost.has_failed,
            is_partial=cost.count < run.fields_wanted,
        )
        for (mass, method), cost in run.costs.items()
    ]


def draw_costs(axes: Any, x: Abscissa, results: list[Result], column: str) -> None:
    for method in in_usual_order({result.place["method"] for result in results}):
        x.draw(axes, [r for r in results if r.place["method"] == method], method_style(method))
    x.label(axes)
    axes.set_ylabel(WORDS[column])
    if any(result.value > 0 for result in results):
        axes.set_yscale("log", nonpositive="mask")


def costs(run: Run) -> Plot:
    if len(run.costs) < 2:
        return None
    masses = {mass for mass, _ in run.costs}
    places = [result.place for result in cost_results(run, "seconds", {})]
    x = Abscissa("m0" if len(masses) > 1 else "method", places)
    figure, rows = grid(len(COSTS), 1)
    for (axes,), column in zip(rows, COSTS):
        draw_costs(axes, x, cost_results(run, column, {}), column)
    if len(masses) > 1:
        mark_edges(figure.axes, run)
    mass = mass_title(masses.pop()) if len(masses) == 1 else ""
    counts = configurations(c.count for c in run.costs.values() if "lattice.size" in run.settings)
    parameters = caption(run.settings, SOLVES)
    return finish(figure, "Mean cost of a solve", parameters, mass, counts)
