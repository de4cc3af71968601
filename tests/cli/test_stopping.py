"""Stopping, carrying on and asking for more, in every kind of work."""

import os
import re
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
from program import ROOT, SCHWINGER, ProgramTest, kill_all

# The limit has passed before the work starts, so each job does its first step and no more.
ONE_STEP = "run.max_seconds=1e-6"
ONE_FIELD = ("small.par", "gauge.source=exact", "gauge.configurations=1", "solve.masses=0.5")
MEASURING = (*ONE_FIELD, "solve.rhs=none", "solve.methods=auto")


class Stopping(ProgramTest):
    def values(self, directory, table, *columns):
        return np.array(self.columns(directory, table, *columns), dtype=float)

    def in_pieces(self, *job, most, ranks=lambda piece: 0):
        """Repeats a job until it is done, and returns how many pieces that took."""
        for piece in range(most):
            process = self.start(*job, ranks=ranks(piece))
            out, err = process.communicate(timeout=300)
            self.assertNotIn("no progress", err)
            if process.returncode == 0:
                return piece + 1
            self.assertEqual(process.returncode, 75, out + err)
        self.fail(f"{job} does not finish in {most} pieces")

    def test_a_signal_stops_a_measurement_at_the_default_restart(self):
        # Past the critical mass, each of these solves would take minutes.
        job = (*ONE_FIELD[:3], "lattice.size=512", "gauge.beta=2", "solve.masses=-0.3")
        job += ("solve.rhs=none", "measure.observables=pion")
        for method in ("qfom", "gmres", "multigrid"):
            process = self.start(*job, f"solve.methods={method}", f"run.directory={method}")
            self.wait_for(f"{method}/logs/*.log", "plaquette")
            time.sleep(0.3)
            process.send_signal(signal.SIGUSR1)
            self.assertIn("Stopped by SIGUSR1 with 1 units", self.finish(process, 75).stdout)
            self.assertIn("1 is begun", self.call("status", method, status=75).stdout)

    def test_sources_and_iterates_are_kept_on_any_ranks(self):
        job = (*MEASURING, "measure.observables=pion condensate", "measure.noise_vectors=1")
        job += ("solve.tolerance=1e-6", "measure.momenta=1")
        self.call(*job, "run.directory=calm")
        pieces = self.in_pieces(*job, ONE_STEP, most=30, ranks=lambda piece: 2 * (piece % 4 == 2))
        self.assertGreater(pieces, 4)  # there are only three solves
        np.testing.assert_allclose(
            *(self.values(d, "correlators", "value") for d in ("small", "calm")), atol=1e-5
        )
        self.assertEqual(self.columns("small", "measurements", "solves"), [("1",), ("2",)])
        self.assertEqual(list(self.folder.glob("small/state/partial/*")), [])

    def test_a_restarted_solve_in_pieces_has_the_history_of_an_unbroken_one(self):
        job = (*ONE_FIELD, "solve.methods=gmres", "solve.tolerance=1e-3")
        self.call(*job, "run.directory=calm")
        self.assertGreater(self.in_pieces(*job, ONE_STEP, most=30), 3)
        # Each piece costs one more application, for its first residual.
        columns = ("m0", "method", "iteration", "residual")
        self.assertEqual(*(self.columns(d, "history", *columns) for d in ("small", "calm")))

    def test_a_draw_a_set_up_and_the_ranges_advance_however_short_the_jobs(self):
        self.write("matrix.par", "[matrix]\nsource = hain-luest\nsize = 7\n")
        draw = (*ONE_FIELD[:3], "gauge.beta=5", "gauge.seed=4", "solve.masses=")
        multigrid = (*ONE_FIELD, "solve.methods=multigrid", "solve.tolerance=0.05")
        for name, job in (("draw", draw), ("multigrid", multigrid)):
            self.call(*job, f"run.directory=calm_{name}")
            self.assertGreater(self.in_pieces(*job, ONE_STEP, f"run.directory={name}", most=30), 2)
            self.assertEqual(self.table(name, "gauge"), self.table(f"calm_{name}", "gauge"))

        job = ("matrix.par", "measure.observables=spectrum")
        self.call(*job, "run.directory=calm")
        for ranks in (0, 2, 0):
            self.call(*job, ONE_STEP, status=75, ranks=ranks)
        self.assertIn("1 is begun", self.call("status", "matrix", status=75).stdout)
        self.call(*job)
        edges = [self.values(d, "ranges", "re", "im").max(axis=0) for d in ("matrix", "calm")]
        np.testing.assert_allclose(*edges, rtol=1e-3)

    def test_a_kill_keeps_the_sources_of_the_last_checkpoint(self):
        job = (*MEASURING, "lattice.size=32", "measure.observables=pion", "measure.sources=400")
        process = self.start(*job, "run.checkpoint_seconds=0")
        self.wait_for("small/state/partial/*.progress")
        kill_all(process)
        (checkpoint,) = self.folder.glob("small/state/partial/*.progress")
        shutil.copytree(self.folder / "small", self.folder / "damaged")
        self.write(f"damaged/state/partial/{checkpoint.name}", checkpoint.read_bytes()[:-9])
        self.assertIn("1 is begun", self.call("status", "small", status=75).stdout)
        for directory in ("small", "damaged", "calm"):
            self.call(*job, f"run.directory={directory}")
            self.assertEqual(self.columns(directory, "measurements", "solves"), [("800",)])
        for directory in ("small", "damaged"):
            np.testing.assert_allclose(
                *(self.values(d, "correlators", "value") for d in (directory, "calm")), atol=1e-9
            )

    def test_a_job_that_makes_no_progress_says_so_and_is_not_queued_again(self):
        # The signal is pending from the start, so it arrives before any step.
        def signal_first():
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
            os.kill(os.getpid(), signal.SIGUSR1)

        process = self.start("small.par", preexec_fn=signal_first)
        self.assertIn("made no progress", self.finish(process, 75).stderr)
        self.assertIn("made no progress", self.call("status", "small.par", status=75).stdout)

        # These stand for Slurm, and for a launcher whose job ends with 75 after Slurm's signal.
        launcher = """[[ $* == *status* ]] && exec "$SCHWINGER" status small.par
            trap '' USR1; sleep 0.3; kill -USR1 $PPID; sleep 0.1; exit 75"""
        for name, text in (("mpirun", launcher), ("scontrol", "echo $* > queued")):
            self.write(f"bin/{name}", f"#!/bin/bash\n{text}\n").chmod(0o755)
        path = f"{self.folder / 'bin'}:{os.environ['PATH']}"
        slurm = {"PATH": path, "SCHWINGER": SCHWINGER, "SLURM_JOB_ID": "1"}
        # The last task of an array has the number of the whole array.
        array = {"SLURM_ARRAY_JOB_ID": "1", "SLURM_ARRAY_TASK_ID": "7"}
        for more, request in ({}, ""), ({}, "requeue 1\n"), (array, "requeue 1_7\n"):
            queued = self.write("queued", "")
            subprocess.run(
                ["bash", ROOT / "input/requeue.sbatch", "small.par"],
                cwd=self.folder,
                env={**os.environ, **slurm, **more},
                capture_output=True,
            )
            self.assertEqual(queued.read_text(), request)
            self.call("small.par", ONE_STEP, status=75)


