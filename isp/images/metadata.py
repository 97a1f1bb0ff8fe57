"""What a picture's file holds besides pixels, in a form that belongs to no one format."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from isp.base.errors import IspError
from isp.images.exif import SRGB, Dpi, build_exif, orientation_of, says_adobe_rgb
from isp.images.icc import adobe_rgb_profile
from isp.images.jpeg_segments import Segment


@dataclass(frozen=True, eq=False, kw_only=True)
class Metadata:
    exif: bytes = b""
    """EXIF as a TIFF structure."""
    icc: bytes = b""
    """The colour profile. Without one, the picture is sRGB."""
    color_fault: str = ""
    """Why no profile can describe the colours. Such a picture can be inspected, but not edited or saved."""
    xmp: bytes = b""
    iptc: bytes = b""
    photoshop: bytes = b""
    """Photoshop's resources other than IPTC, such as paths."""
    dpi: Dpi | None = None
    jpeg_segments: tuple[Segment, ...] = ()
    """Other programs' comments and segments, which a JPEG keeps."""
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """Text and other programs' chunks, which a PNG keeps."""
    left_behind: tuple[str, ...] = ()
    """Names the parts of the file that were not read, such as further pages."""
    source: str = "the image"


def fields_of(metadata: Metadata) -> dict[str, Any]:
    return {each.name: getattr(metadata, each.name) for each in fields(Metadata)}


def color_profile(metadata: Metadata) -> bytes:
    """The profile that the file embeds or names; none for sRGB."""
    if metadata.color_fault:
        raise IspError(f"{metadata.source}: {metadata.color_fault}")
    return metadata.icc or (adobe_rgb_profile() if says_adobe_rgb(metadata.exif) else b"")


def stripped(metadata: Metadata) -> Metadata:
    """Only what a viewer needs to show the picture rightly."""
    orientation = orientation_of(metadata.exif)
    return Metadata(
        exif=build_exif({"Orientation": orientation}) if orientation != 1 else b"",
        icc=color_profile(metadata),
        left_behind=metadata.left_behind,
        source=metadata.source,
    )


class CaptureExif(dict[str, Any]):
    """A raw file's main EXIF values by name, with the rest of its metadata on the way to the picture."""

    def __init__(self, values: Mapping[str, Any] | None = None, rest: Metadata | None = None) -> None:
        super().__init__(values or {})
        self.rest = rest or Metadata()

    def copy(self) -> Self:
        return type(self)(self, self.rest)

    def __or__(self, other: Mapping[str, Any]) -> Self:  # type: ignore[override]
        return type(self)({**self, **other}, self.rest)

    def __ror__(self, other: Mapping[str, Any]) -> Self:  # type: ignore[override]
        return type(self)({**other, **self}, self.rest)


def rendered_metadata(exif: Mapping[str, object] | None) -> Metadata:
    """For an upright sRGB picture of a frame that has this ``exif``."""
    rest = exif.rest if isinstance(exif, CaptureExif) else Metadata()
    if not exif and not rest.exif:
        return rest
    return replace(rest, exif=build_exif({**(exif or {}), "Orientation": 1, "ColorSpace": SRGB}, rest.exif))
