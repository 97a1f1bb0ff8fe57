"""The end of the pixel path: from the last stage's strips to the upright picture."""

from collections.abc import Callable
from mmap import PAGESIZE

import numpy as np

from isp.frame import RawFrame
from isp.images.picture import turn_as_stored
from isp.pipeline.pixel_path import PixelPath
from stages.arrays import Array
from stages.core.lookup import TableStep
from stages.core.output import output_table, pack, with_square_pixels
from stages.threads import core_count, run_ahead, run_parallel


class Canvas:
    """The picture of one frame."""

    def __init__(self, frame: RawFrame, depth: int) -> None:
        self._frame, self._depth = frame, depth
        self._reserved: Callable[[], Array] | None = None

    def reserve(self, threads: int | None) -> None:
        """Have a spare core map the picture's memory, while the control and side paths leave it idle."""
        self._reserved = run_ahead(lambda: self._blank(self._frame.width, self._frame.height, 1), threads)

    def develop(self, path: PixelPath) -> Array:
        """Run the whole of a programmed path, and give the H×W×3 picture."""
        frame, last = self._frame, list(path.blocks)[-1]
        signal = path.prepare(last)
        tasks, bits, curves = path.schedule(last), signal.bits, None
        # The last curves ride in the table that packs the picture.
        if tasks and isinstance(tasks[-1].step, TableStep) and tasks[-1].name not in path.watched:
            curves, (last,), bits = tasks[-1].step, tasks[-1].inputs, tasks[-1].step.bits
            del tasks[-1]
        table = output_table(curves, signal.bits, self._depth)

        as_reserved = (signal.width, signal.height) == (frame.width, frame.height)
        image = (
            self._reserved()
            if self._reserved and as_reserved
            else self._blank(signal.width, signal.height, path.threads)
        )
        view = turn_as_stored(image, frame.orientation)
        path.seconds |= path.run(
            tasks, last, lambda strip, top: pack(strip, bits, table, view[top : top + strip.shape[1]])
        )
        path.finish()
        return with_square_pixels(
            image, 1 / frame.pixel_aspect if frame.orientation > 4 else frame.pixel_aspect
        )

    def _blank(self, width: int, height: int, threads: int | None) -> Array:
        """Upright, and with its pages mapped. Amid the strips, that stalls every thread."""
        size = (width, height) if self._frame.orientation > 4 else (height, width)
        image = np.empty((*size, 3), f"uint{self._depth}")
        pages = image.reshape(-1)[:: PAGESIZE // image.itemsize]
        run_parallel(lambda part: part.fill(0), np.array_split(pages, threads or core_count()), threads)
        return image
