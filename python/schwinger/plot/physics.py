"""Correlators, masses, loops and the topological charge, from the analysis's tables."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .labels import fit_caption, mass_title, share_shown
from .run import Row, Run, columns, grouped, numbers, spread
from .style import COLOURS, Plot, draw_with_errors, finish, label_masses, panels, series

MOST_MASSES = 7


def draw_points(axes: Any, rows: list[Row], number: int, shift: float = 0) -> None:
    times, values, errors = columns(rows, "t", "value", "error")
    style = {**series(number), "linestyle": "", "label": mass_title(rows[0]["m0"])}
    draw_with_errors(axes, times + shift, values, errors, **style)


def correlators(run: Run) -> Plot:
    pions = grouped(run.averages.get("pion", []), "m0")
    if not pions:
        return None
    figure, (axes,) = panels(1, height=4)
    for number, mass in enumerate(spread(list(pions), MOST_MASSES)):
        draw_points(axes, pions[mass], number)
        times = np.linspace(run.fit("window_first", mass)[0], run.fit("window_last", mass)[0], 100)
        shape = np.cosh(run.fit("pion_mass", mass)[0] * (times - len(pions[mass]) / 2))
        axes.plot(times, run.fit("pion_amplitude", mass)[0] * shape, color=series(number)["color"])
    axes.set(xlabel="$t$", ylabel="$C(t)$", yscale="log")
    shown = share_shown(len(pions), MOST_MASSES)
    return finish(figure, "Pion correlator, with cosh fits", fit_caption(run), shown)


def effective_masses(run: Run) -> Plot:
    if "pion" not in run.averages:
        return None
    kinds = [
        ("effective_mass", "pion_mass", "effective pion mass", 0.5),
        ("pcac_mass", "pcac_mass", "PCAC mass", 0),
    ]
    figure, all_axes = panels(len(kinds))
    for axes, (in_time, fitted, label, shift) in zip(all_axes, kinds):
        by_mass = grouped(run.averages.get(in_time, []), "m0")
        for number, mass in enumerate(spread(list(by_mass), MOST_MASSES)):
            # The first times show the source, not the pion.
            rows = by_mass[mass][len(by_mass[mass]) // 6 :]
            draw_points(axes, rows, number, shift)
            value, error = run.fit(fitted, mass)
            times = [run.fit("window_first", mass)[0], numbers(rows, "t")[-1] + 2 * shift]
            axes.plot(times, [value, value], color=series(number)["color"])
            axes.fill_between(
                times, value - error, value + error, color=series(number)["color"], alpha=0.2
            )
        axes.set(xlabel="$t$", ylabel=label)
    shown = share_shown(len(grouped(run.averages["pion"], "m0")), MOST_MASSES)
    subject = "Masses in time, with the fitted values"
    return finish(figure, subject, fit_caption(run), shown)


def draw_level(axes: Any, run: Run, name: str, mass: str, style: dict[str, Any]) -> None:
    rows = grouped(run.averages.get(name, []), "m0").get(mass, [])
    times, values, errors = columns(rows, "t", "value", "error")
    shown = np.nan_to_num(errors) < values / 4  # The last times show only noise.
    if shown.any():
        draw_with_errors(axes, times[shown] + 0.5, values[shown], errors[shown], **style)
    value, error = run.fit(name, mass)
    if np.isfinite(value + error):
        axes.axhspan(value - error, value + error, color=style["color"], alpha=0.2, linewidth=0)


def levels(run: Run) -> Plot:
    """The effective energies at rest in each channel of `mesons`, at the lightest mass."""
    channels = [name.removesuffix("_energy") for name in run.averages if name.endswith("_energy")]
    if not channels:
        return None
    mass = min((row["m0"] for c in channels for row in run.averages[f"{c}_energy"]), key=float)
    figure, all_axes = panels(len(channels))
    for axes, channel in zip(all_axes, channels):
        for number, (row, label) in enumerate((("energy", "ground"), ("excited", "excited"))):
            style = {**series(number), "linestyle": "", "label": f"{label} state"}
            draw_level(axes, run, f"{channel}_{row}", mass, style)
        axes.set(xlabel="$t$", ylabel="effective energy", title=channel.replace("_", " "))
    return finish(figure, f"Levels at {mass_title(mass)}, with the fitted values", fit_caption(run))


def critical_mass(run: Run) -> Plot:
    used = run.fit_by_mass("pion_mass_squared")[0]
    if len(used) < 2 or not {"pion", "meson_pseudoscalar"} & run.averages.keys():
        return None
    figure, all_axes = panels(2)
    kinds = [
        ("pion_mass_squared", "critical_mass", "critical_curve_pion", r"$m_\pi^2$"),
        ("pcac_mass", "critical_mass_pcac", "critical_curve_pcac", "PCAC mass"),
    ]
    for axes, (name, root_name, curve_name, label) in zip(all_axes, kinds):
        masses, values, errors = run.fit_by_mass(name)[:, np.isin(run.fit_by_mass(name)[0], used)]
        root, root_error = run.fit(root_name)
        if curve_name in run.averages:
            axes.plot(*columns(run.averages[curve_name], "m0", "value"), color="0.4", label="fit")
        elif np.isfinite(root):  # Release 1.0 did not record its curve.
            ends = np.array([root, masses.max()])
            line = np.polyval(np.polyfit(masses, values, 1), ends)
            axes.plot(ends, line, color="0.4", label="straight line")
        draw_with_errors(axes, masses, values, errors, fmt="o", color=COLOURS[1], label="measured")
        zero = {"fmt": "s", "color": COLOURS[2], "capsize": 3, "label": "critical mass"}
        axes.errorbar(root, 0, xerr=np.nan_to_num(root_error), **zero)
        axes.axhline(0, color="k", linewidth=0.6)
        label_masses(axes)
        chi2 = run.fit(f"{root_name}_chi2_dof")[0]
        title = f"zero at m₀ = {root:.4f}" if np.isfinite(root) else "no zero found"
        title += f" ± {root_error:.4f}" if np.isfinite(root_error) else ""
        title += f"\nχ²/dof = {chi2:.3g}" if np.isfinite(chi2) else ""
        axes.set(ylabel=label, title=title.replace("-", "−"))
    left_out = ", ".join(f"{m:g}" for m in np.setdiff1d(run.fit_by_mass("pion_mass")[0], used))
    remark = f"left out of the fit: m₀ = {left_out}" if left_out else ""
    return finish(figure, "Critical mass", fit_caption(run), remark)


def wilson_loops(run: Run) -> Plot:
    loops: list[Any] = []
    # Rows with a mass are reweighted ones.
    while rows := grouped(run.averages.get(f"wilson_loop_{len(loops) + 1}", []), "m0").get(""):
        loops.append(columns(rows, "t", "value", "error", "exact"))
        loops[-1][0] *= len(loops)
    if not loops:
        return None
    areas, values, errors, exact = np.hstack(loops)
    has_exact = bool(np.isfinite(exact).all())
    figure, (axes, *beside) = panels(1 + has_exact)
    for width, (area, value, error, expected) in enumerate(loops, 1):
        style = {**series(width), "linestyle": ""}
        shown = np.where(value > 0, value, np.nan)
        draw_with_errors(axes, area, shown, error, label=f"{width} × t", **style)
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
    return finish(figure, "Wilson loops", fit_caption(run, is_gauge=True), remark)


def charges(run: Run) -> Plot:
    charge, counts, exact = columns(run.rows("charges"), "charge", "count", "exact_probability")
    if len(charge) < 2:
        return None
    shares = counts / counts.sum()
    # The errors are binomial, for the N / (2 tau) configurations that are independent.
    tau = np.nanmax([0.5, run.fit("charge_tau")[0], run.fit("charge_squared_tau")[0]])
    errors = np.sqrt(2 * tau * shares * (1 - shares) / counts.sum())
    figure, (axes,) = panels(1)
    axes.bar(charge, shares, color=COLOURS[5], label="measured")
    axes.errorbar(charge, shares, errors, fmt="none", color=COLOURS[1], capsize=3)
    if np.isfinite(exact).all():
        axes.plot(charge, exact, "kD", markersize=4, label="exact")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="topological charge", ylabel="share of configurations", ylim=(0, None))
    return finish(figure, "Topological charge", fit_caption(run, is_gauge=True))
