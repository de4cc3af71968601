"""solve.preconditioner in jobs and studies."""

from program import ProgramTest


class Preconditioners(ProgramTest):
    def test_tables_name_the_preconditioner_of_each_solve(self):
        keys = "solve.methods=qfom minres", "measure.observables=pion"
        out = self.call("small.par", "solve.preconditioner=multigrid", *keys, ranks=2).stdout
        self.assertIn("with multigrid", out)
        rows = set(self.columns("small", "solves", "method", "preconditioner", "status"))
        self.assertEqual(
            rows, {("qfom", "multigrid", "converged"), ("minres", "none", "converged")}
        )
        rows = set(self.columns("small", "measurements", "method", "preconditioner"))
        self.assertEqual(rows, {("qfom", "multigrid")})
        effective = self.effective("small")
        names = "solve.even_odd", "solve.restart", "multigrid.smoother", "multigrid.presmooth"
        self.assertEqual([effective[name] for name in names], ["yes", "24", "gauss-seidel", "0"])

        # The directory keeps its preconditioner, also through a job that has no use for it.
        self.call("small.par", "solve.methods=auto")
        self.call("small/effective.par")
        self.call("small.par")
        self.assertIn(
            ("bicgstab", "multigrid"), self.columns("small", "solves", "method", "preconditioner")
        )
        self.assertIn(
            "differs from multigrid", self.refusal("small.par", "solve.preconditioner=deflation")
        )

    def test_a_run_without_one_cannot_take_one(self):
        self.call("small.par")
        message = self.refusal("small.par", "solve.preconditioner=polynomial")
        self.assertIn("choose another run.directory", message)

    def test_a_study_varies_it(self):
        text = (self.folder / "small.par").read_text()
        self.write("study.par", text + "[vary]\nsolve.preconditioner = none polynomial deflation\n")
        self.call("study.par")
        header = (self.folder / "study/solves.csv").read_text().partition("\n")[0].split(",")
        self.assertEqual(len(header), len(set(header)))
        iterations = {}
        for kind, count in self.columns("study", "solves", "preconditioner", "iterations"):
            iterations[kind] = iterations.get(kind, 0) + int(count)
        self.assertLess(5 * iterations["polynomial"], iterations["none"])
        self.assertLess(5 * iterations["deflation"], iterations["none"])

    def test_what_cannot_work_is_refused_before_the_job_starts(self):
        self.write("matrix.par", "[matrix]\nsource = hain-luest\n")
        for arguments, words in [
            (["small.par", "solve.methods=minres"], "minres takes no preconditioner"),
            (["small.par", "solve.even_odd=no"], "needs solve.even_odd = yes"),
            (["small.par", "fermions.action=staggered"], "for staggered fermions"),
            (["small.par", "solve.masses=0.1 -1"], "at m0 = -1 the spectrum of D surrounds 0"),
            (["matrix.par"], "needs a Dirac operator"),
        ]:
            message = self.refusal(*arguments, "solve.preconditioner=polynomial")
            self.assertIn("solve.preconditioner", message)
            self.assertIn(words, message)
        self.assertEqual([path.name for path in self.folder.glob("*/state")], [])
