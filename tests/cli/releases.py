"""Compares today's program with what a release has stored in tests/releases."""

import csv
import os
import re
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

import h5py
import numpy as np
from program import BUILD, CACHE, EMULATOR, LAUNCHER, TIMEOUT, ProgramTest

# CHANGELOG.md gives the reason for each.
CHANGED_DEFAULTS = {("1.1", "hmc", "max_iterations")}
# Means keep their values. What comes from a fit or an autocorrelation time follows today's method.
DEPENDS_ON_METHOD = re.compile("mass|amplitude|window|tension|chi2|critical|_tau$")
needs_the_package = unittest.skipIf(
    EMULATOR or CACHE["SCHWINGER_SANITIZE"] == "ON", "Python cannot load the library"
)


def rows(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def keys_in(help_text):
    """Each key's default and choices, by its section and name."""
    keys = {}
    for section, body in re.findall(r"^\[(\w+)\]\n((?:  .*\n)+)", help_text, re.MULTILINE):
        for name, default, meaning in re.findall(
            r"^  (\w+)(?: = (\S+))?(.*(?:\n   .*)*)", body, re.MULTILINE
        ):
            choices = meaning.rpartition(":")[2] if " |\n" in meaning or " | " in meaning else ""
            keys[section, name] = default, set(choices.replace("|", " ").split())
    return keys


def contents(path):
    """The names of the objects, attributes and members in an HDF5 file."""
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(names.append)
        members = {name: getattr(file[name], "dtype", np.dtype(int)).names or () for name in names}
        return {(name, part) for name in names for part in ("", *file[name].attrs, *members[name])}


def functions_of(release):
    return set(re.findall(r"(schwinger_\w+)\(", (release / "schwinger/schwinger.h").read_text()))


class ReleaseTest(ProgramTest):
    """Works in a copy of the release's folder."""

    release: Path

    def setUp(self):
        super().setUp()
        shutil.copytree(self.release, self.folder, symlinks=True, dirs_exist_ok=True)

    def output(self, *command, **variables):
        result = subprocess.run(
            command,
            cwd=self.folder,
            env={**os.environ, **variables},
            capture_output=True,
            text=True,
            timeout=TIMEOUT,
        )
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return result.stdout

    def assert_keeps_its_results(self, directory):
        """Tables keep their columns, and all but those of the analysis keep their rows."""
        for path in (self.release / directory).glob("*.csv"):
            name = f"{directory}/{path.name}"
            old, new = (
                (folder / name).read_text().partition("\n")[0].split(",")
                for folder in (self.release, self.folder)
            )
            # A study puts its own columns behind those of a run, which may become more.
            kept = [c for c in new if c in old] if "point" in old else new[: len(old)]
            self.assertEqual(old, kept, name)
            if path.stem not in ("fits", "averages", "charges", "theta", "limits"):
                now = self.columns(directory, path.stem, *old)
                self.assertLessEqual({tuple(row.values()) for row in rows(path)}, set(now), name)
                self.assertEqual(len(now), len(set(now)), name)
        for path in (self.release / directory).glob("[ce]*/**/cfg_*.h5"):
            copy = self.folder / path.relative_to(self.release)
            np.testing.assert_array_equal(self.angles(copy), self.angles(path))

    def assert_same_values(self, directory, table, *keys):
        """A row may lose its value only with a reason, and its constants then go with it."""
        now = {tuple(row[name] for name in keys): row for row in self.table(directory, table)}
        compared = 0
        for row in rows(self.release / directory / f"{table}.csv"):
            key, name = tuple(row[name] for name in keys), row["observable"]
            has_gone = name in ("coupling", "torus_factor") and key not in now
            if not row["value"] or DEPENDS_ON_METHOD.search(name) or has_gone:
                continue
            if not now[key].get("reason"):
                new, old = float(now[key]["value"]), float(row["value"])
                np.testing.assert_allclose(new, old, 1e-5, 1e-8, err_msg=str(key))
                compared += 1
        self.assertGreater(compared, 5)

    def python(self, *arguments):
        self.output(sys.executable, "-B", *arguments, PYTHONPATH=str(BUILD / "python"))

    def outputs_of_the_program(self, *arguments):
        """One is built with today's header, and the other with that of the release."""
        program = BUILD / "tests" / f"release_{self.release.name}"
        yield self.output(*EMULATOR, program, *arguments)
        yield self.output(*LAUNCHER, "2", *EMULATOR, f"{program}_with_its_header", *arguments)

    def assert_functions_keep_their_version(self, previous):
        symbols = self.output("nm", "-D", "--defined-only", BUILD / "src/libschwinger.so").split()
        added = functions_of(self.release) - functions_of(self.release.with_name(previous))
        versioned = {f"{name}@@SCHWINGER_{self.release.name}" for name in added}
        self.assertLessEqual(versioned, set(symbols))

    def assert_keys_are_kept(self):
        """Checks that each key keeps its default and choices, and returns the release's keys."""
        old = keys_in((self.release / "help.txt").read_text())
        new = keys_in(self.call("--help").stdout)
        for key, (default, choices) in old.items():
            if (self.release.name, *key) not in CHANGED_DEFAULTS:
                self.assertEqual(default, new[key][0], key)
            self.assertLessEqual(choices, new[key][1], key)
        return old
