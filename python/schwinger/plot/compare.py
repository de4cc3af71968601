"""Costs and fitted values against what was varied."""

from collections.abc import Callable, Iterator
from typing import Any, Optional

import numpy as np

from .condensate import OVERLAP_CONDENSATE
from .curves import Abscissa, as_number, in_order
from .labels import FIELDS, MEASURED, SOLVES, caption, configurations, described, symbol
from .limits import limit_figures
from .run import COSTS, BadRun, Row, Run, Settings
from .solves import cost_results, draw_costs
from .study import MASSES, SAMPLING, Result, Study, count_places
from .style import Figures, finish, grid, panels, series

MOST_PANELS = 4  # side by side; more go on to further figures
MOST_CURVES = 8  # in a panel of fitted values
# Among keys with equally many values, the earlier one becomes the x axis.
PREFERRED = ["solve.restart", "gauge.beta", "hmc.mass", "lattice.size", "matrix.size"]
# For each figure: its subject, its y axis, and its rows of fits.csv with their names in the legend.
FITTED = {
    "critical_mass": (
        "Critical mass",
        "critical m₀",
        {"critical_mass": "from $m_\\pi^2$", "critical_mass_pcac": "from the PCAC mass"},
    ),
    "pion_mass": ("Pion mass", r"$m_\pi$", {"pion_mass": ""}),
    "pcac_mass": ("PCAC mass", "PCAC mass", {"pcac_mass": ""}),
    "condensate": ("Condensate", "Re tr $D^{-1}$ per site", {"condensate": ""}),
    "trace": ("Condensate", "Re tr $D^{-1}$ per site", {"trace": ""}),
    "eta_mass": ("Singlet mass", r"$m_\eta$", {"eta_mass": ""}),
    "plaquette": ("Plaquette", r"$\langle \cos p \rangle$", {"plaquette": ""}),
    "susceptibility": ("Topological susceptibility", r"$\chi_t$", {"susceptibility": ""}),
    "string_tension": ("String tension", "Creutz ratio at 2 × 2", {"string_tension": ""}),
}
WITHOUT_FERMIONS = ("plaquette", "susceptibility", "string_tension")


def telling_keys(study: Study, results: list[Result], matters: Callable[[str], bool]) -> list[str]:
    """The keys that vary and matter, and as many others as it takes to tell results apart."""
    places = [result.place for result in results]
    varying = [key for key in places[0] if count_places(places, [key]) > 1]
    keys = [key for key in varying if matters(key) and not study.is_incidental(key)]
    # Two runs that share an ensemble give one result twice, up to the solver's tolerance.
    outcomes = [{**r.place, "value": f"{r.value:.6g}"} for r in results]
    varying.sort(key=lambda key: (key == "directory", study.is_incidental(key)))
    for key in varying:
        is_ambiguous = count_places(outcomes, [*keys, "value"]) > count_places(places, keys)
        if is_ambiguous and count_places(places, [*keys, key]) > count_places(places, keys):
            keys.append(key)
    return keys


def choose_abscissa(
    study: Study, results: list[Result], keys: list[str], against: Optional[str]
) -> Optional[Abscissa]:
    places = [result.place for result in results]
    candidates = [key for key in keys if key in study.varied]
    if "m0" in keys and (not candidates or set(MASSES) & set(study.varied)):
        candidates.append("m0")
    if against:
        candidates = [against] if against in keys else []
    elif "method" in keys and not candidates:
        candidates = ["method"]
    if not candidates:
        return None
    candidates.sort(key=lambda key: (PREFERRED + [key]).index(key))
    x = max(candidates, key=lambda k: (not study.is_incidental(k), count_places(places, [k])))
    along = [
        key
        for key in keys
        if key not in (x, "method") and count_places(places, [x, key]) == count_places(places, [x])
    ]
    # A beta that has several places on the axis gets a curve of its own, with all that it fixes.
    betas = count_places(places, ["gauge.beta"])
    if "gauge.beta" in along and betas < count_places(places, [x]):
        along = [key for key in along if count_places(places, ["gauge.beta", key]) > betas]
    return Abscissa(x, places, along if x != "m0" else [])


def split(results: list[Result], keys: list[str]) -> list[list[Result]]:
    """A group for each combination of the keys' values, in their order."""
    groups = [results]
    for key in keys:
        groups = [
            [result for result in group if result.place[key] == value]
            for group in groups
            for value in in_order(key, [result.place[key] for result in group])
        ]
    return groups


def pages(name: str, x: Abscissa, groups: list[list[Result]]) -> Iterator[tuple[str, slice]]:
    for number, first in enumerate(range(0, len(groups), MOST_PANELS), 1):
        suffix = f"_{number}" if number > 1 else ""
        yield f"{name}_vs_{x.key.rpartition('.')[2]}{suffix}", slice(first, first + MOST_PANELS)


def parameters(study: Study, results: list[Result], shown: list[str], usual: list[str]) -> str:
    """What all results share, and the keys in which they differ without the plot showing it."""
    places = [result.place for result in results]
    shared: Settings = {k: v for k, v in places[0].items() if count_places(places, [k]) == 1}
    hidden = [key for key in places[0] if key not in [*shared, *shown, "directory"]]
    hidden = [key for key in hidden if key in usual or key in SAMPLING]
    text = caption({**study.common, **shared}, [*usual, "m0"])
    return text + (f"; the runs also differ in {', '.join(map(symbol, hidden))}" if hidden else "")


