"""The end of the pixel path: from the last stage's strips to the upright picture."""

from collections.abc import Callable
from functools import partial
from mmap import PAGESIZE
from typing import NamedTuple

import numpy as np

from isp.base.errors import IspError
from isp.frame import RawFrame
from isp.images.picture import turn_as_stored
from isp.pipeline.executor import Chore
from isp.pipeline.pictures import Pictures
from isp.pipeline.pixel_path import PixelPath
from isp.pipeline.scheduling import delivered
from stages.arrays import Array
from stages.core.lookup import TableStep
from stages.core.orientation import is_turned
from stages.core.output import OutputTable, Packing, output_table, with_square_pixels
from stages.core.signal import Kind, Signal
from stages.core.yuv_output import YuvPicture, yuv_table
from stages.threads import run_ahead


class Developed(NamedTuple):
    image: Array
    """H×W×3 sRGB. After YUV, it is what a player would show."""
    yuv: YuvPicture | None = None


class Canvas:
    """The picture of one frame: a new array, or the caller's ``out``."""

    def __init__(self, frame: RawFrame, depth: int, pictures: Pictures, out: Array | None = None) -> None:
        if out is not None and not (isinstance(out, np.ndarray) and out.flags.writeable):
            raise IspError("out must be a NumPy array that can be written to.")
        if out is not None and np.may_share_memory(out, frame.mosaic):
            raise IspError("out shares memory with the frame, which is still being read. Give another array.")
        self._frame, self._depth, self._pictures, self._out = frame, depth, pictures, out
        self._dtype = np.dtype(f"uint{depth}")
        self._reserved: Callable[[], Array] | None = None

    def reserve(self, threads: int | None) -> None:
        """Have a spare core map the picture's memory, while the control and side paths leave it idle."""
        if self._out is None:
            image, is_new = self._pictures.take(self._shape(self._frame), self._dtype)
            self._reserved = run_ahead(partial(_mapped, image), threads) if is_new else lambda: image

    def develop(self, path: PixelPath, meanwhile: Chore = None) -> Developed:
        """Run the whole of a programmed path. This thread does ``meanwhile`` as others start the strips."""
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
            OutputTable.of(yuv_table(bits, signal.integer).astype(self._dtype))
            if is_yuv
            else output_table(curves, signal.bits, self._depth)
        )

        image = self._surface(signal)
        packing = Packing(bits, table, turn_as_stored(image, frame.orientation))
        delivering = delivered(tasks, packing, path.watched)
        path.seconds |= path.run(
            delivering or tasks, last, None if delivering else packing, meanwhile=meanwhile
        )
        path.finish()
        image = with_square_pixels(
            image, 1 / signal.pixel_aspect if is_turned(frame.orientation) else signal.pixel_aspect
        )
        yuv = None
        if is_yuv:
            yuv = YuvPicture.subsampled(image.astype(np.uint8, copy=False), signal.encoding)
            image = yuv.to_rgb() if self._depth == 8 else yuv.to_rgb() * np.uint16(257)
        return Developed(self._delivered(image), yuv)

    def _shape(self, stored: RawFrame | Signal) -> tuple[int, int, int]:
        turned = is_turned(self._frame.orientation)
        return (stored.width, stored.height, 3) if turned else (stored.height, stored.width, 3)

    def _surface(self, signal: Signal) -> Array:
        """The upright array that the strips are to fill."""
        shape = self._shape(signal)
        if self._out is not None and (self._out.shape, self._out.dtype) == (shape, self._dtype):
            return self._out
        if self._reserved and shape == self._shape(self._frame):
            return self._reserved()
        return self._pictures.take(shape, self._dtype)[0]

    def _delivered(self, image: Array) -> Array:
        out = self._out
        if out is None or out is image:
            return image
        if (out.shape, out.dtype) != (image.shape, image.dtype):
            raise IspError(
                f"out is {out.dtype} of the shape {out.shape}, but the picture is {image.dtype} of the shape "
                f"{image.shape}. Give an array like that."
            )
        out[:] = image
        return out


def _mapped(image: Array) -> Array:
    image.reshape(-1)[:: PAGESIZE // image.itemsize] = 0
    return image
