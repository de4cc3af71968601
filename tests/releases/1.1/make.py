"""How the stored files of this folder were made, with release 1.1.0. Never run it here again.

    python3 make.py PROGRAM
"""

import csv
import gzip
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

PROGRAM = Path(sys.argv[1]).absolute()
HERE = Path(__file__).absolute().parent


def call(*arguments, status=0):
    result = subprocess.run([PROGRAM, *arguments], cwd=HERE, capture_output=True, text=True)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout


def stop_at(pattern, *arguments):
    """Each of these jobs ends as soon as it has something to save."""
    while not any(HERE.glob(pattern)):
        call(*arguments, "run.max_seconds=1e-6", status=75)


def make_fields():
    """The study's first ensemble, in each format that is new."""
    folder = HERE / "fields"
    folder.mkdir()
    call("convert", "study/points/beta_1+restart_20", "fields/stack.h5")
    call("convert", "study/points/beta_1+restart_20", "fields/stack.npy")
    angles = np.load(folder / "stack.npy")
    np.savez(folder / "only.npz", theta=np.exp(1j * angles))
    np.savez_compressed(folder / "labelled.npz", beta=1, angles=angles, count=2)
    np.save(folder / "time_first.npy", angles[:, ::-1])
    with h5py.File(folder / "links.h5", "w") as file:
        file["links"] = np.exp(1j * angles[0].T)
    text = "".join(f"{angle:.17g}\n" for angle in angles[0].T.ravel())
    (folder / "field.dat.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    call("export", "fields/links.h5", "d.mtx", "gauge.axes=x,y,mu", "solve.masses=0.5",
         "solve.operator=D")
    (HERE / "d.mtx.gz").write_bytes(gzip.compress((HERE / "d.mtx").read_bytes(), mtime=0))
    (HERE / "d.mtx").unlink()


for name in ("finished", "stopped", "solves", "study", "actions", "fields"):
    shutil.rmtree(HERE / name, ignore_errors=True)
(HERE / "help.txt").write_text(call("--help"))
(HERE / "schwinger").mkdir(exist_ok=True)
shutil.copy(HERE.parents[2] / "include/schwinger/schwinger.h", HERE / "schwinger")

call("finished.par")
call("stopped.par", "gauge.configurations=6")
stop_at("stopped/state/chain_2_sweep_*.h5", "stopped.par")
call("study.par")
subprocess.run([PROGRAM.with_name("schwinger-plot"), HERE / "study"], check=True)
for picture in list(HERE.glob("study/plots/*.p[nd][gf]")):
    picture.unlink()
make_fields()
call("solves.par", "solve.methods=cg")
stop_at("solves/state/partial/*", "solves.par")
call("actions.par")
with open(HERE / "actions/fits.csv", newline="") as stream:
    table = list(csv.DictReader(stream))
shutil.rmtree(HERE / "actions")
(HERE / "actions").mkdir()
with open(HERE / "actions/fits.csv", "w", newline="") as stream:
    columns = ["fermions.action", "observable", "m0", "value"]
    writer = csv.DictWriter(stream, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(table)

# Logs and the names of journals would show the machine.
for logs in list(HERE.glob("**/logs")):
    shutil.rmtree(logs)
for journal in list(HERE.glob("**/*.journal")):
    journal.rename(journal.with_name(re.sub(r"Z-.*-(\d+-\w+)", r"Z-node1-\1", journal.name)))
