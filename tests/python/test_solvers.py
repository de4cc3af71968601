"""The six methods and Dirac, beside NumPy's and SciPy's answers."""

import copy
import pickle
import unittest

import numpy as np
import schwinger as sw
from definitions import dirac, dirac_matrix
from program import DATA
from scipy import io, sparse
from scipy.linalg import block_diag
from scipy.sparse import linalg

METHODS = sw.fom, sw.gmres, sw.qfom, sw.qqgmres, sw.qqgmres_interp, sw.qgmres
RANDOM = np.random.default_rng(2)


def noise(*shape):
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


def residual(a, x, b):
    return np.linalg.norm(b - a @ x) / np.linalg.norm(b)


class OnMatrices(unittest.TestCase):
    a = np.diag(np.repeat([6.0, -7.0], [17, 23])) + 0.3 * noise(40, 40)
    b = noise(40)

    def test_each_method_on_each_kind_of_matrix(self):
        for a in (self.a, self.a + self.a.conj().T, self.a.real, self.a.real.astype("f4")):
            b = self.b if np.iscomplexobj(a) else self.b.real
            operator = linalg.LinearOperator(a.shape, a.__matmul__, dtype=a.dtype)
            kinds = np.asfortranarray(a), sparse.coo_matrix(a), sparse.csc_array(a), operator
            exact = np.linalg.solve(a, b)
            for method, matrix in ((m, k) for m in METHODS for k in kinds):
                with self.subTest(method=method.__name__, kind=type(matrix), dtype=a.dtype):
                    x, info = method(matrix, b, split=17)
                    self.assertEqual((info, x.shape, x.dtype), (0, b.shape, b.dtype))
                    np.testing.assert_allclose(x, exact, 0, 1e-9)

    def test_one_cycle_gives_the_iterate_of_the_definition(self):
        """The correction lies in M times the block components of the Krylov space of A M."""
        a, b, x0, steps = self.a, self.b, noise(40), 3
        full = np.eye(40) + 0.05 * noise(40, 40)
        pair = full[:17, :17], full[17:, 17:]
        for m, right in (None, np.eye(40)), (full, full), (pair, block_diag(*pair)):
            r = b - a @ x0
            krylov = np.transpose([np.linalg.matrix_power(a @ right, k) @ r for k in range(steps)])
            blocks = block_diag(krylov[:17], krylov[17:])
            for method, space, is_galerkin in [
                (sw.fom, krylov, True),
                (sw.gmres, krylov, False),
                (sw.qfom, blocks, True),
                (sw.qgmres, blocks, False),
            ]:
                v = np.linalg.qr(space)[0]
                tests = (v if is_galerkin else a @ right @ v).conj().T
                exact = x0 + right @ v @ np.linalg.solve(tests @ a @ right @ v, tests @ r)
                x, info = method(a, b, x0, rtol=0, restart=steps, maxiter=1, split=17, M=m)
                np.testing.assert_allclose(x, exact, 0, 1e-11, err_msg=method.__name__)
                self.assertEqual((info, info.status), (steps, "max-iterations"))

    def test_preconditioners_that_couple_the_blocks_or_vary(self):
        a = (self.a.real * np.geomspace(1, 1e4, 40)).copy()
        b, factors = self.b.real, linalg.splu(sparse.csc_matrix(a))
        for method in METHODS:
            self.assertNotEqual(method(a, b, maxiter=5)[1], 0)
            for m, most in [
                (factors.solve, 1),
                (linalg.LinearOperator(a.shape, factors.solve, dtype=float), 1),
                (sparse.diags(1 / a.diagonal()), 35),
                (lambda v: factors.solve(v * RANDOM.uniform(0.8, 1.2, 40)), 14),
            ]:
                x, info = method(a, b, M=m)
                self.assertLessEqual(residual(a, x, b), 1e-10)
                self.assertLessEqual(info.iterations, most)

    def test_tolerances_guesses_and_callbacks(self):
        a, b = self.a, self.b
        residuals, iterates = [], []
        x, info = sw.qfom(a, b[:, None], restart=3, callback=residuals.append)
        again = sw.qfom(a, b, restart=3, callback=iterates.append, callback_type="x")[1]
        self.assertEqual((again, again.iterations), (0, info.iterations))
        self.assertEqual(len(residuals), -(-info.iterations // 3))
        np.testing.assert_allclose([residual(a, v, b) for v in iterates], residuals, 1e-3)
        self.assertAlmostEqual(info.residual, residual(a, x, b), 14)
        self.assertEqual(sw.qfom(a, b, x)[1].iterations, 0)
        for keys in dict(rtol=1e-3), dict(tol=1e-3), dict(rtol=0, atol=1e-3 * np.linalg.norm(b)):
            self.assertTrue(1e-5 < residual(a, sw.gmres(a, b, **keys)[0], b) <= 1e-3)
        for kind, iterations in ("legacy", 2), ("pr_norm", 6), ("x", 6):
            keys = dict(restart=3, maxiter=2, callback=lambda _: True, callback_type=kind)
            self.assertEqual(sw.gmres(a, b, **keys)[1], iterations)
        self.assertFalse(sw.qfom(a, 0 * b, b)[0].any())
        self.assertEqual(pickle.loads(pickle.dumps(info)).residual, info.residual)
        self.assertIs(pickle.loads(pickle.dumps(sw.qqgmres_interp)), sw.qqgmres_interp)

    def test_what_scipys_callers_count_on(self):
        a, b, products, seen = self.a.real, self.b.real, [], []
        inverse = np.linalg.inv(a)
        pair = inverse[:20, :20], inverse[20:, 20:]
        for m, guess in (None, b), (a.T, a.T @ b), (pair, block_diag(*pair) @ b):
            keys = dict(M=m, rtol=0, maxiter=1)
            np.testing.assert_allclose(
                *(sw.gmres(a, b, x0, **keys)[0] for x0 in ("Mb", guess)), 0, 1e-12
            )
        self.assertEqual(sw.gmres(a, b, "Mb", M=inverse)[1].iterations, 0)
        sw.gmres(a, b, callback=seen.append)
        self.assertTrue(isinstance(seen[0], float) and seen[0].ndim == 0)
        # With an exact M there is one product each for the trial, the step and the true residual.
        counted = linalg.LinearOperator(a.shape, lambda v: products.append(v) or a @ v, dtype=float)
        self.assertEqual((sw.gmres(counted, b, 0 * b, M=inverse)[1], len(products)), (0, 3))

    def test_a_history_has_each_cycles_counts_and_true_residual(self):
        a, b = self.a, self.b
        for m, cost in (None, 1), (np.eye(40), 2), ((np.eye(20), lambda v: v), 1):
            iterates, keys = [], dict(M=m, restart=4, history=True)
            info = sw.qfom(a, b, **keys)[1]
            rows = info.history
            steps, work = (np.diff(rows[c], prepend=0) for c in ("iteration", "applications"))
            np.testing.assert_array_equal(work, cost * steps + 1)
            self.assertEqual((steps[0], steps.sum()), (4, info.iterations))
            rows = sw.qfom(a, b, callback=iterates.append, callback_type="x", **keys)[1].history
            true = [residual(a, v, b) for v in iterates]
            np.testing.assert_allclose(rows["residual"], true, 1e-3)
            self.assertEqual(list(rows["iteration"][:3]), [4, 8, 12])
        self.assertEqual(len(sw.qfom(a, 0 * b, history=True)[1].history), 0)
        self.assertEqual((f"{info}", str(info)), ("0", "0"))
        self.assertIn(f"converged, {info.iterations} iterations", repr(info))

    def test_failures_are_told_by_info(self):
        swap = np.array([[0, 1], [1, 0]])
        self.assertEqual(sw.fom(swap, [1, 0], restart=1)[1], -1)
        self.assertEqual(sw.gmres(swap, [1, 0], restart=1)[1].status, "stagnated")
        np.testing.assert_allclose(sw.gmres(swap, [1, 0], restart=10**6)[0], [0, 1], 0, 1e-15)

    def test_a_limit_that_is_given_is_honoured(self):
        info = sw.gmres(np.array([[0, 1], [1, 0]]), [1, 0], restart=1, maxiter=700)[1]
        self.assertEqual((info, info.status), (700, "max-iterations"))

    def test_an_erratic_solve_goes_on_and_one_that_diverges_says_so(self):
        """Stokes flow has a zero diagonal block. QFOM's residual first rises a thousandfold."""
        k, b = io.mmread(DATA / "stokes_24.mtx.gz"), np.ones(1679)
        x, info = sw.qfom(k, b, split=1104, restart=50, rtol=1e-2)
        self.assertEqual(info, 0)
        self.assertLessEqual(residual(k, x, b), 1e-2)
        with self.assertWarnsRegex(RuntimeWarning, "diverged.*restart.*split"):
            x, info = sw.qfom(k, b, split=1104)
        self.assertEqual((info.status, info), ("diverged", info.iterations))
        self.assertLessEqual(residual(k, x, b), 1)

    def test_an_operator_that_is_wrongly_said_to_be_real(self):
        for method, dtype in ((m, d) for m in METHODS for d in (float, int, None)):
            a = linalg.LinearOperator((40, 40), lambda v: np.real_if_close(self.a @ v), dtype=dtype)
            iterates = []
            x, info = method(a, self.b.real, callback=iterates.append, callback_type="x")
            self.assertEqual(info, 0)
            self.assertLessEqual(residual(self.a, x, self.b.real), 1e-10)
            np.testing.assert_array_equal(iterates[-1], x)

    def test_any_sizes_of_a_b_and_m(self):
        sizes = [(1e-200, 1), (1e200, 1), (1, 1e-160), (1, 1e300), (1e-300, 1e-290), (1e170, 1e170)]
        for a in self.a, self.a + self.a.conj().T:
            exact = np.linalg.solve(a, self.b)
            for method, (of_a, of_b) in ((m, s) for m in METHODS for s in sizes):
                scaled, b = of_a * a, of_b * self.b
                pair = 1e-150 * np.eye(20), 1e-150 * np.eye(20)
                for m in [None, np.linalg.inv(a) / of_a] + ([pair] if of_a >= 1 else [np.eye(40)]):
                    with self.subTest(method=method.__name__, of_a=of_a, of_b=of_b, m=type(m)):
                        x, info = method(scaled, b, M=m, rtol=0, atol=1e-10 * of_b)
                        self.assertEqual(info, 0)
                        np.testing.assert_allclose(x * (of_a / of_b), exact, 0, 1e-9)
        for size in 1e-200, 1e200:
            self.assertEqual(sw.qfom(size * self.a, self.b / size)[1].status, "not-finite")
            with self.assertRaisesRegex(ValueError, "not Hermitian"):
                sw.qfom(size * self.a, self.b, hermitian=True)

    def test_an_exception_in_a_callback_comes_back_as_itself(self):
        for error in (ZeroDivisionError("mine"), KeyboardInterrupt(), SystemExit(3)):
            for place, after in ((p, n) for p in ("A", "M", "pr_norm", "x") for n in (0, 2)):
                calls = []

                def fail(v):
                    calls.append(v)
                    if len(calls) > after:
                        raise error
                    return self.a @ v if place == "A" else v

                a = linalg.LinearOperator((40, 40), fail, dtype=complex) if place == "A" else self.a
                watching = dict(callback=fail, callback_type=place)
                keys = {"A": {}, "M": dict(M=fail)}.get(place, watching)
                with self.subTest(place), self.assertRaises(type(error)) as caught:
                    sw.qfom(a, self.b, restart=2, **keys)
                self.assertIs(caught.exception, error)
                self.assertEqual(len(calls), after + 1)

    def test_a_function_may_keep_and_change_its_argument(self):
        kept = []

        def spoil(v):
            kept.append((v, v.copy()))
            result, v[:] = self.a @ v, 7
            return result

        x, _ = sw.qfom(linalg.LinearOperator((40, 40), spoil, dtype=complex), self.b)
        self.assertLess(residual(self.a, x, self.b), 1e-10)
        self.assertTrue(all((v == 7).all() for v, _ in kept))

    def test_refusals_name_their_cause(self):
        a, b = self.a, self.b
        for keys, kind, words in [
            (dict(A=a[:5]), ValueError, r"A must be a square .*\(5, 40\)"),
            (dict(A=a + np.inf), ValueError, "A holds an infinity"),
            (dict(A=sparse.csr_matrix(a * np.nan)), ValueError, "A holds"),
            (dict(A="a.mtx"), TypeError, "A must hold numbers"),
            (dict(A=[[1]], b=[1]), ValueError, "2 rows"),
            (dict(b=b[1:]), ValueError, r"b must have the shape \(40,\), not \(39,\)"),
            (dict(b=b * np.nan), ValueError, "b holds"),
            (dict(x0=a), ValueError, "x0 must"),
            (dict(x0="b"), ValueError, 'x0 must be a vector or "Mb"'),
            (dict(M=a[:5, :5]), ValueError, r"M must have the shape \(40, 40\)"),
            (dict(M=(a, a)), ValueError, r"M\[0\] must have the shape \(20, 20\)"),
            (dict(M=(a,)), ValueError, "2 diagonal blocks"),
            (dict(M=(abs, lambda v: b)), ValueError, r"result of M\[1\] must have the shape"),
            (dict(M=lambda v: v[1:]), ValueError, "result of M must have the shape"),
            (dict(M=lambda v: None), TypeError, "result of M must hold numbers"),
            (dict(M=lambda v: v * np.nan), ValueError, "preconditioner.*NaN"),
            (dict(split=40), ValueError, "split must be from 1 to 39"),
            (dict(restart=0), ValueError, "restart"),
            (dict(restart=2.5), TypeError, "restart"),
            (dict(maxiter=-1), ValueError, "maxiter"),
            (dict(rtol=np.nan), ValueError, "rtol"),
            (dict(hermitian=True), ValueError, "not Hermitian"),
            (dict(history="iteration"), TypeError, "history"),
            (dict(callback=1), TypeError, "callback"),
            (dict(callback_type="y"), ValueError, "callback_type"),
            (dict(even_odd=True), ValueError, "needs a lattice"),
            (dict(tolerance=1e-3), TypeError, "unexpected keyword"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(kind, words):
                sw.qfom(**{"A": a, "b": b, **keys})


class OnDirac(unittest.TestCase):
    fields = sw.generate((8, 6), 3, 3, source="exact", seed=1)
    d = sw.Dirac(fields[0], m0=0.2)
    a = dirac_matrix(fields[0], 0.2)
    b = noise(96)

    def test_products_and_entries(self):
        d, a, vectors = self.d, self.a, noise(96, 3)
        np.testing.assert_allclose(d.to_sparse().toarray(), a, 0, 1e-15)
        for v in (vectors, vectors[:, 1], vectors[::-1, 0].real.astype("f4")):
            np.testing.assert_allclose(d @ v, a @ v, 0, 1e-13)
            np.testing.assert_allclose(d.H @ v, a.conj().T @ v, 0, 1e-13)
            np.testing.assert_allclose(d.T @ v, a.T @ v, 0, 1e-13)
        q = sw.Dirac(self.fields[0], kappa=0.2, operator="Q", boundary="periodic")
        exact = dirac(self.fields[0], 0.5, self.b.reshape(q.vector_shape)) * [[[1]], [[-1]]]
        np.testing.assert_allclose(q @ self.b, exact.ravel(), 0, 1e-13)

    def test_in_scipys_solvers(self):
        d, a, b = self.d, self.a, self.b
        for solver in (linalg.gmres, linalg.bicgstab, linalg.qmr):
            self.assertLess(residual(a, solver(d, b, atol=0)[0], b), 2e-5)
        found = linalg.eigsh(d.H @ d, 2, v0=b, return_eigenvectors=False)
        np.testing.assert_allclose(np.sort(found), np.linalg.svd(a)[1][1::-1] ** 2, 1e-9)
        inverse = linalg.LinearOperator(d.shape, d.solve, dtype=complex)
        found = linalg.eigs(d, 2, sigma=0, OPinv=inverse, v0=b, tol=1e-8)[0]
        np.testing.assert_allclose(sorted(abs(found)), sorted(abs(np.linalg.eigvals(a)))[:2], 1e-7)

    def test_solve(self):
        d, a, b = self.d, self.a, self.b
        smoothing = dict(method="multigrid", smoother="gauss-seidel", even_odd=True)
        for keys in ({}, dict(method="cg", precision="double"), dict(method="qfom"), smoothing):
            self.assertLessEqual(residual(a, d.solve(b, **keys), b), 1e-10)
        columns = noise(96, 2)
        np.testing.assert_allclose(d.solve(columns), np.linalg.solve(a, columns), 0, 1e-8)
        x = d.solve(b.reshape(2, 6, 8))
        np.testing.assert_allclose(dirac(d.field, 0.2, x, True).ravel(), b, 0, 1e-8)
        self.assertEqual(d.solve(b, x, full_output=True)[1].iterations, 0)
        with self.assertRaisesRegex(sw.NotConverged, "max-iterations") as caught:
            d.solve(b, method="gmres", max_iterations=3)
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual(error.info, 3)
        self.assertAlmostEqual(error.info.residual, residual(a, error.x, b))

    def test_no_tolerance_gives_the_last_iterate(self):
        x = self.d.solve(self.b, method="fom", restart=7, tolerance=0, max_iterations=7)
        np.testing.assert_array_equal(x, sw.fom(self.d, self.b, rtol=0, maxiter=1)[0])
        self.assertLess(residual(self.a, x, self.b), 0.5)

    def test_a_limit_holds_for_its_own_solve_alone(self):
        q, keys = sw.Dirac(self.fields[0], -1, operator="Q"), dict(method="gmres", restart=1)
        for limit, status in (9000, "max-iterations"), (None, "stagnated"):
            info = q.solve(self.b, max_iterations=limit, full_output=True, **keys)[1]
            self.assertEqual(info.status, status)

    def test_no_hard_field_goes_without_its_pion(self):
        """Past the critical mass QFOM fails. Beside a real eigenvalue no x meets the tolerance."""
        field = self.fields[np.flatnonzero(sw.charge(self.fields))[0]]
        massless = dirac_matrix(field, 0)
        eigenvalues = np.linalg.eigvals(massless)
        singular = -eigenvalues[abs(eigenvalues.imag) < 1e-9].real.min()
        for m0, method in (-1.2, "qfom"), (singular + 1e-8, "auto"):
            with self.assertRaises(sw.NotConverged):
                sw.Dirac(field, m0).solve(np.eye(96)[0], method=method)
            columns = np.linalg.inv(massless + m0 * np.eye(96))[:, [0, 48]]
            exact = (abs(columns.reshape(2, 6, -1)) ** 2).sum((0, 2))
            pion = sw.measure(field, "pion", m0=m0, method=method)["pion"]
            np.testing.assert_allclose(pion, exact, 1e-5)
        with self.assertWarnsRegex(RuntimeWarning, "pion is NaN"):
            sw.measure(0 * field, "pion", m0=0, boundary="periodic")

    def test_the_methods_take_the_tuned_path(self):
        class Unusable(sw.Dirac):
            _matvec = None

        d = Unusable(self.fields[0], 0.2)
        for method in METHODS:
            iterates = []
            x, info = method(d, self.b, callback=iterates.append, callback_type="x")
            self.assertLessEqual(residual(self.a, x, self.b), 1e-10)
            np.testing.assert_array_equal(iterates[-1], x)
            self.assertLess(method(d, self.b, even_odd=True)[1].iterations, 0.7 * info.iterations)

    def test_a_preconditioner_may_use_the_operator_itself(self):
        d, b = self.d, self.b
        plain = sw.qfom(d, b)[1].iterations
        for method in METHODS:
            x, info = method(d, b, M=lambda v: d.solve(v, method="gmres", tolerance=0.1))
            self.assertLessEqual(residual(self.a, x, b), 1e-10)
            self.assertLess(4 * info.iterations, plain)
        self.assertEqual(sw.qfom(d, b)[1].iterations, plain)

    def test_a_block_diagonal_preconditioner_acts_on_the_spins(self):
        pair = [np.linalg.inv(self.a[:48, :48]), np.linalg.inv(self.a[48:, 48:]) * 1j]
        m, keys = block_diag(*pair), dict(rtol=0, restart=3, maxiter=1)
        for method in METHODS:
            x, info = method(self.d, self.b, M=tuple(pair), **keys)
            np.testing.assert_allclose(x, m @ method(self.a @ m, self.b, **keys)[0], 0, 1e-11)
        self.assertEqual(info.applications, 4)

    def test_the_blocks_of_staggered_fermions_are_not_halves_of_a_vector(self):
        d, b = sw.Dirac(self.fields[0], 0.2, action="staggered"), self.b[:48]
        inverse = np.linalg.inv(d.to_sparse().toarray())
        for method in METHODS:
            self.assertEqual(method(d, b, M=inverse)[1].iterations, 1)
        with self.assertRaisesRegex(ValueError, "interleaved"):
            sw.qfom(d, b, M=(np.eye(24), np.eye(24)))

    def test_a_history_ends_with_the_result(self):
        q = sw.Dirac(self.fields[0], 0.2, operator="Q")
        for keys in {}, dict(even_odd=True), dict(process="two-level"):
            info = sw.qfom(q, self.b, history=True, **keys)[1]
            self.assertEqual(info.history["iteration"][-1], info.iterations)
            self.assertIn(info.applications - info.history["applications"][-1], (0, 1, 2))
            self.assertLessEqual(info.history["residual"][-1], 1e-10)

    def test_a_stack_is_block_diagonal(self):
        d, b = sw.Dirac(self.fields, m0=0.2), noise(3, 2, 6, 8)
        each = np.array([dirac(f, 0.2, v, True) for f, v in zip(self.fields, b)])
        np.testing.assert_allclose(d @ b.ravel(), each.ravel(), 0, 1e-13)
        np.testing.assert_allclose(d.to_sparse() @ b.ravel(), each.ravel(), 0, 1e-13)
        np.testing.assert_allclose(d.solve(each), b, 0, 1e-8)
        np.testing.assert_allclose(sw.qfom(d, each.ravel())[0], b.ravel(), 0, 1e-8)
        for keys in dict(M=abs), dict(callback=abs), dict(history=True):
            with self.assertRaisesRegex(ValueError, "field by field"):
                sw.qfom(d, each.ravel(), **keys)

    def test_it_owns_its_field_and_can_be_copied(self):
        field = self.fields[0].copy()
        d = sw.Dirac(field, 0.2)
        field[...] = 0
        for other in (d, copy.copy(d), copy.deepcopy(d), pickle.loads(pickle.dumps(d))):
            np.testing.assert_array_equal(other @ self.b, self.d @ self.b)
        with self.assertRaises(ValueError):
            d.field[0] = 0

    def test_refusals_name_their_cause(self):
        d, b, field = self.d, self.b, self.fields[0]
        for call, kind, words in [
            (lambda: sw.Dirac(field), TypeError, "m0 or kappa"),
            (lambda: sw.Dirac(field, kappa=0), ValueError, "kappa"),
            (lambda: sw.Dirac(field * np.inf, 1), ValueError, "not an angle"),
            (lambda: sw.Dirac(self.fields[:0], 1), ValueError, "empty"),
            (lambda: sw.Dirac(field, 1, boundary="open"), ValueError, "antiperiodic"),
            (lambda: d @ b[1:], ValueError, "dimension|shape"),
            (lambda: d.solve(b[1:]), ValueError, r"\(2, 6, 8\), not \(95,\)"),
            (lambda: d.solve(b * np.nan), ValueError, "b holds"),
            (lambda: d.solve(b, noise(96, 2)), ValueError, "x0"),
            (lambda: d.solve(b, method="lu"), ValueError, "bicgstab"),
            (lambda: d.solve(b, tolerance=2), ValueError, "tolerance"),
            (lambda: d.solve(b, rtol=1e-3), TypeError, "no keyword rtol; use tolerance"),
            (lambda: d.solve(b, atol=1e-3), TypeError, "no keyword atol.*gmres"),
            (lambda: d.solve(b, restarts=3), ValueError, "no key 'restarts'.*restart"),
            (lambda: sw.qfom(d, b, M=d, even_odd=True), ValueError, "cannot be even-odd"),
            (lambda: sw.Dirac(field, -2).solve(b, even_odd=True), ValueError, "Schur|even-odd"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(kind, words):
                call()
        self.assertLessEqual(residual(self.a, d.solve(b), b), 1e-10)
