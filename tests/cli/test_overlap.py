"""Overlap fermions through the program, against their definition in NumPy."""

import re
import signal
import subprocess
import time

import numpy as np
import scipy.integrate
import scipy.io
import scipy.optimize
import scipy.special
from definitions import dirac_matrix
from program import PLOT, ROOT, ProgramTest

INPUT = """
[run]
progress = lines
[gauge]
files = u*.npy
[fermions]
action = overlap
[solve]
masses = 0.1
methods = auto
"""
MASS = 0.1
NX, NY = 6, 4
SIGMA_3 = np.repeat([1, -1], NX * NY)[:, None]
UNIT = np.eye(2 * NX * NY)


def kernel(angles):
    return SIGMA_3 * dirac_matrix(angles, -1)


def massless(angles):
    values, vectors = np.linalg.eigh(kernel(angles))
    return UNIT + SIGMA_3 * (vectors * np.sign(values)) @ vectors.conj().T


def rough(seed):
    return np.random.default_rng(seed).uniform(-1.8, 1.8, (2, NY, NX))


def flux(share):
    """With a share of 1 it has the charge 1. The index changes on the way there."""
    y, x = np.indices((NY, NX))
    return share * 2 * np.pi / (NX * NY) * np.array([-y, (y == NY - 1) * NY * x]) + rough(0) / 4


def mean_squared_angle(beta):
    integral = scipy.integrate.quad(lambda p: p**2 * np.exp(beta * np.cos(p)), 0, np.pi)[0]
    return integral / (np.pi * scipy.special.i0(beta))


