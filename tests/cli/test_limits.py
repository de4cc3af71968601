"""A study's limits, from its input to limits.csv and the plots."""

import contextlib
import csv
import io
import sys

import numpy as np
import scipy.integrate
from program import ROOT, ProgramTest

sys.path.insert(0, str(ROOT / "python"))
from schwinger.plot import compare, limits  # noqa: E402
from schwinger.plot.study import Study  # noqa: E402

QUENCHED = """
gauge.source = exact
gauge.configurations = 4000
gauge.per_file = 4000
measure.thetas = 1
[vary]
gauge.beta = 2 4
lattice.size = 4 6
together = gauge.beta lattice.size
"""

SEA = """
lattice.size = 14 12
gauge.thermalize = 40
gauge.separation = 1
gauge.configurations = 150
gauge.per_file = 150
measure.observables = pion
hmc.flavours = 2
[vary]
gauge.beta = 2 2 2.5
hmc.mass = -0.12 0.2 0.1
together = gauge.beta hmc.mass
"""


def coupling(beta):
    """The root of a free plaquette's mean squared angle."""

    def moment(power):
        return scipy.integrate.quad(lambda p: p**power * np.exp(beta * np.cos(p)), 0, np.pi)[0]

    return np.sqrt(moment(2) / moment(0))


def numbers(rows, *names):
    return np.array([[float(row[name]) for row in rows] for name in names])


class Limits(ProgramTest):
    def rows(self, table, observable, **cells):
        cells["observable"] = observable
        return [row for row in self.table("s", table) if cells.items() <= row.items()]

    def test_the_quenched_field_has_its_continuum_value(self):
        self.call(self.write("s.par", QUENCHED))
        (limit,) = self.rows("limits", "electric_field", kind="continuum")
        value, error, statistical, systematic, exact = numbers(
            [limit], "value", "error", "statistical", "systematic", "exact"
        )[:, 0]
        self.assertAlmostEqual(exact, 1 / (2 * np.pi))
        self.assertAlmostEqual(value, exact, delta=4 * error)
        self.assertLess(error, 0.2 * exact)
        self.assertAlmostEqual(error, np.hypot(statistical, systematic))
        self.assertEqual((limit["quark_mass"], limit["artefact_power"]), ("", "2"))

        table = (self.folder / "s/limits.csv").read_text()
        points = sorted(self.folder.glob("s/points/*"))
        self.assertEqual(self.call("limits", "s").stdout, table)
        self.assertEqual(self.call("limits", *points[::-1]).stdout, table)
        self.assertIn("not the directory of a run", self.refusal("limits", "s", "missing"))
        scaled = points[0] / "state/scaled.csv"
        scaled.write_text(scaled.read_text()[:-300])
        self.assertIn("scaled.csv:3: the line is damaged", self.refusal("limits", "s"))

    def test_imported_fields_are_known_by_their_content(self):
        def reasons(*runs):
            rows = csv.DictReader(self.call("limits", *runs).stdout.splitlines())
            return [row["reason"] for row in rows if row["observable"] == "electric_field"]

        keys = "gauge.configurations=300", "vary.gauge.beta=2", "vary.lattice.size=4"
        # At pi the field vanishes by symmetry, and so has no point.
        angles = f"measure.thetas=1 {np.pi!r}"
        self.call(self.write("s.par", QUENCHED), *keys, angles, "vary.gauge.seed=1 2")
        ensembles = sorted(self.folder.glob("s/ensembles/*"))
        for name, ensemble in zip("ab", ensembles):
            self.call(self.write(f"{name}.par", f"gauge.files = {ensemble}/*.h5"), angles)
        self.assertEqual(reasons("a", "b"), ["", ""])
        self.assertEqual(sum("same fields" in reason for reason in reasons("s", "a")), 1)
        (self.folder / "b/state/scaled.csv").unlink()
        self.assertIn("b adds no point", self.call("limits", "a", "b").stderr)

    def test_reweighted_masses_share_their_noise(self):
        """Three nearly equal masses know no more than one of them."""
        keys = ("fermions.action=staggered", "solve.rhs=none", "measure.flavours=2")
        keys += ("solve.masses=0.2 0.201 0.202", "vary.gauge.beta=2", "vary.lattice.size=4")
        self.call(self.write("s.par", QUENCHED), *keys, "gauge.configurations=1000")
        g = coupling(2)
        points = self.rows("limits", "electric_field", kind="point")
        measured = [self.rows("theta", "electric_field", m0=row["m0"])[0] for row in points]
        scaled = numbers(measured, "value", "error") / (2 * g**2)
        np.testing.assert_allclose(numbers(points, "value", "error"), scaled, 1e-6)
        np.testing.assert_allclose(*numbers(points, "quark_mass") * g, [0.2, 0.201, 0.202], 1e-6)
        fits = self.rows("limits", "electric_field", kind="beta")
        self.assertGreater(numbers(fits, "error").min(), 0.9 * scaled[1].min())

    def test_sea_masses(self):
        self.call(self.write("s.par", SEA))
        betas, m0, quark, quark_error = numbers(
            self.rows("fits", "pcac_mass"), "gauge.beta", "m0", "value", "error"
        )
        pion = numbers(self.rows("fits", "pion_mass"), "value")[0]
        g = np.array(list(map(coupling, betas)))
        points = self.rows("limits", "pion_coefficient", kind="point")
        np.testing.assert_allclose(
            numbers(points, "quark_mass", "quark_mass_error", "value"),
            [quark / g, quark_error / g, pion / np.cbrt(quark**2 * g)],
            1e-6,
        )
        self.assertEqual(["narrow" in row["reason"] for row in points], list(14 * pion < 7.5))
        (critical,) = self.rows("limits", "critical_mass", kind="beta", beta="2")
        value, statistical = numbers([critical], "value", "statistical")[:, 0]
        slope, root = np.polyfit(quark[:2], m0[:2], 1)
        self.assertAlmostEqual(value, root)
        spread = slope * np.hypot(*quark[1::-1] * quark_error[:2]) / (quark[1] - quark[0])
        self.assertAlmostEqual(statistical / spread, 1, 2)

        study = Study([self.folder / "s"])
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            figures = dict(limits.limit_figures(study))
        self.assertLessEqual({"pion_mass_limits", "critical_mass_limits"}, set(figures))
        self.assertIn("pion_mass in the continuum (N_f = 2, wilson", printed.getvalue())
        # The masses of the two betas alternate, so a line through them would be a zigzag.
        for against in (None, "hmc.mass", "gauge.beta"):
            ((_, figure),) = compare.fitted(study, "pion_mass", against)
            for line in figure.axes[0].lines:
                if line.get_linestyle() != "None":
                    self.assertLessEqual(len(set(betas[np.isin(pion, line.get_ydata())])), 1)
