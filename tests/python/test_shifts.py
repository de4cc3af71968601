"""Matrix functions and shifted systems, beside dense algebra."""

import unittest
import warnings

import numpy as np
import schwinger as sw
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from test_actions import ACTIONS

ROUGH = sw.generate((6, 4), 2, 2, source="exact", seed=1)
FREE = np.zeros((2, 4, 4))


def constant_flux(n):
    y, x = np.indices((n, n))
    return 2 * np.pi * np.array([np.where(x == n - 1, -y / n, 0), x / n**2])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def with_spectrum(values, seed=0):
    basis = np.linalg.qr(noise(len(values), len(values), seed=seed))[0]
    return basis * values @ basis.conj().T, basis


def dense_function(f, a, v):
    values, basis = np.linalg.eigh(a)
    return basis * f(np.where(abs(values) < 1e-12, 0, values)) @ (basis.conj().T @ v)


def inverse_modulus(a, v):
    _, values, right = np.linalg.svd(a)
    return right.conj().T / values @ (right @ v)


class Case(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("error")

    def assert_near(self, found, exact, bound=1e-10):
        self.assertEqual(found.shape, exact.shape)
        self.assertLessEqual(np.linalg.norm(found - exact), bound * np.linalg.norm(exact))


class Functions(Case):
    def test_each_action_on_rough_and_degenerate_fields(self):
        for keys in ACTIONS:
            for field in (ROUGH[0], FREE):
                with self.subTest(**keys, shape=field.shape):
                    q = sw.Dirac(field, 0.05, operator="Q", **keys)
                    a = q.to_sparse().toarray()
                    v = np.stack([noise(len(a)), np.eye(len(a))[0], np.ones(len(a))], 1)
                    self.assert_near(sw.sign(q, v), dense_function(np.sign, a + a.conj().T, v))
                    for each in (q, sw.Dirac(field, 0.05, **keys)):
                        self.assert_near(sw.inverse_sqrt(each, v), inverse_modulus(a, v))

    def test_exact_zero_modes(self):
        cases = [(FREE, dict(boundary="periodic", **keys)) for keys in ACTIONS]
        cases += [(constant_flux(6), dict(action=action)) for action in ("staggered", "overlap")]
        for field, keys in cases:
            with self.subTest(**keys):
                q = sw.Dirac(field, 0, operator="Q", **keys)
                a = q.to_sparse().toarray()
                hermitian, v = (a + a.conj().T) / 2, noise(len(a))
                null = dense_function(lambda x: x == 0, hermitian, v)
                share = np.linalg.norm(null) / np.linalg.norm(v)
                self.assertGreater(share, 0.01)
                with self.assertWarnsRegex(RuntimeWarning, f"zero modes, which hold {share:.2g} "):
                    self.assert_near(sw.sign(q, v), dense_function(np.sign, hermitian, v))
                if "twist" in keys:
                    self.assert_near(sw.inverse_sqrt(q, v), inverse_modulus(a, v))
                    continue
                with self.assertRaisesRegex(ValueError, "zero modes"):
                    sw.inverse_sqrt(q, v)
                with self.assertWarns(RuntimeWarning):
                    self.assertLess(np.linalg.norm(sw.sign(q, null)), 1e-10)
                # Away from the zero modes, both functions exist.
                self.assert_near(sw.sign(q, a @ v), dense_function(abs, a, v))
                self.assert_near(sw.inverse_sqrt(q, a @ v), dense_function(np.sign, a, v))

    def test_a_tiny_eigenvalue_gives_the_right_result_or_an_error(self):
        v, rest = noise(30), np.linspace(-1, 1, 30)[1:]
        for tiny in 10.0 ** -np.arange(3, 13):
            a, basis = with_spectrum(np.append(rest, -tiny))
            exact = basis * np.sign(np.append(rest, -tiny)) @ basis.conj().T @ v
            try:
                self.assert_near(sw.sign(a, v), exact)
            except ValueError as error:
                self.assertLess(tiny, 1e-5)
                self.assertRegex(str(error), "raise the tolerance|too near to 0")

    def test_any_kind_of_matrix_at_any_scale(self):
        a = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (41, 41))
        v = noise(41).real
        exact = dense_function(lambda x: x**-0.5, a.toarray(), v)
        for kind in (a, a.toarray(), LinearOperator(a.shape, a.dot, dtype=float)):
            self.assertEqual(sw.inverse_sqrt(kind, v).dtype, float)
            self.assert_near(sw.inverse_sqrt(kind, v), exact)
        for scale in (1e-151, 1e-9, 1e151):
            self.assert_near(sw.inverse_sqrt(scale * a, scale * v) / scale**0.5, exact)
        a = a.toarray() - 1.1 * np.eye(41)
        self.assert_near(sw.sign(1e200 * a, v), dense_function(np.sign, a, v))
        self.assert_near(sw.inverse_sqrt(a, v, normal=True), inverse_modulus(a, v))
        self.assert_near(sw.inverse_sqrt(4 * np.eye(41), v), v / 2)
        self.assertFalse(sw.sign(a, 0 * v).any())

    def test_a_stack_keeps_its_shape(self):
        q = sw.Dirac(ROUGH, 0.1, operator="Q")
        v = noise(*q.vector_shape)
        self.assert_near(sw.sign(q, v)[1], sw.sign(sw.Dirac(ROUGH[1], 0.1, operator="Q"), v[1]))

    def test_errors_name_their_cause(self):
        d, q = (sw.Dirac(ROUGH[0], 0.1, operator=form) for form in "DQ")
        v, a = noise(48), q.to_sparse()
        single = LinearOperator(a.shape, lambda x: (a @ x).astype(np.complex64), dtype=complex)
        for call, words in [
            (lambda: sw.sign(d, v), "Q, and not D"),
            (lambda: sw.sign(d.to_sparse(), v), "not Hermitian"),
            (lambda: sw.inverse_sqrt(a, v), "not positive definite.*normal=True"),
            (lambda: sw.inverse_sqrt(q, v, normal=False), "not positive definite"),
            (lambda: sw.sign(q, v, max_iterations=5), "in 5 iterations"),
            (lambda: sw.sign(q, v, tolerance=0), "tolerance must be"),
            (lambda: sw.sign(single, v), "inexact"),
            (lambda: sw.sign(a, v[1:]), "shape"),
            (lambda: sw.sign(a, v * np.nan), "NaN"),
            (lambda: q.solve(v, shifts=[np.inf]), "not finite"),
            (lambda: q.solve(v, shifts=0.1), "list of numbers"),
        ]:
            with self.assertRaisesRegex(ValueError, words):
                call()
        with self.assertRaisesRegex(TypeError, "no method"):
            q.solve(v, shifts=[0], method="qfom")


