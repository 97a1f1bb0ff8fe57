"""Makers' own raw formats. LibRaw unpacks their samples and knows their cameras."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC
from typing import Any, BinaryIO

import numpy as np
import rawpy

from isp.frame import RawFrame
from isp.raw.containers import HEAD_BYTES
from isp.raw.exif import camera_name, find_exif
from isp.raw.four_color import frame_of_four_colors
from isp.raw.levels import plain_levels, with_true_white
from isp.raw.libraw_hidden import assumed_camera, corrected_mosaic, is_balanced
from isp.raw.libraw_overrun import read_past_end
from isp.raw.limits import DAMAGED, check_pixels
from isp.raw.quiet import quiet_libraw
from stages.arrays import Array, Floats
from stages.color.camera import CameraProfile
from stages.color.srgb import XYZ_TO_SRGB
from stages.core.layout import LINEAR, MONOCHROME

# LibRaw's flip has one bit each for mirroring columns, mirroring rows and transposing.
_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
# Each filter layout that LibRaw knows repeats within this many pixels.
_COMMON_PERIOD = 48
_PHASE_ONE = re.compile(rb".{0,28}(IIII.waR|MMMMRaw)", re.DOTALL)
# CRW and X3F count the camera clock's seconds as if it showed UTC. LibRaw reads others' texts as local time.
_COUNTS_SECONDS = re.compile(rb".{6}HEAPCCDR|FOVb", re.DOTALL)
_MOST_PIXELS_A_BYTE = 64


class UnsupportedError(ValueError):
    """LibRaw has no decoder for the file."""


@contextmanager
def _unpacked(stream: BinaryIO, length: int, source: str, camera: str) -> Iterator[Any]:
    """An unpacked rawpy reader. Its arrays die with the block."""
    pixels = 0
    with rawpy.RawPy() as raw:
        try:
            with quiet_libraw():
                if source.isascii():
                    raw.open_file(source)
                else:
                    # rawpy assumes that the file system's names are UTF-8.
                    stream.seek(0)
                    raw.open_buffer(stream)
                check_pixels(raw.sizes.raw_width, raw.sizes.raw_height)
                pixels = raw.sizes.raw_width * raw.sizes.raw_height
                raw.unpack()
        except (rawpy.LibRawFileUnsupportedError, rawpy.LibRawNotImplementedError):
            version = ".".join(map(str, rawpy.libraw_version))
            raise UnsupportedError(
                f"LibRaw {version} has no decoder for this {camera + ' ' if camera else ''}file, "
                "or it is truncated and not a whole raw file. Convert it to DNG, or upgrade rawpy."
            ) from None
        except (rawpy.LibRawTooBigError, rawpy.LibRawUnsufficientMemoryError):
            if pixels > _MOST_PIXELS_A_BYTE * length:
                raise ValueError(f"it has too little data for its pixels. {DAMAGED}") from None
            raise ValueError("is larger than LibRaw can unpack. Crop the frame.") from None
        except (rawpy.LibRawError, OSError):
            raise ValueError(f"its pixel data cannot be decoded. {DAMAGED}") from None
        if read_past_end(stream, raw):
            raise ValueError(f"it ends before its pixel data do. {DAMAGED}")
        try:
            with quiet_libraw():
                yield raw
        except rawpy.LibRawError:
            raise ValueError(f"its calibration data cannot be decoded. {DAMAGED}") from None


def read_maker_format(stream: BinaryIO, length: int, source: str) -> RawFrame:
    exif = find_exif(stream, length)
    camera = camera_name(exif)
    stream.seek(0)
    head = stream.read(HEAD_BYTES)
    with _unpacked(stream, length, source, camera) as raw:
        sizes, samples = raw.sizes, raw.raw_image_visible
        if samples.shape[:2] != (sizes.height, sizes.width):
            raise ValueError(
                "has a diagonal (Super CCD) layout, which is not supported. Convert it to linear DNG."
            )
        details = {
            "orientation": _ORIENTATION_OF_FLIP[sizes.flip & 7],
            "pixel_aspect": sizes.pixel_aspect,
            "camera": camera or assumed_camera(source) or "",
            "exif": _shot_details(raw, bool(_COUNTS_SECONDS.match(head))) | exif,
            "source": source,
        }
        # These are in the order of the colour indices, where a Bayer cell's second green is 3.
        black, white = np.array(raw.black_level_per_channel, np.float64), _white_levels(raw)
        gains = np.array(raw.camera_whitebalance[: raw.num_colors])
        as_shot = 1 / gains if gains.size > 1 and (np.isfinite(gains) & (gains > 0)).all() else None
        if samples.ndim == 2 and _PHASE_ONE.match(head):
            colors = (
                np.zeros((1, 1), int) if raw.num_colors == 1 else np.array([0, 1, 2, 1])[_color_cell(raw)]
            )
            samples, black, white = corrected_mosaic(raw, colors), np.zeros(4), white - black
        if samples.ndim == 3:
            samples, pattern, cell = samples[..., :3], LINEAR, np.arange(3)
        elif raw.num_colors == 1:
            return RawFrame(samples.copy(), MONOCHROME, black[0], white[0], **details)
        else:
            cell = _color_cell(raw)
            letters = raw.color_desc.decode("ascii", "replace")
            if set(letters) != set("RGB"):
                matrix = raw.rgb_xyz_matrix
                return frame_of_four_colors(samples, cell, letters, black, white, matrix, as_shot, details)
            pattern = "".join(letters[index] for index in cell.flat)
        levels = plain_levels(black[cell]), plain_levels(white[cell])
        as_shot = None if as_shot is None else as_shot[:3]
        frame = RawFrame(samples.copy(), pattern, *levels, _profile(raw), as_shot=as_shot, **details)
        return _in_balanced_rgb(frame) if is_balanced(raw, frame) else with_true_white(frame)


def _in_balanced_rgb(frame: RawFrame) -> RawFrame:
    """Count the gains as part of the sensor, so that the samples stay and grey keeps its temperature."""
    white, profile = np.asarray(frame.as_shot), frame.profile
    if profile is not None:
        profile = CameraProfile.of(np.array(profile.matrices) * (white[1] / white)[:, None], profile.kelvins)
    return replace(frame, xyz_to_camera=profile, as_shot=np.ones(3))


def _color_cell(raw: Any) -> Array:
    """The smallest square of colour indices that tiles the visible area."""
    top, left, span = raw.sizes.top_margin, raw.sizes.left_margin, range(_COMMON_PERIOD)
    colors = np.array([[raw.raw_color(top + row, left + column) for column in span] for row in span])
    for side in (2, 4, 6, 8, 16):
        if (np.tile(colors[:side, :side], (_COMMON_PERIOD // side,) * 2) == colors).all():
            return colors[:side, :side]
    raise ValueError(
        "its colour filter layout does not repeat, which is not supported. Convert it to linear DNG."
    )


def _white_levels(raw: Any) -> Floats:
    """LibRaw's level is often just the top of the converter's range; the camera's own note is better."""
    noted = np.array(raw.camera_white_level_per_channel or [0] * 4, np.float64)
    plausible = ((noted > raw.white_level / 2) & (noted <= raw.white_level)).all()
    return noted if plausible else np.full(4, float(raw.white_level))


