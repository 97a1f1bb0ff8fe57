"""TIFF files to and from pictures."""

import io
import math
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import tifffile

from isp.base.errors import IspError
from isp.images.directories import LONG, RATIONAL, SHORT, Directory, Entry, pack_tags, parse_tags
from isp.images.exif import DAMAGED_TAGS, TAGS
from isp.images.icc import SRGB_CHROMATICITIES, profile_of_numbers
from isp.images.limits import check_size, damaged, not_rgb
from isp.images.metadata import Metadata
from isp.images.tiff_metadata import metadata_of, tags_of
from stages.arrays import Array

_WHITE_POINT, _PRIMARIES = 318, 319
_MOST_PAGES_SEEN = 16  # Enough to get past any thumbnails.
_MAX_FILE_BYTES = (1 << 32) - 1


def decode_tiff(data: bytes, name: str) -> tuple[Array, Metadata]:
    """The first page's pixels, with any alpha last, and its metadata."""
    try:
        with tifffile.TiffFile(io.BytesIO(data)) as file:
            page = file.pages.first
            _check(page, len(data), name)
            pixels, is_shaped, has_pages = _pixels(page), page.is_shaped, _has_more_pages(file)
    except IspError:
        raise
    except Exception as error:  # tifffile and its codecs raise whatever a malformed field leads to.
        raise damaged(name, error) from None
    tags = parse_tags(data)
    if is_shaped:
        tags.main.pop(TAGS["ImageDescription"][0], None)  # tifffile's note of the array's shape
    metadata = metadata_of(tags)
    try:
        metadata = replace(metadata, icc=metadata.icc or _stated_profile(tags.main))
    except ValueError as error:
        metadata = replace(metadata, color_fault=str(error))
    pages = ("every page after the first",) if has_pages else ()
    return pixels, replace(metadata, left_behind=pages + metadata.left_behind)


def _has_more_pages(file: tifffile.TiffFile) -> bool:
    """Thumbnails and the levels of a pyramid do not count."""
    try:
        others = chain(islice(file.pages, 1, _MOST_PAGES_SEEN), file.pages.first.pages or ())
        return any(not page.aspage().is_reduced for page in islice(others, 2 * _MOST_PAGES_SEEN))
    except Exception:  # A later page that is damaged does not spoil the first.
        return True


def _stated_profile(main: Directory) -> bytes:
    numbers = list(SRGB_CHROMATICITIES)
    for tag, part in ((_WHITE_POINT, slice(2)), (_PRIMARIES, slice(2, 8))):
        kind, values = main.get(tag, (None, ()))
        if kind == RATIONAL and np.size(values) == len(numbers[part]) and all(each > 0 for each in values):
            numbers[part] = map(float, values)
    return profile_of_numbers(numbers)


def _check(page: tifffile.TiffPage, file_bytes: int, name: str) -> None:
    kinds = tifffile.PHOTOMETRIC
    # A raw file starts with its mosaic, or with a preview of the mosaic in a sub-directory.
    if page.is_dng or (page.is_reduced and page.subifds) or page.photometric == kinds.CFA:
        raise IspError(f"{name}: is a raw file, not a finished image. Use `isp render`.")
    as_rgb = page.photometric == kinds.YCBCR and page.compression == tifffile.COMPRESSION.JPEG
    if not as_rgb and page.photometric not in (kinds.RGB, kinds.PALETTE, kinds.MINISBLACK):
        raise not_rgb(name, "CMYK" if page.photometric == kinds.SEPARATED else kinds(page.photometric).name)
    if page.dtype not in (np.uint8, np.uint16) or page.bitspersample not in (8, 16):
        raise not_rgb(name, f"{page.bitspersample}-bit {page.dtype}")
    if page.samplesperpixel > 4 or page.imagedepth != 1:
        raise not_rgb(name, "multi-channel")
    check_size(page.imagewidth, page.imagelength, file_bytes, name)
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength * page.tiledepth, file_bytes, name)
    if max(np.add(page.dataoffsets, page.databytecounts)) > file_bytes:
        raise damaged(name, "it is truncated")
    if len(page.dataoffsets) < math.prod(page.chunked) or not all((*page.dataoffsets, *page.databytecounts)):
        raise damaged(name, "part of its pixel data is missing")  # tifffile would paint it black.


def _pixels(page: tifffile.TiffPage) -> Array:
    pixels = page.asarray(squeeze=False)[:, 0]  # Planes, rows, columns, samples; one of the ends is 1.
    pixels = np.moveaxis(pixels, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
        return np.asarray(np.asarray(page.colormap).T[pixels[..., 0]] >> 8, np.uint8)
    if tifffile.EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
        top = np.iinfo(pixels.dtype).max
        for row in pixels:
            row[:, :-1] = np.minimum(np.rint(row[:, :-1] * (top / np.maximum(row[:, -1:], 1))), top)
    return pixels


def encode_tiff(pixels: Array, metadata: Metadata) -> tuple[list[bytes | memoryview], list[str]]:
    """The pieces of an uncompressed TIFF, and the names of what it lacks. tifffile writes no EXIF or GPS."""
    height, width, channels = pixels.shape
    tags = tags_of(metadata)
    layout = {
        "ImageWidth": Entry(LONG, width),
        "ImageLength": Entry(LONG, height),
        "BitsPerSample": Entry(SHORT, (8 * pixels.itemsize,) * channels),
        "Compression": Entry(SHORT, tifffile.COMPRESSION.NONE),
        "PhotometricInterpretation": Entry(SHORT, tifffile.PHOTOMETRIC.RGB),
        "StripOffsets": Entry(LONG, 0),
        "SamplesPerPixel": Entry(SHORT, channels),
        "RowsPerStrip": Entry(LONG, height),
        "StripByteCounts": Entry(LONG, min(pixels.nbytes, _MAX_FILE_BYTES)),
        "PlanarConfiguration": Entry(SHORT, tifffile.PLANARCONFIG.CONTIG),
    }
    if channels == 4:
        layout["ExtraSamples"] = Entry(SHORT, tifffile.EXTRASAMPLE.UNASSALPHA)
    tags.main |= {tifffile.TIFF.TAGS[name]: entry for name, entry in layout.items()}
    head = pack_tags(tags)
    if len(head) + pixels.nbytes > _MAX_FILE_BYTES:
        raise ValueError("a TIFF cannot be over 4 GB. Write a PNG.")
    # The byte order is the EXIF's, since maker notes and comments depend on it.
    samples = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<" if tags.order == "<" else ">"))
    return [head, samples.view(np.uint8).ravel().data], [DAMAGED_TAGS] * tags.is_damaged
