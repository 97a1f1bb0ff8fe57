"""What the ranking has to say in errors and warnings about a dump."""

import io
from typing import BinaryIO

import numpy as np

from isp.raw.geometry import Geometry, fitting_geometries
from isp.raw.packing import PACKINGS, Bytes
from isp.raw.ranking.candidates import Candidate, measured, plausible, ranked
from isp.raw.ranking.roughness import roughness
from isp.raw.sensor import Sensor

_SMALLEST_FILE = 4096
_QUICK_PATCHES = 128
# Bits a byte by which another reading must be smoother, to be looked into and to be believed.
_SUSPICIOUS, _CONVINCING = 0.25, 0.2


def mapped(stream: BinaryIO) -> Bytes:
    """A stream's bytes, of which only those that are looked at are read."""
    if isinstance(stream, io.BytesIO):
        return np.frombuffer(stream.getvalue(), np.uint8)
    return np.asarray(np.memmap(stream, np.uint8, "r"))


def suggestions(data: Bytes, sensor: Sensor) -> str:
    """A sentence, after a space, with the options that fit the file best; or nothing."""
    if len(data) < _SMALLEST_FILE and not sensor.size:
        return ""
    found = ranked(data, Sensor(), sensor.size)
    if found and found[0].shows_rows:
        shown = [each.geometry for each in plausible(found)]
        # The stated size may be right, with rows that are padded to fill the file.
        fits = fitting_geometries(len(data), shown[0].packing, sensor.size, 0)
        exact = [each for each in fits if (each.width, each.height) == sensor.size]
        if exact and abs(exact[0].stride - shown[0].stride) <= PACKINGS[shown[0].packing].length * 4:
            shown = list(dict.fromkeys([exact[0], *shown]))
        options = "; or ".join(reading_options(each, len(data)) for each in shown)
        return f" Its pixels suggest {options}. `isp inspect --guess` says more."
    found = ranked(data, Sensor(offset=sensor.offset), sensor.size) if sensor.offset else found
    return f" These fit: {'; '.join(each.geometry.options() for each in found)}." if found else ""


def reading_options(geometry: Geometry, length: int) -> str:
    """The options that read the first frame of a file of ``length`` bytes."""
    return geometry.options() + ("" if len(geometry.frame_starts(length)) == 1 else " --frame 0")


def better_reading(frame: Bytes, stated: Geometry) -> Candidate | None:
    """A geometry under which one frame's bytes make a picture, if under ``stated`` they make garbage."""
    rows = stated.rows(frame)
    own = roughness(rows, PACKINGS[stated.packing], _QUICK_PATCHES)
    if own is None or len(frame) < _SMALLEST_FILE:
        return None
    # A wrong packing is rougher than another, and a wrong stride is rougher down than across.
    others = (roughness(rows, packing, _QUICK_PATCHES) for packing in PACKINGS.values())
    if (
        all(not other or other.mean > own.mean - _SUSPICIOUS for other in others)
        and own.down < own.across + _SUSPICIOUS
    ):
        return None
    found = ranked(frame, Sensor(offset=0))
    if not found or not found[0].shows_rows:
        return None
    best = found[0]
    if (best.geometry.packing, best.geometry.stride) == (stated.packing, stated.stride):
        return None
    return best if best.cost < measured(frame, stated, 0).cost - _CONVINCING else None
