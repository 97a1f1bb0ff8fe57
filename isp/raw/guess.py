"""Whole guesses at a file without metadata: geometry, depth, filter order, black level, and the doubts."""

from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from isp.base.errors import blaming
from isp.base.files import PathLike, file_size, open_input
from isp.raw.array_files import count_arrays, read_array
from isp.raw.arrays import interleaved, whole_codes
from isp.raw.containers import HEAD_BYTES, Container, identify
from isp.raw.dump import is_dump, stated_geometry
from isp.raw.limits import MAX_FILE_BYTES
from isp.raw.packing import PACKINGS, Bytes
from isp.raw.ranking.advice import mapped, reading_options
from isp.raw.ranking.candidates import Candidate, plausible, ranked
from isp.raw.ranking.roughness import unused_low_bits
from isp.raw.sample_statistics import darkest, likely_black, likely_patterns, sampled_blocks
from isp.raw.samples import OVERSHOOT, depth_of
from isp.raw.sensor import MOST_BITS, Sensor
from isp.raw.tags import Tag
from isp.raw.tiff import Tiff
from stages.arrays import Array

Facts = dict[str, Any]

_ARRAY_FILES = (Container.NPY, Container.PGM, Container.PNG, Container.TIFF)
_BAND_ROWS, _BANDS = 16, 48


def guess_layout(path: PathLike, *, sensor: PathLike | None = None, **options: Any) -> Facts:
    """``guesses``, best first, the ``confidence`` in the first, and the ``doubts`` that remain.

    Whatever `read_raw`'s keywords state is taken as known.
    """
    told = Sensor.of(sensor)
    file_size(path, MAX_FILE_BYTES)
    with blaming(path):
        told = told.updated(**options)
        with open_input(path) as stream:
            return _guess(stream, told, Path(path))


def _guess(stream: BinaryIO, told: Sensor, path: Path) -> Facts:
    kind, suffix = identify(stream.read(HEAD_BYTES)), path.suffix.lower()
    if is_dump(kind, suffix, replace(told, size=told.size or (1, 1))):
        return _of_bytes(mapped(stream), told)
    if kind not in _ARRAY_FILES or (kind is Container.TIFF and _is_a_cameras(stream)):
        raise ValueError("states its own layout, so there is nothing to guess. Leave --guess out.")
    count = count_arrays(stream, kind)
    array, bits = read_array(stream, kind, told.chosen_frame(count))
    frame = f" --frame {told.frame or 0}" if count > 1 else ""
    if array.ndim == 1 and array.dtype.kind == "u":
        return _of_bytes(array.astype(array.dtype.newbyteorder("<")).view(np.uint8), told)
    if array.dtype == np.uint8 and array.ndim == 2:
        return _of_bytes(array.ravel(), replace(told, stride=array.shape[1], offset=0, frame=None), frame)
    array = interleaved(array, told.pattern)
    if array.ndim != 2 or min(array.shape) < 2:
        raise ValueError(f"holds an array of shape {array.shape}, which is no mosaic. Leave --guess out.")
    mosaic, bits, told = whole_codes(array, bits, told, str(path))
    guess, doubts = _interpretation(mosaic, bits, told)
    size = f"{mosaic.shape[1]}x{mosaic.shape[0]}"
    layout = {"size": size, "packing": None, "stride": None, "offset": None, "frames": count}
    guess["options"] += frame
    return {"confidence": "high", "doubts": doubts, "guesses": [layout | guess]}


def _is_a_cameras(stream: BinaryIO) -> bool:
    first = Tiff(stream).first
    return Tag.DNGVersion in first or (Tag.Make in first and Tag.SubIFDs in first)


def _of_bytes(data: Bytes, told: Sensor, more_options: str = "") -> Facts:
    found = _of_size(data, told.size, told) if told.size else ranked(data, told)
    if not found:
        raise ValueError(
            "no layout makes a picture of its bytes. It may be compressed, cut short, or not a raw frame."
        )
    guesses, doubts = [], []
    for candidate in found:
        geometry, packing = candidate.geometry, PACKINGS[candidate.geometry.packing]
        starts = geometry.frame_starts(len(data)) or [geometry.offset]
        rows = replace(geometry, offset=starts[told.chosen_frame(len(starts))]).rows(data)
        guess, its_doubts = _interpretation(
            packing.unpack(_bands(rows))[:, : geometry.width], packing.bits, told
        )
        options = reading_options(geometry, len(data)).replace("--frame 0", f"--frame {told.frame or 0}")
        guess["options"] = f"{options} {guess['options']}{more_options}"
        size = f"{geometry.width}x{geometry.height}"
        layout = {"size": size, "packing": geometry.packing, "stride": geometry.stride}
        guesses.append(layout | {"offset": geometry.offset, "frames": len(starts)} | guess)
        doubts.append(its_doubts)
    confidence, layout_doubts = _confidence(found, len(data))
    return {"confidence": confidence, "doubts": layout_doubts + doubts[0], "guesses": guesses}


