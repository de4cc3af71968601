"""The levels of multigrid, beside dense algebra, and their cycle as a preconditioner."""

import pickle
import unittest

import numpy as np
import schwinger as sw
from definitions import dirac_matrix
from scipy.sparse import linalg

RANDOM = np.random.default_rng(4)
ROUNDING = 2e-3  # of entries that are stored in 16 bits


def residual(a, x, b):
    return np.linalg.norm(b - a @ x) / np.linalg.norm(b)


class Levels(unittest.TestCase):
    def check(self, d, levels, a):
        """`a` is the operator on the lattice."""
        shapes = levels.vector_shapes
        self.assertEqual(shapes[0], d.vector_shape)
        self.assertLess(abs(levels.operator(0) - a).max(), 1e-14)
        for level, (fine, coarse) in enumerate(zip(shapes, shapes[1:])):
            p = levels.prolongation(level).toarray()
            self.assertEqual(p.shape, (np.prod(fine), np.prod(coarse)))
            np.testing.assert_allclose(p.conj().T @ p, np.eye(p.shape[1]), 0, ROUNDING)
            galerkin, a = p.conj().T @ (a @ p), levels.operator(level + 1).toarray()
            np.testing.assert_allclose(a, galerkin, 0, ROUNDING)
            # A fine site belongs to one coarse site, and its spins are kept apart.
            support = (p != 0).reshape(2, -1, np.prod(fine[-2:]), 2, coarse[1], np.prod(coarse[2:]))
            self.assertFalse(support[0, :, :, 1].any() or support[1, :, :, 0].any())
            np.testing.assert_array_equal(support.any((0, 1, 3, 4)).sum(1), 1)

    def test_any_aggregates_give_the_galerkin_product(self):
        field = sw.generate((12, 10), 3, source="exact", seed=1)[0]
        d, a = sw.Dirac(field, 0.1), dirac_matrix(field, 0.1)
        for aggregate, count, sites in (
            (4, 8, (3, 3)),
            (5, 3, (2, 2)),
            (7, 1, (1, 2)),
            (16, 8, (1, 1)),
        ):
            levels = d.multigrid(aggregate=aggregate, test_vectors=count)
            self.assertEqual(levels.vector_shapes[1:], ((2, count, *sites),))
            self.check(d, levels, a)

    def test_three_levels_of_each_action_and_form(self):
        field = sw.generate((24, 16), 3, source="exact", seed=2)[0]
        for count, keys in [
            (8, dict(operator="Q", boundary="periodic")),
            (3, dict(action="clover", csw=2)),
            (2, dict(action="twisted", twist=-2, operator="Q")),
        ]:
            d = sw.Dirac(field, -0.05, **keys)
            levels = d.multigrid(aggregate=4, test_vectors=count)
            self.assertEqual(levels.vector_shapes[1:], ((2, count, 4, 6), (2, count, 1, 2)))
            self.check(d, levels, d.to_sparse())

    def test_the_free_field(self):
        d = sw.Dirac(np.zeros((2, 8, 8)), 0.01, boundary="periodic")
        self.check(d, d.multigrid(aggregate=4), d.to_sparse())


class Cycle(unittest.TestCase):
    field = sw.generate(32, 3, source="exact", seed=3)[0]
    d = sw.Dirac(field, -0.1)
    b = RANDOM.normal(size=2048) + 1j * RANDOM.normal(size=2048)

    def test_it_serves_as_m(self):
        for form, keys in (
            ("D", {}),
            ("Q", dict(test_vectors=4)),
            ("D", dict(smoother="qfom", postsmooth=4)),
        ):
            d = sw.Dirac(self.field, -0.1, operator=form)
            levels = d.multigrid(aggregate=4, **keys)
            for method in sw.gmres, sw.qfom, sw.bicgstab:
                x, info = method(d, self.b, M=levels)
                self.assertLessEqual(residual(d, x, self.b), 1e-10)
                self.assertLessEqual(info.iterations, 20)
        for method in linalg.gmres, linalg.bicgstab:
            x, info = method(d, self.b, M=d.multigrid(), atol=0, maxiter=5)
            self.assertEqual(info, 0)
            self.assertLessEqual(residual(d, x, self.b), 1e-4)

    def test_a_product_depends_on_its_vector_alone_whatever_the_size(self):
        levels = self.d.multigrid(aggregate=4)
        first = levels @ self.b
        self.assertLess(residual(self.d, first, self.b), 0.5)
        parts = levels @ self.b.real + levels @ (1j * self.b.imag)
        self.assertLess(np.linalg.norm(parts - first), 2e-3 * np.linalg.norm(first))
        for size in 0, 2.0**-700, 2.0**-60, 2.0**700, 1:
            np.testing.assert_array_equal(levels @ (size * self.b), size * first)

    def test_refusals_name_their_cause(self):
        d, field, levels = self.d, self.field, self.d.multigrid()
        for call, kind, words in [
            (lambda: d.multigrid(aggregate=2), ValueError, "from 4 to 16"),
            (lambda: d.multigrid(aggregate=2**32 + 4), ValueError, "from 4 to 16"),
            (lambda: d.multigrid(aggregate=(4, 4)), TypeError, "aggregate"),
            (lambda: d.multigrid(test_vectors=12), ValueError, "from 1 to 8 test vectors"),
            (lambda: d.multigrid(test_vectors=0), ValueError, "test_vectors"),
            (lambda: d.multigrid(postsmooth=0), ValueError, "both be 0"),
            (lambda: d.multigrid(restart=3), ValueError, "restart"),
            (lambda: levels.prolongation(1), ValueError, "level must be from 0 to 0"),
            (lambda: levels.operator(-1), ValueError, "level must be from 0 to 1"),
            (lambda: pickle.dumps(levels), TypeError, "Dirac.multigrid again"),
            (lambda: sw.Dirac(field, -2).multigrid(), ValueError, "surrounds 0"),
            (lambda: sw.Dirac([field, field], 1).multigrid(), ValueError, "one field"),
            (lambda: sw.Dirac(field, 1, action="staggered").multigrid(), ValueError, "staggered"),
            (
                lambda: sw.Dirac(field, 1, action="twisted", twist=3).multigrid(),
                ValueError,
                "twist",
            ),
        ]:
            with self.subTest(words), self.assertRaisesRegex(kind, words):
                call()
