"""The benchmark of the Python package: python_calls.py LIBRARY_CALLS [--quick] [SECTION ...]

It needs the package on PYTHONPATH, and one thread for OpenMP and for the BLAS.
"""

import gc
import inspect
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import schwinger as sw
import scipy
from jobs import print_header, print_row
from scipy import sparse
from scipy.sparse import linalg

PAPER_FIELD = Path(__file__).resolve().parents[1] / "tests/data/field_128.h5"
RTOL = "rtol" if "rtol" in inspect.signature(linalg.gmres).parameters else "tol"


def least_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(call, timer=time.process_time, repeat=repeats, number=1))


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.0f} ms"


@dataclass
class Bench:
    program: str
    folder: Path
    quick: bool
    field: Any
    source: Any

    def compare(self, title: str, call: Callable[[], object], stack: Any, words: str) -> None:
        """C and Python take turns, so that a change in the machine's speed meets both."""
        work, *keys = words.split()
        stack.tofile(self.folder / "stack")
        self.source.tofile(self.folder / "source")
        command = [self.program, work, "stack", "source", *keys]
        pairs = [
            (least_seconds(call), float(subprocess.check_output(command, cwd=self.folder)))
            for _ in range(1 if self.quick else 5)
        ]
        ratio = statistics.median(python / c for python, c in pairs)
        print_row(title, *(milliseconds(min(each)) for each in zip(*pairs)), f"{ratio:.2f}")


def beside_c(bench: Bench) -> None:
    print_header("Calls from Python and from C, on one core", "Call", "Python", "C", "Ratio")
    many, few = (20, 2) if bench.quick else (10_000, 200)
    stack = sw.generate(16, 2, many, separation=1, seed=1)
    part, none, path = stack[:few], stack[:0], bench.folder / "all.npy"
    np.save(path, stack)
    made = f"ensemble size=16 beta=2 configurations={few}"
    exact = f"{few} 0.1 size=16"
    hmc = partial(sw.generate, 16, 2, 2, kappa=0.276, thermalize=40, seed=1)
    made_by_hmc = "ensemble size=16 beta=2 configurations=2 kappa=0.276 thermalize=40"
    gradient = partial(sw.log_det_gradient, part, 0.1)
    rows: list[tuple[str, int, Callable[[], object], Any, str]] = [
        ("`generate`", few, lambda: sw.generate(16, 2, few, seed=1), none, made),
        ("`generate` by HMC", 2, hmc, none, made_by_hmc),
        ("`load`", many, lambda: sw.load(path), none, "ensemble files=all.npy"),
        ("`plaquette`", many, lambda: sw.plaquette(stack), stack, "measure size=16"),
        ("`log_det`", few, lambda: sw.log_det(part, 0.1), part, f"log-det {exact}"),
        ("`log_det_gradient`", few, gradient, part, f"gradient {exact}"),
    ]
    for name, count, call, fields, words in rows:
        bench.compare(f"{name}, {count:,} fields of 16 × 16", call, fields, words)

    field, b, n = bench.field, bench.source, bench.field.shape[-1]
    bench.compare(
        f"`Dirac(…).solve`, {n} × {n}, m0 = −0.2",
        lambda: sw.Dirac(field, -0.2, boundary="periodic").solve(b),
        field,
        f"solve auto size={n} masses=-0.2 boundary=periodic operator=D",
    )
    bench.compare(
        f"`qfom` on Q, {n} × {n}, m0 = −0.1",
        lambda: sw.qfom(sw.Dirac(field, -0.1, boundary="periodic", operator="Q"), b),
        field,
        f"solve qfom size={n} masses=-0.1 boundary=periodic",
    )


