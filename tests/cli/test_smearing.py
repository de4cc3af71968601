"""Stout smearing in whole jobs. tests/gauge and tests/hmc check its derivatives."""

import h5py
import numpy as np
import scipy.io
from definitions import dirac_matrix, smeared
from program import DATA, ProgramTest

FIELD = DATA / "field_12x8.h5"
SEA = """
[lattice]
size = 4 6
[gauge]
beta = 2
thermalize = 40
separation = 1
configurations = 2
[fermions]
smearing = 2
rho = 0.2
[hmc]
mass = 0.1
"""
DESCRIPTION = "2 wilson flavours at m0 = 0.1, smearing = 2, rho = 0.2, antiperiodic"


class Smearing(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("sea.par", SEA)
        self.write("given.par", "[solve]\nrhs = none\nmethods = auto\n")

    def values(self, directory, name):
        rows = self.columns(directory, "correlators", "observable", "value")
        return np.array([float(value) for kind, value in rows if kind == name])

    def version(self, path):
        with h5py.File(self.folder / path, "r") as file:
            return file.attrs["format_version"]

    def test_the_reference(self):
        with h5py.File(DATA / "physics_12x8.h5", "r") as file:
            field, log_det = file["smeared"][...], file["smeared"].attrs["log_det"]
        links = [np.exp(1j * each) for each in (smeared(self.angles(FIELD), 2), field)]
        np.testing.assert_allclose(*links, atol=1e-13)
        keys = "solve.masses=0.1", "fermions.smearing=2"
        self.call("given.par", f"gauge.files={FIELD}", *keys, "measure.observables=log-det")
        self.assertAlmostEqual(self.values("given", "log_det")[0], log_det, delta=1e-9)
        out = self.call("export", FIELD, "d.mtx", *keys, "solve.operator=D").stdout
        self.assertIn("fermions.smearing = 2\n% fermions.rho = 0.25", out)
        matrix = scipy.io.mmread(self.folder / "d.mtx").toarray()
        np.testing.assert_allclose(matrix, dirac_matrix(field, 0.1), atol=1e-13)

    def test_each_action_sees_the_smeared_links_and_the_gauge_observables_do_not(self):
        angles = np.random.default_rng(1).normal(0, 0.6, (2, 8, 8))
        np.save(self.folder / "plain.npy", angles)
        np.save(self.folder / "smooth.npy", smeared(angles, 3, 0.15))
        self.write(
            "all.par",
            "[vary]\nfermions.action = wilson twisted clover staggered overlap\n"
            "[fermions]\ntwist = 0.1\n[solve]\nmasses = 0.2\nrhs = none\nmethods = auto\n"
            "[measure]\nobservables = log-det trace pion index\n",
        )
        keys = "fermions.smearing=3", "fermions.rho=0.15"
        self.call("all.par", "gauge.files=plain.npy", "run.directory=layer", *keys, ranks=2)
        self.call("all.par", "gauge.files=smooth.npy", "run.directory=direct")
        for name in ("log_det", "trace", "pion", "index"):
            found = self.values("layer", name)
            self.assertGreaterEqual(len(found), 5)
            np.testing.assert_allclose(found, self.values("direct", name), rtol=1e-7)
        rough, smooth = (float(self.table(d, "gauge")[0]["plaquette"]) for d in ("layer", "direct"))
        self.assertLess(rough, smooth - 0.2)

    def test_the_propagator_is_in_the_landau_gauge_of_the_plain_links(self):
        # The sines are a curl, so the field is in Landau gauge. The job gets it in another gauge.
        h, g = np.random.default_rng(2).uniform(-0.3, 0.3, (2, 6, 4))
        angles = np.arcsin([h - np.roll(h, 1, 0), np.roll(h, 1, 1) - h])
        np.save(self.folder / "u.npy", angles + [g - np.roll(g, -1, 1), g - np.roll(g, -1, 0)])
        keys = "fermions.smearing=1", "solve.masses=0.3", "lattice.boundary=periodic"
        self.call("given.par", "gauge.files=u.npy", *keys, "measure.observables=propagator")
        inverse = np.linalg.inv(dirac_matrix(smeared(angles, 1), 0.3, False))
        trace = (inverse[:24, 0] + inverse[24:, 24]).reshape(6, 4)
        found = np.array(self.columns("given", "propagator", "scalar"), float).ravel()
        np.testing.assert_allclose(found, np.fft.fft2(trace)[:, 0].real / 2, rtol=1e-6)

    def test_a_solution_says_how_the_links_were_smeared(self):
        self.call("sea.par", "solve.masses=0.3", "solve.operator=D", "solve.save_solutions=yes")
        with h5py.File(self.folder / "sea/solutions/cfg_000001_m0.3_qfom.h5", "r") as file:
            b, x, label = file["source"][...], file["solution"][...], dict(file["solution"].attrs)
        self.assertEqual((label["smearing"], label["rho"]), (2, 0.2))
        d = dirac_matrix(smeared(self.angles("sea/configs/cfg_000001.h5"), 2, 0.2), 0.3)
        np.testing.assert_allclose(d @ x.ravel(), b.ravel(), atol=1e-8)

    def test_fields_remember_the_smearing_of_their_sea(self):
        self.call("sea.par", "measure.observables=log-det")
        self.call("sea.par", "run.directory=plain", "fermions.smearing=0")
        self.call("sea.par", "run.directory=other", "fermions.rho=0.1", "gauge.per_file=2")
        first = "configs/cfg_000001.h5"
        self.assertEqual(
            [self.version(f"{d}/{first}") for d in ("sea", "plain", "other")], [3, 1, 3]
        )
        with h5py.File(self.folder / "plain" / first, "r") as file:
            self.assertFalse({"smearing", "rho"} & set(file["hmc"].attrs))
        self.assertIn(DESCRIPTION, self.call("info", f"sea/{first}").stdout)

        self.call("convert", "sea", "stack.h5")
        job = "given.par", "gauge.files=stack.h5", "measure.observables=log-det"
        self.assertNotIn("warning", self.call(*job).stderr)
        np.testing.assert_array_equal(*(self.values(d, "log_det") for d in ("given", "sea")))
        err = self.call(*job, "run.directory=valence", "fermions.smearing=0").stderr
        self.assertIn(f"made with {DESCRIPTION}, and this job uses other fermions", err)

        for other in ("plain", "other"):
            self.call("convert", f"{other}/configs/*.h5", "sea/configs/*.h5", f"{other}.h5")
            self.assertEqual(self.version(f"{other}.h5"), 3)
            result = self.call("given.par", f"gauge.files={other}.h5", f"run.directory=x{other}")
            self.assertIn(DESCRIPTION, result.stderr)
            self.assertIn("not averaged", result.stdout + result.stderr)

    def test_a_run_keeps_its_smearing(self):
        self.call("sea.par", "run.directory=whole", "gauge.configurations=4")
        self.call("sea.par")
        for key in ("smearing=0", "rho=0.25"):
            self.assertIn("differs from", self.refusal("sea.par", f"fermions.{key}"))
        self.call("given.par", "run.directory=sea", "gauge.configurations=4")
        last = "configs/cfg_000004.h5"
        np.testing.assert_array_equal(*(self.angles(f"{d}/{last}") for d in ("sea", "whole")))

    def test_only_smearing_that_is_used_changes_the_seed(self):
        def seed(name, *keys):
            self.call("sea.par", f"run.directory={name}", "gauge.configurations=1", *keys)
            return self.effective(name)["gauge.seed"]

        # Release 1.1 has no such keys, and cannot have put them into a seed.
        idle, used = seed("idle", "fermions.smearing=0"), seed("used")
        self.write("sea.par", SEA.replace("smearing = 2\nrho = 0.2\n", ""))
        self.assertEqual(idle, seed("without"))
        self.assertNotEqual(idle, used)

    def test_refusals(self):
        for rho in ("0.26", "-0.1"):
            message = self.refusal("sea.par", f"fermions.rho={rho}")
            self.assertIn(f"fermions.rho: stout steps of {rho} are unstable", message)
        self.assertIn("no effect without steps", self.refusal("small.par", "fermions.rho=0.1"))
        self.assertIn("100", self.refusal("sea.par", "fermions.smearing=101"))

    def test_the_sign_is_that_of_the_smeared_determinant(self):
        keys = "gauge.beta=0.5", "hmc.flavours=1", "hmc.mass=-0.6", "gauge.configurations=60"
        self.call("sea.par", *keys, "gauge.per_file=60")
        self.call("given.par", "gauge.files=sea", "fermions.smearing=0", "solve.masses=0.1")
        fields = self.angles("sea/configs/cfg_000001.h5")
        signs, plain = (
            [np.sign(np.linalg.det(dirac_matrix(smeared(u, n, 0.2), -0.6)).real) for u in fields]
            for n in (2, 0)
        )
        self.assertNotEqual(signs, plain)
        rows = self.columns("sea", "trajectories", "sign")[-60:]
        np.testing.assert_array_equal(np.array(rows, float).ravel(), signs)
        np.testing.assert_array_equal(self.values("given", "det_sign"), signs)

    def test_hmc_meets_exact_reweighting(self):
        self.write(
            "both.par",
            "[lattice]\nsize = 4 4\n[gauge]\nbeta = 1\nper_file = 10000\n[fermions]\nsmearing = 2\n"
            "[solve]\nmasses = 0.1\nrhs = none\nmethods = auto\n[measure]\nobservables = trace\n",
        )
        for action, flavours, parts in (("clover", 2, 0), ("staggered", 1, 2)):
            job = "both.par", f"fermions.action={action}"
            chain = "hmc.mass=0.1", f"hmc.flavours={flavours}", f"hmc.winding_parts={parts}"
            chain += "gauge.separation=1", "gauge.configurations=2000"
            exact = "gauge.source=exact", "gauge.configurations=8000"
            self.call(*job, *chain, f"run.directory=hmc_{action}")
            self.call(*job, *exact, f"measure.flavours={flavours}", f"run.directory={action}")
            means = [
                {
                    row["observable"]: (float(row["value"]), float(row["error"]))
                    for row in self.table(directory, "fits")
                    if row["value"] and row["error"]
                }
                for directory in (f"hmc_{action}", action)
            ]
            for name in ("plaquette", "charge_squared", "trace"):
                (found, error), (wanted, its_error) = (each[name] for each in means)
                with self.subTest(action=action, observable=name):
                    self.assertAlmostEqual(found, wanted, delta=4 * np.hypot(error, its_error))
