"""The pixels of a labelled image."""

import hashlib
from dataclasses import replace

import numpy as np

from isp.base.errors import IspError, blaming
from isp.datasets.chart_geometry import chart_mask
from isp.datasets.labelled import LabelledImage
from isp.frame import RawFrame
from isp.images.picture import turn_as_stored
from isp.images.reader import read_mask
from isp.raw.reader import read_raw
from stages.arrays import Mask
from stages.core.layout import LINEAR

LINEAR_SUFFIXES = frozenset({".png", ".tif", ".tiff", ".npy"})


def load_frame(image: LabelledImage) -> RawFrame:
    """The frame that ``render`` would get, with the set's matrices, and with its mask and chart masked."""
    with blaming(image.origin):
        frame = _read(image)
        masks = [] if image.chart_centers is None else [chart_mask(image.chart_centers)]
        if image.mask is not None:
            levels = read_mask(image.mask)
            masks.append(levels > levels.max() // 2)
        return replace(
            frame,
            xyz_to_camera=image.profile or frame.profile,
            camera=image.camera or frame.camera,
            mask=turn_as_stored(_union(masks), frame.orientation) if masks else None,
        )


def _read(image: LabelledImage) -> RawFrame:
    """In a data set, a picture file holds linear camera RGB unless the options say otherwise."""
    options = {name: value for name, value in image.raw_options.items() if value is not None}
    if image.path.suffix.lower() not in LINEAR_SUFFIXES or options.keys() & {"pattern", "sensor"}:
        return read_raw(image.path, **options)
    if options.keys() & {"bits", "white"}:
        return read_raw(image.path, pattern=LINEAR, **options)
    frame = read_raw(image.path, pattern=LINEAR, white=65535, **options)
    if 0 < frame.mosaic.max() < 256:
        raise IspError(
            f"{image.path}: holds 8-bit values, as a finished picture does. "
            "Give linear 16-bit camera RGB, or --bits 8 if it is linear."
        )
    return frame


def fingerprint(frame: RawFrame) -> int:
    """64 bits that tell this image from any other, whatever its file's name and format."""
    return int.from_bytes(hashlib.sha256(np.ascontiguousarray(frame.mosaic, "<u2").data).digest()[:8])


def _union(masks: list[Mask]) -> Mask:
    rows, columns = np.max([mask.shape for mask in masks], axis=0)
    stretched = [
        mask[np.ix_(np.arange(rows) * mask.shape[0] // rows, np.arange(columns) * mask.shape[1] // columns)]
        for mask in masks
    ]
    return np.asarray(np.logical_or.reduce(stretched))