def _profile(raw: Any) -> CameraProfile | None:
    """LibRaw's matrix for the model, or failing that the one in the file."""
    matrix, to_srgb = raw.rgb_xyz_matrix[:3], raw.color_matrix[:, :3]
    daylight_gains = np.array(raw.daylight_whitebalance[:3])
    try:
        if not matrix.any() and (daylight_gains > 0).all():
            matrix = np.linalg.inv(to_srgb * daylight_gains) @ XYZ_TO_SRGB
        return CameraProfile.of(matrix)
    except ValueError:
        return None


def _shot_details(raw: Any, counts_seconds: bool) -> dict[str, Any]:
    try:
        shot = raw.other
        time = shot.timestamp.astimezone(UTC) if counts_seconds else shot.timestamp
    except (ValueError, OverflowError, OSError):  # A time stamp that no calendar holds.
        return {}
    numbers = {"ExposureTime": shot.shutter_speed, "FNumber": shot.aperture, "FocalLength": shot.focal_length}
    details = {name: float(f"{value:.3g}") for name, value in numbers.items() if 0 < value < 1e6} | {
        "ISOSpeedRatings": 0 < shot.iso_speed < 1e8 and round(shot.iso_speed),
        "DateTimeOriginal": time.year > 1970 and f"{time:%Y:%m:%d %H:%M:%S}",
        "LensModel": "".join(filter(str.isprintable, raw.lens.model)),
    }
    return {name: value for name, value in details.items() if value}
