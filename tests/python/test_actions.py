"""Every fermion action through the package, and so through the C API, beside the reference data."""

import unittest
import warnings

import h5py
import numpy as np
import schwinger as sw
from actions import ACTIONS
from program import DATA
from scipy.optimize import brentq

FIELD = sw.load(DATA / "field_12x8.h5")[0]
SMALL = sw.generate((6, 4), 2, 2, source="exact", seed=1)


def reference(name):
    with h5py.File(DATA / "fermions_12x8.h5") as file:
        applied = file[f"{name}/applied"][...]
        return file["spinor"][: len(applied)].ravel(), applied.ravel(), dict(file[name].attrs)


class EachAction(unittest.TestCase):
    def test_the_operator_and_the_determinant(self):
        for keys in ACTIONS:
            with self.subTest(**keys):
                spinor, applied, exact = reference(keys["action"])
                np.testing.assert_allclose(sw.Dirac(FIELD, 0.1, **keys) @ spinor, applied, 0, 1e-10)
                self.assertAlmostEqual(sw.log_det(FIELD, 0.1, **keys), exact["log_det"], 9)
                trace = sw.measure(FIELD, "trace", m0=0.1, **keys)["trace"]
                self.assertAlmostEqual(96 * trace, exact["trace_inverse"].real, 9)

    def test_entries_adjoints_and_solves(self):
        for keys in (dict(operator=form, **keys) for keys in ACTIONS for form in "DQ"):
            with self.subTest(**keys):
                d = sw.Dirac(SMALL[0], 0.3, **keys)
                units, a = np.eye(d.shape[0]), d.to_sparse().toarray()
                np.testing.assert_allclose(d @ units, a, 0, 1e-10)
                np.testing.assert_allclose(d.H @ units, a.conj().T, 0, 1e-10)
                b = units[3] + 1j * units[-2]
                solutions = [d.solve(b), sw.qfom(d, b, restart=30)[0], sw.qfom(d, b, M=d.H)[0]]
                np.testing.assert_allclose(solutions, 3 * [np.linalg.solve(a, b)], 0, 1e-8)

    def test_the_gradient_is_that_of_log_det(self):
        step = 1e-5 * np.random.default_rng(3).normal(size=SMALL.shape)
        for keys in ACTIONS:
            with self.subTest(**keys):
                after, before = sw.log_det([SMALL + step, SMALL - step], 0.1, **keys)
                slope = (sw.log_det_gradient(SMALL, 0.1, **keys) * step).sum((1, 2, 3))
                np.testing.assert_allclose(2 * slope, after - before, 1e-6)

    def test_the_sea_has_the_action_that_is_asked_for(self):
        fields = []
        for keys in ACTIONS[:4]:
            sea = {f"fermions_{name}": value for name, value in keys.items()}
            fields.append(sw.generate(4, 1, m0=0.3, thermalize=40, seed=1, **sea).tobytes())
        self.assertEqual(len(set(fields)), 4)

    def test_where_the_overlap_operator_does_not_exist(self):
        """On the way from the unit field to one with a charge, its kernel has a zero mode."""
        y, x = np.indices((4, 4))
        flux = 2 * np.pi * np.array([-y / 16, (y == 3) * x / 4])

        def middle_eigenvalues(share):
            kernel = sw.Dirac(share * flux, -1, operator="Q").to_sparse().toarray()
            return np.linalg.eigvalsh(kernel)[15:17].prod()

        field = brentq(middle_eigenvalues, 0, 1, xtol=1e-16) * flux
        d, b = sw.Dirac(field, 0.1, action="overlap"), np.cos(np.arange(32))
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # the action counts, although there is no mass
            self.assertEqual(abs(sw.measure(flux, "index", action="overlap")["index"]), 1)
        self.assertEqual(sw.qfom(d, b)[1].status, "singular-kernel")
        for call in (lambda: d @ b, lambda: d.H @ b, d.to_sparse):
            self.assertRaisesRegex(ValueError, "singular", call)
        with self.assertWarnsRegex(RuntimeWarning, "singular-kernel"):
            self.assertTrue(np.isnan(sw.log_det(field, 0.1, action="overlap")))
