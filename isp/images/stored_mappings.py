"""Mappings as JPEG segments: the authors' six comments, and an APP9 extension for all that they lack.

docs/retune.md gives the format. Their reader takes every comment after the first for a mapping to its own
five temperatures. So the extension is no comment, and a list without those five writes no comments at all.
"""

import base64
import binascii
import math
import re
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from isp.base.errors import IspError
from isp.images.jpeg_segments import APP9, COMMENT, Segment
from stages.arrays import Floats
from stages.side.mappings import (
    AUTHORS_TEMPERATURES,
    KELVIN_LIMITS,
    MAX_TEMPERATURES,
    Mappings,
    TintTerms,
)
from stages.side.polynomial import QUARTIC, identity

VERSION = 1
SIGNATURE = b"WBMappings\0"

_TERMS = len(QUARTIC)
_PREFIX = struct.Struct("<BI")  # Version; CRC-32 of the comments and of all that follows.
_HEADER = struct.Struct("<4f2B")  # Temperature, tint, tint limits; counts of both temperature lists.
_PACKED_ROW = np.dtype([("step", "<f4"), ("codes", "<i2", _TERMS)])
_MOST_WITH_COMMENTS = 8  # Comments are bulky: with more temperatures, the metadata would pass 6 KB.
_MAX_TINT = 1.0
_MAX_COEFFICIENT = 1e12  # Far above any fit, and far below what overflows float32 arithmetic.

_MATRIX_CHARACTERS = 3 * _TERMS * 4 * 4 // 3
_TEMPERATURE_COMMENT = re.compile(rb"[A-Za-z0-9+/]{6}==\0?")
_MATRIX_COMMENT = re.compile(rb"[A-Za-z0-9+/]{%d}\0?" % _MATRIX_CHARACTERS)


class _CommentsGoneError(ValueError):
    """The extension is there, and none of the comments that it builds on."""


def mappings_to_segments(mappings: Mappings) -> list[Segment]:
    """The segments to write, ahead of any other comment."""
    by_kelvin = dict(zip(mappings.temperatures, mappings.matrices, strict=True))
    comments = []
    if _fits_comments(mappings.temperatures):
        values = [mappings.temperature, *(by_kelvin.pop(kelvin) for kelvin in AUTHORS_TEMPERATURES)]
        comments = [base64.b64encode(np.asarray(value, "<f4").tobytes()) for value in values]

    tints = mappings.tint_terms
    tint_kelvins = tints.temperatures if tints else ()
    counts = len(mappings.temperatures), len(tint_kelvins)
    body = _HEADER.pack(mappings.temperature, mappings.tint, *mappings.tint_range, *counts)
    body += np.array(mappings.temperatures + tint_kelvins, "<f4").tobytes()
    body += b"".join(_pack(matrix - identity()) for matrix in by_kelvin.values())
    body += _pack(tints.matrices) if tints else b""
    extension = SIGNATURE + _PREFIX.pack(VERSION, zlib.crc32(b"".join(comments) + body)) + body
    return [Segment(APP9, extension), *(Segment(COMMENT, comment) for comment in comments)]


def is_mappings_segment(segment: Segment) -> bool:
    return segment.is_a(APP9, SIGNATURE) or _is_temperature(segment) or _is_matrix(segment)


def mappings_from_segments(segments: Sequence[Segment], name: str) -> Mappings | None:
    """The mappings among a JPEG's segments, or None. Damaged or partial ones raise `IspError`."""
    extensions = [each.payload[len(SIGNATURE) :] for each in segments if each.is_a(APP9, SIGNATURE)]
    temperatures = [each.payload.rstrip(b"\0") for each in segments if _is_temperature(each)]
    matrices = [each.payload.rstrip(b"\0") for each in segments if _is_matrix(each)]
    if not (extensions or temperatures or matrices):
        return None
    if extensions and extensions[0][:1] > bytes([VERSION]):
        raise IspError(
            f"{name}: its mappings have format version {extensions[0][0]}, and this release reads up to "
            f"{VERSION}. Upgrade camera-isp."
        )
    try:
        if len(extensions) > 1:
            raise ValueError(f"the file has {len(extensions)} sets of them")
        if extensions:
            return _read_extension(extensions[0], temperatures, matrices)
        temperature, stored = _read_comments(temperatures, matrices)
        return Mappings(temperature, 0.0, AUTHORS_TEMPERATURES, stored)
    except _CommentsGoneError:
        raise IspError(
            f"{name}: its white-balance mappings are gone: a program has removed or replaced the comments "
            "that held them. Render the raw file again, or use `isp fix`."
        ) from None
    except ValueError as cause:
        raise IspError(
            f"{name}: damaged white-balance mappings: {cause}. Render the raw file again, or use `isp fix`."
        ) from None


