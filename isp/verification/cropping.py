"""A part of a raw frame, as a frame of its own."""

from dataclasses import replace

import numpy as np

from isp.base.errors import IspError
from isp.frame import RawFrame

Crop = tuple[int, int, int, int]
"""x, y, width and height, in sensor pixels."""


def cropped(frame: RawFrame, crop: Crop | None) -> RawFrame:
    """It is neither turned nor stretched at the end, since a chip does neither."""
    x, y, width, height = crop or (0, 0, frame.width, frame.height)
    name, period, mask = frame.source or "crop", frame.layout.period, frame.mask
    if min(x, y) < 0 or min(width, height) < period or x + width > frame.width or y + height > frame.height:
        raise IspError(
            f"{name}: {width}×{height} at {x},{y} is not within the {frame.width}×{frame.height} frame."
        )
    if x % period or y % period:
        raise IspError(
            f"{name}: a crop must start on a multiple of {period}, to keep the pattern {frame.pattern}."
        )
    if crop and mask is not None:
        rows = np.arange(y, y + height) * mask.shape[0] // frame.height
        mask = mask[np.ix_(rows, np.arange(x, x + width) * mask.shape[1] // frame.width)]
    mosaic = frame.mosaic[y : y + height, x : x + width]
    return replace(frame, mosaic=mosaic, mask=mask, orientation=1, pixel_aspect=1.0)
