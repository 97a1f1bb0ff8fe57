"""What each stage did, as single pixels before and after it."""

from dataclasses import dataclass
from math import floor, log2
from typing import Any

import numpy as np

from isp.frame import RawFrame
from isp.images.picture import turn_upright
from isp.pipeline.capture import Capture
from isp.pipeline.programming import Block
from isp.reporting.pictures import embedded, to_bytes, viewable
from isp.reporting.probes import is_encoded
from isp.reporting.survey import Pair, Survey
from stages.arrays import Array
from stages.core.orientation import is_turned, upright_axes
from stages.core.signal import Kind
from stages.pixel.crop import Crop
from stages.pixel.statistics_tap import StatisticsTap

_MOST_STOPS = 4
_BRIGHT, _ABOVE_WHITE = 0.7, 1.05
_AMPLIFICATIONS = (32, 16, 8, 4, 2)
_MIDDLE = 128

Panels = dict[str, Array]


@dataclass(frozen=True)
class CropCard:
    name: str
    place: str
    panels: dict[str, str]
    """Pictures by their captions."""
    notes: list[str]


def crops_section(frame: RawFrame, capture: Capture, survey: Survey) -> dict[str, Any]:
    blocks, cards, unchanged = capture.trace.blocks, [], []
    balancing = next((index for index, block in enumerate(blocks) if "gains" in block.link.stage.applies), 0)
    for index, block in enumerate(blocks):
        name = block.link.name
        if pair := survey.pairs.get(name):
            panels, notes = _panels(pair, capture.gains if index < balancing else np.ones(3))
            pictures = {
                caption: embedded(turn_upright(image, frame.orientation), exact=True)
                for caption, image in panels.items()
            }
            cards.append(CropCard(name, _upright_place(pair, frame.orientation), pictures, notes))
        elif _would_change_pixels(block):
            unchanged.append(name)
    return {"cards": cards, "unchanged": unchanged}


def _would_change_pixels(block: Block) -> bool:
    return not isinstance(block.link.stage, StatisticsTap | Crop)


def _panels(pair: Pair, gains: Array) -> tuple[Panels, list[str]]:
    """The pictures, and what was done to them for viewing. ``gains`` are those that are still to come."""
    before, after = pair.before, pair.after
    if after.signal.kind == Kind.YUV != before.signal.kind:
        luma, blue, red = (to_bytes(np.dstack([plane] * 3)) for plane in after.planes)
        return {"Before": before.shown(), "Y": luma, "U": blue, "V": red}, []

    notes = []
    first, second = (each.colors(by_cell=after.is_mosaic) for each in (before, after))
    if is_encoded(before.signal) or is_encoded(after.signal):
        first, second = to_bytes(first), to_bytes(second)
        if is_encoded(before.signal) != is_encoded(after.signal):
            notes.append("as they are stored, so the linear one looks dark")
    else:
        first, second = first * gains, second * gains
        if np.ptp(gains):
            notes.append("white-balanced")
        if stops := _viewing_stops(first, second):
            notes.append(f"{abs(stops)} EV {'brighter' if stops > 0 else 'darker'}")
        first, second = viewable(first * 2.0**stops), viewable(second * 2.0**stops)
    panels = {"Before": first, "After": second}
    if before.signal.shape == after.signal.shape:
        difference = second.astype(int) - first
        # Of the samples that changed, since one mended defect is all that there may be.
        usual = np.percentile(np.abs(difference[difference != 0]), 95) if difference.any() else 0
        factor = next((each for each in _AMPLIFICATIONS if each * usual <= _MIDDLE), 1)
        caption = "Difference" if factor == 1 else f"Difference ×{factor}"
        panels[caption] = (_MIDDLE + factor * difference).clip(0, 255).astype(np.uint8)
    return panels, notes


def _viewing_stops(*linear: Array) -> int:
    """Brightens a dark place, and darkens one that lies above white."""
    top = max(float(np.percentile(each.max(axis=2), 98)) for each in linear)
    if top > _ABOVE_WHITE:
        return floor(log2(_ABOVE_WHITE / top))
    return min(max(floor(log2(_BRIGHT / max(top, 1e-6))), 0), _MOST_STOPS)


def _upright_place(pair: Pair, orientation: int) -> str:
    stored = pair.place if is_turned(orientation) else pair.place[::-1]
    axes = zip(stored, upright_axes(pair.before.signal, orientation), strict=True)
    return ", ".join(
        str((axis.stored - 1 - at if axis.reversed else at) * axis.shown // axis.stored) for at, axis in axes
    )
