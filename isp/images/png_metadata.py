"""Metadata to and from the ancillary chunks of a PNG."""

import struct
import zlib
from collections.abc import Sequence

from isp.images.exif import JPEG_SIGNATURE, checked_dpi, chosen_dpi
from isp.images.icc import MAX_PROFILE_BYTES, SRGB_CHROMATICITIES, profile_of_codes, profile_of_numbers
from isp.images.iptc import join_resources, split_resources
from isp.images.limits import MAX_METADATA_BYTES
from isp.images.metadata import Metadata

Chunk = tuple[bytes, bytes]

_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_XMP_KEYWORD = b"XML:com.adobe.xmp"
# PNG has no chunk for IPTC. ImageMagick, ExifTool and Exiv2 keep it, and once kept EXIF, as hexadecimal text.
_RAW_PROFILE = b"Raw profile type "
_BLOCK_KEYWORDS = (
    _XMP_KEYWORD,
    *(_RAW_PROFILE + each for each in (b"iptc", b"8bim", b"exif", b"APP1", b"xmp")),
)
_ANIMATION = (b"acTL", b"fcTL", b"fdAT")
# Read into other fields, or true only of the old pixels.
_NOT_COPIED = (
    b"eXIf", b"cICP", b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"mDCV", b"cLLI", b"bKGD", b"sBIT", b"hIST",
    b"sPLT", b"tIME", b"iDOT", *_ANIMATION,
)  # fmt: skip
_DENSITY = struct.Struct(">2IB")
_METERS_AN_INCH = 0.0254
_UNIT = 100_000  # Of gAMA and cHRM.
_HEX_LINE_BYTES = 36


def read_metadata(chunks: Sequence[Chunk], trailer: bytes) -> Metadata:
    """Raises zlib's or struct's error if a colour chunk is damaged."""
    by_kind = dict(chunks)
    blocks: dict[bytes, bytes] = {}
    copied, left_behind = [], []
    for kind, body in chunks:
        keyword = body.partition(b"\0")[0]
        if kind in _TEXTS and keyword in _BLOCK_KEYWORDS and keyword not in blocks:
            try:
                blocks[keyword] = _block(kind, body)
            except (IndexError, ValueError, zlib.error):
                blocks[keyword] = b""
                left_behind.append(f"the damaged text {keyword.decode()!r}")
        elif kind not in _NOT_COPIED and kind[3:].islower():  # The letter's case marks it as safe to copy.
            copied.append((kind, body))
        elif kind not in _NOT_COPIED:
            left_behind.append(f"the {kind.decode()} chunk")
    left_behind += ["the animation"] * (b"acTL" in by_kind)
    left_behind += [f"the {len(trailer):,} bytes after the picture"] * bool(trailer.strip(b"\0 \r\n"))

    packet, raw_iptc, resources, raw_exif, app1, raw_xmp = (blocks.get(each, b"") for each in _BLOCK_KEYWORDS)
    exif = (by_kind.get(b"eXIf") or raw_exif or app1).removeprefix(JPEG_SIGNATURE)
    (iptc, photoshop), (second_iptc, more) = split_resources(raw_iptc), split_resources(resources)
    across, down, unit = _DENSITY.unpack_from(by_kind.get(b"pHYs", b"").ljust(_DENSITY.size, b"\0"))
    try:
        icc, color_fault = _profile(by_kind), ""
    except ValueError as error:
        icc, color_fault = b"", str(error)
    return Metadata(
        exif=exif,
        icc=icc,
        color_fault=color_fault,
        xmp=packet or raw_xmp,
        iptc=iptc or second_iptc,
        photoshop=photoshop or more,
        dpi=chosen_dpi(checked_dpi(across, down, _METERS_AN_INCH * (unit == 1)), exif),
        png_chunks=tuple(copied),
        left_behind=tuple(left_behind),
    )


def metadata_chunks(metadata: Metadata) -> list[Chunk]:
    chunks = [(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc))] if metadata.icc else []
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.dpi and b"pHYs" not in dict(metadata.png_chunks):
        chunks.append((b"pHYs", _DENSITY.pack(*(round(each / _METERS_AN_INCH) for each in metadata.dpi), 1)))
    if metadata.xmp:
        chunks.append((b"iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp))
    if resources := join_resources(metadata.iptc, metadata.photoshop):
        digits = resources.hex("\n", -_HEX_LINE_BYTES)
        text = f"\nIPTC profile\n{len(resources):8}\n{digits}\n".encode()
        chunks.append((b"zTXt", _RAW_PROFILE + b"iptc\0\0" + zlib.compress(text)))
    return [*chunks, *metadata.png_chunks]


def chunk_names(chunks: Sequence[Chunk]) -> list[str]:
    """What a file of another format lacks of these."""

    def name(kind: bytes, body: bytes) -> str:
        keyword = body[:80].partition(b"\0")[0].decode("latin-1")
        return f"the PNG text {keyword!r}" if kind in _TEXTS else f"the {kind.decode()} chunk"

    return [name(kind, body) for kind, body in chunks if kind != b"pHYs"]


def _profile(by_kind: dict[bytes, bytes]) -> bytes:
    """The colour space from the chunk that ranks highest."""
    if b"cICP" in by_kind:
        primaries, curve, _, is_full_range = struct.unpack("3B?", by_kind[b"cICP"])
        return profile_of_codes(primaries, curve, is_full_range)
    if b"iCCP" in by_kind:
        return zlib.decompressobj().decompress(by_kind[b"iCCP"].partition(b"\0")[2][1:], MAX_PROFILE_BYTES)
    if b"sRGB" in by_kind:
        return b""
    # Writers that know no value put zeros.
    gamma, points = int.from_bytes(by_kind.get(b"gAMA", b"")[:4]), by_kind.get(b"cHRM", b"")
    stated = [each / _UNIT for each in struct.unpack(">8i", points)] if any(points) else SRGB_CHROMATICITIES
    return profile_of_numbers(stated, _UNIT / gamma if gamma else None)


def _block(kind: bytes, body: bytes) -> bytes:
    keyword, _, text = body.partition(b"\0")
    is_compressed = kind == b"zTXt"
    if kind == b"iTXt":
        is_compressed, text = bool(text[0]), text[2:].split(b"\0", 2)[2]
    elif is_compressed:
        text = text[1:]
    if is_compressed:
        inflater = zlib.decompressobj()
        text = inflater.decompress(text, MAX_METADATA_BYTES)
        if not inflater.eof:
            raise ValueError("truncated, or too large")
    return text if keyword == _XMP_KEYWORD else bytes.fromhex(text.split(b"\n", 3)[3].decode())
