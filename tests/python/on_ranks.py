"""Run on several ranks by test_process.py. Each result must be that of one process alone."""

import numpy as np
import schwinger as sw
from mpi4py import MPI
from scipy.sparse.linalg import LinearOperator

comm = MPI.COMM_WORLD
assert comm.size == 3
close = np.testing.assert_allclose
fields = sw.generate((8, 6), 2, 3, seed=1)
assert sw.generate((8, 6), 2, 3, seed=1, comm=comm).tobytes() == fields.tobytes()
assert len(set(comm.allgather(sw.generate(6, 2, comm=comm).tobytes()))) == 1
assert len(set(comm.allgather(sw.generate(6, 2).tobytes()))) == 3
close(sw.log_det_gradient(fields, 0.1, comm=comm), sw.log_det_gradient(fields, 0.1), 0, 1e-12)
close(*(sw.measure(fields, "pion", m0=0.1, comm=c)["pion"] for c in (comm, None)), 1e-8)

alone, shared = sw.Dirac(fields[0], 0.1), sw.Dirac(fields[0], 0.1, comm=comm)
b = np.cos(np.arange(96)) + 1j
x = np.linalg.solve(alone.to_sparse().toarray(), b)
close(shared.H @ b, alone.H @ b, 0, 1e-13)
close(shared.to_sparse().toarray(), alone.to_sparse().toarray(), 0, 1e-15)
close(shared.solve(b), x, 0, 1e-8)
columns = np.outer(b, [1, 2j])
close(shared.H.solve(columns, method="direct"), alone.H.solve(columns, method="cg"), 0, 1e-8)
for call in (sw.inverse_sqrt, lambda d, v: d.solve(v, shifts=[0.2, 1j])):
    close(call(shared, b), call(alone, b), 0, 1e-8)
values, vectors = shared.eigs(3)
close(values, alone.eigs(3)[0], 0, 1e-8)
close(alone @ vectors, vectors * values, 0, 1e-10)
seen = []
close(sw.qfom(shared, b, M=shared.H, callback=seen.append, callback_type="x")[0], x, 0, 1e-8)
close(seen[-1], x, 0, 1e-8)
one_cycle = dict(M=(np.tri(48), np.cumsum), rtol=0, maxiter=1)
close(sw.qfom(shared, b, **one_cycle)[0], sw.qfom(alone, b, **one_cycle)[0], 1e-8)

# A matrix by rows. The first rank has all of the first block, and none of the second.
rows = [slice(0, 48), slice(48, 60), slice(60, 96)][comm.rank]
length, split = rows.stop - rows.start, 0 if comm.rank else 48
own = LinearOperator(
    (length, length), lambda v: (alone @ np.concatenate(comm.allgather(v)))[rows], dtype=complex
)
part, info = sw.qfom(own, b[rows], split=split, comm=comm)
close(part, x[rows], 0, 1e-8)
assert info.iterations == sw.qfom(alone, b, precision="double")[1].iterations

q = sw.Dirac(fields[0], 0.1, operator="Q")
own_q = LinearOperator(
    (length, length), lambda v: (q @ np.concatenate(comm.allgather(v)))[rows], dtype=complex
)
close(sw.sign(own_q, b[rows], comm=comm), sw.sign(q, b)[rows], 0, 1e-9)

# CG on the same rows of a definite matrix, and the levels of multigrid.
normal = LinearOperator(
    own.shape,
    lambda v: (alone.H @ (alone @ np.concatenate(comm.allgather(v))))[rows],
    dtype=complex,
)
seen, weights = [], np.linspace(1, 2, 96)
sw.cg(normal, b[rows], M=lambda v: weights[rows] * v, maxiter=5, callback=seen.append, comm=comm)
close(seen[-1], sw.cg(alone.H @ alone, b, M=np.diag(weights), rtol=0, maxiter=5)[0][rows], 1e-10)
d = sw.Dirac(sw.generate((12, 14), 2, seed=1)[0], 0.1, comm=comm)
levels = d.multigrid(aggregate=4, test_vectors=3)
p = levels.prolongation(0)
close((p.conj().T @ d.to_sparse() @ p).toarray(), levels.operator(1).toarray(), 0, 2e-3)
assert sw.gmres(d, np.ones(336), M=levels)[1].iterations < 15


def fail_on_one_rank(v):
    return v + 1 / (comm.rank - 1) * 0


for keys in (
    dict(M=fail_on_one_rank),
    dict(M=(fail_on_one_rank, lambda v: v / comm.allreduce(1))),
    dict(callback=fail_on_one_rank),
    dict(callback=fail_on_one_rank, callback_type="x"),
):
    try:
        sw.qfom(own, b[rows], split=split, comm=comm, **keys)
        raise AssertionError("no exception")
    except ZeroDivisionError if comm.rank == 1 else (ValueError, RuntimeError):
        pass
print("done", flush=True)
