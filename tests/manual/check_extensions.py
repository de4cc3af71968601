"""The runs in docs/extending.md, against the definitions."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

sys.path[:0] = [str(Path(__file__).parents[1] / "cli"), "build/python"]
import schwinger as sw  # noqa: E402
from definitions import dirac  # noqa: E402

RUN = Path("runs/extended")
FIELDS = sw.load(RUN)


def rows(table, observable, run=RUN):
    found = sw.table(run, table)
    return found[found["observable"] == observable]


def solutions(run):
    for row in sw.table(run, "solves"):
        with h5py.File(Path(run) / row["solution"]) as file:
            yield row, file["source"][...], file["solution"][...]


def assert_close(found, expected, tolerance=1e-13):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def split_dirac(field, m0, x):
    return dirac(field, m0, x, antiperiodic=True) + 0.05 * np.array([1, -1])[:, None, None] * x


def check_the_action_and_the_method():
    assert set(sw.table(RUN, "solves")["method"]) == {"mr", "qfom"}
    for row, b, x in solutions(RUN):
        image = split_dirac(FIELDS[row["config"] - 1], row["m0"], x)
        assert np.linalg.norm(b - image) <= 1.001e-10 * np.linalg.norm(b), row


def check_the_observables_and_the_fit():
    assert_close(rows("fits", "mean_link")["value"], [np.cos(FIELDS).mean()])
    link_rows = np.exp(1j * FIELDS).mean(axis=-1)
    table = sw.table(RUN, "link-rows")
    assert table.dtype.names == ("config", "m0", "observable", "mu", "t", "re", "im")
    assert_close(table["re"] + 1j * table["im"], link_rows.ravel())
    assert_close(np.indices(link_rows.shape)[1:].reshape(2, -1), [table["mu"], table["t"]])
    assert_close(sw.measure(FIELDS, "link-rows")["link_row"], link_rows)
    for mu, mean in enumerate(link_rows.mean(axis=0)):
        assert_close(rows("averages", f"link_row_{mu}_re")["value"], mean.real)
        assert_close(rows("averages", f"link_row_{mu}_im")["value"], mean.imag)
    assert_close(rows("fits", "flat_link_row")["value"], [np.cos(FIELDS[:, 0]).mean()], 1e-9)
    basis = np.eye(FIELDS[0].size).reshape(-1, *FIELDS[0].shape)
    inverse = np.linalg.inv(np.array([split_dirac(FIELDS[0], 0.1, e).ravel() for e in basis]).T)
    expected = np.linalg.norm(inverse[:, [0, len(basis) // 2]]) ** 2
    assert_close(rows("correlators", "column_norm")["value"][0], expected, 1e-7)


def check_the_key_and_the_term():
    # The angles are so small that the action is Gaussian, and the heavy fermions hardly matter.
    k = 2 * np.pi * np.arange(8) / 8
    laplacian = (4 - 2 * np.cos(k) - 2 * np.cos(k)[:, None]).ravel()
    variance = (1 / 50 + np.mean(1 / (50 + 4 * laplacian))) / 2
    assert_close(rows("fits", "mean_link", "runs/photon")["value"], [1 - variance / 2], 1e-3)
    changed = ["build/schwinger", "runs/photon/effective.par", "hmc.photon=1"]
    assert "1 differs from 50" in subprocess.run(changed, capture_output=True, text=True).stderr


def check_the_chain():
    keys = {"beta": 3, "seed": 1, "thermalize": 1, "winding": False}
    conjugated, plain = (sw.generate(8, source=s, **keys) for s in ("conjugating", "heatbath"))
    assert plain.any()
    assert_close(conjugated, -plain)


def check_the_matrix():
    k, one = np.diag(np.arange(1.0, 21)), np.eye(20)
    ((_, b, x),) = solutions("runs/ladder")
    assert_close(np.block([[k, one], [one, -k]]) @ x.ravel(), b.ravel(), 1e-8)


check_the_action_and_the_method()
check_the_observables_and_the_fit()
check_the_key_and_the_term()
check_the_chain()
check_the_matrix()
