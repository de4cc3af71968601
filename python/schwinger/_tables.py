"""The tables of a run directory or a study."""

import csv
import errno
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ._arguments import PathName

# These keep their type, whatever a run happens to have in them.
REAL_COLUMNS = {
    *"theta m0 value error exact exact_probability plaquette residual seconds gauge.beta".split(),
    *"alpha_min lambda_min re im scalar vector_x vector_y delta_h winding sign".split(),
    *"force_light force_heavy force_gauge splitting_1 splitting_2 splitting_3".split(),
}
TEXT_COLUMNS = {"file", "solution", "method", "status", "observable", "set", "point", "reason"}


def _column(name: str, cells: list[str]) -> NDArray[Any]:
    if name in TEXT_COLUMNS:
        return np.array(cells, str)
    for kind in [] if name in REAL_COLUMNS else [np.int64, np.uint64]:
        try:
            return np.fromiter(map(int, cells), kind, len(cells))
        except (ValueError, OverflowError):
            pass
    try:
        return np.fromiter((float(cell or "nan") for cell in cells), float, len(cells))
    except ValueError:
        return np.array(cells, str)


def _structured(columns: dict[str, NDArray[Any]]) -> NDArray[Any]:
    length = len(next(iter(columns.values())))
    result = np.empty(length, [(title, column.dtype) for title, column in columns.items()])
    for title, values in columns.items():
        result[title] = values
    return result


def table_of_numbers(header: str, rows: NDArray[np.float64]) -> NDArray[Any]:
    """What `table` gives for a file with this header and these rows."""
    columns: dict[str, NDArray[Any]] = dict(zip(header.split(","), rows.T))
    for title, column in columns.items():
        if title not in REAL_COLUMNS and np.isfinite(column).all():
            columns[title] = column.astype(np.int64)
    return _structured(columns)


def table(directory: "PathName", name: str, *, frame: bool = False) -> Any:
    """Reads a table of a run or a study, such as "solves", "gauge", "correlators" or "fits".

    The result is a NumPy structured array, with a field for each column, or with frame=True a
    pandas DataFrame. An empty cell among numbers is NaN.
    """
    folder = Path(directory).expanduser()
    path = folder / f"{name.removesuffix('.csv')}.csv"
    if not path.is_file():
        others = ", ".join(sorted(other.stem for other in folder.glob("*.csv")))
        reason = f"The directory has only the tables {others}" if others else "No such table"
        raise FileNotFoundError(errno.ENOENT, reason, str(path))
    with open(path, newline="", encoding="utf-8-sig", errors="surrogateescape") as stream:
        reader = csv.reader(stream)
        header: list[str] = next(reader, [])
        if not header:
            raise ValueError(f"{path} has no header")
        cells: list[list[str]] = [[] for _ in header]
        for row in filter(None, reader):
            if len(row) != len(header):
                raise ValueError(f"{path}:{reader.line_num}: the row does not match the header")
            for column, cell in zip(cells, row):
                column.append(cell)
    columns = {title: _column(title, column) for title, column in zip(header, cells)}
    if frame:
        import pandas

        return pandas.DataFrame(columns)
    return _structured(columns)
