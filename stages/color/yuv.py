"""Luma and colour differences, as ITU-R BT.601 and BT.709 define them."""

import re
from dataclasses import dataclass

import numpy as np

from stages.arrays import Floats

_LUMA = {"bt709": (0.2126, 0.7152, 0.0722), "bt601": (0.299, 0.587, 0.114)}
_SPELLINGS = {
    "matrix": {"bt709": r"(bt|rec)?709", "bt601": r"(bt|rec)?601"},
    "range": {"limited": "limited|tv|mpeg", "full": "full|pc|jpeg"},
    "subsampling": {"420": "420", "422": "422"},
}


@dataclass(frozen=True)
class Encoding:
    """What YUV codes mean. Each field takes its usual spellings, such as ``BT.709`` and ``4:2:0``."""

    matrix: str = "bt709"
    range: str = "limited"
    subsampling: str | int = "420"

    def __post_init__(self) -> None:
        for field, names in _SPELLINGS.items():
            given = getattr(self, field)
            word = re.sub(r"[\s.:_-]", "", str(given).lower())
            name = next((name for name, pattern in names.items() if re.fullmatch(pattern, word)), None)
            if name is None:
                raise ValueError(f"{field} must be {' or '.join(names)}, not {given!r}.")
            object.__setattr__(self, field, name)

    @property
    def from_rgb(self) -> Floats:
        """3×3, from gamma-encoded RGB with white at 1 to 8-bit codes, less their ``offsets``."""
        luma = np.array(_LUMA[self.matrix])
        blue, red = ((np.eye(3)[color] - luma) / (2 - 2 * luma[color]) for color in (2, 0))
        spans = (219, 224, 224) if self.range == "limited" else (255, 255, 255)
        return np.array([luma, blue, red]) * np.array(spans)[:, None]

    @property
    def offsets(self) -> Floats:
        """The 8-bit codes of black."""
        return np.array([16.0 if self.range == "limited" else 0.0, 128.0, 128.0])

    @property
    def chroma_rows(self) -> int:
        """The rows that share one row of chroma. Two columns always share a sample."""
        return 2 if self.subsampling == "420" else 1

    def to_rgb(self, codes: Floats) -> Floats:
        """From 8-bit codes along the last axis."""
        return (codes - self.offsets) @ np.linalg.inv(self.from_rgb).T

    def __str__(self) -> str:
        return f"{':'.join(str(self.subsampling))} BT.{self.matrix[2:]} {self.range}"
