"""The conversion to YUV, and the filter that lets chroma be subsampled."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from fixedpoint.jit import inline, kernel
from stages.arrays import Array
from stages.color.yuv import Encoding
from stages.core.arithmetic import Rule, finish, wide
from stages.core.orientation import is_turned
from stages.core.setup import Setup
from stages.core.signal import YUV_SCALE, Kind
from stages.core.stage import Stage, Step, Strip
from stages.core.stage_format import FormatError

_TAPS = np.array([[0, 4, 0], [1, 2, 1], [0, 2, 2], [2, 2, 0]])
"""By the code in the register ``filter``."""
_NONE, _CENTERED, _WITH_NEXT, _WITH_PREVIOUS = range(4)
_FILTER_BITS = 4


@inline
def _filtered(plane: Array, y: int, x: int, across: Any, down: Any) -> Any:
    above, row, below = plane[y], plane[y + 1], plane[y + 2]
    left = down[0] * above[x] + down[1] * row[x] + down[2] * below[x]
    middle = down[0] * above[x + 1] + down[1] * row[x + 1] + down[2] * below[x + 1]
    right = down[0] * above[x + 2] + down[1] * row[x + 2] + down[2] * below[x + 2]
    return across[0] * left + across[1] * middle + across[2] * right


@inline
def _lanes(values: Array, rule: Rule) -> Any:
    return wide(values[0], rule), wide(values[1], rule), wide(values[2], rule)


@kernel
def _convert(
    source: Array, matrix: Array, offsets: Array, taps: Array, rule: Rule, out: Array, saturations: Array
) -> None:
    across, down, offset = _lanes(taps[0], rule), _lanes(taps[1], rule), _lanes(offsets, rule)
    to_y, to_u, to_v = _lanes(matrix[0], rule), _lanes(matrix[1], rule), _lanes(matrix[2], rule)
    red, green, blue = source[0], source[1], source[2]
    for y in range(out.shape[1]):
        luma, blue_difference, red_difference = out[0, y], out[1, y], out[2, y]
        count = np.int32(0)
        # Two loops, since one with so many arrays would not vectorise.
        for x in range(out.shape[2]):
            total = to_y[0] * red[y + 1, x + 1] + to_y[1] * green[y + 1, x + 1] + to_y[2] * blue[y + 1, x + 1]
            luma[x], clipped = finish(16 * total + offset[0], rule)
            count = np.int32(count + clipped)
        for x in range(out.shape[2]):
            r = _filtered(red, y, x, across, down)
            g = _filtered(green, y, x, across, down)
            b = _filtered(blue, y, x, across, down)
            blue_difference[x], clipped_u = finish(to_u[0] * r + to_u[1] * g + to_u[2] * b + offset[1], rule)
            red_difference[x], clipped_v = finish(to_v[0] * r + to_v[1] * g + to_v[2] * b + offset[2], rule)
            count = np.int32(count + clipped_u + clipped_v)
        saturations[y] = count


@dataclass(frozen=True)
class Yuv(Stage):
    """Turn sRGB into luma and two colour differences.

    Chroma is filtered at every pixel, so that the samples to keep can be picked once the picture is upright.
    """

    matrix: str | int = "bt709"
    range: str = "limited"
    subsampling: str | int = "420"

    takes = Kind.SRGB
    gives = Kind.YUV
    halo = 1
    section = "yuv"
    formats = {"matrix": "Q1.12", "bits": 8, "accumulator_bits": 40}
    # A chip works out chroma for every second pixel.
    multiplies = 6

    def __post_init__(self) -> None:
        for name, value in vars(self.encoding).items():
            object.__setattr__(self, name, value)

    @property
    def encoding(self) -> Encoding:
        return Encoding(str(self.matrix), self.range, self.subsampling)

    def program(self, setup: Setup) -> Step:
        encoding, signal = self.encoding, setup.input
        setup.give(signed=False, headroom=0, encoding=encoding)
        filters = _filters(encoding, setup.context.orientation)
        if setup.format is None:
            matrix = setup.register("matrix", encoding.from_rgb / YUV_SCALE, within=(-8, 8))
            offsets = setup.register("offset", encoding.offsets / YUV_SCALE, within=(0, 1)) * 2**_FILTER_BITS
            filters = np.rint(setup.register("filter", filters, within=(0, 3))).astype(int)
            rule = setup.rule(_FILTER_BITS)
        else:
            format = setup.format.of("matrix")
            weight = (3 * -format.min_code + 2 * format.one) << _FILTER_BITS
            rule = setup.rule(format.fraction_bits + _FILTER_BITS, weight)
            matrix = _matrix_codes(setup, encoding, format)
            offsets = setup.codes("offset", encoding.offsets, QFormat(8, 0), YUV_SCALE)
            offsets = offsets * (format.one << signal.bits + _FILTER_BITS) // YUV_SCALE
            filters = setup.codes("filter", filters, QFormat(2, 0), 1)
        taps = _TAPS[filters]

        def run(strip: Strip) -> None:
            source = strip.source if signal.is_plain else strip.source.clip(0, signal.white)
            _convert(source, matrix, offsets, taps, rule, strip.out, strip.saturations)

        return Step(run)


def _filters(encoding: Encoding, orientation: int) -> tuple[int, int]:
    """Along the sensor's rows and columns. Upright, chroma lies on even columns, and between two rows."""
    runs_backward = orientation in (3, 4, 7, 8)
    vertical = _NONE if encoding.chroma_rows == 1 else _WITH_PREVIOUS if runs_backward else _WITH_NEXT
    return (vertical, _CENTERED) if is_turned(orientation) else (_CENTERED, vertical)


def _matrix_codes(setup: Setup, encoding: Encoding, format: QFormat) -> Any:
    if not format.signed:
        raise FormatError(f"its matrix has negative entries, which {format} cannot hold.")
    # The input's white is one short of the power of two that the sum is divided by.
    one = format.one * (setup.input.white + 1) / setup.input.white
    exact = encoding.from_rgb / YUV_SCALE * one
    codes = np.floor(exact + 0.5)
    # Green absorbs each row's rounding, so that greys have no chroma.
    codes[:, 1] += np.floor(exact.sum(axis=1) + 0.5) - codes.sum(axis=1)
    return setup.codes("matrix", codes, format, one)
