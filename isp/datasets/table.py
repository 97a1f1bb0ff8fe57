"""CSV files as people and spreadsheets save them."""

import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from isp.base.errors import IspError, IspWarning, warn
from isp.base.file_kinds import Kind
from isp.base.files import PathLike, read_text, write_bytes
from isp.base.text import listed
from isp.datasets.columns import column_names, narrowed
from stages.arrays import Floats

MAX_TABLE_BYTES = 256 << 20
RGB = ("r", "g", "b")
_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 30
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Row:
    """One record. Its columns are named as ``column_names`` gives them."""

    path: Path
    line: int
    cells: dict[str, str]
    decimal_marks: str
    """The marks that the table is known to use for decimals, which tell 1,234 from 1.234."""

    def error(self, problem: str) -> IspError:
        return IspError(f"{self.path}, row {self.line}: {problem}")

    def text(self, column: str) -> str:
        """The cell, or nothing if the table lacks the column."""
        return self.cells.get(column, "")

    def name(self, column: str) -> str:
        """The cell with plain single spaces, since a pasted name may hold others that look the same."""
        return " ".join(self.text(column).split())

    def has(self, *columns: str) -> bool:
        """Whether any of these cells holds a value."""
        return any(self.text(column).lower() not in _NO_VALUE for column in columns)

    def number(self, column: str) -> float:
        text = narrowed(self.text(column)).replace("−", "-")
        if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            raise self.error(f"{column} is {text[:40]!r}, not a finite number. Correct it or remove the row.")
        if _DECIMAL_OR_THOUSANDS.fullmatch(text) and text[-4] not in self.decimal_marks:
            raise self.error(
                f"{column} is {text!r}, which may or may not have a thousands separator. Save it without one."
            )
        return value

    def numbers(self, columns: Iterable[str]) -> Floats:
        return np.array([self.number(column) for column in columns])


def read_table(path: PathLike, required: Sequence[str], optional: Collection[str] | None = None) -> list[Row]:
    """The records below the first line that names all ``required`` columns. There is at least one.

    Given the ``optional`` columns, a warning names any others that hold values.
    """
    path = Path(path)
    text = read_text(path, MAX_TABLE_BYTES, or_windows=True)
    delimiter, header_line, columns = _find_header(path, text, required)
    repeated = sorted(name for name, count in Counter(columns).items() if name and count > 1)
    if repeated:
        raise IspError(
            f"{path}, row {header_line}: the column {repeated[0]!r} appears twice, however spelt. Remove one."
        )
    records = []
    for line, cells in _records(path, text, delimiter):
        if line < header_line:
            if len(cells) == len(columns) and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > 2:
                warn(f"{path}, row {line}: is not used, because it lies above the header. Move it below.")
        elif _is_header(cells, required):
            if line > header_line and column_names(cells) != columns:
                raise IspError(f"{path}, row {line}: starts a table with other columns. Make them alike.")
        elif any(cells):
            records.append((line, cells))
    if not records:
        raise IspError(f"{path}: has no rows below its header. Add at least one.")
    marks = _decimal_marks((cell for _, cells in records for cell in cells), delimiter)
    keys = [name or f"number {place}" for place, name in enumerate(columns, 1)]
    rows = [Row(path, line, dict(zip(keys, cells, strict=False)), marks) for line, cells in records]
    for row, (_, cells) in zip(rows, records, strict=True):
        if any(cells[len(columns) :]):
            raise row.error(
                f"has more cells than the header. Put quotes around values that hold {delimiter!r}."
            )
    if optional is not None:
        _report_unused(rows, keys, [*required, *optional])
    return rows


def columns_of(path: PathLike, required: Sequence[str]) -> list[str]:
    """The header that names the ``required`` columns, or nothing. It tells the kind of table."""
    with warnings.catch_warnings(action="ignore", category=IspWarning):  # reading the table will warn
        text = read_text(path, MAX_TABLE_BYTES, or_windows=True)
    try:
        return _find_header(Path(path), text, required)[2]
    except IspError:
        return []


def _report_unused(rows: list[Row], columns: list[str], known: list[str]) -> None:
    unused = [name for name in columns if name not in known and any(row.has(name) for row in rows)]
    if unused:
        absent = [name for name in known if name not in columns]
        near = [match for name in unused for match in get_close_matches(name, absent, n=1, cutoff=0.7)]
        hint = f" Did you mean {listed(near)}?" if near else ""
        warn(f"{rows[0].path}: these columns are not used: {listed(unused)}.{hint}")


def _records(path: Path, text: str, delimiter: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if (
                strict
                and reader.line_num > line
                and cells[-1].endswith("\n")
                and not text.endswith(('"', '"\n'))
            ):
                raise csv.Error("a quote is never closed")
            yield line, [cell.strip().strip("\ufeff\u200b") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise IspError(f"{path}, row {line}: is not valid CSV ({error}). Check its quotes.") from None


def _is_header(cells: list[str], required: Sequence[str]) -> bool:
    # Most rows hold numbers, and are ruled out without the work of naming their cells.
    words = sum(not _NUMBER.fullmatch(cell) for cell in cells)
    return words >= len(required) and set(required) <= set(column_names(cells))


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    start = "\n".join(text.split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES])
    candidates = [
        (delimiter, line, column_names(cells))
        for delimiter in _DELIMITERS
        for line, cells in _records(path, start, delimiter, strict=False)
    ]
    best = max(
        candidates, key=lambda found: (len(set(required) & set(found[2])), -found[1]), default=("", 1, [])
    )
    missing = [name for name in required if name not in best[2]]
    if missing:
        raise IspError(
            f"{path}: has no column {', '.join(missing)}. Its header must name {', '.join(required)}."
        )
    return best


def _decimal_marks(cells: Iterable[str], delimiter: str) -> str:
    plain = [cell for cell in cells if _NUMBER.fullmatch(cell) and not _DECIMAL_OR_THOUSANDS.fullmatch(cell)]
    seen = "".join(mark for mark in ".," if any(mark in cell for cell in plain))
    return seen or ("," if delimiter == ";" else ".")


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV in which no text can be taken for a formula. The byte-order mark is for spreadsheets."""

    def cell(value: object) -> object:
        if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
            return f"'{value}"
        return f"{value:.7g}" if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text).writerows([cell(value) for value in row] for row in (header, *rows))
    write_bytes(path, text.getvalue().encode("utf-8-sig", "replace"), kind=Kind.TABLE)
