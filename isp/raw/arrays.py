"""Frames from the arrays of PGM, PNG, TIFF and NumPy files: samples, packed bytes, floats or planes."""

import io
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from isp.base.errors import warn
from isp.frame import MAX_CODE, RawFrame
from isp.raw.array_files import count_arrays, read_array
from isp.raw.containers import Container
from isp.raw.dump import read_dump
from isp.raw.geometry import Geometry
from isp.raw.packing import PACKINGS
from isp.raw.ranking.advice import better_reading
from isp.raw.ranking.extent import picture_width
from isp.raw.samples import OVERSHOOT, frame_of_samples
from isp.raw.sensor import Levels, Sensor
from stages.arrays import Array
from stages.core.layout import BAYER_ORDERS, LINEAR

# No sensor's codes end this low, so floats and levels below it are on a scale of their own.
_FEWEST_CODES = 32
_WORD_PACKINGS = {"u8": 1, "u16le": 2, "u16be": 2, "u32le": 4}


def read_array_frame(stream: BinaryIO, kind: Container, sensor: Sensor, source: str) -> RawFrame:
    """Read one frame of ``sensor`` from a file that gives only the shape and type of its values."""
    count = count_arrays(stream, kind)
    if count > 1 and sensor.frame is None:
        choice = f"holds {count} frames. Pick one with --frame, or render all with --sequence."
        if kind is Container.NPY:
            planes = " If they are one frame's planes, save them as H×W×4." if count == 4 else ""
            raise ValueError(choice + planes)
        warn(f"{source}: {choice} The first was read.")
    array, bits = read_array(stream, kind, sensor.chosen_frame(count))
    if array.ndim == 1:
        # Bare samples, as `np.fromfile` gives them: a dump in all but name.
        array, bits, sensor = whole_codes(array, bits, sensor, source)
        packing = sensor.packing or {8: None, 32: "u32le"}.get(bits, "u16le")
        return _read_bytes(array, replace(sensor, packing=packing), source)
    if _holds_bytes(array, sensor):
        return _read_rows(array.reshape(len(array), -1), sensor, source)
    if array.dtype == np.uint8 and array.ndim == 2:
        _check_not_packed(array, sensor, source)
    unused = ["offset"] if sensor.offset else []
    if sensor.packing and _WORD_PACKINGS.get(sensor.packing) != array.itemsize:
        unused.append("packing")
    if sensor.stride not in (None, array[0].nbytes):
        unused.append("stride")
    elif sensor.stride and sensor.size and array.ndim == 2:
        array = array[:, : sensor.size[0]]
    sensor.warn_of_unused(unused, source, "its samples are unpacked already")
    return frame_of_samples(*whole_codes(interleaved(array, sensor.pattern), bits, sensor, source), source)


def _holds_bytes(array: Array, sensor: Sensor) -> bool:
    """Whether an array is a buffer's bytes, as Picamera2 and OpenCV hand them over."""
    if array.dtype != np.uint8:
        return False
    wider = sensor.packing not in (None, "u8") or bool(sensor.size and (sensor.bits or 8) > 8)
    return wider or bool(sensor.size and (sensor.stride or sensor.packing) and array.ndim == 2)


