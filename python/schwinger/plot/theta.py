"""The vacuum's energy and electric field against its angle."""

import numpy as np

from .labels import fit_caption, mass_title, share_shown
from .physics import MOST_MASSES
from .run import Run, columns, grouped, spread
from .style import Plot, draw_with_errors, finish, panels, series

LABELS = {
    "phase": r"$\langle \cos θQ \rangle$",
    "vacuum_energy": "vacuum energy per site / $g^2$",
    "electric_field": "electric field / $g$",
}


def vacuum(run: Run) -> Plot:
    by_name = grouped(
        (row for row in run.rows("theta") if row["observable"] in LABELS), "observable"
    )
    if not by_name:
        return None
    figure, all_axes = panels(len(LABELS), columns=len(LABELS))
    for axes, (name, label) in zip(all_axes, LABELS.items()):
        by_mass = grouped(by_name.get(name, []), "m0")
        for number, mass in enumerate(spread(list(by_mass), MOST_MASSES), 1):
            theta, value, error, exact = columns(by_mass[mass], "theta", "value", "error", "exact")
            title = mass_title(mass) or ("quenched" if len(by_mass) > 1 else "measured")
            style = {**series(number), "linestyle": "", "label": title}
            draw_with_errors(axes, theta, value, error, **style)
            if np.isfinite(exact).any():
                axes.plot(theta, exact, "k_-", linewidth=0.8, label="exact", zorder=1)
        axes.set(xlabel="θ", ylabel=label)
    shown = share_shown(len(by_mass), MOST_MASSES)
    return finish(figure, "The vacuum angle", fit_caption(run, is_gauge=True), shown)
