"""Uncompressed video files: YUV4MPEG2, and bare frames in three common layouts."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path

import numpy as np

from isp.base.errors import IspError, blaming
from isp.base.file_kinds import Kind
from isp.base.files import PathLike, atomic_output
from stages.arrays import Array
from stages.color.yuv import Encoding
from stages.core.yuv_output import YuvPicture
from stages.spelling import parse_number

DEFAULT_FPS = 30
_SUBSAMPLING = {".y4m": None, ".nv12": "420", ".i420": "420", ".yuyv": "422"}
# The first name says that chroma lies on even columns and between rows.
_Y4M_CHROMA = {"420": "420mpeg2", "422": "422"}
_NTSC_RATES = [Fraction(1000 * rate, 1001) for rate in (24, 30, 48, 60, 120)]


def is_video(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _SUBSAMPLING


def has_header(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".y4m"


def stated_encoding(path: PathLike, **given: str | int | None) -> dict[str, str]:
    """The fields of an `Encoding` that are given or that the file's ending implies, in their plain names."""
    if not is_video(path):
        raise IspError(f"{path}: is no video's name. End it in {', '.join(_SUBSAMPLING)}.")
    implied = {"subsampling": _SUBSAMPLING[Path(path).suffix.lower()]}
    stated = {key: str(value) for key, value in chain(implied.items(), given.items()) if value is not None}
    with blaming(path):
        encoding = Encoding(**stated)
    if implied["subsampling"] not in (None, encoding.subsampling):
        raise IspError(
            f"{path}: its ending stands for the subsampling {implied['subsampling']}, not "
            f"{encoding.subsampling}. Leave that out, or write a .y4m."
        )
    return {key: getattr(encoding, key) for key in stated}


def frame_rate(fps: float | str | Fraction) -> Fraction:
    """From a number or a fraction. 29.97 and its like stand for television's 30000/1001."""
    with blaming("fps"):
        value = parse_number(fps.replace(":", "/") if isinstance(fps, str) else fps, "fps")
    if not 1e-3 <= value <= 1e6:
        raise IspError(f"fps must lie from 0.001 to 1000000, not {fps}.")
    nearest = Fraction(value).limit_denominator(1001)
    return next((rate for rate in _NTSC_RATES if abs(rate - value) < 0.005), nearest)


def write_video(path: PathLike, pictures: Iterable[YuvPicture], fps: Fraction) -> int:
    """Write each picture as it comes, and give their number. The file appears whole or not at all."""
    suffix, form, count = Path(path).suffix.lower(), None, 0
    with atomic_output(path, Kind.VIDEO) as partial, partial.open("wb") as file:
        for picture in pictures:
            if form is None:
                form = _form(picture)
                file.write(_header(picture, fps) if has_header(path) else b"")
            if _form(picture) != form:
                raise IspError(
                    f"{path}: frame {count} is {_form(picture)}, but those before it are {form}. "
                    "Give frames that are all alike."
                )
            file.write(b"FRAME\n" if has_header(path) else b"")
            file.writelines(plane.data for plane in _planes(picture, suffix))
            count += 1
        if not count:
            raise IspError(f"{path}: there is no frame to write. Give at least one.")
    return count


def _form(picture: YuvPicture) -> str:
    return f"{picture.y.shape[1]}×{picture.y.shape[0]} in {picture.encoding}"


def _header(picture: YuvPicture, fps: Fraction) -> bytes:
    (height, width), encoding = picture.y.shape, picture.encoding
    return (
        f"YUV4MPEG2 W{width} H{height} F{fps.numerator}:{fps.denominator} Ip A1:1 "
        f"C{_Y4M_CHROMA[str(encoding.subsampling)]} XCOLORRANGE={encoding.range.upper()}\n"
    ).encode()


def _planes(picture: YuvPicture, suffix: str) -> Iterator[Array]:
    y, u, v = picture.y, picture.u, picture.v
    if suffix == ".nv12":
        yield from (y, np.stack([u, v], axis=-1))
    elif suffix == ".yuyv":
        # Pixels come in pairs, so an odd row repeats its last.
        pairs = np.pad(y, ((0, 0), (0, y.shape[1] % 2)), "edge")
        yield np.stack([pairs[:, ::2], u, pairs[:, 1::2], v], axis=-1)
    else:
        yield from (y, u, v)
