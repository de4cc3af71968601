#!/usr/bin/env python3
"""Eigenpairs beside SciPy's shift-invert: modes.py PROGRAM [--quick] [SECTION ...]

Ours is a whole job on AVX2, from its start to its table. SciPy is handed the matrix, and may use
any instruction set. Both are timed in processor time on one thread.
"""

import csv
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import schwinger as sw
from jobs import Bench, print_header, print_row
from scipy.sparse.linalg import LinearOperator, eigs, splu

DATA = Path(__file__).resolve().parents[1] / "tests" / "data"
MASS, COUNT, TOLERANCE = -0.2, 32, 1e-10
# The quickest of the settings in determinants.py.
TUNED = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01}


def theirs(matrix: Any) -> tuple[float, Any]:
    """For a complex matrix, eigsh only calls eigs."""
    start = time.process_time()
    factors = splu(matrix, **TUNED, options={"SymmetricMode": True})
    inverse = LinearOperator(matrix.shape, factors.solve, dtype=complex)
    first = np.random.default_rng(1).normal(size=matrix.shape[0]).astype(complex)
    values, _ = eigs(matrix, COUNT, sigma=0, OPinv=inverse, v0=first, tol=TOLERANCE)
    return time.process_time() - start, np.sort(abs(values))


def ours(bench: Bench, name: str, field: Path, operator: str) -> tuple[float, Any]:
    has_avx2 = Path("/proc/cpuinfo").is_file() and " avx2" in Path("/proc/cpuinfo").read_text()
    job = bench.run(
        name,
        f"gauge.files={field}",
        f"solve.masses={MASS}",
        f"solve.operator={operator}",
        f"solve.tolerance={TOLERANCE}",
        "solve.rhs=none",
        "measure.observables=modes",
        f"measure.modes={COUNT}",
        *["run.simd=avx2"] * has_avx2,
    )
    with open(job.directory / "modes.csv", newline="") as stream:
        values = [complex(float(row["re"]), float(row["im"])) for row in csv.DictReader(stream)]
    return job.cpu_seconds, np.abs(values)


def compare(bench: Bench, operator: str) -> None:
    field = DATA / ("field_12x8.h5" if bench.quick else "field_128.h5")
    dirac: Any = sw.Dirac
    matrix = dirac(sw.load(field)[0], MASS, operator=operator, boundary="periodic").to_sparse()
    matrix.eliminate_zeros()
    times = []
    for turn in range(1 if bench.quick else 3):
        (own, found), (rival, expected) = (
            ours(bench, f"{operator}{turn}", field, operator),
            theirs(matrix.tocsc()),
        )
        if abs(found - expected).max() > 1e-8:
            sys.exit("The eigenvalues differ.")
        times.append((own, rival, rival / own))
    own, rival, gain = np.median(times, axis=0)
    print_row(operator, f"{own:.2f}", f"{rival:.2f}", f"{gain:.1f}×")


def main() -> None:
    program, *words = sys.argv[1:]
    chosen = [word for word in words if word != "--quick"]
    if chosen and "modes" not in chosen:
        return
    title = f"{COUNT} eigenpairs near the critical mass, 128 × 128"
    print_header(title, "Operator", "`modes`, s", "SciPy's shift-invert, s", "Faster")
    with tempfile.TemporaryDirectory() as folder:
        for operator in "QD":
            compare(Bench(str(Path(program).resolve()), Path(folder), "--quick" in words), operator)


if __name__ == "__main__":
    main()
