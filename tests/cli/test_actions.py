"""Whole jobs with twisted, clover and staggered fermions, against dense matrices."""

import h5py
import numpy as np
import scipy.io
from definitions import clover, staggered, twisted
from program import ProgramTest

TWIST, CSW, MASS = 0.15, 1.3, 0.2
NX, NY = 6, 8
ACTIONS = {
    "twisted": (2, lambda angles, v: twisted(angles, MASS, v, TWIST)),
    "clover": (2, lambda angles, v: clover(angles, MASS, v, CSW)),
    "staggered": (1, lambda angles, v: staggered(angles, MASS, v)),
}
EVEN = (np.indices((NY, NX)).sum(0) % 2 == 0).ravel()
JOB = f"""
[lattice]
size = {NX} {NY}
[gauge]
files = u.npy
[fermions]
twist = {TWIST}
csw = {CSW}
[solve]
masses = {MASS}
rhs = random
"""
ALL = "vary.fermions.action=" + " ".join(ACTIONS)


def dense(action, angles):
    components, apply = ACTIONS[action]
    units = np.eye(components * NX * NY).reshape(-1, components, NY, NX)
    return np.array([apply(angles, unit).ravel() for unit in units]).T


def sigma_3(action):
    return np.where(EVEN, 1, -1) if action == "staggered" else np.repeat([1, -1], NX * NY)


def pion(d):
    columns = np.linalg.inv(d)[:, :: NX * NY]
    return (abs(columns) ** 2).sum(1).reshape(-1, NY, NX).sum((0, 2))


class Actions(ProgramTest):
    def setUp(self):
        super().setUp()
        self.field = np.random.default_rng(1).normal(0, 0.6, (2, NY, NX))
        np.save(self.folder / "u.npy", self.field)
        self.write("job.par", JOB)

    def values(self, point, name, table="correlators"):
        rows = self.table(point, table)
        return np.array([float(row["value"]) for row in rows if row["observable"] == name])

    def test_saved_solutions_solve_the_definition(self):
        methods = "fom gmres qfom qqgmres qqgmres-interp qgmres cg bicgstab auto"
        keys = (f"solve.methods={methods}", "solve.save_solutions=yes", "solve.restart=20")
        self.call("job.par", ALL, "vary.solve.even_odd=no yes", *keys, ranks=2)
        rows = self.table("job", "solves")
        self.assertEqual(len(rows), 3 * 2 * 9)
        q = {action: sigma_3(action)[:, None] * dense(action, self.field) for action in ACTIONS}
        for path in self.folder.glob("job/points/*/solutions/*.h5"):
            with h5py.File(path) as file:
                b, x = file["source"][...], file["solution"][...]
                action = file["solution"].attrs["fermions"].decode()
            self.assertEqual(x.shape, (ACTIONS[action][0], NY, NX))
            residual = np.linalg.norm(b.ravel() - q[action] @ x.ravel())
            self.assertLess(residual, 1.001e-10 * np.linalg.norm(b), path)
            rows.pop()
        self.assertEqual(rows, [])

    def test_a_staggered_source_has_one_component(self):
        b = np.random.default_rng(2).normal(size=(2, NY, NX)) + 0j
        for name, source in (("two.h5", b), ("one.h5", b[:1])):
            with h5py.File(self.folder / name, "w") as file:
                file["source"] = source
        keys = ("job.par", "fermions.action=staggered", "solve.operator=D", "solve.methods=auto")
        self.assertIn("must be [1][ny][nx]", self.refusal(*keys, "solve.rhs=file two.h5"))
        self.call(*keys, "solve.rhs=file one.h5", "solve.save_solutions=yes")
        with h5py.File(next(self.folder.glob("job/solutions/*.h5"))) as file:
            image = staggered(self.field, MASS, file["solution"][...])
        self.assertLess(abs(image - b[:1]).max(), 1e-8)

    def test_observables_are_those_of_the_dense_matrix(self):
        keys = ("solve.methods=auto", "measure.noise_vectors=300", "measure.momenta=1")
        self.call("job.par", ALL, "measure.observables=pion free-pion condensate spectrum", *keys)
        for action in ACTIONS:
            with self.subTest(action):
                point, d = f"job/points/action_{action}", dense(action, self.field)
                np.testing.assert_allclose(self.values(point, "pion"), pion(d), 1e-8)
                free = pion(dense(action, 0 * self.field))
                np.testing.assert_allclose(self.values(point, "free_pion"), free, 0, 1e-12)
                self.assertEqual(len(self.values(point, "pion_k1")), NY)
                self.assertEqual(len(self.values(point, "pcac")), NY * (action != "staggered"))
                # The noise's variance is that of the Hermitian part's other entries.
                inverse = np.linalg.inv(d)
                real_part = (inverse + inverse.conj().T) / 2
                error = np.linalg.norm(real_part - np.diag(np.diag(real_part))) / np.sqrt(300)
                trace = NX * NY * self.values(point, "condensate")[0]
                self.assertLess(abs(trace - np.trace(real_part).real), 4 * error)
                eigenvalues = np.linalg.eigvals(sigma_3(action)[:, None] * d)
                rows = [row for row in self.table(point, "ranges") if row["set"] == "spectrum"]
                found = np.array([complex(float(row["re"]), float(row["im"])) for row in rows])
                self.assertLess(abs(found[:, None] - eigenvalues).min(0).max(), 1e-6)

    def test_export_writes_the_schur_complement(self):
        for action, *parameter in (
            ("twisted", f"fermions.twist={TWIST}"),
            ("clover", f"fermions.csw={CSW}"),
            ("staggered",),
        ):
            keys = (f"fermions.action={action}", *parameter, "solve.even_odd=yes")
            self.call("export", "--force", "u.npy", "s.mtx", f"solve.masses={MASS}", *keys)
            q = sigma_3(action)[:, None] * dense(action, self.field)
            even = np.tile(EVEN, ACTIONS[action][0])
            schur = np.linalg.inv(np.linalg.inv(q)[even][:, even])
            self.assertLess(abs(scipy.io.mmread(self.folder / "s.mtx") - schur).max(), 1e-12)

    def test_each_action_gets_the_fits_that_make_sense(self):
        keys = ("gauge.source=exact", "gauge.beta=4", "gauge.configurations=30", "lattice.size=12")
        masses = ("solve.masses=0.3 0.2 0.1", "solve.methods=auto", "solve.rhs=none")
        self.call("job.par", ALL, *keys, *masses, "gauge.per_file=30", "measure.observables=pion")
        wanted = {"pion_mass", "pcac_mass", "critical_mass", "critical_mass_pcac"}
        for action, absent in (
            ("twisted", {"critical_mass"}),
            ("clover", set()),
            ("staggered", wanted - {"pion_mass"}),
        ):
            names = {row["observable"] for row in self.table(f"job/points/action_{action}", "fits")}
            self.assertEqual(names & wanted, wanted - absent, action)
