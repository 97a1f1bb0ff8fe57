"""A table of true illuminants and of estimates that some other program made."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from isp.base.files import PathLike
from isp.datasets.labelled import INDEX, RGB, LabelledImage, fold_of, illuminant_of, indices_of
from isp.datasets.table import read_table
from stages.arrays import Floats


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
        if not Path(path).is_file() or Path(path).name == INDEX:
            return False
        return any(column.endswith("_r") for column in read_table(path, RGB)[0].cells)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        rows = read_table(path, RGB)
        names = [column.removesuffix("_r") for column in rows[0].cells if column.endswith("_r")]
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
            name: np.array(
                [illuminant_of(row, tuple(f"{name}_{channel}" for channel in RGB)) for row in rows]
            )
            for name in names
        }
        return cls(Path(path), images, estimates)

    def of_camera(self, camera: str | None) -> Self:
        chosen = indices_of(camera, self.images, self.source)
        estimates = {name: values[chosen] for name, values in self.estimates.items()}
        return type(self)(self.source, tuple(self.images[index] for index in chosen), estimates)
