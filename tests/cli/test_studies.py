"""Studies: inputs with [vary]."""

import random
import re
import shutil
import signal
import subprocess
import sys
import time
import unittest

from program import CACHE, EMULATOR, ROOT, SMALL, ProgramTest, kill_all

STUDY = SMALL + "[vary]\nsolve.restart = 4 9\ngauge.beta = 1.5 3\n"
SOLVES = ("config", "m0", "method", "status", "iterations", "applications", "residual")
VARIED = ("gauge.beta", "solve.restart")


class StudyTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("study.par", STUDY.replace("beta = 1.5\n", ""))

    def points(self, directory="study"):
        return self.columns(directory, "points", *VARIED)

    def assert_same_tables(self, one, other):
        for name in ("points", "gauge", "fits", "charges", "correlators", "history"):
            if (self.folder / one / f"{name}.csv").exists():
                self.assertEqual(self.table(one, name), self.table(other, name), name)
        self.assertEqual(*(self.columns(d, "solves", *SOLVES, *VARIED) for d in (one, other)))

    def test_each_point_is_the_run_made_alone(self):
        self.call("study.par", "gauge.seed=5")
        self.assertEqual(self.points(), [("1.5", "4"), ("3", "4"), ("1.5", "9"), ("3", "9")])
        merged = self.columns("study", "solves", *VARIED, *SOLVES)
        for point, beta, restart in self.columns("study", "points", "point", *VARIED):
            alone = (f"gauge.beta={beta}", f"solve.restart={restart}", f"run.directory={point}")
            self.call("small.par", "gauge.seed=5", *alone)
            self.assert_same_study(point, f"study/points/{point}")
            self.assertEqual(
                [row[2:] for row in merged if row[:2] == (beta, restart)],
                self.columns(point, "solves", *SOLVES),
            )
        self.assertEqual(len(list(self.folder.glob("study/ensembles/*/cfg*"))), 2 * 3)

    def test_without_a_seed_each_ensemble_has_its_own(self):
        self.call("study.par", "solve.masses=")
        seeds = {}
        for point, beta in self.columns("study", "points", "point", "gauge.beta"):
            effective = (self.folder / "study/points" / point / "effective.par").read_text()
            (seed,) = [line for line in effective.splitlines() if line.startswith("seed")]
            self.assertEqual(seeds.setdefault(beta, seed), seed)
            self.call(f"study/points/{point}/effective.par", f"run.directory={point}")
            self.assertEqual(*(self.table(d, "gauge") for d in (point, f"study/points/{point}")))
        self.assertNotEqual(seeds["1.5"], seeds["3"])

    def test_keys_vary_together(self):
        together = ("vary.lattice.size=8 12x8", "vary.together=gauge.beta lattice.size")
        self.call("study.par", "solve.masses=", *together)
        pairs = self.columns("study", "points", "gauge.beta", "lattice.size")
        self.assertEqual(sorted(pairs), 2 * [("1.5", "8 8")] + 2 * [("3", "12 8")])

    def test_a_study_grows_and_keeps_what_a_job_does_not_name(self):
        self.call("study.par", "vary.solve.restart=4", "vary.gauge.beta=3", "run.directory=grown")
        before = self.columns("grown", "solves", "seconds")
        self.call("study.par", "run.directory=grown")
        self.call("study.par")
        self.assert_same_tables("study", "grown")
        self.assertLessEqual(set(before), set(self.columns("grown", "solves", "seconds")))
        self.call("study.par", "solve.restart=6")
        self.assertEqual(len(self.points()), 6)
        self.assertIn("holds a study", self.refusal("small.par", "run.directory=study"))
        other = ("vary.solve.restart=7", "solve.tolerance=1e-5")
        self.assertIn("tolerance", self.refusal("study.par", *other))
        self.assertEqual(len(self.points()), 6)

    def test_new_points_take_the_keys_that_the_study_was_given(self):
        job = ("study.par", "solve.masses=", "vary.solve.restart=4")
        self.call(*job, "vary.gauge.beta=3", "gauge.seed=8", "gauge.source=exact")
        self.call(*job)
        for directory in ("study", "study/points/beta_1.5+restart_4"):
            keys = self.effective(directory)
            self.assertEqual((keys["gauge.seed"], keys["gauge.source"]), ("8", "exact"))

    def test_an_ensemble_holds_its_own_keys(self):
        keys = "lattice.size=4\ngauge.thermalize=40\nhmc.mass=0.5\nvary.gauge.beta=1 2\n"
        self.write("sea.par", keys)
        self.call("sea.par")
        before = self.table("sea", "gauge")
        shutil.rmtree(self.folder / "sea/points")
        for command in ((), ("--check",)):
            message = self.refusal(*command, "sea.par", "hmc.length=0.1", "gauge.configurations=2")
            self.assertRegex(message, "hmc.length: 0.1 differs from 1, .* sea/ensembles/beta_1")
        self.call("sea.par")
        self.assertEqual(self.table("sea", "gauge"), before)

    def test_tasks_and_groups_share_a_study(self):
        self.call("study.par")
        tasks = [self.start("study.par", f"run.task={i}/3", "run.directory=t") for i in range(3)]
        for i, task in enumerate(tasks):
            out = self.finish(task).stdout
            self.assertTrue(out.startswith(f"Point {i + 1} of 4"), out)
            self.assertEqual(set(re.findall(r"Task (\d)/3", out)), {str(i)})
        self.assert_same_tables("study", "t")
        self.call("study.par", "run.groups=2", "run.directory=groups", ranks=2)
        self.assert_same_tables("study", "groups")

    def test_check_and_status(self):
        self.assertIn("4 points, 12 configurations", self.call("--check", "study.par").stdout)
        self.assertFalse((self.folder / "study").exists())
        self.call("study.par", "run.task=0/2")
        report = self.call("status", "study", status=75).stdout
        self.assertRegex(report, r"4 points(?s:.*)left: [1-9]")
        self.call("study/effective.par")
        self.assertIn("done: 60\nfailed: 0\nleft: 0", self.call("status", "study").stdout)

    def test_a_bad_combination_is_refused_before_anything_runs(self):
        cases = {
            ("vary.solve.restart=4 0",): "restart",
            ("vary.lattice.size=8 9",): "size",
            ("vary.solve.methods=qfom nonsense",): "nonsense",
            ("vary.solve.restart=4 4",): "twice",
            ("vary.solve.restrat=4 5",): "restart",
            ("vary.run.directory=a b",): "directory",
            ("vary.gauge.action=compact noncompact", "vary.gauge.beta=2 0"): "beta",
            ("vary.lattice.size=8 12 16", "vary.together=lattice.size gauge.beta"): "together",
            ("vary.lattice.size=16 8", "measure.observables=pion", "measure.window=5 12"): "window",
        }
        for overrides, word in cases.items():
            with self.subTest(overrides):
                self.assertIn(word, self.refusal("study.par", *overrides))
                self.assertFalse((self.folder / "study").exists())

    def test_kills_at_random_moments_change_nothing(self):
        job = ("study.par", "gauge.configurations=40", "gauge.per_file=16", "solve.masses=0.2")
        job += ("measure.observables=pion wilson-loops",)
        self.call(*job)
        chance = random.Random(3)
        for _ in range(12):
            process = self.start(*job, "run.directory=killed")
            results = chance.randrange(1, 60)
            while results > 0 and (line := process.stdout.readline()):
                results -= "config" in line
            time.sleep(chance.uniform(0, 0.003))
            kill_all(process)
        report = self.call("status", "killed", status=75).stdout
        self.assertRegex(report, r"done: [1-9](?s:.*)left: [1-9]")
        self.call(*job, "run.directory=killed")
        self.assert_same_tables("study", "killed")

    def test_the_examples_at_a_small_size(self):
        self.call(
            ROOT / "input/restart_study.par",
            "vary.lattice.size=8 12",
            "vary.solve.restart=11 21",
            "solve.masses=0.4",
        )
        rows = self.columns("runs/restart_study", "solves", "method", "lattice.size", *VARIED)
        self.assertEqual(len(set(rows)), 4 * 2 * 2 * 2)
        self.assertIn("cost_vs_restart.png", self.plot("runs/restart_study"))

        smaller = ("vary.lattice.size=12 16 20", "gauge.configurations=60")
        self.call(ROOT / "input/critical_study.par", *smaller)
        fits = self.columns("runs/critical_study", "fits", "observable", "value")
        masses = [float(value) for name, value in fits if name == "critical_mass_pcac"]
        self.assertEqual(masses, sorted(masses))
        self.assertTrue(len(masses) == 3 and -0.3 < masses[0] < -0.15 < masses[2] < -0.04, masses)
        self.assertIn("critical_mass_vs_beta.png", self.plot("runs/critical_study"))


