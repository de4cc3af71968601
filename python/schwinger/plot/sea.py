"""What sea fermions bring: the flavour singlet, and the effect of reweighting."""

from typing import Any

import numpy as np

from .physics import MOST_MASSES, Fits, draw_points
from .run import Row, Run, grouped, number, spread
from .style import COLOURS, Figures, finish, label_masses, panels, series

MEASURED = {"fmt": "o", "color": COLOURS[1], "capsize": 3}


def draw_effective_masses(axes: Any, by_mass: dict[str, list[Row]], fits: Fits) -> None:
    for place, mass in enumerate(spread(list(by_mass), MOST_MASSES)):
        value, error = fits.at("eta_mass", mass)
        window = [fits.at(f"eta_window_{end}", mass)[0] for end in ("first", "last")]
        # The first times show the source, and the last ones only noise.
        rows = [r for r in by_mass[mass][2:] if number(r, "error") < number(r, "value") / 2]
        if rows:
            draw_points(axes, rows, place, 0.5)
        axes.fill_between(
            window, value - error, value + error, color=series(place)["color"], alpha=0.25
        )
    axes.set(xlabel="$t$", ylabel="effective mass, and the fits")


def draw_singlet_masses(axes: Any, fits: Fits) -> None:
    masses = [row["m0"] for row in fits.rows.get("eta_mass", [])]
    for name, colour, label in (("eta_mass", "k", "singlet"), ("pion_mass", "0.6", "pion")):
        points = [(fits.at("pcac_mass", m)[0], *fits.at(name, m)) for m in masses]
        x, y, errors = np.reshape([p for p in points if np.isfinite(p[:2]).all()], (-1, 3)).T
        axes.errorbar(x, y, np.nan_to_num(errors), fmt="o", ms=4, color=colour, label=label)
    massless, error = fits.at("eta_mass_massless")
    if np.isfinite(massless):
        ends = np.array([0, np.nanmax(fits.columns("pcac_mass")[1])])
        axes.plot(ends, massless + fits.at("eta_mass_slope")[0] * ends, color="k", linewidth=0.8)
        style = {"fmt": "s", "color": COLOURS[4], "capsize": 3, "label": "massless fermions"}
        axes.errorbar(0, massless, np.nan_to_num(error), **style)
        axes.set_title(f"{massless:.4f} ± {error:.4f} at zero")
    continuum = fits.at("eta_mass_continuum")[0]
    if np.isfinite(continuum):
        label = rf"$g \sqrt{{N / \pi}}$ = {continuum:.4f}"
        axes.axhline(continuum, color=COLOURS[3], linestyle="--", linewidth=1, label=label)
    axes.set(xlabel="PCAC mass", ylabel="mass")


def singlet(run: Run, fits: Fits) -> Figures:
    rows = (row for row in run.rows("averages") if row["observable"] == "eta_effective_mass")
    by_mass = grouped(rows, "m0")
    if not by_mass:
        return
    figure, (in_time, by_quark_mass) = panels(2)
    draw_effective_masses(in_time, by_mass, fits)
    draw_singlet_masses(by_quark_mass, fits)
    yield "eta", finish(figure, "Flavour singlet", fits.caption())


def reweighting(fits: Fits) -> Figures:
    if "effective_fields" not in fits.rows:
        return
    kinds = {
        "plaquette": r"$\langle \cos p \rangle$",
        "charge_squared": r"$\langle Q^2 \rangle$",
        "effective_fields": "effective number of fields",
        "det_sign": "mean sign of det $D$",
    }
    names = [name for name in kinds if name in fits.rows]
    figure, all_axes = panels(len(names))
    for axes, name in zip(all_axes, names):
        masses, values, errors = fits.columns(name)
        axes.errorbar(masses, values, np.nan_to_num(errors), label="reweighted", **MEASURED)
        quenched = fits.count(is_gauge=True) if name == "effective_fields" else fits.at(name)[0]
        if np.isfinite(quenched):
            axes.axhline(quenched, color="0.4", linestyle="--", label="quenched")
        label_masses(axes)
        axes.set_ylabel(kinds[name])
    yield "reweighting", finish(figure, "Reweighting", fits.caption())


def figures(run: Run) -> Figures:
    fits = Fits(run)
    yield from singlet(run, fits)
    yield from reweighting(fits)
