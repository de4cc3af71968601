"""The package within its process: signals, threads, forks, MPI, memory and the end."""

import contextlib
import ctypes
import ctypes.util
import gc
import io
import os
import signal
import subprocess
import sys
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import schwinger as sw
from program import DATA, IS_MPICH, LAUNCHER, ROOT, ProgramTest
from schwinger import _blas
from schwinger._library import lib

FIELDS = sw.generate(16, 2, 4, source="exact", seed=1)
DIRAC = sw.Dirac(FIELDS[0], -0.3)
ONES = np.ones(512)
FOREVER = dict(rtol=0, restart=2, maxiter=10**12)

# None of these ends by itself.
ENDLESS = {
    "heatbath": lambda **keys: sw.generate(8, 1, thermalize=4 * 10**9, **keys),
    "HMC": lambda **keys: sw.generate(8, 1, m0=0.1, thermalize=4 * 10**9, **keys),
    "Dirac": lambda **keys: sw.gmres(sw.Dirac(FIELDS[0], -2), ONES, **FOREVER, **keys),
    "matrix": lambda **keys: sw.gmres(np.roll(np.eye(8), 1, 0), np.eye(8)[0], **FOREVER, **keys),
    "noise": lambda **keys: sw.measure(FIELDS, "condensate", m0=0, noise_vectors=10**5, **keys),
}


def a_bit_of_everything(seed):
    fields = sw.generate(4, 2, 2, seed=seed, action="noncompact")
    pions = sw.measure(fields, "pion", m0=0.5, momenta=1)["pion_k1"]
    loaded = sw.plaquette(sw.load(DATA / "field_12x8.h5"))
    chain = sw.charge(sw.generate(8, 1, 5, seed=seed, thermalize=10))
    parts = pions, loaded, chain, sw.log_det_gradient(fields, 0.1), DIRAC @ (seed * ONES)
    return np.concatenate([np.ravel(part) for part in parts])


