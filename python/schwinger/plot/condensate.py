"""The chiral condensate of overlap fermions, and its massless and continuum limits."""

import csv
import shutil
import subprocess
from typing import Any

import numpy as np

from .labels import FERMIONS, caption, configurations
from .physics import Fits
from .run import Row, Run, grouped, number, numbers, read_rows
from .study import Study
from .style import Figures, finish, panels, series

OVERLAP_CONDENSATE = "Re tr $(1 - D_0 / 2) D^{-1}$ per site"


def beta_of(fits: Fits) -> float:
    return number({"gauge.beta": "", **fits.run.settings}, "gauge.beta")


def draw_masses(axes: Any, fits: Fits, unit: float, style: dict[str, Any]) -> None:
    """The condensate against the mass, both in this unit. The massless limit is filled in."""
    columns = fits.columns("chiral_condensate")
    masses, values, errors = columns[:, np.argsort(columns[0])] / unit
    axes.errorbar(masses, values, np.nan_to_num(errors), **style)
    limit, error = np.array(fits.at("massless_condensate")) / unit
    axes.errorbar(0, limit, np.nan_to_num(error), fmt=style["marker"], color=style["color"])


def figures(run: Run) -> Figures:
    fits = Fits(run)
    has_rows = "chiral_condensate" in fits.rows or "condensate" in fits.rows
    if run.settings.get("fermions.action") != "overlap" or not has_rows:
        return
    figure, (axes,) = panels(1)
    if "chiral_condensate" in fits.rows:
        draw_masses(axes, fits, 1, {**series(1), "label": "from the exact trace"})
    if "condensate" in fits.rows:
        masses, values, errors = fits.columns("condensate")
        style = {**series(2), "linestyle": "", "label": "from noise"}
        axes.errorbar(masses, values, np.nan_to_num(errors), **style)
    axes.set(xlabel="m₀", ylabel=OVERLAP_CONDENSATE)
    yield "chiral_condensate", finish(figure, "Chiral condensate", fits.caption())


def limits_of(study: Study) -> list[Row]:
    """A study has the table already. For other runs, the program makes it."""
    table = study.directories[0] / "limits.csv"
    if len(study.directories) == 1 and table.is_file():
        return list(read_rows(table))
    program = shutil.which("schwinger")
    if program is None:
        print("The continuum limit of these runs needs the program schwinger on the PATH.")
        return []
    command = [program, "limits", *(str(run.directory.absolute()) for run in study.runs)]
    out = subprocess.run(command, capture_output=True, text=True).stdout
    return list(csv.DictReader(out.splitlines()))


def draw_continuum_limit(axes: Any, rows: list[Row]) -> str:
    limits = {
        name: np.array([numbers(own, column) for column in ("coupling", "value", "error")])
        for name, own in grouped(rows, "observable").items()
    }
    for i, (g, value, error) in enumerate(sorted(limits["condensate"].T.tolist(), reverse=True), 1):
        axes.errorbar(g**2, value, error, fmt=series(i)["marker"], color=series(i)["color"])
    g, middle, width = limits["condensate_curve"]
    axes.plot(g**2, middle, color="0.4", label="straight line")
    axes.fill_between(g**2, middle - width, middle + width, color="0.4", alpha=0.15, linewidth=0)
    exact = limits["condensate_continuum_exact"][1, 0]
    axes.plot(0, exact, "k*", markersize=9, label="exact")
    _, value, error = limits["condensate_continuum"][:, 0]
    result = f"Σ / g = {value:.4f} ± {error:.4f}; exact {exact:.5f}"
    chi2 = limits.get("condensate_continuum_chi2_dof")
    axes.set(xlabel="$(a g)^2 = 4 π^2 χ$", ylabel="Σ / g at m₀ = 0, in infinite volume")
    axes.set_title(result if chi2 is None else f"{result}\nχ²/dof = {chi2[1, 0]:.3g}")
    return result


def continuum_figures(study: Study, all_fits: list[Fits]) -> Figures:
    usable = [f for f in all_fits if f.at("massless_condensate")[1] > 0]
    limits = limits_of(study) if len(usable) >= 2 else []
    if not limits:
        return
    usable.sort(key=lambda fits: -fits.at("coupling")[0])
    figure, (left, right) = panels(2, height=3.8)
    for i, fits in enumerate(usable, 1):
        size = fits.run.settings.get("lattice.size", "").replace("x", " ").split()
        label = f"β = {beta_of(fits):g}, {' × '.join((size * 2)[:2])}"
        draw_masses(left, fits, fits.at("coupling")[0], {**series(i), "label": label})
    left.set(xlabel="m₀ / g", ylabel="Σ / g on the torus")
    result = draw_continuum_limit(right, limits)
    print(f"The condensate in the massless and continuum limits: {result}")
    counts = configurations(fits.count(is_gauge=False) for fits in usable)
    left_out = len(all_fits) - len(usable)
    remarks = [study.remark(), f"no value from {left_out} of the runs" if left_out else ""]
    subject = "Chiral condensate of one flavour"
    shared = caption(study.common, FERMIONS)
    yield "condensate_limits", finish(figure, subject, shared, counts, *remarks)
