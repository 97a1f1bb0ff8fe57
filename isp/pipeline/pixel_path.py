"""The pixel path: from the sensor's codes to the upright picture, given the registers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from mmap import PAGESIZE

import numpy as np

from isp.frame import RawFrame
from isp.images.picture import turn_as_stored
from isp.pipeline.executor import Block, Stream, fused, program
from isp.pipeline.graph import RAW_BITS, Link
from stages.arrays import Array
from stages.core.lookup import TableStep
from stages.core.output import output_table, pack, with_square_pixels
from stages.core.stage import Registers
from stages.threads import core_count, run_parallel


@dataclass(frozen=True, eq=False)
class Developed:
    image: Array
    blocks: Sequence[Block]
    taps: Mapping[str, Array]
    saturations: Mapping[str, int]
    seconds: Mapping[str, float]


def planes_of(frame: RawFrame) -> Array:
    return frame.mosaic[None] if frame.mosaic.ndim == 2 else np.moveaxis(frame.mosaic, -1, 0)


def blank_picture(frame: RawFrame, depth: int, threads: int | None) -> Array:
    """The upright picture's memory, with its pages mapped. Amid the strips, that stalls every thread."""
    size = (frame.width, frame.height) if frame.orientation > 4 else (frame.height, frame.width)
    image = np.empty((*size, 3), f"uint{depth}")
    pages = image.reshape(-1)[:: PAGESIZE // image.itemsize]
    run_parallel(lambda part: part.fill(0), np.array_split(pages, threads or core_count()), threads)
    return image


def develop(
    frame: RawFrame,
    links: Sequence[Link],
    registers: Registers,
    *,
    fixed: bool,
    depth: int = 8,
    taps: Collection[str] = (),
    threads: int | None = None,
    strip_rows: int | None = None,
    blank: Array | None = None,
) -> Developed:
    blocks = program(links, registers, np.uint16, RAW_BITS, fixed)
    working = fused(blocks, taps)
    last = working[-1].step if working[-1].link.name not in taps else None
    # The last curves ride in the table that packs the picture.
    curves = last if isinstance(last, TableStep) else None
    table = output_table(curves, blocks[-1].bits, depth)
    working = working[:-1] if curves else working

    turned = frame.orientation > 4
    image = blank_picture(frame, depth, threads) if blank is None else blank
    view = turn_as_stored(image, frame.orientation)
    stream = Stream(planes_of(frame), working, frame.layout.period, taps)
    stream.run(lambda strip, top: pack(strip, table, view[top : top + strip.shape[1]]), threads, strip_rows)
    image = with_square_pixels(image, 1 / frame.pixel_aspect if turned else frame.pixel_aspect)

    names = [link.name for link in links]
    pictures = {
        name: planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, -1)
        for name, planes in stream.taps.items()
    }
    return Developed(
        image,
        blocks,
        pictures,
        dict.fromkeys(names, 0) | stream.saturations,
        dict.fromkeys(names, 0.0) | stream.seconds,
    )