def costs(study: Study, against: Optional[str]) -> Figures:
    results = {
        column: [r for run in study.runs for r in cost_results(run, column, study.place(run))]
        for column in COSTS
    }
    timed = results["seconds"]
    keys = telling_keys(study, timed, lambda key: not key.startswith("measure.")) if timed else []
    x = choose_abscissa(study, timed, keys, against)
    if x is None:
        return
    panel_keys = [key for key in keys if key not in [*x.keys, "method"]]
    groups = {column: split(results[column], panel_keys) for column in COSTS}
    counts = configurations(cost.count for run in study.runs for cost in run.costs.values())
    for name, page in pages("cost", x, groups["seconds"]):
        figure, rows = grid(len(COSTS), len(groups["seconds"][page]), share_y=True)
        for row, column in zip(rows, COSTS):
            for axes, group in zip(row, groups[column][page]):
                draw_costs(axes, x, group, column)
                axes.set_title(described(group[0].place, panel_keys) if row is rows[0] else "")
                if len(row) > 1:
                    axes.label_outer()
        shared = parameters(study, timed, keys, SOLVES)
        subject = f"Mean cost of a solve against {symbol(x.key)}"
        yield name, finish(figure, subject, shared, counts, study.remark())


def curve_styles(
    results: list[Result], keys: list[str], rows: dict[str, str]
) -> dict[tuple[str, ...], dict[str, Any]]:
    """By the values of the keys and the row. The first sets the colour, and the rest the marker."""
    has_two_ways = count_places([result.place for result in results], [*keys, "row"][1:]) > 1
    styles = {}
    colours: dict[str, int] = {}
    markers: dict[tuple[str, ...], int] = {}
    for first, *_ in split(results, [*keys, "row"]):
        values = tuple(first.place[key] for key in [*keys, "row"])
        colour = colours.setdefault(values[0], len(colours) + 1)
        marker = markers.setdefault(values[1:], len(markers) + 1)
        words = filter(None, [described(first.place, keys), rows[values[-1]]])
        styles[values] = {
            **series(marker if has_two_ways else colour),
            "color": series(colour)["color"],
            "label": ", ".join(words) or "measured",
        }
    return styles


def wanted_rows(run: Run, observable: str) -> list[Row]:
    """A reweighted run has a plaquette at each mass, which replaces its quenched one."""
    rows = run.fits.get(observable, [])
    return [row for row in rows if row["m0"]] or rows


def is_at_sea_mass(result: Result) -> bool:
    return as_number("m0", result.place["m0"]) == as_number("m0", result.place["hmc.mass"])


def fitted_results(study: Study, name: str) -> list[Result]:
    results = [
        Result(
            {**study.place(run), "m0": row["m0"], "row": observable},
            *run.fit(observable, row["m0"]),
            exact=run.fit(f"{observable}_exact", row["m0"])[0],
            is_partial=not run.is_finished(),
        )
        for run in study.runs
        for observable in FITTED[name][2]
        for row in wanted_rows(run, observable)
    ]
    return [result for result in results if np.isfinite(result.value)]


def fitted(study: Study, name: str, against: Optional[str]) -> Figures:
    subject, y_label, rows = FITTED[name]
    if name == "condensate" and study.common.get("fermions.action") == "overlap":
        y_label = OVERLAP_CONDENSATE
    results = fitted_results(study, name)
    is_gauge = name in WITHOUT_FERMIONS and not any(result.place["m0"] for result in results)
    usual = FIELDS if is_gauge else MEASURED
    if name == "critical_mass":
        usual = usual + MASSES  # the range of its fit
    ignored: tuple[str, ...] = ("solve.", "multigrid.", "run.")
    if is_gauge:
        ignored += ("fermions.", "measure.", "lattice.boundary")
    keys = telling_keys(study, results, lambda key: not key.startswith(ignored)) if results else []
    if "hmc.mass" in keys and against != "m0" and all(map(is_at_sea_mass, results)):
        keys = [key for key in keys if key != "m0"]
    x = choose_abscissa(study, results, [key for key in keys if key != "row"], against)
    if x is None:
        return
    others = sorted((key for key in keys if key not in [*x.keys, "row"]), key=lambda k: k != "m0")
    is_crowded = len(split(results, [*others, "row"])) > MOST_CURVES
    curve_keys, panel_keys = (others[:1], others[1:]) if is_crowded else (others, [])

    styles = curve_styles(results, curve_keys, rows)
    groups = split(results, panel_keys)
    counts = configurations(run.fields_analysed(is_gauge) for run in study.runs)
    lacking = sum(
        not any(row["value"] for name in rows for row in run.fits.get(name, []))
        for run in study.runs
    )
    for page_name, page in pages(name, x, groups):
        figure, all_axes = panels(len(groups[page]), height=4)
        for axes, group in zip(all_axes, groups[page]):
            for curve in split(group, [*curve_keys, "row"]):
                x.draw(axes, curve, styles[tuple(curve[0].place[k] for k in [*curve_keys, "row"])])
            x.label(axes)
            axes.set(ylabel=y_label, title=described(group[0].place, panel_keys))
        shared = parameters(study, results, keys, usual)
        title = f"{subject} against {symbol(x.key)}"
        yield page_name, finish(figure, title, shared, counts, study.remark(lacking))


def figures(study: Study, against: Optional[str]) -> Figures:
    choices = [key for key in study.varied if key != "directory"] + ["m0", "method"]
    if against and against not in choices:
        raise BadRun(f"the runs do not differ in {against}; --against takes {', '.join(choices)}")
    yield from costs(study, against)
    yield from limit_figures(study)
    for name in FITTED:
        yield from fitted(study, name, against)