class Within(unittest.TestCase):
    def test_no_call_starts_mpi(self):
        for source in ("heatbath", "exact"):
            for action in ("compact", "noncompact"):
                sw.generate(8, 2, source=source, action=action, seed=1)
        fields = sw.generate(4, 2, 2, m0=0.1, thermalize=40, seed=1)
        for action in ("wilson", "staggered", "overlap"):
            sw.log_det(fields, 0.1, action=action)
            d = sw.Dirac(fields[0], 0.1, action=action)
            d.to_sparse(), d.H @ d.solve(ONES[: d.shape[0]])
        for name in ("pion", "eta", "condensate", "wilson-loops", "propagator", "spectrum"):
            sw.measure(fields, name, m0=0.1)
        sw.qfom(np.diag([1, 2, 3, 4]), ONES[:4]), sw.average(np.cos(np.arange(100)))
        a_bit_of_everything(1)
        has_started = ctypes.c_int(1)
        lib.MPI_Initialized(ctypes.byref(has_started))
        self.assertEqual(has_started.value, 0)

    def test_ctrl_c_ends_each_long_call(self):
        """The thread that sends it can only run if the call has released the GIL."""
        self.addCleanup(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for name, call in ENDLESS.items():
            with self.subTest(name), self.assertRaises(KeyboardInterrupt):
                threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
                call()
            self.assertIs(signal.getsignal(signal.SIGINT), signal.default_int_handler)

    def test_a_time_limit_by_an_alarm(self):
        def time_out(*_):
            raise TimeoutError

        self.addCleanup(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, time_out))
        for delay in np.linspace(1e-4, 4e-3, 40):  # so that it meets all parts of a call
            with self.assertRaises(TimeoutError):
                signal.setitimer(signal.ITIMER_REAL, delay)
                ENDLESS["matrix"]()

    def test_any_signal_may_raise(self):
        def time_out(*_):
            raise TimeoutError

        for number in (signal.SIGVTALRM, signal.SIGXCPU, signal.SIGWINCH):
            self.addCleanup(signal.signal, number, signal.signal(number, time_out))
            with self.subTest(number), self.assertRaises(TimeoutError):
                threading.Timer(0.05, os.kill, (os.getpid(), number)).start()
                ENDLESS["heatbath"]()

    def test_a_file_is_read_only_while_h5py_is_idle(self):
        """The two may share one HDF5, which allows only one thread."""
        with ThreadPoolExecutor(2) as pool:
            with h5py._objects.phil:
                loading = pool.submit(sw.load, DATA / "field_12x8.h5")
                self.assertFalse(wait([loading], 0.3).done)
                pool.submit(sw.plaquette, np.zeros((2, 4, 10))).result(60)
            self.assertTrue(loading.result(60).any())

    def test_progress(self):
        def watch(done):
            shares.append(done)
            if len(shares) == 2:
                raise LookupError

        for name in ("heatbath", "Dirac"):
            shares = []
            with self.subTest(name), self.assertRaises(LookupError):
                ENDLESS[name](progress=watch)
            self.assertTrue(0 < shares[0] <= shares[1] < 1, shares)
        shares = []
        sw.plaquette(FIELDS[0], progress=shares.append)
        self.assertEqual(shares[-1], 1)

        def slowly(v):
            threading.Event().wait(0.03)
            return v

        with contextlib.redirect_stderr(io.StringIO()) as shown:
            sw.gmres(np.diag([1, 2, 3, 4]), ONES[:4], restart=1, rtol=0.01, M=slowly, progress=True)
        self.assertRegex(shown.getvalue(), r"\rsolving: \d\d?% .* to go.*\rsolving: 100% in .*\n$")

    def test_threads(self):
        alone = [a_bit_of_everything(seed) for seed in range(4)]
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(a_bit_of_everything, 5 * [0, 1, 2, 3]))
        np.testing.assert_array_equal(together, 5 * alone)

    @unittest.skipUnless(_blas.HAS_OWN_THREADS, "this needs OpenBLAS with threads of its own")
    def test_openblas_has_one_thread_within_a_call(self):
        count, seen = _blas.lib.openblas_get_num_threads, []
        self.addCleanup(_blas.lib.openblas_set_num_threads, count())
        _blas.lib.openblas_set_num_threads(2)
        sw.qfom(DIRAC, ONES, maxiter=1, callback=lambda _: seen.append(count()))
        self.assertEqual((seen, count()), ([1], 2))

    def test_more_operators_than_mpi_has_communicators(self):
        operators = [sw.Dirac(np.zeros((2, 4, 4)), mass) for mass in range(2100)]
        self.assertAlmostEqual((operators[-1] @ np.ones(32))[4], 2099)

    def test_what_is_dropped_is_freed(self):
        libc = ctypes.CDLL(None)
        is_uncached = "tcache_count=0" in os.getenv("GLIBC_TUNABLES", "")
        if not (hasattr(libc, "mallinfo2") and is_uncached):
            self.skipTest("this needs glibc, without the cache that it counts as memory in use")

        class Counts(ctypes.Structure):
            _fields_ = [("at", ctypes.c_size_t * 10)]

        def bytes_after(rounds):
            for _ in range(rounds):
                a_bit_of_everything(1)
                d = sw.Dirac(np.zeros((2, 4, 4)), 1)
                d.to_sparse(), d.H @ d.solve(ONES[:32]), sw.qfom(d.H, ONES[:32], M=d, rtol=0.1)
                for failure in (dict(M=lambda v: 1 / 0), dict(precision="half")):
                    with self.assertRaises((ZeroDivisionError, ValueError)):
                        sw.qfom(d, ONES[:32], **failure)
            gc.collect()
            counts = libc.mallinfo2().at
            return counts[4] + counts[7], len(gc.get_objects())  # mapped, and in use on the heap

        libc.mallinfo2.restype = Counts
        growth = np.diff([bytes_after(5) for _ in range(8)], axis=0)
        self.assertTrue((np.median(growth, 0) < (5 * 32, 5)).all(), growth)


