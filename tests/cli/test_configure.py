"""The build under other people's libraries, flags and systems."""

import json
import os
import shlex
import subprocess
import unittest
from pathlib import Path

from program import BUILD, CACHE, IS_MPICH, ROOT, ProgramTest

TOOLCHAIN = {
    name: CACHE[name]
    for name in (
        "CMAKE_C_COMPILER",
        "MPI_C_COMPILER",
        "HDF5_C_COMPILER_EXECUTABLE",
        "FFTW_MPI_LIBRARY",
        "SCHWINGER_OPENMP",
        "SCHWINGER_SANITIZE",
        "SCHWINGER_PYTHON",
    )
}


class BuildTest(ProgramTest):
    def configure(self, *options, source=ROOT, without=None, env=None):
        """In self.build, with the toolchain of the build that is under test."""
        self.build = self.folder / "build"
        return subprocess.run(
            ["cmake", "-S", source, "-B", self.build, "-G", "Unix Makefiles"]
            + ["-DSCHWINGER_TESTS=OFF", "-DSCHWINGER_BENCHMARKS=OFF"]
            + [f"-D{name}={value}" for name, value in TOOLCHAIN.items() if name != without]
            + list(options),
            env={**os.environ, **(env or {})},
            capture_output=True,
            text=True,
        )

    def shell(self, command, folder):
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout

    def compile_commands(self):
        return json.loads((self.build / "compile_commands.json").read_text())

    def link_command(self, target):
        (script,) = self.build.glob(f"**/CMakeFiles/{target}.dir/link.txt")
        return shlex.split(script.read_text()), script.parents[2]

    def rebuild(self, names, last_flags=(), variant=""):
        """The program with these sources compiled as configured, and the rest as under test."""
        objects = []
        for entry in self.compile_commands():
            name = Path(entry["file"]).name
            if name == "main.c" or (name in names and variant in entry["command"]):
                command = shlex.split(entry["command"])
                self.shell(command + list(last_flags), entry["directory"])
                objects.append(Path(entry["directory"], command[command.index("-o") + 1]))
        command, folder = self.link_command("schwinger")
        command = [word for word in command if not word.endswith(".o")]
        core = command.index("libschwinger_core.a")
        command[core:core + 1] = [*objects, BUILD / "src/libschwinger_core.a"]
        self.shell(command, folder)
        return folder / command[command.index("-o") + 1]

    def run_program(self, program, *arguments, env=None):
        environment = {**os.environ, "TMPDIR": str(self.folder), **(env or {})}
        return subprocess.run(
            [program, "small.par", *arguments],
            cwd=self.folder,
            env={k: v for k, v in environment.items() if v is not None},
            capture_output=True,
            text=True,
            timeout=300,
        )


class Libraries(BuildTest):
    """One that is missing or of the wrong kind gets a message with its remedy."""

    def failure(self, *options):
        result = self.configure(*options)
        self.assertNotEqual(result.returncode, 0)
        return " ".join(result.stderr.split())

    def test_a_missing_hdf5(self):
        message = self.failure("-DCMAKE_DISABLE_FIND_PACKAGE_HDF5=ON")
        self.assertRegex(message, "HDF5 .* was not found.*libhdf5-openmpi-dev.*HDF5_ROOT")

    def test_a_serial_hdf5(self):
        header = self.write("H5pubconf.h", '#define H5_VERSION "1.10.8"\n')
        message = self.failure(f"-DHDF5_CONFIGURATION={header}")
        self.assertRegex(message, "is serial.*libhdf5-openmpi-dev.*HDF5_ROOT")

    def test_an_fftw_for_the_other_family_of_mpi(self):
        library = self.write("libfftw3_mpi.so", b"\0MPI_Alltoall\0" + b"ompi_mpi_int\0" * IS_MPICH)
        self.assertRegex(
            self.failure(f"-DFFTW_MPI_LIBRARY={library}"), "another MPI.*CMAKE_PREFIX_PATH"
        )

    @unittest.skipUnless(CACHE["HDF5_C_COMPILER_EXECUTABLE"].endswith("/h5pcc"), "needs h5pcc")
    def test_a_serial_hdf5_first_on_the_path_is_passed_over(self):
        # As in a conda environment: a wrapper without its compiler, and a package file.
        wrapper = self.write(
            "conda/bin/h5cc", '#!/bin/sh\n[ "$1" = -showconfig ] && echo "Parallel HDF5: no"\n'
        )
        wrapper.chmod(0o755)
        self.write("conda/cmake/hdf5-config.cmake", 'message(FATAL_ERROR "the serial HDF5")')
        self.write("conda/lib/libhdf5.so", "")
        parallel = Path(CACHE["HDF5_C_COMPILER_EXECUTABLE"])
        path = f"{wrapper.parent}:{parallel.parent}:{os.environ['PATH']}"
        conda = {"PATH": path, "CMAKE_PREFIX_PATH": str(self.folder / "conda")}
        for _ in ("new", "again"):
            result = self.configure(without="HDF5_C_COMPILER_EXECUTABLE", env=conda)
            self.assertEqual(result.returncode, 0, result.stderr)
        self.assertIn(f"={parallel}\n", (self.build / "CMakeCache.txt").read_text())


