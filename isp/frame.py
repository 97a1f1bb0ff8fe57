"""A raw frame: the sensor's samples and what is needed to interpret them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isp.base.errors import blaming
from stages.arrays import Array, Floats, Mask
from stages.color.camera import CameraProfile
from stages.control.noise import NoiseModel
from stages.core.layout import Layout

MAX_PIXELS = 500_000_000
MAX_CODE = (1 << 24) - 1


@dataclass(frozen=True, eq=False, repr=False)
class RawFrame:
    """One exposure, cropped to its visible area, as the sensor is mounted. `read_raw` gives one for a file.

    Args:
        mosaic: H×W whole numbers of up to 24 bits, or H×W×3 with the pattern ``RGB``. A ``uint16`` array is
            not copied, and may be a cropped view.
        pattern: A Bayer order, a larger square cell row by row, ``RGB`` or ``MONO``, from the top left.
        black_level: In the sensor's codes: one value; or three for red, green and blue; or one for each
            position of the cell, row by row.
        white_level: Where the sensor clips, given likewise. By default 65535, or 255 for ``uint8``.
        xyz_to_camera: A 3×3 matrix for daylight, as in DNG's ``ColorMatrix``, or another frame's ``profile``.
            Without it, a typical camera's is assumed, with a warning.
        as_shot: The camera's own white, in camera RGB at any scale.
        orientation: The EXIF code, 1 to 8, of the turn that makes the picture upright.
        pixel_aspect: A pixel's width over its height, from 0.25 to 4.
        baseline_exposure: Stops, within ±16, that the maker asks to have added to the exposure.
        shading: Lens-shading gains of up to 64, from corner to corner: 3×rows×columns by colour, or 4× by
            Bayer position.
        mask: True where pixels are to stay out of the statistics. Of any size; it is stretched to fit.
        noise: (shot, read) as in DNG's ``NoiseProfile``, once or for each colour. By default it is measured.
        states_black: Whether a black level of zero is meant. Otherwise a tuning's takes its place.
        camera: The make and model.
        exif: Values by their EXIF names, for the picture.
        source: The file's name, for messages.

    Example:
        >>> import numpy as np
        >>> mosaic = np.full((48, 64), 1000, np.uint16)
        >>> isp.RawFrame(mosaic, "BGGR", black_level=64, white_level=4095)
        <RawFrame 64×48 BGGR unknown camera>
    """

    mosaic: Array
    pattern: str = "RGGB"
    black_level: ArrayLike = 0
    white_level: ArrayLike | None = None
    xyz_to_camera: ArrayLike | CameraProfile | None = None
    _: KW_ONLY
    as_shot: ArrayLike | None = None
    orientation: int = 1
    pixel_aspect: float = 1.0
    baseline_exposure: float = 0.0
    shading: Array | None = None
    mask: Mask | None = None
    noise: ArrayLike | NoiseModel | None = None
    states_black: bool = False
    camera: str = ""
    exif: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""

    layout: Layout = field(init=False)
    profile: CameraProfile | None = field(init=False)
    black_cell: Floats = field(init=False)
    """The black level by plane, row and column of the cell."""
    white_cell: Floats = field(init=False)

    def __post_init__(self) -> None:
        with blaming(self.source):
            layout = Layout.parse(self.pattern)
            samples = np.asarray(self.mosaic)
            top = 255 if samples.dtype == np.uint8 else 65535
            white = top if self.white_level is None else self.white_level
            matrix = self.xyz_to_camera
            white_cell = _by_position(white, layout, "white level")
            checked = {
                "mosaic": _checked_mosaic(samples, layout, wide=bool(white_cell.max() > 65535)),
                "pattern": layout.pattern,
                "layout": layout,
                "white_level": white,
                "black_cell": _by_position(self.black_level, layout, "black level"),
                "white_cell": white_cell,
                "profile": matrix
                if matrix is None or isinstance(matrix, CameraProfile)
                else CameraProfile.of(matrix),
                "shading": None if self.shading is None else checked_shading(self.shading, layout),
                "mask": None if self.mask is None else np.asarray(self.mask, bool),
                "noise": self.noise
                if self.noise is None or isinstance(self.noise, NoiseModel)
                else NoiseModel.of(self.noise),
            }
            for name, value in checked.items():
                object.__setattr__(self, name, value)
            self._check_metadata()

    def _check_metadata(self) -> None:
        if (self.white_cell < self.black_cell + 1).any():
            raise ValueError(
                f"the white level {self.white_level} must lie above the black level {self.black_level}."
            )
        if self.orientation not in range(1, 9):
            raise ValueError(f"orientation must be an EXIF code from 1 to 8, not {self.orientation!r}.")
        if not 0.25 <= self.pixel_aspect <= 4:
            raise ValueError(f"the pixel aspect must lie between 0.25 and 4, not {self.pixel_aspect}.")
        if not abs(self.baseline_exposure) <= 16:
            raise ValueError(f"the baseline exposure must be within 16 stops, not {self.baseline_exposure}.")
        if self.mask is not None and (self.mask.ndim != 2 or not self.mask.size):
            raise ValueError(f"the mask must have two dimensions, not the shape {self.mask.shape}.")
        if self.as_shot is not None:
            white = np.asarray(self.as_shot, np.float64)
            if white.shape != (3,) or not (np.isfinite(white) & (white > 0)).all():
                raise ValueError(f"the as-shot white must be three positive numbers, not {self.as_shot}.")

    @property
    def bits(self) -> int:
        """Internal. The width of the bus for the samples: 16, or more for a white level above 65535."""
        return max(int(self.white_cell.max()).bit_length(), 16)

    @property
    def height(self) -> int:
        """In pixels, as the sensor lies."""
        return int(self.mosaic.shape[0])

    @property
    def width(self) -> int:
        """In pixels, as the sensor lies."""
        return int(self.mosaic.shape[1])

    def __repr__(self) -> str:
        return f"<RawFrame {self.width}×{self.height} {self.pattern} {self.camera or 'unknown camera'}>"


def _checked_mosaic(samples: Array, layout: Layout, wide: bool) -> Array:
    if samples.ndim < 2 or samples.shape[2:] != ((3,) if layout.planes == 3 else ()):
        raise ValueError(
            f"an array of shape {samples.shape} does not fit {layout.pattern}. Give H×W, or H×W×3 with RGB."
        )
    height, width = samples.shape[:2]
    if min(height, width) < layout.period:
        raise ValueError(f"{width}×{height} pixels do not hold one whole {layout.pattern} cell.")
    if height * width > MAX_PIXELS:
        raise ValueError(f"{width}×{height} pixels are above the limit of {MAX_PIXELS:,}.")
    if samples.dtype.kind not in "ui":
        raise ValueError(
            f"the mosaic must hold integers, not {samples.dtype}. Scale it to 0..65535 and round."
        )
    top = MAX_CODE if wide else 65535
    if not np.can_cast(samples.dtype, np.uint16) and (samples.min() < 0 or samples.max() > top):
        remedy = "" if wide else " For a sensor of 17 to 24 bits, give its white level."
        raise ValueError(f"the mosaic's values must lie from 0 to {top}.{remedy}")
    return samples.astype(np.uint32 if wide else np.uint16, copy=False)


def _by_position(level: ArrayLike, layout: Layout, name: str) -> Floats:
    values, colors = np.asarray(level, np.float64).reshape(-1), layout.colors
    if not ((values >= 0) & (values <= MAX_CODE)).all():
        raise ValueError(f"the {name} must lie from 0 to {MAX_CODE}, not {level!r}.")
    if values.size == 3:
        return values[colors]
    if values.size not in (1, colors.size):
        raise ValueError(
            f"the {name} needs one value, three, or one for each position of the cell, not {values.size}."
        )
    return values.repeat(colors.size // values.size).reshape(colors.shape)


def checked_shading(gains: ArrayLike, layout: Layout) -> Floats:
    grid = np.asarray(gains, np.float64)
    channels = (3, 4) if layout.is_bayer else (3,)
    if (
        grid.ndim != 3
        or len(grid) not in channels
        or min(grid.shape) < 2
        or not ((grid > 0) & (grid <= 64)).all()
    ):
        raise ValueError(
            "shading gains must be a 3×rows×columns grid (or 4× for Bayer) of at least 2×2, "
            "above 0 and at most 64."
        )
    return grid
