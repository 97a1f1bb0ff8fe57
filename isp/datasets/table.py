"""CSV files as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from isp.base.errors import IspError
from isp.base.file_kinds import Kind
from isp.base.files import PathLike, read_text, write_bytes
from stages.arrays import Floats

MAX_TABLE_BYTES = 256 << 20
_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 30
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Row:
    """One record. Column names are in lower case, with underscores for spaces and hyphens."""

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
        text = self.text(column).replace("−", "-")
        if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            raise self.error(f"{column} is {text[:40]!r}, not a finite number. Correct it or remove the row.")
        if _DECIMAL_OR_THOUSANDS.fullmatch(text) and text[-4] not in self.decimal_marks:
            raise self.error(
                f"{column} is {text!r}, which may or may not have a thousands separator. Save it without one."
            )
        return value

    def numbers(self, columns: Iterable[str]) -> Floats:
        return np.array([self.number(column) for column in columns])


def read_table(path: PathLike, required: Sequence[str]) -> list[Row]:
    """The records below the first line that names all ``required`` columns. There is at least one."""
    path = Path(path)
    text = read_text(path, MAX_TABLE_BYTES)
    delimiter, header_line, columns = _find_header(path, text, required)
    repeated = sorted({name for name in columns if name and columns.count(name) > 1})
    if repeated:
        raise IspError(f"{path}, row {header_line}: the column {repeated[0]!r} appears twice. Remove one.")
    records = [
        (line, cells)
        for line, cells in _records(path, text, delimiter)
        if line > header_line and any(cells) and not _is_header(cells, required)
    ]
    if not records:
        raise IspError(f"{path}: has no rows below its header. Add at least one.")
    marks = _decimal_marks((cell for _, cells in records for cell in cells), delimiter)
    rows = [Row(path, line, dict(zip(columns, cells, strict=False)), marks) for line, cells in records]
    for row, (_, cells) in zip(rows, records, strict=True):
        if any(cells[len(columns) :]):
            raise row.error(
                f"has more cells than the header. Put quotes around values that hold {delimiter!r}."
            )
    return rows


def has_column(path: PathLike, name: str) -> bool:
    """Whether a file is a table with this column, which tells one kind of table from another."""
    text = read_text(path, MAX_TABLE_BYTES)
    try:
        return bool(_find_header(Path(path), text, [name]))
    except IspError:
        return False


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


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.lstrip("# ").lower())


def _is_header(cells: list[str], required: Sequence[str]) -> bool:
    return set(required) <= {cell.lower() for cell in cells}


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    start = "\n".join(text.split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES])
    candidates = [
        (delimiter, line, [_column_name(cell) for cell in cells])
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