class Shifts(Case):
    def assert_solves(self, a, b, shifts, x, info):
        found = [np.linalg.norm(b - a @ y - s * y) / np.linalg.norm(b) for s, y in zip(shifts, x)]
        np.testing.assert_allclose(info.residuals, found, 1e-3, 1e-13)
        self.assertEqual((info, len(x)), (0, len(shifts)))
        self.assertLessEqual(info.residual, 1e-10)

    def test_each_action_in_both_forms(self):
        shifts = [0, 0.4, -0.23, 0.1 - 0.3j, 7, -2.7]
        for keys in (dict(operator=form, **keys) for keys in ACTIONS for form in "DQ"):
            with self.subTest(**keys):
                d = sw.Dirac(ROUGH[0], 0.3, **keys)
                b = np.eye(d.shape[0])[3]
                x, info = d.solve(b, shifts=shifts, full_output=True)
                self.assert_solves(d.to_sparse(), b, shifts, x, info)

    def test_many_shifts_cost_as_much_as_the_hardest(self):
        q, b = sw.Dirac(ROUGH[0], 0.3, operator="Q"), noise(48)
        shifts = 1j * np.geomspace(0.01, 10, 150)
        x, info = q.solve(b, shifts=shifts, full_output=True)
        self.assert_solves(q.to_sparse(), b, shifts, x, info)
        alone = q.solve(b, shifts=shifts[:1], full_output=True)[1]
        self.assertLessEqual(info.applications, 2 * alone.applications + len(shifts))

    def test_a_zero_diagonal_is_no_breakdown(self):
        a, b = np.eye(20, k=1) + np.eye(20, k=-1), np.eye(20)[0]
        x, info = sw.solve_shifted(a, b, [0, 1e-9], full_output=True)
        self.assert_solves(a, b, [0, 1e-9], x, info)
        self.assertEqual(x.dtype, float)

    def test_a_singular_shift_fails_alone(self):
        q, b = sw.Dirac(FREE, 0.25, operator="Q", boundary="periodic"), noise(32)
        with self.assertRaisesRegex(sw.NotConverged, "shift -0.25 has not") as caught:
            q.solve(b, shifts=[0.1, -0.25, 0.5])
        x, info = caught.exception.x, caught.exception.info
        self.assertEqual(list(info.residuals <= 1e-10), [True, False, True])
        self.assertLessEqual(info.residual, 1)
        self.assertLess(info.iterations, 5000)
        self.assert_near(q @ x[2] + 0.5 * x[2], b)

    def test_a_huge_iterate_does_not_hide_its_residual(self):
        for a, b, shift in [
            (np.diag([1.0, 2, 3, 4]), np.eye(4)[1], -2),
            (np.array([[0.0, 1], [1, 0]]), [1, 0.3], -1 + 1e-12),
            (sw.Dirac(FREE, 0.5, operator="Q", boundary="periodic"), np.repeat([1, 0], 16), -0.5),
            (sw.Dirac(FREE, 0.5, boundary="periodic"), np.repeat([1, 0], 16), -0.5),
        ]:
            info = sw.solve_shifted(a, b, [shift], full_output=True)[1]
            self.assertNotEqual(info.status, "converged")
            self.assertTrue(1e-6 < info.residual <= 1, info.residual)

    def test_an_inexact_operator_is_caught_by_the_recomputed_residual(self):
        a, b = with_spectrum(np.linspace(1, 9, 30))[0], noise(30)
        single = LinearOperator(a.shape, lambda x: (a @ x).astype(np.complex64), dtype=complex)
        info = sw.solve_shifted(single, b, [0, 1], full_output=True)[1]
        self.assertEqual(info.status, "stagnated")
        self.assertGreater(info.residuals.min(), 1e-9)

    def test_the_limit_of_iterations_and_empty_input(self):
        q, b = sw.Dirac(ROUGH[0], 0.3, operator="Q"), noise(48, 2)
        info = q.solve(b[:, 0], shifts=[0, 1e9], max_iterations=3, full_output=True)[1]
        self.assertEqual((info.status, info.iterations), ("max-iterations", 3))
        self.assertLess(info.residuals[1], 1e-10)
        self.assertEqual(q.solve(b, shifts=[]).shape, (0, 48, 2))
        self.assertFalse(q.solve(0 * b, shifts=[1]).any())
