"""The example that finds the condensate of one massless flavour."""

import re
import subprocess

from program import PLOT, ROOT, ProgramTest


class Condensate(ProgramTest):
    def test_the_study_meets_the_exact_value(self):
        process = self.start(ROOT / "input/condensate_study.par", "run.directory=s")
        self.assertEqual(process.communicate()[1], "")
        out = subprocess.check_output([PLOT, "s"], cwd=self.folder, encoding="utf-8")
        value, error = map(float, re.search(r"Σ / g = (\S+) ± (\S+);", out).groups())
        self.assertAlmostEqual(value, 0.15993, delta=3 * error)
        self.assertLess(error, 0.05 * value)
