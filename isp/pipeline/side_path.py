"""The side path: the tiny image through the pipeline's own colour stages, under several whites."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fixedpoint.rounding import shift_right
from isp.pipeline.executor import Stream, fused, program
from isp.pipeline.firmware import Firmware, White
from isp.pipeline.graph import Link
from isp.pipeline.measure import TINY, Measurement, statistics_index
from stages.arrays import Array, Floats
from stages.control.downsample import MEAN_BITS
from stages.pixel.layout import LINEAR, Layout
from stages.pixel.stage import Registers
from stages.side.fitting import fit_mappings
from stages.side.mappings import Mappings

_LATTICE_ROWS = 5
_LATTICE_WEIGHT = 0.01


class SidePath:
    """Renders one frame's tiny image, followed by a lattice of synthetic colours."""

    def __init__(
        self,
        links: Sequence[Link],
        firmware: Firmware,
        registers: Registers,
        white: White,
        measurement: Measurement,
    ) -> None:
        self._links = [link for link in links[statistics_index(links) + 1 :] if link.stage.in_side_path]
        self._firmware, self._white, self._bits = firmware, white, measurement.bits
        lattice = _lattice(firmware.real(registers.gains) * firmware.real(registers.exposure))
        if firmware.fixed:
            top = (1 << self._bits) - 1
            tiny = np.minimum(shift_right(measurement.tiny, MEAN_BITS - self._bits), top)
            self._samples = np.concatenate([tiny, np.rint(lattice * top).astype(np.int32)], axis=1).astype(
                np.uint16
            )
        else:
            self._samples = np.concatenate([measurement.tiny, lattice], axis=1, dtype=np.float32)
        _, height, width = self._samples.shape
        self._registers = replace(
            registers, layout=Layout(LINEAR), sensor=registers.layout, width=width, height=height
        )

    def mappings(self, temperatures: Sequence[float]) -> Mappings:
        weights = np.ones(self._samples[0].size, np.float32)
        weights[TINY * TINY :] = _LATTICE_WEIGHT
        return fit_mappings(self.render, weights, self._white.temperature, self._white.tint, temperatures)

    def picture(self, kelvin: float) -> Array:
        """The tiny image at this temperature and the capture's tint: 150×150×3 uint8, as the sensor lies."""
        colors = self.render((kelvin, self._white.tint))[:, : TINY * TINY]
        return np.rint(colors.T.reshape(TINY, TINY, 3) * 255).astype(np.uint8)

    def render(self, light: tuple[float, float] | None) -> Floats:
        """3×N gamma-encoded colours under a temperature and tint, or under the capture's own white."""
        registers, fixed = self._registers, self._firmware.fixed
        if light is not None:
            registers = self._firmware.balanced(registers, self._firmware.white_at(*light))[0]
        blocks = program(self._links, registers, self._samples.dtype, self._bits, fixed)
        scale = np.float32(1 / ((1 << (blocks[-1].bits if blocks else self._bits)) - 1) if fixed else 1)
        out = np.empty(self._samples.shape, np.float32)

        def keep(strip: Array, top: int) -> None:
            np.multiply(strip, scale, out=out)

        Stream(self._samples, fused(blocks), 1).run(keep, threads=1, rows=registers.height)
        return out.reshape(3, -1)


def _lattice(gains: Floats) -> Floats:
    """Raw colours that fill the balanced cube, so that the fit also holds for colours the tiny image lacks."""
    steps = np.linspace(0, 1, 9) ** 2.2
    cube = np.stack(np.meshgrid(steps, steps, steps, indexing="ij")).reshape(3, -1)
    colors = np.pad(cube, ((0, 0), (0, _LATTICE_ROWS * TINY - cube.shape[1])), "wrap")
    return np.minimum(colors / gains[:, None], 1).reshape(3, _LATTICE_ROWS, TINY)
