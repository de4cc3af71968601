"""Stacks as machine learning holds them: their axes, links and files, threads, and derivatives."""

import itertools
import unittest
from contextlib import contextmanager

import h5py
import numpy as np
import schwinger as sw
from program import ProgramTest
from schwinger._learning import on_host, pull_back
from schwinger._library import lib
from schwinger._stacks import spelled_keys

FIELDS = sw.generate((6, 4), 2, 6, source="exact", seed=1)
ACTIONS = [dict(action=name) for name in ("wilson", "clover", "staggered", "overlap")]
ACTIONS += [dict(action="twisted", twist=0.3)]
OPERATORS = [dict(operator=form, **keys) for keys in ACTIONS for form in "DQ"]
RANDOM = np.random.default_rng(1)
close = np.testing.assert_allclose


def noise(*shape):
    return RANDOM.normal(size=(*shape, 2)).view(complex)[..., 0]


def in_order(fields, axes):
    letters = axes.replace("mu", "m").replace("t", "y").replace(" ", "")
    return np.einsum(f"...myx->...{letters}", fields[..., ::-1, :, :] if "t" in axes else fields)


@contextmanager
def threads(count):
    if not hasattr(lib, "omp_set_num_threads"):
        raise unittest.SkipTest("this build has no OpenMP")
    before = lib.omp_get_max_threads()
    lib.omp_set_num_threads(count)
    try:
        yield
    finally:
        lib.omp_set_num_threads(before)


