import h5py
import numpy as np
from definitions import dirac, plaquette_angles
from program import DATA, ROOT, ProgramTest, kill_all

PAULI = [np.array([[0, 1], [1, 0]]), np.array([[0, 1j], [-1j, 0]])]
EVERYTHING = "measure.observables=pion pcac condensate wilson-loops propagator free-pion"


def propagator(angles, mass):
    """[spin][y][x][spin][y][x], antiperiodic."""
    units = np.eye(angles.size).reshape(-1, *angles.shape)
    d = np.array([dirac(angles, mass, unit, True).ravel() for unit in units]).T
    return np.linalg.inv(d).reshape(*angles.shape, *angles.shape)


class Physics(ProgramTest):
    # tests/long/test_full_size.py raises these.
    tutorial_fields, exceptional_fields = 400, 300
    actions_on_many_ranks, fields_on_many_ranks = ("compact",), 6

    def setUp(self):
        super().setUp()
        self.write(
            "p.par",
            "[solve]\nmasses = -0.1\nrhs = none\ntolerance = 1e-12\n"
            "[measure]\nobservables = pion\n",
        )
        self.field = self.angles(DATA / "field_12x8.h5")
        self.stored = f"gauge.files={DATA}/field_12x8.h5"

    def values(self, directory, observable):
        rows = self.table(directory, "correlators")
        return np.array([float(row["value"]) for row in rows if row["observable"] == observable])

    def fit(self, directory, observable, mass=""):
        (row,) = [
            r
            for r in self.table(directory, "fits")
            if (r["observable"], r["m0"]) == (observable, mass)
        ]
        return float(row["value"]), float(row["error"] or "nan")

    def assert_agrees(self, found, expected, its_error=0):
        self.assertAlmostEqual(found[0], expected, delta=3 * np.hypot(found[1], its_error))

    def test_the_stored_pion_also_after_a_gauge_transformation(self):
        g = np.random.default_rng(1).uniform(-3, 3, (8, 12))
        np.save(
            self.folder / "turned.npy", self.field + [g - np.roll(g, -1, 1), g - np.roll(g, -1, 0)]
        )
        for boundary, form in (("periodic", "Q"), ("antiperiodic", "D")):
            self.call(
                "p.par",
                f"{self.stored} turned.npy",
                f"lattice.boundary={boundary}",
                f"solve.operator={form}",
                f"run.directory={form}",
                ranks=3,
            )
            with h5py.File(DATA / "field_12x8.h5", "r") as file:
                expected = file[f"check/pion_{boundary}"][...]
            np.testing.assert_allclose(self.values(form, "pion"), np.tile(expected, 2), rtol=1e-8)

    def test_observables_beside_their_definitions(self):
        self.call(
            "p.par", self.stored, EVERYTHING, "measure.sources=2", "measure.momenta=2", ranks=2
        )
        whole = propagator(self.field, -0.1)
        columns = np.array(
            [np.roll(whole[..., y, x], (-y, -x), (1, 2)) for x, y in ((0, 0), (7, 4))]
        )
        axial = np.einsum("nityc,ij,njtyc->t", columns.conj(), PAULI[1], columns).real / 2
        np.testing.assert_allclose(self.values("p", "pcac"), axial, atol=1e-10)
        moving = (abs(columns) ** 2).sum((0, 1, 4)) @ np.cos(4 * np.pi * np.arange(12) / 12) / 2
        np.testing.assert_allclose(self.values("p", "pion_k2"), moving, atol=1e-10)
        free = (abs(propagator(0 * self.field, -0.1)[..., 0, 0]) ** 2).sum((0, 2, 3))
        np.testing.assert_allclose(self.values("p", "free_pion"), free, rtol=1e-12)

        def path(mu, length):
            return sum(np.roll(self.field[mu], -i, 1 - mu) for i in range(length))

        loops = [
            np.cos(
                path(0, 3) + np.roll(path(1, t), -3, 1) - np.roll(path(0, 3), -t, 0) - path(1, t)
            ).mean()
            for t in range(1, 5)
        ]
        np.testing.assert_allclose(self.values("p", "wilson_loop_3"), loops, atol=1e-13)
        np.testing.assert_allclose(self.values("p", "polyakov_loop"), np.cos(path(1, 8)).mean())

    def test_landau_gauge_and_the_propagator_in_it(self):
        self.call("convert", DATA / "field_12x8.h5", "landau.h5", "--landau", ranks=3)
        fixed = self.angles("landau.h5")
        np.testing.assert_allclose(
            *(np.exp(1j * plaquette_angles(a)) for a in (fixed, self.field)), atol=1e-11
        )
        divergence = sum(
            np.sin(fixed[mu]) - np.roll(np.sin(fixed[mu]), 1, 1 - mu) for mu in range(2)
        )
        self.assertLess(abs(divergence).max(), 1e-10)
        self.call(
            "p.par", self.stored, "measure.observables=propagator", "measure.momenta=3", ranks=2
        )
        twist = np.exp(-1j * np.pi * np.arange(8) / 8)[:, None, None]
        s = np.fft.fft2(propagator(fixed, -0.1)[..., 0, 0] * twist, axes=(1, 2))
        rows = self.table("p", "propagator")
        self.assertEqual(len(rows), 4 * 8)
        for row in rows:
            at = s[:, int(row["ky"]), int(row["kx"])]
            expected = [
                np.trace(m @ at).real / 2 for m in (np.eye(2), 1j * PAULI[0], 1j * PAULI[1])
            ]
            np.testing.assert_allclose(
                [float(row[c]) for c in ("scalar", "vector_x", "vector_y")], expected, atol=1e-8
            )

    def test_the_free_condensate_and_pcac_mass(self):
        self.call(
            "p.par",
            "gauge.source=unit",
            "lattice.size=8 32",
            "lattice.boundary=periodic",
            "solve.masses=0.05",
            "gauge.configurations=60",
            "measure.observables=condensate pcac",
            "solve.methods=cg",
        )
        kx, ky = np.meshgrid(2 * np.pi * np.arange(8) / 8, 2 * np.pi * np.arange(32) / 32)
        w = 2.05 - np.cos(kx) - np.cos(ky)
        condensate = self.fit("p", "condensate", "0.05")
        self.assert_agrees(
            condensate, (2 * w / (w**2 + np.sin(kx) ** 2 + np.sin(ky) ** 2)).mean()
        )
        self.assertLess(condensate[1], 0.01)
        self.assertAlmostEqual(self.fit("p", "pcac_mass", "0.05")[0], 0.05, delta=0.003)

    def test_the_tutorial_gives_the_known_masses(self):
        tutorial = ROOT / "input/pion.par"
        fields = f"gauge.configurations={self.tutorial_fields}"
        fewer = f"gauge.configurations={self.exceptional_fields}"
        result = self.call(tutorial, fields, "run.groups=2", ranks=2)
        self.assertEqual(result.stderr, "")
        known = {
            "0.01": (0.2843, 5e-4),
            "-0.01": (0.2424, 5e-4),
            "-0.03": (0.1967, 7e-4),
            "-0.05": (0.1431, 11e-4),
        }
        for mass, expected in known.items():
            self.assert_agrees(self.fit("runs/pion", "pion_mass", mass), *expected)
        self.assert_agrees(self.fit("runs/pion", "critical_mass_linear"), -0.0694, 3e-4)
        squares = [self.fit("runs/pion", "pion_mass", mass)[0] ** 2 for mass in known]
        roots = np.roots(np.polyfit([float(mass) for mass in known], squares, 2))
        critical = self.fit("runs/pion", "critical_mass")[0]
        self.assertAlmostEqual(critical, max(roots), 7)
        self.assert_agrees(self.fit("runs/pion", "critical_mass_pcac"), critical, 0.0012)
        for name in ("pion_mass", "pcac_mass"):
            self.assertTrue(0 < self.fit("runs/pion", f"{name}_chi2_dof", "0.01")[0] < 8)
        self.assert_agrees(self.fit("runs/pion", "plaquette"), np.exp(-(1 - 1 / 1024) / 12))
        heaviest, error = self.fit("runs/pion", "pion_mass", "0.01")
        self.assertLess(error / heaviest, 0.01 * np.sqrt(3000 / self.tutorial_fields))
        out = self.call(tutorial, fields, "measure.window=12 20").stdout
        self.assertIn("0 units of work to do", out)
        self.assertGreaterEqual(self.fit("runs/pion", "window_first", "0.01")[0], 12)
        self.assert_agrees(self.fit("runs/pion", "pion_mass", "0.01"), 0.2833, 5e-4)
        self.assertLessEqual(
            {"correlators.png", "effective_masses.png", "critical_mass.png"}, self.plot("runs/pion")
        )
        self.call(tutorial, "solve.masses=-0.07", fewer)
        # The masses that this job does not name stay in the fits, with all their configurations.
        self.assertAlmostEqual(self.fit("runs/pion", "pion_mass", "0.01")[0], heaviest, 4)
        self.assertAlmostEqual(self.fit("runs/pion", "pion_mass", "0.01")[1], error, 4)
        err = self.call(tutorial, fewer).stderr
        self.assertIn(f"only the configurations ({self.exceptional_fields})", err)

    def test_masses_past_the_critical_one_are_left_out_of_its_fit(self):
        err = self.call(
            "small.par",
            "lattice.size=16",
            "gauge.action=noncompact",
            "gauge.beta=6",
            "gauge.configurations=60",
            "solve.masses=0.1 0 -0.2",
            "solve.methods=auto",
            "solve.rhs=none",
            "measure.observables=pion",
        ).stderr
        self.assertIn("m0 = -0.2 lies past the critical mass", err)
        for name in ("critical_mass", "critical_mass_pcac"):
            self.assertAlmostEqual(self.fit("small", name)[0], -0.065, delta=0.03)

    def test_exact_values_stand_beside_the_measured_ones(self):
        self.call(
            "small.par",
            "gauge.source=exact",
            "gauge.beta=3",
            "gauge.configurations=600",
            "solve.masses=",
            "measure.observables=wilson-loops",
        )
        for name in (
            "plaquette",
            "charge_squared",
            "wilson_loop_2x2",
            "wilson_loop_4x4",
            "string_tension",
            "creutz_2x3",
            "creutz_4x3",
            "susceptibility",
            "polyakov_loop",
        ):
            self.assert_agrees(self.fit("small", name), self.fit("small", name + "_exact")[0])
        self.assertIn("charges.png", self.plot("small"))
        charges = np.array(self.columns("small", "gauge", "charge"), float)
        self.assertAlmostEqual(self.fit("small", "susceptibility")[0], (charges**2).mean() / 96)
        rows = self.columns("small", "averages", "observable", "t", "value")
        w = {(name[-1], t): float(value) for name, t, value in rows if "wilson" in name}
        ratio = w["4", "3"] * w["3", "2"] / (w["4", "2"] * w["3", "3"])
        self.assertAlmostEqual(self.fit("small", "creutz_4x3")[0], -np.log(ratio))

    def test_imported_fields_are_compared_with_the_exact_values(self):
        self.write("own.par", "[gauge]\nsource = files\n")
        self.call("small.par", "gauge.source=exact", "gauge.configurations=100", "solve.masses=")
        exact = self.fit("small", "plaquette_exact")[0]
        stored = ("gauge.files=small/configs/*.h5", "run.directory=stored", "gauge.beta=7")
        self.assertEqual(self.call("own.par", *stored).stderr, "")
        self.assertEqual(self.fit("stored", "plaquette_exact")[0], exact)

        files = sorted(self.folder.glob("small/configs/cfg*.h5"))
        np.save(self.folder / "all.npy", [self.angles(file) for file in files])
        self.call("own.par", "gauge.files=all.npy")
        self.assertNotIn(("plaquette_exact",), self.columns("own", "fits", "observable"))
        err = self.call("own.par", "gauge.files=all.npy", "gauge.beta=2").stderr
        self.assertRegex(err, r"mean plaquette is .* errors from the exact .* at beta = 2\n")
        self.assertEqual(self.call("own.par", "gauge.files=all.npy", "gauge.beta=1.5").stderr, "")
        self.call("own/effective.par")
        self.assertEqual(self.fit("own", "plaquette_exact")[0], exact)

    def test_one_failed_solve_leaves_its_mass_without_fits(self):
        job = ("small.par", "gauge.configurations=30", "solve.masses=-0.1", "solve.methods=cg")
        job += ("solve.rhs=none", "solve.precision=double", "measure.observables=pion")
        # Iteration counts depend on rounding, so the limit is set just below the hardest field's.
        self.call(*job, "run.directory=unlimited")
        rows = self.table("unlimited", "measurements")
        limit = max(int(row["iterations"]) // int(row["solves"]) for row in rows) - 1
        job = (*job[:2], "solve.masses=1 -0.1", *job[3:], f"solve.max_iterations={limit}")
        self.call(*job, status=2)
        rows = self.columns("small", "measurements", "m0", "status")
        self.assertTrue(20 <= rows.count(("-0.1", "converged")) < 30)
        self.assertIn("a measurement failed", self.reason("small", "pion_mass", "-0.1"))
        self.assertGreater(self.fit("small", "pion_mass", "1")[0], 1)

    def test_fits_keep_to_the_accuracy_of_the_solves(self):
        job = ("p.par", "gauge.source=unit", "lattice.size=4 128", "solve.masses=0.5")
        self.call(*job)
        self.assertAlmostEqual(self.fit("p", "pion_mass", "0.5")[0], 2 * np.log(1.5), delta=1e-4)
        self.call(*job, "measure.window=60 68")
        self.assertIn("below the accuracy of the solves", self.reason("p", "pion_mass", "0.5"))

    def assert_same_numbers(self, one, other):
        for name in ("gauge", "correlators", "propagator", "fits"):
            for a, b in zip(self.table(one, name), self.table(other, name), strict=True):
                for x, y in zip(a.values(), b.values()):
                    if x != y:
                        self.assertAlmostEqual(float(x), float(y), delta=1e-7, msg=a)

    def test_ranks_tasks_and_kills_change_nothing(self):
        for number, action in enumerate(self.actions_on_many_ranks):
            job = (
                "small.par",
                "lattice.size=10 16",
                "gauge.source=exact",
                f"gauge.action={action}",
                "gauge.beta=5",
                f"gauge.configurations={self.fields_on_many_ranks}",
                "solve.methods=auto",
                "solve.rhs=none",
                "solve.tolerance=1e-12",
                EVERYTHING,
                "measure.momenta=1",
            )
            self.call(*job, f"run.directory={action}1")
            self.call(*job, f"run.directory={action}5", ranks=5)
            self.assert_same_numbers(f"{action}1", f"{action}5")
            process = self.start(*job, f"run.directory={action}3", ranks=3)
            self.wait_for(f"{action}3/logs/*.log", "config 2, m0")
            kill_all(process)
            for task in range(2):
                self.assertFalse((self.folder / f"{action}3/fits.csv").exists())
                self.call(*job, f"run.directory={action}3", f"run.task={task}/2", ranks=3 - number)
            self.assert_same_numbers(f"{action}1", f"{action}3")
