"""The plots of one run."""

from pathlib import Path

from . import condensate, fields, modes, physics, ranges, sea, solves, theta, trajectories
from .run import Run
from .style import Figures

PLOTS = {
    "histories": solves.histories,
    "cost": solves.costs,
    "chain": fields.chain,
    "plaquettes": fields.plaquettes,
    "trajectories": trajectories.trajectories,
    "modes": modes.modes,
    "ranges": ranges.ranges,
    "correlators": physics.correlators,
    "effective_masses": physics.effective_masses,
    "levels": physics.levels,
    "critical_mass": physics.critical_mass,
    "condensate": condensate.unsubtracted,
    "wilson_loops": physics.wilson_loops,
    "charges": physics.charges,
    "theta": theta.vacuum,
    "eta": sea.singlet,
    "reweighting": sea.reweighting,
    "chiral_condensate": condensate.chiral,
}


def figures(run: Run) -> Figures:
    return ((name, figure) for name, draw in PLOTS.items() if (figure := draw(run)))


def remove_others(folder: Path, written: list[Path]) -> None:
    """A plot of ours that no longer fits the run would pass for a current one."""
    for name in set(PLOTS) - {path.stem for path in written}:
        for extension in ("png", "pdf"):
            (folder / f"{name}.{extension}").unlink(missing_ok=True)