class GrowingStudy(ProgramTest):
    def setUp(self):
        super().setUp()
        keys = "lattice.size = 4 8\ngauge.source = exact\ngauge.configurations = 12\n"
        keys += "solve.masses = 0.3\nsolve.methods = auto\nsolve.rhs = none\n"
        self.write("study.par", keys + "measure.observables = pion\nvary.gauge.beta = 2 3\n")

    def opened(self, *overrides, status=0):
        """The points that a job opens."""
        out = self.call("study.par", *overrides, status=status).stdout
        return re.findall(r"^Point .* = (.*)$", out, re.MULTILINE)

    def fits(self, directory):
        return sorted(self.columns(directory, "fits", "point", "observable", "m0", "value"))

    def test_all_points_have_the_same_analysis(self):
        self.call("study.par", "vary.gauge.beta=2")
        for turn, key in enumerate(("flavours=2", "flavours=1", "flavours=0")):
            before = self.fits("study")
            self.call("study.par", f"measure.{key}", "vary.gauge.beta=3", ranks=2 * (turn == 2))
            shutil.rmtree(self.folder / "whole", ignore_errors=True)
            self.call("study.par", f"measure.{key}", "run.directory=whole")
            self.assertNotEqual(self.fits("study"), before)
            for table in ("study", "whole"):
                self.assertEqual({row[0] for row in self.fits(table)}, {"beta_2", "beta_3"})
            # The study also keeps the determinants of earlier jobs, and their fits.
            ours = {row[:3]: row[3] for row in self.fits("study")}
            for *name, value in self.fits("whole"):
                if value:
                    self.assertAlmostEqual(float(ours[tuple(name)]), float(value), 4, (key, name))
        self.call("study.par", "measure.window=2 6", "vary.gauge.beta=3")
        self.assertEqual(self.effective("study/points/beta_2")["measure.window"], "2 6")

    def test_a_stopped_job_leaves_no_fits_of_another_analysis(self):
        self.call("study.par")
        job = ("study.par", "measure.flavours=2", "vary.gauge.beta=3")
        self.call(*job, "run.max_seconds=1e-6", status=75)
        self.assertEqual(list(self.folder.glob("study/**/fits.csv")), [])
        self.call(*job)
        self.call("study.par", "measure.flavours=2", "run.directory=whole")
        self.assertEqual(self.fits("study"), self.fits("whole"))
        self.call("study.par", "solve.masses=")
        self.assertEqual(self.fits("study"), self.fits("whole"))

    def test_a_finished_point_is_opened_only_if_something_has_changed(self):
        self.assertEqual(self.opened(), ["2", "3"])
        self.assertEqual(self.opened("run.progress=quiet", "vary.gauge.beta=2 3 4"), ["4"])
        for lost in ("ensembles/beta_3/cfg_000002.h5", "points/beta_3/fits.csv"):
            (self.folder / "study" / lost).unlink()
            self.assertEqual(self.opened(), ["3"])
            self.assertTrue((self.folder / "study" / lost).exists())
        self.assertEqual(self.opened("gauge.configurations=13"), ["2", "3"])
        failing = ("solve.masses=0.2", "solve.max_iterations=1", "solve.methods=gmres")
        self.assertEqual(self.opened(*failing, status=2), ["2", "3"])
        self.assertEqual(self.opened(*failing, status=2), [])

    def test_a_finished_point_takes_up_new_files(self):
        self.call("study.par", "solve.masses=", "run.directory=made")
        self.write("study.par", "gauge.files = in/*.h5\nvary.gauge.seed = 1 2\n")
        for name in ("cfg_000001.h5", "cfg_000002.h5"):
            self.write(f"in/{name}", (self.folder / "made/ensembles/beta_2" / name).read_bytes())
            self.assertEqual((self.opened(), self.opened()), (["1", "2"], []))

    def test_short_jobs_add_up_whatever_is_finished(self):
        job = ("vary.gauge.beta=1:5:1", "solve.masses=", "gauge.configurations=1", "gauge.seed=1")
        job += ("gauge.source=unit", "run.max_seconds=1e-6")
        for first in range(1, 5):
            self.assertEqual(self.opened(*job, status=75)[0], str(first))
        self.assertEqual(self.opened(*job), ["5"])

    def test_a_huge_study_obeys_a_signal_and_the_time_limit(self):
        job = ("study.par", "vary.gauge.beta=1:90000:1", "solve.masses=", "gauge.source=unit")

        def signal_first():
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
            signal.raise_signal(signal.SIGTERM)

        out = self.finish(self.start(*job, preexec_fn=signal_first), 75).stdout
        self.assertIn("stopped while its points were being checked", out)
        self.assertFalse((self.folder / "study").exists())
        self.assertEqual(self.opened(*job[1:], "run.max_seconds=1e-6", status=75), ["1"])

    def test_copies_of_a_point(self):
        self.call("study.par")
        before = self.fits("study")
        for copy in ("study/points/backup", "alone"):
            shutil.copytree(self.folder / "study/points/beta_2", self.folder / copy, symlinks=True)
        self.assertIn("points/backup is ignored", self.call("study.par").stderr)
        self.assertEqual(self.fits("study"), before)
        self.assertIn(
            "alone/configs is a link to ../../ensembles/beta_2, which does not exist",
            self.refusal("alone/effective.par", "run.directory=alone"),
        )

    @unittest.skipIf(
        sys.platform != "linux" or EMULATOR or CACHE["SCHWINGER_SANITIZE"] == "ON",
        "it preloads a library",
    )
    def test_a_file_that_another_node_replaces_is_read_again(self):
        library = self.folder / "stale.so"
        source = ROOT / "tests/cli/stale_files.c"
        build = [CACHE["CMAKE_C_COMPILER"], "-shared", "-fPIC", "-o", library, source, "-ldl"]
        subprocess.run(build, check=True)
        self.call("study.par")
        before = self.fits("study")
        names = "study/state/format study/points/beta_2/fits.csv"
        result = self.call("study.par", env={"LD_PRELOAD": str(library), "STALE_FILES": names})
        self.assertEqual(re.findall("stale: (.*)", result.stderr), names.split())
        self.assertEqual(self.fits("study"), before)


