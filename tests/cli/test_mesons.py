"""The spectrum from whole time slices, from the input to the fits and the plot."""

import numpy as np
from program import ProgramTest

JOB = """
[lattice]
size = 6 12
[gauge]
source = exact
beta = 2
configurations = 600
per_file = 600
[solve]
masses = 0.2 0.1
rhs = none
[measure]
observables = mesons
[run]
directory = run
"""


class Spectrum(ProgramTest):
    def fits(self, *keys, m0="0.1", **options):
        self.write("job.par", JOB)
        self.out = self.call("job.par", *keys, **options)
        rows = self.columns("run", "fits", "observable", "m0", "value", "error")
        return {r[0]: (float(r[2]), float(r[3] or 0)) for r in rows if r[1] in (m0, "") and r[2]}

    def test_free_fermions(self):
        keys = ["gauge.source=unit", "gauge.configurations=1", "lattice.size=12 96"]
        fits = self.fits(*keys, "solve.masses=0.3", "measure.momenta=1", m0="0.3", ranks=2)
        k = np.array([0, 2 * np.pi / 12])
        w = 0.3 + 1 - np.cos(k)
        at_rest, moving = np.arccosh(1 + (np.sin(k) ** 2 + w**2) / (2 * (1 + w)))
        for name, exact in {
            "pion_mass": 2 * at_rest,
            "pseudoscalar_excited": 2 * moving,
            "vector_excited": 2 * moving,
            "scalar_energy": 2 * moving,
            "pion_energy_k1": at_rest + moving,
            # Only one quark of each flavour can be at rest.
            "two_pion_shift": 2 * (moving - at_rest),
            "pion_decay_constant": 1 / (1.3 * np.sqrt(12 * 2 * at_rest)),
        }.items():
            self.assertAlmostEqual(fits[name][0], exact, 4, name)
        self.assertIn("without sea fermions", self.reason("run", "eta_mass", "0.3"))

    def test_the_flavours_decide_what_is_a_particle(self):
        one = self.fits("measure.flavours=1")
        self.assertNotIn("equation of motion", self.out.stdout + self.out.stderr)
        self.assertIn("no pion", self.reason("run", "pion_mass", "0.1"))
        self.assertFalse([name for name in one if "pion" in name or "sigma" in name])
        self.assertLessEqual({"eta_mass", "pcac_mass", "critical_mass_pcac"}, set(one))
        self.assertNotIn("critical_mass", one)
        # The arrays for the fits stay out of the tables.
        for table in ("correlators", "averages"):
            names = {name for name, in self.columns("run", table, "observable")}
            self.assertIn("two_pions", names)
            self.assertFalse([name for name in names if name.startswith(("gevp", "slice"))])

        two = self.fits("measure.flavours=2")
        self.assertGreater(two["eta_mass"][0], two["pion_mass"][0])
        self.assertLessEqual({"levels.png", "critical_mass.png"}, self.plot("run"))
        points = self.fits("measure.flavours=2", "measure.observables=mesons pion")
        self.assertEqual(points["pseudoscalar_energy"], two["pseudoscalar_energy"])
        for name in ("pion_mass", "pcac_mass"):
            self.assertNotEqual(points[name], two[name])
            self.assertLess(abs(points[name][0] - two[name][0]), 4 * points[name][1])
