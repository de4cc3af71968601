import csv
import itertools

import h5py
import numpy as np
import scipy.io
import scipy.sparse
import scipy.sparse.linalg
from program import DATA, ROOT, ProgramTest

HAIN_LUEST = ROOT / "input/figures/hain_luest.par"
MULTIGRID = ROOT / "input/figures/multigrid.par"
N = 14


def sample(field, symmetry):
    """Well conditioned, and with holes."""
    random = np.random.default_rng(1)
    a = random.integers(-2, 3, (N, N)) * (random.random((N, N)) < 0.4)
    a = {"pattern": abs(np.sign(a)), "integer": a, "real": a / 3, "complex": a / 3 + 0.2j * a.T}[
        field
    ]
    upper = np.triu(a, 1)
    if symmetry == "skew-symmetric":
        upper = upper + 9 * np.diag(np.arange(1, N) % 2, 1)
        return upper - upper.T
    lower = {"general": np.tril(a, -1), "symmetric": upper.T, "hermitian": upper.conj().T}[symmetry]
    return upper + lower + np.diag(np.ones(N, int) if field == "pattern" else np.resize([9, -9], N))


class Matrices(ProgramTest):
    multigrid_sizes = (1023,)  # tests/long/test_full_size.py has more

    def setUp(self):
        super().setUp()
        self.write("m.par", "[matrix]\nfile = a.mtx\n[solve]\nrestart = 20\nsave_solutions = yes\n")

    def solution(self, directory, method="qfom"):
        with h5py.File(self.folder / directory / f"solutions/{method}.h5", "r") as file:
            return file["solution"][...]

    def test_hain_luest_histories(self):
        with open(DATA / "history_hain_luest_1023.csv") as stream:
            expected = {
                (r["method"], r["iteration"]): float(r["residual"]) for r in csv.DictReader(stream)
            }
        methods = " ".join({method for method, _ in expected})
        for ranks in (1, 3):
            self.call(
                HAIN_LUEST,
                f"solve.methods={methods}",
                "solve.max_iterations=500",
                f"run.directory={ranks}",
                ranks=ranks,
            )
            rows = self.table(str(ranks), "history")
            self.assertEqual(len(rows), len(expected))
            for row in rows:
                self.assertEqual((row["config"], row["m0"]), ("", ""))
                self.assertAlmostEqual(
                    float(row["residual"]) / expected[row["method"], row["iteration"]],
                    1,
                    delta=1e-5,
                    msg=row,
                )

    def test_v_cycles(self):
        counts = {(1, 0): (29, 19, 17), (2, 0): (20, 14, 12), (1, 1): (12, 9, 9)}
        for (column, size), (before, after) in itertools.product(
            enumerate((1023, 4095, 16383)), counts
        ):
            name = f"{size}_{before}{after}"
            self.call(
                MULTIGRID,
                f"matrix.size={size}",
                f"multigrid.presmooth={before}",
                f"multigrid.postsmooth={after}",
                f"run.directory={name}",
                ranks=9 if name == "1023_11" else 1 + column,
            )
            (row,) = self.table(name, "solves")
            self.assertAlmostEqual(
                int(row["iterations"]), counts[before, after][column], delta=2, msg=name
            )

    def test_v_cycles_stagnate_with_gmres_as_their_smoother(self):
        for size, steps in itertools.product(self.multigrid_sizes, (1, 5)):
            self.call(
                MULTIGRID,
                f"matrix.size={size}",
                "multigrid.smoother=gmres",
                f"multigrid.presmooth={steps}",
                f"run.directory=gmres{size}{steps}",
                status=2,
            )
            self.assertEqual(
                self.columns(f"gmres{size}{steps}", "solves", "status"), [("stagnated",)]
            )

    def test_every_variant_solves_to_scipys_answer(self):
        b = np.random.default_rng(2).normal(size=(N, 2)) @ [1, 1j]
        scipy.io.mmwrite(self.folder / "b.mtx", b[:, None])
        fields = ("real", "integer", "complex", "pattern")
        symmetries = ("general", "symmetric", "skew-symmetric", "hermitian")
        for number, case in enumerate(itertools.product(fields, symmetries, (True, False))):
            field, symmetry, is_sparse = case
            if field == "pattern" and (not is_sparse or symmetry == "skew-symmetric"):
                continue
            with self.subTest(case):
                a = sample(field, symmetry)
                scipy.io.mmwrite(
                    self.folder / "a.mtx",
                    scipy.sparse.coo_matrix(a) if is_sparse else a,
                    "a comment",
                    field,
                    symmetry=symmetry,
                )
                out = self.call(
                    "m.par",
                    "solve.rhs=file b.mtx",
                    f"matrix.split={1 + number % 13}",
                    "solve.methods=qqgmres",
                    f"run.directory={number}",
                    ranks=number % 4,
                ).stdout
                self.assertEqual("Hermitian" in out, np.array_equal(a, a.conj().T))
                expected = scipy.sparse.linalg.spsolve(scipy.sparse.csc_matrix(a, dtype=complex), b)
                np.testing.assert_allclose(
                    self.solution(str(number), "qqgmres"), expected, atol=1e-8
                )

    def test_hermitian_within_rounding_is_hermitian(self):
        p = np.linalg.qr(np.random.default_rng(3).normal(size=(N, N)))[0]
        product = p.T @ np.diag(np.resize([1.0, -2.0, 3.0], N)) @ p
        smallest = np.array([[1, 0.3], [0.30000000000000004, -1]])
        for ranks, a in [(1, smallest), (3, product)]:
            self.assertFalse(np.array_equal(a, a.T))
            scipy.io.mmwrite(self.folder / "a.mtx", a, symmetry="general", precision=17)
            methods = ("minres", "cg", "qfom")
            self.call(
                "m.par", f"solve.methods={' '.join(methods)}", f"run.directory={ranks}", ranks=ranks
            )
            for method in methods:
                np.testing.assert_allclose(self.solution(str(ranks), method), 1, atol=1e-9)

    def test_a_refusal_names_the_least_hermitian_entry(self):
        a = sample("complex", "hermitian")
        a[0, 0] = 1e30  # must not hide the errors of other rows
        a[2, 1] += 1e-10
        a[3, 12], a[12, 3] = 0, 1e-9
        for ranks, words in [
            (3, "entry (4, 13) differs by 1e-09 from the conjugate of entry (13, 4)"),
            (1, "entry (6, 6) has the imaginary part 0.5"),
        ]:
            scipy.io.mmwrite(self.folder / "a.mtx", scipy.sparse.coo_matrix(a), symmetry="general")
            self.assertIn(words, self.refusal("m.par", "solve.methods=cg", ranks=ranks))
            a[5, 5] += 0.5j

    def test_a_diverging_solve_names_what_may_help(self):
        job = ("m.par", f"matrix.file={DATA}/stokes_24.mtx.gz", "matrix.split=1104")
        err = self.call(*job, "solve.restart=7", "solve.rhs=random", status=2).stderr
        self.assertRegex(err, "qfom has diverged.*solve.restart.*matrix.split")
        self.assertEqual(self.columns("m", "solves", "status"), [("diverged",)])

    def test_a_limit_that_is_given_is_honoured(self):
        scipy.io.mmwrite(self.folder / "a.mtx", np.array([[0.0, 1], [-1, 0]]))
        job = ("m.par", "solve.methods=gmres", "solve.restart=1")
        for limit, expected in (700, ("max-iterations", "700")), (100000, ("stagnated", "100")):
            self.call(*job, f"solve.max_iterations={limit}", status=2)
            self.assertEqual(self.columns("m", "solves", "status", "iterations"), [expected])

    def test_a_matrix_may_have_any_size(self):
        for size, ranks in (1e-200, 1), (1e200, 2):
            scipy.io.mmwrite(self.folder / "a.mtx", size * sample("complex", "hermitian"))
            methods = ("qfom", "minres", "cg", "bicgstab", "auto")
            self.call(
                "m.par", f"solve.methods={' '.join(methods)}", f"run.directory={ranks}", ranks=ranks
            )
            for method in methods:
                np.testing.assert_allclose(self.solution(str(ranks), method), 1, atol=1e-9)

    def test_the_ranges_of_a_tiny_matrix_are_scaled_with_it(self):
        points = {}
        for name, size in ("usual", 1), ("tiny", 2.0**-700):
            a = size * sample("complex", "general")
            scipy.io.mmwrite(self.folder / "a.mtx", a, precision=17)
            self.call("m.par", "measure.observables=spectrum", f"run.directory={name}")
            rows = self.columns(name, "ranges", "set", "re", "im")
            points[name] = {
                kind: max(abs(complex(float(x), float(y))) / size for k, x, y in rows if k == kind)
                for kind in {row[0] for row in rows}
            }
        self.assertEqual(points["tiny"].keys(), points["usual"].keys())
        for kind, radius in points["usual"].items():
            self.assertAlmostEqual(points["tiny"][kind] / radius, 1, delta=0.01, msg=kind)

    def test_comments_blank_lines_and_repeated_entries(self):
        self.write(
            "a.mtx",
            "%%matrixmarket Matrix Coordinate Real General\r\n%\r\n\r\n 2 2 4\r\n"
            "1 1 1.5D0\r\n% more\r\n\r\n1\t1 0.5\r\n2 2 4\r\n1 2 1",
        )
        self.write("b.mtx", "%%MatrixMarket matrix coordinate integer general\n1 2 1\n1 2 8\n")
        self.call("m.par", "solve.rhs=file b.mtx", ranks=3)
        np.testing.assert_allclose(self.solution("m"), [-1, 2])
        self.call("m.par", "solve.rhs=file m/solutions/qfom.h5", "solve.methods=auto")
        np.testing.assert_allclose(self.solution("m", "auto"), [-1, 2])
        self.write("a.mtx", "%%MatrixMarket matrix array real general\n2 2\n2\n0\n1\n5\n")
        self.assertIn("matrix.file: (data with", self.refusal("m.par", "solve.rhs=file b.mtx"))

    def test_bad_files_get_one_error_with_their_line(self):
        head = "%%MatrixMarket matrix coordinate real "
        for content, words in [
            (head + "general\n2 3 1\n1 1 1\n", "a.mtx:2: the matrix is 2 x 3"),
            (
                head + "general\n2 2 3\n1 1 1\n",
                "a.mtx:4: the head promises 3 entries, but the file ends",
            ),
            (head + "general\n2 2 1\n1 1 1\n2 2 1\n", "a.mtx:4: the head promises 1 entries"),
            (head + "general\n2 2 1\n0 1 1\n", "a.mtx:3: the row '0'"),
            (head + "general\n2 2 1\n1 1 1 2\n", "a.mtx:3: expected 3 numbers"),
            (head + "general\n2 2 1\n1 1 nan\n", "a.mtx:3: 'nan'"),
            (head + "symmetric\n2 2 2\n1 2 1\n2 1 1\n", "a.mtx:4: there are entries on both sides"),
            (head + "skew-symmetric\n2 2 1\n1 1 1\n", "a.mtx:3: this entry on the diagonal"),
            (head + "general\n2000000000 2000000000 99999999999999\n", "of memory"),
            (head + "upper\n", "a.mtx:1: the format has no 'upper'"),
            ("2 2 1\n1 1 1\n", "a.mtx:1: expected '%%MatrixMarket"),
        ]:
            self.write("a.mtx", content)
            self.assertIn(words, self.refusal("m.par", ranks=2))
        self.assertFalse((self.folder / "m").exists())

    def test_what_does_not_suit_a_matrix_is_refused(self):
        for override, words in [
            ("solve.methods=minres", "needs a Hermitian"),
            ("solve.even_odd=yes", "no even and odd"),
            ("solve.rhs=wall 0 0", "ones, random or file"),
            ("lattice.size=8", "either [matrix]"),
        ]:
            self.assertIn(words, self.refusal(HAIN_LUEST, override))
        self.assertIn("a size such as", self.refusal(MULTIGRID, "matrix.size=1000"))
