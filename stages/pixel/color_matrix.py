"""3×3 colour matrices."""

from dataclasses import dataclass

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.rounding import shift_right
from stages.arrays import Array
from stages.color.srgb import LUMINANCE
from stages.control.statistics import CONTROL
from stages.core.arithmetic import ACCUMULATOR, Rule, finish, wide
from stages.core.datapath import Datapath
from stages.core.stage import Register, Registers, Signal, Stage, Step, Strip


@kernel
def _transform(source: Array, matrix: Array, rule: Rule, out: Array, saturations: Array) -> None:
    rr, rg, rb, red_offset = matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[0, 3]
    gr, gg, gb, green_offset = matrix[1, 0], matrix[1, 1], matrix[1, 2], matrix[1, 3]
    br, bg, bb, blue_offset = matrix[2, 0], matrix[2, 1], matrix[2, 2], matrix[2, 3]
    for y in range(out.shape[1]):
        red, green, blue = source[0, y], source[1, y], source[2, y]
        new_red, new_green, new_blue = out[0, y], out[1, y], out[2, y]
        count = np.int32(0)
        for x in range(out.shape[2]):
            r, g, b = wide(red[x], rule), wide(green[x], rule), wide(blue[x], rule)
            new_red[x], clipped_red = finish(rr * r + rg * g + rb * b + red_offset, rule)
            new_green[x], clipped_green = finish(gr * r + gg * g + gb * b + green_offset, rule)
            new_blue[x], clipped_blue = finish(br * r + bg * g + bb * b + blue_offset, rule)
            count = np.int32(count + clipped_red + clipped_green + clipped_blue)
        saturations[y] = count


class _MatrixStage(Stage):
    section = "color_matrix"
    multiplies = 9

    def check(self, path: Datapath) -> None:
        path.product_rule(terms=3, addend=1)
        if path.format is not None and not path.format.coefficient.signed:
            raise ValueError(
                f"a colour matrix has negative entries, which {path.format.coefficient} cannot hold."
            )

    @staticmethod
    def _step(matrix: Array, offset: tuple[float, ...], path: Datapath) -> Step:
        rule, coefficients, offsets, written = (
            path.product_rule(3, 1),
            path.coefficients(matrix),
            np.array(offset),
            {},
        )
        if path.format is not None:
            register = path.format.coefficient
            # The diagonal absorbs each row's rounding, or greys would pick up a tint.
            residue = path.coefficients(matrix.sum(axis=1)) - coefficients.sum(axis=1)
            coefficients = register.fit(coefficients + np.diag(residue))
            codes = np.rint(offsets * path.input_max).astype(np.int64)
            offsets = codes * register.one
            written = {
                "coefficient": Register(coefficients, register),
                "offset": Register.whole(codes, path.input_bits + 1, signed=True),
            }
        affine = np.column_stack([coefficients, offsets]).astype(ACCUMULATOR[type(rule)])

        def run(strip: Strip) -> None:
            _transform(strip.source, affine, rule, strip.out, strip.saturations)

        return Step(run, written)


@dataclass(frozen=True)
class ColorMatrix(_MatrixStage):
    """Take balanced camera RGB to linear sRGB, with the matrix that the control path blended."""

    saturation: float = 1.0
    """The picture style's saturation. As in cameras, it is folded into the matrix and costs nothing."""
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Added to red, green and blue, as shares of full scale."""

    takes = (Signal.CAMERA_RGB,)
    gives = Signal.LINEAR_SRGB
    controlled = True

    def __post_init__(self) -> None:
        if not 0 <= self.saturation <= 4:
            raise ValueError(f"saturation must be from 0 to 4, not {self.saturation}.")
        if len(self.offset) != 3 or not all(abs(value) <= 1 for value in self.offset):
            raise ValueError(f"offset must be three values from -1 to 1, not {self.offset}.")

    def program(self, registers: Registers, path: Datapath) -> Step:
        mix = self.saturation * np.eye(3) + (1 - self.saturation) * LUMINANCE
        if registers.matrix.dtype.kind == "f":
            return self._step(mix @ registers.matrix, self.offset, path)
        matrix = shift_right(CONTROL.quantize(mix) @ registers.matrix, CONTROL.fraction_bits)
        return self._step(matrix, self.offset, path)


@dataclass(frozen=True)
class Matrix(_MatrixStage):
    """Apply a constant matrix to linear sRGB."""

    matrix: tuple[tuple[float, ...], ...]

    takes = (Signal.LINEAR_SRGB,)

    def __post_init__(self) -> None:
        if np.shape(self.matrix) != (3, 3) or not (np.abs(self.matrix) < 1000).all():
            raise ValueError("matrix must be three rows of three finite numbers.")

    def program(self, registers: Registers, path: Datapath) -> Step:
        return self._step(np.array(self.matrix, np.float64), (0.0, 0.0, 0.0), path)
