#!/usr/bin/env python3
"""Checks that each folder of src/ includes exactly the folders that docs/architecture.md names for
it, and that no files include each other in a circle."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def named_layers() -> dict[str, set[str]]:
    """The folders that each row of the table names."""
    page = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| `src/(\w+)` \|.*\|(.*)\|$", page, re.MULTILINE)
    return {folder: set(re.findall(r"\w+", uses)) for folder, uses in rows}


def includes_of(path: Path) -> list[str]:
    """The project's own headers that a file includes, as folder/name.h."""
    named = re.findall(r'#\s*include\s*["<](?:\.\./)?(\w+/\w+\.h)', path.read_text())
    return [name for name in named if (ROOT / "src" / name).exists()]


def circle_among(includes: dict[str, list[str]]) -> list[str]:
    """A source file and the header of its name count as one. Kernels are left out, because they are
    the inner loops of the file that calls them, and share its types."""
    uses: dict[str, set[str]] = {}
    for name, headers in includes.items():
        if "_kernels" not in name:
            uses.setdefault(name[:-2], set()).update({h[:-2] for h in headers} - {name[:-2]})
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        return ["these include each other in a circle: " + " < ".join(error.args[1])]
    return []


def layer_faults(includes: dict[str, list[str]]) -> list[str]:
    named = named_layers()
    order = list(named)
    unused = {(folder, other) for folder, others in named.items() for other in others}
    faults = [
        f"src/{folder} names {other}, which does not stand above it in the table"
        for folder, other in sorted(unused)
        if other not in order[: order.index(folder)]
    ]
    for name, headers in includes.items():
        folder = name.split("/")[0]
        for header in headers:
            other = header.split("/")[0]
            unused.discard((folder, other))
            if other not in {folder, "base", *named.get(folder, ())}:
                faults.append(f"src/{name} may not include {header}")
    return faults + [f"src/{folder} does not use {other}" for folder, other in sorted(unused)]


def main() -> int:
    includes = {
        f"{path.parent.name}/{path.name}": includes_of(path)
        for path in sorted(ROOT.glob("src/*/*.[ch]"))
    }
    faults = circle_among(includes) + layer_faults(includes)
    print("".join(fault + "\n" for fault in faults), end="")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
