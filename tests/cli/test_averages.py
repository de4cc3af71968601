"""With default keys, fits.csv has the right value or says why it has none."""

import csv
import re
import shutil

import numpy as np
from definitions import dirac_matrix
from program import DATA, ProgramTest

with open(DATA / "signed.csv", newline="") as stream:
    SIGNED = [row for row in csv.DictReader(stream) if row["theta"] == "0"]

INPUT = """
[gauge]
per_file = 5000
[solve]
methods = auto
rhs = none
[run]
progress = quiet
"""


class Averages(ProgramTest):
    def job(self, directory, keys, **options):
        self.write("a.par", INPUT)
        return self.call("a.par", f"run.directory={directory}", *keys.split(), **options)

    def row(self, directory, name, m0=""):
        (row,) = [
            r for r in self.table(directory, "fits") if (r["observable"], r["m0"]) == (name, m0)
        ]
        return row

    def assert_meets(self, row, expected, its_error, largest_error):
        self.assertEqual(row["reason"], "")
        error = float(row["error"])
        self.assertLess(error, largest_error)
        self.assertAlmostEqual(float(row["value"]), expected, delta=4 * np.hypot(error, its_error))

    def test_the_heatbath_gives_the_right_pion_at_a_large_beta(self):
        """The pion's mass is that of 30,000 exact draws on 16 x 48."""
        job = "lattice.size=16 gauge.beta=10 gauge.configurations=1000 solve.masses=0.05 "
        self.job("a", job + "measure.observables=pion")
        self.assert_meets(self.row("a", "pion_mass", "0.05"), 0.304, 0.001, 0.015)
        self.assert_meets(self.row("a", "charge_squared"), 0.68508, 0, 0.05)

    def test_a_frozen_charge_leaves_no_averages(self):
        job = "lattice.size=32 gauge.beta=30 gauge.configurations=50 gauge.winding=no"
        self.assertIn("no reliable averages", self.job("a", job).stderr)
        for name in ("plaquette", "charge_squared"):
            self.assertIn("frozen", self.reason("a", name))

    def test_short_lattices_give_the_mass_of_long_ones(self):
        for size, beta, m0, mass, error in (
            (16, 8, "0.1", 0.4245, 0.008),
            (8, 6, "0.2", 0.6345, 0.03),
        ):
            job = f"lattice.size={size} gauge.beta={beta} solve.masses={m0} gauge.source=exact "
            self.job(size, job + "gauge.configurations=2000 measure.observables=pion")
            self.assert_meets(self.row(str(size), "pion_mass", m0), mass, 0.001, error)
            self.assertLess(float(self.row(str(size), "pion_mass_chi2_dof", m0)["value"]), 5)

    def test_reweighting_has_the_sign_of_the_determinant(self):
        for number, r in enumerate(SIGNED):
            job = f"lattice.size={r['nx']}x{r['ny']} gauge.beta={r['beta']} gauge.source=exact "
            job += f"solve.masses={r['m0']} measure.flavours={r['flavours']} "
            self.job(number, job + "gauge.configurations=8000 measure.observables=trace")
            for name in ("charge_squared", "trace", "sign")[: 2 + int(r["flavours"]) % 2]:
                found = self.row(str(number), name.replace("sign", "det_sign"), r["m0"])
                self.assert_meets(found, float(r[name]), float(r[f"{name}_error"]), 0.015)

    def test_hmc_has_the_sign_also_when_its_fields_are_imported(self):
        job = "lattice.size=4 gauge.beta=1 hmc.mass=-0.5 hmc.flavours=1 gauge.separation=1 "
        self.job(
            "a", job + "gauge.thermalize=40 gauge.configurations=400 measure.observables=trace"
        )
        fields = self.angles("a/configs/cfg_000001.h5")
        signs = np.array([np.linalg.slogdet(dirac_matrix(f, -0.5))[0].real.round() for f in fields])
        charges = np.array(self.columns("a", "gauge", "charge"), float).ravel()
        self.assertLess(signs.min(), 0)
        chain = [r for r in self.table("a", "trajectories") if r["thermalizing"] == "0"]
        plaquettes, weights = ([float(r[c]) for r in chain] for c in ("plaquette", "sign"))
        found = float(self.row("a", "trajectory_plaquette")["value"])
        self.assertAlmostEqual(found, np.average(plaquettes, weights=weights))
        # Other fermions on the same fields leave the sea's sign as it is.
        self.job("b", "gauge.files=a/configs/*.h5 fermions.action=staggered solve.masses=1")
        for directory in "ab":
            first = 400 - int(self.row(directory, "configurations")["value"])
            found = float(self.row(directory, "charge_squared")["value"])
            self.assertAlmostEqual(found, np.average(charges[first:] ** 2, weights=signs[first:]))

    def test_a_sign_that_cannot_be_found_is_refused(self):
        self.write("a.par", "[lattice]\nsize = 512\n[gauge]\nbeta = 2\n[hmc]\nflavours = 1\n")
        self.assertIn("too large to find its sign", self.refusal("a.par", "hmc.mass=-0.1"))
        self.call("--check", "a.par", "hmc.mass=0.1")

    def test_a_chain_without_the_rare_charged_fields_has_no_trace(self):
        job = "lattice.size=8 gauge.beta=6 fermions.action=staggered hmc.mass=0.001 "
        self.job("a", job + "gauge.separation=2 gauge.configurations=100 measure.observables=trace")
        self.assertIn("rare fields with a charge", self.reason("a", "trace", "0.001"))

    def test_a_lattice_that_is_short_in_physical_units_has_no_masses(self):
        job = "lattice.size=8 gauge.source=exact gauge.beta=30 gauge.configurations=100 "
        self.job("a", job + "solve.masses=0.02 measure.observables=pion")
        self.assertIn("too short for this beta", self.reason("a", "pcac_mass", "0.02"))

    def test_a_stored_chain_that_crawls_opens_and_has_no_averages(self):
        job = "lattice.size=4 gauge.beta=2 hmc.mass=0.1 gauge.thermalize=40 gauge.configurations=5"
        self.job("a", job + " hmc.length=0.5 hmc.jitter=0")
        # Version 1.1 accepted such a length.
        for path in (self.folder / "a/effective.par", self.folder / "a/state/fields.settings"):
            path.write_text(re.sub(r"(length *= )0.5", r"\g<1>0.001", path.read_text()))
        self.call("a/effective.par")
        self.call("status", "a")
        self.assertIn("hardly move", self.reason("a", "plaquette"))

    def test_overlap_fermions_feel_their_index(self):
        job = "lattice.size=4 gauge.source=exact gauge.beta=1 gauge.configurations=1000 "
        self.job("a", job + "fermions.action=overlap solve.masses=0.001 measure.flavours=2")
        rows = self.columns("a", "correlators", "observable", "value")
        index, log_det = (
            np.array([float(v) for n, v in rows if n == k]) for k in ("index", "log_det")
        )
        expected = np.average(index**2, weights=np.exp(2 * log_det)) / 16
        self.assertLess(expected, 1e-5)
        found = float(self.row("a", "susceptibility", "0.001")["value"])
        self.assertAlmostEqual(found / expected, 1)

    def test_a_repeated_field_counts_once_and_a_mixture_is_not_averaged(self):
        for beta in (2, 3):
            self.job(beta, f"lattice.size=4 gauge.beta={beta} gauge.configurations=40")
        shutil.copytree(self.folder / "2", self.folder / "22")
        self.assertIn("40 of the 80", self.job("twice", "gauge.files=2*/configs/*.h5").stderr)
        self.assertEqual(self.row("twice", "plaquette"), self.row("2", "plaquette"))
        self.job("mixed", "gauge.files=[23]/configs/*.h5 solve.masses=1 measure.observables=trace")
        self.assertEqual(len(self.table("mixed", "correlators")), 80)
        self.assertIn("mixes ensembles", self.reason("mixed", "plaquette"))
        self.assertIn("mixes ensembles", self.reason("mixed", "trace", "1"))

    def test_twisted_fermions_have_their_physical_condensate(self):
        job = f"gauge.files={DATA}/field_12x8.h5 fermions.action=twisted fermions.twist=0.2 "
        job += "solve.masses=-0.3 measure.observables=trace,condensate measure.noise_vectors=400"
        summary = self.job("a", job, ranks=2).stdout
        sigma = np.repeat([1, -1], 96)
        d = dirac_matrix(self.angles(DATA / "field_12x8.h5"), -0.3) + np.diag(0.2j * sigma)
        exact = (1j * sigma @ np.linalg.inv(d).diagonal()).real / 96
        for name, accuracy in (("twisted_trace", 1e-12), ("twisted_condensate", 0.015)):
            self.assertAlmostEqual(
                float(self.row("a", name, "-0.3")["value"]), exact, delta=accuracy
            )
            self.assertIn(f"\n{name} ", summary)
        self.assertNotIn("\ncondensate ", summary)

    def test_an_exceptional_configuration_has_its_number_in_the_tables(self):
        """The mass is put next to a zero mode of one field of the second chain."""
        job = "lattice.size=8 gauge.beta=2 hmc.mass=0.1 hmc.chains=3 gauge.thermalize=40 "
        job += "gauge.separation=2 gauge.per_file=10 gauge.configurations=60 "
        self.job("a", job)
        for place, field in enumerate(self.angles("a/configs/cfg_000011.h5")):
            modes = np.linalg.eigvals(dirac_matrix(field, 0))
            real = modes.real[abs(modes.imag) < 1e-9]
            if len(real) and real.min() < 0.6:
                break
        m0 = f"{1e-5 - real.min():.7f}".rstrip("0")
        err = self.job("a", job + f"solve.masses={m0} measure.observables=pion").stderr
        self.assertIn(f"number {11 + place},", err)
        self.assertIn("exceptional", self.reason("a", "pion_mass", m0))
