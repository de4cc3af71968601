import os
import random
import resource
import shutil
import signal
import time
import unittest

from program import IS_MPICH, ProgramTest, kill_all, processes_below

# A longer run of the kill test: SCHWINGER_KILLS=50
KILLS = int(os.environ.get("SCHWINGER_KILLS", 8))
ENDLESS_SOLVE = (
    "small.par",
    "lattice.size=64",
    "solve.tolerance=0",
    "solve.max_iterations=1e9",
    "solve.methods=gmres",
    "solve.restart=1000",
    "solve.process=two-level",
)


class Resume(ProgramTest):
    def log_count(self):
        return len(list(self.folder.glob("small/logs/*")))

    def journal_bytes(self):
        return sum(p.stat().st_size for p in self.folder.glob("small/state/*.records"))

    def test_kills_at_random_moments_lose_nothing(self):
        scan = (
            "small.par",
            "lattice.size=24 20",
            "gauge.thermalize=3000",
            "gauge.separation=40",
            "run.checkpoint_seconds=0.01",
            "solve.save_solutions=yes",
        )
        chance = random.Random(1)
        for kill in range(KILLS):
            ranks = chance.choice([1, 2, 3, 4])
            # Kills fall within the start, the first sweeps and the solves, in turn.
            progress = (self.log_count, self.journal_bytes)[kill % 4 >= 2]
            before = progress()
            process = self.start(*scan, "gauge.configurations=100000", ranks=ranks)
            while kill % 4 != 0 and progress() == before:
                self.assertIsNone(process.poll())
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.1 if kill % 4 != 0 else 0.4))
            self.assertIsNone(process.poll())
            kill_all(process)
        stored = len(list(self.folder.glob("small/configs/cfg*")))
        self.call(*scan, f"gauge.configurations={stored + 2}", ranks=2)
        self.call(*scan, f"gauge.configurations={stored + 2}", "run.directory=calm")
        self.assert_same_study("calm", "small")
        for row in self.table("small", "solves"):
            self.assertTrue((self.folder / "small" / row["solution"]).exists())
        self.assertEqual(list(self.folder.glob("small/**/.*tmp")), [])

    def test_asking_for_more_does_only_the_new_work(self):
        more = (
            "gauge.configurations=5",
            "solve.masses=0.3:0.1:-0.1",
            "solve.methods=qfom bicgstab cg",
        )
        self.call("small.par", "solve.masses=")
        self.call("small.par")
        before = self.table("small", "solves")
        out = self.call("small.par", *more, ranks=3).stdout
        self.assertEqual(out.count(": converged"), 5 * 9 - len(before))
        self.assertTrue(all(row in self.table("small", "solves") for row in before))
        self.call("small.par", *more, "run.directory=at_once")
        self.assert_same_study("small", "at_once")
        self.assertIn("0 units of work to do", self.call("small.par").stdout)
        self.assert_same_study("small", "at_once")

    def test_incompatible_settings_are_refused_with_both_values(self):
        self.call("small.par", "gauge.seed=1")
        before = {p: p.read_bytes() for p in self.folder.glob("small/**/*") if p.is_file()}
        for key, old, new in [
            ("gauge.beta", "1.5", "2"),
            ("lattice.size", "12 8", "8 12"),
            ("gauge.seed", "1", "7"),
            ("gauge.separation", "3", "4"),
            ("lattice.boundary", "antiperiodic", "periodic"),
            ("solve.tolerance", "1e-10", "1e-08"),
            ("solve.rhs", "ones", "random"),
            ("gauge.source", "heatbath", "unit"),
        ]:
            self.assertIn(
                f"{key}: {new} differs from {old},", self.refusal("small.par", f"{key}={new}")
            )
        self.assertIn("differs", self.refusal("--check", "small.par", "gauge.beta=2"))
        self.assertEqual(
            {p: p.read_bytes() for p in self.folder.glob("small/**/*") if p.is_file()}, before
        )

    def test_results_of_unknown_origin_are_never_overwritten(self):
        self.write("small/solves.csv", "mine")
        self.assertIn("might be overwritten", self.refusal("small.par"))
        self.write("newer/state/format", "schwinger-run 4\n")
        self.assertIn("format version 4", self.refusal("small.par", "run.directory=newer"))

    def test_tables_survive_the_loss_of_either_copy(self):
        self.call("small.par")
        solves = (self.folder / "small/solves.csv").read_text()
        (self.folder / "small/solves.csv").unlink()
        self.call("small.par")
        self.assertEqual((self.folder / "small/solves.csv").read_text(), solves)
        next(self.folder.glob("small/state/*.records")).unlink()
        self.assertIn("were kept as", self.call("small.par").stderr)
        self.assertEqual(next(self.folder.glob("small/solves.csv.before*")).read_text(), solves)

    def test_a_lost_configuration_is_made_again_and_a_damaged_one_named(self):
        self.call("small.par")
        path = self.folder / "small/configs/cfg_000002.h5"
        angles = self.angles(path)
        path.write_bytes(path.read_bytes()[:-100])
        self.assertIn("cfg_000002.h5", self.refusal("small.par", "solve.masses=0.5", ranks=2))
        path.unlink()
        self.call("small.par")
        self.assertEqual(self.angles(path).tobytes(), angles.tobytes())

    def test_signals_stop_a_long_solve(self):
        for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
            process = self.start(*ENDLESS_SOLVE, f"run.directory={number}")
            self.wait_for(f"{number}/logs/*.log", "plaquette")
            process.send_signal(number)
            self.assertIn("The same command carries on", self.finish(process, 75).stdout)
            self.assertEqual(len(self.table(str(number), "gauge")), 1)

    def test_a_signal_to_the_launcher_or_to_one_rank_stops_all_groups(self):
        for target in ("launcher", "rank"):
            process = self.start(*ENDLESS_SOLVE, "run.groups=2", f"run.directory={target}", ranks=3)
            self.wait_for(f"{target}/logs/*.log", "units of work")
            if target == "launcher":
                self.stop_through_launcher(process)
            else:
                os.kill(processes_below(process.pid)[-1], signal.SIGUSR1)
                self.assertIn("Stopped by SIGUSR1", self.finish(process, 75).stdout)

    def test_the_time_limit_stops_a_thermalisation_that_then_carries_on(self):
        job = ("small.par", "lattice.size=32", "gauge.thermalize=20000")
        self.call(*job, "run.max_seconds=0.001", status=75)
        (self.folder / "small/state/sweep_0000000001.h5").unlink()
        process = self.start(*job, "run.checkpoint_seconds=0.05", ranks=2)
        self.wait_for("small/state/sweep_*.h5")
        self.stop_through_launcher(process)
        self.assertIn("on configurations 1-3", self.call("status", *job, status=75).stdout)
        # A start from scratch would leave its first checkpoint, at sweep 1, beside this one.
        (checkpoint,) = self.folder.glob("small/state/sweep_*.h5")
        process = self.start(*job, "run.checkpoint_seconds=0")
        while checkpoint.exists():
            self.assertGreaterEqual(
                min(self.folder.glob("small/state/sweep_*.h5"), default=checkpoint), checkpoint
            )
        process.terminate()
        self.finish(process, 75)
        self.call(*job)
        self.call(*job, "run.directory=calm")
        self.assert_same_study("calm", "small")
        self.assertEqual(list(self.folder.glob("small/state/sweep_*")), [])

    def test_a_write_that_fails_gives_one_message_and_the_run_resumes(self):
        # MPI's own files are larger than the limit, so it is set once the job runs.
        job = ("small.par", "lattice.size=32", "gauge.configurations=40", "solve.restart=2")
        self.call(*job, "run.directory=calm")
        for limit, ranks, named in (
            (4000, 0, "cannot write"),
            (10000, 2, "cannot write"),
            (60000, 0, ".records"),
        ):
            shutil.rmtree(self.folder / "small", ignore_errors=True)
            process = self.start(*job, ranks=ranks)
            self.wait_for("small/logs/*.log", "units of work")
            for pid in processes_below(process.pid) if ranks else [process.pid]:
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (limit, limit))
            err = self.finish(process, 1).stderr
            self.assertEqual(err.count("schwinger: "), 1, err)
            self.assertIn(named, err)
            self.call(*job)
            self.assert_same_study("calm", "small")

    def test_three_tasks_at_once_give_the_tables_of_one_job(self):
        for count in (1, 7):
            job = ("small.par", f"gauge.configurations={count}")
            self.call(*job, f"run.directory=one{count}")
            tasks = [
                self.start(*job, f"run.task={i}/3", f"run.directory=three{count}", ranks=i)
                for i in range(3)
            ]
            solved = [self.finish(task).stdout.count(": converged") for task in tasks]
            self.assertEqual(sum(solved), 4 * count)
            self.assertLessEqual(max(solved) - min(solved), 1)
            self.assert_same_study(f"one{count}", f"three{count}")

    def test_groups_give_the_tables_of_one_job(self):
        job = ("small.par", "gauge.configurations=40")
        self.call(*job, "run.directory=one")
        for ranks in (2, 3):
            self.call(*job, "run.groups=2", f"run.directory={ranks}", ranks=ranks)
            self.assert_same_study("one", str(ranks))
            solved = [
                p.read_text().count(": converged") for p in self.folder.glob(f"{ranks}/logs/*")
            ]
            self.assertEqual((len(solved), sum(solved)), (2, 160))
            self.assertGreater(min(solved), 0)

    def test_results_from_different_fields_under_one_number_are_refused(self):
        self.call("small.par")
        self.call("small.par", "gauge.seed=2", "solve.masses=0.3", "run.directory=other")
        # As if both had started together with different lists of files.
        shutil.copy(next(self.folder.glob("other/state/*.records")), self.folder / "small/state")
        self.assertIn("different fields", self.refusal("small.par", "solve.masses=0.3 0.2"))

    def test_two_identical_jobs_are_harmless(self):
        job = ("small.par", "gauge.configurations=60", "solve.save_solutions=yes")
        for twin in [self.start(*job, ranks=ranks) for ranks in (1, 1)]:
            self.finish(twin)
        self.call(*job, "run.directory=one")
        self.assert_same_study("one", "small")

    def test_a_job_without_right_hand_sides_fits_any_directory(self):
        self.call("small.par")
        self.call("small.par", "solve.rhs=none", "measure.observables=pion")
        self.assertEqual(set(self.columns("small", "measurements", "method")), {("qfom",)})
        for others in (["solve.rhs=random"], ["solve.rhs=none", "measure.observables=spectrum"]):
            self.assertIn("differs from ones", self.refusal("small.par", *others))

    @unittest.skipIf(IS_MPICH, "these are Open MPI's settings")
    def test_a_busy_first_group_does_not_keep_the_others_from_drawing(self):
        # This transport serves a request only while its target is within MPI.
        transport = {"OMPI_MCA_osc": "ucx", "UCX_TLS": "sm,self"}
        job = (*ENDLESS_SOLVE, "solve.masses=0.1", "run.groups=2")
        process = self.start(*job, ranks=2, env=transport)
        self.wait_for("small/logs/*group1.log", "plaquette")
        self.stop_through_launcher(process)

    @unittest.skipIf(IS_MPICH, "these are Open MPI's settings")
    def test_groups_take_turns_where_mpi_has_no_windows(self):
        self.call("small.par", "run.directory=one")
        self.call("small.par", "run.groups=2", ranks=3, env={"OMPI_MCA_osc": "monitoring"})
        self.assert_same_study("one", "small")
