"""The command line of schwinger-plot."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="schwinger-plot",
        description="Draws every plot for which a run has data, as PNG and PDF. For a study or "
        "several runs, it draws the results against the keys in which their inputs differ, "
        "and writes a CSV table of each fitted quantity.",
    )
    parser.add_argument(
        "directories",
        metavar="DIRECTORY",
        type=Path,
        nargs="+",
        help="the directory of a run or a study",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        type=Path,
        help="where the plots go; by default DIRECTORY/plots, or ./plots for several directories",
    )
    parser.add_argument(
        "--against",
        metavar="KEY",
        help="the x axis of a comparison: a key such as lattice.size, or m0 or method; by default "
        "the key with the most values",
    )
    parser.add_argument(
        "--paper",
        action="store_true",
        help="draw the paper's figures from the runs of schwinger-reproduce-paper",
    )
    arguments = parser.parse_args()
    if arguments.paper and (len(arguments.directories) > 1 or arguments.against):
        parser.error("--paper takes one directory, and no --against")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    try:
        from . import compare, paper, single
        from .run import BadRun, Run
        from .study import Study, is_study
        from .style import save
        from .tables import write_tables
    except ImportError as error:
        sys.exit(
            f"schwinger-plot: {error}; install numpy, matplotlib and h5py, or set "
            "SCHWINGER_PYTHON to a Python that has them"
        )
    first, *others = arguments.directories
    folder = arguments.output or (Path("plots") if others else first / "plots")
    tables: Iterable[Path] = ()
    try:
        is_one_run = not (arguments.paper or others or is_study(first))
        if is_one_run:
            run = Run(first)
            if arguments.against:
                raise BadRun(f"--against needs a study or several directories; {first} is one run")
            figures = single.figures(run)
        elif arguments.paper:
            figures = paper.figures(first)
        else:
            study = Study(arguments.directories)
            figures = compare.figures(study, arguments.against)
            tables = write_tables(study, folder)
        written = [save(figure, folder, name) for name, figure in figures]
        if is_one_run and not arguments.output:
            single.remove_others(folder, written)
        lines = [f"wrote {path} and .pdf" for path in written] or ["There is nothing to plot yet."]
        lines += [f"wrote {path}" for path in tables]
    except (BadRun, OSError) as error:
        sys.exit(f"schwinger-plot: {error}")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
