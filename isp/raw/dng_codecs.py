"""Decode one strip or tile of a DNG, and check that it gives the samples that its place needs."""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from isp.base.errors import IspError
from isp.images.jpeg_segments import parse_jpeg
from isp.raw.jpeg_xl import read_header
from isp.raw.limits import DAMAGED
from isp.raw.tags import Tag
from isp.raw.tiff import Directory
from stages.arrays import Array

UNCOMPRESSED, _JPEG, _DEFLATE, _LOSSY_JPEG, _JPEG_XL = 1, 7, 8, 34892, 52546
_CODEC_NAMES = {9: "GoPro's VC-5"}
_UNSIGNED, _FLOAT = 1, 3
# How many pixels to the left each predictor looks.
_INTEGER_PREDICTORS = {2: 1, 34892: 2, 34893: 4}
_FLOAT_PREDICTORS = {3: 1, 34894: 2, 34895: 4}
FULL_SCALE = 65535

Shape = tuple[int, int, int]


@dataclass
class Codec:
    source: str
    compression: int
    bits: int
    is_float: bool
    predictor: int
    byte_order: str
    early_dng: bool
    top_code: float
    """The highest code that the tags speak of: the linearisation table's last, or else white."""
    left_over: bool = False
    """Set once a stream has held more data than its samples needed."""

    @classmethod
    def of(cls, image: Directory, source: str) -> Self:
        compression = image.integer(Tag.Compression, UNCOMPRESSED)
        if compression not in (UNCOMPRESSED, _JPEG, _DEFLATE, _LOSSY_JPEG, _JPEG_XL):
            name = _CODEC_NAMES.get(compression, f"TIFF codec {compression}")
            raise ValueError(
                f"its pixels are compressed with {name}, which is not supported. "
                "Convert it to a lossless DNG, as with Adobe DNG Converter."
            )
        bits, form = image.integer(Tag.BitsPerSample, 1), image.integer(Tag.SampleFormat, _UNSIGNED)
        allowed = {_UNSIGNED: range(1, 33), _FLOAT: (16, 24, 32, 64)}.get(form, ())
        if bits not in allowed or (image.numbers(Tag.BitsPerSample) != bits).any():
            raise ValueError(f"its samples are of a type that DNG does not allow. {DAMAGED}")
        predictor = image.integer(Tag.Predictor, 1) if compression in (UNCOMPRESSED, _DEFLATE) else 1
        if predictor != 1 and predictor not in (_FLOAT_PREDICTORS if form == _FLOAT else _INTEGER_PREDICTORS):
            raise ValueError(f"its predictor {predictor} does not suit its samples. {DAMAGED}")
        early_dng = tuple(image.tiff.first.data(Tag.DNGVersion)[:2]) == (1, 0)
        table = image.numbers(Tag.LinearizationTable)
        top_code = table.size - 1 if table.size else float(stated_white(image).max())
        return cls(
            source, compression, bits, form == _FLOAT, predictor, image.tiff.order, early_dng, top_code
        )

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(np.float32 if self.is_float else np.uint32 if self.bits > 16 else np.uint16)

    def row_bytes(self, shape: Shape) -> int:
        return -(-shape[1] * shape[2] * self.bits // 8)

    def decode(self, data: Array, shape: Shape, needed: Shape) -> Array:
        """Samples that cover ``needed``, the part of a strip or tile of ``shape`` that lies in the image."""
        if self.compression == UNCOMPRESSED:
            return self._unpacked(data, shape, needed[0])
        if self.compression == _DEFLATE:
            return self._unpacked(_inflated(data, shape[0] * self.row_bytes(shape)), shape, needed[0])
        if self.compression == _JPEG_XL:
            samples = self._jpeg_xl(data.tobytes(), shape)
        else:
            samples = self._jpeg(data.tobytes(), shape)
        if (samples.dtype.kind == "f") != self.is_float:
            raise ValueError("a stream's samples are not of the type that the tags state")
        # Only the count of samples has to agree, not the stream's own width and components.
        rows, rest = divmod(samples.size, shape[1] * shape[2])
        if rows >= needed[0] and not rest and samples.shape != needed:
            return samples.reshape(rows, *shape[1:])
        if samples.size != np.prod(needed):
            raise ValueError(f"a stream holds {samples.size:,} samples instead of {np.prod(shape):,}")
        return samples.reshape(needed)

    def _jpeg(self, data: bytes, shape: Shape) -> Array:
        if self.compression == _JPEG:
            from isp.raw.lossless_jpeg import decode_lossless, is_lossless

            if is_lossless(data):
                samples, left_over = decode_lossless(data, int(np.prod(shape)), self.early_dng)
                if left_over:
                    self.left_over = True
                return samples
        from isp.images.jpeg import checked_pixels

        try:
            layout = parse_jpeg(data, self.source)
            _check_size(layout.height * layout.width * layout.components, shape)
            return np.atleast_3d(checked_pixels(data, layout, self.source))
        except IspError:
            raise ValueError("a JPEG stream is cut short or corrupt") from None

    def _jpeg_xl(self, data: bytes, shape: Shape) -> Array:
        from imagecodecs import jpegxl_decode

        header = read_header(data)
        _check_size(header.height * header.width, shape)
        samples = np.atleast_3d(jpegxl_decode(data))
        top = (1 << (header.bits or self.bits)) - 1
        # Adobe's SDK stretches any depth to 16 bits, but some writers state levels in the stream's own codes.
        if samples.dtype.kind == "u" and top < FULL_SCALE and self.top_code > top + 1:
            return np.rint(np.minimum(samples, np.uint16(top)) * (FULL_SCALE / top)).astype(np.uint16)
        return samples

    def _unpacked(self, data: Array, shape: Shape, rows: int) -> Array:
        """The first ``rows`` rows of plain or predicted samples. Each row starts on a byte."""
        row_bytes, planes = self.row_bytes(shape), shape[2]
        if data.size < rows * row_bytes:
            raise ValueError(f"a strip or tile holds {data.size:,} bytes instead of {rows * row_bytes:,}")
        data, order = data[: rows * row_bytes].reshape(rows, row_bytes), self.byte_order
        if self.predictor in _FLOAT_PREDICTORS:
            # A row holds all its highest bytes first, whatever the file's byte order.
            summed = _summed(data, planes * _FLOAT_PREDICTORS[self.predictor])
            data, order = summed.reshape(rows, self.bits // 8, -1).transpose(0, 2, 1).reshape(rows, -1), ">"
        samples = self._numbers(np.ascontiguousarray(data), order, shape[1] * planes).reshape(rows, -1)
        if self.predictor in _INTEGER_PREDICTORS:
            samples = _summed(samples, planes * _INTEGER_PREDICTORS[self.predictor]) & ((1 << self.bits) - 1)
        return samples.reshape(rows, *shape[1:])

    def _numbers(self, rows: Array, order: str, count: int) -> Array:
        if self.bits in (8, 16, 32, 64):
            return rows.view(f"{order}{'f' if self.is_float else 'u'}{self.bits // 8}")
        if self.is_float:
            from imagecodecs import float24_decode

            return np.asarray(float24_decode(rows.tobytes(), byteorder=">" if order == ">" else "<"))
        return _bit_fields(rows, self.bits, count, self.dtype)


def stated_white(image: Directory) -> Array:
    stated = image.numbers(Tag.WhiteLevel)
    if stated.size:
        return stated
    bits = min(image.integer(Tag.BitsPerSample, 16), 32)
    return np.array([1.0 if image.integer(Tag.SampleFormat) == _FLOAT else 2.0**bits - 1])


def _check_size(count: int, shape: Shape) -> None:
    """A decoder allocates whatever its stream's header asks for."""
    if count > np.prod(shape):
        raise ValueError("a stream is larger than its strip or tile")


def _inflated(data: Array, most_bytes: int) -> Array:
    inflater = zlib.decompressobj()
    plain = inflater.decompress(data.data, most_bytes + 1)
    # The checksum is only verified at the stream's end.
    if not inflater.eof:
        raise ValueError("a Deflate stream does not end with its strip or tile")
    return np.frombuffer(plain, np.uint8)


def _summed(differences: Array, distance: int) -> Array:
    """Undo the subtraction of the value ``distance`` to the left, wrapping as the type does."""
    values = differences.astype(differences.dtype.newbyteorder("="))
    for start in range(distance):
        np.cumsum(values[:, start::distance], axis=1, dtype=values.dtype, out=values[:, start::distance])
    return values


def _bit_fields(rows: Array, bits: int, count: int, dtype: np.dtype[np.generic]) -> Array:
    """``count`` fields from each row, highest bit first. Eight fields fill a whole number of bytes."""
    groups = -(-count // 8)
    padded = np.pad(rows, ((0, 0), (0, groups * bits - rows.shape[1]))).reshape(len(rows), groups, bits)
    fields = np.empty((len(rows), groups, 8), dtype)
    for index in range(8):
        start, end = index * bits, (index + 1) * bits
        value = (padded[..., start // 8] & (0xFF >> start % 8)).astype(np.uint64 if bits > 24 else np.uint32)
        for byte in range(start // 8 + 1, -(-end // 8)):
            value <<= 8
            value |= padded[..., byte]
        fields[..., index] = value >> (-end % 8)
    return fields.reshape(len(rows), -1)[:, :count]
