"""What the tests of PyTorch and of JAX share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import schwinger as sw

ACTIONS = [
    dict(action="wilson"),
    dict(action="wilson", operator="Q", boundary="periodic"),
    dict(action="twisted", twist=0.3),
    dict(action="clover", csw=1.2),
    dict(action="staggered"),
    dict(action="overlap"),
    dict(action="clover", smearing=2),
]
MASS = 0.3
FIELDS = sw.generate((6, 4), 2, 2, source="exact", seed=1)


def spinors(keys=(), seed=0):
    spin = () if "staggered" in dict(keys).values() else (2,)
    parts = np.random.default_rng(seed).normal(size=(2, len(FIELDS), *spin, 4, 6))
    return parts[0] + 1j * parts[1]


def dense_results(keys):
    """Each function's value, from each field's matrix."""
    psi = spinors(keys)
    matrices = np.array([sw.Dirac(f, MASS, **keys).to_sparse().toarray() for f in FIELDS])
    columns = psi.reshape(len(psi), -1, 1)
    return {
        "log_det": np.linalg.slogdet(matrices)[1],
        "apply": (matrices @ columns).reshape(psi.shape),
        "solve": np.linalg.solve(matrices, columns).reshape(psi.shape),
    }


def functions(module, **keys):
    """All three as functions of the angles, the spinor and the mass."""
    return {
        "log_det": lambda angles, psi, m0: module.log_det(angles, m0, **keys),
        "apply": lambda angles, psi, m0: module.apply(angles, psi, m0, **keys),
        "solve": lambda angles, psi, m0: module.solve(angles, psi, m0, **keys),
    }


def refusals(module, as_array):
    """Calls, with the words of their errors."""
    angles, psi = as_array(FIELDS), as_array(spinors())
    wrong = as_array(sw.generate(8, 4, 8, source="exact", seed=1).swapaxes(2, 3).copy())
    return [
        (lambda: module.log_det(angles), "m0 or kappa"),
        (lambda: module.log_det(angles, 1j), "must be real"),
        (lambda: module.log_det(angles, np.nan), "m0 must be from"),
        (lambda: module.log_det(angles, [[1]]), "one mass or a list"),
        (lambda: module.log_det(angles[:, 0, :, :3], 1), r"not \(2, 4, 3\)|even|outside"),
        (lambda: module.log_det(angles * np.nan, 1), "NaN"),
        (lambda: module.log_det(angles + 2j, 1), "modulus is not 1"),
        (lambda: module.log_det(wrong, 1), "another order"),
        (lambda: module.log_det(angles, 1, actoin="clover"), "no key 'actoin'"),
        (lambda: module.log_det(angles, kappa=0.2, action="staggered"), "no hopping parameter"),
        (lambda: module.log_det(angles, kappa=[-0.1]), "m0 must be from"),
        (lambda: module.apply(angles, psi[..., :4], 1), r"must end in \(2, 4, 6\)"),
        (lambda: module.apply(angles, psi, [1, 2]), "one mass"),
        (
            lambda: module.solve(0 * angles, psi, 0, boundary="periodic"),
            "field 0 has not converged",
        ),
    ]


def run_example(name):
    """Each example that trains asserts its own result."""
    folder = Path(__file__).resolve().parents[2] / "examples/learning"
    subprocess.run([sys.executable, folder / name], check=True)
