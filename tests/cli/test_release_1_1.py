"""What release 1.1 added to 1.0 still works. Nothing in tests/releases changes."""

import gzip
import re
import shutil
from importlib.util import find_spec

import h5py
import numpy as np
import scipy.io
from definitions import dirac_matrix, plaquette_angles, staggered
from program import IS_MPICH, PLOT, ROOT
from releases import ReleaseTest, contents, needs_the_package, rows

RELEASE = ROOT / "tests/releases/1.1"
STACK = np.load(RELEASE / "fields/stack.npy")
# Runs the release's script with the two keywords that give sw.generate its old defaults. The
# script also expects a refusal of complex links, which are now read, so that line is left out.
WITH_OLD_DEFAULTS = """
import pathlib, schwinger as sw
generate = sw.generate
def as_in_the_release(*arguments, **keys):
    old = {"seed": 1, "winding": False} if keys.get("source") == "heatbath" else {"seed": 1}
    return generate(*arguments, **{**old, **keys})
sw.generate = as_in_the_release
script = pathlib.Path("script.py").read_text()
refusal = "raises(TypeError, sw.charge, np.exp(1j * STACK))"
exec(compile(script.replace(refusal, "pass"), "script.py", "exec"), {"__name__": "__main__"})
"""


class Release(ReleaseTest):
    release = RELEASE

    def test_every_key_keeps_its_default_and_choices(self):
        old = self.assert_keys_are_kept()
        self.assertIn("leapfrog", old["hmc", "integrator"][1])
        options = re.findall(r"-[-\w]+", self.output(PLOT, "--help"))
        self.assertLessEqual({"-o", "--output", "--against"}, set(options))

    def test_a_finished_run_gives_the_same_fits_and_can_be_extended(self):
        self.call("finished/effective.par")
        self.assert_same_values("finished", "fits", "observable", "m0")
        self.assert_same_values("finished", "averages", "observable", "m0", "t")
        self.call("finished.par", "gauge.configurations=4")
        self.assert_keeps_its_results("finished")
        old, new = (self.folder / f"finished/configs/cfg_00000{n}.h5" for n in (3, 4))
        self.assertLessEqual(contents(old), contents(new))
        with h5py.File(old) as before, h5py.File(new) as after:
            self.assertLessEqual(set(before["hmc"].attrs.items()), set(after["hmc"].attrs.items()))
            self.assertEqual(after["gauge"].attrs["sweep"], 46)

    def test_imported_fields_are_measured_at_their_sea_mass(self):
        self.write("own.par", "[gauge]\nfiles = stopped/configs/*.h5\n")
        self.call("own.par", "measure.observables=log-det")
        fits = self.columns("own", "fits", "observable", "m0")
        self.assertEqual([float(m0) for name, m0 in fits if name == "log_det"], [0.3])

    def test_stopped_chains_carry_on(self):
        (checkpoint,) = (RELEASE / "stopped/state").glob("chain_2_sweep_*.h5")
        with h5py.File(checkpoint) as file:
            number, delta_h, *_, seconds = file["hmc/trajectories"][-1, :7]
        self.call("stopped.par", ranks=2)
        keys = self.effective("stopped")
        self.assertEqual((keys["gauge.seed"], keys["hmc.jitter"]), ("1", "0"))
        self.assert_keeps_its_results("stopped")
        parameters = "steps", "heavy_steps", "gauge_steps", "splitting_1"
        for chain in "12":
            own = [row for row in self.table("stopped", "trajectories") if row["chain"] == chain]
            self.assertEqual([int(row["trajectory"]) for row in own], list(range(1, 156)))
            self.assertEqual(len({tuple(row[p] for p in parameters) for row in own[40:]}), 1)
            self.assertGreater(np.mean([int(row["accepted"]) for row in own[50:]]), 0.5)
        # The checkpoint's trajectory has not been run again, or its time would differ.
        kept = [float(own[int(number) - 1][name]) for name in ("delta_h", "seconds")]
        np.testing.assert_allclose(kept, [delta_h, seconds], 1e-5)
        old, new = (self.folder / f"stopped/configs/cfg_0000{n}.h5" for n in ("05", "47"))
        self.assertLessEqual(contents(old), contents(new))
        plaquette = np.cos(plaquette_angles(self.angles(new)[-1])).mean()
        self.assertAlmostEqual(float(own[-1]["plaquette"]), plaquette, 12)
        names = {row["observable"] for row in rows(RELEASE / "stopped/fits.csv")}
        names |= {"plaquette_chains_chi2_dof", "charge_chains_chi2_dof"}
        self.assertLessEqual(names, {row["observable"] for row in self.table("stopped", "fits")})

    def test_a_stopped_solve_carries_on(self):
        self.write("solves/state/no-progress-0", "")
        self.call("status", "solves", status=75)
        self.call("solves.par")
        self.assert_keeps_its_results("solves")
        old, new = (self.folder / "solves" / r["solution"] for r in self.table("solves", "solves"))
        self.assertLessEqual(contents(old), contents(new))
        with h5py.File(old) as before, h5py.File(new) as after:
            np.testing.assert_allclose(after["solution"], before["solution"], 0, 1e-8)
            image = staggered(STACK[0], 0.5, after["solution"][...])
            np.testing.assert_allclose(image, before["source"], 0, 1e-8)

    def test_a_study_can_be_extended(self):
        self.call("status", "study")
        # The points that a job does not name get today's fits too.
        self.call("study.par", "vary.gauge.beta=1", "vary.solve.restart=20")
        for fits in self.folder.glob("study/points/*/fits.csv"):
            self.assertTrue(fits.read_text().startswith("observable,m0,value,error,reason\n"))
        self.call("study.par", "vary.gauge.beta=1 1 2 2", "vary.solve.restart=20:50:10")
        self.assert_keeps_its_results("study")
        self.assert_same_values("study", "fits", "point", "observable", "m0")
        added = self.folder / "study/points/beta_2+restart_50/configs"
        self.assertTrue(added.samefile(self.folder / "study/ensembles/beta_2"))
        old, new = (self.effective(f"study/points/beta_2+restart_{n}") for n in (40, 50))
        self.assertEqual((new["gauge.seed"], new["gauge.winding"]), (old["gauge.seed"], "no"))
        # A new ensemble has no reason to freeze.
        self.call("study.par", "vary.gauge.beta=9", "vary.solve.restart=20")
        self.assertEqual(self.effective("study/points/beta_9+restart_20")["gauge.winding"], "yes")
        self.call("study.par")

    def test_each_action_gives_the_same_fits(self):
        shutil.rmtree(self.folder / "actions")
        self.call("actions.par")
        self.assert_same_values("actions", "fits", "fermions.action", "observable", "m0")

    def test_fields_are_described_and_collected(self):
        self.call("info", "fields/links.h5", "gauge.axes=x,y,mu")
        self.call("convert", "study/points/beta_1+restart_20", "run.h5")
        old, new = RELEASE / "fields/stack.h5", self.folder / "run.h5"
        self.assertLessEqual(contents(old), contents(new))
        np.testing.assert_array_equal(self.angles("run.h5"), STACK)
        names = "field.dat.gz", "labelled.npz", "only.npz", "stack.h5"
        self.call("convert", *(f"fields/{name}" for name in names), "all.npy", "lattice.size=6x4")
        ours, expected = np.load(self.folder / "all.npy"), STACK[[0, 0, 1, 0, 1, 0, 1]]
        np.testing.assert_allclose(np.exp(1j * ours), np.exp(1j * expected), 1e-14)

    def test_an_operator_is_exported_and_read_again(self):
        d = dirac_matrix(STACK[0], 0.5)
        with gzip.open(RELEASE / "d.mtx.gz") as stream:
            np.testing.assert_allclose(scipy.io.mmread(stream).toarray(), d, 0, 1e-14)
        self.write("m.par", "[matrix]\nfile = d.mtx.gz\n[solve]\nmethods = gmres\n")
        self.call("m.par")
        export = "export", "fields/links.h5", "out.mtx", "gauge.axes=x,y,mu", "--force"
        self.call(*export, "solve.masses=0.5")
        q = scipy.io.mmread(self.folder / "out.mtx").toarray()
        np.testing.assert_allclose(q, np.repeat([1, -1], 24)[:, None] * d, 0, 1e-14)
        keys = "lattice.size=6x4", "lattice.boundary=periodic", "fermions.action=wilson"
        self.call(*export, *keys, "solve.kappas=0.2", "solve.operator=D", "solve.even_odd=yes")
        even = np.indices((2, 4, 6))[1:].sum(0).ravel() % 2 == 0
        schur = np.linalg.inv(np.linalg.inv(dirac_matrix(STACK[0], 0.5, False))[even][:, even])
        ours = scipy.io.mmread(self.folder / "out.mtx").toarray()
        np.testing.assert_allclose(ours, schur, 0, 1e-12)

    def test_the_program_in_c(self):
        exact = np.linalg.slogdet([dirac_matrix(field, 0.5) for field in STACK])[1]
        for out in self.outputs_of_the_program("fields/stack.h5"):
            np.testing.assert_allclose(np.array(out.split(), float), exact, 1e-11)

    def test_functions_keep_the_version_that_old_binaries_ask_for(self):
        self.assert_functions_keep_their_version("1.0")

    @needs_the_package
    def test_the_script_in_python(self):
        arguments = ["mpi"] if find_spec("mpi4py") and not IS_MPICH else []
        self.python("-c", WITH_OLD_DEFAULTS, *arguments)
