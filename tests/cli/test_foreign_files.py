"""Other programs' arrays and archives, and what the program leaves in a directory."""

import bz2
import gzip
import io
import lzma
import os
import signal
import subprocess
import tarfile
import time
import warnings
import zipfile
from unittest import mock

import h5py
import numpy as np
import program
import scipy.io
import scipy.sparse
from definitions import plaquette_angles
from program import DATA, ProgramTest
from test_formats import as_text


def thermalised(seed, nx, ny, beta=3):
    """Plaquettes drawn from the Boltzmann weight but for one row, in a random gauge."""
    random = np.random.default_rng(seed)
    angles = np.zeros((2, ny, nx))
    angles[0] = -np.cumsum(random.vonmises(0, beta, (ny, nx)), axis=0)
    g = random.uniform(-np.pi, np.pi, (ny, nx))
    angles += [g - np.roll(g, -1, 1), g - np.roll(g, -1, 0)]
    return np.angle(np.exp(1j * angles))


def in_comb_gauge(stack):
    """The links in y are 0 but for the last row, and so are those in x along the first row."""
    g = np.cumsum(stack[:, 1], 1) - stack[:, 1]
    g += (np.cumsum(stack[:, 0, 0], 1) - stack[:, 0, 0])[:, None]
    return stack + np.stack([g - np.roll(g, -1, 2), g - np.roll(g, -1, 1)], 1)


def stack_of(count, nx, ny, beta=3):
    return np.stack([thermalised(seed, nx, ny, beta) for seed in range(count)])


def with_axes(stack, axes):
    names = axes.replace("t", "y").split()
    stack = stack[:, ::-1] if "t" in axes else stack
    return np.ascontiguousarray(stack.transpose(0, *(1 + "mu y x".split().index(a) for a in names)))


class ForeignTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("files.par", "[gauge]\nfiles = a.npy\n")

    def save(self, name, array, dataset="gauge/angles", **options):
        if name.endswith(".h5"):
            with h5py.File(self.folder / name, "w") as file:
                file.create_dataset(dataset, data=array, **options)
        elif name.endswith(".npz"):
            (np.savez_compressed if options else np.savez)(self.folder / name, links=array)
        else:
            np.save(self.folder / name, array)

    def assert_job_reads(self, fields, *keys, tolerance=1e-12, ranks=0):
        """The charge tells a field from its mirror image, which the plaquette does not."""
        directory = f"run{len(list(self.folder.glob('run*')))}"
        result = self.call("files.par", f"run.directory={directory}", *keys, ranks=ranks)
        found = np.array(self.columns(directory, "gauge", "plaquette", "charge"), float)
        p = np.angle(np.exp(1j * np.array([plaquette_angles(f) for f in fields])))
        expected = np.stack([np.cos(p).mean((1, 2)), np.round(p.sum((1, 2)) / 2 / np.pi)], 1)
        np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)
        return result


