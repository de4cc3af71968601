"""A script written against version 1.1, which makes every public call with every keyword.

It runs in this folder, and fails if any call does not do what 1.1 did. With the argument `mpi`, it
passes a communicator of mpi4py.
"""

import pickle
import re
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import schwinger as sw
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import linalg

comm = None
if "mpi" in sys.argv[1:]:
    from mpi4py import MPI

    comm = MPI.COMM_SELF
shares = []
COMMON = dict(progress=shares.append, comm=comm)
SOLVER = dict(restart=20, even_odd=True, precision="double", process="two-level")
MULTIGRID = dict(smoother="gauss-seidel", presmooth=2, postsmooth=2)
STACK = np.load("fields/stack.npy")
warnings.filterwarnings("ignore", category=RuntimeWarning)  # of short chains and idle keys


def raises(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"{function.__name__} did not raise {kind.__name__}")


def load_fields():
    for path in ("stack.h5", "stack.npy", "only.npz", "labelled.npz", "stack.h*"):
        assert_allclose(np.exp(1j * sw.load(f"fields/{path}")), np.exp(1j * STACK), 1e-14)
    assert_array_equal(sw.load(Path("study/points/beta_1+restart_30")), STACK)
    assert_array_equal(sw.load("study/ensembles/beta_1"), STACK)
    assert_array_equal(sw.load(path=["fields/field.dat.gz"], size=(6, 4), **COMMON), STACK[:1])
    assert_array_equal(sw.load("fields/time_first.npy", axes="mu t x"), STACK)
    assert_allclose(np.exp(1j * sw.load("fields/links.h5", axes="x y mu")), np.exp(1j * STACK[:1]))
    raises(FileNotFoundError, sw.load, "none.h5")


def generate_fields():
    stored = sw.load("study/points/beta_1+restart_20")
    effective = Path("study/points/beta_1+restart_20/effective.par").read_text()
    seed = int(re.search(r"^seed += (\d+)", effective, re.MULTILINE)[1])
    keys = dict(source="heatbath", action="compact", start="hot", thermalize=10, separation=2)
    assert_array_equal(sw.generate((6, 4), 1, 2, seed=seed, **keys, **COMMON), stored)
    assert sw.generate(size=4, beta=1, count=3, gauge_source="exact").shape == (3, 2, 4, 4)
    assert_array_equal(sw.generate(files="fields/stack.npy", axes="mu y x"), STACK)

    keys = dict(
        start=Path("finished/configs/cfg_000003.h5"), thermalize=0, separation=2, per_file=1,
        boundary="antiperiodic", fermions_action="clover", csw=0.5, flavours=1, length=0.5,
        winding=True, chains=1, integrator="omelyan", steps=3, heavy_steps=1, gauge_steps=2,
        splitting=[0.5], tolerance=1e-4, max_iterations=5000, winding_parts=2,
    )
    fields, rows = sw.generate(beta=2, configurations=2, kappa=0.2, full_output=True, **keys)
    assert_allclose(sw.plaquette(fields), [sw.table("finished", "gauge")["plaquette"][-1],
                                           rows["plaquette"][-1]])
    assert rows[["trajectory", "steps", "gauge_steps", "config"]].tolist() == [
        (45, 3, 2, 2), (46, 3, 2, 2)]
    assert set(rows.dtype.names) >= set(sw.table("finished", "trajectories").dtype.names)
    for integrator in ("force-gradient", "leapfrog"):
        keys = dict(fermions_action="twisted", twist=0.2, thermalize=40, hmc_integrator=integrator)
        assert_allclose(sw.generate(4, 1, m0=0.5, **keys), sw.generate(4, 1, mass=0.5, **keys))


def read_tables():
    rows = sw.table("study", "correlators")
    assert rows["config"].dtype.kind == "i" and np.isnan(rows["t"]).all()
    chosen = (rows["observable"] == "log_det") & (rows["solve.restart"] == 20)
    assert_allclose(rows["value"][chosen], sw.log_det(STACK, kappa=0.2), 1e-10)
    frame = sw.table(directory="study", name="points.csv", frame=bool(find_spec("pandas")))
    assert list(frame["gauge.beta"]) == [1, 1, 2]