def _read_rows(rows: Array, sensor: Sensor, source: str) -> RawFrame:
    height, stride = rows.shape
    if sensor.size is None:
        packing = PACKINGS[sensor.packing or "u16le"]
        width = picture_width(rows, packing)
        if width < packing.widest(stride):
            warn(f"{source}: its rows look padded, so {width} pixels of each were read. Give --size.")
        sensor = replace(sensor, size=(width // (3 if sensor.pattern == LINEAR else 1), height))
    return _read_bytes(rows, replace(sensor, stride=sensor.stride or stride), source)


def _check_not_packed(rows: Array, sensor: Sensor, source: str) -> None:
    """Object to taking bytes for 8-bit pixels, if they are something else."""
    height, stride = rows.shape
    better = better_reading(rows.ravel(), Geometry(stride, height, "u8", stride))
    hint = f" Its pixels suggest {better.geometry.options()}." if better else ""
    if (sensor.bits or 8) > 8:
        raise ValueError(
            f"holds bytes, not {sensor.bits}-bit samples. Correct --bits, or give --packing.{hint}"
        )
    if better:
        warn(f"{source}: read as 8-bit pixels it looks like garbage.{hint}")


def _read_bytes(array: Array, sensor: Sensor, source: str) -> RawFrame:
    data = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
    return read_dump(io.BytesIO(data), len(data), replace(sensor, frame=None), source)


def interleaved(array: Array, pattern: str | None) -> Array:
    """The mosaic of H×W×4 planes, which are in the cell's order. Any other array stays as it is."""
    if array.shape[2:] == (2,):
        raise ValueError(f"holds an array of shape {array.shape}. If it is bytes, give their --packing.")
    if array.shape[2:] != (4,):
        return array
    if np.ptp(array[..., 3]) == 0 and np.ptp(array[..., :3]) > 0:
        raise ValueError(
            "its fourth plane is blank, so it is no Bayer frame. Save H×W×3, with --pattern RGB."
        )
    if pattern not in (None, *BAYER_ORDERS):
        raise ValueError(f"holds four planes, which need a Bayer order as --pattern, not {pattern}.")
    height, width = array.shape[:2]
    return array.reshape(height, width, 2, 2).swapaxes(1, 2).reshape(2 * height, 2 * width)


def whole_codes(array: Array, bits: int, sensor: Sensor, source: str) -> tuple[Array, int, Sensor]:
    """Unsigned samples, the bits that hold each, and ``sensor`` with its levels in the same units."""
    if array.dtype == np.uint8 and array.ndim == 1:
        return array, bits, sensor
    if not np.can_cast(array.dtype, np.uint16):
        if array.dtype.kind == "f":
            array, sensor = _rounded(array, sensor, source)
        low, peak = float(array.min()), float(array.max())
        if low < 0:
            raise ValueError(f"holds values down to {low:g}. Add a black level, and give it as --black.")
        if peak > MAX_CODE and array.dtype != np.uint32:
            raise ValueError(f"holds values up to {peak:g}. Scale them to 24 bits or fewer.")
        bits = 32 if peak > 65535 or (sensor.bits or 0) > 16 else bits
    return np.require(array, np.uint32 if bits > 16 else np.uint16, ["C", "W"]), bits, sensor


def _rounded(array: Array, sensor: Sensor, source: str) -> tuple[Array, Sensor]:
    """Floats as codes. Those from 0 to 1, or to a stated white, are spread over the depth."""
    if not np.isfinite(array).all():
        raise ValueError("holds NaN or infinite values. Replace them, as np.nan_to_num does.")
    peak = float(array.max())
    if peak > 1 and (array == np.rint(array)).all():
        return array, sensor
    white = None if sensor.white is None else float(np.max(sensor.white))
    unit = white if white and 0 < white < _FEWEST_CODES else 1.0
    if unit == white or peak <= OVERSHOOT:
        bits = sensor.bits or max(int(white or 0).bit_length(), 16)
        top = (1 << bits) - 1
        scale = white if white and white != unit and not sensor.bits else top / unit
        array = np.minimum(array.astype(np.float64) * scale, top)
        black, white_codes = (_in_codes(level, unit, scale) for level in (sensor.black, sensor.white))
        sensor = replace(sensor, bits=bits, black=black, white=white_codes)
    elif peak < _FEWEST_CODES:
        raise ValueError(f"holds floats up to {peak:.3g}, not from 0 to 1. Give full scale as --white.")
    else:
        warn(f"{source}: holds floats up to {peak:.6g}, which were taken for codes and rounded.")
    array = np.rint(array)
    if (share := np.count_nonzero(array < 0) / array.size) > 0.01:
        warn(
            f"{source}: {share:.0%} of its values are below 0 and were raised to it, which brightens "
            "the shadows. Add a black level, and give it as --black."
        )
    return np.maximum(array, 0), sensor


def _in_codes(level: Levels | None, unit: float, scale: float) -> Levels | None:
    if level is None or np.max(level) > unit:
        return level
    codes: Levels = np.round(np.multiply(level, scale), 6).tolist()
    return codes
