#!/usr/bin/env python3
"""Determinants and solves beside SciPy's sparse LU: determinants.py [--quick] [SECTION ...]

It imports the package schwinger, and times in processor time on one thread.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import schwinger as sw
from jobs import print_header, print_row
from scipy.sparse.linalg import splu

MASS = -0.05
PAPER_FIELD = Path(__file__).resolve().parents[1] / "tests/data/field_128.h5"
CPU = Path("/proc/cpuinfo")
COLUMNS = 32  # of the inverse, from whose time that of all is found
# SciPy's default, and settings for a symmetric pattern.
SETTINGS: list[dict[str, Any]] = [
    {},
    {"permc_spec": "MMD_AT_PLUS_A"},
    {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}},
]


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(extent: int, rounds: int) -> None:
    fields = sw.generate(size=(extent, extent), beta=4, count=(128 // extent) ** 2, source="exact")
    matrix = sw.Dirac(fields[0], m0=MASS).to_sparse().tocsc()
    matrix.eliminate_zeros()
    factorise = min((partial(splu, matrix, **settings) for settings in SETTINGS), key=seconds)
    factors = factorise()
    expected = np.log(abs(factors.U.diagonal())).sum()
    if abs(sw.log_det(fields[0], m0=MASS) / expected - 1) > 1e-12:
        sys.exit("The two determinants differ.")
    units = np.eye(matrix.shape[0], COLUMNS, dtype=complex)
    times = []
    for _ in range(rounds):
        theirs = seconds(factorise)
        inverse = seconds(lambda: factors.solve(units)) * matrix.shape[0] / COLUMNS
        log_det = seconds(lambda: sw.measure(fields, "log-det", m0=MASS)) / len(fields)
        trace = seconds(lambda: sw.measure(fields, "trace", m0=MASS)) / len(fields)
        times.append((log_det, theirs, theirs / log_det, trace, (theirs + inverse) / trace))
    log_det, theirs, gain, trace, trace_gain = np.median(times, axis=0)
    print_row(
        f"{extent} × {extent}",
        f"{1e3 * log_det:.2f}",
        f"{1e3 * theirs:.1f}",
        f"{gain:.1f}×",
        f"{1e3 * trace:.1f}",
        f"{trace_gain:.0f}×",
    )


def compare_solves(is_quick: bool) -> None:
    """64 right-hand sides near the critical mass. Our time includes making the operator."""
    field = (sw.generate(16, 1.5) if is_quick else sw.load(PAPER_FIELD))[0]
    keys: dict[str, Any] = {"m0": -0.22, "boundary": "periodic"}
    matrix = sw.Dirac(field, **keys).to_sparse().tocsc()
    matrix.eliminate_zeros()
    b = np.random.default_rng(1).uniform(-1, 1, (matrix.shape[0], 128)).view(complex)
    factorise = min((partial(splu, matrix, **settings) for settings in SETTINGS), key=seconds)
    keys["simd"] = "avx2" if CPU.exists() and "avx2" in CPU.read_text() else None

    def solve(method: str) -> Any:
        return sw.Dirac(field, **keys).solve(b, method=method)

    methods = "direct", "auto"
    for method in methods:
        residuals = np.linalg.norm(matrix @ solve(method) - b, axis=0) / np.linalg.norm(b, axis=0)
        if not residuals.max() <= 1.001e-10:
            sys.exit(f"{method} has not solved the equations.")
    times = np.array(
        [
            [seconds(lambda: factorise().solve(b)), *(seconds(partial(solve, m)) for m in methods)]
            for _ in range(1 if is_quick else 5)
        ]
    )
    print_header("64 right-hand sides", "Method", "Ours, ms", "`splu`, ms", "Faster")
    for method, ours in zip(methods, times.T[1:]):
        print_row(
            f"`{method}`",
            f"{1e3 * np.median(ours):.0f}",
            f"{1e3 * np.median(times[:, 0]):.0f}",
            f"{np.median(times[:, 0] / ours):.1f}×",
        )


def compare_determinants(is_quick: bool) -> None:
    print_header(
        "Exact determinants",
        "Lattice",
        "`log-det`, ms",
        "`splu`, ms",
        "Faster (target: 3×)",
        "`trace`, ms",
        "Faster than `splu` and its solves",
    )
    for extent in (16,) if is_quick else (16, 32, 64):
        compare(extent, 1 if is_quick else 5)


def main() -> None:
    is_quick = "--quick" in sys.argv
    chosen = [word for word in sys.argv[1:] if word != "--quick"]
    for section, run in ("determinants", compare_determinants), ("direct", compare_solves):
        if section in chosen or not chosen:
            run(is_quick)


if __name__ == "__main__":
    main()
