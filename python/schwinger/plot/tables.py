"""The fitted values of a comparison as short tables, one for each quantity."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

from .compare import FITTED, fitted_results
from .study import Study


def as_text(value: str) -> str:
    """A spreadsheet would run a path that starts like a formula. With ./ it is the same path."""
    is_formula = re.match("[-=+@\t]", value) and not re.fullmatch(r"[-+.e \d]*", value)
    return f"./{value}" if is_formula else value


def write_tables(study: Study, folder: Path) -> Iterator[Path]:
    for name in FITTED:
        results = fitted_results(study, name)
        if not results:
            continue
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{name}.csv"
        with path.open("w", newline="", encoding="utf-8", errors="surrogateescape") as stream:
            table = csv.writer(stream, lineterminator="\n")
            table.writerow([*study.varied, "observable", "m0", "value", "error", "finished"])
            for r in results:
                place = [as_text(r.place[key]) for key in [*study.varied, "row", "m0"]]
                error = r.error if math.isfinite(r.error) else ""
                table.writerow([*place, r.value, error, int(not r.is_partial)])
        yield path
