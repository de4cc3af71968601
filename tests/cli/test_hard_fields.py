"""A measurement has its value on every field, also where the chosen method fails."""

import numpy as np
from program import ProgramTest

JOB = ("small.par", "solve.masses=-1.2", "measure.observables=pion condensate propagator")


class HardFields(ProgramTest):
    def test_auto_finishes_the_measurements_but_not_the_solves_that_compare_methods(self):
        self.call(*JOB, "solve.methods=fom", "solve.restart=1", status=2, ranks=2)
        self.assertNotIn(("converged",), self.columns("small", "solves", "status"))
        measured = self.columns("small", "measurements", "method", "status")
        self.assertEqual(measured, 9 * [("auto", "converged")])
        self.call(*JOB, "solve.methods=minres", "solve.rhs=none", "run.directory=minres")
        found, expected = (self.columns(d, "correlators", "value") for d in ("small", "minres"))
        np.testing.assert_allclose(np.array(found, float), np.array(expected, float), 1e-6, 1e-8)

    def test_default_keys_leave_no_field_out(self):
        self.write("plain.par", "[lattice]\nsize = 8\n[gauge]\nbeta = 1\nconfigurations = 5\n")
        self.call("plain.par", *JOB[1:], "solve.rhs=none")
        self.assertEqual(self.columns("plain", "measurements", "status"), 15 * [("converged",)])

    def test_a_limit_that_is_given_holds_for_both_methods(self):
        self.call(*JOB, "solve.rhs=none", "solve.max_iterations=50", status=2)
        measured = self.columns("small", "measurements", "status", "iterations")
        self.assertEqual(set(measured), {("max-iterations", "50")})
