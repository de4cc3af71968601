"""Runs that are compared: the points of a study, or several directories."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .run import BadRun, Run, Settings, read_rows

# Runs often differ in these by the way, so they count only where nothing else tells two runs apart.
# A title mentions those that bear on the results, the keys of the sampling.
SAMPLING = "gauge.seed gauge.thermalize gauge.separation gauge.start gauge.files".split()
MASSES = ["solve.masses", "solve.kappas"]
INCIDENTAL = SAMPLING + "gauge.configurations gauge.per_file".split()
INCIDENTAL += MASSES + ["solve.methods"]
INCIDENTAL += "solve.max_iterations solve.save_solutions measure.observables".split()
INCIDENTAL += "lattice.ranks run.groups run.simd directory".split()


@dataclass
class Result:
    """One point of a plot. `place` has the varied keys, and m0 and the method where they apply."""

    place: Settings
    value: float
    error: float = 0
    exact: float = float("nan")
    has_failed: bool = False
    is_partial: bool = False


def is_study(directory: Path) -> bool:
    return (directory / "points.csv").is_file()


def count_places(places: Sequence[Settings], keys: Sequence[str]) -> int:
    return len({tuple(place.get(key, "") for key in keys) for place in places})


class Study:
    def __init__(self, directories: list[Path]):
        self.directories = directories
        self.runs: list[Run] = []
        self.not_started = 0
        named: list[str] = []
        for directory in {path.resolve(): path for path in directories}.values():
            if is_study(directory):
                named = self.add_points(directory)
            else:
                self.runs.append(Run(directory))
        for run in self.runs:
            if not run.settings:
                raise BadRun(f"{run.directory} has no effective.par to compare it by")
            run.settings["directory"] = str(run.directory)
        settings = [run.settings for run in self.runs]
        keys = dict.fromkeys(key for one in settings for key in one)
        differing = [key for key in keys if count_places(settings, [key]) > 1]
        self.common = {key: settings[0][key] for key in keys if key not in differing}
        if len(directories) == 1:
            self.varied = [key for key in named if key in differing]
        else:
            self.varied = [k for k in differing if k in INCIDENTAL or not k.startswith("run.")]

    def add_points(self, directory: Path) -> list[str]:
        """Returns the keys that the study varies."""
        values: Settings = {}
        for values in read_rows(directory / "points.csv"):
            if "point" not in values:
                raise BadRun(f"{directory / 'points.csv'} lacks its column point")
            path = directory / "points" / values.pop("point")
            if (path / "solves.csv").is_file():
                self.runs.append(Run(path))
                self.runs[-1].settings.update(values)
            else:
                self.not_started += 1
        return list(values)

    def place(self, run: Run) -> Settings:
        return {key: run.settings.get(key, "") for key in self.varied}

    def is_incidental(self, key: str) -> bool:
        """So is a key with one value, which the other runs do not use or their release lacks."""
        values = {run.settings[key] for run in self.runs if key in run.settings}
        return key in INCIDENTAL or len(values) == 1

    def remark(self, lacking: int = 0) -> str:
        """`lacking` counts the runs that lack the quantity in question."""
        unfinished = self.not_started + sum(not run.is_finished() for run in self.runs)
        total = self.not_started + len(self.runs)
        parts = [f"{unfinished} of {total} runs unfinished"] if unfinished else []
        return "; ".join(parts + [f"no value from {lacking} of the runs"] * (lacking > 0))
