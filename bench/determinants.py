#!/usr/bin/env python3
"""Exact determinants beside SciPy's sparse LU: determinants.py [--quick] [SECTION ...]

It imports the package schwinger, and times in processor time on one thread.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import schwinger as sw
from jobs import print_header, print_row
from scipy.sparse.linalg import splu

MASS = -0.05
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


def main() -> None:
    is_quick = "--quick" in sys.argv
    chosen = [word for word in sys.argv[1:] if word != "--quick"]
    if chosen and "determinants" not in chosen:
        return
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


if __name__ == "__main__":
    main()
