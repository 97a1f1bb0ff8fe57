"""Put a DNG's image together from its chunks: strips or tiles, of all planes or of one."""

import itertools
import math
import threading
import zlib
from dataclasses import dataclass

import numpy as np

from isp.base.errors import warn
from isp.raw.dng_codecs import UNCOMPRESSED, Codec, Shape
from isp.raw.limits import DAMAGED, MAX_EXPANSION, check_pixels
from isp.raw.quiet import quiet_codecs
from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Array
from stages.threads import run_parallel

_SEPARATE_PLANES = 2


@dataclass(frozen=True)
class _Chunk:
    start: int
    length: int
    corner: tuple[int, int, int]
    """Its first row, column and plane."""


def stored_samples(image: Directory, source: str) -> Array:
    """The whole image as H×W×planes of ``uint16``, ``uint32`` or ``float32``, with the values as stored."""
    height, width = image.integer(Tag.ImageLength), image.integer(Tag.ImageWidth)
    check_pixels(width, height)
    codec, size = Codec.of(image, source), (height, width, image.integer(Tag.SamplesPerPixel, 1))
    shape = _chunk_shape(image, size)
    chunks, block = _chunks(image, size, shape, codec), image.integers(Tag.SubTileBlockSize, (1, 1))
    lock = threading.Lock()

    def decoded(chunk: _Chunk) -> Array:
        needed = _needed(chunk, size, shape)
        data = np.empty(chunk.length, np.uint8)
        with lock:
            image.tiff.read_into(chunk.start, data)
        if block == (1, 1):
            return codec.decode(data, shape, needed)[: needed[0], : needed[1]]
        whole = shape if Tag.TileOffsets in image else needed
        return _unblocked(codec.decode(data, shape, whole)[: whole[0]], *block)[: needed[0], : needed[1]]

    def place(chunk: _Chunk) -> None:
        top, left, plane = chunk.corner
        with np.errstate(all="ignore"):  # Each thread has its own.
            samples[top : top + shape[0], left : left + shape[1], plane : plane + shape[2]] = decoded(chunk)

    try:
        with quiet_codecs(), np.errstate(all="ignore"):
            if len(chunks) == 1:
                samples = np.require(decoded(chunks[0]), codec.dtype, "W")
            else:
                samples = np.empty(size, codec.dtype)
                run_parallel(place, chunks, 1 if codec.compression == UNCOMPRESSED else None)
    except (ValueError, RuntimeError, zlib.error) as error:
        raise ValueError(f"its pixel data cannot be decoded ({error}). {DAMAGED}") from error
    if codec.left_over:
        warn(
            f"{source}: its lossless JPEG data go on after the last sample, which is a sign of damage. "
            "Look at the picture, and copy the file again if part of it is wrong."
        )
    return _deinterleaved(samples, image)


def _chunk_shape(image: Directory, size: Shape) -> Shape:
    planes = 1 if image.integer(Tag.PlanarConfiguration) == _SEPARATE_PLANES else size[2]
    if Tag.TileOffsets in image:
        rows, columns = image.integer(Tag.TileLength), image.integer(Tag.TileWidth)
        check_pixels(columns, rows)
        return rows, columns, planes
    rows = image.integer(Tag.RowsPerStrip)
    return rows if 0 < rows < size[0] else size[0], size[1], planes


def _needed(chunk: _Chunk, size: Shape, shape: Shape) -> Shape:
    return min(shape[0], size[0] - chunk.corner[0]), min(shape[1], size[1] - chunk.corner[1]), shape[2]


def _chunks(image: Directory, size: Shape, shape: Shape, codec: Codec) -> list[_Chunk]:
    tiled = Tag.TileOffsets in image
    starts = image.numbers(Tag.TileOffsets if tiled else Tag.StripOffsets)
    lengths = image.numbers(Tag.TileByteCounts if tiled else Tag.StripByteCounts)
    tops, lefts, planes = (range(0, whole, step) for whole, step in zip(size, shape, strict=True))
    count = len(tops) * len(lefts) * len(planes)
    if lengths.size and math.prod(size) > MAX_EXPANSION * min(lengths.sum(), image.tiff.size):
        raise ValueError(f"it has too little data for {size[1]}×{size[0]} pixels. {DAMAGED}")
    starts, lengths = starts[:count], lengths[:count]
    if min(starts.size, lengths.size) < count or min(starts.min(), lengths.min()) < 1:
        raise ValueError(f"some of its pixel data are missing. {DAMAGED}")
    # Writers overstate byte counts, so the decoders judge whether what the file holds is enough.
    if starts.max() >= image.tiff.size:
        end = int((starts + lengths).max())
        raise ValueError(f"its pixel data end at byte {end:,}, but it has {image.tiff.size:,}. {DAMAGED}")
    plain_bytes = shape[0] * codec.row_bytes(shape)
    # No stream is many times longer than its samples, and overstated ones must not each span the file.
    most_bytes = plain_bytes if codec.compression == UNCOMPRESSED else 8 * plain_bytes + (1 << 16)
    lengths = np.minimum(np.minimum(lengths, most_bytes), image.tiff.size - starts)
    corners = ((top, left, plane) for plane, top, left in itertools.product(planes, tops, lefts))
    return [_Chunk(int(a), int(b), corner) for a, b, corner in zip(starts, lengths, corners, strict=True)]


def _unblocked(samples: Array, rows: int, columns: int) -> Array:
    """``SubTileBlockSize``: the chunk holds one whole block after another, not one row after another."""
    height, width, planes = samples.shape
    if min(rows, columns) < 1 or height % rows or width % columns:
        raise ValueError(f"blocks of {columns}×{rows} do not fill a strip or tile")
    blocks = samples.reshape(height // rows, width // columns, rows, columns, planes)
    return blocks.swapaxes(1, 2).reshape(samples.shape)


def _deinterleaved(samples: Array, image: Directory) -> Array:
    for axis, tag in enumerate((Tag.RowInterleaveFactor, Tag.ColumnInterleaveFactor)):
        if (factor := image.integer(tag, 1)) > 1:
            # The file holds every factor-th line from the first, then those from the second, and so on.
            stored_order = np.argsort(np.arange(samples.shape[axis]) % factor, kind="stable")
            samples = samples.take(np.argsort(stored_order), axis)
    return samples
