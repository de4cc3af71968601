"""A smoother of one's own on the library's multigrid levels: a V-cycle with Gauss-Seidel."""

from typing import Any

import numpy as np
import schwinger as sw
from scipy import sparse
from scipy.sparse.linalg import splu

field = sw.generate(size=32, beta=4, source="exact", seed=1)[0]
d = sw.Dirac(field, m0=-0.08)
levels = d.multigrid(aggregate=4, test_vectors=8)
last = len(levels.vector_shapes) - 1
a = [levels.operator(level) for level in range(last + 1)]
p = [levels.prolongation(level) for level in range(last)]

# A sweep of Gauss-Seidel solves with the lower triangle. The last level is solved exactly.
triangles = [splu(sparse.tril(each, format="csc"), "NATURAL", 0) for each in a[:last]]
coarsest = splu(a[last].tocsc())


def smooth(level: int, x: Any, b: Any) -> Any:
    for _ in range(3):
        x = x + 0.8 * triangles[level].solve(b - a[level] @ x)
    return x


def cycle(b: Any, level: int = 0) -> Any:
    if level == last:
        return coarsest.solve(b)
    x = smooth(level, np.zeros_like(b), b)
    x += p[level] @ cycle(p[level].conj().T @ (b - a[level] @ x), level + 1)
    return smooth(level, x, b)


b = np.ones(d.shape[0])
counts = {}
for name, m in ("no M", None), ("this cycle", cycle), ("the library's cycle", levels):
    x, info = sw.gmres(d, b, M=m, restart=30)
    assert np.linalg.norm(b - d @ x) <= 1e-10 * np.linalg.norm(b)
    counts[name] = info.iterations
print("iterations of GMRES:", counts)
assert 10 * counts["this cycle"] < counts["no M"]
