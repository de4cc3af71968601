"""The studies that ship as inputs, against the known values of the continuum."""

import math

from program import ROOT, ProgramTest


class Continuum(ProgramTest):
    def check(self, study, *known):
        """Each known value has its observable, its m / g, and the largest relative error."""
        process = self.start(ROOT / f"input/{study}_study.par", "run.directory=s")
        err = process.communicate()[1]
        self.assertEqual(process.returncode, 0, err)
        rows = [row for row in self.table("s", "limits") if row["kind"] == "continuum"]
        limits = {(row["observable"], float(row["quark_mass"])): row for row in rows}
        plots = self.plot("s")
        for observable, mass, truth, precision in known:
            with self.subTest(observable=observable, mass=mass):
                value, error = (float(limits[observable, mass][c]) for c in ("value", "error"))
                print(f"{observable} at m / g = {mass}: {value:.4f} ± {error:.4f}", flush=True)
                self.assertAlmostEqual(value, truth, delta=3 * error)
                self.assertLess(error, precision * truth)
                self.assertIn(f"{observable}_limits.png", plots)

    def test_the_condensate(self):
        self.check("condensate", ("condensate", 0, 0.15993, 0.05))

    def test_the_boson(self):
        masses = {0: 0.5642, 0.125: 0.7895, 0.25: 1.0192}
        self.check("boson", *(("eta_mass", m, mass, 0.03) for m, mass in masses.items()))

    def test_the_electric_field(self):
        known = {0.125: 0.109, 0.25: 0.169}
        self.check("field", *(("electric_field", m, field, 0.1) for m, field in known.items()))

    def test_two_flavours(self):
        # This error is near 10%, and itself varies from chain to chain.
        ratio = ("sigma_over_pion", 0, math.sqrt(3), 0.14)
        self.check("sigma", ("pion_coefficient", 0, 2.008, 0.03), ratio)
