"""The condensate of one run."""

from .labels import fit_caption
from .run import Run
from .style import Plot, draw_with_errors, finish, label_masses, panels, series

OVERLAP_CONDENSATE = "Re tr $(1 - D_0 / 2) D^{-1}$ per site"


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
        style = {**series(1), "label": "from the exact trace"}
        draw_with_errors(axes, *run.fit_by_mass("chiral_condensate"), **style)
        limit = run.fit("massless_condensate")
        draw_with_errors(axes, 0, *limit, fmt=style["marker"], color=style["color"])
    if "condensate" in run.fits:
        style = {**series(2), "linestyle": "", "label": "from noise"}
        draw_with_errors(axes, *run.fit_by_mass("condensate"), **style)
    axes.set(xlabel="m₀", ylabel=OVERLAP_CONDENSATE)
    return finish(figure, "Chiral condensate", fit_caption(run))
