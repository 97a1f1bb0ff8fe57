"""What a user tells us about a sensor, as options or in a TOML file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from isp.base.errors import blaming, nearest, warn
from isp.base.files import PathLike, check_keys, check_version, read_toml
from isp.frame import MAX_CODE
from isp.raw.packing import PACKINGS
from stages.color.camera import CameraProfile
from stages.control.noise import NoiseModel
from stages.core.companding import Companding
from stages.core.layout import Layout
from stages.spelling import choose

# Version 2 added `frame`, `decompand`, `noise`, depths above 16, and the packings beyond u8, u16le,
# u16be, mipi10 and mipi12.
VERSION = 2
MOST_BITS = MAX_CODE.bit_length()
ALIGNMENTS = ("low", "high")
Levels = float | Sequence[float]
_WHOLE_RANGES = {
    "bits": (8, MOST_BITS),
    "frame": (0, 1 << 40),
    "stride": (1, 1 << 30),
    "offset": (0, 1 << 40),
    "orientation": (1, 8),
}
_NUMBER_KEYS = ("black", "white", "as_shot", "xyz_to_camera", "kelvin")


@dataclass(frozen=True)
class Sensor:
    """The keys of a sensor file. None means that the user did not say."""

    name: str | None = None
    size: tuple[int, int] | None = None
    pattern: str | None = None
    bits: int | None = None
    packing: str | None = None
    stride: int | None = None
    offset: int | None = None
    align: str | None = None
    frame: int | None = None
    black: Levels | None = None
    white: Levels | None = None
    decompand: Companding | None = None
    noise: NoiseModel | None = None
    orientation: int | None = None
    as_shot: Sequence[float] | None = None
    xyz_to_camera: Sequence[Any] | None = None
    kelvin: Levels | None = None

    @classmethod
    def load(cls, path: PathLike) -> Self:
        table = read_toml(path)
        check_version(table.pop("version", VERSION), VERSION, path)
        check_keys(table, ["version", *(field.name for field in fields(cls))], path)
        with blaming(path):
            return cls().updated(**table)

    @classmethod
    def of(cls, path: PathLike | None) -> Self:
        """The sensor in a file, or for None one of which nothing is said."""
        return cls() if path is None else cls.load(path)

    def updated(self, **values: Any) -> Self:
        """A checked copy with every value that is not None put in. Raises ValueError."""
        given = {key: _checked(key, value) for key, value in values.items() if value is not None}
        sensor = type(self)(**(vars(self) | given))
        if sensor.packing and sensor.bits and sensor.bits > PACKINGS[sensor.packing].bits:
            raise ValueError(f"{sensor.bits} bits do not fit the packing {sensor.packing}. Correct either.")
        sensor.profile()
        return sensor

    def chosen_frame(self, count: int) -> int:
        """The index of the frame to read from a file that holds ``count``."""
        if self.frame and self.frame >= count:
            held = "only frame 0" if count == 1 else f"frames 0 to {count - 1}"
            raise ValueError(f"holds {held}, and no frame {self.frame}. Correct --frame.")
        return self.frame or 0

    def warn_of_unused(self, keys: Iterable[str], source: str, reason: str) -> None:
        """Name those of ``keys`` that were given, which do nothing for this file."""
        if given := [f"--{key}" for key in keys if getattr(self, key)]:
            warn(f"{source}: {' and '.join(given)} had no effect, because {reason}.")

    def profile(self) -> CameraProfile | None:
        if self.xyz_to_camera is None:
            return None
        if self.kelvin is None:
            return CameraProfile.of(self.xyz_to_camera)
        return CameraProfile.of(self.xyz_to_camera, self.kelvin)


def _checked(key: str, value: Any) -> Any:
    if key == "size":
        return _size(value)
    if key == "decompand":
        return Companding.of(_knee_points(value) if isinstance(value, str) else value)
    if key == "noise":
        return _noise(value)
    if key in _WHOLE_RANGES:
        low, high = _WHOLE_RANGES[key]
        if not (_is_whole(value) and low <= value <= high):
            raise ValueError(f"{key} must be a whole number from {low} to {high:,}, not {value!r}.")
        return int(value)
    if key in _NUMBER_KEYS:
        items = np.array(value, dtype=object).reshape(-1)
        if not items.size or not all(_is_number(item) for item in items):
            raise ValueError(f"{key} must be a number or a regular list of numbers, not {value!r}.")
        return value
    if not isinstance(value, str) or re.search(r"[\x00-\x1f\x7f-\x9f]", value):
        raise ValueError(f"{key} must be one line of text in quotes, not {value!r}.")
    text = value.strip()
    if key == "name":
        return text
    if key == "pattern":
        return Layout.parse(text).pattern
    choices = PACKINGS if key == "packing" else ALIGNMENTS
    if name := choose(text, choices):
        return name
    raise ValueError(f"{key} cannot be {value!r}. {nearest(text, choices)}")


def _size(value: Any) -> tuple[int, int]:
    match = isinstance(value, str) and re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", value)
    sides = [int(side) for side in match.groups()] if match else value
    if not (
        isinstance(sides, list | tuple) and len(sides) == 2 and all(_is_whole(n) and n > 0 for n in sides)
    ):
        raise ValueError(f'size must be a width and a height, such as "1920x1080", not {value!r}.')
    return int(sides[0]), int(sides[1])


def _noise(value: Any) -> NoiseModel:
    try:
        return NoiseModel.of(value.split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise ValueError(
            f"noise takes two terms from 0 to 1, shot and read, such as 2e-4,1e-6, not {value!r}."
        ) from None


def _knee_points(text: str) -> list[list[int]]:
    points = [re.fullmatch(r"\s*(\d{1,9})\s*:\s*(\d{1,9})\s*", point) for point in text.split(",")]
    if not all(points):
        raise ValueError(
            f"decompand takes knee points as CODE:LINEAR, such as 2048:2048,3040:65536,4095:1048575, "
            f"not {text!r}."
        )
    return [[int(point[1]), int(point[2])] for point in points if point]


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _is_number(value: Any) -> bool:
    return (_is_whole(value) or isinstance(value, float | np.floating)) and bool(abs(value) < 1e9)
