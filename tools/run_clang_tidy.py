#!/usr/bin/env python3
"""Runs clang-tidy once on each C source of a build.

A kernel source is compiled in several variants; only the last, with the widest SIMD, is checked.
"""

import argparse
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
# benchmark always spend it, so they get a small one.
FULL_BUDGET = 225000
SMALL_BUDGET = 10000


def check(entry: dict[str, str], is_quick: bool) -> bool:
    flags = [flag for flag in shlex.split(entry["command"])[1:] if flag not in GCC_ONLY]
    flags = flags[: flags.index("-o")]
    is_thorough = not is_quick and PRODUCT in Path(entry["file"]).resolve().parents
    budget = FULL_BUDGET if is_thorough else SMALL_BUDGET
    flags += ["-Xclang", "-analyzer-config", "-Xclang", f"max-nodes={budget}"]
    result = subprocess.run(
        ["clang-tidy", "--quiet", entry["file"], "--", *flags], capture_output=True, text=True
    )
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a folder with compile_commands.json")
    parser.add_argument("words", nargs="*", help="check only the paths that hold all of these")
    parser.add_argument("--quick", action="store_true", help="use the small budget in src/ too")
    options = parser.parse_args()
    entries = json.loads((options.build / "compile_commands.json").read_text())
    by_file = {
        entry["file"]: entry
        for entry in entries
        if all(word in entry["file"] for word in options.words)
    }
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        passed = list(pool.map(lambda entry: check(entry, options.quick), by_file.values()))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
