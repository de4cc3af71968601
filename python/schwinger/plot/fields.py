"""The gauge fields: the chain, and the plaquette angles of one field."""

import shutil
import subprocess
import tempfile
from itertools import islice
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from matplotlib.ticker import MaxNLocator

from .labels import FIELDS, caption, configurations
from .run import Run, columns
from .style import COLOURS, Plot, finish, panels

MOST_SITES_SHOWN = 1024  # in each direction
MOST_POINTS = 1000  # of the chain
MOST_FIELDS_CONVERTED = 1000  # to get at the first one of another code's stack


def draw_chain(axes: Any, configs: Any, values: Any) -> None:
    """A long chain is drawn in blocks, so that the file stays small and a drift stays visible."""
    if len(values) <= MOST_POINTS:
        axes.plot(configs, values, ".-" if len(values) <= 200 else "-", color=COLOURS[1], lw=0.6)
        return
    block = -(-len(values) // MOST_POINTS)
    starts = np.arange(0, len(values), block)
    sizes = np.diff(starts, append=len(values))
    x, means = (np.add.reduceat(column, starts) / sizes for column in (configs, values))
    ends = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    axes.fill_between(x, *ends, color=COLOURS[5], alpha=0.4, lw=0, label="least to greatest")
    axes.plot(x, means, color=COLOURS[1], lw=0.6, label=f"mean of {block}")


def chain(run: Run) -> Plot:
    configs, *measured = columns(run.rows("gauge"), "config", "plaquette", "charge")
    if len(configs) < 2:
        return None
    figure, all_axes = panels(2, columns=1, height=2.2)
    for axes, values, label in zip(all_axes, measured, ("plaquette", "topological charge")):
        draw_chain(axes, configs, values)
        axes.set(xlabel="configuration", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="x", style="plain")
    all_axes[1].yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    parameters = caption(run.settings, FIELDS), configurations([len(configs)])
    return finish(figure, "Plaquette and charge along the ensemble", *parameters)


def read_corner(path: Path) -> Any:
    """Of the file's field, or of the first one in a stack."""
    with h5py.File(path, "r") as file:
        angles = file["gauge/angles"]
        corner = np.s_[:, : MOST_SITES_SHOWN + 1, : MOST_SITES_SHOWN + 1]
        return angles[(0,) * (angles.ndim - 3) + corner]


def first_field(run: Run) -> Any:
    """Its angles, or None. The program itself reads other codes' formats."""
    stored = run.directory / "configs" / "cfg_000001.h5"
    if stored.is_file():
        return read_corner(stored)
    files = [row["file"] for row in islice(run.rows("files"), MOST_FIELDS_CONVERTED + 1)]
    program = shutil.which("schwinger")
    if not files or program is None or files.count(files[0]) > MOST_FIELDS_CONVERTED:
        return None
    with tempfile.TemporaryDirectory() as folder:
        keys = [f"{k}={v}" for k, v in run.settings.items() if k in ("lattice.size", "gauge.axes")]
        command = [program, "convert", files[0], f"{folder}/field.h5", *keys]
        subprocess.run(command, capture_output=True)
        converted = sorted(Path(folder).glob("field*.h5"))
        return read_corner(converted[0]) if converted else None


def plaquettes(run: Run) -> Plot:
    angles = first_field(run)
    if angles is None:
        return None
    along, up = angles
    p = along + np.roll(up, -1, axis=1) - np.roll(along, -1, axis=0) - up
    p = np.angle(np.exp(1j * p))[:MOST_SITES_SHOWN, :MOST_SITES_SHOWN]
    figure, (picture, histogram) = panels(2)
    image = picture.imshow(
        p, origin="lower", cmap="twilight_shifted", vmin=-np.pi, vmax=np.pi, interpolation="nearest"
    )
    picture.set(xlabel="$x$", ylabel="$y$", title="by site")
    picture.grid(False)
    picture.locator_params(integer=True)
    figure.colorbar(image, ax=picture)
    histogram.hist(p.ravel(), bins=41, range=(-np.pi, np.pi), density=True, color=COLOURS[5])
    histogram.set(xlabel="plaquette angle", ylabel="density", title="distribution")
    corner = f"the first {MOST_SITES_SHOWN} sites each way" * (max(up.shape) > MOST_SITES_SHOWN)
    subject = "Plaquette angles of the first configuration"
    return finish(figure, subject, caption(run.settings, FIELDS), corner)
