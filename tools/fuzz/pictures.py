"""Finished images: JPEG segments, PNG chunks, TIFF tags, EXIF and ICC, read and then written again."""

import tempfile
from pathlib import Path

import numpy as np

from isp.images.profiles import in_srgb
from isp.images.reader import decode_picture
from isp.images.writer import save_image
from tools.fuzz.mappings import sample_mappings

SUFFIXES = (".jpg", ".png", ".tif")


def seeds() -> list[bytes]:
    image = np.random.default_rng(0).integers(0, 256, (9, 11, 3), np.uint8)
    exif = {"Make": "Maker", "ExposureTime": 0.01, "ISOSpeedRatings": 100}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"seed{suffix}") for suffix in SUFFIXES]
        for path in paths:
            save_image(path, image, mappings=sample_mappings(), exif=exif)
        return [path.read_bytes() for path in paths]


def parse(data: bytes) -> None:
    picture = in_srgb(decode_picture(data, "fuzzed"))
    picture.summary()
    if picture.image.size < 100_000:
        with tempfile.TemporaryDirectory() as folder:
            picture.save(Path(folder, f"out{SUFFIXES[sum(data) % len(SUFFIXES)]}"))
