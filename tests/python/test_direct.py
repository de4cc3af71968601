"""The method direct, many columns and adjoint solves, beside dense algebra."""

import itertools
import unittest

import numpy as np
import schwinger as sw
from numpy.testing import assert_allclose

FIELDS = sw.generate((6, 4), 3, 2, seed=5)
ACTIONS = [
    {},
    {"action": "twisted", "twist": 0.3},
    {"action": "clover", "csw": 1},
    {"action": "staggered"},
    {"action": "overlap"},
]


def noise(*shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]


class Solves(unittest.TestCase):
    def test_each_action_and_its_adjoint(self):
        for keys, operator in itertools.product(ACTIONS, "DQ"):
            d = sw.Dirac(FIELDS[0], 0.1, operator=operator, **keys)
            dense, b = d.to_sparse().toarray(), noise(d.shape[0], 5)
            for method, (a, matrix) in itertools.product(
                ("direct", "auto"), ((d, dense), (d.H, dense.conj().T))
            ):
                with self.subTest(operator=operator, method=method, a=type(a), **keys):
                    exact = np.linalg.solve(matrix, b)
                    assert_allclose(a.solve(b, method=method), exact, 0, 1e-8)
                    x, info = a.solve(b[:, 0], exact[:, 0], method=method, full_output=True)
                    assert_allclose(x, exact[:, 0], 0, 1e-8)
                    self.assertEqual((info.status, info.iterations), ("converged", 0))

    def test_columns_of_any_size_on_a_stack(self):
        d = sw.Dirac(FIELDS, -0.9)
        scales = np.resize([1, 0, 1e-300, 1e300, 1e-20], 30)
        b = noise(96, 30)
        exact = np.linalg.solve(d.to_sparse().toarray(), b)
        x, info = d.solve(b * scales, method="direct", full_output=True)
        self.assertEqual(info.status, "converged")
        assert_allclose(x / np.where(scales, scales, 1), exact * (scales > 0), 0, 1e-9)
        self.assertEqual(d.solve(b[:, :0], method="direct").shape, (96, 0))

    def test_a_singular_operator(self):
        d = sw.Dirac(np.zeros((2, 4, 4)), 0, boundary="periodic")
        x, info = d.solve(np.eye(32, 3), method="direct", full_output=True)
        self.assertEqual((info.status, info.residual, abs(x).max()), ("breakdown", 1, 0))
        self.assertLessEqual(d.solve(np.ones(32), full_output=True)[1].residual, 1 + 1e-12)
        b = d @ noise(32, 40)
        assert_allclose(d @ d.solve(b), b, 0, 1e-8)

    def test_history_callback_and_preconditioner(self):
        d, b = sw.Dirac(FIELDS[0], 0.1, action="twisted", twist=0.3), noise(48)
        for a in d, d.H:
            dense, seen = a.to_sparse().toarray(), []
            watched = dict(full_output=True, history=True, callback=seen.append)
            x, info = a.solve(b, method="gmres", callback_type="x", **watched)
            residuals = [np.linalg.norm(b - dense @ y) / np.linalg.norm(b) for y in seen]
            assert_allclose(info.history["residual"], residuals, 1e-4, 1e-14)
            self.assertEqual(info.history["iteration"][-1], info.iterations)
            x, info = a.solve(b, M=np.linalg.inv(dense), method="gmres", **watched)
            self.assertEqual((info.iterations, seen[-1]), (1, info.residual))
            assert_allclose(dense @ x, b, 0, 1e-12)
        _, info = d.solve(noise(48, 3), method="direct", history=True, full_output=True)
        self.assertEqual(list(info.history["iteration"]), [1, 1, 1])

    def test_refusals(self):
        d, b = sw.Dirac(FIELDS[0], 0.1), noise(48)
        with self.assertRaisesRegex(ValueError, "direct takes no preconditioner"):
            d.solve(b, method="direct", M=np.eye(48))
        with self.assertRaisesRegex(TypeError, "needs full_output"):
            d.solve(b, history=True)
        large = sw.Dirac(np.zeros((2, 66, 64)), 0.1, action="overlap")
        with self.assertRaisesRegex(ValueError, "too large to factorise.*4096 sites; use auto"):
            large.solve(np.ones(large.shape[0]), method="direct")

    def test_measurements_do_not_depend_on_the_method(self):
        field = sw.generate(12, 3, seed=2)
        for keys in ACTIONS[:4]:
            results = [
                sw.measure(
                    field,
                    names,
                    m0=0.02,
                    sources=3,
                    noise_vectors=30,
                    methods=method,
                    seed=1,
                    **keys,
                )
                for method, names in (
                    ("cg", "pion condensate"),
                    ("direct", "pion condensate"),
                    ("auto", "pion condensate"),
                    ("auto", "pion condensate trace"),
                )
            ]
            for result, name in itertools.product(results[1:], ("pion", "condensate")):
                assert_allclose(result[name], results[0][name], 1e-7)
