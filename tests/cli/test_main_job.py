import os
import pty
import re
import subprocess
import unittest
from pathlib import Path

import h5py
import numpy as np
from definitions import dirac, plaquette_angles
from program import DATA, IS_MPICH, LAUNCHER, ROOT, SCHWINGER, ProgramTest, command, kill_all


def checksum(angles):
    """As docs/formats.md gives it."""
    z = np.ascontiguousarray(angles, "<f8").view("<u8").ravel()
    z = z + np.arange(1, z.size + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return (z ^ z >> np.uint64(31)).sum(dtype=np.uint64)


class MainJob(ProgramTest):
    smaller_examples = {
        "matrix.par": ["matrix.size=15"],
        "ranges.par": ["lattice.size=4"],
        "modes.par": ["lattice.size=4", "solve.masses=0.1"],
    }

    def test_the_papers_experiment_and_a_second_run_on_its_file(self):
        out = self.call(ROOT / "input/paper.par", ranks=2).stdout
        self.assertRegex(out, r"128 x 128 lattice on . x . ranks.* (avx512|avx2|baseline) kernels")
        self.assertRegex(out, r"-0\.1 +qqgmres +1/1")
        solves = self.table("runs/paper", "solves")
        self.assertIn(("-0.1", "qfom"), [(row["m0"], row["method"]) for row in solves])
        self.assertTrue(all(0 < float(row["residual"]) <= 1e-10 for row in solves))
        self.call(ROOT / "input/paper_again.par", ranks=2)
        self.assertEqual(
            *(
                self.columns(d, "solves", "m0", "method", "iterations")
                for d in ("runs/paper", "runs/paper_again")
            )
        )

    def test_every_other_example_runs(self):
        for example in sorted((ROOT / "input").glob("*.par")):
            if not example.name.startswith("paper") and "study" not in example.name:
                with self.subTest(example.name):
                    self.call("--check", example)
                    few = [] if "[matrix]" in example.read_text() else ["gauge.configurations=2"]
                    self.call(example, *few, *self.smaller_examples.get(example.name, []))

    def test_a_stored_field_describes_itself_to_plain_h5py(self):
        self.call("small.par", "gauge.seed=1", ranks=3)
        with h5py.File(self.folder / "small/configs/cfg_000002.h5", "r") as file:
            self.assertEqual(
                (file.attrs["format"], file.attrs["format_version"]), (b"schwinger-gauge", 1)
            )
            angles, facts = file["gauge/angles"][...], dict(file["gauge"].attrs)
        self.assertEqual((angles.shape, angles.dtype), ((2, 8, 12), np.float64))
        self.assertEqual(
            [facts[k] for k in ("action", "beta", "seed", "sweep")], [b"compact", 1.5, 1, 23]
        )
        self.assertEqual(facts["checksum"], checksum(angles))
        p = plaquette_angles(angles)
        self.assertAlmostEqual(facts["plaquette"], np.cos(p).mean(), 14)
        self.assertAlmostEqual(facts["charge"], np.angle(np.exp(1j * p)).sum() / (2 * np.pi), 10)
        self.assertEqual(float(self.table("small", "gauge")[1]["plaquette"]), facts["plaquette"])

    def test_saved_solutions_solve_the_equation_for_each_source(self):
        angles = self.angles(DATA / "field_12x8.h5")
        own = np.random.default_rng(1).normal(size=(2, 8, 12, 2)) @ [1, 1j]
        with h5py.File(self.folder / "my source.h5", "w") as file:
            file["source"] = own
        point, wall = np.zeros((2, 2, 8, 12))
        point[1, 2, 3] = wall[0, 7, :] = 1
        ones = dirac(angles, 0.1, np.ones((2, 8, 12)), True)
        sources = {
            "ones": ones,
            "point 3 2 1": point,
            "wall 7 0": wall,
            "random": None,
            "file my source.h5": own,
        }
        for number, (rhs, expected) in enumerate(sources.items()):
            form = "DQ"[number % 2]
            self.call(
                "small.par",
                f"gauge.files={DATA}/field_12x8.h5",
                "solve.masses=0.1",
                f"solve.rhs={rhs}",
                f"solve.operator={form}",
                "solve.save_solutions=yes",
                f"run.directory={number}",
                ranks=1 + number % 3,
            )
            for row in self.table(str(number), "solves"):
                with h5py.File(self.folder / str(number) / row["solution"], "r") as file:
                    b, x = file["source"][...], file["solution"][...]
                image = dirac(angles, 0.1, x, True)
                image[1] *= -1 if form == "Q" else 1
                residual = np.linalg.norm(b - image) / np.linalg.norm(b)
                self.assertAlmostEqual(residual / float(row["residual"]), 1, 3)
                if expected is not None:
                    np.testing.assert_allclose(b, expected, atol=1e-14)

    def test_a_chain_carries_on_from_a_file_on_other_ranks(self):
        common = ("small.par", "gauge.configurations=1", "gauge.seed=1", "solve.masses=")
        self.call(*common, "gauge.thermalize=10", "run.directory=whole", ranks=1)
        self.call(*common, "gauge.thermalize=5", "run.directory=first", ranks=2)
        self.call(
            *common,
            "gauge.thermalize=5",
            "gauge.start=first/configs/cfg_000001.h5",
            "run.directory=second",
            ranks=3,
        )
        self.assert_same_study("whole", "second")

    def test_saving_more_often_does_not_change_the_chain(self):
        job = ("small.par", "gauge.seed=1", "solve.masses=")
        self.call(*job, "run.directory=rarely")
        self.call(*job, "gauge.separation=1", "gauge.configurations=7", "run.checkpoint_seconds=0")
        np.testing.assert_array_equal(
            self.angles("rarely/configs/cfg_000003.h5"), self.angles("small/configs/cfg_000007.h5")
        )

    def test_odd_rank_counts_work_and_too_many_are_refused(self):
        self.call("small.par", "run.directory=one")
        for ranks in (5, 7):
            self.call("small.par", "gauge.configurations=3", f"run.directory={ranks}", ranks=ranks)
            self.assert_same_study("one", str(ranks))
        self.assertIn("use 6 or 8 ranks", self.refusal("small.par", "lattice.size=4", ranks=7))

    @unittest.skipUnless("avx2" in Path("/proc/cpuinfo").read_text(), "needs two BLAS kernels")
    def test_ranks_whose_blas_rounds_differently_stay_in_step(self):
        self.write("unit.par", "[lattice]\nsize = 4\n[gauge]\nsource = unit\n")
        job = ["unit.par", "solve.masses=-1.9:1:0.01", "solve.rhs=random", "solve.operator=D"]
        job += ["solve.restart=30", "solve.precision=double", "solve.tolerance=0"]
        job += ["solve.max_iterations=60", "solve.methods=qfom qqgmres-interp"]

        def residuals(second_kernel):
            rank = [SCHWINGER, *job, f"run.directory={second_kernel}"]
            first = [*LAUNCHER, "1", "env", "OPENBLAS_CORETYPE=Haswell", *rank]
            second = [":", LAUNCHER[-1], "1", "env", f"OPENBLAS_CORETYPE={second_kernel}", *rank]
            subprocess.run(first + second, cwd=self.folder, capture_output=True, timeout=200)
            return self.columns(second_kernel, "solves", "m0", "iterations", "residual")

        alike = residuals("Haswell")
        self.assertEqual(len(alike), 2 * 291)
        self.assertEqual(residuals("Sandybridge"), alike)

    def test_a_stalled_solve_gives_status_2_and_the_others_run(self):
        arguments = ("small.par", "solve.methods=gmres minres", "solve.restart=1")
        self.call(*arguments, status=2)
        self.assertEqual(
            set(self.columns("small", "solves", "method", "status")),
            {("gmres", "stagnated"), ("minres", "converged")},
        )
        self.call(*arguments, status=2)
        self.assertIn("config 3, m0 0.1, gmres", self.call("status", "small", status=2).stdout)

    def test_status_does_not_call_other_settings_done(self):
        self.call("small.par")
        job = ("small.par", "gauge.start=small/configs/cfg_000001.h5", "run.directory=onward")
        self.call(*job)
        (self.folder / "small").rename(self.folder / "moved")
        self.assertIn("left: 0", self.call("status", *job).stdout)
        for change in ("gauge.beta=9", "solve.operator=D", "gauge.start=cold", "lattice.size=32"):
            others = [word for word in job if word.split("=")[0] != change.split("=")[0]]
            self.assertIn("differs from", self.refusal("status", *others, change))
        self.write("a.mtx", "%%MatrixMarket matrix array real general\n2 2\n1\n0\n0\n2\n")
        self.write("matrix.par", "[matrix]\nfile = a.mtx\n")
        self.call("matrix.par")
        self.assertIn("left: 0", self.call("status", "matrix.par").stdout)
        self.write("matrix.par", "[matrix]\nsize = 1023\n")
        self.assertIn("differs from file", self.refusal("status", "matrix.par"))

    def test_no_tolerance_is_no_failure(self):
        self.call("small.par", "solve.tolerance=0", "solve.max_iterations=3", "solve.restart=2")
        self.assertEqual(
            set(self.columns("small", "solves", "status", "iterations")), {("max-iterations", "3")}
        )

    def test_bad_input_gets_one_message_before_anything_is_written(self):
        self.write("bad.par", "[gauge]\nbetta = 1\n")
        self.assertIn("bad.par:2", self.refusal("bad.par", ranks=3))
        self.assertIn("cannot read absent.par", self.refusal("absent.par", ranks=2))
        self.assertIn("no option --fast", self.refusal("--fast"))
        self.assertIn("schwinger-plot", self.refusal("plot", "small"))
        self.write("moved/effective.par", "")
        self.assertIn("give moved/effective.par run.directory=moved", self.refusal("moved"))
        self.assertIn("no file matches", self.refusal("small.par", "gauge.files=*.npy"))
        self.assertIn("absent.h5", self.refusal("small.par", "solve.rhs=file absent.h5", ranks=2))
        self.assertIn("of memory", self.refusal("small.par", "lattice.size=131072"))
        self.assertIn("the limit", self.refusal("small.par", "gauge.configurations=1e7"))
        self.assertIn("groups need", self.refusal("small.par", "run.groups=3", ranks=2))
        self.assertEqual([p for p in self.folder.iterdir() if p.name in ("small", "bad")], [])

    def test_check_prints_an_input_and_writes_nothing(self):
        out = self.call("--check", "small.par", "lattice.size=64", "lattice.ranks=2 2").stdout
        self.assertRegex(out, r"Memory: [\d.]+ MB per rank on 2 x 2 ranks")
        self.write("again.par", out)
        self.assertEqual(self.call("--check", "again.par").stdout, out)
        self.assertFalse((self.folder / "small").exists())

    def test_help_and_version_are_printed_once(self):
        self.assertRegex(self.call("--version", ranks=2).stdout, r"\Aschwinger [\d.]+\n\Z")
        self.assertEqual(self.call("--help", ranks=2).stdout.count("max_iterations = 100000 "), 1)

    def test_the_log_echoes_the_parameters_and_the_instruction_set(self):
        out = self.call("small.par", "run.simd=baseline", ranks=2).stdout
        self.assertNotIn("\r", out)
        (log,) = (self.folder / "small/logs").iterdir()
        self.assertIn("baseline kernels", log.read_text())
        self.assertIn((self.folder / "small/effective.par").read_text(), log.read_text())
        self.assertRegex(log.read_text(), r"tolerance += 1e-10")

    def test_a_terminal_gets_a_bar_with_the_time_left(self):
        ours, theirs = pty.openpty()
        process = subprocess.Popen(
            # MPICH gives its ranks pipes.
            command(
                "small.par gauge.configurations=1e5 run.max_seconds=30 run.progress=auto".split(),
                0 if IS_MPICH else 2,
            ),
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=theirs,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "TERM": "xterm", "TMPDIR": str(self.folder)},
        )
        os.close(theirs)
        self.addCleanup(os.close, ours)
        self.addCleanup(kill_all, process)
        seen = ""
        # Reading fails if the job ends without a bar.
        while not re.search(r"\r\[[# ]+\] +\d+%, .* left", seen):
            seen += os.read(ours, 1 << 16).decode()
        self.assertNotIn("converged", seen)

    def test_threads_fit_the_cores(self):
        cores = len(os.sched_getaffinity(0))
        out = self.call("small.par", ranks=2, env={"OMP_NUM_THREADS": None}).stdout
        self.assertLessEqual(int(re.search(r"(\d+) thread", out)[1]), max(1, cores // 2))
        result = self.call("small.par", env={"OMP_NUM_THREADS": str(cores + 1)})
        if " 1 thread " not in result.stdout:
            self.assertRegex(result.stderr, "warning: OMP_NUM_THREADS .*--map-by")

    def test_blas_threads_stay_idle(self):
        process = self.start(
            "small.par",
            "lattice.size=32",
            "solve.restart=150",
            "solve.methods=qgmres",
            "gauge.configurations=1e4",
            env={"OPENBLAS_NUM_THREADS": None},
        )
        self.wait_for("small/logs/*.log", "config 2, m0")

        def ticks():
            tasks = sorted(os.listdir(f"/proc/{process.pid}/task"), key=int)
            return np.array(
                [
                    sum(
                        map(
                            int,
                            (ROOT / f"/proc/{process.pid}/task/{task}/stat")
                            .read_text()
                            .split()[13:15],
                        )
                    )
                    for task in tasks
                ]
            )

        before = ticks()
        self.wait_for("small/logs/*.log", "config 4, m0")
        used = ticks() - before
        self.assertLess(used[1:].sum(), used[0] / 4)
        process.terminate()
        self.finish(process, 75)

    def test_long_paths_and_colons_work_on_several_ranks(self):
        for directory, io in (
            ("a" * 150 + "/" + "b" * 150, None),
            ("c:d", None),
            ("e:f", "^ompio"),
        ):
            self.call("small.par", f"run.directory={directory}", ranks=2, env={"OMPI_MCA_io": io})
            self.assertEqual(len(self.table(directory, "solves")), 12)

    def test_a_directory_that_some_rank_cannot_see_is_named(self):
        (self.folder / "elsewhere").mkdir()
        second = [LAUNCHER[-1], 1, "-wdir", self.folder / "elsewhere", SCHWINGER, "small.par"]
        self.assertIn("some ranks do not see", self.refusal("small.par", ":", *second, ranks=1))
