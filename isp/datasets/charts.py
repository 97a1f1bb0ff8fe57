"""``charts.csv``: the patches of the ColorChecker in each image of a set."""

from collections.abc import Collection
from functools import cache
from pathlib import Path

import numpy as np

from isp.base.errors import IspError, blaming, warn
from isp.base.text import listed
from isp.datasets.chart_checks import check_order
from isp.datasets.finding import KnownFiles, find_file
from isp.datasets.table import RGB, Row, read_table
from stages.arrays import Floats
from stages.color import chart


def read_charts(path: Path, files: Collection[Path]) -> dict[Path, Floats]:
    """The 24×3 patches, NaN where unknown, of each of the index's ``files`` that has a chart."""
    known = KnownFiles(files)

    @cache
    def file_of(name: str) -> Path | None:
        return find_file(path.parent, name) or known.only_match(name)

    by_file: dict[Path, list[Row]] = {}
    strays = []
    for row in read_table(path, ["file", "patch", *RGB], []):
        file = file_of(row.text("file"))
        if file is not None and file in files:
            by_file.setdefault(file, []).append(row)
        else:
            strays.append(row)
    if strays:
        names = listed(row.text("file") for row in strays)
        if not any(file_of(row.text("file")) for row in strays) and not by_file:
            raise IspError(f"{path}: none of its files exists: {names}. Spell them as the index does.")
        warn(
            f"{path}: {len(strays)} rows are not used, the first being row {strays[0].line}, because the "
            f"index does not list their files: {names}."
        )
    return {file: _patches(rows) for file, rows in by_file.items()}


def _patches(rows: list[Row]) -> Floats:
    """One chart, with a grey to set the exposure by and enough colours to fit a matrix to."""
    patches, first = np.full_like(chart.REFERENCE, np.nan), rows[0]
    for row in rows:
        index = _patch_index(row)
        if chart.measured(patches[index]):
            raise row.error(f"patch {index + 1} of {row.text('file')} is listed twice. Remove one row.")
        if row.has(*RGB):
            patches[index] = row.numbers(RGB)
    if not chart.is_usable(patches):
        raise first.error(
            f"the chart of {first.text('file')} needs {chart.MIN_PATCHES} patches, a grey of 20 to 23 "
            "among them. Complete it or remove its rows."
        )
    with blaming(f"{first.path}, row {first.line}: the chart of {first.text('file')}"):
        check_order(patches)
    return patches


def _patch_index(row: Row) -> int:
    name = row.name("patch").lower().replace("_", " ")
    if name in chart.PATCH_NAMES:
        return chart.PATCH_NAMES.index(name)
    patch = row.number("patch")
    if patch not in range(1, len(chart.REFERENCE) + 1):
        raise row.error(f"patch {patch:g} does not exist. Number them 1 to 24, from dark skin to black.")
    return int(patch) - 1