def _fits_comments(kelvins: Sequence[float]) -> bool:
    return set(AUTHORS_TEMPERATURES) <= set(kelvins) and len(kelvins) <= _MOST_WITH_COMMENTS


def _is_temperature(segment: Segment) -> bool:
    if segment.marker != COMMENT or not _TEMPERATURE_COMMENT.fullmatch(segment.payload):
        return False
    return bool(KELVIN_LIMITS[0] <= _decode(segment.payload)[0] <= KELVIN_LIMITS[1])


def _is_matrix(segment: Segment) -> bool:
    return segment.marker == COMMENT and _MATRIX_COMMENT.fullmatch(segment.payload) is not None


def _decode(comment: bytes) -> Floats:
    return np.frombuffer(binascii.a2b_base64(comment), "<f4")


def _read_comments(temperatures: list[bytes], matrices: list[bytes]) -> tuple[float, Floats]:
    if not temperatures and not matrices:
        raise _CommentsGoneError
    if len(matrices) != len(AUTHORS_TEMPERATURES):
        raise ValueError(
            f"{len(matrices)} mapping comments are intact where {len(AUTHORS_TEMPERATURES)} belong; "
            "a program may have cut or replaced the comments"
        )
    if len(temperatures) != 1:
        raise ValueError("the comment with the picture's temperature is missing, unreadable or repeated")
    stored = np.array([_decode(matrix) for matrix in matrices]).reshape(-1, 3, _TERMS)
    return float(_decode(temperatures[0])[0]), _checked(stored)


def _read_extension(extension: bytes, temperatures: list[bytes], matrices: list[bytes]) -> Mappings:
    if len(extension) < _PREFIX.size + _HEADER.size:
        raise ValueError("their extension segment is truncated")
    version, checksum = _PREFIX.unpack_from(extension)
    body = extension[_PREFIX.size :]
    temperature, tint, lowest, highest, count, tint_count = _HEADER.unpack_from(body)
    tables = _HEADER.size + 4 * (count + tint_count)
    if len(body) < tables:
        raise ValueError("their extension segment is truncated")
    listed = struct.unpack_from(f"<{count + tint_count}f", body, _HEADER.size)
    kelvins, tint_kelvins = listed[:count], listed[count:]

    by_kelvin, comments = {}, b""
    if _fits_comments(kelvins):
        by_kelvin = dict(zip(AUTHORS_TEMPERATURES, _read_comments(temperatures, matrices)[1], strict=True))
        comments = b"".join(temperatures + matrices)
    if version != VERSION or checksum != zlib.crc32(comments + body):
        raise ValueError("their checksum does not match")

    if not (
        2 <= count <= MAX_TEMPERATURES
        and all(KELVIN_LIMITS[0] <= kelvin <= KELVIN_LIMITS[1] for kelvin in (temperature, *listed))
        and all(list(each) == sorted(set(each)) for each in (kelvins, tint_kelvins))
        and -_MAX_TINT <= lowest <= tint <= highest <= _MAX_TINT
    ):
        raise ValueError("their temperatures or tints are impossible")
    others = [kelvin for kelvin in kelvins if kelvin not in by_kelvin]
    packed = _unpack(body[tables:], (len(others) + 2 * tint_count, 3, _TERMS))
    by_kelvin |= zip(others, identity() + packed[: len(others)], strict=True)
    parabolas = packed[len(others) :].reshape(tint_count, 2, 3, _TERMS)
    tint_terms = TintTerms((lowest, highest), tint_kelvins, parabolas) if tint_count else None
    return Mappings(temperature, tint, kelvins, np.array([by_kelvin[each] for each in kelvins]), tint_terms)


def _pack(matrices: Floats) -> bytes:
    """Each row as 16-bit multiples of its own step: half the bytes of float32."""
    rows = matrices.reshape(-1, _TERMS)
    packed = np.empty(len(rows), _PACKED_ROW)
    packed["step"] = np.maximum(np.abs(rows).max(axis=1) / 32767, 1e-20)
    packed["codes"] = np.rint(rows / packed["step"][:, None])
    return packed.tobytes()


def _unpack(data: bytes, shape: tuple[int, ...]) -> Floats:
    if len(data) != math.prod(shape[:-1]) * _PACKED_ROW.itemsize:
        raise ValueError("their extension segment has the wrong length")
    packed = np.frombuffer(data, _PACKED_ROW)
    return _checked(_checked(packed["step"])[:, None] * packed["codes"]).reshape(shape)


def _checked(values: Floats) -> Floats:
    if not (np.isfinite(values).all() and (np.abs(values) <= _MAX_COEFFICIENT).all()):
        raise ValueError("a coefficient is not a usable number")
    return values.astype(np.float64)
