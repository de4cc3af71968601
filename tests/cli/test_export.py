"""schwinger export, against the definition of D."""

import numpy as np
import scipy.io
from definitions import dirac
from program import ProgramTest

MASS = 0.1


def dense(angles, antiperiodic):
    units = np.eye(angles.size).reshape(-1, *angles.shape)
    return np.array([dirac(angles, MASS, unit, antiperiodic).ravel() for unit in units]).T


def schur(d, shape):
    _, y, x = np.indices(shape)
    even = ((x + y) % 2 == 0).ravel()
    odd = ~even
    return d[even][:, even] - d[even][:, odd] @ np.linalg.solve(d[odd][:, odd], d[odd][:, even])


def sigma_3(a):
    return np.repeat([1, -1], len(a) // 2)[:, None] * a


class Export(ProgramTest):
    def field(self, nx, ny):
        angles = np.random.default_rng(nx).uniform(-np.pi, np.pi, (2, ny, nx))
        np.save(self.folder / "u.npy", angles)
        return angles

    def export(self, *keys, **options):
        self.call("export", "--force", "u.npy", "a.mtx", f"solve.masses={MASS}", *keys, **options)
        return scipy.io.mmread(self.folder / "a.mtx")

    def assert_matrix(self, found, expected):
        self.assertLess(abs(found.toarray() - expected).max(), 1e-14)
        self.assertEqual(found.nnz, np.count_nonzero(abs(expected) > 1e-14))

    def test_each_operator_is_its_definition(self):
        # On 4 x 4 the second neighbours coincide. On 22 x 14 the colouring is irregular.
        for nx, ny, ranks in ((4, 4, 0), (22, 14, 3)):
            with self.subTest(nx=nx):
                angles = self.field(nx, ny)
                d, periodic = dense(angles, True), dense(angles, False)
                self.assert_matrix(self.export("solve.operator=D", ranks=ranks), d)
                self.assert_matrix(self.export("lattice.boundary=periodic"), sigma_3(periodic))
                s = schur(d, angles.shape)
                self.assert_matrix(self.export("solve.even_odd=yes", "solve.operator=D"), s)
                self.assert_matrix(self.export("solve.even_odd=yes", ranks=ranks), sigma_3(s))
        comment = (self.folder / "a.mtx").read_text()[:600]
        for words in ("Schur complement", "m0 = 0.1, antiperiodic", "wilson", "[spin][y][x]"):
            self.assertIn(words, comment)

    def test_ranks_side_by_side_with_many_entries(self):
        angles = self.field(256, 6)
        np.save(self.folder / "u.npy", angles.transpose(2, 1, 0))
        d = self.export("solve.operator=D", "gauge.axes=x,y,mu", ranks=4)
        v = np.random.default_rng(2).normal(size=angles.shape)
        self.assertLess(abs(d @ v.ravel() - dirac(angles, MASS, v, True).ravel()).max(), 1e-13)

    def test_refusals(self):
        angles = self.field(4, 4)
        np.save(self.folder / "stack.npy", [angles, angles])
        self.write("old.mtx", "kept")
        for arguments, words in (
            ("u.npy a.mtx", "an operator has one mass"),
            ("u.npy a.h5 solve.masses=1", "needs the extension .mtx"),
            ("u.npy old.mtx solve.masses=1", "old.mtx exists; add --force"),
            ("u.npy a.mtx solve.masses=-2 solve.even_odd=yes", "solve.even_odd"),
            ("u.npy a.mtx solve.masses=1 gauge.beta=2", "no key 'gauge.beta' here"),
            ("stack.npy a.mtx solve.masses=1", "is a stack of fields"),
            ("u.npy nowhere/a.mtx solve.masses=1", "cannot write nowhere/a.mtx"),
        ):
            self.assertIn(words, self.refusal("export", *arguments.split()))
        self.assertEqual([path.read_text() for path in self.folder.glob("*.mtx")], ["kept"])
