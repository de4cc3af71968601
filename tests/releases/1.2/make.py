"""How the stored files of this folder were made, with release 1.2.0. Never run it here again.

    python3 make.py PROGRAM

The machine was named node1, since the names of journals show that.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

PROGRAM = Path(sys.argv[1]).absolute()
HERE = Path(__file__).absolute().parent
sys.path.insert(0, str(PROGRAM.with_name("python")))
import schwinger as sw  # noqa: E402


def call(*arguments, status=0):
    result = subprocess.run([PROGRAM, *arguments], cwd=HERE, capture_output=True, text=True)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout


for name in ("sea", "scan", "limits", "fields", "schwinger"):
    shutil.rmtree(HERE / name, ignore_errors=True)
(HERE / "help.txt").write_text(call("--help"))
(HERE / "schwinger").mkdir()
shutil.copy(HERE.parents[2] / "include/schwinger/schwinger.h", HERE / "schwinger")

call("sea.par")
call("limits.par")
call("scan.par", "gauge.configurations=1")
call("scan.par", "measure.observables=none")
# Each of these jobs ends as soon as it has something to save.
while not any(HERE.glob("scan/state/partial/*.vectors.h5")):
    call("scan.par", "run.max_seconds=1e-6", status=75)

(HERE / "fields").mkdir()
call("scan.par", "gauge.configurations=4", "measure.observables=none", "run.directory=longer")
call("convert", "longer", "fields/chain.npy")
shutil.rmtree(HERE / "longer")
call("convert", "sea", "fields/smeared_sea.h5")
call("scan.par", "gauge.seed=5", "measure.observables=none", "run.directory=second")
call("convert", "scan/configs/*.h5", "second/configs/*.h5", "fields/joined.h5")
shutil.rmtree(HERE / "second")
links = np.exp(1j * np.load(HERE / "fields/chain.npy"))
sw.save(HERE / "fields/flow.h5", links, source="flow", beta=3, flavours=2, m0=0.3)

for logs in list(HERE.glob("**/logs")):
    shutil.rmtree(logs)
