"""The installed tree, moved elsewhere, as its users meet it."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
from definitions import dirac
from program import BUILD, CACHE, DATA, LAUNCHER, ROOT, ProgramTest

SANITIZERS = ["-fsanitize=address,undefined"] if CACHE["SCHWINGER_SANITIZE"] == "ON" else []


class Installed(ProgramTest):
    def shell(self, *command, **variables):
        result = subprocess.run(
            [str(word) for word in command],
            cwd=self.folder,
            text=True,
            capture_output=True,
            env={**os.environ, **variables},
            timeout=300,
        )
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return result.stdout

    def setUp(self):
        super().setUp()
        self.shell("cmake", "--install", BUILD, "--prefix", self.folder / "first")
        self.prefix = Path(shutil.move(self.folder / "first", self.folder / "moved"))
        self.shared = self.prefix / "share/schwinger"

    def check_block_system(self, program):
        # With constant vectors the system is [5 i; 1 -3] x = (1, 1), so x_1 = (3 + i) / (15 + i).
        x = (3 + 1j) / (15 + 1j)
        self.assertIn(f"x_1 = {x.real:.8f} {x.imag:+.8f} i", self.shell(*LAUNCHER, 2, program))

    def test_the_program_and_the_plotter(self):
        self.shell(
            *LAUNCHER,
            2,
            self.prefix / "bin/schwinger",
            self.shared / "input/paper.par",
            "lattice.size=32",
        )
        self.shell(self.prefix / "bin/schwinger-plot", "runs/paper")
        self.assertTrue((self.folder / "runs/paper/plots/cost.pdf").exists())

    def test_the_manual_page_has_every_key(self):
        page = (self.prefix / "share/man/man1/schwinger.1").read_text().replace("\\-", "-")
        for line in self.call("--help").stdout.splitlines():
            self.assertTrue(line.endswith(":") or line in page, line)

    def test_examples_through_find_package(self):
        suffix = Path(CACHE["MPI_C_COMPILER"]).suffix
        self.shell(
            "cmake",
            "-S",
            self.shared / "examples",
            "-B",
            "examples",
            f"-DCMAKE_PREFIX_PATH={self.prefix}",
            f"-DMPI_EXECUTABLE_SUFFIX={suffix}",
            f"-DCMAKE_C_COMPILER={CACHE['CMAKE_C_COMPILER']}",
            *(["-DCMAKE_CXX_COMPILER=clang++"] if "clang" in CACHE["CMAKE_C_COMPILER"] else []),
            *(
                f"-DCMAKE_{c}_FLAGS=-Wall -Wextra -Werror {' '.join(SANITIZERS)}"
                for c in ("C", "CXX")
            ),
        )
        self.shell("cmake", "--build", "examples", "--parallel", 2)
        self.check_block_system("examples/block_system")
        self.assertEqual(self.shell("examples/determinants").count("log det"), 3)
        self.assertIn("qqgmres", self.shell("examples/preconditioner"))  # it checks its solutions
        self.call(
            "small.par",
            f"gauge.files={DATA}/field_12x8.h5",
            "solve.masses=-0.1",
            "solve.operator=D",
            "solve.rhs=point 0 0 0",
            "solve.save_solutions=yes",
        )
        with h5py.File(
            self.folder / "small" / self.table("small", "solves")[0]["solution"], "r"
        ) as file:
            square = (abs(file["solution"][...]) ** 2).sum()
        self.assertIn(
            f"|x|^2 = {square:.8f}",
            self.shell(*LAUNCHER, 2, "examples/propagator", DATA / "field_12x8.h5", 12, 8, -0.1),
        )

    def compile(self, source, *options):
        (folder,) = self.prefix.glob("**/pkgconfig")
        flags = self.shell(
            "pkg-config", "--cflags", "--libs", "schwinger", PKG_CONFIG_PATH=str(folder)
        )
        self.shell(
            CACHE["CMAKE_C_COMPILER"],
            "-o",
            "own",
            *SANITIZERS,
            *options,
            source,
            *shlex.split(flags),
            "-lm",
        )

    def test_a_program_of_an_earlier_release_builds_and_runs(self):
        release = ROOT / "tests/releases/1.0"
        field = release / "run/configs/cfg_000001.h5"
        columns = [
            dirac(self.angles(field), 0.1, e.reshape(2, 6, 8), True).ravel() for e in np.eye(96)
        ]
        square = np.linalg.norm(np.linalg.inv(np.transpose(columns))[:, 0]) ** 2
        # With its own header, it has the types and numbers of that release.
        for options in ([], [f"-I{release}"]):
            self.compile(release / "program.c", "-Wall", "-Werror", *options)
            self.assertAlmostEqual(float(self.shell(*LAUNCHER, 2, "./own", field)), square, 9)

    def test_an_example_through_pkg_config(self):
        self.compile(self.shared / "examples/block_system.c")
        self.check_block_system("./own")

    def test_the_library_exports_its_header_and_no_more(self):
        (library,) = self.prefix.glob("**/libschwinger.so")
        exported = re.findall(r" [TDBR] (\w+)", self.shell("nm", "-D", "--defined-only", library))
        header = (ROOT / "include/schwinger/schwinger.h").read_text()
        self.assertEqual(set(exported), set(re.findall(r"(schwinger_\w+)\(", header)))

    def test_functions_keep_the_version_that_old_binaries_ask_for(self):
        (library,) = self.prefix.glob("lib*/**/libschwinger.so.1")
        symbols = self.shell("nm", "-D", "--defined-only", library).split()
        header = (ROOT / "tests/releases/1.0/schwinger/schwinger.h").read_text()
        for name in re.findall(r"(schwinger_\w+)\(", header):
            self.assertIn(f"{name}@@SCHWINGER_1.0", symbols)
