import numpy as np
from definitions import dirac
from program import DATA, ProgramTest

INPUT = f"""
[lattice]
boundary = periodic
[gauge]
files = "{DATA}/field_12x8.h5"
[solve]
masses = -0.2
rhs = none
[measure]
observables = modes
"""
ONE_STEP = "run.max_seconds=1e-9"


class Modes(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("m.par", INPUT)

    def check(self, directory, operator="Q", count=8):
        angles = self.angles(DATA / "field_12x8.h5")
        a = np.array([dirac(angles, -0.2, e.reshape(2, 8, 12)).ravel() for e in np.eye(192)]).T
        sigma_3 = np.repeat([1, -1], 96)[:, None]
        values, vectors = np.linalg.eig(sigma_3 * a if operator == "Q" else a)
        order = np.argsort(abs(values - 1e-9j))[:count]
        chiralities = (sigma_3 * abs(vectors) ** 2).sum(axis=0)
        names = "index", "re", "im", "chirality", "residual"
        index, re, im, chirality, residual = np.double(self.columns(directory, "modes", *names)).T
        self.assertEqual(list(index), list(range(count)))
        np.testing.assert_allclose(re + 1j * im, values[order], 0, 1e-8)
        np.testing.assert_allclose(chirality, chiralities[order], 0, 1e-7)
        self.assertTrue(((0 < residual) & (residual <= 1e-10)).all())

    def test_the_table_on_one_rank_and_on_several(self):
        for operator, ranks in (("Q", 3), ("D", 2), ("D", 0)):
            name = f"{operator}{ranks}"
            self.call("m.par", f"solve.operator={operator}", f"run.directory={name}", ranks=ranks)
            self.check(name, operator)
        header = (self.folder / "D0/modes.csv").read_text().splitlines()[0]
        self.assertEqual(header, "config,m0,index,re,im,chirality,residual")
        self.assertIn(
            "solve.operator", self.refusal("m.par", "run.directory=D0", "solve.operator=Q")
        )

    def test_more_modes_later_but_not_too_many(self):
        self.call("m.par", "measure.modes=3")
        self.check("m", count=3)
        self.call("m.par", "measure.modes=11")
        self.call("m.par")
        self.check("m", count=11)
        self.assertIn("only 192", self.refusal("m.par", "measure.modes=193"))
        self.assertIn("512", self.refusal("m.par", "measure.modes=513"))

    def test_each_short_job_adds_a_step_on_any_ranks(self):
        for operator in "QD":
            job = "m.par", f"run.directory={operator}", f"solve.operator={operator}"
            sizes = []
            for ranks in (0, 0, 2, 0):
                self.call(*job, ONE_STEP, status=75, ranks=ranks)
                sizes += [p.stat().st_size for p in self.folder.glob(f"{operator}/state/*/*.h5")]
            self.assertTrue(len(sizes) >= 3 and (np.diff(sizes) > 0).all(), sizes)
            self.call(*job)
            self.check(operator, operator)
            self.assertEqual(list(self.folder.glob(f"{operator}/state/partial/*")), [])

    def test_a_damaged_checkpoint_is_passed_over(self):
        for _ in range(3):
            self.call("m.par", ONE_STEP, status=75)
        (path,) = self.folder.glob("m/state/partial/*.h5")
        path.write_bytes(path.read_bytes()[:-800] + bytes(800))
        self.call("m.par")
        self.check("m")

    def test_a_long_search_keeps_checkpoints_and_stops_at_a_signal(self):
        job = "m.par", f"gauge.files={DATA}/field_128.h5", "measure.modes=100"
        process = self.start(*job, "run.checkpoint_seconds=0")
        self.wait_for("m/state/partial/*.progress")
        self.stop_through_launcher(process)
        self.assertIn("1 is begun", self.call("status", "m", status=75).stdout)
