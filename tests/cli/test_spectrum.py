import unittest

import numpy as np
from definitions import dirac
from program import DATA, ProgramTest
from test_formats import OUTSIDE


class Spectrum(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("s.par", "[lattice]\nboundary = periodic\n[measure]\nobservables = spectrum\n")

    def check_edges(self, path, alpha, lam, ranks=2):
        self.call("s.par", f"gauge.files={path}", f"run.directory={path.stem}", ranks=ranks)
        (row,) = self.table(path.stem, "spectrum")
        self.assertAlmostEqual(float(row["alpha_min"]), alpha, delta=1e-8)
        self.assertAlmostEqual(float(row["lambda_min"]), lam, delta=1e-8)

    def points(self, directory, name):
        rows = [row for row in self.table(directory, "ranges") if row["set"] == name]
        return np.array([complex(float(row["re"]), float(row["im"])) for row in rows])

    def test_edges(self):
        self.check_edges(DATA / "field_12x8.h5", 0.173327612, 0.372551953, ranks=3)
        self.check_edges(DATA / "field_128.h5", 0.110055950, 0.217365584)
        np.save(self.folder / "unit.npy", np.zeros((2, 4, 6)))
        self.check_edges(self.folder / "unit.npy", 0, 0)

    @unittest.skipUnless(OUTSIDE.is_dir(), "SCHWINGER_OUTSIDE_FIELDS names no folder")
    def test_edges_of_other_codes_fields(self):
        self.check_edges(OUTSIDE / "l32t32b60_heatbath.dat", 0.036118539, 0.071620997)
        self.check_edges(OUTSIDE / "l32t32b60_heatbath_qm3.dat", 0.038234844, 0.081000874)
        self.check_edges(OUTSIDE / "l128t128b60_heatbath.dat", 0.033709842, 0.069746854)
        self.check_edges(OUTSIDE / "2D_U1_Ns8_Nt8_b20000_m-01884_0.ctxt", 0.069288301, 0.113944152)

    def test_the_log_says_what_each_mass_is_in_for(self):
        out = self.call(
            "s.par",
            f"gauge.files={DATA}/field_12x8.h5",
            "solve.methods=cg",
            "solve.masses=-0.1 -0.2 -0.4",
            "run.progress=lines",
        ).stdout
        self.assertRegex(
            out,
            r"(?s)-0.1: W\^2\(Q\) has a gap of \+-0.0733.*-0.2: .*no guarantee"
            r".*-0.4: .*can be singular",
        )

    def test_ranges_of_d_beside_its_dense_matrix(self):
        self.call(
            "s.par",
            f"gauge.files={DATA}/field_12x8.h5",
            "solve.masses=0",
            "solve.operator=D",
            ranks=2,
        )
        angles = self.angles(DATA / "field_12x8.h5")
        d = np.array([dirac(angles, 0, e.reshape(2, 8, 12)).ravel() for e in np.eye(192)]).T
        found = self.points("s", "spectrum")
        self.assertLess(max(np.abs(found - value).min() for value in np.linalg.eigvals(d)), 1e-6)
        for direction in np.exp(2j * np.pi * np.arange(12) / 12):
            edge = np.linalg.eigvalsh((d / direction + d.conj().T * direction) / 2)[-1]
            self.assertAlmostEqual((self.points("s", "W") / direction).real.max(), edge, delta=2e-3)
            reach = (self.points("s", "W2") / direction).real.max()
            self.assertTrue((found / direction).real.max() < reach <= edge + 1e-12)
        self.assertEqual((self.points("s", "fom").size, self.points("s", "qfom").size), (7, 14))

    def test_the_gap_of_q_is_reached_from_both_sides(self):
        self.call("s.par", f"gauge.files={DATA}/field_12x8.h5", "solve.masses=-0.1")
        w2 = self.points("s", "W2").real
        for side in (w2, -w2):
            self.assertAlmostEqual(side[side > 0].min(), 0.073327612, delta=1e-4)
