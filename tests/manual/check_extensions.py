"""The run in docs/extending.md, against the definitions."""

import csv
import sys
from pathlib import Path

import h5py
import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "app"))
from definitions import dirac  # noqa: E402

RUN = Path("runs/extended")


def table(name):
    with open(RUN / f"{name}.csv", newline="") as stream:
        return list(csv.DictReader(stream))


fields = [h5py.File(path)["gauge/angles"][...] for path in sorted(RUN.glob("configs/*.h5"))]
assert {row["method"] for row in table("solves")} == {"mr", "qfom"}
for row in table("solves"):
    with h5py.File(RUN / row["solution"]) as file:
        b, x = file["source"][...], file["solution"][...]
        assert file["solution"].attrs["operator"] == b"D"
    image = dirac(fields[int(row["config"]) - 1], float(row["m0"]), x, antiperiodic=True)
    image += 0.05 * np.array([1, -1])[:, None, None] * x
    assert np.linalg.norm(b - image) <= 1.001e-10 * np.linalg.norm(b), row
(mean,) = (float(row["value"]) for row in table("fits") if row["observable"] == "mean_link")
assert abs(mean - np.cos(fields).mean()) < 1e-14
