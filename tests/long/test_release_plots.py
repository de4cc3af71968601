"""The plotter's options and tables of release 1.1. Drawing takes too long for cli/release_1_1."""

import shutil
import subprocess

import numpy as np
from program import PLOT, ROOT, ProgramTest
from releases import rows

STUDY = ROOT / "tests/releases/1.1/study"


class Plots(ProgramTest):
    def test_a_study_and_its_points_give_the_same_tables(self):
        shutil.copytree(STUDY, self.folder / "study", symlinks=True)
        points = sorted(self.folder.glob("study/points/*"))
        old = rows(STUDY / "plots/plaquette.csv")
        for arguments in (["study", "--output", "a"], [*points, "-o", "b"]):
            command = [PLOT, "--against", "gauge.beta", *arguments]
            subprocess.run(command, cwd=self.folder, check=True)
            new = self.table(arguments[-1], "plaquette")
            self.assertLessEqual(set(old[0]), set(new[0]))
            for name in ("gauge.beta", "solve.restart", "value", "error", "finished"):
                ours, stored = ([float(row[name]) for row in table] for table in (new, old))
                np.testing.assert_allclose(ours, stored, 1e-5, err_msg=name)
