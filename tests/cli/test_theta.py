"""Means at a vacuum angle, beside the exact quenched theory and the rows of data/signed.csv."""

import csv

import numpy as np
from program import DATA, ProgramTest

with open(DATA / "signed.csv", newline="") as stream:
    SIGNED = list(csv.DictReader(stream))


def exact_quenched(beta, volume, theta):
    """From the distribution of the charge, and so not by the program's character expansion."""
    p = (np.arange(256) + 0.5) * 2 * np.pi / 256 - np.pi
    nu = np.arange(-6, 6, 1 / 64)[:, None]
    weight = np.exp(beta * (np.cos(p) - 1) + 1j * nu * p)
    single, with_cosine = weight.mean(1).real, (weight * np.cos(p)).mean(1).real
    q = np.arange(-20, 21)
    waves = np.cos(2 * np.pi * nu * q)
    chances, cosines = single**volume @ waves, (single ** (volume - 1) * with_cosine) @ waves
    z = chances @ np.cos(theta * q)
    return {
        "phase": z / chances.sum(),
        "vacuum_energy": -np.log(z / chances.sum()) * beta / volume,
        "electric_field": 2 * np.pi * (chances @ (q * np.sin(theta * q))) / z * beta / volume,
        "charge_squared": chances @ (q**2 * np.cos(theta * q)) / z,
        "plaquette": cosines @ np.cos(theta * q) / z,
    }


class Theta(ProgramTest):
    def rows(self, *keys, directory="run"):
        self.write("in.par", "[gauge]\nseed = 1\nper_file = 10000\n[solve]\nrhs = none\n")
        self.call("in.par", *keys, f"run.directory={directory}")
        rows = self.table(directory, "theta")
        return {(float(r["theta"]), r["m0"], r["observable"], r["t"]): r for r in rows}

    def assert_meets(self, row, value, error=0):
        both = np.hypot(float(row["error"]), error)
        self.assertAlmostEqual(float(row["value"]), value, delta=4 * both + 1e-12, msg=row)

    def test_quenched_fields_follow_the_exact_dependence(self):
        keys = "lattice.size=6 4", "gauge.beta=1.5", "gauge.source=exact"
        keys += "gauge.configurations=20000", "measure.observables=wilson-loops"
        rows = self.rows(*keys, "measure.thetas=-1 0 2 2.8 7")
        for theta in (-1, 0, 2, 2.8, 7):
            for name, value in exact_quenched(1.5, 24, theta).items():
                self.assertAlmostEqual(float(rows[theta, "", name, ""]["exact"]), value, delta=1e-4)
        self.assertLess(float(rows[2, "", "electric_field", ""]["error"]), 0.02)
        self.assertGreater(sum(name == "wilson_loop_2" for _, _, name, _ in rows), 5)
        for row in rows.values():
            if row["exact"]:
                self.assert_meets(row, float(row["exact"]))
        self.assertIn("theta.png", self.plot("run"))

        # Other angles need no new measurements, and without any the table goes.
        self.assertEqual({key[0] for key in self.rows(*keys, "measure.thetas=0.5")}, {0.5})
        self.call("in.par", *keys, "run.directory=run")
        self.assertFalse((self.folder / "run" / "theta.csv").exists())

    def check_signed(self, reference, rows, m0):
        for name in ("phase", "electric_field", "charge_squared", "trace"):
            row = rows[
                float(reference["theta"]), reference["m0"] if name == "trace" else m0, name, ""
            ]
            self.assert_meets(row, float(reference[name]), float(reference[f"{name}_error"]))
            self.assertLess(float(row["error"]), 0.03)

    def test_reweighted_fields_meet_every_row_of_the_reference(self):
        for number, (first, second) in enumerate(zip(SIGNED[::2], SIGNED[1::2])):
            rows = self.rows(
                f"lattice.size={first['nx']} {first['ny']}",
                f"gauge.beta={first['beta']}",
                f"solve.masses={first['m0']}",
                f"measure.flavours={first['flavours']}",
                "gauge.source=exact",
                "gauge.configurations=12000",
                "measure.observables=trace",
                "measure.thetas=0 1.5",
                directory=f"run{number}",
            )
            for row in self.table(f"run{number}", "fits"):
                if row["observable"] == "det_sign":
                    self.assert_meets(row, float(first["sign"]), float(first["sign_error"]))
            for reference in (first, second):
                self.check_signed(reference, rows, first["m0"])

    def test_hmc_meets_the_reference_where_the_determinant_has_a_sign(self):
        keys = "lattice.size=4", "gauge.beta=1", "hmc.mass=-0.5", "hmc.flavours=1"
        keys += "gauge.separation=1", "gauge.configurations=2000", "measure.observables=trace"
        rows = self.rows(*keys, "measure.thetas=1.5")
        self.check_signed(SIGNED[1], rows, "")

    def test_a_ratio_to_a_phase_in_the_noise_is_no_result(self):
        keys = "gauge.source=exact", "gauge.configurations=300", "measure.thetas=2"
        for size, beta, words in ((32, 1, "lost in the noise"), (4, 20, "10 fields with")):
            rows = self.rows(
                f"lattice.size={size}", f"gauge.beta={beta}", *keys, directory=f"size{size}"
            )
            for name in ("vacuum_energy", "electric_field", "plaquette"):
                self.assertEqual(rows[2, "", name, ""]["value"], "")
                self.assertIn(words, rows[2, "", name, ""]["reason"])
        refused = "lattice.size=4", "gauge.beta=1", "gauge.action=noncompact", *keys
        self.assertIn("no net flux", self.refusal("in.par", *refused))
