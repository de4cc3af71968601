"""Correlators, masses, loops and the topological charge, from the analysis's tables."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .labels import FIELDS, MEASURED, caption, configurations, mass_title, share_shown
from .run import Row, Run, grouped, numbers, spread
from .style import COLOURS, Figures, finish, label_masses, panels, series

MOST_MASSES = 7


class Fits:
    def __init__(self, run: Run):
        self.run = run
        self.rows = grouped(run.rows("fits"), "observable")

    def count(self, is_gauge: bool) -> float:
        """The configurations that were analysed; the tables may have grown since."""
        if is_gauge:
            return sum(numbers(self.run.rows("charges"), "count"))
        return self.at("configurations")[0]

    def caption(self, is_gauge: bool = False) -> str:
        parameters = caption(self.run.settings, FIELDS if is_gauge else MEASURED)
        return "; ".join(filter(None, [parameters, configurations([self.count(is_gauge)])]))

    def columns(self, name: str) -> Any:
        """m0, value and error."""
        return np.array([numbers(self.rows.get(name, []), c) for c in ("m0", "value", "error")])

    def has_value(self, name: str) -> bool:
        return any(row["value"] for row in self.rows.get(name, []))

    def at(self, name: str, mass: str = "") -> tuple[float, float]:
        rows = [row for row in self.rows.get(name, []) if row["m0"] == mass]
        return (numbers(rows, "value")[0], numbers(rows, "error")[0]) if rows else (np.nan, np.nan)

    def window(self, mass: str) -> tuple[float, float]:
        return self.at("window_first", mass)[0], self.at("window_last", mass)[0]


def draw_points(axes: Any, rows: list[Row], number: int, shift: float = 0) -> None:
    times = np.array(numbers(rows, "t")) + shift
    style = {**series(number), "linestyle": "", "label": mass_title(rows[0]["m0"])}
    axes.errorbar(times, numbers(rows, "value"), np.nan_to_num(numbers(rows, "error")), **style)


def correlators(pions: dict[str, list[Row]], fits: Fits) -> Figures:
    figure, (axes,) = panels(1, height=4)
    for number, mass in enumerate(spread(list(pions), MOST_MASSES)):
        draw_points(axes, pions[mass], number)
        times = np.linspace(*fits.window(mass), 100)
        shape = np.cosh(fits.at("pion_mass", mass)[0] * (times - len(pions[mass]) / 2))
        axes.plot(times, fits.at("pion_amplitude", mass)[0] * shape, color=series(number)["color"])
    axes.set(xlabel="$t$", ylabel="$C(t)$", yscale="log")
    shown = share_shown(len(pions), MOST_MASSES)
    yield "correlators", finish(figure, "Pion correlator, with cosh fits", fits.caption(), shown)


def effective_masses(averages: dict[str, list[Row]], fits: Fits) -> Figures:
    kinds = [
        ("effective_mass", "pion_mass", "effective pion mass", 0.5),
        ("pcac_mass", "pcac_mass", "PCAC mass", 0),
    ]
    figure, all_axes = panels(len(kinds))
    for axes, (in_time, fitted, label, shift) in zip(all_axes, kinds):
        by_mass = grouped(averages.get(in_time, []), "m0")
        for number, mass in enumerate(spread(list(by_mass), MOST_MASSES)):
            # The first times show the source, not the pion.
            rows = by_mass[mass][len(by_mass[mass]) // 6 :]
            draw_points(axes, rows, number, shift)
            value, error = fits.at(fitted, mass)
            times = [fits.window(mass)[0], numbers(rows, "t")[-1] + 2 * shift]
            axes.plot(times, [value, value], color=series(number)["color"])
            axes.fill_between(
                times, value - error, value + error, color=series(number)["color"], alpha=0.2
            )
        axes.set(xlabel="$t$", ylabel=label)
    shown = share_shown(len(grouped(averages["pion"], "m0")), MOST_MASSES)
    subject = "Masses in time, with the fitted values"
    yield "effective_masses", finish(figure, subject, fits.caption(), shown)


def critical_mass(averages: dict[str, list[Row]], fits: Fits) -> Figures:
    used = fits.columns("pion_mass_squared")[0]
    if len(used) < 2:
        return
    figure, all_axes = panels(2)
    kinds = [
        ("pion_mass_squared", "critical_mass", "critical_curve_pion", r"$m_\pi^2$"),
        ("pcac_mass", "critical_mass_pcac", "critical_curve_pcac", "PCAC mass"),
    ]
    for axes, (name, root_name, curve_name, label) in zip(all_axes, kinds):
        masses, values, errors = fits.columns(name)[:, np.isin(fits.columns(name)[0], used)]
        root, root_error = fits.at(root_name)
        if curve_name in averages:
            x, y = (numbers(averages[curve_name], column) for column in ("m0", "value"))
            axes.plot(x, y, color="0.4", label="fit")
        elif np.isfinite(root):
            ends = np.array([root, masses.max()])
            line = np.polyval(np.polyfit(masses, values, 1), ends)
            axes.plot(ends, line, color="0.4", label="straight line")
        measured = {"fmt": "o", "color": COLOURS[1], "label": "measured"}
        axes.errorbar(masses, values, np.nan_to_num(errors), **measured)
        zero = {"fmt": "s", "color": COLOURS[2], "capsize": 3, "label": "critical mass"}
        axes.errorbar(root, 0, xerr=np.nan_to_num(root_error), **zero)
        axes.axhline(0, color="k", linewidth=0.6)
        label_masses(axes)
        chi2 = fits.at(f"{root_name}_chi2_dof")[0]
        title = f"zero at m₀ = {root:.4f}" if np.isfinite(root) else "no zero found"
        title += f" ± {root_error:.4f}" if np.isfinite(root_error) else ""
        title += f"\nχ²/dof = {chi2:.3g}" if np.isfinite(chi2) else ""
        axes.set(ylabel=label, title=title.replace("-", "−"))
    left_out = ", ".join(f"{m:g}" for m in np.setdiff1d(fits.columns("pion_mass")[0], used))
    remark = f"left out of the fit: m₀ = {left_out}" if left_out else ""
    yield "critical_mass", finish(figure, "Critical mass", fits.caption(), remark)


def condensate(fits: Fits) -> Figures:
    if fits.run.settings.get("fermions.action") == "overlap":
        return  # condensate.py draws theirs
    kinds = {"condensate": "from noise", "trace": "exact"}
    measured = [name for name in kinds if name in fits.rows]
    if not measured:
        return
    figure, (axes,) = panels(1)
    for number, name in enumerate(measured, 1):
        masses, values, errors = fits.columns(name)
        style = {**series(number), "linestyle": "", "capsize": 3, "label": kinds[name]}
        axes.errorbar(masses, values, np.nan_to_num(errors), **style)
    label_masses(axes)
    axes.set_ylabel("Re tr $D^{-1}$ per site")
    yield "condensate", finish(figure, "Condensate, unsubtracted", fits.caption())


def wilson_loops(averages: dict[str, list[Row]], fits: Fits) -> Figures:
    loops: list[Any] = []
    # Rows with a mass are reweighted ones.
    while rows := grouped(averages.get(f"wilson_loop_{len(loops) + 1}", []), "m0").get(""):
        loops.append(np.array([numbers(rows, c) for c in ("t", "value", "error", "exact")]))
        loops[-1][0] *= len(loops)
    if not loops:
        return
    areas, values, errors, exact = np.hstack(loops)
    has_exact = bool(np.isfinite(exact).all())
    figure, (axes, *beside) = panels(1 + has_exact)
    for width, (area, value, error, expected) in enumerate(loops, 1):
        style = {**series(width), "linestyle": ""}
        shown = np.where(value > 0, value, np.nan)
        axes.errorbar(area, shown, np.nan_to_num(error), label=f"{width} × t", **style)
        for deviations in beside:
            deviations.plot(area, (value - expected) / np.where(error > 0, error, np.nan), **style)
    axes.set(xlabel="area", ylabel="Wilson loop", yscale="log")
    for deviations in beside:
        # The exact values fall far below the noise, where there is nothing to see.
        bottom = axes.get_ylim()[0]
        order = np.argsort(areas)
        axes.plot(areas[order], exact[order], "k", linewidth=0.8, label="exact", zorder=1)
        axes.set_ylim(bottom=bottom)
        deviations.axhspan(-1, 1, color="0.9", zorder=0)
        deviations.axhline(0, color="k", linewidth=0.8)
        reach = max(3, *np.abs(deviations.get_ylim()))
        deviations.set(xlabel="area", ylabel="(measured − exact) / error", ylim=(-reach, reach))
    for one in figure.axes:
        one.xaxis.set_major_locator(MaxNLocator(integer=True))
    negative = np.count_nonzero(values <= 0)
    remark = f"{negative} not positive, and so off the log axis" if negative else ""
    yield "wilson_loops", finish(figure, "Wilson loops", fits.caption(is_gauge=True), remark)


def charges(run: Run, fits: Fits) -> Figures:
    rows = list(run.rows("charges"))
    if len(rows) < 2:
        return
    charge, counts = numbers(rows, "charge"), np.array(numbers(rows, "count"))
    exact = np.array(numbers(rows, "exact_probability"))
    shares = counts / counts.sum()
    # The errors are binomial, for the N / (2 tau) configurations that are independent.
    tau = np.nanmax([0.5, fits.at("charge_tau")[0], fits.at("charge_squared_tau")[0]])
    errors = np.sqrt(2 * tau * shares * (1 - shares) / counts.sum())
    figure, (axes,) = panels(1)
    axes.bar(charge, shares, color=COLOURS[5], label="measured")
    axes.errorbar(charge, shares, errors, fmt="none", color=COLOURS[1], capsize=3)
    if np.isfinite(exact).all():
        axes.plot(charge, exact, "kD", markersize=4, label="exact")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="topological charge", ylabel="share of configurations", ylim=(0, None))
    yield "charges", finish(figure, "Topological charge", fits.caption(is_gauge=True))


def figures(run: Run) -> Figures:
    fits = Fits(run)
    averages = grouped(run.rows("averages"), "observable")
    if "pion" in averages:
        yield from correlators(grouped(averages["pion"], "m0"), fits)
        yield from effective_masses(averages, fits)
        yield from critical_mass(averages, fits)
    yield from condensate(fits)
    yield from wilson_loops(averages, fits)
    yield from charges(run, fits)
