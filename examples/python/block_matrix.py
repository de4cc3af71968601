"""QFOM beside SciPy's GMRES, on an indefinite 2 x 2 block matrix of one's own."""

import time

import numpy as np
import schwinger as sw
from scipy import sparse
from scipy.sparse import linalg

# The diagonal blocks are definite with opposite signs. That is where QFOM does best.
n = 20
line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
stiffness = sparse.kronsum(line, line) + 0.05 * sparse.identity(n * n)
coupling = sparse.diags([-0.5, 0.5], [-1, 1], (n * n, n * n))
a = sparse.bmat([[stiffness, coupling], [coupling.T, -stiffness]], "csr")
b = np.random.default_rng(1).normal(size=2 * n * n)

solvers = {
    "scipy gmres": lambda **keys: linalg.gmres(a, b, atol=0, **keys),  # whose rtol is 1e-5
    "sw.gmres": lambda **keys: sw.gmres(a, b, rtol=1e-5, **keys),
    "sw.qfom": lambda **keys: sw.qfom(a, b, rtol=1e-5, split=n * n, **keys),
}
cycles = {}
for name, solve in solvers.items():
    iterates: list[object] = []
    started = time.perf_counter()
    x, info = solve(restart=20, callback=iterates.append, callback_type="x")  # type: ignore
    seconds = time.perf_counter() - started
    cycles[name], residual = len(iterates), np.linalg.norm(b - a @ x) / np.linalg.norm(b)
    print(f"{name:12} {cycles[name]:4} cycles, {seconds:.3f} s, residual {residual:.1e}")
    assert info == 0 and residual <= 1e-5
assert cycles["sw.qfom"] < cycles["scipy gmres"]
