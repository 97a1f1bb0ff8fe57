"""IPTC records, and the list of Photoshop resources in which JPEG and PNG keep them."""

import struct

_RECORD_MARK = b"\x1c"
_IPTC_RESOURCE = b"8BIM\x04\x04"


def split_resources(resources: bytes) -> tuple[bytes, bytes]:
    """The IPTC records, and all other resources."""
    if resources.startswith(_RECORD_MARK):  # Some writers of PNG leave the list out.
        return resources, b""
    start = 0
    while start + 12 <= len(resources):
        name_end = start + 6 + (resources[start + 6] + 2) // 2 * 2
        length = int.from_bytes(resources[name_end : name_end + 4])
        end = name_end + 4 + length + length % 2
        if resources.startswith(_IPTC_RESOURCE, start):
            return resources[name_end + 4 : name_end + 4 + length], resources[:start] + resources[end:]
        start = end
    return b"", resources


def join_resources(iptc: bytes, others: bytes) -> bytes:
    if not iptc:
        return others
    return _IPTC_RESOURCE + struct.pack(">2xI", len(iptc)) + iptc + bytes(len(iptc) % 2) + others


def unpadded_records(records: bytes) -> bytes:
    """Without the zeros that fill a TIFF's last word. A record may end in zeros of its own."""
    end = 0
    while records.startswith(_RECORD_MARK, end):
        end += 5 + int.from_bytes(records[end + 3 : end + 5])
    return records if any(records[end:]) else records[:end]
