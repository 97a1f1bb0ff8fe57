"""DNG opcode lists (DNG specification, chapter 7): parsing, and the opcodes that we can apply.

Parameters are always big-endian. Coordinates in lists 2 and 3 count from the corner of the active area.
"""

import struct
from dataclasses import dataclass

import numpy as np

from stages.arrays import Array, Floats

GAIN_MAP = 9
AREA = struct.Struct(">4i4I")
GAIN_GRID = struct.Struct(">2I4dI")
HEADER = struct.Struct(">4I")
MAX_OPCODES = 256
_OPTIONAL = 1
_VIGNETTE, _MAP_TABLE, _MAP_POLYNOMIAL = 3, 7, 8
_NAMES = (
    "WarpRectilinear", "WarpFisheye", "FixVignetteRadial", "FixBadPixelsConstant", "FixBadPixelsList",
    "TrimBounds", "MapTable", "MapPolynomial", "GainMap", "DeltaPerRow", "DeltaPerColumn", "ScalePerRow",
    "ScalePerColumn", "WarpRectilinear2",
)  # fmt: skip


@dataclass(frozen=True)
class Area:
    """The samples that an opcode touches."""

    rows: slice
    columns: slice
    planes: slice


@dataclass(frozen=True)
class Curve:
    """MapTable or MapPolynomial, as a table over the 16-bit range from black to white."""

    area: Area
    table: Array


@dataclass(frozen=True)
class GainMap:
    area: Area
    gains: Floats
    """By row, column and plane."""
    spacing: tuple[float, float]
    origin: tuple[float, float]

    def at(self, y: Floats, x: Floats, plane: int) -> Floats:
        """Gains on a grid of positions from 0 to 1: bilinear, and constant beyond the map's edge."""
        gains = self.gains[..., min(plane, self.gains.shape[2] - 1)]
        for position, spacing, origin in zip((y, x), self.spacing, self.origin, strict=True):
            last = len(gains) - 1
            index = np.clip((position - origin) / spacing, 0, last) if last else np.zeros(len(position))
            before = index.astype(int)
            share = (index - before)[:, None]
            gains = (gains[before] * (1 - share) + gains[np.minimum(before + 1, last)] * share).T
        return gains


@dataclass(frozen=True)
class Vignette:
    """FixVignetteRadial: 1 + k0·r² + … + k4·r¹⁰, where r is 1 at the corner farthest from the centre."""

    coefficients: tuple[float, ...]
    center_x: float
    center_y: float

    def at(self, y: Floats, x: Floats, height: int, width: int) -> Floats:
        def squared_distance(y: Floats, x: Floats) -> Floats:
            return ((y[:, None] - self.center_y) * height) ** 2 + ((x - self.center_x) * width) ** 2

        edges = np.array([0.0, 1.0])
        squared_radius = squared_distance(y, x) / squared_distance(edges, edges).max()
        return np.asarray(np.polynomial.polynomial.polyval(squared_radius, (1, *self.coefficients)))


@dataclass(frozen=True)
class Opcode:
    name: str
    required: bool
    action: Curve | GainMap | Vignette | None
    """None for an opcode that we do not apply."""


def parse_opcodes(data: bytes) -> list[Opcode]:
    """The opcodes of one list. Raises ValueError if it is damaged."""
    count, position, opcodes = int.from_bytes(data[:4]), 4, []
    if count > MAX_OPCODES:
        raise ValueError(f"a list of {count:,} opcodes is over the limit of {MAX_OPCODES}")
    try:
        for _ in range(count):
            code, _, flags, length = HEADER.unpack_from(data, position)
            position += HEADER.size + length
            if position > len(data):
                raise struct.error
            name = _NAMES[code - 1] if 1 <= code <= len(_NAMES) else f"opcode {code}"
            with np.errstate(all="ignore"):
                action = _action(code, data[position - length : position])
            opcodes.append(Opcode(name, not flags & _OPTIONAL, action))
    except struct.error:
        raise ValueError("an opcode is cut short") from None
    return opcodes


def _action(code: int, parameters: bytes) -> Curve | GainMap | Vignette | None:
    if code == _VIGNETTE:
        *coefficients, x, y = values = struct.unpack(">7d", parameters)
        if not (np.abs(values) < 1e6).all():
            raise ValueError("a vignette's parameters are out of range")
        return Vignette(tuple(coefficients), x, y)
    if code not in (GAIN_MAP, _MAP_TABLE, _MAP_POLYNOMIAL):
        return None
    area, body = _area(parameters), parameters[AREA.size :]
    if code == GAIN_MAP:
        return _gain_map(area, body)
    (count,) = struct.unpack_from(">I", body)
    if code == _MAP_TABLE:
        if not 1 <= count <= 65536:
            raise ValueError(f"a table has {count:,} entries")
        return Curve(
            area, np.pad(_values(body[4:], ">u2", count), (0, 65536 - count), "edge").astype(np.uint16)
        )
    if count > 8:
        raise ValueError(f"a polynomial has degree {count:,}")
    curve = np.polynomial.polynomial.polyval(np.linspace(0, 1, 65536), _values(body[4:], ">f8", count + 1))
    return Curve(area, np.rint(np.clip(curve, 0, 1) * 65535).astype(np.uint16))


def _area(parameters: bytes) -> Area:
    top, left, bottom, right, plane, planes, row_pitch, column_pitch = AREA.unpack_from(parameters)
    if min(top, left) < 0 or min(planes, row_pitch, column_pitch) < 1:
        raise ValueError("an opcode's area is not valid")
    if bottom <= top or right <= left:  # An empty rectangle stands for the whole image.
        top, left, bottom, right = 0, 0, 2**31, 2**31
    return Area(slice(top, bottom, row_pitch), slice(left, right, column_pitch), slice(plane, plane + planes))


def _gain_map(area: Area, body: bytes) -> GainMap:
    rows, columns, *placement, planes = GAIN_GRID.unpack_from(body)
    spacing, origin = (placement[0], placement[1]), (placement[2], placement[3])
    steps_valid = all(
        step > 1e-9 or points == 1 for step, points in zip(spacing, (rows, columns), strict=True)
    )
    if min(rows, columns, planes) < 1 or not (steps_valid and (np.abs(placement) < 1e6).all()):
        raise ValueError("a gain map's grid is not valid")
    gains = _values(body[GAIN_GRID.size :], ">f4", rows * columns * planes)
    if gains.min() <= 0:
        raise ValueError("a gain map holds gains that are not positive")
    return GainMap(area, gains.reshape(rows, columns, planes), spacing, origin)


def _values(data: bytes, dtype: str, count: int) -> Floats:
    if len(data) < count * np.dtype(dtype).itemsize:
        raise struct.error
    values = np.frombuffer(data, dtype, count).astype(np.float64)
    if not (np.abs(values) < 1e9).all():
        raise ValueError("an opcode holds numbers that are out of range")
    return values
