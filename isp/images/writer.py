"""Write finished images, in the format that the suffix names."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from isp.base.errors import IspError, blaming
from isp.base.files import PathLike, atomic_output, write_bytes
from isp.images.exif import SRGB, build_exif, says_adobe_rgb
from isp.images.jpeg import encode_jpeg
from isp.images.picture import DEFAULT_QUALITY, Picture
from isp.images.png import encode_png
from isp.images.profiles import srgb_profile
from stages.arrays import Array
from stages.side.mappings import Mappings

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
) -> None:
    """Write an upright H×W×3 sRGB image, with EXIF values by name. Only a JPEG holds mappings."""
    save_picture(path, new_picture(image, mappings, exif), quality)


def new_picture(image: Array, mappings: Mappings | None, exif: Mapping[str, object] | None) -> Picture:
    values = {**exif, "Orientation": 1, "ColorSpace": SRGB} if exif else {}
    return Picture(image, mappings=mappings, exif=build_exif(values))


def save_picture(path: PathLike, picture: Picture, quality: int = DEFAULT_QUALITY) -> None:
    kind = output_format(path)
    if not picture.icc and not says_adobe_rgb(picture.exif):
        picture = replace(picture, icc=srgb_profile())
    if kind == "tiff":
        from isp.images.tiff import write_tiff  # Spares the other formats tifffile's import.

        with atomic_output(path) as partial:
            write_tiff(partial, picture)
    else:
        with blaming(path):
            write_bytes(path, *(encode_jpeg(picture, quality) if kind == "jpeg" else encode_png(picture)))