class OutputTest(ProgramTest):
    def test_kappas_are_masses(self):
        self.call("small.par", "solve.kappas=0.2 0.25")
        self.assertEqual({m0 for m0, in self.columns("small", "solves", "m0")}, {"0.5", "0"})
        self.assertIn("0 units of work", self.call("small.par", "solve.masses=0.5 0").stdout)
        both = ("solve.kappas=0.2", "solve.masses=0")
        self.assertIn("0 units of work", self.call("small.par", *both).stdout)
        self.assertIn("kappas", self.refusal("small.par", "solve.kappas=0"))

    def test_redirected_output_is_short_and_quiet_output_shorter(self):
        lines = {}
        for style in ("lines", "auto", "quiet"):
            job = ("gauge.configurations=100", f"run.progress={style}", f"run.directory={style}")
            out = self.call("small.par", *job).stdout
            self.assertIn("100/100", out)
            lines[style] = len(out.splitlines())
        self.assertTrue(lines["quiet"] < lines["auto"] < 60 and lines["lines"] > 400, lines)

    def test_a_long_mass_keeps_the_summary_in_columns(self):
        job = ("solve.masses=0.12345678901234 0.2", "measure.observables=pion")
        lines = self.call("small.par", "run.progress=quiet", *job).stdout.splitlines()
        self.assertEqual(len({line.index("3/3") for line in lines if "3/3" in line}), 1)
        self.assertEqual(len({len(line) for line in lines if line.startswith("pion_mass")}), 1)

    def test_histories_count_applications(self):
        self.call("small.par")
        keys = ("config", "m0", "method")
        history = self.columns("small", "history", *keys, "applications")
        last = list({row[:3]: row for row in history}.values())
        self.assertEqual(last, self.columns("small", "solves", *keys, "applications"))
