"""Stout smearing through the package. The same fermions on a field that was smeared beforehand are
the check of values, and finite differences are that of derivatives."""

import tempfile
import unittest

import h5py
import numpy as np
import schwinger as sw
from actions import ACTIONS
from definitions import smeared
from program import DATA
from schwinger._learning import on_host
from schwinger._stacks import spelled_keys

FIELDS = sw.generate((6, 4), 2, 3, source="exact", seed=1)
SMEARING = dict(smearing=3, rho=0.2)
SMOOTH = np.array([smeared(field, 3, 0.2) for field in FIELDS])
RANDOM = np.random.default_rng(1)
DIRECTION = RANDOM.normal(size=FIELDS.shape)


def spinors(keys):
    shape = (3, 1 if keys["action"] == "staggered" else 2, 4, 6)
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


class Smearing(unittest.TestCase):
    def assert_gradient(self, gradient, function, h=1e-5):
        rise = function(FIELDS + h * DIRECTION) - function(FIELDS - h * DIRECTION)
        np.testing.assert_allclose((gradient * DIRECTION).sum((1, 2, 3)), rise / (2 * h), atol=1e-5)

    def test_the_reference(self):
        field = sw.load(DATA / "field_12x8.h5")[0]
        with h5py.File(DATA / "physics_12x8.h5") as file:
            wanted, log_det = file["smeared"][...], file["smeared"].attrs["log_det"]
        np.testing.assert_allclose(sw.smear(field, steps=2), wanted, rtol=0, atol=1e-13)
        self.assertAlmostEqual(sw.log_det(field, 0.1, smearing=2), log_det, delta=1e-10)

    def test_the_result_is_held_as_the_fields_are(self):
        np.testing.assert_array_equal(sw.smear(FIELDS, 0), FIELDS)
        np.testing.assert_allclose(sw.smear(FIELDS, 3, 0.2), SMOOTH, atol=1e-13)
        links, wanted = (np.exp(1j * each).transpose(0, 3, 2, 1) for each in (FIELDS, SMOOTH))
        np.testing.assert_allclose(sw.smear(links, 3, 0.2, axes="x y mu"), wanted, atol=1e-13)

    def test_refusals(self):
        for call, words in [
            (lambda: sw.smear(FIELDS, 1, 0.3), "rho: stout steps of 0.3 are unstable"),
            (lambda: sw.smear(FIELDS, -1), "steps"),
            (lambda: sw.smear(FIELDS * np.nan, 1), "not an angle"),
            (lambda: sw.Dirac(FIELDS[0], 0.1, rho=0.1), "no effect without steps.* smearing=1"),
        ]:
            self.assertRaisesRegex(ValueError, words, call)
        with self.assertWarnsRegex(Warning, "smearing has no effect"):
            sw.generate(4, 2, smearing=1)
        with self.assertWarnsRegex(Warning, "smearing has no effect"):
            sw.measure(FIELDS, "wilson-loops", smearing=1)

    def test_products_and_solves_on_one_field_and_on_a_stack(self):
        for keys in ACTIONS:
            for part in (0, slice(None)):
                with self.subTest(**keys, part=part):
                    d = sw.Dirac(FIELDS[part], 0.3, **keys, **SMEARING)
                    wanted, b = sw.Dirac(SMOOTH[part], 0.3, **keys), spinors(keys)[part].ravel()
                    for one, other in ((d, wanted), (d.H, wanted.H)):
                        np.testing.assert_allclose(one @ b, other @ b, atol=1e-11)
                        np.testing.assert_allclose(other @ one.solve(b), b, atol=1e-8)

    def test_log_det_and_its_gradient(self):
        # The transfer matrices take the first mass, and leave the second to the dissection.
        for keys in ACTIONS:
            for m0 in (0.2, -1.3):
                with self.subTest(**keys, m0=m0):
                    values, gradient = sw.log_det(FIELDS, m0, gradient=True, **keys, **SMEARING)
                    np.testing.assert_allclose(values, sw.log_det(SMOOTH, m0, **keys), atol=1e-10)
                    self.assert_gradient(gradient, lambda u: sw.log_det(u, m0, **keys, **SMEARING))

    def test_the_derivative_that_the_frameworks_use(self):
        for keys in ACTIONS:
            spelled, masses = spelled_keys((4, 6), {**keys, **SMEARING}), np.full(3, 0.3)
            y, x = spinors(keys), spinors(keys)

            def product(fields):
                return (y.conj() * on_host("apply", spelled, fields, masses, x)[0]).sum((1, 2, 3))

            with self.subTest(**keys):
                gradient, _ = on_host("derivative", spelled, FIELDS, masses, y, x)
                self.assert_gradient(gradient, lambda fields: product(fields).real)

    def test_a_saved_stack_keeps_the_smearing_of_its_sea(self):
        with tempfile.TemporaryDirectory() as folder:
            sw.save(f"{folder}/u.h5", FIELDS, beta=2, m0=0.1, source="flow", **SMEARING)
            with h5py.File(f"{folder}/u.h5") as file:
                self.assertEqual({key: file["hmc"].attrs[key] for key in SMEARING}, SMEARING)
            np.testing.assert_array_equal(sw.load(f"{folder}/u.h5"), FIELDS)