class Axes(ForeignTest):
    def test_a_transposed_field_is_refused_on_every_route(self):
        angles = thermalised(1, 16, 16)
        for name in ("a.npy", "a.h5"):
            self.save(name, angles.transpose(0, 2, 1))
        for route in (
            ("files.par",),
            ("--check", "files.par", "gauge.files=a.h5"),
            ("small.par", "lattice.size=16", "gauge.start=a.npy"),
            ("info", "a.h5"),
            ("convert", "a.npy", "b.h5"),
        ):
            self.assertIn("gauge.axes = mu x y or mu t x", self.refusal(*route))
        self.assertEqual([p.name for p in self.folder.glob("[bfs]*") if p.suffix != ".par"], [])
        self.assertEqual(self.assert_job_reads([angles], "gauge.axes=mu x y").stderr, "")
        start = ("lattice.size=16", "gauge.start=a.h5", "gauge.thermalize=0", "solve.masses=")
        self.call("small.par", *start, "gauge.axes=mu x y")
        np.testing.assert_array_equal(self.angles("small/configs/cfg_000001.h5"), angles)

    def test_every_order_is_read(self):
        stack = stack_of(2, 6, 10)
        orders = ["mu y x", "mu x y", "y mu x", "x mu y", "y x mu", "x y mu"]
        for number, axes in enumerate(orders + [order.replace("y", "t") for order in orders]):
            name = ("a.npy", "a.h5", "a.npz")[number % 3]
            saved = with_axes(stack, axes)
            self.save(name, np.asfortranarray(saved) if number % 5 == 0 else saved)
            keys = ("--force", f"gauge.axes={axes}")
            result = self.call("convert", name, "b.h5", *keys, ranks=4 if number % 4 == 1 else 0)
            self.assertNotIn("warning", result.stderr)
            np.testing.assert_array_equal(self.angles("b_000002.h5"), stack[1], axes)

    def test_the_order_that_fits_shape_size_and_links_is_named(self):
        stack = stack_of(1, 12, 8)
        self.save("a.npy", with_axes(stack, "mu x y"))
        self.assertRegex(self.refusal("info", "a.npy", "lattice.size=12x8"), "= mu x y$")
        self.save("a.npy", with_axes(stack, "x t mu"))
        self.assertIn("gauge.axes = y x mu or x t mu", self.refusal("info", "a.npy"))
        self.assertIn("expected mu, x", self.refusal("info", "a.npy", "gauge.axes=mu y t"))

    def test_a_stack_is_judged_as_a_whole(self):
        tiny = stack_of(300, 4, 4, beta=1)
        tiny[0] = 0
        self.save("a.npy", with_axes(tiny, "mu x y"))
        self.assertIn("mu x y", self.refusal("files.par"))
        self.save("a.npy", np.random.default_rng(1).uniform(-np.pi, np.pi, (20000, 2, 4, 4)))
        self.assertNotIn("warning", self.call("info", "a.npy").stdout)
        self.save("a.npy", tiny[::-1])
        self.assertIn("last field is all zeros", self.call("info", "a.npy").stdout)

    def test_a_fixed_gauge_hides_no_wrong_order(self):
        for size, beta in (4, 2), (8, 0), (8, 0.5), (8, 2), (8, 3), (8, 6), (8, 30), (32, 20):
            with self.subTest(size=size, beta=beta):
                stack = in_comb_gauge(stack_of(32768 // size**2, size, size, beta))
                self.save("a.npy", stack)
                self.assertNotIn("warning", self.call("info", "a.npy").stdout)
                self.save("a.npy", with_axes(stack, "mu x y"))
                if beta >= 2:
                    self.assertIn("gauge.axes = mu x y", self.refusal("info", "a.npy"))

    def test_files_of_one_small_field_are_judged_together(self):
        stack = stack_of(40, 4, 4)
        for number, field in enumerate(with_axes(stack, "mu x y")):
            self.save(f"f{number}.npy", field)
        self.call("info", "f0.npy")
        self.assertIn("gauge.axes = mu x y", self.refusal("files.par", "gauge.files=f*.npy"))
        self.assert_job_reads(stack, "gauge.files=f*.npy", "gauge.axes=mu x y")

    def test_given_axes_insist_and_a_directory_notices_other_ones(self):
        angles = thermalised(2, 16, 16)
        self.save("a.npy", angles)
        self.call("files.par")
        self.assertNotIn("axes", (self.folder / "files/effective.par").read_text())
        self.assertIn("a.npy", self.refusal("files.par", "gauge.axes=mu x y"))
        self.save("a.npy", angles.transpose(0, 2, 1))
        result = self.assert_job_reads([angles.transpose(0, 2, 1)], "gauge.axes=mu y x")
        self.assertIn("mu x y", result.stderr)
        self.assertRegex((self.folder / "run0/effective.par").read_text(), "axes += mu y x")

    def test_the_size_of_a_text_field_is_named_on_every_route(self):
        angles = thermalised(3, 32, 8)
        self.write("r.dat", as_text(angles))
        for route in (
            ("convert", "r.dat", "r.h5"),
            ("info", "r.dat", "lattice.size=8x32"),
            ("files.par", "gauge.files=r.dat"),
            ("small.par", "lattice.size=16", "gauge.start=r.dat"),
        ):
            self.assertIn("lattice.size=32x8", self.refusal(*route))
        self.assertFalse((self.folder / "r.h5").exists())
        self.assertEqual(self.call("convert", "r.dat", "r.h5", "lattice.size=32x8").stderr, "")
        np.testing.assert_array_equal(self.angles("r.h5"), angles)
        self.write("r.dat", as_text(thermalised(3, 32, 8, beta=0)))
        self.assertIn("taken to be 16 x 16", self.call("convert", "r.dat", "s.h5").stderr)


class Containers(ForeignTest):
    def test_complex_links_stacks_and_archives(self):
        stack = stack_of(3, 6, 8)
        links = np.exp(1j * stack)
        self.save("f1.npy", links)
        self.save("f2.npy", np.asfortranarray(links.astype(">c8")))
        self.save("f3.npz", stack)
        self.save("f4.npz", np.asfortranarray(links), compressed=True)
        self.save("f5.h5", stack, chunks=(2, 1, 3, 4), compression="gzip")
        self.save("f6.h5", links.astype("c8"), dataset="run/links")
        self.save("f7.h5", links.view([("real", "f8"), ("imag", "f8")]))
        with mock.patch.object(zipfile, "ZIP64_LIMIT", 100):  # as in an archive of gigabytes
            self.save("f8.npz", stack, compressed=True)
        self.assertIn(b"PK\6\6", (self.folder / "f8.npz").read_bytes())
        self.assert_job_reads(list(stack) * 8, "gauge.files=f?.*", tolerance=1e-6, ranks=2)

    def test_the_links_are_found_among_other_arrays(self):
        first, second = stack_of(4, 6, 8).reshape(2, 2, 2, 8, 6)
        labels = dict(beta=2.0, names=np.array(["a", "b"]), pairs=np.zeros((2, 2, 3)))
        np.savez_compressed(self.folder / "a.npz", theta=first, **labels)
        with h5py.File(self.folder / "a.h5", "w") as file:
            file["run/theta"], file["beta"], file["pairs"] = first, 2.0, labels["pairs"]
        self.assert_job_reads([*first, *first], "gauge.files=a.npz a.h5", ranks=2)

        def append(name, array):
            with zipfile.ZipFile(self.folder / "a.npz", "a") as archive, warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about a name that comes twice
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, array)

        append("run/other", second)
        with h5py.File(self.folder / "a.h5", "a") as file:
            file["run/other"] = second
        for name in ("a.npz", "a.h5"):
            self.assertRegex(self.refusal("info", name), "2 of .*other, .*theta.*gauge.dataset")
            self.assertRegex(self.refusal("info", name, "gauge.dataset=x/y"), "'x/y'.*beta, ")
            self.assertIn("3 x 2 lattice", self.refusal("info", name, "gauge.dataset=pairs"))
            self.call("convert", name, "b.h5", "--force", "gauge.dataset=run/other", ranks=2)
            np.testing.assert_array_equal(self.angles("b_000002.h5"), second[1])
        self.call("files.par", "gauge.files=a.npz", "gauge.dataset=theta")
        other = "gauge.files=a.npz", "gauge.dataset=run/other"
        self.assertIn("a.npz", self.refusal("files.par", *other))
        self.assert_job_reads(second, *other)
        np.savez(self.folder / "one.npz", a=first[0], b=second[0])
        start = "gauge.start=one.npz", "gauge.dataset=b", "gauge.thermalize=0", "solve.masses="
        self.call("small.par", "lattice.size=6 8", *start)
        np.testing.assert_array_equal(self.angles("small/configs/cfg_000001.h5"), second[0])
        append("angles", first)
        append("angles", second)
        self.assert_job_reads(np.load(self.folder / "a.npz")["angles"], "gauge.files=a.npz")

    def test_the_complex_type_of_hdf5_2_is_read_or_named(self):
        # It holds exp(0.1 i n) for n = 0 ... 47, and only HDF5 2 can decode its type.
        process = self.start("convert", DATA / "native_complex.h5", "a.npy")
        err = process.communicate(timeout=300)[1]
        if process.returncode != 0:
            self.assertRegex(err, r"newer HDF5 than this program's 1\..*compound type")
        else:
            links = np.exp(1j * np.load(self.folder / "a.npy"))
            np.testing.assert_allclose(links, np.exp(0.1j * np.arange(48).reshape(2, 4, 6)))

    def test_a_long_stack_is_unpacked_a_few_times_not_once_for_each_field(self):
        if not os.path.exists("/proc/self/io"):
            self.skipTest("the system does not count the bytes that a process reads")
        stack = np.random.default_rng(1).uniform(-3, 3, (3000, 2, 8, 8))
        self.save("c.npz", stack, compressed=True)
        self.save("f.npz", np.asfortranarray(stack), compressed=True)
        self.save("c.h5", stack, chunks=(3000, 1, 4, 8), compression="gzip")
        for name in ("c.npz", "f.npz", "c.h5"):
            before = self.bytes_read()
            lines = self.call("info", name).stdout.splitlines()
            self.assertLess(self.bytes_read() - before, 20 * stack.nbytes, name)
            found = [float(line.split()[1]) for line in lines if line.startswith("plaquette")]
            expected = [np.cos(plaquette_angles(field)).mean() for field in stack]
            np.testing.assert_allclose(found, expected, atol=1e-11)

    @staticmethod
    def bytes_read():
        """By this process and by its children that have ended."""
        with open("/proc/self/io") as counts:
            return int(counts.readline().split()[1])

    def test_wrong_contents_are_named(self):
        stack = stack_of(2, 6, 4)
        links = np.exp(1j * stack)
        links[1, 1, 2, 3] *= 1.01
        self.save("modulus.h5", links)
        np.savez(self.folder / "two.npz", theta=stack[0, 0], beta=2.0)
        with h5py.File(self.folder / "two.h5", "w") as file:
            file["a/theta"], file["beta"] = stack[0, 0], 2.0
        with h5py.File(self.folder / "half.h5", "w") as file:
            file.create_dataset("theta", stack.shape, "f8", chunks=(1, 2, 4, 6))[0] = stack[0]
        self.save("whole.npz", stack)
        whole = (self.folder / "whole.npz").read_bytes()
        self.write("flipped.npz", whole[:400] + bytes([whole[400] ^ 1]) + whole[401:])
        self.write("cut.npz", whole[:-30])
        self.write("cut.dat.gz", gzip.compress(as_text(stack[0]).encode())[:-4])
        self.write("archive.npy", whole)
        for name, words in {
            "modulus.h5": "[1, 2, 3] of field 2",
            "two.npz": "none of its arrays (beta, theta)",
            "two.h5": "none of its arrays (/a/theta, /beta)",
            "half.h5": "not all of it was written",
            "flipped.npz": "CRC",
            "cut.npz": "cut short",
            "cut.dat.gz": "gzip data is cut short",
            "archive.npy": "call it .npz",
        }.items():
            self.assertIn(words, self.refusal("info", name))
        self.assertIn("not written", self.refusal("convert", "whole.npz", "out.npz"))

    def test_gzip_is_read_and_other_packings_are_named(self):
        def market(matrix):
            stream = io.BytesIO()
            scipy.io.mmwrite(stream, matrix)
            return stream.getvalue()

        a = np.diag([4.0, -4] * 5) + np.eye(10, k=1)
        b = np.arange(10.0)
        text = market(scipy.sparse.coo_matrix(a))
        self.write("m.mtx.gz", gzip.compress(text))
        self.write("b.mtx.gz", gzip.compress(market(b[:, None])))
        self.write("m.par", "[matrix]\nfile = m.mtx.gz\n[solve]\nrhs = file b.mtx.gz\n")
        self.call("m.par", "solve.save_solutions=yes", ranks=2)
        with h5py.File(self.folder / "m/solutions/qfom.h5", "r") as file:
            np.testing.assert_allclose(a @ file["solution"][...], b, atol=1e-8)
        self.write("m.mtx.bz2", bz2.compress(text))
        scipy.io.savemat(self.folder / "m.mat", {"a": a})
        with tarfile.open(self.folder / "m.tar.gz", "w:gz") as archive:
            archive.add(self.folder / "m.par", "m.mtx")
        for name, words in {"m.mtx.bz2": "bunzip2", "m.mat": "MATLAB", "m.tar.gz": "tar"}.items():
            message = self.refusal("m.par", f"matrix.file={name}", "run.directory=other")
            self.assertRegex(message, f"this is .*{words}")
        angles = thermalised(1, 8, 8)
        self.write("a.dat.gz", gzip.compress(as_text(angles).encode()))
        self.assert_job_reads([angles], "gauge.files=a.dat.gz")
        self.write("a.dat.xz", lzma.compress(as_text(angles).encode()))
        self.assertIn("unxz", self.refusal("info", "a.dat.xz"))


class Directories(ForeignTest):
    def contained(self, *arguments):
        """Starts the program as process 1 of a namespace of its own, as a container does."""
        # LLVM's OpenMP keeps a file in /dev/shm under its process number, so that is private too.
        private_shm = ["sh", "-c", 'mount -t tmpfs shm /dev/shm && exec "$@"', "sh"]
        for options in ("-mpf", "-Urmpf"):
            prefix = ["unshare", options, "--mount-proc", *private_shm]
            if subprocess.run(["env", *prefix, "true"], capture_output=True).returncode == 0:
                with mock.patch.object(program, "EMULATOR", prefix + program.EMULATOR):
                    return self.start(*arguments)
        self.skipTest("this system gives no PID namespaces")

    def signal_all(self, process, number):
        for pid in program.processes_below(process.pid) + [process.pid]:
            os.kill(pid, number)

    def temporary_files(self):
        return list(self.folder.glob("small/.*tmp"))

    def freeze_while_writing(self, process):
        while not self.temporary_files():
            self.assertIsNone(process.poll())
            time.sleep(0.001)
        self.signal_all(process, signal.SIGSTOP)

    def test_jobs_in_containers_leave_each_others_temporary_files_alone(self):
        job = ("small.par", "solve.masses=")
        self.call(*job)
        self.save("big.npy", np.full((2, 700, 700), 0.1))
        self.save("a.npy", np.zeros((2, 4, 4)))
        convert = ("convert", "big.npy", "small/a.dat", "--force")
        for start in (self.start, self.contained):
            writer = start(*convert)
            self.freeze_while_writing(writer)
            self.finish(self.contained("convert", "a.npy", "small/a.dat", "--force"))
            self.finish(self.contained(*job))
            self.signal_all(writer, signal.SIGCONT)
            self.finish(writer)
            self.assertEqual((self.folder / "small/a.dat").read_text().count("\n"), 2 * 700 * 700)
        writer = self.contained(*convert)
        self.freeze_while_writing(writer)
        program.kill_all(writer)
        self.finish(self.contained(*job))
        self.assertEqual(self.temporary_files(), [])

    def test_small_fields_are_written_without_mpi_io_and_large_ones_with_it(self):
        # Open MPI then has no MPI-IO to offer. Other MPIs ignore the variable.
        without = {"OMPI_MCA_io": "^ompio,romio321,romio341"}
        for size, env in ((12, without), (514, {})):
            angles = np.random.default_rng(size).uniform(-3, 3, (2, size + 2, size))
            self.save("a.npy", angles)
            self.call("convert", "a.npy", f"{size}.h5", ranks=3, env=env)
            np.testing.assert_array_equal(self.angles(f"{size}.h5"), angles)
            self.save("b.npy", -angles)
            self.call("convert", "a.npy", "b.npy", f"two{size}.h5", ranks=3, env=env)
            np.testing.assert_array_equal(self.angles(f"two{size}.h5"), [angles, -angles])
            self.assertEqual(self.call("info", f"two{size}.h5").stdout.count("(verified)"), 2)
