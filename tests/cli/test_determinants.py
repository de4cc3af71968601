import numpy as np
from definitions import dirac
from program import DATA, kill_all
from reweighting import ROWS, ReweightingTest

INPUT = """
[run]
progress = lines
[solve]
masses = 0.1 -0.9
methods = auto
rhs = none
tolerance = 1e-12
[measure]
observables = log-det trace eta
"""
DRAWN = ("gauge.source=exact", "gauge.beta=3", "lattice.size=6 8", "gauge.per_file=100")
LARGE = ("gauge.source=exact", "gauge.beta=3", "lattice.size=32800 4", "solve.masses=2")


class Determinants(ReweightingTest):
    def setUp(self):
        super().setUp()
        self.write("d.par", INPUT)

    def values(self, directory, observable, mass, table="correlators"):
        rows = self.columns(directory, table, "observable", "m0", "value")
        return np.array([float(r[2] or "nan") for r in rows if r[:2] == (observable, mass)])

    def test_observables_beside_their_definitions(self):
        self.call("d.par", f"gauge.files={DATA}/field_12x8.h5", "run.groups=1", ranks=3)
        field = self.angles(DATA / "field_12x8.h5")
        units = np.eye(field.size).reshape(-1, *field.shape)
        for mass in ("0.1", "-0.9"):
            d = np.array([dirac(field, float(mass), unit, True).ravel() for unit in units]).T
            sign, log_det = np.linalg.slogdet(d)
            diagonal = np.linalg.inv(d).diagonal().real.reshape(field.shape)
            loops = (diagonal[0] - diagonal[1]).sum(1)
            expected = {
                "log_det": log_det,
                "trace": diagonal.sum() / 96,
                "eta_disconnected": [loops @ np.roll(loops, t) / 96 for t in range(8)],
            }
            for name, value in expected.items():
                np.testing.assert_allclose(self.values("d", name, mass), value, rtol=1e-10)
            self.assertAlmostEqual(np.exp(1j * self.values("d", "det_phase", mass)[0]), sign)

    def test_reweighting_meets_the_reference(self):
        """The long tests take every row, with more fields."""
        for row in (ROWS[1], ROWS[3]):
            self.check_row(row, 4000)

    def test_the_singlet_is_reweighted_and_survives_a_kill(self):
        job = ("d.par", *DRAWN[:2], DRAWN[3], "gauge.configurations=400", "solve.masses=0.1")
        job += ("lattice.size=6 16",)
        process = self.start(*job, "measure.flavours=2")
        self.wait_for("d/logs/*.log", "config 20, m0")
        kill_all(process)
        # The flavours only enter the analysis, so they may change.
        for flavours in (2, 1):
            self.call(*job, f"measure.flavours={flavours}")
            weights = np.exp(flavours * self.values("d", "log_det", "0.1"))
            pion, loops = (
                self.values("d", name, "0.1").reshape(400, 16)
                for name in ("pion", "eta_disconnected")
            )
            eta = np.average(pion - flavours * loops, 0, weights)
            eta = (eta + np.roll(eta[::-1], 1)) / 2
            np.testing.assert_allclose(self.values("d", "eta", "0.1", "averages"), eta, rtol=1e-9)
            (mass,) = self.values("d", "eta_mass", "0.1", "fits")
            falls = -np.diff(eta)
            effective = self.values("d", "eta_effective_mass", "0.1", "averages")[3]
            self.assertAlmostEqual(
                np.sinh(4.5 * effective) / np.sinh(3.5 * effective), falls[3] / falls[4]
            )
            self.assertAlmostEqual(mass, effective, delta=0.15)

    def test_an_hmc_ensemble_gives_the_singlet_its_flavours_and_mass(self):
        sea = ("lattice.size=4 8", "gauge.beta=2", "hmc.flavours=4", "hmc.mass=0.1")
        short = ("gauge.thermalize=40", "gauge.configurations=5", "solve.masses=0.1 0.3")
        self.call("d.par", *sea, *short)
        names = ("pion", "eta_disconnected", "eta")
        pion, loops, eta = (self.values("d", name, "0.1", "averages") for name in names)
        self.assertAlmostEqual(eta[0], pion[0] - 4 * loops[0])
        self.assertIn("the sea fermions have another mass", self.reason("d", "eta_mass", "0.3"))

    def test_large_lattices_refuse_exact_work_and_take_eta_from_noise(self):
        for arguments, words in (
            (["measure.observables=trace"], "use condensate"),
            (["measure.observables=log-det"], "measure.observables: the exact determinant"),
            (["measure.observables=pion", "measure.flavours=2"], "measure.flavours: the exact"),
            (["measure.observables=eta", "measure.noise_vectors=1"], "noise_vectors = 2"),
        ):
            self.assertIn(words, self.refusal("d.par", *LARGE, *arguments))
        self.assertFalse((self.folder / "d").exists())
        self.call("d.par", *LARGE, "measure.observables=eta", "measure.noise_vectors=2")
        self.assertIn(("eta", "2"), self.columns("d", "measurements", "observable", "solves"))
        self.assertEqual(len(self.values("d", "eta_disconnected", "2")), 4)
        self.assertIn("without sea fermions", self.reason("d", "eta_mass", "2"))
