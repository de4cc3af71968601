"""A study's quantities in units of g, with their limits. The program has fitted them."""

import csv
import math
import shutil
import subprocess
from collections.abc import Sequence
from typing import Any

from .labels import configurations
from .run import BadRun, Row, cell, columns, grouped, number, read_rows, spread
from .study import Study
from .style import Figures, finish, panels, series

# For each observable: its subject and its axis.
QUANTITIES = {
    "pion_mass": ("Pion mass", r"$M_\pi / g$"),
    "eta_mass": ("Lightest singlet", r"$M_\eta / g$"),
    "sigma_mass": ("Scalar singlet", r"$M_\sigma / g$"),
    "sigma_over_pion": ("Scalar singlet over pion", r"$M_\sigma / M_\pi$"),
    "pion_coefficient": ("Pion's coefficient", r"$(M_\pi / g) \, / \, (m / g)^{N_f / (N_f + 1)}$"),
    "pion_decay_constant": ("Pion's decay constant", r"$F_\pi$"),
    "susceptibility": ("Topological susceptibility", r"$\chi_t / g^2$"),
    "electric_field": ("Electric field", "$E / g$"),
    "vacuum_energy": ("Vacuum energy", r"$\varepsilon / g^2$"),
    "chiral_condensate": ("Chiral condensate on the torus", r"$\Sigma / g$"),
    "condensate": ("Massless condensate in infinite volume", r"$\Sigma / g$"),
    "critical_mass": ("Critical mass of the sea", "critical m₀"),
}
MOST_MASSES = 3  # whose continuum limits are drawn
MOST_FIGURES = 4  # of one observable, which has one for each angle and each action
BAND = {"alpha": 0.18, "linewidth": 0}