def measure_fields():
    p = STACK[:, 0] + np.roll(STACK[:, 1], -1, 2) - np.roll(STACK[:, 0], -1, 1) - STACK[:, 1]
    assert_allclose(sw.plaquette(fields=STACK, **COMMON), np.cos(p).mean((1, 2)), 1e-12)
    turns = np.angle(np.exp(1j * p)).sum((1, 2)) / (2 * np.pi)
    assert_array_equal(sw.charge(fields=STACK, **COMMON), turns.round())
    raises(TypeError, sw.charge, np.exp(1j * STACK))
    raises(ValueError, sw.charge, STACK[0, 0])

    change = np.random.default_rng(1).normal(size=STACK.shape)
    for keys in (
        dict(m0=0.5, boundary="periodic"),
        dict(kappa=0.2, action="clover", csw=0.5),
        dict(m0=0.5, action="twisted", twist=0.2),
        dict(m0=0.5, action="staggered"),
        dict(m0=0.5, action="overlap"),
    ):
        matrix = sw.Dirac(STACK[0], **keys).to_sparse().toarray()
        assert_allclose(sw.log_det(fields=STACK[0], **keys, **COMMON),
                        np.linalg.slogdet(matrix)[1], 0, 1e-6)
        above, below = (sw.log_det(STACK + step * change, **keys) for step in (1e-5, -1e-5))
        gradient = sw.log_det_gradient(fields=STACK, **keys, **COMMON)
        assert_allclose((gradient * change).sum((1, 2, 3)), (above - below) / 2e-5, 0, 1e-5)
    for function in (sw.log_det, sw.log_det_gradient):
        assert_allclose(function(STACK, [0.1, 0.5, 0.2])[:, 1], function(STACK, 0.5), 0, 1e-12)

    stored = sw.table("finished", "correlators")
    ours = sw.measure(sw.load("finished"), "log-det trace eta", kappa=0.2, action="clover", csw=0.5)
    for name in set(stored["observable"]):
        assert_allclose(ours[name].ravel(), stored["value"][stored["observable"] == name], 1e-6,
                        1e-8, err_msg=name)
    names = ["pion", "condensate", "wilson-loops", "spectrum", "propagator", "free-pion"]
    ours = sw.measure(
        fields=STACK, observables=names, m0=0.5, boundary="periodic", seed=2, sources=2, momenta=1,
        noise_vectors=2, largest_loop=2, method="gmres", tolerance=1e-9, max_iterations=1000,
        **SOLVER, **MULTIGRID, **COMMON,
    )
    shapes = dict(
        plaquette=(), charge=(), pion=(4,), pcac=(4,), pion_k1=(4,), condensate=(), alpha_min=(),
        lambda_min=(), wilson_loop_2=(2,), polyakov_loop=(), propagator=(24,), free_pion=(4,),
    )
    assert {name: ours[name].shape[1:] for name in shapes} == shapes
    assert all(np.isfinite(ours[name]).all() for name in shapes)
    for keys in (dict(masses=0.5, methods="cg"), dict(kappas=0.2)):
        assert_allclose(sw.measure(STACK, "log-det", **keys)["log_det"], sw.log_det(STACK, 0.5))
    assert sw.measure(STACK, "index", m0=0.5, action="overlap")["index"].shape == (2,)
    assert np.isfinite(sw.measure(STACK, "trace", m0=0, action="twisted", twist=1)["trace"]).all()


def average_values():
    values = np.random.default_rng(1).normal(size=(4000, 2))
    mean = sw.average(values=values)
    assert isinstance(mean, sw.Average) and sw.average(values[:, 0]).value.shape == ()
    assert_allclose(mean.value, values.mean(0), 1e-9)
    assert_allclose([mean.error * np.sqrt(4000), 2 * mean.tau], 1, 0.2)
    assert (0 < mean.tau_error).all() and (mean.tau_error < 0.1).all()


