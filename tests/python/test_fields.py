"""generate, load, table and the measurements, beside the program and beside definitions."""

import math
import shutil
import resource
import unittest
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import schwinger as sw
from definitions import dirac_matrix, plaquette_angles
from program import DATA, ROOT, ProgramTest
from scipy.signal import lfilter

RANDOM = np.random.default_rng(1)


def warnings_of(function, *arguments, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keys)
    return [str(each.message) for each in caught]


class BesideTheProgram(ProgramTest):
    def run_program(self, name, **keys):
        lines = "".join(f"{key.replace('_', '.', 1)} = {value}\n" for key, value in keys.items())
        self.call(self.write(f"{name}.par", lines + "lattice.size = 8 6\n"))
        paths = sorted((self.folder / name).glob("configs/*.h5"))
        return np.concatenate([self.angles(path).reshape(-1, 2, 6, 8) for path in paths])

    def test_the_same_keys_give_the_same_fields(self):
        start = shutil.copy(ROOT / "tests/releases/1.0/run/configs/cfg_000001.h5", self.folder)
        cases = [
            dict(gauge_seed=2**64 - 1, gauge_thermalize=0, gauge_separation=3),
            dict(gauge_start=Path(start), gauge_thermalize=2),
            dict(gauge_source="exact"),
            dict(gauge_action="noncompact", gauge_seed=5),
            dict(hmc_kappa=0.22, hmc_chains=2, gauge_thermalize=40, gauge_separation=60),
        ]
        for number, keys in enumerate(cases):
            with self.subTest(keys):
                keys.setdefault("gauge_seed", 1)
                keys.update(gauge_beta=1.5, gauge_configurations=5, gauge_per_file=2)
                stored = self.run_program(f"run{number}", **keys)
                self.assertEqual(sw.generate((8, 6), **keys).tobytes(), stored.tobytes())
                self.assertEqual(sw.load(self.folder / f"run{number}").tobytes(), stored.tobytes())
        # The last case has the program's trajectories, and their averages.
        ours, theirs = sw.generate((8, 6), full_output=True, **keys)[1], self.folder / "run4"
        rows, fits = sw.table(theirs, "trajectories"), sw.table(theirs, "fits")
        self.assertEqual((ours.dtype, rows["force_heavy"].dtype), (rows.dtype, float))
        self.assertEqual(sw.table(theirs, "solves")["status"].dtype.kind, "U")  # without any row
        for name in set(rows.dtype.names) - {"seconds"}:
            np.testing.assert_array_equal(ours[name], rows[name], name)
        settled = ours[ours["thermalizing"] == 0]
        mean = sw.average(settled["plaquette"], chains=settled["chain"])
        for name, *pair in [("", mean.value, mean.error), ("_tau", mean.tau, mean.tau_error)]:
            (row,) = fits[fits["observable"] == "trajectory_plaquette" + name]
            np.testing.assert_allclose(pair, (row["value"], row["error"]), 1e-12)
        self.assertEqual(sw.generate(4, 1, full_output=True)[1].shape, (0,))

    def test_measurements_and_tables(self):
        observables = "pion condensate wilson-loops spectrum propagator log-det trace eta"
        stored = self.run_program(
            "run",
            gauge_beta=2,
            gauge_seed=1,
            gauge_configurations=3,
            solve_masses=0.2,
            measure_observables=observables,
            measure_momenta=1,
        )
        run = self.folder / "run"
        fields = sw.generate(size=(8, 6), beta=2, count=3, seed=1)
        self.assertEqual(fields.tobytes(), stored.tobytes())
        ours = sw.measure(fields, observables.split(), m0=0.2, momenta=1, seed=1)
        for column, name in dict(plaquette="gauge", charge="gauge", alpha_min="spectrum").items():
            np.testing.assert_allclose(ours[column], sw.table(run, name)[column], 1e-9)
        rows = sw.table(run, "correlators")
        self.assertGreater(len(set(rows["observable"])), 10)
        for name in set(rows["observable"]):
            values = rows["value"][rows["observable"] == name]
            np.testing.assert_allclose(ours[name].ravel(), values, 1e-7, 1e-9, err_msg=name)
        self.assertEqual((ours["pion"].shape, ours["trace"].shape), ((3, 6), (3,)))
        scalars = ours["propagator"].reshape(-1, 3)[:, 0]
        np.testing.assert_allclose(scalars, sw.table(run, "propagator")["scalar"], 1e-7, 1e-9)

        solves, text = sw.table(run, "solves.csv"), self.table("run", "solves")
        self.assertEqual(solves.dtype.names, tuple(text[0]))
        self.assertEqual(solves["residual"].tolist(), [float(row["residual"]) for row in text])
        self.assertEqual(solves["config"].tolist(), [1, 2, 3])
        self.assertEqual((solves["config"].dtype, solves["status"][0]), (np.int64, "converged"))
        self.assertTrue(np.isnan(rows["m0"][rows["observable"] == "polyakov_loop"]).all())
        with self.assertRaisesRegex(FileNotFoundError, "only the tables .*gauge"):
            sw.table(run, "gage")

    def test_loaded_fields_have_their_chains_and_the_warnings_about_them(self):
        keys = dict(gauge_beta=2, gauge_configurations=5, gauge_seed=1, gauge_thermalize=40)
        self.run_program("a", hmc_mass=1, hmc_chains=2, gauge_separation=1, **keys)
        self.assertEqual(list(sw.load(self.folder / "a", full_output=True)[1]), [1, 2, 1, 2, 1])
        self.call(self.write("imported.par", "gauge.files = a\n"))
        np.testing.assert_array_equal(
            *(sw.table(self.folder / name, "gauge")["plaquette"] for name in ("a", "imported"))
        )
        for name, seed in dict(b=1, c=2, d=1).items():
            self.run_program(name, **{**keys, "gauge_seed": seed})
        chains = sw.load(f"{self.folder}/[bc]/configs/*.h5", full_output=True)[1]
        self.assertEqual(list(chains), 5 * [1] + 5 * [2])
        (warning,) = warnings_of(sw.load, f"{self.folder}/[bcd]/configs/*.h5")
        self.assertIn("5 of the 15 fields are duplicates", warning)
        # A repeat of a duplicate is no rejected trajectory.
        np.save(self.folder / "r.npy", sw.generate((8, 6), 2, 2, seed=1)[[0, 1, 0, 0, 1]])
        self.write("r.par", "gauge.files = r.npy\n")
        (warning,) = warnings_of(sw.load, self.folder / "r.npy")
        for text in (warning, self.call("r.par").stderr):
            self.assertIn("3 of the 5 fields are duplicates", text)
        (self.folder / "r.npy").unlink()

        self.run_program("e", **{**keys, "gauge_beta": 3})
        for number in (1, 2):
            ends_in_zeros = [sw.generate((8, 6), 2, seed=number)[0], np.zeros((2, 6, 8))]
            np.save(self.folder / f"zeros{number}.npy", ends_in_zeros)
        np.save(self.folder / "wrong.npy", sw.generate((6, 8), 4, 9, seed=1).transpose(0, 1, 3, 2))
        files = [f"{self.folder}/[be]/configs/*.h5", f"{self.folder}/*.npy"]
        ours = warnings_of(sw.load, files, axes="mu y x")
        kinds = "wrong.npy: with the axes", "zeros1.npy: its last", "but not averaged", "duplicates"
        self.assertEqual(len(ours), len(kinds), ours)
        self.write("in.par", f"[gauge]\nfiles = {' '.join(files)}\naxes = mu y x\n")
        theirs = self.call("--check", "in.par").stdout, self.call("in.par").stderr
        for kind, warning in zip(kinds, ours):
            self.assertIn(kind, warning)
        for text in theirs:
            self.assertEqual([text.count(kind) for kind in kinds[:3]], [1, 1, 1], text)

    def test_a_table_as_a_frame(self):
        try:
            import pandas
        except ImportError:
            self.skipTest("pandas is missing")
        self.write("t.csv", 'gauge.seed,m0,file,t\n18446744073709551615,0,"a,b",\n1,1,7,2\n')
        frame = sw.table(self.folder, "t", frame=True)
        seeds = np.array([2**64 - 1, 1], np.uint64)
        columns = {"gauge.seed": seeds, "m0": [0.0, 1], "file": ["a,b", "7"], "t": [np.nan, 2]}
        pandas.testing.assert_frame_equal(frame, pandas.DataFrame(columns))
        self.write("cut.csv", "a,b\n1,2\n3\n")
        with self.assertRaisesRegex(ValueError, "cut.csv:3"):
            sw.table(self.folder, "cut")

    def test_other_codes_files(self):
        fields = sw.generate((12, 8), 4, 3, source="exact", seed=1)
        odd = self.folder / 'a, "b" #c\u201d [\udcff].npy'
        np.save(odd, fields.transpose(0, 3, 2, 1))
        np.testing.assert_array_equal(sw.load(odd, axes="x y mu"), fields)
        for number, field in zip((9, 10, 11), fields):
            np.save(self.folder / f"f{number}.npy", field)
        np.testing.assert_array_equal(sw.load(f"{self.folder}/f*.npy"), fields)
        np.testing.assert_array_equal(sw.load(self.folder.glob("f1*.npy")), fields[1:])
        np.savez(self.folder / "set.npz", before=1, angles=fields, angles_2=fields[:1])
        np.testing.assert_array_equal(sw.load(self.folder / "set.npz"), fields)
        np.savez(self.folder / "two.npz", **{"a": fields, "b, #c": fields[:1]})
        np.testing.assert_array_equal(sw.load(self.folder / "two.npz", dataset="b, #c"), fields[:1])
        self.assertEqual(sw.load(DATA / "field_12x8.h5").shape, (1, 2, 8, 12))

        self.write("cut.h5", (DATA / "field_12x8.h5").read_bytes()[:3000])
        for path, kind, words in [
            (self.folder / "none.h5", FileNotFoundError, "none.h5"),
            (self.folder / "cut.h5", ValueError, "cut.h5"),
            (self.folder / "two.npz", ValueError, "^/.*name one in dataset$"),
            (odd, ValueError, "it fits axes = x y mu"),
            (self.folder, ValueError, "holds no fields of a run"),
            ([], ValueError, "empty"),
            (3, TypeError, "int"),
        ]:
            with self.subTest(path), self.assertRaisesRegex(kind, words):
                sw.load(path)


