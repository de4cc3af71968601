"""Where the value of a key comes from if the input leaves it out."""

import shutil

from program import ProgramTest

FIELDS = "lattice.size = 4\ngauge.beta = 2\ngauge.thermalize = 40\n"


class RecordedKeys(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("run.par", "")

    def test_a_run_goes_on_with_its_recorded_keys(self):
        kinds = {
            "heatbath": "lattice.size=4 gauge.beta=2 gauge.seed=5 gauge.winding=no solve.restart=9",
            "exact": "lattice.size=6x4 gauge.beta=2 gauge.action=noncompact solve.rhs=random",
            "hmc": "lattice.size=4 gauge.beta=1 gauge.thermalize=40 hmc.kappa=0.2 hmc.jitter=0.1 "
            "fermions.action=twisted fermions.twist=0.2",
        }
        for name, keys in kinds.items():
            with self.subTest(name):
                job = "run.par", "solve.masses=0.5", f"run.directory={name}"
                self.call(*job, *keys.split())
                before = {**self.effective(name), "gauge.configurations": "2"}
                job += ("gauge.configurations=2",)
                checked = self.call("--check", *job).stdout
                self.assertIn("left: 2", self.call("status", *job, status=75).stdout)
                self.call(*job, ranks=2)
                self.assertEqual(self.effective(name), before)
                effective = (self.folder / name / "effective.par").read_text()
                self.assertIn(effective.partition("\n")[2], checked)

    def test_a_matrix_keeps_its_keys(self):
        job = "run.par", "solve.methods=multigrid", "solve.tolerance=0.01"
        self.call(*job, "matrix.source=hain-luest", "matrix.size=15", "multigrid.smoother=qqgmres")
        before = self.effective("run")
        self.assertIn("0 units of work", self.call(*job).stdout)
        self.assertEqual(self.effective("run"), before)

    def test_what_the_input_implies_is_not_replaced(self):
        self.write("run.par", FIELDS)
        self.call("run.par")
        self.assertIn("differs from", self.refusal("run.par", "hmc.mass=0.5"))
        self.assertIn("files differs", self.refusal("run.par", "gauge.files=run/configs/*.h5"))
        self.call("run.par", "hmc.mass=0.5", "run.directory=sea")
        self.call("run.par", "hmc.kappa=0.2", "run.directory=sea")
        self.assertIn("0 differs", self.refusal("run.par", "hmc.kappa=0.25", "run.directory=sea"))

    def test_a_chain_remembers_the_file_that_it_started_from(self):
        self.write("run.par", FIELDS)
        self.call("run.par", "run.directory=first")
        shutil.copy(self.folder / "first/configs/cfg_000001.h5", self.folder / "my start.h5")
        for directory, count in ("run", 1), ("whole", 2):
            job = f"run.directory={directory}", f"gauge.configurations={count}"
            self.call("run.par", "gauge.start=my start.h5", *job)
        self.call("run.par", "gauge.configurations=2")
        self.assertEqual(self.table("run", "gauge"), self.table("whole", "gauge"))

    def test_imported_fields_are_measured_with_their_sea_fermions(self):
        self.write("run.par", "measure.observables = log-det\n")
        for action, key in ("clover", "fermions.csw=0.5"), ("twisted", "fermions.twist=0.2"):
            sea = f"fermions.action={action}", key, "lattice.boundary=periodic", "hmc.mass=0.5"
            self.call("run.par", *FIELDS.splitlines(), *sea, f"run.directory={action}")
            job = "run.par", f"gauge.files={action}/configs/*.h5"
            for _ in range(2):
                self.call(*job, f"run.directory={action}_again")
            tables = (self.table(d, "correlators") for d in (action, f"{action}_again"))
            self.assertEqual(*tables)
        self.assertIn("other fermions", self.call(*job, "fermions.action=wilson").stderr)


class DefaultSeed(ProgramTest):
    def seed(self, *keys):
        self.write("run.par", FIELDS)
        lines = self.call("--check", "run.par", *keys).stdout.splitlines()
        return next(int(line.split()[2]) for line in lines if line.startswith("seed"))

    def test_each_ensemble_has_its_own(self):
        others = "gauge.beta=2.5 lattice.size=6 gauge.start=cold gauge.source=exact hmc.mass=1"
        seeds = [self.seed()] + [self.seed(key) for key in others.split()]
        self.assertEqual(len(set(seeds)), len(seeds))
        same = "gauge.per_file=4", "gauge.configurations=9", "gauge.separation=10", "solve.masses=1"
        self.assertEqual(self.seed(*same), seeds[0])

    def test_a_point_of_a_study_has_the_seed_of_the_run_made_alone(self):
        alone = self.seed()
        self.call("run.par", "vary.gauge.beta=1 2", "run.directory=study")
        self.assertEqual(self.effective("study/points/beta_2")["gauge.seed"], str(alone))

    def test_a_stored_field_passes_its_seed_on_to_its_own_chain(self):
        first = self.seed()
        self.call("run.par", "run.directory=first")
        start = "gauge.start=first/configs/cfg_000001.h5"
        self.assertEqual(self.seed(start), first)
        self.assertNotEqual(self.seed(start, "gauge.beta=3"), first)
        self.assertEqual(self.seed("gauge.files=first/configs/*.h5"), 1)
