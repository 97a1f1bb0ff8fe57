"""Metadata to and from the application segments of a JPEG."""

import struct
from collections.abc import Sequence

from isp.images import xmp
from isp.images.exif import CENTIMETERS_AN_INCH, Dpi, checked_dpi, chosen_dpi, exif_for_jpeg
from isp.images.exif import JPEG_SIGNATURE as EXIF_SIGNATURE
from isp.images.iptc import join_resources, split_resources
from isp.images.jpeg_segments import APP0, APP1, APP2, APP13, APP14, COMMENT, MAX_PAYLOAD, JpegLayout, Segment
from isp.images.metadata import Metadata
from isp.images.stored_mappings import is_mappings_segment

_JFIF = (APP0, b"JFIF\0")
_EXIF = (APP1, EXIF_SIGNATURE)
_XMP = (APP1, b"http://ns.adobe.com/xap/1.0/\0")
_EXTENDED_XMP = (APP1, b"http://ns.adobe.com/xmp/extension/\0")
_ICC = (APP2, b"ICC_PROFILE\0")
_PHOTOSHOP = (APP13, b"Photoshop 3.0\0")
_GAIN_MAP = (APP2, b"urn:iso:std:iso:ts:21496:-1\0")
# How the old pixels were coded, and pointers to the images that followed them.
_OUTDATED = ((APP14, b"Adobe"), (APP2, b"MPF\0"), _GAIN_MAP)
_DENSITY = struct.Struct(">2xB2H")  # After JFIF's version: the unit, and dots across and down.


def read_metadata(layout: JpegLayout, trailer: bytes) -> Metadata:
    """All but the mappings, which are read on their own. ``trailer`` is what follows the image."""

    def payloads(kind: tuple[int, bytes]) -> list[bytes]:
        return [each.payload[len(kind[1]) :] for each in layout.metadata if each.is_a(*kind)]

    exif, packet, jfif = (next(iter(payloads(kind)), b"") for kind in (_EXIF, _XMP, _JFIF))
    iptc, photoshop = split_resources(b"".join(payloads(_PHOTOSHOP)))
    left_behind = [
        f"the second {name} segment"
        for name, kind in (("EXIF", _EXIF), ("XMP", _XMP))
        if len(set(payloads(kind))) > 1
    ]
    if trailer.strip(b"\0\xff \r\n"):
        left_behind.append(_trailer_name(trailer, b"hdr-gain-map" in packet or bool(payloads(_GAIN_MAP))))
    return Metadata(
        exif=exif,
        icc=b"".join(part[2:] for part in sorted(payloads(_ICC))),
        xmp=xmp.edited(packet, xmp.WITHOUT_TRAILER),
        iptc=iptc,
        photoshop=photoshop,
        dpi=chosen_dpi(_jfif_dpi(jfif), exif),
        jpeg_segments=tuple(
            each
            for each in layout.metadata
            if not is_mappings_segment(each)
            and not any(each.is_a(*kind) for kind in (_EXIF, _XMP, _ICC, _PHOTOSHOP, *_OUTDATED))
        ),
        left_behind=tuple(left_behind),
    )


def metadata_segments(
    metadata: Metadata, size: tuple[int, int], mappings: Sequence[Segment]
) -> tuple[list[Segment], list[str]]:
    """The segments to write, and the names of what they cannot hold."""
    foreign, lost = metadata.jpeg_segments, list[str]()
    segments = [each for each in foreign if each.marker == APP0] or [_jfif(metadata.dpi)]
    if metadata.exif:
        exif, lost = exif_for_jpeg(metadata.exif, size, metadata.dpi, _room(_EXIF))
        segments += _split(_EXIF, exif)
    packet = metadata.xmp if len(metadata.xmp) <= _room(_XMP) else xmp.unpadded(metadata.xmp)
    if len(packet) <= _room(_XMP):
        segments += _split(_XMP, packet)
    else:
        lost.append("the XMP (too large for a JPEG)")
    parts = _parts(metadata.icc, _room(_ICC) - 2)
    for number, part in enumerate(parts, 1):
        segments += _split(_ICC, bytes([number, len(parts)]) + part)
    segments += _split(_PHOTOSHOP, join_resources(metadata.iptc, metadata.photoshop))
    segments += [each for each in foreign if each.marker not in (APP0, COMMENT)]
    return [*segments, *mappings, *(each for each in foreign if each.marker == COMMENT)], lost


def segment_names(segments: Sequence[Segment]) -> list[str]:
    """What a file of another format lacks of these."""

    def name(segment: Segment) -> str:
        if segment.is_a(*_EXTENDED_XMP):
            return "the extended XMP"
        return "the JPEG comment" if segment.marker == COMMENT else f"the APP{segment.marker - APP0} segment"

    return [name(each) for each in segments if each.marker != APP0]


def _trailer_name(trailer: bytes, has_gain_map: bool) -> str:
    has_video = b"ftyp" in trailer
    if has_gain_map:
        return "the HDR gain map" + " and the video" * has_video
    if has_video:
        return "the video of the motion photo"
    kind = "further images" if b"\xff\xd8\xff" in trailer else "data"
    return f"the {len(trailer):,} bytes of {kind} after the picture"


def _jfif_dpi(jfif: bytes) -> Dpi | None:
    unit, across, down = _DENSITY.unpack_from(jfif.ljust(_DENSITY.size, b"\0"))
    return checked_dpi(across, down, {1: 1, 2: CENTIMETERS_AN_INCH}.get(unit, 0))


def _jfif(dpi: Dpi | None) -> Segment:
    density = struct.pack(">B2H", bool(dpi), *map(round, dpi or (1, 1)))
    return Segment(APP0, _JFIF[1] + b"\x01\x01" + density + b"\0\0")


def _room(kind: tuple[int, bytes]) -> int:
    return MAX_PAYLOAD - len(kind[1])


def _parts(data: bytes, length: int) -> list[bytes]:
    return [data[start : start + length] for start in range(0, len(data), length)]


def _split(kind: tuple[int, bytes], data: bytes) -> list[Segment]:
    return [Segment(kind[0], kind[1] + part) for part in _parts(data, _room(kind))]
