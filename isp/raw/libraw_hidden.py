"""What LibRaw knows about a file and rawpy has no property for."""

import ctypes
import os
from typing import Any

import numpy as np
import rawpy

from isp.frame import RawFrame
from isp.raw.quiet import quiet_libraw
from isp.raw.tiff import clean_text
from stages.arrays import Array

# `libraw_iparams_t` starts with four guard bytes, the make and the model.
_GUARD_BYTES, _NAME_BYTES = 4, 64
_UNPROCESSED: dict[str, Any] = {
    "output_color": rawpy.ColorSpace.raw,
    "user_flip": 0,
    "no_auto_bright": True,
    "adjust_maximum_thr": 0,
}


def assumed_camera(path: str) -> str | None:
    """The camera that LibRaw would take a file for, if any. Only the file's header and length are read."""
    try:
        # Through rawpy's own extension, so that it is the same LibRaw. Windows does not look through it.
        library = ctypes.CDLL(rawpy._rawpy.__file__)  # noqa: SLF001
        library.libraw_init.restype = library.libraw_get_iparams.restype = ctypes.c_void_p
    except (OSError, AttributeError):
        return None
    reader = ctypes.c_void_p(library.libraw_init(0))
    try:
        with quiet_libraw():
            if not reader or library.libraw_open_file(reader, os.fsencode(path)):
                return None
        names = ctypes.string_at(library.libraw_get_iparams(reader) + _GUARD_BYTES, 2 * _NAME_BYTES)
        return f"{clean_text(names[:_NAME_BYTES])} {clean_text(names[_NAME_BYTES:])}".strip()
    finally:
        library.libraw_close(reader)


def corrected_mosaic(raw: Any, colors: Array) -> Array:
    """The visible samples, less their black levels and with the calibration that the file carries.

    LibRaw applies Phase One's only as it processes. Bilinear demosaicing leaves each sample in its own plane.
    """
    rgb = raw.postprocess(
        demosaic_algorithm=rawpy.DemosaicAlgorithm.LINEAR,
        no_auto_scale=True,
        gamma=(1, 1),
        output_bps=16,
        **_UNPROCESSED,
    )
    mosaic, period = np.empty(rgb.shape[:2], np.uint16), len(colors)
    for (row, column), color in np.ndenumerate(colors):
        mosaic[row::period, column::period] = rgb[row::period, column::period, min(color, rgb.shape[2] - 1)]
    return mosaic


def is_balanced(raw: Any, frame: RawFrame) -> bool:
    """Whether the camera has applied its gains already, as in small raw sizes and multiple exposures.

    LibRaw shows that only by the gains with which it processes, which is too slow to ask of every mosaic.
    """
    if frame.as_shot is None or np.ptp(np.log(frame.as_shot)) < 0.01:
        return False
    if frame.layout.planes == 1 and not _looks_balanced(frame):
        return False
    raw.dcraw_process(half_size=True, use_camera_wb=True, **_UNPROCESSED)
    return bool(np.ptp(raw.auto_whitebalance[:3]) == 0)


def _looks_balanced(frame: RawFrame) -> bool:
    """Whether the mean colour is not much nearer to the camera's white than to grey."""
    colors, step = frame.layout.colors[0], 8 * frame.layout.period
    means = np.array(
        [frame.mosaic[row::step, column::step].mean() for row, column in np.ndindex(colors.shape)]
    )
    signal = np.maximum(means - frame.black_cell.ravel(), 1)
    mean = np.log([signal[colors.ravel() == color].mean() for color in range(3)])
    return bool(mean.std() < 2 * (mean - np.log(np.asarray(frame.as_shot))).std())
