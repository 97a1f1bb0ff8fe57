"""Stored mappings. An input is the extension's body and the comments, and gets a valid checksum."""

import struct
import zlib
from collections.abc import Iterable, Sequence

import numpy as np

from isp.images.jpeg_segments import APP9, COMMENT, Segment
from isp.images.stored_mappings import SIGNATURE, VERSION, mappings_from_segments, mappings_to_segments
from stages.arrays import Floats
from stages.side.fitting import White, fit_mappings
from stages.side.mappings import DEFAULT_TEMPERATURES, Mappings
from stages.side.sampling import cube

SEPARATOR = b"<COM>"


def sample_mappings(temperatures: Iterable[float] = DEFAULT_TEMPERATURES) -> Mappings:
    """Those of a toy camera at 5000 K, whose white balance is three gains."""
    colors = cube(np.linspace(0, 1, 6))

    def render(whites: Sequence[White]) -> Floats:
        logs = [[400 / 5000 - 400 / kelvin, -5 * tint, 800 / kelvin - 800 / 5000] for kelvin, tint in whites]
        return np.array([colors, *colors * np.exp(logs)[..., None]])

    return fit_mappings(render, np.ones(colors.shape[1]), (5000.0, 0.0), temperatures)


def seeds() -> list[bytes]:
    found = []
    for temperatures in (DEFAULT_TEMPERATURES, (3000, 6000), (2000, *DEFAULT_TEMPERATURES)):
        extension, *comments = (each.payload for each in mappings_to_segments(sample_mappings(temperatures)))
        body = extension[len(SIGNATURE) + 5 :]
        found += [SEPARATOR.join([body, *comments]), SEPARATOR.join([b"", *comments])]
    return found


def parse(data: bytes) -> None:
    body, *comments = data.split(SEPARATOR)
    prefix = SIGNATURE + struct.pack("<BI", VERSION, zlib.crc32(b"".join(comments) + body))
    segments = [Segment(APP9, prefix + body)] * bool(body) + [Segment(COMMENT, each) for each in comments]
    mappings = mappings_from_segments(segments, "fuzzed")
    if mappings is not None:
        for white in zip(mappings.temperature_range, mappings.tint_range, strict=True):
            assert np.isfinite(mappings.blend(*white)).all()
