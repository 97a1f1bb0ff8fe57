"""Frames from a headerless dump."""

from collections import deque
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from isp.base.errors import warn
from isp.frame import RawFrame
from isp.raw.array_files import read_exactly
from isp.raw.containers import Container
from isp.raw.geometry import Geometry
from isp.raw.limits import check_pixels
from isp.raw.packing import PACKINGS, Bytes
from isp.raw.ranking.advice import better_reading, mapped, suggestions
from isp.raw.samples import frame_of_samples
from isp.raw.sensor import Sensor
from stages.core.layout import LINEAR

DUMP_SUFFIXES = frozenset({".raw", ".bin", ".raw8", ".raw10", ".raw12", ".raw14", ".raw16"})

_sound_sequences = deque[tuple[str, int, Geometry]](maxlen=1)


def is_dump(kind: Container, suffix: str, sensor: Sensor) -> bool:
    """A dump's first pixels can spell one of the short signatures, and an offset skips any header."""
    short_signature = kind in (Container.PICTURE, Container.PGM) and suffix in DUMP_SUFFIXES
    described = short_signature or sensor.offset or kind is Container.FOREIGN
    return kind is Container.HEADERLESS or bool(sensor.size and described)


def stated_geometry(length: int, size: tuple[int, int], sensor: Sensor) -> Geometry:
    """What ``sensor`` says of a file of ``length`` bytes, with defaults for the rest."""
    check_pixels(*size)
    width, height, offset = size[0] * (3 if sensor.pattern == LINEAR else 1), size[1], sensor.offset or 0
    bits = sensor.bits or (8 if length - offset == width * height else 16)
    packing = sensor.packing or ("u8" if bits == 8 else "u16le" if bits <= 16 else "u32le")
    row = PACKINGS[packing].row_bytes(width)
    if (sensor.stride or row) < row:
        raise ValueError(
            f"a stride of {sensor.stride} bytes cannot hold a row of {size[0]} {packing} pixels. "
            f"Give at least {row}."
        )
    return Geometry(width, height, packing, sensor.stride or row, offset)


def read_dump(stream: BinaryIO, length: int, sensor: Sensor, source: str) -> RawFrame:
    """Read one frame of ``sensor`` from a headerless file of ``length`` bytes."""
    if sensor.size is None:
        raise ValueError(
            "is not a camera's raw file. If it is a headerless dump, give --size, --pattern and --bits, "
            f"or --sensor FILE.{suggestions(mapped(stream), sensor)}"
        )
    geometry = stated_geometry(length, sensor.size, sensor)
    stream.seek(_start(stream, length, geometry, sensor, source))
    data = np.empty(geometry.span, np.uint8)
    read_exactly(stream, data)
    packing = PACKINGS[geometry.packing]
    # Interleaved colours are rough by the measure for mosaics.
    if sensor.pattern != LINEAR:
        _warn_if_garbage(data, geometry, source, length)
    rows = replace(geometry, offset=0).rows(data)
    samples = np.ascontiguousarray(packing.unpack(rows)[:, : geometry.width])
    shaped = samples.reshape(geometry.height, -1, 3) if sensor.pattern == LINEAR else samples
    return frame_of_samples(shaped, packing.bits, sensor, source)


def _warn_if_garbage(data: Bytes, geometry: Geometry, source: str, length: int) -> None:
    """The search can take as long as thirty renders, so one frame of a sequence speaks for those after it."""
    reading = source, length, geometry
    if reading in _sound_sequences:
        return
    if better := better_reading(data, replace(geometry, offset=0)):
        options = replace(better.geometry, offset=geometry.offset).options()
        warn(f"{source}: read with {geometry.options()} it looks like garbage. Its pixels suggest {options}.")
    elif len(geometry.frame_starts(length)) > 1:
        _sound_sequences.append(reading)


def _start(stream: BinaryIO, length: int, geometry: Geometry, sensor: Sensor, source: str) -> int:
    """The first byte of the frame that ``sensor`` asks for."""
    starts, step = geometry.frame_starts(length), geometry.stride * geometry.height
    if len(starts) == 1 or (starts and sensor.frame is not None):
        return starts[sensor.chosen_frame(len(starts))]
    found = max(length - geometry.offset, 0)
    if sensor.frame is not None and found > step:
        index = sensor.chosen_frame(found // step)
        warn(f"{source}: {found % step:,} bytes follow its last whole frame, and are not read.")
        return geometry.offset + index * step
    width = geometry.width // (3 if sensor.pattern == LINEAR else 1)
    text = f"{width}x{geometry.height} in {geometry.packing} needs {step:,} bytes, but the file has {found:,}"
    text += " after the offset." if geometry.offset else "."
    if starts:
        text += f" If it holds {len(starts)} frames, pick one with --frame, or render all with --sequence."
    raise ValueError(text + (suggestions(mapped(stream), sensor) or " Check --size, --packing and --stride."))
