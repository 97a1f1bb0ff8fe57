"""Whether a picture of unknown origin is an earlier rendering of what a new one shows."""

from pathlib import Path

import numpy as np

from isp.base.errors import IspError
from isp.images.directories import parse_tags
from isp.images.exif import TAGS
from isp.images.jpeg_metadata import segment_names
from isp.images.picture import Picture
from isp.images.reader import read_picture
from stages.arrays import Array, Floats

_RANKED_SIDE, _THUMBNAIL_SIDE = 256, 32
_LEAST_CORRELATION = 0.8
# Beyond these shares of full scale, a channel shows nothing but clipping and the codec's noise.
_BLACK, _WHITE = 0.01, 0.96
# Release 1.0.0 wrote these otherwise: texts in ASCII, and EXIF's versions even where there was nothing else.
_RESTATED_NAMES = ("Make", "Model", "LensModel", "ExposureTime", "FNumber", "FocalLength", "ColorSpace")
_RESTATED = {*(TAGS[name][0] for name in _RESTATED_NAMES), 0x9000, 0xA000}


def is_earlier_rendering(old: Path, new: Path) -> bool:
    """Whether ``old`` has the size, depth and scene of ``new``, and no metadata that would be lost."""
    try:
        before, after = (read_picture(path, mappings=False) for path in (old, new))
    except IspError:
        return False
    return (
        (before.image.shape, before.image.dtype) == (after.image.shape, after.image.dtype)
        and _facts(before) <= _facts(after)
        and _show_one_scene(before.image, after.image)
    )


def _facts(picture: Picture) -> set[object]:
    """The capture time, and whatever else a camera or a person has noted."""
    tags = parse_tags(picture.exif)
    entries = [*tags.main.items(), *tags.photo.items(), *tags.gps.items()]
    blocks = picture.xmp, picture.iptc, picture.photoshop
    facts: set[object] = {
        *((tag, entry.value) for tag, entry in entries if tag not in _RESTATED),
        *filter(None, blocks),
        *(segment for segment in picture.jpeg_segments if segment_names([segment])),
        *picture.png_chunks,
        *picture.left_behind,
    }
    return facts - {(TAGS["Orientation"][0], 1)}


def _show_one_scene(first: Array, second: Array) -> bool:
    """Whether two images have the same edges, whatever their white, exposure and style."""
    step = max(min(first.shape[:2]) // _RANKED_SIDE, 1)
    greens = [image[::step, ::step, 1] / np.iinfo(image.dtype).max for image in (first, second)]
    # What either has clipped counts in neither.
    lowest = max(float((green <= _BLACK).mean()) for green in greens)
    highest = min(float((green < _WHITE).mean()) for green in greens)
    if highest <= lowest:
        return bool(np.array_equal(greens[0], greens[1]))
    edges = [_edges(np.clip(_ranks(green), lowest, highest)) for green in greens]
    lengths = np.linalg.norm(edges, axis=1)
    if not lengths.all():
        return not lengths.any()
    return bool(edges[0] @ edges[1] >= _LEAST_CORRELATION * lengths.prod())


def _ranks(levels: Floats) -> Floats:
    """The share of the image that is darker than each pixel, which no tone curve changes."""
    return np.searchsorted(np.sort(levels, axis=None), levels) / levels.size


def _edges(levels: Floats) -> Floats:
    from PIL import Image

    small = Image.fromarray(levels.astype(np.float32)).resize((_THUMBNAIL_SIDE,) * 2, Image.Resampling.BOX)
    return np.ravel(np.gradient(np.asarray(small, np.float64)))