class Ensembles(ProgramTest):
    def made(self, directory):
        logs = "".join(path.read_text() for path in self.folder.glob(f"{directory}/logs/*"))
        return sorted(int(number) for number in re.findall(r"made config (\d+)", logs))

    def test_tasks_and_groups_run_the_chain_once(self):
        job = ("small.par", "gauge.configurations=12", "gauge.thermalize=4000")
        self.call(*job, "run.directory=one")
        tasks = [
            self.start(*job, f"run.task={i}/3", f"run.groups={1 + (i == 2)}", ranks=2 * (i == 2))
            for i in range(3)
        ]
        for task in tasks:
            self.finish(task)
        self.assertEqual(self.made("small"), list(range(1, 13)))
        self.assert_same_study("one", "small")

    def test_a_waiting_task_takes_over_from_a_writer_that_dies(self):
        job = ("small.par", "gauge.thermalize=20000", "run.checkpoint_seconds=0.05")
        writer = self.start(*job, "run.task=0/2")
        self.wait_for("small/state/sweep_*.h5")
        writer.send_signal(signal.SIGSTOP)
        other = self.start(*job, "run.task=1/2")
        while len(list(self.folder.glob("small/logs/*"))) < 2:
            time.sleep(0.01)
        time.sleep(0.3)
        self.assertEqual(list(self.folder.glob("small/configs/cfg*")), [])
        kill_all(writer)
        self.finish(other)
        # A claim from another host, where no lock can be seen, is only outwaited.
        self.write("small/configs/.writer_0", "0.0 1.0 on another-host\n")
        self.call(*job, "gauge.configurations=4")
        self.call(*job, "gauge.configurations=4", "run.directory=calm")
        self.assert_same_study("calm", "small")
        self.assertEqual(list(self.folder.glob("small/configs/.*")), [])

    def test_waiting_for_a_dead_writer_is_no_progress(self):
        self.write("small/configs/.writer_0", "3600.0 1.0 on another-host\n")
        process = self.start("small.par", ONE_STEP)
        self.wait_for("small/logs/*.log", "units of work")
        time.sleep(0.3)
        process.send_signal(signal.SIGUSR1)
        result = self.finish(process, 75)
        self.assertIn("Stopped by SIGUSR1", result.stdout)
        self.assertIn("made no progress", result.stderr)

    def test_a_field_that_differs_is_never_stored_in_the_place_of_another(self):
        job = ("small.par", "lattice.size=64", "gauge.action=noncompact", "solve.masses=0.5")
        other_cosine = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA"}
        tasks = [
            self.start(*job, "gauge.configurations=5", env=env) for env in (other_cosine, None)
        ]
        for task in tasks:
            self.finish(task)
        self.call(*job, "gauge.configurations=5", "solve.methods=cg", env=other_cosine)

        # As if the results had been made with a field that this processor does not draw.
        self.call(*job, "gauge.seed=2", "run.directory=other")
        for journal in self.folder.glob("small/state/*.records"):
            journal.unlink()
        shutil.copy(next(self.folder.glob("other/state/*.records")), self.folder / "small/state")
        path = self.folder / "small/configs/cfg_000002.h5"
        path.unlink()
        self.assertIn("making it again gives another field", self.refusal(*job))
        self.assertFalse(path.exists())

    def test_the_effective_input_of_a_task_does_all_of_the_work(self):
        for i in range(2):
            out = self.call("small.par", "gauge.configurations=4", f"run.task={i}/2").stdout
            self.assertIn("Done" if i else "10 units in small are left to the other tasks", out)
        self.call("small/effective.par", "gauge.configurations=8")
        self.assertEqual(len(self.table("small", "solves")), 8 * 4)
        text = (self.folder / "small/effective.par").read_text().partition("\n")[2]
        old = "# The effective input of schwinger 1.0.0\n" + text.replace("= 0/1", "= 1/2")
        self.write("small/effective.par", old)
        self.call("small/effective.par", "gauge.configurations=12")
        self.assertEqual(len(self.table("small", "solves")), 12 * 4)

    def test_pooled_runs_are_warned_of_duplicates_and_of_mixed_betas(self):
        job = ("small.par", "solve.masses=")
        for directory, change in zip("abcd", ("seed=1", "seed=1", "seed=2", "beta=2")):
            self.call(*job, f"gauge.{change}", f"run.directory={directory}")
        with h5py.File(self.folder / "c/configs/cfg_000001.h5") as file:
            theta = file["gauge/angles"][...]
        phases = np.random.default_rng(1).uniform(-1, 1, theta[0].shape)
        moved = theta + [phases - np.roll(phases, -1, axis) for axis in (1, 0)]
        np.save(self.folder / "moved.npy", moved)

        def warnings(*patterns):
            shutil.rmtree(self.folder / "small", ignore_errors=True)
            return self.call(*job, "gauge.files=" + " ".join(patterns)).stderr

        self.assertRegex(
            warnings("[ab]/configs/*.h5"),
            "3 of the 6 fields are duplicates.*b/configs/cfg_000001.h5 repeats a/.*01.h5",
        )
        self.assertIn("moved.npy repeats c/", warnings("c/configs/*.h5", "moved.npy"))
        self.assertRegex(warnings("[cd]/configs/*.h5"), "mixes ensembles.*beta = 1.5.*beta = 2")
        self.assertNotRegex(warnings("[ac]/configs/*.h5"), "duplicates|mixes")