class InItsOwnProcess(ProgramTest):
    def python(self, *arguments, launcher=(), **variables):
        # Without the tests' own settings for MPI, which a user does not have.
        plain = {k: v for k, v in os.environ.items() if launcher or not k.startswith("OMPI_MCA")}
        result = subprocess.run(
            [*launcher, sys.executable, "-B", *arguments],
            cwd=self.folder,
            env={**plain, **variables},
            capture_output=True,
            text=True,
            timeout=200,
        )
        self.assertEqual((result.returncode, result.stderr), (0, ""), result.stderr)
        return result.stdout

    def test_a_session_without_mpirun(self):
        """In a step of Slurm, as a notebook on a cluster is."""
        script = f"""if True:
            import atexit
            # This runs after the package's own handler, which must have ended the last call.
            atexit.register(lambda: (daemon.join(20), daemon.is_alive() and 1 / 0))
            import multiprocessing, subprocess, threading, numpy as np, schwinger as sw
            def environment():
                return sorted(subprocess.run("env", capture_output=True).stdout.splitlines())
            before = environment()
            field = sw.generate(128, 1, thermalize=2, seed=1)  # on OpenMP's threads
            assert environment() == before
            with multiprocessing.get_context("fork").Pool(1) as pool:
                again = pool.apply(sw.generate, (128, 1), dict(thermalize=2, seed=1))
                assert (again == field).all()
                assert pool.apply(sw.load, ["{DATA}/field_12x8.h5"]).any()
            kept = sw.Dirac(field, 1)
            keys = dict(size=8, beta=1, thermalize=4e9, progress=lambda _: busy.set())
            busy = threading.Event()
            daemon = threading.Thread(target=sw.generate, kwargs=keys, daemon=True)
            daemon.start()
            busy.wait()
        """
        step = dict(SLURM_JOBID="1", SLURM_STEP_ID="0", SLURM_NODELIST="localhost")
        self.python("-c", script, OMP_NUM_THREADS="2", TMPDIR=str(self.folder), **step)
        self.assertEqual([path.name for path in self.folder.iterdir()], ["small.par"])

    @unittest.skipUnless(ctypes.util.find_library("gomp"), "this needs GCC's OpenMP")
    def test_the_first_call_comes_in_a_child_of_a_parent_with_openmp_threads(self):
        script = """if True:
            import ctypes.util, os, signal, sys
            if sys.argv[1] == "parent":
                import schwinger
            region = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
            ctypes.CDLL(ctypes.util.find_library("gomp")).GOMP_parallel(region, None, 2, 0)
            if os.fork() == 0:
                signal.alarm(60)
                import schwinger
                schwinger.generate(128, 1, thermalize=2)
                os._exit(0)
            assert os.wait()[1] == 0
        """
        for importer in ("parent", "child") if sys.platform == "linux" else ("parent",):
            self.python("-W", "ignore", "-c", script, importer, OMP_NUM_THREADS="2")

    def test_under_a_launcher_each_process_works_alone(self):
        script = """if True:
            import multiprocessing, os, signal, schwinger as sw
            signal.alarm(100)
            if os.environ.get("PMIX_RANK", os.environ.get("PMI_RANK")) == "0":
                field = sw.generate(4, 1)
                for method in ("spawn", "fork"):
                    with multiprocessing.get_context(method).Pool(1) as pool:
                        assert pool.apply(sw.plaquette, field) == sw.plaquette(field)
                print("done")
        """
        self.assertEqual(self.python("-c", script, launcher=LAUNCHER + ["2"]), "done\n")

    @unittest.skipUnless(find_spec("mpi4py") and not IS_MPICH, "this needs mpi4py on the same MPI")
    def test_mpi4py_may_come_after_the_first_call(self):
        script = """if True:
            import schwinger as sw
            alone = sw.generate(8, 1, seed=1)
            from mpi4py import MPI
            assert MPI.COMM_WORLD.size == 2
            assert (sw.generate(8, 1, seed=1, comm=MPI.COMM_WORLD) == alone).all()
        """
        self.python("-c", script, launcher=LAUNCHER + ["2"])

    @unittest.skipUnless(find_spec("mpi4py") and not IS_MPICH, "this needs mpi4py on the same MPI")
    def test_on_three_ranks(self):
        script = Path(__file__).with_name("on_ranks.py")
        output = self.python("-m", "mpi4py", script, launcher=LAUNCHER + ["3"])
        self.assertEqual(output.count("done"), 3)

    @unittest.skipUnless(find_spec("mpi4py") and not IS_MPICH, "this needs mpi4py on the same MPI")
    def test_after_mpi_has_ended(self):
        script = """if True:
            import unittest, numpy as np, schwinger as sw
            d = sw.Dirac(np.zeros((2, 4, 4)), 1)
            from mpi4py import MPI
            refused = unittest.TestCase().assertRaisesRegex
            freed = MPI.COMM_WORLD.Dup()
            other = sw.Dirac(d.field, 1, comm=freed)
            freed.Free()
            refused(MPI.Exception, "communicator", other.matvec, np.ones(32))
            refused(RuntimeError, "communicator", sw.charge, d.field, comm=freed)
            MPI.Finalize()
            d.solve(np.ones(32)), sw.generate(4, 1)
            refused(RuntimeError, "MPI", sw.generate, 4, 1, comm=MPI.COMM_WORLD)
            del d, other
        """
        self.python("-c", script)

    @unittest.skipUnless(find_spec("mpi4py") and IS_MPICH, "this needs mpi4py on another MPI")
    def test_a_communicator_of_another_mpi(self):
        script = """if True:
            import unittest, schwinger as sw
            from mpi4py import MPI
            if MPI.get_vendor()[0] != "MPICH":
                with unittest.TestCase().assertRaisesRegex(RuntimeError, "another MPI"):
                    sw.generate(4, 1, comm=MPI.COMM_WORLD)
        """
        self.python("-c", script)

    def test_the_plotter_needs_neither_the_library_nor_scipy(self):
        self.write("scipy.py", "raise ImportError")
        script = """if True:
            import unittest, schwinger
            from schwinger import plot
            from schwinger.plot import __main__, fields
            unittest.TestCase().assertRaises(ImportError, lambda: schwinger.generate)
        """
        self.python("-c", script, PYTHONPATH=str(ROOT / "python"), MPLCONFIGDIR=str(self.folder))
