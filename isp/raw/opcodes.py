"""DNG opcode lists (DNG specification, chapter 7): parsing, and the opcodes that we can apply.

Parameters are always big-endian. Coordinates count from the corner of the stored image in list 1, and from
that of the active area in lists 2 and 3.
"""

import struct
from dataclasses import dataclass

import numpy as np

from stages.arrays import Array, Floats, Mask

GAIN_MAP = 9
AREA = struct.Struct(">4i4I")
GAIN_GRID = struct.Struct(">2I4dI")
HEADER = struct.Struct(">4I")
MAX_OPCODES = 256
_OPTIONAL = 1
_VIGNETTE, _BAD_CONSTANT, _BAD_LIST, _MAP_TABLE, _MAP_POLYNOMIAL = 3, 4, 5, 7, 8
_MAX_BAD_RECTANGLES = 4096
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


_EVERYWHERE = Area(slice(0, 2**31, 1), slice(0, 2**31, 1), slice(0, 3))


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

    def at(self, y: Floats, x: Floats, plane: int, size: tuple[int, int]) -> Floats:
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
    area: Area = _EVERYWHERE

    def at(self, y: Floats, x: Floats, plane: int, size: tuple[int, int]) -> Floats:
        height, width = size

        def squared_distance(y: Floats, x: Floats) -> Floats:
            return ((y[:, None] - self.center_y) * height) ** 2 + ((x - self.center_x) * width) ** 2

        edges = np.array([0.0, 1.0])
        squared_radius = squared_distance(y, x) / squared_distance(edges, edges).max()
        return np.asarray(np.polynomial.polynomial.polyval(squared_radius, (1, *self.coefficients)))


@dataclass(frozen=True)
class BadPixels:
    """FixBadPixelsConstant or FixBadPixelsList."""

    constant: int | None
    points: Array
    """Row and column."""
    rectangles: Array
    """Top, left, bottom and right."""

    def mask(self, plane: Array) -> Mask:
        bad = np.zeros(plane.shape, bool) if self.constant is None else plane == self.constant
        bad[tuple(self.points[((self.points >= 0) & (self.points < plane.shape)).all(axis=1)].T)] = True
        for top, left, bottom, right in np.maximum(self.rectangles, 0):
            bad[top:bottom, left:right] = True
        return bad


Action = Curve | GainMap | Vignette | BadPixels


@dataclass(frozen=True)
class Opcode:
    name: str
    required: bool
    action: Action | None
    """None for an opcode that we do not apply."""
    fault: str = ""
    """What is wrong with its parameters."""


def parse_opcodes(data: bytes) -> list[Opcode]:
    """The opcodes of one list. Raises ValueError if they cannot be told apart."""
    count, position, opcodes = int.from_bytes(data[:4]), 4, []
    if count > MAX_OPCODES:
        raise ValueError(f"a list of {count:,} opcodes is over the limit of {MAX_OPCODES}")
    try:
        for _ in range(count):
            code, _, flags, length = HEADER.unpack_from(data, position)
            position += HEADER.size + length
            if position > len(data):
                raise struct.error
            opcodes.append(_opcode(code, flags, data[position - length : position]))
    except struct.error:
        raise ValueError("an opcode is cut short") from None
    return opcodes


def _opcode(code: int, flags: int, parameters: bytes) -> Opcode:
    name, required = _NAMES[code - 1] if 1 <= code <= len(_NAMES) else f"opcode {code}", not flags & _OPTIONAL
    try:
        with np.errstate(all="ignore"):
            return Opcode(name, required, _action(code, parameters))
    except struct.error:
        return Opcode(name, required, None, "it is cut short")
    except ValueError as error:
        return Opcode(name, required, None, str(error))


def _action(code: int, parameters: bytes) -> Action | None:
    if code in (_BAD_CONSTANT, _BAD_LIST):
        return _bad_pixels(code, parameters)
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


def _bad_pixels(code: int, parameters: bytes) -> BadPixels:
    """The Bayer phase among the parameters is not needed, since repairs stay within a cell's position."""
    constant, points, rectangles = None, 0, 0
    if code == _BAD_CONSTANT:
        constant, _ = struct.unpack_from(">2I", parameters)
    else:
        _, points, rectangles = struct.unpack_from(">3I", parameters)
    if rectangles > _MAX_BAD_RECTANGLES:
        raise ValueError(f"{rectangles:,} rectangles are over the limit of {_MAX_BAD_RECTANGLES}")
    values = _values(parameters[12:], ">i4", 2 * points + 4 * rectangles).astype(np.int64)
    return BadPixels(constant, values[: 2 * points].reshape(-1, 2), values[2 * points :].reshape(-1, 4))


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
    if gains.min() < 0:
        raise ValueError("a gain map holds negative gains")
    return GainMap(area, gains.reshape(rows, columns, planes), spacing, origin)


def _values(data: bytes, dtype: str, count: int) -> Floats:
    if len(data) < count * np.dtype(dtype).itemsize:
        raise struct.error
    values = np.frombuffer(data, dtype, count).astype(np.float64)
    if not (np.abs(values) < 1e9).all():
        raise ValueError("an opcode holds numbers that are out of range")
    return values