class Arrays(ProgramTest):
    def test_any_axes_and_links_are_read_as_in_a_file(self):
        value, gradient = sw.log_det(FIELDS, [0.1, 0.2], gradient=True)
        close(value, sw.log_det(FIELDS, [0.1, 0.2]), 0, 0)
        for words in (w for time in "yt" for w in itertools.permutations(("mu", "x", time))):
            axes = " ".join(words)
            with self.subTest(axes):
                links = np.exp(1j * in_order(FIELDS, axes))
                np.save(self.folder / "links.npy", links)
                close(sw.load(self.folder / "links.npy", axes=axes), FIELDS, 0, 1e-14)
                close(sw.Dirac(links, 1, axes=axes).field, FIELDS, 0, 1e-14)
                close(sw.charge(links, axes=axes), sw.charge(FIELDS))
                close(sw.plaquette(links.astype("c8"), axes=axes), sw.plaquette(FIELDS), 1e-6)
                ours = sw.log_det(links, [0.1, 0.2], axes=axes, gradient=True)
                close(ours[0], value, 1e-13)
                close(ours[1], in_order(gradient, axes), 0, 1e-12)

    def test_saved_fields_load_without_any_key(self):
        batches = np.exp(1j * in_order(FIELDS, "x t mu")).reshape(2, 3, 6, 4, 2)
        for name in "a.npy", "a.h5":
            sw.save(self.folder / name, FIELDS[0])
            sw.save(self.folder / name, batches, axes="x t mu")
            close(sw.load(self.folder / name), FIELDS, 0, 1e-14)

    def test_the_program_knows_how_saved_fields_were_made(self):
        how = dict(beta=2, flavours=2, kappa=0.2, fermions_action="clover", seed=7, source="flow")
        sw.save(self.folder / "flow.h5", FIELDS, **how)
        with h5py.File(self.folder / "flow.h5") as file:
            found = {**file["gauge"].attrs, **file["hmc"].attrs}
        for name, value in dict(beta=2, m0=0.5, seed=7, source=b"flow", fermions=b"clover").items():
            self.assertEqual(found[name], value)
        self.call(self.write("in.par", "gauge.files = flow.h5\nmeasure.observables = log-det\n"))
        rows = sw.table(self.folder / "in", "correlators")
        close(
            rows["value"][rows["observable"] == "log_det"], sw.log_det(FIELDS, 0.5, action="clover")
        )

    def test_a_refused_save_leaves_the_old_file(self):
        path, bad = self.folder / "a.h5", FIELDS.copy()
        sw.save(path, FIELDS)
        bad[4, 0, 1, 2] = np.inf
        for name, fields, keys, words in [
            ("a.h5", bad, {}, "field 4: the link at x = 2"),
            ("a.h5", FIELDS[:0], {}, "no fields"),
            ("a.h5", FIELDS.swapaxes(2, 3), {}, "another order"),
            ("a.h5", FIELDS, dict(source="flow"), "beta: missing"),
            ("a.h5", FIELDS, dict(beta=1, source=16 * "a"), "15 characters"),
            ("a.npy", FIELDS, dict(beta=1), "holds only the angles"),
            ("a.txt", FIELDS, {}, "extension .npy, .h5"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                sw.save(self.folder / name, fields, **keys)
        self.assertEqual(list(self.folder.glob("*a.*")), [path])
        close(sw.load(path), FIELDS, 0, 0)


class Stacks(unittest.TestCase):
    def test_an_operator_on_a_stack_is_block_diagonal(self):
        for keys in OPERATORS:
            with self.subTest(**keys), threads(2):
                d = sw.Dirac(FIELDS[:2], 0.3, **keys)
                a, b = d.to_sparse().toarray(), noise(d.shape[0], 3)
                for ours, dense in (d, a), (d.H, a.conj().T):
                    x = np.linalg.solve(dense, b)
                    close(ours @ b, dense @ b, 0, 1e-10)
                    close(ours.solve(b), x, 0, 1e-8)
                    close(ours.solve(b[:, 0]), x[:, 0], 0, 1e-8)
                    self.assertEqual(ours.solve(b, x, full_output=True)[1].iterations, 0)

    def test_results_do_not_depend_on_the_threads(self):
        many = sw.generate(8, 2, 100, source="exact", seed=1)
        d, v = sw.Dirac(many, 0.1), noise(100 * 128)

        def results():
            observables = "pion condensate propagator trace"
            measured = sw.measure(many[:7], observables, m0=0.2, momenta=1, seed=1)
            exact = [*sw.log_det(many[:7], [0.1, -1.2], gradient=True), sw.plaquette(many), d @ v]
            return exact, [*measured.values(), d.solve(v)]

        one = results()
        with threads(3):
            three = results()
        for tolerance, ours, theirs in zip((0, 1e-7), one, three):
            for pair in zip(ours, theirs):
                close(*pair, tolerance, tolerance)

    def test_on_threads_a_failure_names_the_first_field(self):
        bad = FIELDS.copy()
        bad[[3, 4], 0, 0, 0] = np.nan
        with threads(3):
            self.assertRaisesRegex(ValueError, "^field 3: ", sw.log_det, bad, 0.1)
            self.assertRaisesRegex(ValueError, "^field 3: ", sw.measure, bad, "trace", m0=0.1)
            with self.assertWarnsRegex(RuntimeWarning, "pion is NaN on field 0"):
                sw.measure(FIELDS, "pion", m0=0.1, method="gmres", max_iterations=1)

    def test_an_exception_stops_all_threads(self):
        calls = []

        def stop(done):
            calls.append(done)
            raise KeyError

        d = sw.Dirac(FIELDS, -2, operator="Q")
        endless = dict(
            method="gmres", restart=1, tolerance=0, max_iterations=10**12, progress=stop
        )
        b = noise(*d.vector_shape)
        b[:2] = 0  # The calling thread then finishes first.
        for count in range(1, 6):  # Sometimes it does so before the others have begun.
            with threads(3), self.assertRaises(KeyError):
                d.solve(b, **endless)
            self.assertEqual(len(calls), count)

    def test_derivatives_meet_finite_differences(self):
        """These are the rules of schwinger.torch and schwinger.jax, without either framework."""
        angles, masses = FIELDS[:2], np.array([0.2, 0.4])
        for given in OPERATORS:
            keys, shape = (
                spelled_keys(angles.shape, given),
                sw.Dirac(angles, 1, **given).vector_shape,
            )
            at, change = (angles, masses, noise(*shape)), noise(*shape)
            steps = [
                1e-5 * each for each in (noise(*angles.shape).real, noise(2).real, noise(*shape))
            ]
            for name in "apply", "apply_adjoint", "solve", "solve_adjoint", "log_det":
                count = 2 if name == "log_det" else 3
                if name == "log_det":
                    slopes, change = on_host("log_det_and_slopes", keys, *at[:2])[1:], np.ones(2)
                else:
                    slopes = pull_back(
                        on_host, name, keys, [*at, *on_host(name, keys, *at)], change, True
                    )
                for place, (slope, step) in enumerate(zip(slopes, steps)):
                    moved = (
                        [a + s * step if i == place else a for i, a in enumerate(at[:count])]
                        for s in (1, -1)
                    )
                    after, before = (on_host(name, keys, *each)[0] for each in moved)
                    with self.subTest(name, place=place, **given):
                        close(
                            2 * np.vdot(slope, step).real,
                            np.vdot(change, after - before).real,
                            1e-5,
                            1e-10,
                        )
