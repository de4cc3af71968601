#!/usr/bin/env python3
"""Checks that each folder of src/ includes only what docs/architecture.md lets it use, and that no
files include each other in a circle."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def allowed_layers() -> dict[str, set[str]]:
    """A folder may use those that its row names, and all that they may use."""
    allowed: dict[str, set[str]] = {}
    page = (ROOT / "docs/architecture.md").read_text()
    for folder, uses in re.findall(r"^\| `src/(\w+)` \|.*\|(.*)\|$", page, re.MULTILINE):
        allowed[folder] = {folder}.union(*(allowed[name] for name in re.findall(r"\w+", uses)))
    return allowed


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


def main() -> int:
    allowed = allowed_layers()
    includes = {
        f"{path.parent.name}/{path.name}": includes_of(path)
        for path in sorted(ROOT.glob("src/*/*.[ch]"))
    }
    faults = circle_among(includes) + [
        f"src/{name} may not include {header}"
        for name, headers in includes.items()
        for header in headers
        if header.split("/")[0] not in allowed.get(name.split("/")[0], set())
    ]
    print("".join(fault + "\n" for fault in faults), end="")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
