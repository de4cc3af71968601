"""The keyword preconditioner, and the fast route on D, beside explicit matrices and bases."""

import unittest

import numpy as np
import schwinger as sw
from definitions import clover, dirac, twisted
from scipy.linalg import block_diag, orth

NAMES = "fom", "gmres", "qfom", "qqgmres", "qqgmres_interp", "qgmres"
FIELD = sw.generate(size=(10, 8), beta=2, seed=5)[0]
RANDOM = np.random.default_rng(3)
B = RANDOM.normal(size=FIELD.size) + 1j * RANDOM.normal(size=FIELD.size)
EVEN = np.tile(np.indices(FIELD.shape[1:]).sum(0).ravel() % 2 == 0, 2)
ACTIONS = [
    ({}, lambda m0, psi: dirac(FIELD, m0, psi, True)),
    ({"action": "twisted", "twist": 0.05}, lambda m0, psi: twisted(FIELD, m0, psi, 0.05)),
    ({"action": "clover", "csw": 0.5}, lambda m0, psi: clover(FIELD, m0, psi, 0.5)),
]


def matrix(apply, m0):
    return np.transpose(
        [apply(m0, e).ravel() for e in np.eye(FIELD.size).reshape(-1, *FIELD.shape)]
    )


def reduced(d):
    """The Schur complement, its right-hand side, and the inverse of the even sites' own blocks."""
    across = d[EVEN][:, ~EVEN] / np.diag(d)[~EVEN]
    s = d[EVEN][:, EVEN] - across @ d[~EVEN][:, EVEN]
    return s, B[EVEN] - across @ B[~EVEN], np.diag(1 / np.diag(d)[EVEN])


def polynomial(s, over_own):
    g = np.eye(len(s)) - over_own @ s
    return sum(np.linalg.matrix_power(g, i) for i in range(24)) @ over_own


def split(vectors):
    return block_diag(*(orth(block) for block in np.split(vectors, 2)))


def after_cycle(name, a, m, r, steps):
    """The residual. The correction lies in M K, or in the product of its block components."""
    v = r[:, None] / np.linalg.norm(r)
    for _ in range(steps):
        v = np.linalg.qr(np.column_stack([v, a @ m @ v[:, -1]]))[0]
    z = m @ v[:, :-1]

    def smallest(tests, space):
        images = a @ space
        return r - images @ np.linalg.lstsq(tests.conj().T @ images, tests.conj().T @ r, None)[0]

    whole = np.eye(len(r))
    residuals = {
        "fom": smallest(v[:, :-1], z),
        "gmres": smallest(whole, z),
        "qfom": smallest(split(z), split(z)),
        "qqgmres": smallest(split(v), split(z)),
        "qgmres": smallest(whole, split(z)),
    }
    line = residuals["qqgmres"] - residuals["gmres"]
    step = np.vdot(line, residuals["gmres"]).real / np.vdot(line, line).real
    return residuals.get(name, residuals["gmres"] - step * line)


class Histories(unittest.TestCase):
    def compare(self, d, a, m, r, steps, **keys):
        for name in NAMES:
            expected = [r]
            for _ in range(3):
                expected.append(after_cycle(name, a, m, expected[-1], steps))
            norms = np.linalg.norm(expected[1:], axis=1) / np.linalg.norm(B)
            self.assertGreater(norms.min(), 1e-9)
            for precision, bound in ("double", 1e-6), ("mixed", 2e-2):
                with self.subTest(d=d, method=name, precision=precision):
                    limits = {"restart": steps, "maxiter": 3, "rtol": 0, "precision": precision}
                    _, info = getattr(sw, name)(d, B, history=True, **limits, **keys)
                    np.testing.assert_allclose(info.history["residual"], norms, bound)

    def test_with_the_polynomial(self):
        for keys, apply in ACTIONS:
            s, c, over_own = reduced(matrix(apply, -0.2))
            d = sw.Dirac(FIELD, -0.2, **keys)
            self.compare(d, s, polynomial(s, over_own), c, 2, preconditioner="polynomial")

    def test_the_two_level_process_works_on_the_product_with_the_polynomial(self):
        s, c, over_own = reduced(matrix(ACTIONS[0][1], -0.2))
        keys = {"preconditioner": "polynomial", "process": "two-level"}
        a = s @ polynomial(s, over_own)
        self.compare(sw.Dirac(FIELD, -0.2), a, np.eye(len(a)), c, 2, **keys)

    def test_the_fast_route_gives_the_papers_iterates_on_d(self):
        for keys, apply in ACTIONS[::2]:
            d, a = sw.Dirac(FIELD, 0.0, **keys), matrix(apply, 0.0)
            s, c, _ = reduced(a)
            self.compare(d, a, np.eye(len(a)), B, 5)
            self.compare(d, s, np.eye(len(s)), c, 4, even_odd=True)
            # It applies one more block in each step, where the two-level process applies none.
            self.assertEqual(sw.qfom(d, B, restart=8, maxiter=1, rtol=0)[1].applications, 11)


class Keyword(unittest.TestCase):
    def test_each_method_takes_each_preconditioner(self):
        point = np.eye(FIELD.size)[0]
        for (keys, apply), operator in zip(ACTIONS, "DQD"):
            d = sw.Dirac(FIELD, -0.15, operator=operator, **keys)
            signs = np.repeat([1, -1 if operator == "Q" else 1], len(B) // 2)
            exact = np.linalg.solve(matrix(apply, -0.15), signs[:, None] * np.c_[B, point])
            for method in [name.replace("_", "-") for name in NAMES] + ["bicgstab"]:
                _, plain = d.solve(np.c_[B, point], method=method, even_odd=True, full_output=True)
                for kind in "polynomial", "multigrid", "deflation":
                    with self.subTest(d=d, method=method, preconditioner=kind):
                        x, info = d.solve(
                            np.c_[B, point], method=method, preconditioner=kind, full_output=True
                        )
                        np.testing.assert_allclose(x, exact, 0, 1e-7)
                        self.assertLess(info.iterations, plain.iterations / 3)

    def test_a_hopeless_solve_is_soon_given_up(self):
        d = sw.Dirac(sw.generate(16, 1, source="exact", seed=1)[0], -0.68)
        for method, most in ("qfom", 4000), ("bicgstab", 15000):
            x, info = d.solve(
                np.ones(512), method=method, preconditioner="polynomial", full_output=True
            )
            self.assertLess(info.iterations, most)

    def test_what_cannot_work_is_refused(self):
        d, keys = sw.Dirac(FIELD, 0.1), {"preconditioner": "polynomial"}
        for call, words in [
            (lambda: d.solve(B, **keys), "auto takes no preconditioner"),
            (lambda: d.solve(B, method="cg", **keys), "cg takes no preconditioner"),
            (lambda: sw.qfom(d, B, even_odd=False, **keys), "even sites"),
            (lambda: sw.qfom(d, B, M=np.eye(len(B)), **keys), "either"),
            (lambda: sw.qfom(np.eye(4), np.ones(4), **keys), "needs a Dirac operator"),
            (lambda: sw.qfom(d.H, B, **keys), "use d.H.solve"),
            (lambda: sw.qfom(sw.Dirac(FIELD, -1.0), B, **keys), "surrounds 0"),
            (lambda: sw.qfom(sw.Dirac(FIELD, 0.1, action="overlap"), B, **keys), "overlap"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                call()
