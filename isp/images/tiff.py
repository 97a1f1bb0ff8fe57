"""TIFF files to and from pictures."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from isp.base.errors import IspError
from isp.images.exif import TEXT, build_exif, named_values, typed_values
from isp.images.limits import check_size, damaged, not_rgb
from isp.images.picture import Picture
from isp.images.profiles import MAX_PROFILE_BYTES
from stages.arrays import Array

_DESCRIPTION = 270


def decode_tiff(data: bytes, name: str) -> tuple[Array, dict[str, Any]]:
    """The first page's pixels, with any alpha last, and its metadata as fields of `Picture`."""
    try:
        with tifffile.TiffFile(io.BytesIO(data)) as file:
            page = file.pages.first
            _check(page, len(data), name)
            tags = {tag.name: tag.value for tag in page.tags}
            if page.is_shaped:
                del tags["ImageDescription"]  # tifffile's note of the array's shape
            metadata = {
                "exif": build_exif(tags | tags.get("ExifTag", {})),
                "icc": bytes(page.iccprofile or b"")[:MAX_PROFILE_BYTES],
            }
            return _pixels(page), metadata
    except IspError:
        raise
    except Exception as error:  # tifffile and its codecs raise whatever a malformed field leads to.
        raise damaged(name, error) from None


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


def write_tiff(path: Path, picture: Picture) -> None:
    """Uncompressed, with the main EXIF values in the image's own directory, as TIFF/EP has them."""
    values = typed_values(named_values(picture.exif))
    description = values.pop(_DESCRIPTION, (TEXT, None))[1]
    tifffile.imwrite(
        path,
        picture.image if picture.alpha is None else np.dstack([picture.image, picture.alpha]),
        photometric="rgb",
        extrasamples=None if picture.alpha is None else ["unassalpha"],
        iccprofile=picture.icc or None,
        description=description,
        software=False,
        metadata=None,
        extratags=[(tag, kind, int(kind != TEXT), value, True) for tag, (kind, value) in values.items()],
    )