class AskingForMore(ProgramTest):
    def assert_same_values(self, one, other):
        for table in ("correlators", "fits", "propagator"):
            column = "scalar" if table == "propagator" else "value"
            rows = [self.table(directory, table) for directory in (one, other)]
            self.assertEqual(*([list(row.values())[:2] for row in r] for r in rows))
            np.testing.assert_allclose(
                *([float(row[column] or "nan") for row in r] for r in rows), rtol=1e-4, atol=1e-7
            )

    def test_raised_measurements_are_done_in_place_also_in_an_old_directory(self):
        shutil.copytree(ROOT / "tests/releases/1.0", self.folder, dirs_exist_ok=True)
        job = ("study.par", "gauge.configurations=2")
        raised = {"sources=2": 4, "momenta=1": 8, "noise_vectors=5": 4}
        for count, (key, units) in enumerate(raised.items()):
            more = [f"measure.{key}" for key in list(raised)[: count + 1]]
            result = self.call(*job, *more)
            self.assertIn(f"{units} units of work to do", result.stdout)
            self.assertNotIn("kept as", result.stderr)
        self.call(*job, *more, "gauge.seed=1", "gauge.winding=no", "run.directory=at_once")
        self.assert_same_values("run", "at_once")
        self.assertIn("0 units of work to do", self.call(*job).stdout)
        self.assertRegex(self.refusal(*job, "measure.momenta=2"), "sources: .*made with 2")

    def test_larger_loops_and_more_iterations_redo_only_what_they_change(self):
        job = ("small.par", "solve.masses=2 0.1", "measure.observables=wilson-loops")
        self.call(*job, "measure.largest_loop=2", "solve.max_iterations=60", status=2)
        statuses = self.columns("small", "solves", "status")
        cut_short = statuses.count(("max-iterations",))
        self.assertTrue(0 < cut_short < len(statuses))
        self.assertIn(f"{3 + cut_short} units of work to do", self.call(*job).stdout)
        self.call(*job, "run.directory=at_once")
        self.assert_same_study("small", "at_once")
        self.assertEqual(self.table("small", "correlators"), self.table("at_once", "correlators"))
