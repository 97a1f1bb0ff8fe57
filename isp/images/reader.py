"""Read finished images. The content tells the format, whatever the suffix says."""

from dataclasses import replace

import numpy as np

from isp.base.errors import IspError
from isp.base.files import PathLike, read_bytes
from isp.images import png
from isp.images.exif import orientation_of
from isp.images.jpeg import decode_jpeg
from isp.images.jpeg_segments import START, parse_jpeg
from isp.images.limits import MAX_FILE_BYTES
from isp.images.metadata import Metadata, fields_of
from isp.images.picture import Picture, turn_upright
from isp.images.stored_mappings import mappings_from_segments
from stages.arrays import Array
from stages.side.mappings import Mappings

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_picture(path: PathLike, *, mappings: bool = True) -> Picture:
    """Read a colour JPEG, PNG or TIFF of 8 or 16 bits, with its metadata.

    With ``mappings=False``, any that it has are dropped, even damaged ones.

    Example:
        >>> isp.read_picture("photo.jpg").upright.dtype
        dtype('uint8')
    """
    return decode_picture(read_bytes(path, MAX_FILE_BYTES), str(path), mappings=mappings)


def decode_picture(data: bytes, name: str, *, mappings: bool = True) -> Picture:
    stored = _mappings_in(data, name) if mappings else None
    pixels, metadata = _decode(data, name)
    if pixels.shape[2] < 3:
        raise IspError(f"{name}: is a greyscale image, so it has no white balance. Give a colour image.")
    alpha = pixels[..., 3] if pixels.shape[2] == 4 else None
    return Picture(pixels[..., :3], alpha=alpha, mappings=stored, **fields_of(replace(metadata, source=name)))


def read_color_or_gray(path: PathLike) -> Picture:
    """A picture to measure. A grey one has three equal channels, and is taken for sRGB."""
    pixels, metadata = _decode(read_bytes(path, MAX_FILE_BYTES), str(path))
    if pixels.shape[2] < 3:
        pixels, metadata = pixels[..., :1].repeat(3, axis=2), replace(metadata, icc=b"")
    return Picture(pixels[..., :3], **fields_of(replace(metadata, source=str(path))))


def read_mask(path: PathLike) -> Array:
    """An image as upright H×W integers: its brightest channel, and black where it is transparent."""
    pixels, metadata = _decode(read_bytes(path, MAX_FILE_BYTES), str(path))
    has_alpha = pixels.shape[2] in (2, 4)
    mask = pixels[..., : pixels.shape[2] - has_alpha].max(axis=2)
    if has_alpha:
        mask = np.minimum(mask, pixels[..., -1])
    return turn_upright(mask, orientation_of(metadata.exif))


def _mappings_in(data: bytes, name: str) -> Mappings | None:
    return mappings_from_segments(parse_jpeg(data, name).metadata, name) if data.startswith(START) else None


def _decode(data: bytes, name: str) -> tuple[Array, Metadata]:
    if data.startswith(START):
        pixels, metadata = decode_jpeg(data, name)
    elif data.startswith(png.SIGNATURE):
        pixels, metadata = png.decode_png(data, name)
    elif data.startswith(_TIFF_SIGNATURES):
        from isp.images.tiff import decode_tiff  # Spares the other formats tifffile's import.

        pixels, metadata = decode_tiff(data, name)
    else:
        raise IspError(
            f"{name}: is not a JPEG, PNG or TIFF image. Export it as one; raw files go to `isp render`."
        )
    return np.atleast_3d(pixels), metadata