def scipy_solvers(a: Any, b: Any, is_even: Any) -> dict[str, Callable[[], Any]]:
    """Each gives x. The matrices are assembled beforehand, and that is not timed."""
    to_even, to_odd, diagonal = a[is_even][:, ~is_even], a[~is_even][:, is_even], a[0, 0]
    half = sparse.identity(len(b) // 2)
    schur = (diagonal * half - to_even @ to_odd / diagonal).tocsr()
    stop = {RTOL: 0, "atol": 1e-10 * np.linalg.norm(b)}

    def even_odd(method: Any) -> Any:
        x = np.empty_like(b)
        x[is_even] = method(schur, b[is_even] - to_even @ b[~is_even] / diagonal, **stop)[0]
        x[~is_even] = (b[~is_even] - to_odd @ x[is_even]) / diagonal
        return x

    columns = a.tocsc()
    return {
        "`splu`": lambda: linalg.splu(columns, "MMD_AT_PLUS_A", 0.0).solve(b),
        "`bicgstab`": lambda: linalg.bicgstab(a, b, **stop)[0],
        "even-odd `bicgstab`": partial(even_odd, linalg.bicgstab),
        "even-odd `lgmres`": partial(even_odd, linalg.lgmres),
    }


def beside_scipy(bench: Bench) -> None:
    field, b, n = bench.field, bench.source, bench.field.shape[-1]
    is_even = np.tile(np.indices((n, n)).sum(0).ravel() % 2 == 0, 2)
    for mass in -0.1, -0.2:
        a = sw.Dirac(field, mass, boundary="periodic").to_sparse()
        solvers = scipy_solvers(a, b, is_even)
        if mass == -0.1:
            title = f"D x = b on {n} × {n} beside SciPy {scipy.__version__}, on one core"
            print_header(title, "m0", "`Dirac(…).solve`", *solvers, "Best over ours")
        seconds = []
        for solve in lambda: sw.Dirac(field, mass, boundary="periodic").solve(b), *solvers.values():
            if not np.linalg.norm(b - a @ solve()) < 2e-10 * np.linalg.norm(b):
                sys.exit("A solver has missed the tolerance")
            seconds.append(least_seconds(solve, 1 if bench.quick else 2))
        ratio = f"{min(seconds[1:]) / seconds[0]:.1f}"
        print_row(str(mass).replace("-", "−"), *map(milliseconds, seconds), ratio)


def one_round(number: int, path: Path) -> None:
    """Makes and drops every kind of object. Each round has a mass of its own."""
    fields = sw.generate(4, 2, 2, action="noncompact", seed=number)
    mass, b = 1 + number / 1e5, np.ones(32)
    sw.log_det_gradient(sw.load(path), mass)
    d = sw.Dirac(fields[0], mass)
    sw.qfom(d.to_sparse(), d.solve(b), M=d.H, rtol=0.1)
    try:
        sw.gmres(d, b, M=lambda _: 1 / 0)
    except ZeroDivisionError:
        pass


def memory(quick: bool) -> None:
    marks = [1, 10] if quick else [100, 1000, 5000, 10_000]
    path = PAPER_FIELD.with_name("field_12x8.h5")
    sizes = []
    for number in range(1, marks[-1] + 1):
        one_round(number, path)
        if number in marks:
            gc.collect()
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            sizes.append(f"{pages * os.sysconf('SC_PAGE_SIZE') / 1e6:.1f} MB")
    print_header("Resident memory of Python", "Rounds", *(f"{mark:,}" for mark in marks))
    print_row("Memory", *sizes)


def main() -> None:
    program, *words = sys.argv[1:]
    quick, chosen = "--quick" in words, [word for word in words if word != "--quick"]
    chosen = chosen or ["python", "python_memory"]
    if "python_memory" in chosen:
        memory(quick)  # first, while no freed memory is left over for a leak to hide in
    if "python" not in chosen:
        return
    field = (sw.generate(16, 1.5) if quick else sw.load(PAPER_FIELD))[0]
    source = np.random.default_rng(1).uniform(-1, 1, 2 * field.size).view(complex)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(str(Path(program).resolve()), Path(folder), quick, field, source)
        beside_c(bench)
        beside_scipy(bench)


if __name__ == "__main__":
    main()
