"""Samples kept in general-purpose files: PGM, PNG, TIFF and NumPy's ``.npy``."""

import io
import math
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import BinaryIO

import numpy as np

from isp.raw.containers import Container
from isp.raw.limits import DAMAGED, MAX_EXPANSION, MAX_FILE_BYTES, check_pixels
from isp.raw.quiet import quiet_codecs
from isp.raw.tags import Tag
from isp.raw.tiff import Directory, Tiff
from stages.arrays import Array

_GAP = rb"(?:\s|#[^\n\r]*[\n\r])+"
_PGM_HEADER = re.compile(rb"P([25])" + (_GAP + rb"(\d{1,9})") * 3 + rb"\s")
_PGM_HEADER_BYTES = 65536
_PNG_GRAY, _PNG_RGB = 0, 2
_MOST_PLANES = 4
_MOST_PAGES = 100_000


def count_arrays(stream: BinaryIO, kind: Container) -> int:
    """The frames of a file: the first axis of a NumPy stack, or a TIFF's pages that are like its first."""
    stream.seek(0)
    if kind is Container.NPY:
        return _npy_header(stream)[0][0]
    return len(_tiff_pages(stream)) if kind is Container.TIFF else 1


def read_array(stream: BinaryIO, kind: Container, index: int = 0) -> tuple[Array, int]:
    """The values of one frame as they are stored, and the bits in which the file stores each."""
    stream.seek(0)
    if kind in (Container.PGM, Container.PNG):
        return _pgm(stream) if kind is Container.PGM else _png(stream)
    samples, bits = _npy(stream, index) if kind is Container.NPY else _tiff(stream, index)
    _check_type(samples.dtype)
    return samples, bits


def _check_type(dtype: np.dtype[np.generic]) -> None:
    if dtype.kind not in "uif":
        raise ValueError(f"holds values of type {dtype}. Save whole numbers, or floats from 0 to 1.")


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) < 2 or shape[2:] not in ((), (3,)):
        raise ValueError(f"holds an array of shape {shape}. Save one H×W mosaic, or H×W×3 linear camera RGB.")
    check_pixels(shape[1], shape[0])


@contextmanager
def _decoding(codec: str) -> Iterator[None]:
    """Libraries raise errors of many types for bad data, and all of them mean the same to the user."""
    try:
        with quiet_codecs():
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"its {codec} data cannot be decoded ({error}). {DAMAGED}") from error


def read_exactly(stream: BinaryIO, array: Array) -> None:
    if stream.readinto(array.view(np.uint8)) != array.nbytes:  # type: ignore[attr-defined]
        raise ValueError("the file shrank while it was read. Wait until it has been written.")


