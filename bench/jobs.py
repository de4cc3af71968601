#!/usr/bin/env python3
"""The parts of the benchmark that run whole jobs: jobs.py PROGRAM [--quick] [SECTION ...]"""

import csv
import os
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

LAUNCHER = shlex.split(os.environ.get("SCHWINGER_LAUNCHER", "mpirun -np"))


@dataclass
class Outcome:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    output: str
    directory: Path

    def solves(self) -> list[dict[str, str]]:
        with open(self.directory / "solves.csv", newline="") as stream:
            return list(csv.DictReader(stream))


@dataclass
class Bench:
    program: str
    folder: Path
    quick: bool

    def run(self, name: str, *arguments: str, ranks: int = 1) -> Outcome:
        """One thread on each rank, periodic, at beta = 1.5."""
        (self.folder / "in.par").write_text("[lattice]\nboundary = periodic\n[gauge]\nbeta = 1.5\n")
        return self.call(name, "in.par", f"run.directory={name}", *arguments, ranks=ranks)

    def call(self, name: str, *arguments: str, ranks: int = 1) -> Outcome:
        launcher = LAUNCHER + [str(ranks)] if ranks > 1 else []
        with open(self.folder / "output", "w+") as output:
            start = time.perf_counter()
            process = subprocess.Popen(
                [*launcher, self.program, *arguments],
                cwd=self.folder,
                stdout=output,
                env={**os.environ, "OMP_NUM_THREADS": "1"},
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            if status != 0:
                sys.exit(f"This failed: schwinger {' '.join(arguments)}")
            output.seek(0)
            cpu = usage.ru_utime + usage.ru_stime
            return Outcome(seconds, cpu, 1024 * usage.ru_maxrss, output.read(), self.folder / name)


def print_header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def multigrid(bench: Bench) -> None:
    print_header(
        "Outer iterations of `multigrid` at m0 = −0.1, −0.2 and −0.22, random source",
        "Lattice",
        "Ranks",
        "Defaults",
        "Recommended",
    )
    cases = [
        (128, 128, 1),
        (128, 128, 3),
        (106, 150, 1),
        (106, 150, 3),
        (256, 256, 1),
        (512, 512, 1),
        (1024, 1024, 2),
    ]
    tuned = (
        "solve.even_odd=yes",
        "multigrid.smoother=gauss-seidel",
        "multigrid.presmooth=0",
        "multigrid.postsmooth=10",
    )
    for nx, ny, ranks in [(16, 16, 1)] if bench.quick else cases:
        runs = [
            bench.run(
                f"multigrid{nx}-{ranks}-{len(more)}",
                f"lattice.size={nx} {ny}",
                "solve.masses=-0.1 -0.2 -0.22",
                "solve.methods=multigrid",
                "solve.rhs=random",
                *more,
                ranks=ranks,
            )
            for more in ((), tuned)
        ]
        print_row(
            f"{nx} × {ny}",
            ranks,
            *(", ".join(row["iterations"] for row in run.solves()) for run in runs),
        )


def memory(bench: Bench) -> None:
    print_header(
        "Peak memory of `qfom` on Q at m0 = −0.1, in bytes per site above a 4 × 4 job",
        "Lattice",
        "Restart",
        "Measured",
        "`--check`",
        "Bound",
        "Iterations",
        "Time",
    )
    common = ("solve.masses=-0.1", "gauge.thermalize=20")
    fixed = bench.run("memory", "lattice.size=4", *common).peak_bytes
    cases = [(1024, 50), (1024, 8), (2048, 8), (4096, 8)]
    for n, restart in [(64, 8)] if bench.quick else cases:
        job = (f"memory{n}-{restart}", f"lattice.size={n}", f"solve.restart={restart}", *common)
        (predicted,) = re.findall(r"Memory: ([\d.]+) MB", bench.run(*job, "--check").output)
        outcome = bench.run(*job)
        (solve,) = outcome.solves()
        print_row(
            f"{n} × {n}",
            restart,
            f"{(outcome.peak_bytes - fixed) / n**2:.0f}",
            f"{1e6 * float(predicted) / n**2:.0f}",
            16 * (restart + 2) + 400,
            solve["iterations"],
            f"{float(solve['seconds']):.3g} s",
        )


def share_outside_solves(bench: Bench, method: str) -> float:
    """Of a scan's time beyond start-up. One sweep between fields keeps the heatbath out of it."""
    job = (
        method,
        f"lattice.size={16 if bench.quick else 128}",
        "gauge.separation=1",
        "solve.masses=-0.05:-0.2:-0.01",
        f"solve.methods={method}",
        "solve.rhs=random",
    )
    first = bench.run(*job)
    before = sum(float(row["seconds"]) for row in first.solves())
    idle = statistics.median(bench.run(*job).seconds for _ in range(5))
    scan = bench.run(
        *job, f"gauge.configurations={2 if bench.quick else 200 if method == 'auto' else 21}"
    )
    solving = sum(float(row["seconds"]) for row in scan.solves()) - before
    return 1 - solving / (scan.seconds - idle)


def bookkeeping(bench: Bench) -> None:
    print_header("Bookkeeping", "What", "Measured", "Target")
    configurations = 2 if bench.quick else 1000
    job = ("many", "lattice.size=8", "solve.masses=0.1:0.199:0.001", "solve.restart=2")
    many = bench.run(*job, f"gauge.configurations={configurations}")
    size = (many.directory / "history.csv").stat().st_size
    resumed = [bench.run(*job, f"gauge.configurations={configurations}").seconds for _ in range(5)]
    print_row(
        f"Resuming {len(many.solves()):,} finished solves ({size / 1e6:.0f} MB of history), "
        "from start to exit",
        f"{statistics.median(resumed):.2f} s",
        "2 s",
    )
    extended = [
        bench.run(*job, f"gauge.configurations={configurations + i}").seconds for i in (1, 2, 3)
    ]
    print_row(
        "— with 100 more solves, and the tables rewritten",
        f"{statistics.median(extended):.2f} s",
        "",
    )
    fields = 20 if bench.quick else 100_000
    measured = (
        "measured",
        "lattice.size=8",
        f"gauge.configurations={fields}",
        "gauge.separation=2",
        "gauge.per_file=1000",
        "solve.masses=0.5",
        "solve.methods=auto",
        "solve.rhs=none",
        "measure.observables=pion wilson-loops",
    )
    _, *analysed = (bench.run(*measured).seconds for _ in range(6))
    print_row(
        f"Analysing the pion and the Wilson loops on {fields:,} fields again, from start to exit",
        f"{statistics.median(analysed):.2f} s",
        "",
    )
    for method in ("qfom", "auto"):
        print_row(
            f"All but the solves in a scan of 16 masses by `{method}`, 128 × 128",
            f"{100 * share_outside_solves(bench, method):.1f}%",
            "5%",
        )


def stacks(bench: Bench) -> None:
    count = 20 if bench.quick else 10_000
    print_header(
        f"{count:,} fields of 16 × 16, 10 sweeps apart, as multiples of the time of their sweeps",
        "`gauge.per_file`",
        "Processor time",
        "Elapsed time",
        "Target",
    )
    for per_file, repeats in ((1000, 1 if bench.quick else 3), (1, 1)):
        job = ("lattice.size=16", f"gauge.configurations={count}", f"gauge.per_file={per_file}")
        pairs = [
            (
                bench.run(f"stacks{per_file}-{i}", *job),
                bench.run(f"sweeps{per_file}-{i}", job[0], f"gauge.thermalize={190 + 10 * count}"),
            )
            for i in range(repeats)
        ]
        print_row(
            per_file,
            f"{statistics.median(a.cpu_seconds / b.cpu_seconds for a, b in pairs):.2f}",
            f"{statistics.median(a.seconds / b.seconds for a, b in pairs):.2f}",
            1.3 if per_file > 1 else "",
        )


def many_fields(bench: Bench) -> None:
    print_header(
        "Processor time and peak memory for fields of 16 × 16, 1 sweep apart, 1000 in a file",
        "Fields",
        "Making them",
        "Resuming, with the tables rewritten",
        "`status`",
        "`convert` to `.npy`",
    )
    for count in (20,) if bench.quick else (10**4, 10**5, 10**6):
        job = ("long", "lattice.size=16", "gauge.separation=1", "gauge.per_file=1000")
        outcomes = [
            bench.run(*job, f"gauge.configurations={count}"),
            bench.run(*job, f"gauge.configurations={count + 1}"),
            bench.call("long", "status", "long"),
            bench.call("long", "convert", "long", "long/all.npy"),
        ]
        print_row(
            f"{count:,}", *(f"{o.cpu_seconds:.2f} s, {o.peak_bytes / 1e6:.0f} MB" for o in outcomes)
        )
        shutil.rmtree(bench.folder / "long")


def main() -> None:
    program, *words = sys.argv[1:]
    chosen = [word for word in words if word != "--quick"]
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(str(Path(program).resolve()), Path(folder), "--quick" in words)
        for section in (multigrid, memory, bookkeeping, stacks, many_fields):
            if not chosen or section.__name__ in chosen:
                # A job's peak memory includes that of the process that starts it, which a section
                # may have raised.
                with ProcessPoolExecutor(1) as process:
                    process.submit(section, bench).result()


if __name__ == "__main__":
    main()
