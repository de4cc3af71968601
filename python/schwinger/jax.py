"""Differentiable fermions for JAX. The manual's page is learning.md.

    import schwinger.jax as swj

    swj.log_det(angles, m0=0.1)       # angles [..., mu, y, x]
    swj.apply(angles, psi, m0=0.1)    # psi [..., spin, y, x]
    swj.solve(angles, psi, m0=0.1)

Keywords are those of schwinger.Dirac. The work is done on the host, in double precision.
"""

from collections.abc import Sequence
from typing import Any, NoReturn, Optional

import jax
import jax.numpy as jnp
import numpy as np

from ._learning import NO_SECOND_DERIVATIVE, RESULTS, Array, Framework, on_host, pull_back

__all__ = ["apply", "log_det", "solve"]


def _on_host(name: str, keys: str, *arrays: Array) -> Any:
    kinds = [jax.ShapeDtypeStruct(arrays[i].shape, arrays[j].dtype) for i, j in RESULTS[name]]

    def call(*given: Array) -> list[Any]:
        results = on_host(name, keys, *map(np.asarray, given))
        return [result.astype(kind.dtype, copy=False) for result, kind in zip(results, kinds)]

    return jax.pure_callback(call, kinds, *arrays, vmap_method="broadcast_all")


def _refuse(*arguments: object) -> NoReturn:
    raise NotImplementedError(NO_SECOND_DERIVATIVE)


def _log_det_jvp(name: str, keys: str, primals: Sequence[Array], changes: Sequence[Array]) -> Any:
    value, by_angles, by_mass = _run("log_det_and_slopes", keys, *primals)
    change = (by_angles * changes[0]).sum((-3, -2, -1)) + by_mass * changes[1]
    return [value], [change.astype(value.dtype)]


def _on_spinor_forward(name: str, keys: str, *primals: Any) -> Any:
    arrays = [primal.value for primal in primals]
    results = _run(name, keys, *arrays)
    # A residual cannot be a plain flag, but None stays None.
    wants_slopes = () if primals[0].perturbed or primals[1].perturbed else None
    return results, ([*arrays, *results], wants_slopes)


def _on_spinor_backward(name: str, keys: str, residuals: Any, changes: Sequence[Array]) -> Any:
    """JAX's cotangents are the conjugates of those of pull_back."""
    if isinstance(changes[0], jax.custom_derivatives.SymbolicZero):
        return None, None, None
    arrays, wants_slopes = residuals[0], residuals[1] is not None
    *slopes, by_spinor = pull_back(_run, name, keys, arrays, changes[0].conj(), wants_slopes)
    return *slopes, jnp.conj(by_spinor)


_log_det, _slopes = (jax.custom_jvp(_on_host, nondiff_argnums=(0, 1)) for _ in range(2))
_log_det.defjvp(_log_det_jvp)
_slopes.defjvp(_refuse)
_on_spinor = jax.custom_vjp(_on_host, nondiff_argnums=(0, 1))
_on_spinor.defvjp(_on_spinor_forward, _on_spinor_backward, symbolic_zeros=True)


def _run(name: str, keys: str, *arrays: Array) -> Any:
    rules = {"log_det": _log_det, "log_det_and_slopes": _slopes, "derivative": _slopes}
    return rules.get(name, _on_spinor)(name, keys, *arrays)


def _as_array(value: Any) -> Array:
    array = jnp.asarray(value)
    return array if jnp.issubdtype(array.dtype, jnp.inexact) else array.astype(float)


_jax = Framework(jnp, _as_array, jnp.iscomplexobj, jnp.astype, _run)


def log_det(
    angles: Array, m0: Any = None, *, kappa: Any = None, axes: Optional[str] = None, **keys: object
) -> Array:
    """log |det D| on each field. A list of masses adds an axis after those of the batch."""
    return _jax.log_det(angles, m0, kappa, axes, keys)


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
    return _jax.on_spinor("apply", angles, psi, m0, kappa, axes, keys)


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
    return _jax.on_spinor("solve", angles, psi, m0, kappa, axes, keys)
