"""The examples, each of which asserts its own result."""

import runpy
import unittest

from program import ROOT


class Examples(unittest.TestCase):
    def test_each_one(self):
        paths = sorted((ROOT / "examples/python").glob("*.py"))
        self.assertEqual(len(paths), 5)
        for path in paths:
            with self.subTest(path.name):
                runpy.run_path(str(path))
