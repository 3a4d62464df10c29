"""Files that hold one array of numbers, with or without labels: text, .xlsx, .npy, .npz, .mat."""

import re
import zlib
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatReadError

from geomixed.arrays import Array
from geomixed.notes import InputError, listing
from geomixed.readers import values
from geomixed.readers.cells import layouts
from geomixed.readers.columns import settle_mark
from geomixed.readers.files import Source, open_zip
from geomixed.readers.layout import Layout, Row
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect
from geomixed.readers.workbooks import UNCOMPUTED, UNCOMPUTED_PROBLEM

ARRAY_ENDINGS = (".tsv", ".csv", ".txt", ".1d", ".xlsx", ".npy", ".npz", ".mat")
NUMBER_LIKE = re.compile(r"[(+−-]?[\d.,]+([eE]|[^\w]|$)")  # but not 7Networks_LH_Vis_1
WHOLE = re.compile(r"[0-9]+([.,]0*)?")
USUAL_VARIABLES = ("timeseries", "ROISignals", "ROICorrelation", "matrix")
DAMAGED = (
    OSError,
    ValueError,
    EOFError,
    TypeError,
    IndexError,
    BadZipFile,
    zlib.error,
    MatReadError,
)


class Labelled(NamedTuple):
    values: Array  # two-dimensional; NaN where missing
    columns: list[str] | None = None
    rows: list[str] | None = None


def read_array(path: Path, dialect: Dialect, variable: str | None = None) -> Labelled:
    source = Source.of(path)
    if path.suffix.lower() not in (".npy", ".npz", ".mat"):
        return _from_cells(source, dialect)
    try:
        array = _from_binary(path, variable, dialect)
    except InputError:
        raise
    except NotImplementedError:
        raise InputError(f"{path} is a MATLAB 7.3 file. Save it with the option -v7.") from None
    except MemoryError:
        raise InputError(f"{path} claims an array too large to load. Save it again.") from None
    except DAMAGED as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Save it again.") from None
    if array.ndim != 2 or array.dtype.kind not in "fiub" or not array.size:
        raise InputError(f"{path} holds {array.dtype} {array.shape}, not a table of numbers.")
    return Labelled(np.array(array, float))


def _from_binary(path: Path, variable: str | None, dialect: Dialect) -> Array:
    if path.suffix.lower() == ".npy":
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        check_limit("cells", array.size, path, dialect.limits)
        return array
    if path.suffix.lower() == ".npz":
        members = open_zip(path, path, dialect).infolist()
        sizes = {item.filename[:-4]: item.file_size for item in members}
        if {"format", "shape", "data"} <= set(sizes):  # as scipy.sparse.save_npz writes it
            check_limit("bytes in a table", sum(sizes.values()), path, dialect.limits)
            return _dense(sparse.load_npz(path), path, dialect)
        name = _choose(list(sizes), variable, path)
        check_limit("bytes in a table", sizes[name], path, dialect.limits)
        with np.load(path, allow_pickle=False) as file:
            return file[name]
    shapes = {name: shape for name, shape, _ in whosmat(path)}
    name = _choose(list(shapes), variable, path)
    check_limit("cells", np.prod(shapes[name], dtype=float), path, dialect.limits)
    return _dense(loadmat(path, variable_names=[name])[name], path, dialect)


def _dense(array: Any, path: Path, dialect: Dialect) -> Array:
    if not sparse.issparse(array):
        return np.asarray(array)
    check_limit("cells", np.prod(array.shape, dtype=float), path, dialect.limits)
    if hasattr(array, "check_format"):
        array.check_format()  # SciPy would follow a damaged index out of the array.
    return array.toarray()


def _choose(names: list[str], variable: str | None, path: Path) -> str:
    wanted = [variable] if variable else names if len(names) == 1 else USUAL_VARIABLES
    found = [name for name in wanted if name in names]
    if len(found) != 1:
        raise InputError(f"{path} holds {listing(names)}. Name one in the setting `variable`.")
    return found[0]


