"""A raw file's metadata, from its tags to each format of picture."""

import io

import numpy as np

from isp.images.directories import BYTE, Entry, pack_tags, parse_tags
from isp.images.writer import save_image
from isp.raw.exif import find_exif
from tools.fuzz._scratch import scratch_file
from tools.fuzz.pictures import IPTC, SUFFIXES, XMP, sample_exif


def seeds() -> list[bytes]:
    tags = parse_tags(sample_exif())
    tags.main |= {700: Entry(BYTE, XMP), 33723: Entry(BYTE, IPTC)}
    block = pack_tags(tags)
    boxes = b"".join(name + sample_exif() for name in (b"CMT1", b"CMT2", b"CMT4"))
    return [block, b"FUJIFILM Exif\0\0" + block, b"\0\0\0\x18ftypcrx " + boxes]


def parse(data: bytes) -> None:
    exif = find_exif(io.BytesIO(data), len(data))
    with scratch_file(f"out{SUFFIXES[sum(data) % len(SUFFIXES)]}") as path:
        save_image(path, np.zeros((2, 2, 3), np.uint8), exif=exif)
