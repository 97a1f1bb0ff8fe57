"""The end of the pixel path: from the last stage's strips to the upright picture."""

from collections.abc import Callable
from mmap import PAGESIZE
from typing import NamedTuple

import numpy as np

from isp.frame import RawFrame
from isp.images.picture import turn_as_stored
from isp.pipeline.pixel_path import PixelPath
from stages.arrays import Array
from stages.core.lookup import TableStep
from stages.core.orientation import is_turned
from stages.core.output import output_table, packing, with_square_pixels
from stages.core.signal import Kind
from stages.core.yuv_output import YuvPicture, yuv_table
from stages.threads import core_count, run_ahead, run_parallel


class Developed(NamedTuple):
    image: Array
    """H×W×3 sRGB. After YUV, it is what a player would show."""
    yuv: YuvPicture | None = None


class Canvas:
    """The picture of one frame."""

    def __init__(self, frame: RawFrame, depth: int) -> None:
        self._frame, self._depth = frame, depth
        self._reserved: Callable[[], Array] | None = None

    def reserve(self, threads: int | None) -> None:
        """Have a spare core map the picture's memory, while the control and side paths leave it idle."""
        self._reserved = run_ahead(lambda: self._blank(self._frame.width, self._frame.height, 1), threads)

    def develop(self, path: PixelPath) -> Developed:
        """Run the whole of a programmed path."""
        frame, last = self._frame, list(path.blocks)[-1]
        signal = path.prepare(last)
        tasks, bits, curves = path.schedule(last), signal.bits, None
        is_yuv = signal.kind == Kind.YUV
        # The last curves ride in the table that packs the picture.
        is_free = tasks and tasks[-1].name not in path.watched and not is_yuv
        if is_free and isinstance(tasks[-1].step, TableStep):
            curves, (last,), bits = tasks[-1].step, tasks[-1].inputs, tasks[-1].step.bits
            del tasks[-1]
        table = (
            yuv_table(bits, signal.integer).astype(f"uint{self._depth}")
            if is_yuv
            else output_table(curves, signal.bits, self._depth)
        )

        as_reserved = (signal.width, signal.height) == (frame.width, frame.height)
        image = (
            self._reserved()
            if self._reserved and as_reserved
            else self._blank(signal.width, signal.height, path.threads)
        )
        path.seconds |= path.run(tasks, last, packing(bits, table, turn_as_stored(image, frame.orientation)))
        path.finish()
        image = with_square_pixels(
            image, 1 / signal.pixel_aspect if is_turned(frame.orientation) else signal.pixel_aspect
        )
        if not is_yuv:
            return Developed(image)
        yuv = YuvPicture.subsampled(image.astype(np.uint8, copy=False), signal.encoding)
        return Developed(yuv.to_rgb() if self._depth == 8 else yuv.to_rgb() * np.uint16(257), yuv)

    def _blank(self, width: int, height: int, threads: int | None) -> Array:
        """Upright, and with its pages mapped. Amid the strips, that stalls every thread."""
        size = (width, height) if is_turned(self._frame.orientation) else (height, width)
        image = np.empty((*size, 3), f"uint{self._depth}")
        pages = image.reshape(-1)[:: PAGESIZE // image.itemsize]
        run_parallel(lambda part: part.fill(0), np.array_split(pages, threads or core_count()), threads)
        return image
