"""The upgrade of the run directories and studies of earlier releases loses nothing."""

import os
import random
import resource
import shutil
import subprocess
import sys
import time
import unittest

from program import BUILD, CACHE, EMULATOR, PLOT, ROOT, ProgramTest, kill_all

RELEASES = ROOT / "tests/releases"
# A release, an input of it, the directory of that input, and the exit status of `status` there.
CASES = [
    ("1.0", "study.par", "run", 75),
    ("1.1", "finished.par", "finished", 0),
    ("1.1", "solves.par", "solves", 75),
    ("1.1", "study.par", "study", 0),
]
OF_ANALYSIS = ("fits", "averages", "charges")
READ_IN_PYTHON = """
import sys, schwinger as sw
assert len(sw.table(sys.argv[1], "gauge")) > 0
assert sw.load(sys.argv[2]).ndim >= 3
"""


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


class Upgrade(ProgramTest):
    def restore(self, release, directory, is_large=False):
        """With many copies of each record, which count as one, an upgrade takes a while."""
        shutil.rmtree(self.folder / directory, ignore_errors=True)
        for path in (RELEASES / release).iterdir():
            if path.name in (directory, "fields"):
                shutil.copytree(path, self.folder / path.name, symlinks=True, dirs_exist_ok=True)
            elif path.is_file():
                shutil.copy(path, self.folder)
        for journal in (self.folder / directory).rglob("*.journal"):
            content = journal.read_bytes()
            for copy in range(3 if is_large else 0):
                path = journal.with_stem(f"{journal.stem}-group{copy}")
                path.write_bytes(content * (2_000_000 // len(content)))

    def assert_nothing_lost(self, release, directory):
        """Each old row is there byte for byte. A solve that was done again would differ in time."""
        for path in (RELEASES / release / directory).rglob("*.csv"):
            if path.stem in OF_ANALYSIS or path.parent.name == "plots":
                continue
            old = path.read_text().splitlines()[1:]
            new = (self.folder / path.relative_to(RELEASES / release)).read_text().splitlines()
            if (release, path.stem) == ("1.0", "history"):
                old = [row + "," for row in old]
            if path.stem in ("solves", "measurements"):  # they have gained a column
                place = new[0].split(",").index("preconditioner")
                old = [
                    ",".join([*r.split(",")[:place], "none", *r.split(",")[place:]]) for r in old
                ]
            self.assertEqual([row for row in new if row in set(old)], old, path)
        self.assertEqual(list((self.folder / directory).rglob("*.before-*")), [])
        for path in (self.folder / directory).rglob("state/format"):
            self.assertEqual(path.read_text(), "schwinger-run 3\n")

    def test_the_tables_are_made_again_from_the_old_journals(self):
        for release, name, directory, _ in CASES:
            self.restore(release, directory)
            for table in (self.folder / directory).rglob("*.csv"):
                table.unlink()
            self.assertNotIn("journals", self.call(name).stderr)
            self.assert_nothing_lost(release, directory)

    def test_more_sources_replace_the_results_of_format_1(self):
        self.restore("1.0", "run")
        self.call("study.par", "measure.sources=5")
        rows = self.columns("run", "measurements", "observable", "solves")
        self.assertEqual({solves for name, solves in rows if name == "pion"}, {"10"})
        self.call("status", "run")

    def test_a_kill_at_any_moment_loses_nothing(self):
        chance = random.Random(1)
        for release, name, directory, _ in (CASES[0], CASES[-1]):
            self.restore(release, directory, is_large=True)
            folder, cut_short = self.folder / directory, 0
            for delay in (0, 0, chance.uniform(0, 0.02), chance.uniform(0, 0.1)):
                before = set(folder.glob("**/.*.records.*"))
                process = self.start(name)
                while process.poll() is None and set(folder.glob("**/.*.records.*")) <= before:
                    pass
                time.sleep(delay)
                kill_all(process)
                cut_short += not set(folder.glob("**/.*.records.*")) <= before
            self.assertGreater(cut_short, 0)
            self.assertNotIn("journals", self.call(name).stderr)
            self.assert_nothing_lost(release, directory)
            self.assertEqual(list(folder.rglob(".*tmp")), [])

    def test_a_full_disk_leaves_the_directory_to_either_release(self):
        os.mkfifo(self.folder / "pipe.par")
        for release, name, directory, _ in CASES:
            self.restore(release, directory)
            # MPI's own files are larger than the limit, so it is set once the job reads its input.
            process = self.start("pipe.par", f"run.directory={directory}")
            with open(self.folder / "pipe.par", "wb") as pipe:
                size = min(p.stat().st_size for p in (self.folder / directory).rglob("*.journal"))
                resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size // 4, size // 4))
                pipe.write((self.folder / name).read_bytes())
            self.assertRegex(self.finish(process, 1).stderr, "schwinger: .*cannot write")
            for path in (RELEASES / release / directory).rglob("*.journal"):
                for kept in (path, path.with_name("format")):
                    copy = self.folder / kept.relative_to(RELEASES / release)
                    self.assertEqual(copy.read_bytes(), kept.read_bytes())
            self.call(name)
            self.assert_nothing_lost(release, directory)

    def test_several_tasks_may_start_it_at_once(self):
        for release, name, directory, _ in (CASES[0], CASES[-1]):
            self.restore(release, directory, is_large=True)
            for task in [self.start(name, f"run.task={i}/3") for i in range(3)]:
                self.assertNotIn("journals", self.finish(task).stderr)
            self.call("status", directory)
            self.assert_nothing_lost(release, directory)

    def test_damage_costs_only_its_record_and_later_records_are_taken_in(self):
        self.restore("1.1", "finished")
        (journal,) = self.folder.glob("finished/state/*.journal")
        whole = journal.read_bytes()
        journal.write_bytes(whole.replace(b",converged,", b",converges,", 1))
        self.assertIn("left: 1\n", self.call("status", "finished", status=75).stdout)
        self.assertIn("damaged in 1 places", self.call("finished.par").stderr)
        # As if the old job had still been running during the upgrade.
        self.restore("1.1", "finished")
        journal.write_bytes(whole[: len(whole) // 2])
        self.call("finished.par", "gauge.configurations=1")
        journal.write_bytes(whole)
        self.assertIn("\n0 units of work to do", self.call("finished.par").stdout)

    def test_status_and_the_plotter_change_nothing(self):
        for release, name, directory, status in CASES:
            self.restore(release, directory)
            before = snapshot(self.folder / directory)
            self.assertNotIn("done: 0", self.call("status", directory, status=status).stdout)
            self.call("--check", name)
            if directory in ("run", "study"):
                subprocess.run([PLOT, directory, "-o", "plots"], cwd=self.folder, check=True)
            self.assertEqual(snapshot(self.folder / directory), before)

    @unittest.skipIf(EMULATOR or CACHE["SCHWINGER_SANITIZE"] == "ON", "Python cannot load it")
    def test_python_changes_nothing(self):
        for release, directory, run in (
            ("1.0", "run", "run"),
            ("1.1", "study", "study/points/beta_1+restart_20"),
        ):
            self.restore(release, directory)
            before = snapshot(self.folder / directory)
            subprocess.run(
                [sys.executable, "-B", "-c", READ_IN_PYTHON, directory, run],
                cwd=self.folder,
                env={**os.environ, "PYTHONPATH": str(BUILD / "python")},
                check=True,
            )
            self.assertEqual(snapshot(self.folder / directory), before)