def _from_cells(source: Source, dialect: Dialect) -> Labelled:
    layout = max(layouts(source, dialect), key=_numeric_share)
    rows = [row for row in layout.rows() if any(row[1])]
    for line, cells in rows if layout.sheet else ():
        if UNCOMPUTED in cells:
            raise InputError(f"{source.name}, line {line}: a cell {UNCOMPUTED_PROBLEM}.")
    numeric = [k for k, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not numeric:
        raise InputError(f"{source.name} holds no table of numbers. Check the file.")
    first, last = numeric[0], numeric[-1]
    width = max(len(cells) for _, cells in rows[first : last + 1])
    # A last row that was cut short starts with a number, and must not pass as a footer.
    while last + 1 < len(rows) and values.is_number(rows[last + 1][1][0]):
        last += 1
    body = rows[first : last + 1]
    for line, cells in body:
        if len(cells) != width and layout.sheet is None:
            raise InputError(
                f"{source.name}, line {line}: {len(cells)} cells, where other rows have {width}. "
                "The file may be truncated; save it again."
            )
    grid = np.array([cells + [""] * (width - len(cells)) for _, cells in body], object)
    lines = np.array([line for line, _ in body])
    header = _header(rows[first - 1], width) if first else None
    # Delimiters at the ends of lines, and a sheet's margins, make empty columns without a name.
    used = (grid != "").any(axis=0) | (np.array(header or [""] * width) != "")
    span = slice(used.argmax(), width - used[::-1].argmax())
    grid, header = grid[:, span], header and header[span]

    if header is None and _are_labels(grid[0, 1:] if grid[0, 0] == "" else grid[0], grid[1:, 1:]):
        header, grid, lines = list(grid[0]), grid[1:], lines[1:]
    index = None
    numbers_first = [bool(NUMBER_LIKE.match(c)) or c.lower() in values.MISSING for c in grid[:, 0]]
    named = 2 * sum(numbers_first) < len(grid) or list(grid[:, 0]) == (header or [])[1:]
    if named or _are_labels(grid[:, 0], grid[:, 1:]):
        index, grid, header = list(grid[:, 0]), grid[:, 1:], header and header[1:]

    # A diagonal of Fisher z values is infinite. As missing, it is refused wherever it counts.
    grid = np.where(np.isin(grid, ["inf", "Inf", "-inf", "-Inf"]), "", grid)
    try:
        numbers = values.parse_numbers(
            grid.ravel(), lambda doubtful: settle_mark(doubtful, set(), layout, dialect)
        )
    except values.BadValue as bad:
        line = lines[(grid == bad.text).any(axis=1).argmax()]
        raise InputError(f"{source.name}, line {line}: {bad}.") from None
    return Labelled(numbers.reshape(grid.shape), header, index)


def _is_data(cells: list[str]) -> bool:
    """Whether most cells after the first, which may be a label, are numbers or marked missing."""
    probe = [cell for cell in cells[1:12] if cell] or [c for c in cells[1:] if c]
    numeric = sum(values.is_number(cell) or cell.lower() in values.MISSING for cell in probe)
    return 2 * numeric > len(probe) and not cells[0].startswith("#")


def _numeric_share(layout: Layout) -> tuple[float, int]:
    """How well a layout cuts the file: decimal commas cut as delimiters leave broken cells."""
    rows = [cells for _, cells in layout.head() if _is_data(cells)][-5:]
    cells = [cell for row in rows for cell in row[1:] if cell]
    clean = sum(values.is_number(cell) or cell.lower() in values.MISSING for cell in cells)
    return (clean / len(cells), len(rows)) if cells else (0, 0)


def _header(row: Row, width: int) -> list[str] | None:
    """The row above the numbers, if it names them; it may lack a name for a column of labels."""
    cells = [cell.lstrip("# ") for cell in row[1] if cell != "#"]
    if len(cells) not in (width, width - 1) or 2 * sum(map(bool, cells)) < width:
        return None
    return [""] * (width - len(cells)) + cells


def _are_labels(cells: Array, rest: Array) -> bool:
    """A plain count, or distinct whole numbers beside fractional data, are labels."""
    if len(cells) < 2 or not all(map(WHOLE.fullmatch, cells)):
        return False
    numbers = [int(re.split("[.,]", cell)[0]) for cell in cells]
    counting = numbers[0] <= 1 and bool((np.diff(numbers) == 1).all())
    probe = [cell for cell in rest[:20, :20].ravel() if values.is_number(cell)]
    fractional = 2 * sum(not WHOLE.fullmatch(cell) for cell in probe) > len(probe)
    if len(cells) < 5:
        return counting and fractional
    return counting or (fractional and len(set(numbers)) == len(numbers))