class Flags(BuildTest):
    def test_no_flag_changes_the_chain(self):
        parent = self.write(
            "parent/CMakeLists.txt",
            f"""cmake_minimum_required(VERSION 3.18)
            project(parent C)
            add_compile_options(-fno-fast-math -ffp-contract=off -Ofast -ffinite-math-only)
            add_link_options(-Ofast -funsafe-math-optimizations)
            add_subdirectory("{ROOT}" schwinger)""",
        )
        flags = "-Ofast -ffast-math -ffp-contract=fast"
        if os.uname().machine == "x86_64":
            flags += " -march=native" + " -mfpmath=387" * ("clang" not in CACHE["CMAKE_C_COMPILER"])
        result = self.configure(
            "-DCMAKE_BUILD_TYPE=Release",
            f"-DCMAKE_C_FLAGS_RELEASE={flags}",
            source=parent.parent,
            env={"CFLAGS": "-freciprocal-math", "LDFLAGS": "-Ofast"},
        )
        self.assertEqual(result.returncode, 0, result.stderr)
        program = self.rebuild(["gauge_kernels.c", "heatbath.c", "arithmetic.c"])
        result = self.run_program(program, "run.directory=fast")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.call("small.par")
        self.assert_same_study("small", "fast")

        # With -###, the compiler prints what it would link, including its own start-up files.
        command, folder = self.link_command("schwinger_library")
        command = [word for word in command if not word.endswith((".o", ".a"))]
        linked = subprocess.run([*command, "-###"], cwd=folder, capture_output=True, text=True)
        self.assertIn("crtbegin", linked.stderr)
        self.assertNotIn("crtfastmath", linked.stderr)

    def test_flags_that_cmake_cannot_see_are_refused_at_the_start(self):
        self.assertEqual(self.configure("-DCMAKE_C_FLAGS_RELEASE=-O1").returncode, 0)
        for source, flag, symptom in (
            ("arithmetic.c", "-ffinite-math-only", "cannot detect NaN"),
            ("arithmetic.c", "-funsafe-math-optimizations", "does not round as IEEE 754"),
            ("gauge_kernels.c", "-ffast-math", "draws other gauge fields"),
        ):
            variant = "double_baseline" if "kernels" in source else ""
            result = self.run_program(self.rebuild([source], [flag], variant))
            self.assertEqual(result.returncode, 1, flag)
            self.assertRegex(result.stderr, f"^schwinger: this build {symptom}.*-ffast-math.*\n$")
            self.assertFalse((self.folder / "small").exists())


class OtherSystems(BuildTest):
    def test_the_fall_backs_for_what_only_linux_has(self):
        self.assertEqual(self.configure("-DCMAKE_C_FLAGS_RELEASE=-O0").returncode, 0)
        # Without _GNU_SOURCE, glibc declares what macOS and the BSDs also have.
        flags = "-U_GNU_SOURCE -D_DEFAULT_SOURCE -U__ELF__ -U__linux__ -Wall -Werror".split()
        flags.append("-DRTLD_DEFAULT=((void *) 0)")  # an old glibc, such as conda's, hides this too
        program = self.rebuild(["processors.c", "resources.c", "files.c"], flags)
        symbols = self.shell(["nm", "-u", program], self.folder)
        self.assertNotRegex(symbols, "sched_getaffinity|posix_fallocate")
        result = self.run_program(program, env={"OMP_NUM_THREADS": None})
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, r" \d+ threads? ")
