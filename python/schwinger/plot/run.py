"""Reading a run directory."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Row = dict[str, str]
Settings = dict[str, str]  # by keys such as gauge.beta
T = TypeVar("T")
COSTS = ("iterations", "applications", "seconds")


class BadRun(Exception):
    """What is wrong with a directory, for its user."""


@dataclass
class Cost:
    """Of all solves at one mass by one method."""

    count: int = 0
    has_failed: bool = False
    sums: dict[str, float] = field(default_factory=lambda: dict.fromkeys(COSTS, 0.0))


class Run:
    def __init__(self, directory: Path):
        self.directory = directory
        if (directory / "solves.csv").is_file():
            return
        if (directory / "state" / "format").is_file():
            raise BadRun(f"{directory} has no tables yet; let its job run, or run it again")
        raise BadRun(f"{directory} is not a run directory: it has no solves.csv")

    def rows(self, table: str) -> Iterator[Row]:
        return read_rows(self.directory / f"{table}.csv")

    @cached_property
    def settings(self) -> Settings:
        """As in the effective input."""
        path = self.directory / "effective.par"
        settings, section = {}, ""
        for line in path.read_text("utf-8", "replace").splitlines() if path.is_file() else []:
            name, equals, value = (part.strip() for part in line.partition("="))
            if name.startswith("["):
                section = name.strip("[]")
            elif equals and not name.startswith("#"):
                settings[f"{section}.{name}"] = value
        return settings

    @cached_property
    def costs(self) -> dict[tuple[str, str], Cost]:
        """By m0 and method. The table may have millions of rows, so they are not kept."""
        costs: dict[tuple[str, str], Cost] = defaultdict(Cost)
        for row in self.rows("solves"):
            cost = costs[cell(row, "m0"), cell(row, "method")]
            cost.count += 1
            cost.has_failed |= cell(row, "status") != "converged"
            for column in COSTS:
                cost.sums[column] += number(row, column)
        return dict(costs)

    @cached_property
    def fits(self) -> dict[str, list[Row]]:
        """By observable, as are the averages."""
        return grouped(self.rows("fits"), "observable")

    @cached_property
    def averages(self) -> dict[str, list[Row]]:
        return grouped(self.rows("averages"), "observable")

    def fit(self, name: str, mass: str = "") -> tuple[float, float]:
        """The value and its error."""
        rows = [row for row in self.fits.get(name, []) if row["m0"] == mass]
        return (number(rows[0], "value"), number(rows[0], "error")) if rows else (np.nan, np.nan)

    def fit_by_mass(self, name: str) -> Any:
        """m0, value and error."""
        return columns(self.fits.get(name, []), "m0", "value", "error")

    def fields_analysed(self, is_gauge: bool) -> float:
        """How many the fits are from. The other tables may have grown since."""
        if is_gauge:
            return float(numbers(self.rows("charges"), "count").sum())
        return self.fit("configurations")[0]

    @cached_property
    def fields_done(self) -> int:
        return sum(1 for _ in self.rows("gauge"))

    @cached_property
    def fields_wanted(self) -> int:
        """A matrix counts as one field."""
        if "gauge.configurations" in self.settings:
            return int(number(self.settings, "gauge.configurations"))
        return max(1, sum(1 for _ in self.rows("files")))

    def is_finished(self) -> bool:
        """Whether the tables have all that the latest job asked for."""
        is_matrix = "matrix.source" in self.settings
        if self.settings.get("solve.rhs", "none") != "none":
            masses = self.settings.get("solve.masses", "") or self.settings.get("solve.kappas", "")
            methods = self.settings.get("solve.methods", "")
            done = sum(cost.count >= self.fields_wanted for cost in self.costs.values())
            if done < (is_matrix or len(masses.split())) * len(methods.split()):
                return False
        if is_matrix:
            return True
        # Only a job that finds all work done makes the fits, and it takes two fields to make any.
        has_fits = self.fields_wanted < 2 or (self.directory / "fits.csv").is_file()
        return has_fits and self.fields_done >= self.fields_wanted


def read_rows(path: Path) -> Iterator[Row]:
    """A table that does not exist has no rows."""
    if not path.is_file():
        return
    with open(path, newline="", encoding="utf-8-sig", errors="replace") as stream:
        reader = csv.reader(stream)
        header: list[str] = next(reader, [])
        for cells in filter(None, reader):
            if len(cells) != len(header):
                raise BadRun(f"{path}:{reader.line_num}: the row does not match the header")
            yield dict(zip(header, cells))


def cell(row: Row, column: str) -> str:
    if column not in row:
        raise BadRun(f"a table lacks its column {column}")
    return row[column]


def number(row: Row, column: str) -> float:
    """An empty cell gives NaN."""
    try:
        return float(cell(row, column) or "nan")
    except ValueError as error:
        raise BadRun(f"a table has no number in its column {column}: {error}") from error


def columns(rows: Iterable[Row], *names: str) -> Any:
    """An array [column, row]."""
    cells = (number(row, name) for row in rows for name in names)
    return np.fromiter(cells, float).reshape(-1, len(names)).T


def numbers(rows: Iterable[Row], column: str) -> Any:
    return columns(rows, column)[0]


def grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        groups[cell(row, column)].append(row)
    return dict(groups)


def spread(items: list[T], most: int) -> list[T]:
    """At most so many, evenly picked, with the first and the last."""
    if len(items) <= most:
        return items
    return [items[i * (len(items) - 1) // (most - 1)] for i in range(most)]
