"""A table of true illuminants and of estimates that some other program made."""

import re
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PureWindowsPath
from typing import Self

import numpy as np

from isp.base.files import PathLike
from isp.datasets.labelled import INDEX, LabelledImage, fold_of, illuminant_of, indices_of
from isp.datasets.table import RGB, Row, columns_of, read_table
from stages.arrays import Floats

_SUMMARY = re.compile(
    r"(grand |sub)?(average|avg|mean|median|trimean|total|sum|std|stdev|min|minimum|max|maximum|count)s?\W*"
)
# With fewer rows above it, an image may equal their mean by chance.
_LEAST_AVERAGED = 5


@dataclass(frozen=True)
class EstimateTable:
    source: Path
    images: tuple[LabelledImage, ...]
    """The labels. Their files need not exist."""
    estimates: dict[str, Floats]
    """N×3 unit camera RGB for each ``NAME`` that has the columns ``NAME_r``, ``NAME_g`` and ``NAME_b``."""

    @staticmethod
    def is_in(path: PathLike) -> bool:
        """Whether ``path`` names such a table, and not a labelled set or its index."""
        if not Path(path).is_file() or Path(path).name.lower() == INDEX:
            return False
        return bool(_estimate_names(columns_of(path, RGB)))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        names = _estimate_names(columns_of(path, RGB))
        triples = {name: tuple(f"{name}_{channel}" for channel in RGB) for name in names}
        rows = read_table(path, RGB, ["file", "camera", "fold", *chain(*triples.values())])
        images = tuple(
            LabelledImage(
                path=Path(row.text("file")),
                name=row.text("file") or f"row {row.line}",
                origin=f"{path}, row {row.line}",
                camera=row.name("camera"),
                illuminant=illuminant_of(row),
                fold=fold_of(row),
            )
            for row in rows
        )
        estimates = {
            name: np.array([illuminant_of(row, columns) for row in rows]) for name, columns in triples.items()
        }
        _check_each_is_an_image(rows, [*RGB, *chain(*triples.values())])
        return cls(Path(path), images, estimates)

    def of_camera(self, camera: str | None) -> Self:
        chosen = indices_of(camera, self.images, self.source)
        estimates = {name: values[chosen] for name, values in self.estimates.items()}
        return type(self)(self.source, tuple(self.images[index] for index in chosen), estimates)


def _estimate_names(columns: list[str]) -> list[str]:
    return [column.removesuffix("_r") for column in columns if column.endswith("_r")]


def _check_each_is_an_image(rows: list[Row], columns: list[str]) -> None:
    """Refuse a repeated row, and a spreadsheet's summary: by its label or, in any language, by its values."""
    values = np.array([row.numbers(columns) for row in rows])
    values /= values.max()
    sums, counts = np.cumsum(values, axis=0) - values, np.arange(len(rows))
    varied = np.maximum.accumulate(values) > 1.05 * np.minimum.accumulate(values)
    is_sum = np.isclose(values, sums, 1e-3, 0).all(axis=1)
    is_mean = np.isclose(values * counts[:, None], sums, 1e-3, 0).all(axis=1) & varied.all(axis=1)
    computed = (is_sum | is_mean) & (counts >= _LEAST_AVERAGED)
    seen: dict[object, int] = {}
    for row, is_computed in zip(rows, computed, strict=True):
        file = PureWindowsPath(row.text("file"))
        if _SUMMARY.fullmatch(row.name("file").lower()) or (is_computed and not file.suffix):
            raise row.error("sums up the other rows, and would be scored as an image. Remove it.")
        first = seen.setdefault((row.name("camera").casefold(), file), row.line)
        if row.has("file") and first != row.line:
            raise row.error(
                f"{row.text('file')} is listed twice, here and in row {first}, which would count it twice. "
                "Remove one row."
            )