def _stored(stream: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    """The samples that follow a header, in one dimension."""
    start, expected = stream.tell(), math.prod(shape) * dtype.itemsize
    found = max(stream.seek(0, io.SEEK_END) - start, 0)
    if found < expected:
        raise ValueError(
            f"its header promises {expected:,} bytes of samples, but {found:,} follow. {DAMAGED}"
        )
    stream.seek(start)
    samples = np.empty(math.prod(shape), dtype)
    read_exactly(stream, samples)
    return samples


def _pgm(stream: BinaryIO) -> tuple[Array, int]:
    header = _PGM_HEADER.match(stream.read(_PGM_HEADER_BYTES))
    if not header or not 0 < int(header[4]) < 65536:
        raise ValueError(f"its PGM header is not valid. {DAMAGED}")
    form, width, height, top = map(int, header.groups())
    check_pixels(width, height)
    stream.seek(header.end())
    if form == 5:
        samples = _stored(stream, (height, width), np.dtype(">u2" if top > 255 else "u1"))
    else:
        with _decoding("PGM"):
            samples = np.fromstring(stream.read(), np.int64, sep=" ")
        if samples.size != width * height:
            raise ValueError(f"holds {samples.size:,} values instead of {width * height:,}. {DAMAGED}")
    return samples.reshape(height, width), max(top.bit_length(), 8)


def _png(stream: BinaryIO) -> tuple[Array, int]:
    from imagecodecs import png_decode

    data = stream.read()
    width, height, bits, color_type = struct.unpack(">IIBB", data[16:26].ljust(10, b"\0"))
    check_pixels(width, height)
    if color_type not in (_PNG_GRAY, _PNG_RGB) or bits < 8:
        raise ValueError(
            "is a picture with a palette, transparency or under 8 bits, not a mosaic. Try `isp fix`."
        )
    with _decoding("PNG"):
        return png_decode(data), bits


def _npy_header(stream: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    """The shape with the frames as its first axis, whether it is stored by column, and the type."""
    npy = np.lib.format
    with _decoding("NumPy"), warnings.catch_warnings(action="ignore"):
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
        )
        stored, by_column, dtype = read_header(stream)
    _check_type(dtype)
    shape = stored[:-1] if len(stored) > 2 and stored[-1] == 1 else stored
    axes = 3 if len(shape) > 2 and shape[-1] <= _MOST_PLANES else 2
    if not 0 < len(shape) <= axes + 1 or min(shape) < 1:
        raise ValueError(
            f"holds an array of shape {stored}. Save an H×W mosaic, H×W×4 planes, H×W×3 linear camera RGB, "
            "or a stack of such frames."
        )
    shape = shape if len(shape) > axes else (1, *shape)
    check_pixels(shape[2] if len(shape) > 2 else 1, shape[1])
    if math.prod(shape) * dtype.itemsize > MAX_FILE_BYTES:
        raise ValueError(f"its header claims an array of shape {stored}. {DAMAGED}")
    return shape, by_column, dtype


def _npy(stream: BinaryIO, index: int) -> tuple[Array, int]:
    shape, by_column, dtype = _npy_header(stream)
    if by_column:
        samples = _stored(stream, shape, dtype).reshape(shape, order="F")[index]
    else:
        stream.seek(index * math.prod(shape[1:]) * dtype.itemsize, io.SEEK_CUR)
        samples = _stored(stream, shape[1:], dtype).reshape(shape[1:])
    return samples, 8 if dtype.itemsize == 1 else 16


def _tiff_pages(stream: BinaryIO) -> list[int]:
    """Where the directories lie whose images have the shape of the first."""
    first = Tiff(stream).first
    if not first.has_next:
        return [first.offset]
    import tifffile

    stream.seek(0)
    with _decoding("TIFF"), tifffile.TiffFile(stream) as file:
        pages = list(islice(file.pages, _MOST_PAGES))
        return [page.offset for page in pages if page.shape == pages[0].shape] or [first.offset]


def _tiff(stream: BinaryIO, index: int) -> tuple[Array, int]:
    tiff = Tiff(stream)
    image = Directory(tiff, _tiff_pages(stream)[index]) if index else tiff.first
    return _decode_tiff(image), int(np.clip(image.integer(Tag.BitsPerSample), 8, 16))


def _check_tiff_image(image: Directory) -> tuple[int, ...]:
    """The shape of a directory's image, if it is within limits and all its data lie in the file."""
    height, width = image.integer(Tag.ImageLength), image.integer(Tag.ImageWidth)
    planes = image.integer(Tag.SamplesPerPixel, 1)
    shape = (height, width) if planes == 1 else (height, width, planes)
    _check_shape(shape)
    tiled = Tag.TileOffsets in image
    if tiled:
        check_pixels(image.integer(Tag.TileWidth), image.integer(Tag.TileLength))
    starts = image.numbers(Tag.TileOffsets if tiled else Tag.StripOffsets)
    lengths = image.numbers(Tag.TileByteCounts if tiled else Tag.StripByteCounts)
    if not starts.size or starts.size != lengths.size or not (starts.all() and lengths.all()):
        raise ValueError(f"some of its pixel data are missing. {DAMAGED}")
    end = int((starts + lengths).max())
    if end > image.tiff.size:
        raise ValueError(f"its pixel data end at byte {end:,}, but it has {image.tiff.size:,}. {DAMAGED}")
    if math.prod(shape) > MAX_EXPANSION * lengths.sum():
        raise ValueError(f"it has too little data for {width}×{height} pixels. {DAMAGED}")
    return shape


def _is_one_plain_block(image: Directory, shape: tuple[int, ...]) -> bool:
    """Whether the samples are 16-bit integers in one run, which is read sooner than a library is imported."""
    defaults = (Tag.Compression, Tag.SampleFormat, Tag.PlanarConfiguration, Tag.Predictor)
    starts, lengths = image.numbers(Tag.StripOffsets), image.numbers(Tag.StripByteCounts)
    return bool(
        all(image.integer(tag, 1) == 1 for tag in defaults)
        and image.integer(Tag.BitsPerSample) == 16
        and lengths.sum() == 2 * math.prod(shape)
        and np.array_equal(np.diff(starts), lengths[:-1])
    )


def _decode_tiff(image: Directory) -> Array:
    """The samples of one directory, exactly as stored."""
    shape = _check_tiff_image(image)
    if _is_one_plain_block(image, shape):
        image.tiff.stream.seek(image.integer(Tag.StripOffsets))
        return _stored(image.tiff.stream, shape, np.dtype(image.tiff.order + "u2")).reshape(shape)
    import tifffile

    image.tiff.stream.seek(0)
    with _decoding("TIFF"), tifffile.TiffFile(image.tiff.stream) as file:
        file.filehandle.seek(image.offset)
        page = tifffile.TiffPage(file, index=0)
        # tifffile would fill strips or tiles that are not listed with zeros.
        if page.size != math.prod(shape) or len(page.dataoffsets) < math.prod(page.chunked):
            raise ValueError("its tags disagree about the size")
        samples = page.asarray()
        return (np.moveaxis(samples, 0, -1) if page.axes == "SYX" else samples).reshape(shape)
