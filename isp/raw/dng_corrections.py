"""What a DNG's opcodes ask for, sorted into curves on the samples, lens shading, and the rest."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from isp.base.errors import warn
from isp.raw.opcodes import Curve, GainMap, Vignette, parse_opcodes
from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Floats
from stages.core.layout import Layout

_SHADING_NODES = 65
_GAIN_RANGE = (1 / 64, 64)


@dataclass
class Corrections:
    curves: list[Curve] = field(default_factory=list)
    # With each, whether it comes after demosaicing, where planes are colours.
    gains: list[tuple[GainMap | Vignette, bool]] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, image: Directory, layout: Layout) -> Self:
        corrections = cls()
        for stage, tag in enumerate((Tag.OpcodeList1, Tag.OpcodeList2, Tag.OpcodeList3), 1):
            try:
                opcodes = parse_opcodes(image.data(tag))
            except ValueError as error:
                corrections.skipped.append(f"{tag.name} ({error})")
                continue
            pitches = {1, 2} if layout.is_bayer and stage == 2 else {1}
            for opcode in opcodes:
                match opcode.action:
                    # Shading comes later in our pipeline, so a curve cannot follow it.
                    case Curve() as curve if stage == 2 and not corrections.gains:
                        corrections.curves.append(curve)
                    case Vignette() as vignette if stage > 1:
                        corrections.gains.append((vignette, True))
                    case GainMap(area) as gain if (
                        stage > 1 and {area.rows.step, area.columns.step} <= pitches
                    ):
                        corrections.gains.append((gain, stage == 3 or layout.planes == 3))
                    case _ if opcode.required:
                        corrections.skipped.append(opcode.name)
        return corrections

    def warn_of_skipped(self, source: str) -> None:
        if self.skipped:
            warn(
                f"{source}: rendered without the DNG corrections {', '.join(dict.fromkeys(self.skipped))}, "
                "which the file marks as required. Use a raw converter if the picture needs them."
            )

    def shading(self, layout: Layout, active: tuple[int, int], crop: tuple[slice, slice]) -> Floats | None:
        """The product of all gains over the crop, as ``RawFrame.shading`` holds it."""
        if not self.gains:
            return None
        rows, columns = (np.linspace(span.start, span.stop - 1, _SHADING_NODES) for span in crop)
        y, x = (rows + 0.5) / active[0], (columns + 0.5) / active[1]
        colors = layout.colors.ravel().tolist() if layout.is_bayer else [0, 1, 2]
        grid = np.ones((len(colors), _SHADING_NODES, _SHADING_NODES))
        for gain, by_color in self.gains:
            for channel, color in enumerate(colors):
                if isinstance(gain, Vignette):
                    grid[channel] *= gain.at(y, x, *active)
                    continue
                area, plane = gain.area, color if by_color and layout.colors.size > 1 else 0
                if area.planes.start <= plane < area.planes.stop:
                    inside = np.outer(
                        _covers(area.rows, rows, crop[0].start + channel // 2),
                        _covers(area.columns, columns, crop[1].start + channel % 2),
                    )
                    grid[channel] *= np.where(inside, gain.at(y, x, plane), 1)
            np.clip(grid, *_GAIN_RANGE, out=grid)
        return grid


def _covers(span: slice, nodes: Floats, first_pixel: int) -> Floats:
    """Which nodes an area reaches, for the Bayer position that has a sample at ``first_pixel``."""
    in_phase = (first_pixel - span.start) % span.step == 0
    return np.asarray(in_phase & (nodes > span.start - span.step) & (nodes < span.stop + span.step - 1))
