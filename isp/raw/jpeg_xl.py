"""The size and depth in a JPEG XL stream's header (ISO/IEC 18181-1), which its decoder does not pass on."""

import re
from typing import NamedTuple

# A bare codestream, or one in a container's whole or first partial box.
_CODESTREAM = re.compile(rb"(?:\A|jxlc|jxlp....)\xff\x0a", re.DOTALL)
_HEADER_BYTES = 32
_ASPECTS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))


class JpegXlHeader(NamedTuple):
    height: int
    width: int
    bits: int | None
    """None for floats, and where a preview or an animation comes first."""


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data, "little")

    def take(self, count: int) -> int:
        self._rest, value = divmod(self._rest, 1 << count)
        return value


def read_header(data: bytes) -> JpegXlHeader:
    found = _CODESTREAM.search(data)
    if found is None:
        raise ValueError("a JPEG XL stream does not start as one")
    bits = _Bits(data[found.end() : found.end() + _HEADER_BYTES])
    in_eights = bits.take(1)

    def length() -> int:
        return 8 * (1 + bits.take(5)) if in_eights else 1 + bits.take((9, 13, 18, 30)[bits.take(2)])

    height, aspect = length(), bits.take(3)
    width = height * _ASPECTS[aspect - 1][0] // _ASPECTS[aspect - 1][1] if aspect else length()
    return JpegXlHeader(height, width, _depth(bits))


def _depth(bits: _Bits) -> int | None:
    if bits.take(1):  # All defaults.
        return 8
    # Extra fields are three bits of orientation, and three flags for further headers.
    has_further_headers = bits.take(1) and bits.take(6) >> 3
    if has_further_headers or bits.take(1):
        return None
    choice = bits.take(2)
    return (8, 10, 12)[choice] if choice < 3 else 1 + bits.take(6)
