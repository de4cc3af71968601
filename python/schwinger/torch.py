"""Differentiable fermions for PyTorch. The manual's page is learning.md.

    import schwinger.torch as swt

    swt.log_det(angles, m0=0.1)       # angles [..., mu, y, x]
    swt.apply(angles, psi, m0=0.1)    # psi [..., spin, y, x]
    swt.solve(angles, psi, m0=0.1)

Keywords are those of schwinger.Dirac. The work is done on the host, in double precision.
"""

from collections.abc import Sequence
from typing import Any, Optional

import numpy as np
import torch

from ._learning import NO_SECOND_DERIVATIVE, RESULTS, Array, Framework, on_host, pull_back

__all__ = ["apply", "log_det", "solve"]


def _on_host(name: str, keys: str, tensors: Sequence[Array]) -> list[Array]:
    known = [each.float() if each.dtype == torch.bfloat16 else each for each in tensors]  # to NumPy
    results = on_host(name, keys, *(each.numpy(force=True) for each in known))
    return [torch.from_numpy(r).to(tensors[like]) for r, (_, like) in zip(results, RESULTS[name])]


def _empty_results(name: str, keys: str, tensors: Sequence[Array]) -> list[Array]:
    return [tensors[like].new_empty(tensors[shape].shape) for shape, like in RESULTS[name]]


# torch.compile keeps an operator as one node of its graph.
_operator = torch.library.custom_op(
    "schwinger::on_host",
    _on_host,
    mutates_args=(),
    schema="(str name, str keys, Tensor[] tensors) -> Tensor[]",
)
_operator.register_fake(_empty_results)


class _Operation(torch.autograd.Function):  # type: ignore[misc]
    """An operator's own rule for autograd would not work under the transforms of torch.func."""

    @staticmethod
    def forward(name: str, keys: str, *tensors: Array) -> tuple[Array, ...]:
        return tuple(_operator(name, keys, tensors))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Array, ...]) -> None:
        ctx.name, ctx.keys, *tensors = inputs
        ctx.save_for_backward(*tensors, *output)
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, *changes: Optional[Array]) -> tuple[Optional[Array], ...]:
        change = changes[0]
        if all(each is None for each in changes):
            return (None,) * len(ctx.needs_input_grad)
        if change is None or ctx.name == "derivative" or any(c is not None for c in changes[1:]):
            raise NotImplementedError(NO_SECOND_DERIVATIVE)
        if not ctx.name.startswith("log_det"):
            wants_slopes = any(ctx.needs_input_grad[2:4])
            arguments = ctx.name, ctx.keys, ctx.saved_tensors, change, wants_slopes
            return None, None, *pull_back(_run, *arguments)
        angles, masses, _, *slopes = ctx.saved_tensors
        by_angles, by_mass = slopes or _run("log_det_and_slopes", ctx.keys, angles, masses)[1:]
        return None, None, change[..., None, None, None] * by_angles, change.to(by_mass) * by_mass

    @staticmethod
    def vmap(info: Any, axes: Sequence[Any], name: str, keys: str, *tensors: Array) -> Any:
        batched = [
            each.expand(info.batch_size, *each.shape) if axis is None else each.movedim(axis, 0)
            for each, axis in zip(tensors, axes[2:])
        ]
        return tuple(_run(name, keys, *batched)), 0


def _run(name: str, keys: str, *tensors: Array) -> Sequence[Array]:
    """A determinant that will be differentiated gets its slopes from the same factorisation."""
    is_tracked = torch.is_grad_enabled() and any(each.requires_grad for each in tensors)
    chosen = "log_det_and_slopes" if name == "log_det" and is_tracked else name
    return list(_Operation.apply(chosen, keys, *tensors))[: len(RESULTS[name])]


def _as_tensor(value: Any) -> Array:
    if isinstance(value, (list, tuple)) and any(torch.is_tensor(each) for each in value):
        value = torch.stack([_as_tensor(each) for each in value])
    elif isinstance(value, (float, torch.SymFloat)):
        value = torch.scalar_tensor(value, dtype=torch.float64, device="cpu")
    elif not torch.is_tensor(value):  # By way of NumPy, Python's numbers keep all their digits.
        value = torch.tensor(np.asarray(value), device="cpu")
    is_inexact = value.is_floating_point() or value.is_complex()
    return value if is_inexact else value.to(torch.get_default_dtype())


_torch = Framework(torch, _as_tensor, torch.is_complex, torch.Tensor.to, _run)


def log_det(
    angles: Array, m0: Any = None, *, kappa: Any = None, axes: Optional[str] = None, **keys: object
) -> Array:
    """log |det D| on each field. A list of masses adds an axis after those of the batch."""
    return _torch.log_det(angles, m0, kappa, axes, keys)


def apply(
    angles: Array,
    psi: Array,
    m0: Any = None,
    *,
    kappa: Any = None,
    axes: Optional[str] = None,
    **keys: object,
) -> Array:
    """D psi. The leading axes of the angles and of psi are broadcast against each other."""
    return _torch.on_spinor("apply", angles, psi, m0, kappa, axes, keys)


def solve(
    angles: Array,
    psi: Array,
    m0: Any = None,
    *,
    kappa: Any = None,
    axes: Optional[str] = None,
    **keys: object,
) -> Array:
    """D^-1 psi, with the arguments of apply, and Dirac.solve's keywords for the method."""
    return _torch.on_spinor("solve", angles, psi, m0, kappa, axes, keys)


# The first stage of torch.compile would try to read the calls of the C library.
torch.compiler.allow_in_graph([log_det, apply, solve])
