"""The gauge fields: the chain, and the plaquette angles of one field."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from matplotlib.ticker import MaxNLocator

from .run import Run, numbers
from .style import COLOURS, Figures, panels

MOST_SITES_SHOWN = 1024  # in each direction


def chain(run: Run) -> Figures:
    rows = list(run.rows("gauge"))
    if len(rows) < 2:
        return
    figure, all_axes = panels(2, columns=1, height=2.2)
    for axes, column in zip(all_axes, ("plaquette", "charge")):
        axes.plot(numbers(rows, "config"), numbers(rows, column), ".-", color=COLOURS[1], lw=0.6)
        axes.set(xlabel="configuration", ylabel=column)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    all_axes[1].yaxis.set_major_locator(MaxNLocator(integer=True))
    yield "chain", figure


def read_corner(path: Path) -> Any:
    with h5py.File(path, "r") as file:
        return file["gauge/angles"][:, : MOST_SITES_SHOWN + 1, : MOST_SITES_SHOWN + 1]


def first_field(run: Run) -> Any:
    """Its angles, or None. The program itself reads other codes' formats."""
    stored = sorted(run.directory.glob("configs/cfg_*.h5"))
    if stored:
        return read_corner(stored[0])
    named = next(run.rows("files"), None)
    program = shutil.which("schwinger")
    if named is None or program is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        size = f"lattice.size={run.setting('size')}"
        command = [program, "convert", named["file"], f"{folder}/field.h5", size]
        subprocess.run(command, capture_output=True)
        converted = sorted(Path(folder).glob("field*.h5"))
        return read_corner(converted[0]) if converted else None


def plaquettes(run: Run) -> Figures:
    angles = first_field(run)
    if angles is None:
        return
    along, up = angles
    p = along + np.roll(up, -1, axis=1) - np.roll(along, -1, axis=0) - up
    p = np.angle(np.exp(1j * p))[:MOST_SITES_SHOWN, :MOST_SITES_SHOWN]
    figure, (picture, histogram) = panels(2)
    image = picture.imshow(
        p, origin="lower", cmap="twilight_shifted", vmin=-np.pi, vmax=np.pi, interpolation="nearest"
    )
    picture.set(xlabel="$x$", ylabel="$y$", title="first configuration")
    picture.grid(False)
    figure.colorbar(image, ax=picture, label="plaquette angle")
    histogram.hist(p.ravel(), bins=41, range=(-np.pi, np.pi), density=True, color=COLOURS[5])
    histogram.set(xlabel="plaquette angle", ylabel="density")
    yield "plaquettes", figure


def figures(run: Run) -> Figures:
    yield from chain(run)
    yield from plaquettes(run)
