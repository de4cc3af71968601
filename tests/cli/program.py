"""Runs the program as a user does, in a scratch directory."""

import csv
import os
import re
import shlex
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import h5py

SCHWINGER = os.environ["SCHWINGER"]
LAUNCHER = shlex.split(os.environ.get("SCHWINGER_LAUNCHER", "mpirun -np"))
EMULATOR = shlex.split(os.environ.get("SCHWINGER_EMULATOR", ""))
IS_MPICH = (
    "HYDRA" in subprocess.run([LAUNCHER[0], "--version"], capture_output=True, text=True).stdout
)
TIMEOUT = int(os.environ.get("SCHWINGER_TIMEOUT", 300))
BUILD = Path(SCHWINGER).parent
CACHE = dict(re.findall(r"^(\w+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE))
PLOT = Path(SCHWINGER).with_name("schwinger-plot")
ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
# The plots ignore the user's settings, and share one list of fonts, which takes long to make.
os.environ["MPLCONFIGDIR"] = str(BUILD / "tests" / "matplotlib")

SMALL = """
[run]
progress = lines
[lattice]
size = 12 8
[gauge]
beta = 1.5
thermalize = 20
separation = 3
configurations = 3
[solve]
masses = 0.2 0.1
methods = qfom bicgstab
"""


def command(arguments, ranks=0):
    """Without ranks, it runs without the launcher."""
    start = LAUNCHER + [str(ranks)] if ranks else []
    return start + EMULATOR + [SCHWINGER] + [str(a) for a in arguments]


def processes_below(pid):
    found = []
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        try:
            listed = children.read_text().split()
        except OSError:
            continue
        for child in map(int, listed):
            found += [child] + processes_below(child)
    return found


def kill_all(process):
    """As a queue does: the launcher and every rank at once."""
    for pid in processes_below(process.pid) + [process.pid]:
        try:
            os.kill(pid, signal.SIGKILL)
        except ProcessLookupError:
            pass
    process.communicate()


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.write("small.par", SMALL)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def start(self, *arguments, ranks=0, env=None, **options):
        # A killed MPI leaves files in TMPDIR, and two that start at once race for a folder there.
        environment = {**os.environ, "TMPDIR": tempfile.mkdtemp(dir=self.folder), **(env or {})}
        process = subprocess.Popen(
            command(arguments, ranks),
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            env={k: v for k, v in environment.items() if v is not None},
            **options,
        )
        self.addCleanup(lambda: process.poll() is None and kill_all(process))
        return process

    def finish(self, process, status=0):
        out, err = process.communicate(timeout=TIMEOUT)
        self.assertEqual(process.returncode, status, out + err)
        return subprocess.CompletedProcess(process.args, status, out, err)

    def stop_through_launcher(self, process):
        process.send_signal(signal.SIGUSR1)
        out, err = process.communicate(timeout=TIMEOUT)
        # After a signal, MPICH's launcher may give 0 whatever the ranks did.
        self.assertIn(process.returncode, (75, 0) if IS_MPICH else (75,), out + err)
        self.assertIn("Stopped by SIGUSR1", out)

    def call(self, *arguments, status=0, **options):
        return self.finish(self.start(*arguments, **options), status)

    def refusal(self, *arguments, **options):
        """The one message of a run that must fail."""
        err = self.call(*arguments, status=1, **options).stderr
        messages = [line for line in err.splitlines() if line.startswith("schwinger: ")]
        self.assertEqual(len(messages), 1, err)
        self.assertNotIn("HDF5-DIAG", err)
        return messages[0]

    def plot(self, directory, status=0):
        result = subprocess.run(
            [PLOT, directory],
            cwd=self.folder,
            capture_output=True,
            text=True,
        )
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertNotIn("Traceback", result.stderr)
        return {path.name for path in (self.folder / directory).glob("plots/*")}

    def wait_for(self, pattern, text=""):
        deadline = time.time() + 60
        while not any(text.encode() in p.read_bytes() for p in self.folder.glob(pattern)):
            self.assertLess(time.time(), deadline, f"no {pattern} with '{text}'")
            time.sleep(0.01)

    def table(self, directory, name):
        with open(self.folder / directory / f"{name}.csv", newline="") as stream:
            return list(csv.DictReader(stream))

    def columns(self, directory, name, *columns):
        return [tuple(row[c] for c in columns) for row in self.table(directory, name)]

    def effective(self, directory):
        """The values in a directory's effective.par, by section.key."""
        keys = {}
        for line in (self.folder / directory / "effective.par").read_text().splitlines():
            if line.startswith("["):
                section = line.strip("[]")
            elif match := re.match(r"([\w.]+) *= (.*)", line):
                keys[f"{section}.{match[1]}"] = match[2]
        return keys

    def reason(self, directory, observable, m0=""):
        """Why a row of fits.csv has no value."""
        rows = self.columns(directory, "fits", "observable", "m0", "value", "error", "reason")
        (row,) = [row[2:] for row in rows if row[:2] == (observable, m0)]
        self.assertEqual(row[:2], ("", ""))
        return row[2]

    def angles(self, path):
        with h5py.File(self.folder / path, "r") as file:
            return file["gauge/angles"][...]

    def assert_same_study(self, one, other):
        """The same fields bit for bit, and the same solves with whole histories."""
        self.assertEqual(self.table(one, "gauge"), self.table(other, "gauge"))
        names = [
            sorted(p.name for p in (self.folder / d).glob("configs/cfg*")) for d in (one, other)
        ]
        self.assertEqual(*names)
        for name in names[0]:
            self.assertEqual(*(self.angles(f"{d}/configs/{name}").tobytes() for d in (one, other)))
        keys = ("config", "m0", "method")
        self.assertEqual(*(self.columns(d, "solves", *keys, "status") for d in (one, other)))
        for directory in (one, other):
            history = self.columns(directory, "history", *keys, "iteration")
            self.assertEqual(len(history), len(set(history)))
            last = list({row[:3]: row for row in history}.values())
            self.assertEqual(last, self.columns(directory, "solves", *keys, "iterations"))
