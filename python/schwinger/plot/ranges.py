"""W and W^2, with the spectrum and the eigenvalues of the reduced models."""

from typing import Any

import numpy as np

from .labels import FERMIONS, caption, mass_title
from .run import Row, Run, grouped, numbers
from .style import COLOURS, Plot, finish, grid

SETS: dict[str, dict[str, Any]] = {
    "W": {"label": "$W$", "marker": ".", "color": "0.65", "markersize": 3},
    "W2": {"label": "$W^2$", "marker": ".", "color": COLOURS[5], "markersize": 3},
    "spectrum": {"label": "eigenvalues", "marker": ".", "color": "k", "markersize": 2},
    "fom": {"label": "FOM's model", "marker": "o", "color": COLOURS[0], "mfc": "none"},
    "qfom": {"label": "QFOM's model", "marker": "^", "color": COLOURS[2], "mfc": "none"},
}


def convex_hull(points: Any) -> Any:
    """By its extreme points in many directions. W is convex, so all of it belongs to W."""
    directions = np.exp(2j * np.pi * np.arange(361) / 360)
    return points[np.argmax((points[:, None] * directions.conj()).real, axis=0)]


def draw_on_lines(axes: Any, sets: dict[str, Any]) -> None:
    """The sets of a Hermitian operator are real, so each gets a line of its own."""
    for height, (name, points) in enumerate(sets.items()):
        axes.plot(points.real, np.full(points.size, -height), linestyle="", **SETS[name])
    axes.plot([sets["W"].real.min(), sets["W"].real.max()], [0, 0], color="0.65", linewidth=3)
    axes.set_yticks(-np.arange(len(sets)), [SETS[name]["label"] for name in sets])
    axes.axvline(0, color="k", linewidth=0.6)


def draw_in_plane(axes: Any, sets: dict[str, Any]) -> None:
    corners = convex_hull(sets["W"])
    # Its sides are not straight on a logarithmic axis.
    shares = np.geomspace(1e-8, 0.5, 60)
    shares = np.concatenate([shares, 1 - shares[::-1]])
    hull = (corners[:-1, None] + np.diff(corners)[:, None] * shares).ravel()
    axes.fill(hull.real, hull.imag, facecolor="0.93", edgecolor="0.5", label="$W$")
    for name, points in sets.items():
        if name != "W":
            axes.plot(points.real, points.imag, linestyle="", **SETS[name])
    axes.plot(0, 0, "k+", markersize=10)
    axes.set_ylabel("imaginary part")


def reach_of_gap(sets: dict[str, Any], side: int) -> float:
    """How far a close-up goes to the left (-1) or right (1): past the edge of W^2 and the first
    eigenvalue. It is 0 if nothing lies on that side."""
    nearest = [0.0]
    for name in ("W2", "qfom", "spectrum"):
        points = sets.get(name, np.zeros(0))
        nearest += list(np.sort(np.abs(points[side * points.real > 0]))[:1])
    return float(min(1.5 * max(nearest), np.abs(sets["W"]).max() / 4))


def draw(whole: Any, close_up: Any, rows: list[Row]) -> None:
    by_set = grouped(rows, "set")
    sets = {
        name: numbers(by_set[name], "re") + 1j * numbers(by_set[name], "im")
        for name in SETS
        if name in by_set
    }
    if "W" not in sets:
        return
    width, height = np.abs(sets["W"].real).max(), np.abs(sets["W"].imag).max()
    is_real = height <= 1e-13 * width
    for axes in (whole, close_up):
        (draw_on_lines if is_real else draw_in_plane)(axes, sets)
        axes.set_xlabel("real part")
    left, right = (reach_of_gap(sets, side) for side in (-1, 1))
    reach = max(left, right) or (width + height) / 10
    left, right = -max(left, reach / 4), max(right, reach / 4)
    close_up.set_xlim(left, right)
    close_up.locator_params(axis="x", nbins=5)
    if is_real:
        whole.axvspan(left, right, color="0.92", zorder=0)
        return
    top = min(reach, 1.05 * height)
    close_up.set_ylim(-top, top)
    whole.indicate_inset((left, -top, right - left, 2 * top), edgecolor="k", label=None)
    # As for the Hain-Luest operator, whose gap would otherwise be too narrow to see.
    if width > 100 * height:
        whole.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(height)), linscale=2)


def ranges(run: Run) -> Plot:
    by_mass = grouped(run.rows("ranges"), "m0")
    if not by_mass:
        return None
    figure, (wholes, close_ups) = grid(2, len(by_mass))
    for whole, close_up, (mass, rows) in zip(wholes, close_ups, by_mass.items()):
        draw(whole, close_up, rows)
        whole.set_title(mass_title(mass))
        close_up.set_title("close-up around zero")
    # The names of the sets on the lines stand once in each row.
    for axes in wholes[1:] + close_ups[1:]:
        axes.tick_params(labelleft=bool(axes.get_ylabel()))
        axes.set_ylabel("")
    parameters = caption(run.settings, [*FERMIONS, "solve.operator", "solve.restart"])
    return finish(figure, "Numerical ranges and eigenvalues", parameters)
