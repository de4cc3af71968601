"""Messages use the caller's names, and give advice that the caller can follow."""

import re
import unittest

import numpy as np
import schwinger as sw

FIELD = np.zeros((2, 8, 8))


class Messages(unittest.TestCase):
    def test_refusals(self):
        d, b = sw.Dirac(FIELD, 0.1), np.ones(128)
        for call, words in [
            (lambda: sw.log_det(np.zeros((2, 64, 64)), 1, action="overlap"), "^the .*as 32 x 32$"),
            (lambda: sw.log_det(FIELD, 1, callback=print), "no keyword callback"),
            (lambda: sw.Dirac(FIELD, 1, twist=1), '^twist: .*use action="twisted", or'),
            (lambda: sw.Dirac(FIELD, 1, action="twisted"), "for example, twist=0.05$"),
            (lambda: sw.Dirac(FIELD, kappa=0.1, action="staggered"), "^kappa: .*give m0$"),
            (lambda: d.solve(b, method="multigrid", smoother="gauss-seidel"), " even_odd=True$"),
            (lambda: sw.generate(beta=2), r"for example, size=\(128, 128\)$"),
            (lambda: sw.generate(8, 2, flavours=2), "^m0: missing.* m0=0.05$"),
            (lambda: sw.generate(8, 2, m0=1, fermions_action="overlap"), "^fermions_action: "),
        ]:
            with self.subTest(words), self.assertRaisesRegex((TypeError, ValueError), words):
                call()

    def test_an_unknown_keyword_is_answered_with_those_that_the_call_takes(self):
        d, b = sw.Dirac(FIELD, 0.1), np.ones(128)
        for call, wanted in [
            (lambda **keys: sw.generate(**keys), {"size", "count", "m0", "fermions_action"}),
            (lambda **keys: sw.measure(FIELD, **keys), {"m0", "method", "action", "sources"}),
            (lambda **keys: sw.Dirac(FIELD, 1, **keys), {"kappa", "boundary", "operator"}),
            (lambda **keys: d.solve(b, **keys), {"method", "restart", "smoother"}),
        ]:
            with self.assertRaisesRegex(ValueError, "'colour'") as caught:
                call(colour=1)
            names = re.split(", ", str(caught.exception).partition(" takes ")[2])
            self.assertLessEqual(wanted, set(names))
            self.assertEqual(len(names), len(set(names)))
            self.assertTrue(all(name.isidentifier() for name in names), names)
