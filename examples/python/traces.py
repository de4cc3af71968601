"""Three estimates of tr D^-1 from noise vectors: the plain one, a deflated and a multilevel one."""

from typing import Any

import numpy as np
import schwinger as sw
from scipy.sparse.linalg import splu

field = sw.generate(size=24, beta=4, source="exact", seed=1)[0]
d, q = sw.Dirac(field, m0=-0.08), sw.Dirac(field, m0=-0.08, operator="Q")
random = np.random.default_rng(1)


def noise(length: int, count: int) -> Any:
    """In each column z, the mean of z z^H is 1. So the mean of z^H X z is tr X."""
    return 1j ** random.integers(4, size=(length, count))


def samples(z: Any, x_z: Any) -> Any:
    return (z.conj() * x_z).sum(axis=0).real


z = noise(d.shape[0], 100)
solutions = d.solve(z, method="direct")
plain = sw.average(samples(z, solutions))

# D^-1 = Q^-1 Sigma_3. Its part along the lowest modes of Q is summed exactly.
values, v = q.eigs(k=32)
sigma_3 = np.repeat([1, -1], d.shape[0] // 2)
low = (sigma_3 @ abs(v) ** 2 / values.real).sum()
deflated = sw.average(low + samples(z, solutions - v @ (v.conj().T @ solutions)))

# With P^H P = 1, tr A^-1 = tr (A^-1 - P B^-1 P^H) + tr B^-1, where B is the next level's operator.
# The difference has little noise. Level 1 is cheap and gets more vectors, and level 2 needs none.
levels = d.multigrid(aggregate=4, test_vectors=4)
p = [levels.prolongation(level) for level in (0, 1)]
solve = {level: splu(levels.operator(level).tocsc()).solve for level in (1, 2)}
more = noise(p[1].shape[0], 3000)
fine = sw.average(samples(z, solutions - p[0] @ solve[1](p[0].conj().T @ z)))
coarse = sw.average(samples(more, solve[1](more) - p[1] @ solve[2](p[1].conj().T @ more)))
last = solve[2](np.eye(p[1].shape[1])).trace().real
multilevel = fine.value + coarse.value + last, np.hypot(fine.error, coarse.error)

exact = d.solve(np.eye(d.shape[0]), method="direct").trace().real
print(f"exact       {exact:.1f}")
for name, (value, error) in [
    ("plain", (plain.value, plain.error)),
    ("deflated", (deflated.value, deflated.error)),
    ("multilevel", multilevel),
]:
    print(f"{name:11} {value:.1f} +- {error:.1f}")
    assert abs(value - exact) < 4 * error and (name == "plain" or error < 0.7 * plain.error)
