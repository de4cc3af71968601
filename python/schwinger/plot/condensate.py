"""The chiral condensate of overlap fermions, and its massless and continuum limits."""

from typing import Any, NamedTuple

import numpy as np

from .labels import FERMIONS, caption, configurations
from .physics import Fits
from .run import Run, number
from .study import Study
from .style import Figures, finish, panels, series

# Of one massless flavour, in units of the coupling g.
EXACT = np.exp(np.euler_gamma) / (2 * np.pi**1.5)
OVERLAP_CONDENSATE = "Re tr $(1 - D_0 / 2) D^{-1}$ per site"


class Line(NamedTuple):
    """A weighted least-squares fit of y = intercept + slope * x to independent points."""

    intercept: float
    slope: float
    covariance: Any
    chi2: float

    def error_at(self, x: Any) -> Any:
        c = self.covariance
        return np.sqrt(c[0, 0] + 2 * c[0, 1] * x + c[1, 1] * x**2)


def fit_line(x: Any, y: Any, errors: Any) -> Line:
    design = np.column_stack([1 / errors, x / errors])
    covariance = np.linalg.inv(design.T @ design)
    parameters = covariance @ design.T @ (y / errors)
    chi2 = float(np.sum((design @ parameters - y / errors) ** 2))
    return Line(parameters[0], parameters[1], covariance, chi2)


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


def draw_continuum_limit(axes: Any, all_fits: list[Fits]) -> str:
    """Lattice artefacts of overlap fermions start at the order (a g)^2."""
    x = np.array([fits.at("coupling")[0] ** 2 for fits in all_fits])
    factors = np.array([fits.at("torus_factor")[0] for fits in all_fits])
    limits = np.array([fits.at("massless_condensate") for fits in all_fits])
    y, errors = limits.T / (np.sqrt(x) * factors)
    line = fit_line(x, y, errors)
    for i in range(len(x)):
        style = series(i + 1)
        axes.errorbar(x[i], y[i], errors[i], fmt=style["marker"], color=style["color"])
    span = np.linspace(0, 1.05 * x.max(), 50)
    middle, width = line.intercept + line.slope * span, line.error_at(span)
    axes.plot(span, middle, color="0.4", label="straight line")
    axes.fill_between(span, middle - width, middle + width, color="0.4", alpha=0.15, linewidth=0)
    axes.plot(0, EXACT, "k*", markersize=9, label="exact")
    result = f"Σ / g = {line.intercept:.4f} ± {line.error_at(0):.4f}; exact {EXACT:.5f}"
    goodness = f"\nχ²/dof = {line.chi2 / (len(x) - 2):.3g}" if len(x) > 2 else ""
    axes.set(xlabel="$(a g)^2 = 4 π^2 χ$", ylabel="Σ / g at m₀ = 0, in infinite volume")
    axes.set_title(result + goodness)
    return result


def continuum_figures(study: Study, all_fits: list[Fits]) -> Figures:
    """The points must be independent, so each needs a beta of its own."""
    usable = [f for f in all_fits if f.at("massless_condensate")[1] > 0 and beta_of(f) > 0]
    if not 2 <= len(usable) == len({beta_of(fits) for fits in usable}):
        return
    usable.sort(key=beta_of)
    figure, (left, right) = panels(2, height=3.8)
    for i, fits in enumerate(usable, 1):
        size = fits.run.settings.get("lattice.size", "").replace("x", " ").split()
        label = f"β = {beta_of(fits):g}, {' × '.join((size * 2)[:2])}"
        draw_masses(left, fits, fits.at("coupling")[0], {**series(i), "label": label})
    left.set(xlabel="m₀ / g", ylabel="Σ / g on the torus")
    result = draw_continuum_limit(right, usable)
    print(f"The condensate in the massless and continuum limits: {result}")
    counts = configurations(fits.count(is_gauge=False) for fits in usable)
    left_out = len(all_fits) - len(usable)
    remarks = [study.remark(), f"no value from {left_out} of the runs" if left_out else ""]
    subject = "Chiral condensate of one flavour"
    shared = caption(study.common, FERMIONS)
    yield "condensate_limits", finish(figure, subject, shared, counts, *remarks)
