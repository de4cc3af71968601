"""The observable mesons, beside its definitions on dense matrices."""

import itertools
import unittest
from pathlib import Path

import h5py
import numpy as np
import schwinger as sw
from numpy.testing import assert_allclose
from scipy.linalg import expm

DATA = Path(__file__).parents[1] / "data"
SIGMA_3 = np.diag([1, -1])
CHANNELS = {
    "pseudoscalar": (SIGMA_3, 1, 1),
    "vector": (np.array([[0, 1], [1, 0]]), 1, 1j),
    "scalar": (np.eye(2), -1, 1),
}
PAIRS = list(zip(*np.tril_indices(3)))


def propagator(field, m0, **keys):
    """As [y][y'] blocks whose rows are [spin][x]."""
    ny, nx = field.shape[1:]
    s = np.linalg.inv(sw.Dirac(field, m0, **keys) @ np.eye(2 * nx * ny))
    if keys.get("action") == "overlap":
        s = (s - np.eye(len(s)) / 2) / (1 - m0 / 2)
    blocks = s.reshape(2, ny, nx, 2, ny, nx).transpose(1, 4, 0, 2, 3, 5)
    return blocks.reshape(ny, ny, 2 * nx, 2 * nx)


def operator(field, y, place, gamma, factor):
    nx = field.shape[-1]
    hop = np.exp(1j * field[0, y])[:, None] * np.roll(np.eye(nx), 1, 1)
    smearing = expm([0, nx / 4, nx][place] / 4 * (hop + hop.conj().T - 2 * np.eye(nx)))
    return np.kron(gamma, smearing @ np.diag(factor) @ smearing)


def waves(x, nx):
    p = 2 * np.pi / nx
    return np.array([x**0, np.cos(p * x), np.sin(p * x), np.cos(2 * p * x), np.sin(2 * p * x)])


class Definitions(unittest.TestCase):
    def test_the_reference(self):
        found = sw.measure(sw.load(DATA / "field_12x8.h5"), "mesons two-pions", m0=0.1)
        with h5py.File(DATA / "physics_12x8.h5") as file:
            for name in ("meson_pseudoscalar", "meson_vector", "meson_scalar", "two_pions"):
                assert_allclose(np.squeeze(found[name]), file[name], 1e-9, err_msg=name)

    def check_connected(self, found, field, s, back, slices):
        ny, nx = field.shape[1:]
        for (name, (gamma, sign, _)), k, (pair, (a, b)) in itertools.product(
            CHANNELS.items(), (0, 2), enumerate(PAIRS)
        ):
            wave = np.exp(2j * np.pi * k * np.arange(nx) / nx)
            o = {c: [operator(field, y, c, gamma, wave) for y in range(ny)] for c in (a, b)}
            expected = np.zeros(ny)
            for source, y, (c, d) in itertools.product(slices, range(ny), ((a, b), (b, a))):
                term = o[c][y].conj().T @ s[y, source] @ o[d][source] @ back[source, y]
                expected[y - source] += sign * np.trace(term).real / (2 * nx * len(slices))
            assert_allclose(found[f"gevp_{name}"][k, pair], expected, 1e-7, 1e-10)
            if k == pair == 0:
                assert_allclose(found[f"meson_{name}"], expected, 1e-7, 1e-10)

    def check_axial_and_two_pions(self, found, s, slices):
        ny, nx = len(s), s.shape[-1] // 2
        s_y = np.kron([[0, 1j], [-1j, 0]], np.eye(nx))
        axial, two_pions = np.zeros((2, ny))
        for source, y in itertools.product(slices, range(ny)):
            g = s[y, source]
            m = g.conj().T @ g
            axial[y - source] += np.trace(g.conj().T @ s_y @ g).real / nx
            two_pions[y - source] += (np.trace(m) ** 2 - np.trace(m @ m)).real / nx**2
        assert_allclose(found["meson_axial"], axial / len(slices), 1e-7, 1e-10)
        assert_allclose(found["two_pions"], two_pions / len(slices), 1e-7, 1e-10)

    def check_loops(self, found, field, s, operators):
        ny, nx = field.shape[1:]
        for name, (gamma, _, unit) in CHANNELS.items():
            expected = [
                np.trace(operator(field, y, a, gamma, wave) @ s[y, y]) / unit
                for wave in waves(np.arange(nx), nx)
                for a in range(operators)
                for y in range(ny)
            ]
            assert_allclose(found[f"slice_{name}"], np.reshape(expected, (5, -1, ny)), 0, 1e-8)

    def test_each_action(self):
        # The wider lattice needs two passes through the factors.
        for size, sources, slices, keys in (
            ((14, 4), 1, [0], {"boundary": "periodic"}),
            ((6, 8), 3, [0, 2, 5], {"action": "clover"}),
            ((6, 10), 99, range(10), {}),
            ((6, 4), 4, range(4), {"action": "overlap"}),
            ((6, 4), 4, range(4), {"action": "twisted", "twist": 0.3}),
        ):
            with self.subTest(**keys):
                field = sw.generate(size, 2, seed=3, source="exact")[0]
                found = sw.measure(field, "mesons", m0=0.2, sources=sources, momenta=2, **keys)
                s = back = propagator(field, 0.2, **keys)
                if "twist" in keys:
                    back = propagator(field, 0.2, action="twisted", twist=-0.3)
                    self.assertNotIn("slice_scalar", found)
                else:
                    self.check_loops(found, field, s, 3 if sources >= size[1] else 1)
                self.check_connected(found, field, s, back, slices)
                self.check_axial_and_two_pions(found, s, slices)

    def test_the_electric_field_and_the_current(self):
        field = sw.generate((6, 4), 2, seed=4, source="exact")[0]
        found = sw.measure(field, "mesons", m0=0.2, momenta=2)
        p = field[0] + np.roll(field[1], -1, 1) - np.roll(field[0], -1, 0) - field[1]
        on_links = waves(np.arange(6) + 0.5, 6)
        assert_allclose(found["slice_electric"], on_links @ np.sin(p).T, 0, 1e-12)
        step = np.zeros_like(field)
        step[0, 1] = 1e-5 * on_links[2]
        slope = (sw.log_det(field + step, 0.2) - sw.log_det(field - step, 0.2)) / 2e-5
        self.assertAlmostEqual(found["slice_current"][2, 1], slope, 7)

    def test_the_axial_correlator_is_that_of_all_point_sources(self):
        field = sw.generate((6, 4), 2, seed=4, source="exact")[0]
        points = sw.measure([np.roll(field, x, -1) for x in range(6)], "pcac", m0=0.2)
        found = sw.measure(field, "mesons", m0=0.2)
        assert_allclose(found["meson_axial"], points["pcac"].mean(0), 0, 1e-8)

    def test_what_cannot_be_measured(self):
        unit = np.zeros((2, 4, 4))
        found = sw.measure(unit, "mesons", m0=0, boundary="periodic")
        self.assertTrue(np.isnan(found["two_pions"]).all())
        with self.assertRaisesRegex(ValueError, "spin matrices"):
            sw.measure(unit, "mesons", m0=0.1, action="staggered")
        with self.assertRaisesRegex(ValueError, "too long on a 4096 x 4"):
            sw.measure(np.zeros((2, 4, 4096)), "two-pions", m0=0.1)


if __name__ == "__main__":
    unittest.main()
