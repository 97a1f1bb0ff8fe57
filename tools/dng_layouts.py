"""Write DNGs in the layouts that `write_dng` does not, for tests and as seeds for fuzzing.

This follows the specifications step by step, and shares no code with the reader.
"""

import struct
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from isp.raw.tags import Tag
from stages.arrays import Array

Encoder = Callable[[Array], bytes]
_TYPES = {"B": 1, "H": 3, "I": 4}


def tiff_bytes(tags: Mapping[int, Any], body: bytes, order: str = "<", magic: int = 42) -> bytes:
    """``body`` from byte 1024 on, after one directory. Values are bytes or whole numbers."""
    entries, values = b"", b""
    for tag, value in sorted(tags.items()):
        items = list(value) if isinstance(value, bytes) else np.ravel(value).tolist()
        form = "B" if isinstance(value, bytes) else "H" if max(items) < 1024 else "I"
        data = struct.pack(f"{order}{len(items)}{form}", *items)
        if len(data) > 4:
            values, data = values + data, struct.pack(f"{order}I", 1024 + len(body) + len(values))
        entries += struct.pack(f"{order}HHI4s", tag, _TYPES[form], len(items), data)
    header = struct.pack(f"{order}2sHIH", b"II" if order == "<" else b"MM", magic, 8, len(tags))
    return (header + entries).ljust(1024, b"\0") + body + values


def dng_bytes(
    samples: Array,
    encode: Encoder,
    chunk: tuple[int, int | None],
    *,
    planar: bool = False,
    order: str = "<",
    **tags: Any,
) -> bytes:
    """H×W×planes samples in tiles of ``chunk``, or in strips if that has no width."""
    (height, width, planes), (rows, columns) = samples.shape, chunk
    if columns:
        samples = np.pad(samples, ((0, -height % rows), (0, -width % columns), (0, 0)))
    parts = [
        encode(layer[top : top + rows, left : left + (columns or width)])
        for layer in (np.dsplit(samples, planes) if planar else [samples])
        for top in range(0, height, rows)
        for left in range(0, width, columns or width)
    ]
    lengths = [len(part) for part in parts]
    starts = 1024 + np.cumsum([0, *lengths[:-1]])
    named: dict[str, Any] = {
        "NewSubFileType": 0, "ImageWidth": width, "ImageLength": height, "SamplesPerPixel": planes,
        "BitsPerSample": 16, "PlanarConfiguration": 1 + planar, "DNGVersion": b"\1\4\0\0",
        "PhotometricInterpretation": 32803 if planes == 1 else 34892,
        "CFARepeatPatternDim": (2, 2), "CFAPattern": b"\0\1\1\2",
    }  # fmt: skip
    if columns:
        named |= {"TileLength": rows, "TileWidth": columns, "TileOffsets": starts, "TileByteCounts": lengths}
    else:
        named |= {"RowsPerStrip": rows, "StripOffsets": starts, "StripByteCounts": lengths}
    return tiff_bytes({Tag[name]: value for name, value in (named | tags).items()}, b"".join(parts), order)


def packed(codes: Array, bits: int, order: str = "<") -> bytes:
    """Whole bytes, words and double words in the file's order; other depths highest bit first, row by row."""
    if bits in (8, 16, 32):
        return codes.astype(f"{order}u{bits // 8}").tobytes()
    digits = codes.reshape(len(codes), -1, 1).astype(np.int64) >> np.arange(bits)[::-1] & 1
    return np.packbits(digits.reshape(len(codes), -1), axis=1).tobytes()


def deflated(codes: Array, bits: int, distance: int, order: str = "<") -> bytes:
    """Each sample less the one ``distance`` pixels to its left, if that is not zero."""
    differences = codes.astype(np.int64)
    if distance:
        differences[:, distance:] -= codes[:, :-distance]
    return zlib.compress(packed(differences % (1 << bits), bits, order))


def deflated_floats(values: Array, bits: int, distance: int, order: str = "<") -> bytes:
    """Floats of 16, 24 or 32 bits. Those of 24 have a 7-bit exponent, and must not be tiny."""
    words = values.astype(np.float16 if bits == 16 else np.float32).view(f"u{2 if bits == 16 else 4}")
    if bits == 24:
        words = np.where(words, (words >> 7) - ((127 - 63) << 16), 0)
    high_first = (words.reshape(len(values), -1, 1) >> np.arange(bits - 8, -1, -8)).astype(np.uint8)
    if not distance:
        return zlib.compress(high_first[..., :: 1 if order == ">" else -1].tobytes())
    shuffled = high_first.swapaxes(1, 2).reshape(len(values), -1, values.shape[2])
    return deflated(shuffled, 8, distance)


def lossless_jpeg(
    samples: Array,
    bits: int,
    predictor: int = 1,
    restart_rows: int = 0,
    interleaved: bool = True,
    shift: int = 0,
) -> bytes:
    """Rows × columns × components. Each component has another Huffman table, with codes of up to 16 bits."""
    height, width, count = samples.shape
    frame = struct.pack(">BHHB", bits, height, width, count)
    stream = b"\xff\xd8" + _segment(0xC3, frame + b"".join(bytes([n, 0x11, 0]) for n in range(count)))
    for number in range(count):
        counts = bytes([0, 1, 2, *[1] * 12, 2])
        stream += _segment(0xC4, bytes([number]) + counts + bytes(np.roll(range(17), number).tolist()))
    if restart_rows:
        stream += _segment(0xDD, struct.pack(">H", restart_rows * width))
    for scan in [list(range(count))] if interleaved else [[number] for number in range(count)]:
        choices = b"".join(bytes([number, number << 4]) for number in scan)
        stream += _segment(0xDA, bytes([len(scan)]) + choices + bytes([predictor, 0, shift]))
        for index, top in enumerate(range(0, height, restart_rows or height)):
            part = samples[top : top + (restart_rows or height), :, scan].astype(np.int64) >> shift
            stream += bytes([0xFF, 0xD0 + (index - 1) % 8]) if index else b""
            stream += _coded(part - _predicted(part, predictor, 1 << (bits - shift - 1)), scan)
    return stream + b"\xff\xd9"


def _segment(marker: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def _predicted(part: Array, predictor: int, first: int) -> Array:
    a, b, c = np.roll(part, 1, 1), np.roll(part, 1, 0), np.roll(part, (1, 1), (0, 1))
    choices = a, b, c, a + b - c, a + (b - c) // 2, b + (a - c) // 2, (a + b) // 2
    predicted = np.array(choices[predictor - 1])
    predicted[0], predicted[:, 0], predicted[0, 0] = a[0], b[:, 0], first
    return predicted


def _coded(differences: Array, scan: Sequence[int]) -> bytes:
    codes, code = [], 0
    for length, count in enumerate([0, 1, 2, *[1] * 12, 2], 1):
        codes += [f"{code + index:0{length}b}" for index in range(count)]
        code = 2 * (code + count)
    digits = []
    for index, difference in enumerate(((differences.ravel() + 32767) % 65536 - 32767).tolist()):
        width = abs(difference).bit_length()
        extra = f"{(difference - (difference < 0)) % (1 << width):0{width}b}" if 0 < width < 16 else ""
        digits.append(codes[(width + scan[index % len(scan)]) % 17] + extra)
    text = "".join(digits)
    text += "1" * (-len(text) % 8)
    return int(text, 2).to_bytes(len(text) // 8).replace(b"\xff", b"\xff\0")
