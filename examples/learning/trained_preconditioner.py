"""Trains a preconditioner for Q^2 = D^H D on 8 x 8 with JAX, and tries it on a field of 32 x 32.

It is a few steps of an iteration with momentum, whose weights and mass are learnt. That is local
and gauge covariant, so it carries over to any field and any size.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import schwinger as sw
import schwinger.jax as swj
from jax import Array
from jax.example_libraries import optimizers

BETA, M0, STEPS, BATCH = 3.0, 0.0, 5, 32
Parameters = dict[str, Array]


def precondition(parameters: Parameters, angles: Array, b: Array) -> Array:
    """An approximation of Q^-2 b."""
    q = partial(swj.apply, angles, m0=parameters["m0"], operator="Q")
    x = change = jnp.zeros_like(b)
    for log_weight, momentum in parameters["steps"]:
        change = momentum * change + jnp.exp(log_weight) * (b - q(q(x)))
        x += change
    return x


def error(parameters: Parameters, angles: Array, b: Array) -> Array:
    """In the norm of Q^2."""
    ours = swj.apply(angles, precondition(parameters, angles, b), m0=M0, operator="Q")
    exact = swj.solve(angles, b, m0=M0, operator="Q")
    return jnp.sum(abs(ours - exact) ** 2) / jnp.sum(abs(exact) ** 2)


def iterations(parameters: Parameters) -> int:
    field = sw.generate(32, BETA, source="exact", seed=0)[0]
    q = sw.Dirac(field, m0=M0, operator="Q")
    m = jax.jit(lambda v: precondition(parameters, field, v.reshape(q.vector_shape)).ravel())
    _, info = sw.gmres(q @ q, np.ones(q.shape[0]), M=m, restart=200, rtol=1e-8)
    assert info == 0
    return info.iterations


# The start is Richardson's iteration, with a weight that is safe because |Q| <= 4.
start = {"steps": jnp.array(STEPS * [[-np.log(16), 0]]), "m0": jnp.array(M0)}
begin, update, parameters_of = optimizers.adam(optimizers.exponential_decay(0.02, 300, 0.1))
state, gradient = begin(start), jax.jit(jax.grad(error))
for step in range(1, 301):
    fields = sw.generate(8, BETA, BATCH, source="exact", seed=step)
    noise = jax.random.normal(jax.random.key(step), fields.shape, jnp.complex64)
    state = update(step, gradient(parameters_of(state), fields, noise), state)

before, after = iterations(start), iterations(parameters_of(state))
print(f"GMRES takes {before} iterations before the training, and {after} after it")
assert after < 0.7 * before
