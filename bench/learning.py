#!/usr/bin/env python3
"""Stacks of small fields, beside PyTorch and SciPy: learning.py [--quick] [SECTION ...]

It imports the package schwinger, and PyTorch if that is installed. All sides use AVX2 if they can.
"""

import ctypes
import importlib.util
import itertools
import os
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import schwinger as sw
from jobs import print_header, print_row
from schwinger._library import lib

BETA, MASS = 2, 0.1
CPU = Path("/proc/cpuinfo")
KEYS: dict[str, Any] = {"simd": "avx2"} if CPU.exists() and "avx2" in CPU.read_text() else {}
# If NumPy has brought an OpenMP of its own, the library uses that one.
OPENMP = ctypes.CDLL(None) if hasattr(ctypes.CDLL(None), "omp_set_num_threads") else lib
Work = Callable[[], object]


def microseconds(count: int, rounds: int, *works: Work, clock: Any = time.process_time) -> Any:
    """For each field. The works take turns, so that a change in the machine's speed meets all."""
    times = [[timeit.timeit(work, timer=clock, number=1) for work in works] for _ in range(rounds)]
    return 1e6 * np.min(times, axis=0) / count


def dense_log_det(torch: Any, n: int) -> Callable[[Any], Any]:
    """PyTorch's quickest way that we know: the Schur complement of the even sites in complex64.
    It is scattered from the twelve paths of two hops, which is faster than a product of matrices.
    """
    spins = np.array([[[0, 1], [1, 0]], [[0, 1j], [-1j, 0]]])
    y, x = np.nonzero(np.indices((n, n)).sum(0) % 2 == 0)
    links, blocks, places = [], [], []
    for hops in itertools.product(itertools.product((0, 1), (1, -1)), repeat=2):
        block, at, path = -np.eye(2) / 4, [x, y], []
        for mu, step in hops:
            block = block @ (np.eye(2) - step * spins[mu])
            start, at[mu] = at.copy(), (at[mu] + step) % n
            left, row = start if step > 0 else at
            path.append((((step < 0) * 2 + mu) * n + row) * n + left)
        if block.any():
            links.append(path)
            blocks.append(block)
            rows, columns = (y * n + x) // 2, (at[1] * n + at[0]) // 2
            places.append([(2 * rows + i) * n * n + 2 * columns + j for i, j in np.ndindex(2, 2)])
    first, second = torch.tensor(np.array(links)).unbind(1)
    weights = torch.tensor(np.reshape(blocks, (-1, 4, 1)), dtype=torch.complex64)
    entries = torch.tensor(np.ravel(places))
    diagonal = (MASS + 2) ** 2 * torch.eye(n * n, dtype=torch.complex64).reshape(1, -1)
    signs = torch.ones(2, n, n)
    signs[1, -1] = -1

    def log_det(angles: Any) -> Any:
        u = (signs * torch.exp(1j * angles)).flatten(1)
        u = torch.cat([u, u.conj()], 1)
        values = ((u[:, first] * u[:, second])[:, :, None] * weights).flatten(1)
        schur = diagonal.expand(len(u), -1).index_add(1, entries, values)
        return torch.linalg.slogdet(schur.view(-1, n * n, n * n))[1]

    return log_det


def beside_torch(fields: Any, rounds: int) -> list[str]:
    if importlib.util.find_spec("torch") is None:
        return 3 * ["no PyTorch"]
    if KEYS:
        os.environ.update(ATEN_CPU_CAPABILITY="avx2", MKL_ENABLE_INSTRUCTIONS="AVX2")
    import schwinger.torch as swt
    import torch

    torch.set_num_threads(1)
    angles = torch.tensor(fields, dtype=torch.float32, requires_grad=True)

    def gradient(log_det: Callable[[Any], Any], batches: int = 1) -> Any:
        parts = angles.chunk(batches)
        return torch.cat([torch.autograd.grad(log_det(part).sum(), part)[0] for part in parts])

    ours = partial(gradient, partial(swt.log_det, m0=MASS, **KEYS))
    dense = partial(gradient, dense_log_det(torch, fields.shape[-1]))
    if (ours() - dense()).abs().max() > 1e-4:
        sys.exit("The two gradients differ.")
    # PyTorch may be faster in smaller batches, whose matrices stay in the caches.
    own, *theirs = microseconds(len(fields), rounds, ours, *(partial(dense, n) for n in (1, 4, 16)))
    return [f"{own:.0f}", f"{min(theirs):.0f}", f"{min(theirs) / own:.0f}×"]


def determinants(stacks: list[Any], rounds: int) -> None:
    columns = "`sw.log_det`", "`swt.log_det`", "Dense PyTorch", "Faster"
    print_header("log det with its gradient, in µs for each field", "Lattice", *columns)
    for fields in stacks:
        work = partial(sw.log_det, fields, MASS, gradient=True, **KEYS)
        (ours,) = microseconds(len(fields), 3 * rounds, work)
        print_row(
            "{0} × {0}".format(fields.shape[-1]), f"{ours:.0f}", *beside_torch(fields, rounds)
        )


def products(stacks: list[Any], rounds: int) -> None:
    print_header("Applying D, in µs for each field", "Lattice", "`Dirac`", "SciPy's CSR", "Ratio")
    for fields in stacks:
        d = sw.Dirac(fields, MASS, **KEYS)
        a, v = d.to_sparse(), np.exp(1j * np.arange(d.shape[0]))
        if abs(d @ v - a @ v).max() > 1e-13:
            sys.exit("The two products differ.")
        ours, theirs = microseconds(len(fields), 10 * rounds, partial(d.dot, v), partial(a.dot, v))
        cells = f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"
        print_row("{0} × {0}".format(fields.shape[-1]), *cells)


def on_threads(count: int, work: Work) -> None:
    OPENMP.omp_set_num_threads(count)
    work()
    OPENMP.omp_set_num_threads(1)


def threads(fields: Any, rounds: int) -> None:
    d = sw.Dirac(fields, MASS, **KEYS)
    v = np.ones(d.shape[0], complex)
    works: dict[str, Work] = {
        "`log_det` with its gradient": lambda: sw.log_det(fields, MASS, gradient=True, **KEYS),
        "Applying D": lambda: d @ v,
        "`solve`": lambda: d.solve(v),
        '`measure(…, "pion")`': lambda: sw.measure(fields, "pion", m0=MASS),
    }
    print_header(f"Two threads on {len(fields)} fields of 16 × 16", "Call", "Faster than one")
    for name, work in works.items():
        both = (partial(on_threads, count, work) for count in (1, 2))
        one, two = microseconds(len(fields), 2 * rounds, *both, clock=time.perf_counter)
        print_row(name, f"{one / two:.2f}×")


def main() -> None:
    is_quick = "--quick" in sys.argv
    chosen = [word for word in sys.argv[1:] if word != "--quick"] or ["learning", "two_threads"]
    sites, rounds = (1 << 10, 1) if is_quick else (1 << 14, 5)
    if "learning" in chosen:
        stacks = [sw.generate(n, BETA, sites // n**2, source="exact", seed=1) for n in (8, 16)]
        determinants(stacks, rounds)
        products(stacks, rounds)
    if "two_threads" in chosen and hasattr(lib, "omp_set_num_threads"):
        threads(sw.generate(16, BETA, sites // 32, source="exact", seed=1), rounds)


if __name__ == "__main__":
    main()
