"""What a DNG's opcodes ask for, sorted into edits of the samples, lens shading, and the rest."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from isp.base.errors import warn
from isp.raw.bad_pixels import repair
from isp.raw.dng_color import plane_order
from isp.raw.opcodes import Action, Area, BadPixels, Curve, GainMap, Vignette, parse_opcodes
from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Array, Floats
from stages.core.layout import Layout

# The three lists apply to the samples as stored, from black to white, and after demosaicing.
STORED, LINEARIZED, DEMOSAICED = 1, 2, 3
_SHADING_NODES = 65
_GAIN_RANGE = (1 / 64, 64)
_BLOCK_ROWS = 256

Crop = tuple[slice, slice]


@dataclass
class Corrections:
    layout: Layout
    """From the corner of the active area."""
    planes: Array
    """The file's plane for red, green and blue after demosaicing."""
    edits: list[tuple[int, Action]] = field(default_factory=list)
    """What is applied to the samples on reading, in order, each with the number of its list."""
    gains: list[tuple[int, GainMap | Vignette]] = field(default_factory=list)
    """What is left to the pipeline's shading stage."""
    skipped: list[str] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, image: Directory, layout: Layout, crop: Crop | None = None) -> Self:
        corrections = cls(layout, plane_order(image))
        for stage, tag in enumerate((Tag.OpcodeList1, Tag.OpcodeList2, Tag.OpcodeList3), STORED):
            try:
                opcodes = parse_opcodes(image.data(tag))
            except ValueError as error:
                corrections.skipped.append(f"{tag.name} ({error})")
                continue
            for opcode in opcodes:
                if opcode.action is not None and corrections._can_apply(stage, opcode.action):
                    corrections._add(stage, opcode.action, crop)
                    continue
                if opcode.required:
                    corrections.skipped.append(opcode.name)
                if opcode.fault:
                    corrections.damaged.append(f"{opcode.name} ({opcode.fault})")
        return corrections

    def _can_apply(self, stage: int, action: Action) -> bool:
        if isinstance(action, Curve):
            return stage == LINEARIZED or (stage == DEMOSAICED and self.layout.period == 1)
        return True

    def _add(self, stage: int, action: Action, crop: Crop | None) -> None:
        if isinstance(action, GainMap | Vignette):
            is_shading = stage > STORED and self._fits_grid(stage, action, crop)
            (self.gains if is_shading else self.edits).append((stage, action))
            return
        if isinstance(action, Curve):
            # Shading comes later in our pipeline, so the gains before a curve cannot wait for it.
            self.edits += self.gains
            self.gains = []
        self.edits.append((stage, action))

    def _fits_grid(self, stage: int, gain: GainMap | Vignette, crop: Crop | None) -> bool:
        """Whether a gain is smooth over the whole crop, in each channel of ``RawFrame.shading``."""
        pitches = {1, 2} if self.layout.is_bayer and stage == LINEARIZED else {1}
        spans = gain.area.rows, gain.area.columns
        return {span.step for span in spans} <= pitches and all(
            span.start < kept.start + span.step and span.stop > kept.stop - span.step
            for span, kept in zip(spans, crop or (), strict=False)
        )

    @property
    def needs_normalized_samples(self) -> bool:
        return any(stage > STORED for stage, _ in self.edits)

    def apply(self, samples: Array, *stages: int) -> None:
        """Make the edits of these lists in place, on H×W×planes."""
        for stage, action in self.edits:
            if stage not in stages:
                continue
            if isinstance(action, Curve):
                part = samples[action.area.rows, action.area.columns, action.area.planes]
                part[:] = action.table[part]
            elif isinstance(action, BadPixels):
                planes = np.moveaxis(samples, -1, 0)
                mended = [repair(plane, action.mask(plane), self.layout.period) for plane in planes]
                if not all(mended):
                    self.damaged.append("a list of bad pixels (there are too many to mend)")
            else:
                self._multiply(samples, stage, action)

    def _multiply(self, samples: Array, stage: int, gain: GainMap | Vignette) -> None:
        height, width, planes = samples.shape
        rows, columns = np.arange(height)[gain.area.rows], np.arange(width)[gain.area.columns]
        part, period = samples[gain.area.rows, gain.area.columns], self.layout.period
        # In list 3 a mosaic has a plane for each colour, of which each sample belongs to one.
        by_color = stage == DEMOSAICED and period > 1
        for plane in range(3 if by_color else planes)[gain.area.planes]:
            for top in range(0, len(rows), _BLOCK_ROWS):
                lines = rows[top : top + _BLOCK_ROWS]
                block = part[top : top + _BLOCK_ROWS, :, 0 if by_color else plane]
                gains = gain.at((lines + 0.5) / height, (columns + 0.5) / width, plane, (height, width))
                if by_color:
                    colors = self.layout.colors[0][np.ix_(lines % period, columns % period)]
                    gains = np.where(self.planes[colors] == plane, gains, 1)
                with np.errstate(all="ignore"):
                    scaled = block * gains
                    is_whole = block.dtype.kind == "u"
                    block[:] = np.clip(np.rint(scaled), 0, np.iinfo(block.dtype).max) if is_whole else scaled

    def shading(self, layout: Layout, active: tuple[int, int], crop: Crop) -> Floats | None:
        """The product of the gains over the crop, whose layout is given, as ``RawFrame.shading`` holds it."""
        if not self.gains:
            return None
        rows, columns = (np.linspace(span.start, span.stop - 1, _SHADING_NODES) for span in crop)
        y, x = (rows + 0.5) / active[0], (columns + 0.5) / active[1]
        colors = layout.colors.ravel().tolist() if layout.is_bayer else [0, 1, 2]
        grid = np.ones((len(colors), _SHADING_NODES, _SHADING_NODES))
        for stage, gain in self.gains:
            by_color = layout.planes == 3 or (stage == DEMOSAICED and layout.period > 1)
            for channel, color in enumerate(colors):
                plane = self.planes[color] if by_color else 0
                if _reaches(gain.area, crop[0].start + channel // 2, crop[1].start + channel % 2, plane):
                    grid[channel] *= gain.at(y, x, plane, active)
            np.clip(grid, *_GAIN_RANGE, out=grid)
        return grid

    def warn_of_skipped(self, source: str) -> None:
        texts = []
        if self.skipped:
            texts.append(
                f"the DNG corrections {', '.join(dict.fromkeys(self.skipped))}, "
                "which the file marks as required, are not applied"
            )
        if self.damaged:
            texts.append(f"damaged corrections are left out: {', '.join(dict.fromkeys(self.damaged))}")
        if texts:
            warn(f"{source}: {'; '.join(texts)}. Use a raw converter if the picture needs them.")


def _reaches(area: Area, row: int, column: int, plane: int) -> bool:
    """Whether an area's pitch and planes take in the Bayer position that has a sample at this place."""
    in_phase = (
        (row - area.rows.start) % area.rows.step == (column - area.columns.start) % area.columns.step == 0
    )
    return bool(in_phase and area.planes.start <= plane < area.planes.stop)
