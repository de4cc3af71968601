"""The paper's figures, from the runs that tools/reproduce-paper makes."""

from pathlib import Path

from .curves import Abscissa
from .labels import SOLVES, caption, mass_title
from .run import BadRun, Run, grouped, numbers
from .solves import cost_results, draw_costs, draw_histories, draw_history
from .style import Figures, finish, panels, series

SIZES = (1023, 16383)


def runs_by_number(folder: Path, pattern: str) -> dict[int, Run]:
    """The directories' names end in the number."""
    found = {int(path.name.rsplit("_", 1)[1]): Run(path) for path in folder.glob(pattern)}
    if not found:
        raise BadRun(f"there is no {folder / pattern}; schwinger-reproduce-paper makes it")
    return dict(sorted(found.items()))


def parameters(run: Run, *without: str) -> str:
    return caption(run.settings, (key for key in SOLVES if key not in without))


def hain_luest(folder: Path) -> Figures:
    runs = runs_by_number(folder, "hain_luest_*")
    figure, all_axes = panels(len(runs))
    for axes, (size, run) in zip(all_axes, runs.items()):
        draw_histories(axes, list(run.rows("history")))
        axes.set_title(f"N = {size}")
    shared = parameters(run, "matrix.source", "matrix.size")
    yield "hain_luest", finish(figure, "Convergence on the Hain–Lüst operator", shared)


def multigrid(folder: Path) -> Figures:
    smoothers = [("gmres", 1), ("gmres", 5), ("qfom", 1), ("qfom", 2)]
    histories, all_axes = panels(len(SIZES))
    cycles, (against_size,) = panels(1)
    for number, (method, steps) in enumerate(smoothers):
        style = {**series(number), "label": rf"{method}, $\nu = {steps}$"}
        runs = runs_by_number(folder, f"multigrid_{method}{steps}_*")
        for axes, size in zip(all_axes, SIZES):
            draw_history(axes, list(runs[size].rows("history")), style)
            axes.set(title=f"N = {size}", xlabel="V-cycles")
        if method == "qfom":
            counts = [numbers(run.rows("solves"), "iterations")[0] for run in runs.values()]
            against_size.semilogx(list(runs), counts, base=2, **style)
    against_size.set(xlabel="N", ylabel="V-cycles", ylim=(0, None))
    sizes = sorted({*list(runs)[::2], max(runs)})
    against_size.set_xticks(sizes, sizes)
    shared = parameters(runs[SIZES[0]], "matrix.source", "matrix.size", "solve.restart")
    subject = "Multigrid for the Hain–Lüst operator, by smoother"
    for name, figure in (("multigrid", histories), ("cycles", cycles)):
        yield name, finish(figure, subject, shared)


def schwinger(folder: Path) -> Figures:
    run = Run(folder / "schwinger")
    (alpha,) = numbers(run.rows("spectrum"), "alpha_min")
    edge = f"{-alpha:.3f}".replace("-", "−")
    by_mass = grouped(run.rows("history"), "m0")
    figure, all_axes = panels(len(by_mass))
    for axes, (mass, rows) in zip(all_axes, by_mass.items()):
        draw_histories(axes, rows)
        side = ">" if float(mass) > -alpha else "<"
        axes.set_title(rf"{mass_title(mass)} {side} $-\alpha_\min$ = {edge}")
    yield "schwinger", finish(figure, "Convergence in the Schwinger model", parameters(run))


def restarts(folder: Path) -> Figures:
    runs = runs_by_number(folder, "restart_*")
    figure, all_axes = panels(2)
    for axes, column in zip(all_axes, ("iterations", "applications")):
        results = [
            result
            for restart, run in runs.items()
            for result in cost_results(run, column, {"solve.restart": str(restart)})
        ]
        draw_costs(axes, Abscissa("solve.restart", [r.place for r in results]), results, column)
    shared = parameters(runs[min(runs)], "solve.restart"), mass_title(results[0].place["m0"])
    yield "restarts", finish(figure, "Cost of a solve against the restart length", *shared)


def figures(folder: Path) -> Figures:
    for draw in (hain_luest, multigrid, schwinger, restarts):
        yield from draw(folder)
