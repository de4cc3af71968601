"""schwinger.jax, by JAX's own gradient check and under its transforms."""

import unittest
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import schwinger as sw
import schwinger.jax as swj
from cases import ACTIONS, FIELDS, MASS, dense_results, functions, refusals, run_example, spinors
from jax.test_util import check_grads

jax.config.update("jax_enable_x64", True)


def arguments(keys=()):
    return jnp.asarray(FIELDS), jnp.asarray(spinors(keys)), jnp.asarray(MASS)


def loss(angles, psi, m0):
    """It uses all three functions."""
    solved = swj.solve(angles, swj.apply(angles, psi, 2 * m0, action="clover"), m0=m0)
    return swj.log_det(angles, m0).sum() + (abs(solved) ** 2).sum()


gradients = jax.grad(loss, (0, 1, 2))


def assert_close(found, expected, tolerance=1e-9):
    jax.tree.map(
        lambda a, b: np.testing.assert_allclose(a, b, tolerance, tolerance), found, expected
    )


class Jax(unittest.TestCase):
    def test_values_and_check_grads_for_each_function_and_action(self):
        for keys in ACTIONS:
            for name, function in functions(swj, **keys).items():
                with self.subTest(name, **keys):
                    given = arguments(keys)
                    assert_close(function(*given), dense_results(keys)[name])
                    modes = ["fwd", "rev"] if name == "log_det" else ["rev"]
                    check_grads(jax.jit(function), given, order=1, modes=modes, eps=1e-5)

    def test_jit_and_vmap_over_any_argument(self):
        angles, psi, _ = arguments()
        masses = jnp.array([0.2, 0.5])
        for axes in (0, 0, 0), (0, None, None), (None, 0, None), (None, None, 0):
            pairs = list(zip((angles, psi, masses), axes))
            batched = jax.jit(jax.vmap(gradients, axes))
            found = batched(*(a if axis == 0 else a[0] for a, axis in pairs))
            one = [a[1 if axis == 0 else 0] for a, axis in pairs]
            assert_close(tuple(each[1] for each in found), gradients(*one))
        outside = jax.grad(lambda a: jax.vmap(loss, (1, 0, None))(a.swapaxes(0, 1), psi, 0.2).sum())
        assert_close(outside(angles), gradients(angles, psi, 0.2)[0])
        forces = jax.jacrev(lambda a: swj.log_det(a, [0.2, 0.5]))(angles[0])
        assert_close(forces, sw.log_det_gradient(FIELDS[0], [0.2, 0.5]))

    def test_value_and_gradient_come_from_one_call(self):
        both = jax.value_and_grad(lambda a: swj.log_det(a, [0.1, 0.2]).sum())
        for run in both, jax.jit(jax.vmap(both)):
            with mock.patch.object(swj, "on_host", wraps=swj.on_host) as host:
                jax.block_until_ready(run(arguments()[0]))
            self.assertEqual(host.call_count, 1)

    def test_results_have_the_type_of_the_arguments(self):
        exact = jax.tree.map(np.asarray, gradients(*arguments()))
        kinds = [np.float32, np.complex64, np.float32]
        self.addCleanup(jax.config.update, "jax_enable_x64", True)
        for has_doubles in True, False:
            jax.config.update("jax_enable_x64", has_doubles)
            given = [each.astype(kind) for each, kind in zip(arguments(), kinds)]
            results = [function(*given[:2], MASS) for function in functions(swj).values()]
            self.assertEqual([each.dtype for each in results], [kinds[0], kinds[1], kinds[1]])
            found = jax.jit(gradients)(*given)
            self.assertEqual([each.dtype for each in found], kinds)
            assert_close(found, exact, 1e-4)

    def test_axes_links_kappa_and_broadcasting(self):
        def theirs(angles, psi, m0):
            links = jnp.exp(1j * angles)[:, ::-1].transpose(0, 3, 2, 1)
            psi = psi.transpose(0, 3, 2, 1)[:, None]
            return swj.solve(links, psi, kappa=0.5 / (m0 + 2), axes="x t mu").swapaxes(2, 4)

        def ours(angles, psi, m0):
            return swj.solve(jnp.stack([angles, angles]), jnp.stack([psi, psi], 1), m0)

        given = arguments()
        assert_close(theirs(*given), ours(*given))
        both = (jax.grad(lambda *a: f(*a).real.sum(), (0, 1, 2))(*given) for f in (theirs, ours))
        assert_close(*both)

    def test_a_second_derivative_is_right_or_refused(self):
        angles, psi, m0 = given = arguments()
        for name, function in functions(swj).items():
            for place in 0, 2:
                first = jax.grad(lambda *a: function(*a).real.sum(), place)
                with self.assertRaisesRegex(NotImplementedError, "cannot differentiate"):
                    jax.grad(lambda *a: (first(*a) ** 2).sum(), place)(*given)
                with self.assertRaises((NotImplementedError, TypeError)):
                    jax.jacfwd(first, place)(*given)
            if name != "log_det":
                check_grads(lambda v: function(angles, v, m0) ** 2, [psi], order=2, modes=["rev"])

    def test_refusals_name_their_cause(self):
        for call, words in refusals(swj, jnp.asarray):
            with self.subTest(words), self.assertRaisesRegex(Exception, words):
                jax.block_until_ready(call())

    def test_the_example_trains_a_preconditioner(self):
        run_example("trained_preconditioner.py")
