"""Reweighted ensembles beside the rows of data/dynamical.csv."""

import csv

import numpy as np
from program import DATA, ProgramTest

with open(DATA / "dynamical.csv", newline="") as stream:
    ROWS = list(csv.DictReader(stream))


class ReweightingTest(ProgramTest):
    def check_row(self, row, fields, errors=3.5):
        """With the fields of the row's own seed, so that the rows are independent checks."""
        name = f"row{ROWS.index(row)}"
        parameter = {"twisted": "twist", "clover": "csw"}.get(row["fermions"])
        self.write(
            f"{name}.par",
            f"[lattice]\nsize = {row['nx']} {row['ny']}\n"
            f"[gauge]\nsource = exact\nbeta = {row['beta']}\nseed = {1 + ROWS.index(row)}\n"
            f"configurations = {fields}\nper_file = 10000\n"
            f"[fermions]\naction = {row['fermions']}\n"
            + (f"{parameter} = {row['parameter']}\n" if parameter else "")
            + f"[solve]\nmasses = {row['m0']}\nrhs = none\nmethods = auto\n"
            f"[measure]\nobservables = trace\nflavours = {row['flavours']}\n",
        )
        self.call(f"{name}.par")
        fits = {r["observable"]: r for r in self.table(name, "fits") if r["m0"]}
        if row["fermions"] == "overlap":
            # The reference has the geometric charge, and fits.csv the index.
            rows = self.columns(name, "correlators", "observable", "value")
            log_det = np.array([float(value) for kind, value in rows if kind == "log_det"])
            squares = np.array(self.columns(name, "gauge", "charge"), float).ravel() ** 2
            weights = np.exp(int(row["flavours"]) * log_det)
            fits["charge_squared"]["value"] = np.average(squares, weights=weights)
        for observable in ("plaquette", "charge_squared", "trace"):
            value, error = (float(fits[observable][c]) for c in ("value", "error"))
            both = np.hypot(error, float(row[f"{observable}_error"]))
            with self.subTest(row=row, observable=observable):
                self.assertAlmostEqual(value, float(row[observable]), delta=errors * both)
                self.assertLess(error * np.sqrt(fields), 2)
        self.assertEqual("det_sign" in fits, int(row["flavours"]) % 2 == 1)
