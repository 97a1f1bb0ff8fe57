"""Frames from bare samples: a headerless dump, or a mosaic kept in an image or array file."""

from typing import BinaryIO

import numpy as np

from isp.base.errors import warn
from isp.frame import RawFrame
from isp.raw.array_files import read_exactly
from isp.raw.limits import check_pixels
from isp.raw.packing import CONTAINER_BITS, fitting_geometries, row_bytes, unpack
from isp.raw.sensor import Sensor
from stages.arrays import Array
from stages.pixel.layout import LINEAR

# Processed dumps overshoot their nominal range a little; a wrong depth overshoots by a factor of two or more.
_OVERSHOOT = 1.25


def read_dump(stream: BinaryIO, length: int, sensor: Sensor, source: str) -> RawFrame:
    """Read a headerless file of ``length`` bytes, which must be exactly one frame of ``sensor``."""
    offset = sensor.offset or 0
    length = max(length - offset, 0)
    if sensor.size is None:
        raise ValueError(
            "is not a camera's raw file. If it is a headerless dump, give --size, --pattern and --bits, "
            f"or --sensor FILE.{_suggestions(length, None, sensor.packing)}"
        )
    width, height = sensor.size
    check_pixels(width, height)
    planes = 3 if sensor.pattern == LINEAR else 1
    one_byte_each = length == width * height * planes
    packing = sensor.packing or ("u8" if sensor.bits == 8 or (not sensor.bits and one_byte_each) else "u16le")
    row = row_bytes(width * planes, packing)
    stride = sensor.stride or row
    if stride < row:
        raise ValueError(
            f"a stride of {stride} bytes cannot hold a row of {width} {packing} pixels. Give at least {row}."
        )
    # Some drivers leave the last row unpadded.
    if length not in (stride * height, stride * (height - 1) + row):
        raise ValueError(_mismatch(length, stride * height, sensor.size, packing, offset))
    buffer = np.empty(length, np.uint8)
    stream.seek(offset)
    read_exactly(stream, buffer)
    samples = unpack(
        np.ndarray((height, row), np.uint8, buffer, strides=(stride, 1)), width * planes, packing
    )
    shaped = samples.reshape(height, width, 3) if planes == 3 else samples
    return frame_of_samples(shaped, CONTAINER_BITS[packing], sensor, source)


def _mismatch(length: int, expected: int, size: tuple[int, int], packing: str, offset: int) -> str:
    text = f"{size[0]}x{size[1]} in {packing} needs {expected:,} bytes, but the file has {length:,}"
    text += " after the offset." if offset else "."
    frames, rest = divmod(length, expected)
    if frames > 1 and not rest:
        text += f" If it holds {frames} frames, split it."
    return text + (_suggestions(length, size, packing) or " Check --size, --packing and --stride.")


def _suggestions(length: int, size: tuple[int, int] | None, packing: str | None) -> str:
    geometries = fitting_geometries(length, size, packing) if length >= 4096 or size else []
    return f" These fit: {'; '.join(geometries)}." if geometries else ""


def frame_of_samples(samples: Array, container_bits: int, sensor: Sensor, source: str) -> RawFrame:
    """Interpret ``uint16`` samples, which this may change, that were stored in ``container_bits`` each."""
    if samples.ndim == 3 and sensor.pattern != LINEAR:
        raise ValueError(
            "is a colour picture, not a raw mosaic. Use `isp fix` on a finished picture, "
            "or give --pattern RGB if it holds linear camera RGB."
        )
    if sensor.pattern is None:
        raise ValueError(
            "does not say its colour filter order. Give --pattern: RGGB, GRBG, GBRG, BGGR or MONO."
        )
    bits = sensor.bits or _unstated_bits(samples, container_bits, sensor, source)
    if bits > container_bits:
        raise ValueError(f"holds {container_bits} bits a sample, not {bits}. Correct --bits.")
    if bits < container_bits:
        _align(samples, bits, container_bits - bits, sensor.align, source)
    white = (1 << bits) - 1 if sensor.white is None else sensor.white
    return RawFrame(
        samples, sensor.pattern, 0 if sensor.black is None else sensor.black, white, source=source
    )


def _unstated_bits(samples: Array, container_bits: int, sensor: Sensor, source: str) -> int:
    if container_bits < 16 or sensor.white is not None:
        return container_bits
    peak = int(samples.max())
    bits = next((bits for bits in (8, 10, 12, 14) if peak <= _OVERSHOOT * (1 << bits)), 16)
    warn(f"{source}: the bit depth is not given; assumed {bits}, as values reach {peak}. Give --bits.")
    return bits


def _align(samples: Array, bits: int, spare_bits: int, align: str | None, source: str) -> None:
    """Bring the significant bits to the low end of each sample."""
    if align != "high":
        peak = int(samples.max())
        if peak <= _OVERSHOOT * (1 << bits):
            return
        # Values that overflow the depth and never use a spare low bit can only be high-aligned.
        if align == "low" or np.bitwise_or.reduce(samples, axis=None) & ((1 << spare_bits) - 1):
            warn(
                f"{source}: values reach {peak}, far above the {(1 << bits) - 1} of {bits} bits. "
                "Check --bits, the byte order in --packing, and --align."
            )
            return
    samples >>= spare_bits
