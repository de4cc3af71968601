"""Eigenpairs through the package, and so through the C API, beside dense algebra."""

import unittest

import numpy as np
import schwinger as sw
from actions import ACTIONS

ROUGH = sw.generate((8, 6), 2, 2, source="exact", seed=1)


def constant_flux(extent, charge):
    angles = np.zeros((2, extent, extent))
    angles[1] = 2 * np.pi * charge * np.arange(extent) / extent**2
    angles[0, :, -1] = -2 * np.pi * charge * np.arange(extent) / extent
    return angles


class Modes(unittest.TestCase):
    def check(self, field, m0, *counts, **keys):
        """Independent eigenvectors for the lowest moduli, each as often as it occurs."""
        with self.subTest(m0=m0, **keys):
            d = sw.Dirac(field, m0, boundary="periodic", **keys)
            a = d.to_sparse().toarray()
            moduli = np.sort(abs(np.linalg.eigvals(a)))
            for k in counts:
                values, vectors = d.eigs(k)
                scale = max(1, abs(values[-1]))
                np.testing.assert_allclose(abs(values), moduli[:k], 0, 1e-8 * scale)
                residuals = np.linalg.norm(a @ vectors - vectors * values, axis=0)
                self.assertLess(residuals.max(), 1.01e-10 * scale)
                overlaps = vectors.conj().T @ vectors
                np.testing.assert_allclose(overlaps.diagonal(), 1, 1e-9)
                self.assertGreater(np.linalg.eigvalsh(overlaps)[0], 1e-3)
                if np.allclose(a @ a.conj().T, a.conj().T @ a, 0, 1e-9):
                    np.testing.assert_allclose(overlaps, np.eye(k), 0, 1e-9)

    def check_all(self, field, m0, *counts):
        for keys in ACTIONS:
            for operator in "QD":
                self.check(field, m0, *counts, operator=operator, **keys)

    def test_a_rough_field_before_and_past_the_critical_mass(self):
        self.check_all(ROUGH[0], 0.05, 7)
        self.check_all(ROUGH[0], -0.6, 1, 12)

    def test_the_free_field_with_its_multiplicities_and_zero_modes(self):
        # After 2 zero modes, Wilson's moduli come 8, 8 and 8 times, and staggered ones 16 times.
        self.check_all(np.zeros((2, 8, 8)), 0, 27)
        self.check(np.zeros((2, 12, 12)), 0.1, 40, operator="Q", action="staggered")

    def test_the_whole_spectrum(self):
        for keys in ACTIONS:
            rows = 16 if keys["action"] == "staggered" else 32
            for operator in "QD":
                self.check(ROUGH[0, :, :4, :4], 0.1, rows - 1, rows, operator=operator, **keys)

    def test_singular_and_nearly_singular_operators(self):
        field = constant_flux(8, 2)
        d = sw.Dirac(field, 0, boundary="periodic").to_sparse().toarray()
        critical = -min(np.linalg.eigvals(d), key=abs).real
        # At the last distance, the first attempt to invert D meets its pole.
        for distance in (0, 1e-9, -0.1 / np.sqrt(128)):
            for operator in "QD":
                self.check(field, critical + distance, 5, operator=operator)

    def test_heavy_masses(self):
        for m0 in (3, -1e4):
            for operator in "QD":
                self.check(ROUGH[0], m0, 5, operator=operator)

    def test_a_large_free_field_beside_its_formula(self):
        """From this size on, Q is inverted. At m0 = 0 that fails, and the polynomial takes over."""
        kx, ky = np.meshgrid(2 * np.pi * np.arange(96) / 96, 2 * np.pi * np.arange(72) / 72)
        for m0 in (0.01, 0):
            exact = np.hypot(m0 + 2 - np.cos(kx) - np.cos(ky), np.hypot(np.sin(kx), np.sin(ky)))
            q = sw.Dirac(np.zeros((2, 72, 96)), m0, operator="Q", boundary="periodic")
            values, vectors = q.eigs(6)
            np.testing.assert_allclose(abs(values), np.sort(exact.repeat(2))[:6], 0, 1e-10)
            np.testing.assert_allclose(q @ vectors, vectors * values, 0, 1e-10)
            np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(6), 0, 1e-9)

    def test_zero_modes_are_chiral(self):
        def chiralities(field, count, **keys):
            found = sw.measure(field, "modes", m0=0, modes=count + 1, boundary="periodic", **keys)
            self.assertLess(abs(found["modes"][:count]).max(), 1e-10)
            self.assertGreater(abs(found["modes"][count]), 0.1)
            return found["mode_chiralities"][:count]

        for operator in "QD":
            for charge in (1, -6):
                found = chiralities(
                    constant_flux(8, charge), abs(charge), action="overlap", operator=operator
                )
                np.testing.assert_allclose(found, np.sign(charge), 1e-9)
            for action, expected in (("overlap", [1, -1]), ("staggered", [1, 1, -1, -1])):
                free = np.zeros((2, 6, 6))
                found = chiralities(free, len(expected), action=action, operator=operator)
                np.testing.assert_allclose(found, expected, 1e-9)

    def test_chiralities_and_residuals_are_those_of_the_vectors(self):
        keys = dict(m0=-0.1, operator="Q", tolerance=1e-6)
        found = sw.measure(ROUGH, "modes", **keys)
        values, vectors = sw.Dirac(ROUGH, -0.1, operator="Q").eigs(tolerance=1e-6)
        self.assertEqual((values.shape, vectors.shape), ((2, 8), (2, 96, 8)))
        np.testing.assert_allclose(found["modes"], values, 1e-12)
        chiralities = 2 * (abs(vectors[:, :48]) ** 2).sum(axis=1) - 1
        np.testing.assert_allclose(found["mode_chiralities"], chiralities, 0, 1e-10)
        images = sw.Dirac(ROUGH[1], -0.1, operator="Q") @ vectors[1]
        residuals = np.linalg.norm(images - vectors[1] * values[1], axis=0)
        np.testing.assert_allclose(found["mode_residuals"][1], residuals, 1e-6, 1e-14)

    def test_of_two_equal_moduli_the_upper_comes_first(self):
        for operator, part in (("Q", np.real), ("D", np.imag)):
            for action in ("staggered", "overlap"):
                values, _ = sw.Dirac(
                    constant_flux(6, 0), 0.1, operator=operator, action=action
                ).eigs(1)
                self.assertGreater(part(values[0]), 0)

    def test_refusals(self):
        d = sw.Dirac(ROUGH[0], 0.1)
        for k in (0, 97):
            self.assertRaisesRegex(ValueError, "k must be from 1 to 96", d.eigs, k)
        self.assertRaisesRegex(TypeError, "whole number", d.eigs, 2.5)
        self.assertRaisesRegex(ValueError, "tolerance", d.eigs, tolerance=np.nan)
        self.assertRaisesRegex(ValueError, "only 96", sw.measure, ROUGH, "modes", m0=0, modes=97)
