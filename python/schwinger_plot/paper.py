"""The paper's figures, from the runs that tools/reproduce-paper makes."""

from pathlib import Path

from .run import BadRun, Run, grouped, numbers
from .solves import draw_histories, draw_history
from .style import Figures, in_usual_order, legend_below, mass_title, method_style, panels, series

SIZES = (1023, 16383)


def runs_by_number(folder: Path, pattern: str) -> dict[int, Run]:
    """The directories' names end in the number."""
    found = {int(path.name.rsplit("_", 1)[1]): Run(path) for path in folder.glob(pattern)}
    if not found:
        raise BadRun(f"there is no {folder / pattern}; tools/reproduce-paper makes it")
    return dict(sorted(found.items()))


def hain_luest(folder: Path) -> Figures:
    runs = runs_by_number(folder, "hain_luest_*")
    figure, all_axes = panels(len(runs))
    for axes, (size, run) in zip(all_axes, runs.items()):
        draw_histories(axes, list(run.rows("history")))
        axes.set_title(f"Hain–Lüst, $N = {size}$, restart 50")
    legend_below(figure)
    yield "hain_luest", figure


def multigrid(folder: Path) -> Figures:
    smoothers = [("gmres", 1), ("gmres", 5), ("qfom", 1), ("qfom", 2)]
    histories, all_axes = panels(len(SIZES))
    cycles, (against_size,) = panels(1)
    for number, (method, steps) in enumerate(smoothers):
        style = {**series(number), "label": rf"{method}, $\nu = {steps}$"}
        runs = runs_by_number(folder, f"multigrid_{method}{steps}_*")
        for axes, size in zip(all_axes, SIZES):
            draw_history(axes, list(runs[size].rows("history")), style)
            axes.set(title=f"Hain–Lüst, $N = {size}$", xlabel="V-cycles")
        if method == "qfom":
            counts = [numbers(run.rows("solves"), "iterations")[0] for run in runs.values()]
            against_size.semilogx(list(runs), counts, base=2, **style)
    against_size.set(xlabel="$N$", ylabel="V-cycles to $10^{-12}$", ylim=(0, None))
    for name, figure in (("multigrid", histories), ("cycles", cycles)):
        legend_below(figure)
        yield name, figure


def schwinger(folder: Path) -> Figures:
    run = Run(folder / "schwinger")
    (alpha,) = numbers(run.rows("spectrum"), "alpha_min")
    by_mass = grouped(run.rows("history"), "m0")
    figure, all_axes = panels(len(by_mass))
    for axes, (mass, rows) in zip(all_axes, by_mass.items()):
        draw_histories(axes, rows)
        side = ">" if float(mass) > -alpha else "<"
        axes.set_title(rf"Schwinger model, {mass_title(mass)} ${side} -\alpha_\min = {-alpha:.3f}$")
    legend_below(figure)
    yield "schwinger", figure


def restarts(folder: Path) -> Figures:
    rows = [
        {**row, "restart": str(restart)}
        for restart, run in runs_by_number(folder, "restart_*").items()
        for row in run.rows("solves")
        if row["status"] == "converged"
    ]
    by_method = grouped(rows, "method")
    figure, (axes,) = panels(1)
    for method in in_usual_order(by_method):
        own = by_method[method]
        axes.loglog(numbers(own, "restart"), numbers(own, "iterations"), **method_style(method))
    ticks = [2, 3, 5, 7, 10, 20, 50, 100]
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.set(
        xlabel="restart length",
        ylabel="iterations to $10^{-10}$",
        title="Schwinger model, $m_0 = -0.1$",
    )
    legend_below(figure)
    yield "restarts", figure


def figures(folder: Path) -> Figures:
    for draw in (hain_luest, multigrid, schwinger, restarts):
        yield from draw(folder)
