# Untried: this recipe has not been run with Spack.
from typing import Any

from spack.package import CMakePackage, depends_on, license, variant, version


class Schwinger(CMakePackage):  # type: ignore[misc]
    """The 2D lattice Schwinger model and its solvers. Build it from a source tree, by dev-build."""

    has_code = False

    license("MIT")
    version("1.2.0")

    variant("openmp", default=True, description="Threads within each rank")
    variant("python", default=False, description="What the Python package needs")
    variant("plots", default=False, description="What schwinger-plot needs")

    depends_on("c", type="build")
    depends_on("cmake@3.18:", type="build")
    depends_on("mpi@3:")
    depends_on("hdf5@1.10.5:+mpi")
    depends_on("fftw@3.3:+mpi precision=double")
    depends_on("openblas")
    depends_on("zlib-api")
    depends_on("libzip@1.2:")
    depends_on("liblzf")
    depends_on("hwloc@2.1:")
    depends_on("python@3.9:", type="run", when="+python")
    depends_on("py-numpy", type="run", when="+python")
    depends_on("py-scipy", type="run", when="+python")
    depends_on("py-h5py", type="run", when="+plots")
    depends_on("py-matplotlib@3.6:", type="run", when="+plots")

    def cmake_args(self) -> list[str]:
        return [
            self.define_from_variant("SCHWINGER_OPENMP", "openmp"),
            self.define("SCHWINGER_TESTS", False),
            self.define("SCHWINGER_BENCHMARKS", False),
            self.define("BLA_VENDOR", "OpenBLAS"),
        ]

    def setup_run_environment(self, env: Any) -> None:
        env.prepend_path("PYTHONPATH", self.prefix.share.schwinger.python)