def _of_size(data: Bytes, size: tuple[int, int], told: Sensor) -> list[Candidate]:
    """The geometries of a known size: with the stride that the pixels show, or one that fills the file."""
    if min(size) < 2:
        raise ValueError(f"{size[0]}x{size[1]} pixels are too few to guess from. Correct --size.")
    found = {}
    for each in ranked(data, told, size):
        layout = replace(
            told, packing=each.geometry.packing, stride=each.geometry.stride, offset=each.geometry.offset
        )
        if PACKINGS[each.geometry.packing].row_bytes(size[0]) <= each.geometry.stride:
            geometry = stated_geometry(len(data), size, replace(layout, pattern=None))
            if geometry.offset + geometry.span <= len(data):
                found[geometry] = replace(each, geometry=geometry)
    if not found:
        raise ValueError(f"no layout of {size[0]}x{size[1]} makes a picture of its bytes. Leave --size out.")
    return list(found.values())


def _bands(rows: Bytes) -> Bytes:
    """Enough whole bands of rows, from top to bottom, to judge levels and colours by."""
    if len(rows) <= _BAND_ROWS * _BANDS:
        return rows
    starts = np.linspace(0, len(rows) // _BAND_ROWS - 1, _BANDS).astype(int) * _BAND_ROWS
    return rows[(starts[:, None] + np.arange(_BAND_ROWS)).ravel()]


def _confidence(found: list[Candidate], length: int) -> tuple[str, list[str]]:
    """How sure the first geometry is, and why no surer."""
    best = found[0]
    if not best.shows_rows:
        return "low", [
            "The pixels show rows faintly or not at all, as in a dark frame, so the size is unsure."
        ]
    doubts = [f"{each.geometry.options()} fits nearly as well." for each in plausible(found)[1:]]
    if not best.geometry.frame_starts(length):
        doubts.append("Bytes are left over after the last row: a trailer, or a sign of a wrong stride.")
    elif best.geometry.offset:
        doubts.append(
            "The offset leaves whole rows up to the file's end. The header may be some rows longer."
        )
    return "medium" if doubts else "high", doubts


def _interpretation(mosaic: Array, container_bits: int, told: Sensor) -> tuple[Facts, list[str]]:
    """The depth, alignment, filter order and black level of samples, and what they leave open."""
    doubts = []
    bits, shift = _depth(mosaic, container_bits, told)
    mosaic, white = mosaic >> shift, (1 << bits) - 1
    if not told.bits and not shift and container_bits >= 16 and bits < 16 and mosaic.max() < 0.98 * white:
        doubts.append(f"Nothing clips, so the depth may be more than {bits} bits.")
    black = likely_black(mosaic, 2, white) if told.black is None else told.black
    if told.black is None and black:
        doubts.append(
            "The black level is that of the darkest parts. A frame with the lens covered settles it."
        )
    patterns = [told.pattern] if told.pattern else likely_patterns(mosaic, float(np.mean(black)), white)
    if len(patterns) == 2:
        doubts.append(f"Red cannot be told from blue. If they come out swapped, use --pattern {patterns[1]}.")
    elif len(patterns) > 2:
        doubts.append(f"The colour filters hardly show. The pattern may be {', '.join(patterns[1:])}.")
    options = f"--bits {bits}{' --align high' if shift else ''} --pattern {patterns[0]}"
    for name, level in (("black", black), ("white", told.white)):
        options += (
            "" if level is None else f" --{name} {','.join(f'{each:.10g}' for each in np.ravel(level))}"
        )
    align = "high" if shift else "low"
    return {"bits": bits, "align": align, "pattern": patterns[0], "black": black, "options": options}, doubts


def _depth(mosaic: Array, container_bits: int, told: Sensor) -> tuple[int, int]:
    """The significant bits, and how far above the low end of a sample they lie."""
    peak, unused = int(mosaic.max()), unused_low_bits(mosaic) // 2 * 2
    if told.bits:
        spare = max(container_bits - told.bits, 0)
        overflows = peak > OVERSHOOT * (1 << told.bits) and unused >= spare // 2 * 2
        return told.bits, spare if told.align == "high" or (overflows and not told.align) else 0
    if container_bits < 16:
        return container_bits, 0
    unused = min(unused, container_bits - 8)
    # Two idle low bits are common in any word; four or more, under large values, mean high alignment.
    is_high = unused >= 2 and peak > OVERSHOOT * (1 << container_bits - (2 if unused < 4 else 4))
    if told.align == "high" or (is_high and not told.align) or peak >> MOST_BITS:
        bits = min(container_bits - unused, MOST_BITS)
        return bits, container_bits - bits
    bits = depth_of(peak)
    # A pedestal is rarely above an eighth of the range, so a higher one belongs to a dim frame of more bits.
    floor = float(darkest(sampled_blocks(mosaic, 2, 4096)).min())
    is_dim = (floor > 0.2 * (1 << bits) and peak < 0.98 * (1 << bits)) or (bits == 8 and peak < 250)
    return (bits + 2 if is_dim and bits < min(container_bits, MOST_BITS) else bits), 0