def use_dirac():
    d = sw.Dirac(STACK[0], 0.5)
    a, b = d.to_sparse(), np.arange(48) + 1j
    assert isinstance(d, linalg.LinearOperator) and (d.shape, d.dtype) == ((48, 48), complex)
    assert d.vector_shape == (2, 4, 6) and sw.Dirac(STACK, 0.5).vector_shape == (2, 2, 4, 6)
    assert_array_equal(d.field, STACK[0])
    assert_allclose([d @ b, d.H @ b], [a @ b, a.conj().T @ b], 1e-12)
    q = sw.Dirac(field=STACK[0], kappa=0.2, operator="Q", boundary="antiperiodic", comm=comm)
    assert_allclose(q @ b, np.repeat([1, -1], 24) * (a @ b), 1e-12)
    assert_allclose(pickle.loads(pickle.dumps(d)) @ b, a @ b, 1e-12)

    assert_allclose(d.solve((a @ b).reshape(2, 4, 6), 0 * b.reshape(2, 4, 6)).ravel(), b, 1e-6)
    columns = np.c_[b, 2 * b]
    x = d.solve(a @ columns, method="multigrid", even_odd=True, **MULTIGRID)
    assert_allclose(x, columns, 1e-6)
    x, info = d.solve(b=a @ b, x0=b + 1, method="qfom", tolerance=1e-12, max_iterations=1000,
                      full_output=True, progress=shares.append, **SOLVER)
    assert_allclose(x, b, 1e-8)
    assert isinstance(info, sw.Info) and (info, info.status) == (0, "converged")
    assert info.iterations > 0 and info.applications > 0 and info.residual <= 1e-12
    error = raises(sw.NotConverged, d.solve, b, method="gmres", max_iterations=1)
    assert isinstance(error, RuntimeError) and error.x.shape == b.shape
    assert error.info > 0 and error.info.status == "max-iterations"


def use_methods():
    d = sw.Dirac(STACK[0], m0=0.5)
    a, x = d.to_sparse(), np.arange(48) + 1j
    b, inverse = a @ x, np.linalg.inv(a.toarray())
    for method in (sw.fom, sw.gmres, sw.qfom, sw.qqgmres, sw.qqgmres_interp, sw.qgmres):
        residuals, iterates = [], []
        answers = [
            method(a, b, x + 1),
            method(A=linalg.aslinearoperator(a), b=b, x0=x + 1, rtol=1e-11, atol=1e-12, restart=10,
                   maxiter=100, M=inverse, callback=residuals.append, callback_type="pr_norm",
                   split=24, hermitian=False, process="two-level", **COMMON),
            method(d, b, tol=1e-11, even_odd=True, precision="double"),
            method(d, b, M=lambda v: v / 2, callback=iterates.append, callback_type="x"),
            method(a.toarray(), b, callback=lambda residual: None, callback_type="legacy"),
            method(d, b, M=(np.eye(24) / 2, lambda v: v / 3), history=True),
        ]
        for solution, info in answers:
            assert info == 0
            assert_allclose(solution, x, 1e-6)
        assert residuals[-1] <= 1e-11
        assert_allclose(iterates[-1], x, 1e-6)
        last = info.history[-1]
        assert (last["iteration"], last["residual"] <= 1e-10) == (info.iterations, True)
        assert 0 < last["applications"] <= info.applications
        assert method(a, b, restart=1, maxiter=1)[1] > 0
    assert sw.qfom(np.diag([1.0, -2]), [1, 1])[0].dtype == float


assert tuple(map(int, sw.__version__.split(".")[:2])) >= (1, 1)
load_fields()
generate_fields()
read_tables()
measure_fields()
average_values()
use_dirac()
use_methods()
assert shares[-1] == 1
