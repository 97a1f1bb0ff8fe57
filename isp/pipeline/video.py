"""Captures as the frames of a video."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Protocol

import numpy as np

from isp.base.errors import IspError
from isp.base.file_kinds import Kind as FileKind
from isp.base.files import PathLike
from isp.base.replacing import check_output
from isp.hardware.file import Hardware
from isp.images.video import DEFAULT_FPS, frame_rate, stated_encoding, write_video
from isp.pipeline.graph import INPUT
from isp.pipeline.linking import Link
from isp.pipeline.pixel_path import PixelPath
from isp.pipeline.programming import RGB, nominal
from isp.pipeline.registers import Registers
from stages.arrays import Array
from stages.core.context import Size
from stages.core.output import OutputTable, Packing
from stages.core.signal import Kind, as_planes
from stages.core.yuv_output import YuvPicture, yuv_table


class Rendered(Protocol):
    """What a video needs of an `isp.Capture`."""

    @property
    def image(self) -> Array: ...
    @property
    def yuv(self) -> YuvPicture | None: ...
    @property
    def registers(self) -> Registers: ...


def save_video(
    path: PathLike,
    captures: Iterable[Rendered],
    *,
    matrix: str | None = None,
    range: str | None = None,
    subsampling: str | None = None,
    fps: float | str | Fraction = DEFAULT_FPS,
) -> int:
    """Write captures, one at a time, as a .y4m, .nv12, .i420 or .yuyv file. Gives the number of frames.

    A graph that ends in YUV has its own planes written. Any other picture goes through the ``yuv`` stage.

    Args:
        matrix: ``bt709`` (the default) or ``bt601``.
        range: ``limited`` (the default), with luma from 16 to 235; or ``full``.
        subsampling: For .y4m, ``"420"`` (the default) or ``"422"``. The other endings fix it.
        fps: Frames a second, as a number or as text such as ``"30000/1001"``.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> isp.save_video("clip.y4m", isp.Pipeline().run_sequence([frame, frame]), fps=25)
        2
    """
    stated = stated_encoding(path, matrix=matrix, range=range, subsampling=subsampling)
    rate = frame_rate(fps)
    check_output(path, FileKind.VIDEO)
    return write_video(path, (_yuv_of(capture, stated, path) for capture in captures), rate)


def _yuv_of(capture: Rendered, stated: Mapping[str, str], path: PathLike) -> YuvPicture:
    if capture.yuv is None:
        return _converted(capture.image, stated, capture.registers.hardware)
    for key, value in stated.items():
        if getattr(capture.yuv.encoding, key) != value:
            raise IspError(
                f"{path}: is to have the {key} {value}, but the graph gives {capture.yuv.encoding}. "
                f"Give its yuv stage {key}={value!r}."
            )
    return capture.yuv


def _converted(image: Array, stated: Mapping[str, str], hardware: Hardware | None) -> YuvPicture:
    from stages.pixel.yuv import Yuv  # Spares still pictures the kernel's import.

    stage, fixed = Yuv(**stated), hardware is not None
    format = hardware.format_of("yuv", stage.formats) if hardware else None
    signal, context = nominal(RGB, Size(image.shape[1], image.shape[0]), 8 * image.itemsize if fixed else 16)
    signal = signal._replace(kind=Kind.SRGB, integer=fixed)
    planes = np.ascontiguousarray(as_planes(image), signal.dtype)
    if not fixed:
        planes /= np.iinfo(image.dtype).max
    path = PixelPath({INPUT: (signal, planes)}, fixed=fixed)
    path.program([Link("yuv", stage, (INPUT,), Kind.SRGB, Kind.YUV, format)], context, {})
    bits, pixels = path.signals["yuv"].bits, np.empty(image.shape, np.uint8)
    path.stream("yuv", Packing(bits, OutputTable.of(yuv_table(bits, fixed)), pixels))
    return YuvPicture.subsampled(pixels, stage.encoding)
