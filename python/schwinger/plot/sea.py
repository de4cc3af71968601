"""What sea fermions bring: the flavour singlet, and the effect of reweighting."""

from typing import Any

import numpy as np

from .labels import fit_caption
from .physics import MOST_MASSES, draw_points
from .run import Row, Run, grouped, number, spread
from .style import COLOURS, Plot, draw_with_errors, finish, label_masses, panels, series

MEASURED = {"fmt": "o", "color": COLOURS[1], "capsize": 3}


def draw_effective_masses(axes: Any, by_mass: dict[str, list[Row]], run: Run) -> None:
    for place, mass in enumerate(spread(list(by_mass), MOST_MASSES)):
        value, error = run.fit("eta_mass", mass)
        window = [run.fit(f"eta_window_{end}", mass)[0] for end in ("first", "last")]
        # The first times show the source, and the last ones only noise.
        rows = [r for r in by_mass[mass][2:] if number(r, "error") < number(r, "value") / 2]
        if rows:
            draw_points(axes, rows, place, 0.5)
        axes.fill_between(
            window, value - error, value + error, color=series(place)["color"], alpha=0.25
        )
    axes.set(xlabel="$t$", ylabel="effective mass, and the fits")


def draw_singlet_masses(axes: Any, run: Run) -> None:
    masses = [row["m0"] for row in run.fits.get("eta_mass", [])]
    for name, colour, label in (("eta_mass", "k", "singlet"), ("pion_mass", "0.6", "pion")):
        points = [(run.fit("pcac_mass", m)[0], *run.fit(name, m)) for m in masses]
        x, y, errors = np.reshape([p for p in points if np.isfinite(p[:2]).all()], (-1, 3)).T
        draw_with_errors(axes, x, y, errors, fmt="o", ms=4, color=colour, label=label)
    massless, error = run.fit("eta_mass_massless")
    if np.isfinite(massless):
        ends = np.array([0, np.nanmax(run.fit_by_mass("pcac_mass")[1])])
        axes.plot(ends, massless + run.fit("eta_mass_slope")[0] * ends, color="k", linewidth=0.8)
        style = {"fmt": "s", "color": COLOURS[4], "capsize": 3, "label": "massless fermions"}
        draw_with_errors(axes, 0, massless, error, **style)
        axes.set_title(f"{massless:.4f} ± {error:.4f} at zero")
    continuum = run.fit("eta_mass_continuum")[0]
    if np.isfinite(continuum):
        label = rf"$g \sqrt{{N / \pi}}$ = {continuum:.4f}"
        axes.axhline(continuum, color=COLOURS[3], linestyle="--", linewidth=1, label=label)
    axes.set(xlabel="PCAC mass", ylabel="mass")


def singlet(run: Run) -> Plot:
    by_mass = grouped(run.averages.get("eta_effective_mass", []), "m0")
    if not by_mass:
        return None
    figure, (in_time, by_quark_mass) = panels(2)
    draw_effective_masses(in_time, by_mass, run)
    draw_singlet_masses(by_quark_mass, run)
    return finish(figure, "Flavour singlet", fit_caption(run))


def reweighting(run: Run) -> Plot:
    if "effective_fields" not in run.fits:
        return None
    kinds = {
        "plaquette": r"$\langle \cos p \rangle$",
        "charge_squared": r"$\langle Q^2 \rangle$",
        "effective_fields": "effective number of fields",
        "det_sign": "mean sign of det $D$",
    }
    names = [name for name in kinds if name in run.fits]
    figure, all_axes = panels(len(names))
    for axes, name in zip(all_axes, names):
        draw_with_errors(axes, *run.fit_by_mass(name), label="reweighted", **MEASURED)
        is_count = name == "effective_fields"
        quenched = run.fields_analysed(is_gauge=True) if is_count else run.fit(name)[0]
        if np.isfinite(quenched):
            axes.axhline(quenched, color="0.4", linestyle="--", label="quenched")
        label_masses(axes)
        axes.set_ylabel(kinds[name])
    return finish(figure, "Reweighting", fit_caption(run))
