"""Write finished images, in the format that the suffix names."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from isp.base.errors import IspError, blaming, warn
from isp.base.files import PathLike, write_bytes
from isp.base.replacing import identity
from isp.images import xmp
from isp.images.icc import srgb_profile
from isp.images.jpeg import encode_jpeg
from isp.images.jpeg_metadata import segment_names
from isp.images.metadata import Metadata, color_profile, rendered_metadata, stripped
from isp.images.png import encode_png
from isp.images.png_metadata import chunk_names
from stages.arrays import Array
from stages.side.mappings import Mappings

DEFAULT_QUALITY = 95
FORMATS = {".jpg": "jpeg", ".jpeg": "jpeg", ".png": "png", ".tif": "tiff", ".tiff": "tiff"}


def output_format(path: PathLike) -> str:
    """``jpeg``, ``png`` or ``tiff``."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise IspError(f"{path}: cannot write this kind of file. End the name in .jpg, .png or .tif.")
    return FORMATS[suffix]


def save_image(
    path: PathLike,
    image: Array,
    *,
    mappings: Mappings | None = None,
    exif: Mapping[str, object] | None = None,
    quality: int = DEFAULT_QUALITY,
    strip_metadata: bool = False,
) -> None:
    """Write an upright H×W×3 sRGB image, with a frame's ``exif``. Only a JPEG holds mappings."""
    check_image(image, "the image")
    metadata = rendered_metadata(None if strip_metadata else exif)
    write_picture(path, image, None, mappings, metadata, quality, strip_metadata)


def check_image(image: Array, source: str) -> None:
    if image.shape[2:] != (3,) or not image.size or image.dtype not in (np.uint8, np.uint16):
        raise IspError(f"{source}: is {image.dtype} of shape {image.shape}. Give H×W×3 uint8 or uint16.")


def write_picture(
    path: PathLike,
    image: Array,
    alpha: Array | None,
    mappings: Mappings | None,
    metadata: Metadata,
    quality: int,
    strip_metadata: bool,
) -> None:
    """Write the file, and warn of what it lacks. It does not replace its own source if it lacks anything."""
    kind = output_format(path)
    metadata = _for_format(stripped(metadata) if strip_metadata else metadata, kind)
    with blaming(path):
        pieces, lost = _encode(kind, image, alpha, mappings, metadata, quality)
    lost += segment_names(metadata.jpeg_segments) if kind != "jpeg" else []
    lost += chunk_names(metadata.png_chunks) if kind != "png" else []
    names = ", ".join(dict.fromkeys([*metadata.left_behind, *lost]))
    if names and identity(path) and identity(path) == identity(metadata.source):
        raise IspError(f"{path}: editing it in place would lose {names}. Write to another file.")
    write_bytes(path, *pieces)
    if names:
        warn(f"{metadata.source}: {Path(path).name} is written without {names}. Keep the original.")


def _for_format(metadata: Metadata, kind: str) -> Metadata:
    """With a profile that the format's readers will find, and XMP that is true of the new file."""
    profile = color_profile(metadata)
    # A JPEG that EXIF marks as Adobe RGB needs no profile.
    icc = metadata.icc if profile and kind == "jpeg" else profile or srgb_profile()
    changes = {xmp.FORMAT: f"image/{kind}", **({} if kind == "jpeg" else xmp.WITHOUT_EXTENSION)}
    return replace(metadata, icc=icc, xmp=xmp.edited(metadata.xmp, changes))


def _encode(
    kind: str, image: Array, alpha: Array | None, mappings: Mappings | None, metadata: Metadata, quality: int
) -> tuple[list[bytes | memoryview], list[str]]:
    if kind == "jpeg":
        pieces, lost = encode_jpeg(image, mappings, metadata, quality)
        is_opaque = alpha is None or alpha.min() == np.iinfo(alpha.dtype).max
        return pieces, lost if is_opaque else [*lost, "the transparency (a PNG or TIFF holds it)"]
    pixels = image if alpha is None else np.dstack([image, alpha])
    if kind == "png":
        return encode_png(pixels, metadata), []
    from isp.images.tiff import encode_tiff  # Spares the other formats tifffile's import.

    return encode_tiff(pixels, metadata)
