#!/usr/bin/env python3
"""Runs clang-tidy once on each C source of a build.

A kernel source is compiled in several variants; only the last, with the widest SIMD, is checked.
"""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GCC_ONLY = {"-fcx-limited-range"}
PRODUCT = Path(__file__).resolve().parents[1] / "src"
# The static analyser follows paths until its budget is spent. The many loops of a test or a
# benchmark always spend it, so they get a tenth of the default.
SMALL_BUDGET = ["-Xclang", "-analyzer-config", "-Xclang", "max-nodes=22500"]


def check(entry: dict[str, str]) -> bool:
    flags = [flag for flag in shlex.split(entry["command"])[1:] if flag not in GCC_ONLY]
    flags = flags[: flags.index("-o")]
    if PRODUCT not in Path(entry["file"]).resolve().parents:
        flags += SMALL_BUDGET
    result = subprocess.run(
        ["clang-tidy", "--quiet", entry["file"], "--", *flags], capture_output=True, text=True
    )
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    entries = json.loads((Path(sys.argv[1]) / "compile_commands.json").read_text())
    by_file = {
        entry["file"]: entry
        for entry in entries
        if all(word in entry["file"] for word in sys.argv[2:])
    }
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return 0 if all(list(pool.map(check, by_file.values()))) else 1


if __name__ == "__main__":
    sys.exit(main())