class BesideDefinitions(unittest.TestCase):
    fields = RANDOM.uniform(-4, 4, (2, 3, 2, 4, 6))

    def test_plaquette_and_charge(self):
        p = np.array([[plaquette_angles(field) for field in row] for row in self.fields])
        np.testing.assert_allclose(sw.plaquette(self.fields), np.cos(p).mean((2, 3)), 0, 1e-14)
        turns = np.angle(np.exp(1j * p)).sum((2, 3)) / (2 * np.pi)
        np.testing.assert_array_equal(sw.charge(self.fields), turns.round())
        self.assertIsInstance(sw.plaquette(self.fields[0, 0]), float)
        self.assertIsInstance(sw.charge(self.fields[0, 0]), np.int64)
        self.assertEqual(sw.log_det_gradient(self.fields[:0], 1).shape, (0, 3, 2, 4, 6))

    def test_log_det(self):
        for keys, mass in [(dict(m0=-0.3), -0.3), (dict(kappa=0.2, boundary="periodic"), 0.5)]:
            matrices = [dirac_matrix(field, mass, "m0" in keys) for field in self.fields[0]]
            exact = np.linalg.slogdet(matrices)[1]
            np.testing.assert_allclose(sw.log_det(self.fields[0], **keys), exact, 1e-12)

    def test_a_list_of_masses_adds_an_axis(self):
        for function in (sw.log_det, sw.log_det_gradient):
            shares = []
            results = function(self.fields, kappa=[0.25, 0.2, 0.25], progress=shares.append)
            for place, mass in enumerate([0, 0.5, 0]):
                np.testing.assert_array_equal(results[:, :, place], function(self.fields, mass))
            self.assertEqual((shares, shares[-1]), (sorted(shares), 1))
        self.assertEqual(sw.log_det(self.fields[0, 0], [1]).shape, (1,))
        self.assertEqual(sw.log_det_gradient(self.fields[0, :0], (1, 2)).shape, (0, 2, 2, 4, 6))

    def test_an_average_finds_the_autocorrelation_time(self):
        # x(i) = r x(i - 1) + noise has tau = (1 + r) / (2 (1 - r)) and the variance 1 / (1 - r^2).
        noise, r = np.random.default_rng(2).normal(size=40000), np.array([0, 0.8])
        series = np.transpose([lfilter([1], [1, -each], noise) for each in r])
        mean = sw.average(series)
        np.testing.assert_allclose(mean.value, series.mean(0), 1e-10)
        np.testing.assert_allclose(mean.tau, (1 + r) / (2 * (1 - r)), 0.1)
        np.testing.assert_allclose(mean.error, 1 / (1 - r) / 200, 0.1)
        self.assertEqual(sw.average(series[:, 1]).tau, mean.tau[1])
        self.assertTrue(np.isnan([sw.average([True]).error, sw.average([0.1] * 30).tau]).all())

    def test_a_function_of_means_has_the_error_of_their_correlations(self):
        x, y = np.random.default_rng(3).normal(size=(2, 20000))
        a, b, weights = 4 + x, 2 + x / 2 + y / 4, np.exp(y / 2)
        # To first order x cancels in log(a / b), which leaves -y / 8.
        ratio = sw.estimate(lambda a, b: np.log(a / b), a, b)
        self.assertAlmostEqual(ratio.value, np.log(a.mean() / b.mean()), 12)
        self.assertAlmostEqual(ratio.error * 8 * 20000**0.5, 1, delta=0.05)
        both = np.transpose([a, b])
        same = sw.estimate(lambda c: 3 * c, both, weights=weights, chains=np.arange(20000) % 2)
        mean = sw.average(3 * both, weights=weights, chains=np.arange(20000) % 2)
        np.testing.assert_allclose([same.value, same.error], [mean.value, mean.error], 1e-9)
        near_zero = sw.estimate(np.sqrt, np.transpose([a, x - x.mean() + 1e-4]))
        self.assertEqual(list(np.isnan(near_zero.error)), [False, True])
        self.assertRaisesRegex(ValueError, "20000, 5 rows", sw.estimate, np.add, a, b[:5])

    def test_an_estimate_moves_correlated_means_together_and_sees_a_pole(self):
        x = np.random.default_rng(1).normal(size=1000)
        x -= x.mean()
        for shift in 0, 100:  # which the width does not depend on
            width = sw.estimate(lambda a, b: np.sqrt(b - a**2), x + shift, (x + shift) ** 2)
            self.assertAlmostEqual(width.error, sw.average(x**2).error / (2 * x.std()), 4)
        for function in np.reciprocal, math.sqrt:
            self.assertTrue(np.isnan(sw.estimate(function, x + 1e-3).error))

    def test_errors_do_not_depend_on_the_scale(self):
        x = lfilter([1], [1, -0.5], np.random.default_rng(1).normal(size=1000))
        x -= x.mean() - 1e-3
        weights = np.exp(x / 9)
        plain = sw.average(x, weights=weights)
        for scale in 1e-300, 1e-200, 1e200, 1e300:
            for scaled in (
                sw.average(scale * x, weights=1e307 * weights),
                sw.estimate(lambda a: a, scale * x, weights=weights),
                sw.estimate(partial(np.multiply, scale), x, weights=weights),
            ):
                found = scaled.value / scale, scaled.error / scale, scaled.tau
                np.testing.assert_allclose(found, (plain.value, plain.error, plain.tau), 1e-10)
            self.assertTrue(np.isnan(sw.estimate(np.reciprocal, scale * x).error))

    def test_a_chain_that_rejects_most_trajectories_gets_a_warning(self):
        coarse = dict(integrator="leapfrog", steps=2, gauge_steps=0, thermalize=40, separation=200)
        with self.assertWarnsRegex(RuntimeWarning, r"only \d+% of the trajectories were accepted"):
            sw.generate(8, 3, 2, m0=0.2, length=1.7, seed=1, **coarse)

    def test_a_frozen_charge_gets_a_warning_and_a_healthy_chain_none(self):
        for seed in range(3):
            keys = dict(size=16, count=32, seed=seed, separation=2)
            found = warnings_of(sw.generate, beta=20, winding=False, **keys)
            self.assertRegex(str(found), "no reliable averages, because .*charge is frozen")
        self.assertEqual(warnings_of(sw.generate, 8, 1, 300, seed=1), [])

    def test_each_call_has_a_fresh_seed_unless_it_is_given_one(self):
        def fields(**keys):
            return sw.generate(4, 1, **keys).tobytes()

        def noise(**keys):
            return sw.measure(self.fields[0, 0], "condensate", m0=1, **keys)["condensate"].tobytes()

        for draw in (fields, noise):
            one, other = np.random.default_rng(1), np.random.default_rng(1)
            drawn = [draw(seed=one), draw(seed=one)]
            self.assertEqual(drawn, [draw(seed=other), draw(gauge_seed=other)])
            self.assertEqual(draw(seed=5), draw(gauge_seed=5))
            drawn += [draw(), draw(), draw(seed=None), draw(seed=None)]
            self.assertEqual(len(set(drawn)), 6)
            self.assertEqual(warnings_of(draw), [])
        self.assertEqual(warnings_of(sw.generate, 4, source="unit"), [])
        self.assertEqual(warnings_of(sw.measure, self.fields, "pion trace", m0=1), [])

    def test_winding_belongs_to_the_sampler_that_runs(self):
        for section, sea in ("gauge", {}), ("hmc", dict(m0=1)):
            plain = partial(sw.generate, 4, 1, thermalize=40, seed=1, **sea)
            without = plain(winding=False)
            np.testing.assert_array_equal(without, plain(**{f"{section}_winding": False}))
            self.assertFalse(np.array_equal(without, plain()))
            self.assertEqual(warnings_of(plain, winding=False), [])

    def test_one_flavour_comes_with_its_signs(self):
        keys = dict(flavours=1, m0=-0.7, separation=2, thermalize=40, seed=1)
        with self.assertWarnsRegex(RuntimeWarning, r"det D is negative on \d+ of them") as caught:
            fields = sw.generate(4, 1, 200, **keys)
        exact = np.linalg.slogdet([dirac_matrix(field, -0.7, True) for field in fields])[0].real
        np.testing.assert_array_equal(sw.det_sign(fields, -0.7), exact.round())
        self.assertIn(f" {(exact < 0).sum()} of them", str(caught.warning))
        with self.assertRaisesRegex(ValueError, "complex"):
            sw.det_sign(fields, -0.7, action="twisted", twist=0.05)

    def test_any_layout_and_type_of_array(self):
        exact = self.fields.astype(np.float32).astype(float)
        unaligned = np.frombuffer(b"." + exact.tobytes(), offset=1).reshape(exact.shape)
        strided = np.repeat(exact[..., ::-1], 2, -1)[..., ::-2]
        others = exact.astype("f4"), exact.astype(">f8"), np.asfortranarray(exact), exact.tolist()
        for fields in (*others, unaligned, strided):
            np.testing.assert_array_equal(sw.log_det(fields, 0.1), sw.log_det(exact, 0.1))
        self.assertEqual(sw.plaquette(np.zeros((2, 4, 4), int)), 1)
        numpy_keys = sw.generate(np.array([4, 6]), np.float32(2), 2.0, seed=np.uint8(3))
        np.testing.assert_array_equal(numpy_keys, sw.generate((4, 6), 2, 2, seed=3))

    def test_a_measurement_that_fails_is_nan_with_a_warning(self):
        with self.assertWarnsRegex(RuntimeWarning, "pion is NaN on field 0.*max-iter") as caught:
            result = sw.measure(self.fields[0], "pion", m0=0.1, max_iterations=1)
        self.assertEqual(caught.filename, __file__)
        self.assertTrue(np.isnan(result["pion"]).all() and np.isfinite(result["plaquette"]).all())

    def test_a_key_without_effect_gets_a_warning(self):
        found = warnings_of(sw.generate, 4, 1, source="exact", thermalize=5, separation=2)
        self.assertRegex("\n".join(found), "thermalize has no effect.*\nseparation has")

    def test_refusals_name_their_cause(self):
        bad = self.fields[0].copy()
        bad[2, 1, 3, 5] = np.nan
        with h5py.File(DATA / "field_128.h5") as file:
            transposed = file["gauge/angles"][...].transpose(0, 2, 1)
        field = self.fields[0, 0]
        small = sw.generate(4, 2, 50, source="exact", seed=1).transpose(0, 1, 3, 2)
        for call, kind, words in [
            (lambda: sw.plaquette(bad), ValueError, "field 2: .*x = 5, y = 3, mu = 1 holds nan"),
            (lambda: sw.plaquette(transposed), ValueError, "another order.*axes mu x y it is"),
            (lambda: sw.plaquette(small), ValueError, "another order"),
            (lambda: sw.Dirac(small, 1), ValueError, "another order"),
            (lambda: sw.plaquette(np.zeros((4, 4, 2))), ValueError, r"not \(4, 4, 2\)"),
            (lambda: sw.plaquette(np.zeros((2, 5, 4))), ValueError, "even"),
            (lambda: sw.plaquette(np.zeros((2, 0, 4))), ValueError, "field's shape: 0 is outside"),
            (lambda: sw.plaquette(2 * np.exp(1j * field)), ValueError, "modulus is not 1"),
            (lambda: sw.plaquette(field, axes="mu x"), ValueError, "^axes: expected"),
            (lambda: sw.log_det(small, 1), ValueError, "another order.*keyword axes"),
            (lambda: sw.log_det(bad, 1), ValueError, "field 2: .*x = 5, y = 3, mu = 1 holds nan"),
            (lambda: sw.log_det(field, kappa=1, action="overlap"), ValueError, "no hopping"),
            (lambda: sw.plaquette(np.ma.masked_less(field, 0)), ValueError, "masked"),
            (lambda: sw.plaquette("field.h5"), TypeError, "numbers"),
            (lambda: sw.plaquette(None), TypeError, "NoneType"),
            (lambda: sw.plaquette(field, progress="yes"), TypeError, "progress"),
            (lambda: sw.plaquette(field, comm=0), TypeError, "mpi4py"),
            (lambda: sw.log_det(field), TypeError, "m0 or kappa"),
            (lambda: sw.log_det(field, np.nan), ValueError, "nan"),
            (lambda: sw.log_det(field, [1, 2j]), TypeError, "m0 must be a real number"),
            (lambda: sw.log_det(field, []), ValueError, "one mass or a list"),
            (lambda: sw.log_det(field, [1], kappa=[1]), TypeError, "m0 or kappa"),
            (lambda: sw.average([]), ValueError, "no values"),
            (lambda: sw.average(1), ValueError, "first axis"),
            (lambda: sw.average([1, np.inf]), ValueError, "value 1 is an infinity"),
            (lambda: sw.average([1j]), TypeError, "real"),
            (lambda: sw.log_det(field, 1, action="none"), ValueError, "^action: .*wilson"),
            (lambda: sw.log_det(np.zeros((2, 1024, 1024)), 1), ValueError, "too long"),
            (lambda: sw.measure(field, "pion"), ValueError, "need m0"),
            (lambda: sw.measure(field, "pion", m0=[1, 2]), ValueError, "one mass"),
            (lambda: sw.generate(8), ValueError, "^beta: missing"),
            (lambda: sw.generate(8, -1), ValueError, "^beta: "),
            (lambda: sw.generate(8, 1j), TypeError, "beta must be"),
            (lambda: sw.generate(8, 1, flavours=2), ValueError, "^m0: missing"),
            (lambda: sw.generate(8, 1, m0=1, source="exact"), ValueError, "no effect"),
            (lambda: sw.generate(8, 1, 0), ValueError, "^count: "),
            (lambda: sw.generate(8, 1, sede=1), ValueError, "no key 'sede'.* seed"),
            (lambda: sw.generate(8, 1, start="a\0b"), ValueError, "start"),
            (lambda: sw.generate(8, 1, 2, configurations=2), ValueError, "twice"),
            (lambda: sw.generate(1024, 1, 10**7), MemoryError, ""),
            (lambda: sw.generate(8, 1, source="out of memory"), ValueError, "out of memory"),
            (lambda: sw.generate(8, 1, start="none.h5"), FileNotFoundError, "start: .*none.h5"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(kind, words):
                call()

    def test_an_allocation_that_fails_in_the_library_is_a_memory_error(self):
        limits = resource.getrlimit(resource.RLIMIT_AS)
        if limits[0] == resource.RLIM_INFINITY:  # so that the system cannot overcommit
            self.addCleanup(resource.setrlimit, resource.RLIMIT_AS, limits)
            resource.setrlimit(resource.RLIMIT_AS, (2**37, limits[1]))
        self.assertRaisesRegex(MemoryError, "out of memory", sw.generate, 2**17, 1)
