"""minres, cg and bicgstab, beside their definitions."""

import pickle
import unittest

import numpy as np
import schwinger as sw
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse import linalg

METHODS = sw.minres, sw.cg, sw.bicgstab
RANDOM = np.random.default_rng(3)
N = 40


def noise(*shape):
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


def hermitian(eigenvalues):
    """It is Hermitian only up to rounding."""
    u = np.linalg.qr(noise(len(eigenvalues), len(eigenvalues)))[0]
    return u * eigenvalues @ u.conj().T


def residual(a, x, b):
    return np.linalg.norm(b - a @ x) / np.linalg.norm(b)


def iterates_of(method, *arguments, **keys):
    seen = []
    x, info = method(*arguments, callback=seen.append, **keys)
    return seen, x, info


def krylov_basis(a, start, count):
    basis = start[:, None] / np.linalg.norm(start)
    for _ in range(count - 1):
        basis = np.linalg.qr(np.c_[basis, a @ basis[:, -1]])[0]
    return basis


class OnMatrices(unittest.TestCase):
    definite, m = hermitian(np.linspace(1, 20, N)), hermitian(np.linspace(1, 3, N))
    indefinite = hermitian(np.r_[np.linspace(-6, -1, N // 2), np.linspace(1, 5, N // 2)])
    b = noise(N)

    def test_each_kind_of_matrix(self):
        for a in self.definite, -self.definite, self.definite.real:
            b = self.b if np.iscomplexobj(a) else self.b.real
            operator = linalg.LinearOperator(a.shape, a.__matmul__, dtype=a.dtype)
            for method, matrix in (
                (m, k) for m in METHODS for k in (a, sparse.coo_matrix(a), operator)
            ):
                with self.subTest(method=method.__name__, kind=type(matrix), dtype=a.dtype):
                    x, info = method(matrix, b)
                    self.assertEqual((info, x.dtype), (0, b.dtype))
                    np.testing.assert_allclose(x, np.linalg.solve(a, b), 0, 1e-9)
        general = self.definite + 0.1 * noise(N, N)
        self.assertLessEqual(residual(general, sw.bicgstab(general, self.b)[0], self.b), 1e-10)
        shifted = self.definite - 0.5 * np.eye(N)
        self.assertLessEqual(
            residual(shifted, sw.minres(self.definite, self.b, shift=0.5)[0], self.b), 1e-10
        )
        self.assertIs(pickle.loads(pickle.dumps(sw.cg)), sw.cg)

    def test_every_iterate_is_that_of_the_definition(self):
        """In x0 plus the Krylov space of M A and M r, CG's residual is orthogonal to it, and
        MINRES has the least r^H M r. The steps span several cycles, so none may start afresh."""
        x0, pair = noise(N), (self.m[:20, :20], self.m[20:, 20:])
        for given, m in (None, np.eye(N)), (self.m, self.m), (pair, block_diag(*pair)):
            for method, a in (
                (sw.cg, self.definite),
                (sw.minres, self.definite),
                (sw.minres, self.indefinite),
            ):
                r = self.b - a @ x0
                seen, x, info = iterates_of(
                    method, a, self.b, x0, M=given, rtol=0, maxiter=18, history=True
                )
                self.assertEqual((len(seen), info), (18, 18))
                self.assertGreater(len(info.history), 1)
                np.testing.assert_array_equal(seen[-1], x)
                for k, found in enumerate(seen, 1):
                    v = krylov_basis(m @ a, m @ r, k)
                    tests = (v if method is sw.cg else m @ a @ v).conj().T
                    exact = x0 + v @ np.linalg.solve(tests @ a @ v, tests @ r)
                    np.testing.assert_allclose(found, exact, 0, 1e-8, err_msg=method.__name__)

    def test_a_callback_changes_no_step_and_can_see_the_residuals(self):
        a, b = self.definite, self.b
        for method, m in ((each, m) for each in METHODS for m in (None, self.m)):
            plain, expected = method(a, b, M=m)
            seen, x, info = iterates_of(method, a, b, M=m, history=True)
            np.testing.assert_array_equal(x, plain)
            self.assertEqual(
                (len(seen), info.applications), (expected.iterations, expected.applications)
            )
            true = np.array([residual(a, each, b) for each in seen])
            estimates = iterates_of(method, a, b, M=m, callback_type="pr_norm")[0]
            np.testing.assert_allclose(estimates, true, 1e-3, 1e-14)
            np.testing.assert_allclose(
                info.history["residual"], true[info.history["iteration"] - 1], 1e-3, 1e-14
            )

    def test_cg_is_right_on_a_matrix_that_is_not_definite(self):
        for m in None, self.m:
            x, info = sw.cg(self.indefinite, self.b, M=m)
            self.assertEqual(info, 0)
            self.assertLessEqual(residual(self.indefinite, x, self.b), 1e-10)
        for pivot in 0, 1e-17, 1e-9:  # by which the first step divides
            np.testing.assert_allclose(sw.cg([[pivot, 1], [1, 0]], [1, 0])[0], [0, 1], 0, 1e-9)

    def test_a_good_preconditioner_makes_up_for_any_scaling(self):
        scales = np.geomspace(1e-5, 1e5, N)
        a, b = scales[:, None] * self.definite * scales, scales * self.b
        for method in METHODS:
            x, info = method(a, b, M=sparse.diags(scales**-2), maxiter=2 * N)
            self.assertEqual(info, 0)
            self.assertEqual(
                method(self.definite, b, M=np.linalg.inv(self.definite))[1].iterations, 1
            )

    def test_any_sizes_of_a_b_and_m(self):
        exact = np.linalg.solve(self.definite, self.b)
        for of_a, of_b, of_m in (1e-200, 1, 1e200), (1e200, 1e100, 1), (1, 1e-160, 1e-250):
            for method, m in ((each, m) for each in METHODS for m in (None, of_m * self.m)):
                seen, x, info = iterates_of(method, of_a * self.definite, of_b * self.b, M=m)
                self.assertEqual(info, 0)
                np.testing.assert_allclose(x * (of_a / of_b), exact, 0, 1e-9)
                np.testing.assert_array_equal(seen[-1], x)

    def test_singular_matrices(self):
        a, b = np.diag(np.arange(6.0)), np.arange(6.0)
        for method, m in ((each, m) for each in METHODS for m in (None, np.eye(6))):
            self.assertLessEqual(residual(a, method(a, b, M=m)[0], b), 1e-10)
            x, info = method(a, b + 1, M=m, maxiter=30)
            self.assertNotEqual(info, 0)
            if method is not sw.bicgstab:  # The others reach the least residual that there is.
                self.assertAlmostEqual(np.linalg.norm(b + 1 - a @ x), 1)

    def test_cg_and_minres_find_the_least_residual_of_a_neumann_problem(self):
        """Plain CG diverges, since no x can remove the mean of b."""
        line = sparse.diags([-1, np.r_[1, np.full(10, 2), 1], -1], [-1, 0, 1], (12, 12))
        a, b = sparse.kronsum(line, line), np.eye(144)[3]
        for method in sw.cg, sw.minres:
            x, info = method(a, b, maxiter=2000)
            self.assertAlmostEqual(residual(a, x, b), 1 / 12)
            self.assertLess(abs(x).max(), 100)

    def test_minres_does_not_take_a_small_eigenvalue_for_0(self):
        for rest in [1], np.linspace(-1, 2, 30):
            a = np.diag(np.r_[1e-11, rest])
            self.assertEqual(sw.minres(a, np.ones(len(a)))[1], 0)

    def test_bicgstab_keeps_up_with_cg_on_diffusion_and_survives_strong_convection(self):
        def transport(n, speed):
            return sparse.diags([-1 - speed, 2, -1 + speed], [-1, 0, 1], (n, n))

        self.assertEqual(sw.bicgstab(transport(400, 0), noise(400).real, maxiter=800)[1], 0)
        a = sparse.kronsum(transport(30, 20), transport(30, 10))
        self.assertEqual(sw.bicgstab(a, noise(900).real, maxiter=600)[1], 0)

    def test_an_exception_in_the_callback_ends_the_solve_at_once(self):
        for method in METHODS:
            products = []

            def multiply(v):
                products.append(v)
                return self.definite @ v

            with self.assertRaises(ZeroDivisionError):
                method(
                    linalg.LinearOperator((N, N), multiply, dtype=complex),
                    self.b,
                    callback=lambda x: 1 / 0,
                )
            self.assertLessEqual(len(products), 4)

    def test_refusals_name_their_cause(self):
        a, skew = self.definite, np.triu(self.definite)
        for method, keys, kind, words in [
            (sw.cg, dict(A=skew), ValueError, "operator is not Hermitian"),
            (sw.minres, dict(A=skew.real), ValueError, "operator is not Hermitian"),
            (sw.cg, dict(M=skew), ValueError, "preconditioner is not Hermitian"),
            (sw.minres, dict(M=skew), ValueError, "preconditioner is not Hermitian"),
            (sw.minres, dict(M=-a), ValueError, "not positive definite"),
            (sw.minres, dict(M=a - 4.2 * np.eye(N)), ValueError, "not positive definite"),
            (sw.cg, dict(restart=5), TypeError, "cg.*unexpected keyword argument 'restart'"),
            (sw.cg, dict(shift=1), TypeError, "unexpected keyword argument 'shift'"),
            (sw.bicgstab, dict(maxiter=0), ValueError, "maxiter"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(kind, words):
                method(**{"A": a, "b": self.b, **keys})


class OnDirac(unittest.TestCase):
    field = sw.generate((8, 6), 3, 1, source="exact", seed=1)[0]
    b = noise(96)

    def test_the_callback_sees_the_whole_iterate(self):
        for form, keys in ((f, k) for f in "DQ" for k in ({}, dict(even_odd=True))):
            d = sw.Dirac(self.field, 0.2, operator=form)
            for method in METHODS:
                seen, x, info = iterates_of(method, d, self.b, **keys)
                self.assertEqual((info, len(seen)), (0, info.iterations))
                self.assertLessEqual(residual(d, x, self.b), 1e-10)
                np.testing.assert_array_equal(seen[-1], x)
                early = method(d, self.b, rtol=0, maxiter=3, **keys)[0]
                np.testing.assert_array_equal(seen[2], early)
                d.solve(np.c_[self.b, self.b], method=method.__name__, **keys)
                self.assertEqual(len(seen), info.iterations)

    def test_preconditioners(self):
        d, q = (sw.Dirac(self.field, 0.2, operator=form) for form in "DQ")
        values, u = np.linalg.eigh(q.to_sparse().toarray())
        m = u / abs(values) @ u.conj().T  # so that M Q has only the eigenvalues 1 and -1
        for method in METHODS:
            x, info = method(q, self.b, M=m)
            self.assertLessEqual(residual(q, x, self.b), 1e-10)
            self.assertLessEqual(info.iterations, 4)
        with self.assertRaisesRegex(ValueError, "cg needs a Hermitian matrix"):
            sw.cg(d, self.b, M=m)
