"""Lets pip build the C library and the program with CMake. CMAKE_ARGS holds options for CMake."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

VERSION = re.findall(r"project\(schwinger VERSION (\S+)", Path("CMakeLists.txt").read_text())[0]
# By default setuptools would write into build/, which is usually CMake's.
WORK = Path("build-wheel")
PREFIX = WORK / "prefix"


def cmake(*arguments: object) -> None:
    if not shutil.which("cmake"):
        sys.exit("CMake was not found. docs/install.md lists what the build needs.")
    if subprocess.run(["cmake", *map(str, arguments)]).returncode != 0:
        sys.exit("CMake failed, as it says above. docs/install.md lists what the build needs.")


def install_c_parts() -> None:
    options = ["-DSCHWINGER_TESTS=OFF", "-DSCHWINGER_BENCHMARKS=OFF", "-DCMAKE_INSTALL_LIBDIR=lib"]
    options += [f"-DSCHWINGER_PYTHON={sys.executable}"]
    options += shlex.split(os.environ.get("CMAKE_ARGS", ""))
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or min(os.cpu_count() or 1, 8)
    # A folder that was kept would remember the compiler and the MPI of another environment.
    with tempfile.TemporaryDirectory(prefix="build-", dir=".") as folder:
        cmake("-S", ".", "-B", folder, *options)
        cmake("--build", folder, "--parallel", jobs)
        cmake("--install", folder, "--prefix", PREFIX.resolve())


class BuildWithLibrary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        for earlier in (PREFIX, self.build_lib):
            shutil.rmtree(earlier, ignore_errors=True)
        super().run()
        install_c_parts()
        package = Path("python" if self.editable_mode else self.build_lib, "schwinger")
        shutil.copy(PREFIX / "share/schwinger/python/schwinger/libschwinger.so.1", package)


class CompiledDistribution(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        """Marks the wheel as one for this platform only."""
        return True


inputs = sorted(str(path) for path in Path("input").glob("*.*"))
setup(
    version=VERSION,
    distclass=CompiledDistribution,
    cmdclass={"build_py": BuildWithLibrary},
    data_files=[("bin", [str(PREFIX / "bin/schwinger")]), ("share/schwinger/input", inputs)],
    options={"build": {"build_base": str(WORK)}},
)
