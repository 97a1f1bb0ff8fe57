"""Metadata in the tags of a TIFF or raw file, apart from the tags that describe its pixels."""

import struct
from dataclasses import replace

from isp.images.directories import BYTE, LONG, MAKER_NOTE, UNDEFINED, Entry, Tags, pack_tags, parse_tags
from isp.images.exif import (
    COMPRESSED_ONLY_TAGS,
    DAMAGED_TAGS,
    RESOLUTION_TAGS,
    dpi_of,
    put_in_order,
    resolution_tags,
)
from isp.images.icc import MAX_PROFILE_BYTES
from isp.images.iptc import split_resources, unpadded_records
from isp.images.metadata import Metadata

_XMP, _IPTC, _PHOTOSHOP, _ICC = BLOCK_TAGS = (700, 33723, 34377, 34675)
_LAYERS = 37724
# Size, coding, colour space and page number: all that a new file states afresh.
_PIXEL_TAGS = frozenset((
    *range(254, 267), 273, *range(277, 282), 284, *range(288, 294), 297, 301, *range(317, 348),
    *range(512, 533), 32995, 32996, 32997, 32998,
))  # fmt: skip
# The offsets in these makers' notes count from the note's own start.
_MOVABLE_NOTES = (b"Nikon\0\2", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM\0", b"PENTAX \0", b"Apple iOS\0")
_FARTHEST_NOTE = 1 << 16  # Any other keeps its offset, so all before it becomes padding.


def metadata_of(tags: Tags) -> Metadata:
    """The metadata among a file's tags."""
    xmp, iptc, resources, icc = (_bytes_of(tags.main.get(tag), tags.order) for tag in BLOCK_TAGS)
    second_iptc, photoshop = split_resources(resources)
    left_behind = [DAMAGED_TAGS] * tags.is_damaged + ["the Photoshop layers"] * (_LAYERS in tags.main)
    kept = _without_pixel_tags(tags)
    if kept.note_offset and kept.photo[MAKER_NOTE].value.startswith(_MOVABLE_NOTES):
        kept.note_offset = 0
    if kept.note_offset > _FARTHEST_NOTE:
        del kept.photo[MAKER_NOTE]
        left_behind.append("the maker note")
    put_in_order(kept)
    dpi = dpi_of(tags.main)
    if dpi and (kept.main or kept.photo):
        kept.main |= resolution_tags(dpi)
    return Metadata(
        exif=pack_tags(kept) if kept.main or kept.photo or kept.gps else b"",
        icc=icc[:MAX_PROFILE_BYTES],
        xmp=xmp.rstrip(b"\0"),
        iptc=unpadded_records(iptc) or second_iptc,
        photoshop=photoshop,
        dpi=dpi,
        left_behind=tuple(left_behind),
    )


def tags_of(metadata: Metadata) -> Tags:
    """The tags that hold this metadata in a TIFF file."""
    tags = _without_pixel_tags(parse_tags(metadata.exif))
    tags.main |= resolution_tags(metadata.dpi)
    put_in_order(tags)
    tags.interop = {}
    words = metadata.iptc + bytes(-len(metadata.iptc) % 4)
    blocks = {
        _XMP: Entry(BYTE, metadata.xmp),
        _IPTC: Entry(LONG, struct.unpack(f"{tags.order}{len(words) // 4}I", words)),
        _PHOTOSHOP: Entry(BYTE, metadata.photoshop),
        _ICC: Entry(UNDEFINED, metadata.icc),
    }
    tags.main |= {tag: entry for tag, entry in blocks.items() if entry.value}
    return tags


def _without_pixel_tags(tags: Tags) -> Tags:
    dropped = {*_PIXEL_TAGS, *BLOCK_TAGS, *RESOLUTION_TAGS, *COMPRESSED_ONLY_TAGS, _LAYERS}
    main, photo = ({tag: each[tag] for tag in each.keys() - dropped} for each in (tags.main, tags.photo))
    return replace(tags, main=main, photo=photo, thumbnail=b"")


def _bytes_of(entry: Entry | None, order: str) -> bytes:
    """A block's bytes. By custom IPTC is declared as 32-bit numbers, which it is not."""
    if entry is None or isinstance(entry.value, bytes):
        return entry.value if entry else b""
    if entry.kind == LONG and isinstance(entry.value, tuple):
        return struct.pack(f"{order}{len(entry.value)}I", *entry.value)
    return b""
