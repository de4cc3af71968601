"""The condensate, and for overlap fermions its massless and continuum limits."""

import csv
import shutil
import subprocess
from typing import Any

import numpy as np

from .labels import FERMIONS, caption, configurations, fit_caption
from .run import Row, Run, columns, grouped, read_rows
from .study import Study
from .style import Figures, Plot, draw_with_errors, finish, label_masses, panels, series

OVERLAP_CONDENSATE = "Re tr $(1 - D_0 / 2) D^{-1}$ per site"


def draw_masses(axes: Any, run: Run, unit: float, style: dict[str, Any]) -> None:
    """The condensate against the mass, both in this unit. The massless limit is filled in."""
    points = run.fit_by_mass("chiral_condensate")
    draw_with_errors(axes, *points[:, np.argsort(points[0])] / unit, **style)
    limit, error = np.array(run.fit("massless_condensate")) / unit
    draw_with_errors(axes, 0, limit, error, fmt=style["marker"], color=style["color"])


def unsubtracted(run: Run) -> Plot:
    kinds = {"condensate": "from noise", "trace": "exact"}
    measured = [name for name in kinds if name in run.fits]
    if run.settings.get("fermions.action") == "overlap" or not measured:
        return None
    figure, (axes,) = panels(1)
    for i, name in enumerate(measured, 1):
        style = {**series(i), "linestyle": "", "capsize": 3, "label": kinds[name]}
        draw_with_errors(axes, *run.fit_by_mass(name), **style)
    label_masses(axes)
    axes.set_ylabel("Re tr $D^{-1}$ per site")
    return finish(figure, "Condensate, unsubtracted", fit_caption(run))


def chiral(run: Run) -> Plot:
    has_rows = "chiral_condensate" in run.fits or "condensate" in run.fits
    if run.settings.get("fermions.action") != "overlap" or not has_rows:
        return None
    figure, (axes,) = panels(1)
    if "chiral_condensate" in run.fits:
        draw_masses(axes, run, 1, {**series(1), "label": "from the exact trace"})
    if "condensate" in run.fits:
        style = {**series(2), "linestyle": "", "label": "from noise"}
        draw_with_errors(axes, *run.fit_by_mass("condensate"), **style)
    axes.set(xlabel="m₀", ylabel=OVERLAP_CONDENSATE)
    return finish(figure, "Chiral condensate", fit_caption(run))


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
        name: columns(own, "coupling", "value", "error")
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


def continuum_figures(study: Study) -> Figures:
    usable = [run for run in study.runs if run.fit("massless_condensate")[1] > 0]
    limits = limits_of(study) if len(usable) >= 2 else []
    if not limits:
        return
    usable.sort(key=lambda run: -run.fit("coupling")[0])
    figure, (left, right) = panels(2, height=3.8)
    for i, run in enumerate(usable, 1):
        size = run.settings.get("lattice.size", "").replace("x", " ").split()
        beta = float(run.settings.get("gauge.beta", "nan"))
        label = f"β = {beta:g}, {' × '.join((size * 2)[:2])}"
        draw_masses(left, run, run.fit("coupling")[0], {**series(i), "label": label})
    left.set(xlabel="m₀ / g", ylabel="Σ / g on the torus")
    result = draw_continuum_limit(right, limits)
    print(f"The condensate in the massless and continuum limits: {result}")
    counts = configurations(run.fields_analysed(is_gauge=False) for run in usable)
    remark = study.remark(lacking=len(study.runs) - len(usable))
    subject = "Chiral condensate of one flavour"
    shared = caption(study.common, FERMIONS)
    yield "condensate_limits", finish(figure, subject, shared, counts, remark)
