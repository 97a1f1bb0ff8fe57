"""The pixels of a labelled image."""

import hashlib
from dataclasses import replace

import numpy as np

from isp.datasets.chart_geometry import chart_mask
from isp.datasets.labelled import LabelledImage
from isp.errors import blaming
from isp.frame import RawFrame
from isp.images.picture import turn_as_stored
from isp.images.reader import read_mask
from isp.raw.reader import read_raw
from stages.arrays import Mask


def load_frame(image: LabelledImage) -> RawFrame:
    """The frame that ``render`` would get, with the set's matrices, and with its mask and chart masked."""
    with blaming(image.origin):
        frame = read_raw(image.path, **image.raw_options)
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
