"""A script written against version 1.2, which makes every call that is new, with every new keyword.

It runs in this folder, and fails if any call does not do what 1.2 did. The calls of schwinger.torch
and schwinger.jax need those frameworks, and are left to tests/frameworks.
"""

import warnings

import numpy as np
import schwinger as sw
from numpy.testing import assert_allclose, assert_array_equal

CHAIN = np.load("fields/chain.npy")
D, Q = (sw.Dirac(CHAIN[0], 0.5, operator=form) for form in "DQ")
DENSE_D, DENSE_Q = D.to_sparse().toarray(), Q.to_sparse().toarray()
B = np.exp(1j * np.arange(32) ** 2)
warnings.filterwarnings("ignore", category=RuntimeWarning)  # of short chains


def near(found, expected, error=1e-7):
    assert_allclose(found, expected, 0, error)


def use_fields():
    joined, chains = sw.load("fields/joined.h5", full_output=True)
    assert_array_equal(joined[:2], CHAIN[:2])
    assert list(chains) == [1, 1, 2, 2]
    assert_array_equal(sw.load("fields/smeared_sea.h5"), sw.load("sea"))
    near(np.exp(1j * sw.load("fields/flow.h5")), np.exp(1j * CHAIN), 1e-14)
    np.savez("two.npz", first=CHAIN, second=-CHAIN)
    assert_array_equal(sw.load("two.npz", dataset="second"), -CHAIN)
    sw.save("saved.h5", CHAIN.swapaxes(2, 3), axes="mu x y", source="own", beta=3, progress=False)
    assert_array_equal(sw.load("saved.h5"), CHAIN)
    near(sw.plaquette(np.exp(1j * CHAIN.swapaxes(2, 3)), axes="mu x y"), sw.plaquette(CHAIN))
    one, other = (sw.generate(4, 1, seed=np.random.default_rng(1), winding=True) for _ in "ab")
    assert_array_equal(one, other)
    assert sw.generate(4, 1, m0=0.5, thermalize=40, jitter=0.2, smearing=1).shape == (1, 2, 4, 4)
    assert "electric_field" in sw.table("limits", "limits")["observable"]


def measure():
    smeared = sw.smear(CHAIN, steps=2, rho=0.1, axes="mu y x", progress=False)
    near(sw.log_det(smeared, 0.5), sw.log_det(CHAIN, 0.5, smearing=2, rho=0.1))
    values, gradients = sw.log_det(CHAIN, 0.5, gradient=True)
    near(values[0], np.linalg.slogdet(DENSE_D)[1])
    near(gradients, sw.log_det_gradient(CHAIN, 0.5))
    assert list(sw.det_sign(CHAIN, kappa=0.2)) == [1] * 4
    keys = dict(m0=0.5, modes=3, sources=4, momenta=1, operator="D")
    found = sw.measure(CHAIN, "mesons two-pions modes", **keys)
    shapes = dict(modes=(3,), mode_chiralities=(3,), mode_residuals=(3,), two_pions=(4,))
    shapes.update(meson_axial=(4,), slice_electric=(3, 4), slice_current=(3, 4))
    for channel in ("pseudoscalar", "vector", "scalar"):
        shapes[f"meson_{channel}"], shapes[f"gevp_{channel}"] = (4,), (2, 6, 4)
        shapes[f"slice_{channel}"] = 3, 3, 4
    assert {name: found[name].shape[1:] for name in shapes} == shapes
    near(abs(found["modes"][0]), np.sort(abs(np.linalg.eigvals(DENSE_D)))[:3])

    x, weights = np.random.default_rng(1).normal([[3], [9]], size=(2, 400))
    keys = dict(weights=weights, chains=np.arange(400) % 2)
    mean, doubled = sw.average(x, **keys), sw.estimate(lambda a, b: a + b, x, x, **keys)
    near(mean.value, weights @ x / weights.sum())
    near([doubled.value, doubled.error], [2 * mean.value, 2 * mean.error], 1e-4)


def solve():
    near(D.solve(np.eye(32), method="direct"), np.linalg.inv(DENSE_D))
    near(D.H.to_sparse() @ D.H.solve(B), B)
    seen = []
    keys = dict(M=np.eye(32), callback=seen.append, callback_type="x", history=True)
    x, info = D.solve(B, method="qfom", full_output=True, **keys)
    assert_array_equal(seen[-1], x)
    assert info.history["iteration"][-1] == info.iterations
    for preconditioner in ("polynomial", "multigrid", "deflation"):
        d, b = sw.Dirac(np.tile(CHAIN[0], (4, 4)), 0.5), np.tile(B, 16)
        near(d @ sw.qfom(d, b, preconditioner=preconditioner)[0], b)
    levels = d.multigrid(aggregate=4, test_vectors=2, postsmooth=10)
    assert isinstance(levels, sw.Multigrid) and levels.vector_shapes[1] == (2, 2, 4, 4)
    p = levels.prolongation(0)
    near((p.conj().T @ levels.operator(0) @ p).toarray(), levels.operator(1).toarray(), 1e-2)
    near(d @ sw.gmres(d, b, x0="Mb", M=levels)[0], b)

    keys = dict(rtol=1e-11, atol=0, maxiter=500, M=np.eye(32), callback=seen.append, history=True)
    keys.update(callback_type="pr_norm", progress=False, comm=None)
    for method, a in (sw.minres, DENSE_Q), (sw.cg, DENSE_Q @ DENSE_Q), (sw.bicgstab, DENSE_D):
        x, info = method(a, B, x0=B, **keys)
        assert info == 0 and seen[-1] < 1e-9
        near(a @ x, B)
    near(sw.minres(DENSE_Q, B, shift=0.1)[0], np.linalg.solve(DENSE_Q - 0.1 * np.eye(32), B))


def use_the_spectrum():
    values, vectors = np.linalg.eigh(DENSE_Q)
    lowest, modes = Q.eigs(k=2, tolerance=1e-10, progress=False)
    near(abs(lowest), np.sort(abs(values))[:2])
    near(Q @ modes, modes * lowest)
    keys = dict(tolerance=1e-11, max_iterations=1000, progress=False, comm=None)
    parts = vectors.conj().T @ B
    near(sw.sign(Q, B, **keys), vectors @ (np.sign(values) * parts))
    near(sw.inverse_sqrt(DENSE_Q, B, normal=True, **keys), vectors @ (parts / abs(values)))
    x, info = sw.solve_shifted(DENSE_Q, B, [0.1, 1j], full_output=True, **keys)
    assert info == 0 and len(info.residuals) == 2
    near(x[1], vectors @ (parts / (values + 1j)))
    near(Q.solve(B, shifts=[0.1, 1j]), x)


use_fields()
measure()
solve()
use_the_spectrum()
