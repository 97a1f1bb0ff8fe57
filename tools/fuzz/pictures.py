"""Finished images: JPEG segments, PNG chunks, TIFF tags and all metadata, read and then written again."""

import tempfile
from pathlib import Path

import numpy as np

from isp.images.directories import LONG, MAKER_NOTE, RATIONAL, UNDEFINED, Entry, Tags, pack_tags
from isp.images.exif import build_exif
from isp.images.picture import Picture
from isp.images.profiles import in_srgb
from isp.images.reader import decode_picture
from tools.fuzz.mappings import sample_mappings

SUFFIXES = (".jpg", ".png", ".tif")
XMP = (
    b'<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><r:Description G:MotionPhoto="1" '
    b'xmlns:G="http://ns.google.com/photos/1.0/camera/" xmlns:d="http://purl.org/dc/elements/1.1/">'
    b"<d:format>image/dng</d:format></r:Description></r:RDF>"
)
IPTC = b"\x1c\x02\x19\0\x04word"


def sample_exif() -> bytes:
    tags = Tags(
        photo={MAKER_NOTE: Entry(UNDEFINED, b"a maker's note")},
        gps={2: Entry(RATIONAL, (48, 51, 30))},
        thumbnail_tags={0x0202: Entry(LONG, 5)},
        thumbnail=b"small",
    )
    return build_exif({"Make": "Maker", "ExposureTime": 0.01, "ISOSpeedRatings": 100}, pack_tags(tags))


def seeds() -> list[bytes]:
    image = np.random.default_rng(0).integers(0, 256, (9, 11, 3), np.uint8)
    picture = Picture(image, mappings=sample_mappings(), exif=sample_exif(), xmp=XMP, iptc=IPTC, dpi=(96, 96))
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"seed{suffix}") for suffix in SUFFIXES]
        for path in paths:
            picture.save(path)
        jpeg, png, tiff = (path.read_bytes() for path in paths)
    # A PNG's colour space from codes or from numbers, in place of its profile. Their checksums go unread.
    plain = png.replace(b"iCCP", b"sPLT")
    chromaticities = np.array([31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000], ">u4").tobytes()
    chunks = (b"cICP\x0c\x0d\0\1", b"gAMA\0\1\0\0", b"cHRM" + chromaticities)
    spaces = [plain[:33] + (len(each) - 4).to_bytes(4) + each + bytes(4) + plain[33:] for each in chunks]
    return [jpeg + b"\0\0\0\x18ftyp", png, tiff, *spaces]


def parse(data: bytes) -> None:
    picture = in_srgb(decode_picture(data, "fuzzed"))
    picture.summary()
    if picture.image.size < 100_000:
        with tempfile.TemporaryDirectory() as folder:
            picture.save(Path(folder, f"out{SUFFIXES[sum(data) % len(SUFFIXES)]}"))