class Overlap(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("o.par", INPUT)

    def values(self, observable, config):
        rows = self.table("o", "correlators")
        wanted = (observable, str(config))
        return [float(r["value"]) for r in rows if (r["observable"], r["config"]) == wanted]

    def test_each_observable_is_its_definition(self):
        fields = [rough(1) / 2, flux(-1)]
        for number, angles in enumerate(fields):
            np.save(self.folder / f"u{number}.npy", angles)
        observables = "measure.observables=pion condensate index log-det trace eta"
        self.call("o.par", observables, "measure.noise_vectors=30")
        traces = []
        for config, angles in enumerate(fields, 1):
            d_0 = massless(angles)
            d = (1 - MASS / 2) * d_0 + MASS * UNIT
            s = (UNIT - d_0 / 2) @ np.linalg.inv(d)
            traces.append(np.trace(s).real / (NX * NY))
            pion = (abs(s[:, [0, NX * NY]]) ** 2).reshape(2, NY, -1).sum(axis=(0, 2))
            loops = np.diag(SIGMA_3 * s).real.reshape(2, NY, NX).sum(axis=(0, 2))
            for name, expected in {
                "pion": pion,
                "index": [-np.trace(SIGMA_3 * d_0).real / 2],
                "log_det": [np.linalg.slogdet(d)[1]],
                "trace": [np.trace(np.linalg.inv(d)).real / (NX * NY)],
                "eta_disconnected": [loops @ np.roll(loops, t) / (NX * NY) for t in range(NY)],
            }.items():
                np.testing.assert_allclose(self.values(name, config), expected, 0, 1e-8, True, name)
            noise = np.linalg.norm(s + s.conj().T) / 2 / np.sqrt(30) / (NX * NY)
            self.assertAlmostEqual(*self.values("condensate", config), traces[-1], delta=4 * noise)
        self.assertEqual(self.values("index", 2), [-1])
        fits = dict(self.columns("o", "fits", "observable", "value"))
        self.assertAlmostEqual(float(fits["chiral_condensate"]), np.mean(traces), 12)

    def test_export_the_spectrum_and_the_numerical_ranges(self):
        np.save(self.folder / "u.npy", rough(2))
        q = SIGMA_3 * ((1 - MASS / 2) * massless(rough(2)) + MASS * UNIT)
        self.call("export", "u.npy", "q.mtx", "fermions.action=overlap", f"solve.masses={MASS}")
        self.assertLess(abs(scipy.io.mmread(self.folder / "q.mtx").toarray() - q).max(), 1e-13)
        self.call("o.par", "measure.observables=spectrum")
        (edges,) = self.columns("o", "spectrum", "alpha_min", "lambda_min")
        leftmost = np.linalg.eigvals(massless(rough(2))).real.min()
        np.testing.assert_allclose(list(map(float, edges)), leftmost, 0, 1e-8)
        points = self.columns("o", "ranges", "set", "re")
        spectrum, w2 = ([float(x) for s, x in points if s == name] for name in ("spectrum", "W2"))
        exact = np.linalg.eigvalsh(q)
        self.assertLess(abs(np.subtract.outer(spectrum, exact)).min(axis=0).max(), 1e-7)
        self.assertGreaterEqual(min(map(abs, w2)), MASS)

    def test_a_singular_kernel_fails_its_own_field_only(self):
        def crossing(share):
            return np.linalg.eigvalsh(kernel(flux(share)))[NX * NY]

        np.save(self.folder / "u0.npy", flux(scipy.optimize.brentq(crossing, 0, 1, xtol=1e-15)))
        np.save(self.folder / "u1.npy", flux(1))
        observables = "measure.observables=pion spectrum modes index log-det trace eta"
        result = self.call("o.par", observables, status=2)
        self.assertIn("singular-kernel", result.stdout)
        statuses = {("1", "singular-kernel"), ("2", "converged")}
        for table in ("solves", "measurements"):
            self.assertEqual(set(self.columns("o", table, "config", "status")), statuses)
        for table in ("correlators", "modes"):
            self.assertEqual(set(self.columns("o", table, "config")), {("2",)})
        export = ("export", "u0.npy", "q.mtx", "fermions.action=overlap", "solve.masses=0.1")
        self.assertIn("too near to singular", self.refusal(*export))
        self.assertEqual(list(self.folder.glob("*mtx*")), [])

    def test_what_makes_no_sense_is_refused(self):
        job = ("small.par", "fermions.action=overlap")
        for words, *keys in (
            ("use no", "solve.even_odd=yes"),
            ("auto", "solve.methods=multigrid"),
            ("measure.flavours", "hmc.mass=0.1"),
            ("infinitely heavy", "measure.observables=pion", "solve.masses=2"),
            ("infinitely heavy", "measure.observables=free-pion", "solve.masses=3"),
            ("use condensate", "measure.observables=trace", "lattice.size=34"),
            ("charge", "measure.observables=index", "lattice.size=512"),
        ):
            self.assertIn(words, self.refusal(*job, *keys))
        np.save(self.folder / "u.npy", np.zeros((2, 34, 34)))
        export = ("export", "u.npy", "q.mtx", "fermions.action=overlap", "solve.masses=0.1")
        self.assertIn("export its kernel", self.refusal(*export))

    def test_a_long_application_answers_a_signal(self):
        """On this field one application takes minutes."""
        job = ("lattice.size=256", "gauge.source=exact", "gauge.beta=0", "gauge.configurations=1")
        process = self.start("small.par", "fermions.action=overlap", *job)
        self.wait_for("small/logs/*.log", "plaquette")
        time.sleep(0.2)
        process.send_signal(signal.SIGUSR1)
        self.assertIn("Stopped by SIGUSR1", self.finish(process, 75).stdout)
        self.assertEqual(self.table("small", "solves"), [])

    def test_the_study_takes_both_limits(self):
        betas = np.array([1, 1.5, 4])
        smaller = ("vary.gauge.beta=1 1.5 4", "vary.lattice.size=4 4x6 6")
        fields = "vary.gauge.configurations=800 800 250"
        self.call(ROOT / "input/condensate_study.par", *smaller, fields, "run.directory=s")
        rows = self.table("s", "fits")

        def column(observable, name, m0=""):
            chosen = [r for r in rows if (r["observable"], r["m0"]) == (observable, m0)]
            chosen.sort(key=lambda r: float(r["gauge.beta"]))
            return np.array([float(r[name]) for r in chosen])

        limits = column("massless_condensate", "value")
        light, heavy = (column("chiral_condensate", "value", m) for m in ("0.001", "0.002"))
        np.testing.assert_allclose(limits, 2 * light - heavy, 1e-12)
        n = np.indices((41, 41)).reshape(2, -1).T - 20
        couplings = column("coupling", "value")
        np.testing.assert_allclose(couplings**2, list(map(mean_squared_angle, betas)), 1e-6)
        factors = []
        for g, size in zip(couplings, ((4, 4), (4, 6), (6, 6))):
            images = np.linalg.norm(n[n.any(axis=1)] * size, axis=1)
            factors.append(np.exp(-scipy.special.k0(g * images / np.sqrt(np.pi)).sum()))
        np.testing.assert_allclose(column("torus_factor", "value"), factors, 1e-10)
        scale = 1 / (couplings * factors)
        table = [row for row in self.table("s", "limits") if row["observable"] == "condensate"]
        points = [(float(r["value"]), float(r["error"])) for r in table if r["kind"] == "point"]
        errors = column("massless_condensate", "error")
        np.testing.assert_allclose(np.transpose(points), scale * [limits, errors], 1e-6)
        (limit,) = (row for row in table if row["kind"] == "continuum")
        self.assertAlmostEqual(float(limit["value"]), 0.15993, delta=4 * float(limit["error"]))
        # The points give the same limit as separate runs.
        runs = sorted(self.folder.glob("s/points/*"))
        out = subprocess.check_output([PLOT, *runs], cwd=self.folder, encoding="utf-8")
        printed = re.search(r"m / g = 0: (\S+) ± (\S+); exact 0.15993", out)
        self.assertAlmostEqual(float(printed[1]), float(limit["value"]), 2)
        self.assertIn("/condensate_limits.png", out)

    def test_fields_without_zero_modes_give_no_massless_limit(self):
        one = ("lattice.size=4", "gauge.beta=9", "gauge.configurations=40", "run.directory=s")
        self.call(ROOT / "input/condensate_study.par", *one)
        self.assertIn("needs 25 fields with zero modes", self.reason("s", "massless_condensate"))
