"""The side path: the tiny image through the pipeline's own colour stages, under several whites."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fixedpoint.rounding import shift_right
from isp.pipeline.executor import Stream, fused, program
from isp.pipeline.firmware import Firmware, White
from isp.pipeline.graph import Link
from isp.pipeline.measure import TINY, Measurement, statistics_index
from stages.arrays import Array, Floats
from stages.color import srgb
from stages.control.downsample import MEAN_BITS
from stages.core.layout import LINEAR, Layout
from stages.core.stage import Registers
from stages.side.fitting import fit_mappings
from stages.side.mappings import Mappings
from stages.side.sampling import LATTICE, choose_samples

_LINEAR_LATTICE = srgb.decode(LATTICE)


class SidePath:
    """Renders one frame's tiny image, and fits the mappings to it."""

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
        self._registers = replace(registers, layout=Layout(LINEAR), sensor=registers.layout)
        self._tiny, self._top = measurement.tiny, 1
        if firmware.fixed:
            self._top = (1 << self._bits) - 1
            self._tiny = np.minimum(shift_right(self._tiny, MEAN_BITS - self._bits), self._top)
            self._tiny = self._tiny.astype(np.uint16)

    def mappings(self, temperatures: Sequence[float]) -> Mappings:
        real, registers = self._firmware.real, self._registers
        gains = (real(registers.gains) * real(registers.exposure))[:, None]
        pixels = self._tiny.reshape(3, -1)
        chosen, weights = choose_samples(np.sqrt(pixels * (gains / self._top).astype(np.float32)))
        # The raw colours that come out as the lattice, so that it spans the whole of sRGB.
        lattice = np.linalg.pinv(real(registers.matrix)) @ _LINEAR_LATTICE / np.maximum(gains, 1e-6)
        lattice = np.clip(lattice, 0, 1) * self._top
        samples = np.hstack([pixels.take(chosen, axis=1), lattice.astype(pixels.dtype)])[:, None]
        return fit_mappings(
            self._render(samples, [registers])[0],
            lambda lights: self._render(samples, self._balanced_for(lights)),
            weights,
            (self._white.temperature, self._white.tint),
            temperatures,
        )

    def picture(self, kelvin: float | None = None, tint: float | None = None) -> Array:
        """The tiny image as the sensor lies, 150×150×3 uint8. White and tint default to the capture's."""
        setting = [self._registers]
        if kelvin is not None:
            setting = self._balanced_for([(kelvin, self._white.tint if tint is None else tint)])
        (colors,) = self._render(self._tiny, setting)
        return np.rint(colors.T.reshape(TINY, TINY, 3) * 255).astype(np.uint8)

    def _balanced_for(self, lights: Sequence[tuple[float, float]]) -> list[Registers]:
        firmware = self._firmware
        # As `Firmware.white_at`, but all at once, which takes little longer than one.
        whites = firmware.value(firmware.controller.profile.white(*np.transpose(lights)))
        return [
            firmware.balanced(self._registers, White(rgb, *light))[0]
            for rgb, light in zip(whites, lights, strict=True)
        ]

    def _render(self, samples: Array, settings: Sequence[Registers]) -> Floats:
        """Planes of camera RGB under each setting, as (settings, 3, N) gamma-encoded colours."""
        fixed, (_, height, width) = self._firmware.fixed, samples.shape
        renders = np.empty((len(settings), *samples.shape), np.float32)
        for registers, out in zip(settings, renders, strict=True):
            sized = replace(registers, width=width, height=height)
            blocks = program(self._links, sized, samples.dtype, self._bits, fixed)
            Stream(samples, fused(blocks), 1).run(partial(_keep, out), threads=1, rows=height)
            if fixed:
                out /= (1 << (blocks[-1].bits if blocks else self._bits)) - 1
        return renders.reshape(len(settings), 3, -1)


def _keep(out: Array, strip: Array, top: int) -> None:
    out[...] = strip
