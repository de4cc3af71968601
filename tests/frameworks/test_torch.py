"""schwinger.torch, by PyTorch's own gradient check and under its transforms."""

import unittest
from unittest import mock

import numpy as np
import schwinger as sw
import schwinger.torch as swt
import torch
from cases import ACTIONS, FIELDS, MASS, dense_results, functions, refusals, run_example, spinors
from torch.func import grad, jacrev, vmap
from torch.testing import assert_close


def arguments(keys=(), tracked=True):
    arrays = FIELDS, spinors(keys), np.float64(MASS)
    return tuple(torch.tensor(each, requires_grad=tracked) for each in arrays)


def loss(angles, psi, m0):
    """It uses all three functions."""
    solved = swt.solve(angles, swt.apply(angles, psi, 2 * m0, action="clover"), m0=m0)
    return swt.log_det(angles, m0).sum() + solved.abs().square().sum()


def gradients(function, *given):
    return torch.autograd.grad(function(*given), given)


class Torch(unittest.TestCase):
    def test_values_and_gradcheck_for_each_function_and_action(self):
        for keys in ACTIONS:
            for name, function in functions(swt, **keys).items():
                with self.subTest(name, **keys):
                    given = arguments(keys)
                    exact = torch.tensor(dense_results(keys)[name])
                    assert_close(function(*given), exact, rtol=0, atol=1e-9)
                    is_slow = keys["action"] == "overlap" and name != "log_det"
                    torch.autograd.gradcheck(function, given, fast_mode=is_slow)

    def test_vmap_over_any_argument(self):
        angles, psi, _ = arguments(tracked=False)
        masses = torch.tensor([0.2, 0.5], dtype=torch.float64)
        all_three = grad(loss, (0, 1, 2))
        for axes in (0, 0, 0), (0, None, None), (None, 0, None), (None, None, 0):
            pairs = list(zip((angles, psi, masses), axes))
            found = vmap(all_three, axes)(*(a if axis == 0 else a[0] for a, axis in pairs))
            one = [a[1 if axis == 0 else 0].clone().requires_grad_() for a, axis in pairs]
            assert_close([each[1] for each in found], list(gradients(loss, *one)))
        outside = grad(lambda a: vmap(loss, (1, 0, None))(a.movedim(0, 1), psi, masses[0]).sum())
        assert_close(outside(angles), all_three(angles, psi, masses[0])[0])
        forces = jacrev(swt.log_det)(angles[0], [0.2, 0.5])
        assert_close(forces, torch.tensor(sw.log_det_gradient(FIELDS[0], [0.2, 0.5])))

    def test_compile_gives_one_graph_with_the_same_gradients(self):
        compiled = torch.compile(loss, fullgraph=True)
        assert_close(gradients(compiled, *arguments()), gradients(loss, *arguments()))
        angles, psi, _ = arguments(tracked=False)
        for count, mass in (2, 0.1), (1, 0.2), (2, 0.4):  # It then compiles for any size and mass.
            given = angles[:count], psi[:count], mass
            assert_close(compiled(*given), loss(*given))
        each = torch.compile(vmap(grad(loss), (0, 0, None)), fullgraph=True, backend="aot_eager")
        assert_close(each(angles, psi, 0.1), grad(loss)(angles, psi, 0.1))

    def test_value_and_gradient_come_from_one_call(self):
        angles = arguments()[0]
        for run in (
            lambda: swt.log_det(angles, [0.1, 0.2]).sum().backward(),
            lambda: grad(lambda a: vmap(swt.log_det, (0, None))(a, 0.1).sum())(angles.detach()),
        ):
            with mock.patch.object(swt, "on_host", wraps=swt.on_host) as host:
                run()
            self.assertEqual(host.call_count, 1)

    def test_results_have_the_type_and_the_device_of_the_arguments(self):
        exact = gradients(loss, *arguments())
        kinds = torch.float32, torch.complex64, torch.float32
        for device in ["cpu", "meta"] + ["cuda"] * torch.cuda.is_available():
            given = [a.detach().to(device, k).requires_grad_() for a, k in zip(arguments(), kinds)]
            results = [function(*given) for function in functions(swt).values()]
            found = gradients(loss, *given)
            self.assertEqual([each.dtype for each in results], [kinds[0], kinds[1], kinds[1]])
            self.assertEqual({each.device.type for each in (*results, *found)}, {device})
            if device != "meta":
                expected = [each.to(device, kind) for each, kind in zip(exact, kinds)]
                assert_close(list(found), expected, rtol=1e-4, atol=1e-4)
        angles, psi, _ = arguments(tracked=False)
        self.assertEqual(swt.log_det(angles.bfloat16(), 1).dtype, torch.bfloat16)
        assert_close(swt.apply(angles, psi.real, 1), swt.apply(angles, psi.real + 0j, 1))
        assert_close(swt.apply(angles, psi.conj(), 1), swt.apply(angles, psi.conj_physical(), 1))
        self.assertEqual(swt.solve(angles[:0], psi[0], 1).shape, (0, 2, 4, 6))

    def test_axes_links_kappa_and_broadcasting(self):
        angles, psi, m0 = arguments()
        links = torch.exp(1j * angles).flip(1).permute(0, 3, 2, 1)
        found = swt.solve(
            links, psi.permute(0, 3, 2, 1)[:, None], kappa=0.5 / (m0 + 2), axes="x t mu"
        )
        expected = swt.solve(angles.expand(2, 2, 2, 4, 6), torch.stack([psi, psi], 1), m0)
        assert_close(found.permute(0, 1, 4, 3, 2), expected)
        both = (gradients(lambda *_: r.real.sum(), angles, psi, m0) for r in (found, expected))
        assert_close(*both)

    def test_a_second_derivative_is_right_or_refused(self):
        eager = torch.compile(lambda f, *given: f(*given), backend="eager", fullgraph=True)
        for name, function in functions(swt).items():
            for run in function, lambda *given: eager(function, *given):
                for place in 0, 2:
                    given = arguments()
                    first = torch.autograd.grad(
                        run(*given).real.sum(), given[place], create_graph=True
                    )
                    with self.assertRaisesRegex(NotImplementedError, "cannot differentiate"):
                        (first[0].square().sum() + given[place].sum()).backward()
            angles, psi, m0 = arguments(tracked=False)
            with self.assertRaisesRegex(NotImplementedError, "cannot differentiate"):
                jacrev(grad(lambda m: function(angles, psi, m).real.sum()))(m0)
            with self.assertRaises(NotImplementedError):
                torch.func.jvp(lambda m: function(angles, psi, m), (m0,), (m0,))
            if name != "log_det":
                torch.autograd.gradgradcheck(
                    lambda v: function(angles, v, m0) ** 2, psi.requires_grad_(), fast_mode=True
                )

    def test_refusals_name_their_cause(self):
        for call, words in refusals(swt, torch.tensor):
            with self.subTest(words), self.assertRaisesRegex(Exception, words):
                call()

    def test_the_example_trains_a_flow(self):
        run_example("flow.py")