def limits_of(study: Study) -> list[Row]:
    """A study has the table already. For other runs, the program makes it."""
    if not any((run.directory / "state" / "scaled.csv").is_file() for run in study.runs):
        return []
    table = study.directories[0] / "limits.csv"
    if len(study.directories) == 1 and table.is_file():
        return list(read_rows(table))
    program = shutil.which("schwinger")
    if program is None:
        print("The limits of these runs need the program schwinger on the PATH.")
        return []
    command = [program, "limits", *(str(run.directory.absolute()) for run in study.runs)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        print(f"There are no limits: {done.stderr.strip()}")
    else:
        print(done.stderr, end="")
    return list(csv.DictReader(done.stdout.splitlines()))


def of_kind(rows: Sequence[Row], kind: str) -> list[Row]:
    return [row for row in rows if cell(row, "kind") == kind and not cell(row, "reason")]


def with_error(row: Row) -> str:
    """For example "0.564 ± 0.012"."""
    error = number(row, "error")
    if not error > 0:
        raise BadRun("limits.csv has a value without an error")
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{number(row, 'value'):.{digits}f} ± {error:.{digits}f}"


def at_mass(row: Row) -> str:
    return f"m / g = {number(row, 'quark_mass'):g}" if row["quark_mass"] else "no fermions"


def draw_band(axes: Any, x: Any, rows: list[Row], colour: str, **line: Any) -> None:
    y, error = columns(rows, "value", "error")
    axes.plot(x, y, color=colour, **line)
    axes.fill_between(x, y - error, y + error, color=colour, **BAND)


def draw_exact(axes: Any, rows: list[Row]) -> None:
    for row in of_kind(rows, "continuum"):
        if row["exact"]:
            axes.plot(0, number(row, "exact"), "k*", markersize=14, mfc="none", label="exact")


def draw_against_mass(axes: Any, rows: list[Row]) -> None:
    """Each beta has its own points and its own fit."""
    fits = grouped(of_kind(rows, "beta"), "beta")
    for i, (beta, points) in enumerate(grouped(of_kind(rows, "point"), "beta").items(), 1):
        style = {**series(i), "label": f"β = {float(beta):g}"}
        x, dx, y, dy = columns(points, "quark_mass", "quark_mass_error", "value", "error")
        axes.errorbar(x, y, dy, dx, **{**style, "linestyle": ""})
        curve = columns(fits.get(beta, []), "quark_mass", "value")
        axes.plot(*curve, color=style["color"], linestyle=":", linewidth=0.9)
    continuum = of_kind(rows, "continuum")
    if len(continuum) > 1:
        draw_band(axes, columns(continuum, "quark_mass")[0], continuum, "k", label="continuum")
    draw_exact(axes, rows)
    axes.set_xlabel("$m / g$")


def draw_against_spacing(axes: Any, rows: list[Row], limits: list[Row]) -> None:
    """The band is the fit of all points. The markers come from each beta alone."""
    power = number(rows[0], "artefact_power")
    curves = grouped(of_kind(rows, "curve"), "quark_mass")
    by_beta = grouped(of_kind(rows, "beta"), "quark_mass")
    for limit, marker in zip(limits, "Dh<"):
        mass = limit["quark_mass"]
        points = by_beta.get(mass, []) if by_beta else of_kind(rows, "point")
        g, y, dy = columns(points, "coupling", "value", "error")
        axes.errorbar(g**power, y, dy, fmt=marker, color="0.3", markerfacecolor="none")
        draw_band(axes, columns(curves[mass], "coupling")[0] ** power, curves[mass], "0.3")
        label = f"{at_mass(limit)}: {with_error(limit)}"
        axes.errorbar(0, *columns([limit], "value", "error"), fmt=marker, color="k", label=label)
    draw_exact(axes, rows)
    axes.set_xlabel("$a g$" if power == 1 else "$(a g)^2$")


def draw_critical_masses(axes: Any, rows: list[Row]) -> None:
    g, y, dy = columns(of_kind(rows, "beta"), "coupling", "value", "error")
    axes.errorbar(g**2, y, dy, **{**series(1), "linestyle": ""})
    axes.set_xlabel("$(a g)^2$")


def shown_limits(rows: list[Row]) -> list[Row]:
    """Those at the roundest masses."""
    limits = of_kind(rows, "continuum")
    while len(limits) > MOST_MASSES:
        step = number(limits[1], "quark_mass") - number(limits[0], "quark_mass")
        limits = [row for row in limits if round(number(row, "quark_mass") / step) % 2 == 0]
    return limits


def description(row: Row) -> str:
    parts = [f"θ = {number(row, 'theta'):.4g}" if row["theta"] else ""]
    parts += [f"$N_f$ = {row['flavours']}", row["discretisation"]] if row["discretisation"] else []
    return ", ".join(filter(None, parts))


def widths(rows: list[Row]) -> str:
    """The limits hold in this volume."""
    points = of_kind(rows, "point")
    sides = sorted(int(row["size"].split("x")[0]) * number(row, "coupling") for row in points)
    ends = dict.fromkeys(f"{side:.1f}" for side in sides[:1] + sides[-1:])
    return f"L g = {' to '.join(ends)}" if ends else ""


def print_limits(rows: list[Row], limits: list[Row]) -> None:
    """What the figure shows, and why it lacks something."""
    case = ", ".join(filter(None, [description(rows[0]), widths(rows)])).replace("$", "")
    lines = []
    for row in limits:
        exact = f"; exact {number(row, 'exact'):.5g}" if row["exact"] else ""
        lines.append(f"{at_mass(row)}: {with_error(row)}{exact}")
    for reason in dict.fromkeys(row["reason"] for row in rows if row["reason"]):
        lines.append(f"left out: {reason}")
    if lines:
        print(f"{rows[0]['observable']} in the continuum ({case})", *lines, sep="\n    ")


def draw_quantity(rows: list[Row]) -> Any:
    """None if the rows make no figure."""
    points = of_kind(rows, "point")
    limits = shown_limits(rows)
    print_limits(rows, limits)
    if rows[0]["observable"] == "critical_mass":
        drawings: list[Any] = [draw_critical_masses] * bool(of_kind(rows, "beta"))
    else:
        drawings = [draw_against_mass] * (len({row["quark_mass"] for row in points}) > 1)
        drawings += [lambda axes, rows: draw_against_spacing(axes, rows, limits)] * bool(limits)
    if not drawings:
        return None
    figure, all_axes = panels(len(drawings), height=3.8)
    for axes, draw in zip(all_axes, drawings):
        draw(axes, rows)
        axes.set_ylabel(QUANTITIES[rows[0]["observable"]][1])
    return figure


def limit_figures(study: Study) -> Figures:
    by_observable = grouped(limits_of(study), "observable")
    counts = configurations(run.fields_analysed(is_gauge=False) for run in study.runs)
    for name in (name for name in QUANTITIES if name in by_observable):
        cases: dict[str, list[Row]] = {}
        for row in by_observable[name]:
            cases.setdefault(description(row), []).append(row)
        for i, (case, rows) in enumerate(spread(list(cases.items()), MOST_FIGURES), 1):
            if figure := draw_quantity(rows):
                suffix = f"_{i}" if i > 1 else ""
                parameters = (case, widths(rows), counts, study.remark())
                yield f"{name}_limits{suffix}", finish(figure, QUANTITIES[name][0], *parameters)
