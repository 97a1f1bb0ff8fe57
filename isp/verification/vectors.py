"""Test vectors and registers for a hardware team: what each stage is given, and what it must give."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from itertools import chain
from math import prod
from operator import length_hint
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fixedpoint.formats import QFormat
from isp.base.errors import IspError, IspWarning, warn
from isp.base.files import PathLike
from isp.embedded.sources import firmware_sources
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.capture import Capture, Trace
from isp.pipeline.description import plain_parameters
from isp.pipeline.graph import INPUT
from isp.pipeline.linking import statistics_index
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.programming import Block
from isp.pipeline.registers import Registers
from isp.pipeline.routes import Sink
from isp.pipeline.sensing import tuned
from isp.verification.c_header import c_header
from isp.verification.control import control_vectors, write_firmware
from isp.verification.cropping import Crop, cropped
from isp.verification.folder import Folder, vector_bytes
from isp.verification.manifest import FIRMWARE, MANIFEST, VERSION
from isp.verification.replacing import earlier_firmware, replacing_export
from stages.arrays import Array
from stages.core.signal import Signal
from stages.pixel.shading import Shading

WHOLE_FRAME = "whole_frame"

Entries = dict[str, dict[str, Any]]


class _Shot(NamedTuple):
    """A frame whose registers have been decided."""

    part: RawFrame
    """What the design is fed."""
    registers: Registers
    whole: Trace
    own: Trace
    """What the firmware makes of ``part`` alone. Without a crop, that is ``whole``."""


def export(
    frame: RawFrame | Iterable[RawFrame],
    folder: PathLike,
    pipeline: Pipeline | None = None,
    *,
    crop: Crop | None = None,
    keep_shading: bool = False,
    firmware: bool = False,
    announce: Callable[[int], None] | None = None,
) -> dict[str, Any]:
    """Write a pipeline's vectors, registers and tables to ``folder``, and return the manifest.

    A pipeline without hardware runs as ``generic``. Several frames run as a sequence, and get a folder each.
    The registers come from the whole frame. A ``crop`` (x, y, width, height) then passes through the pixel
    path as a frame of its own, so a design that is fed only the crop can match it to the border. With
    ``keep_shading``, it gets the shading gains of its place in the frame, and not the whole grid.
    ``firmware`` adds the control path in C. Without it, an earlier export's firmware stays as it is.
    ``announce`` is told the vectors' size in bytes before any is written.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> manifest = isp.export(frame, "vectors", isp.Pipeline(hardware="generic"), crop=(64, 32, 32, 16))
        >>> manifest["output"]["shape"]
        [16, 32, 3]
    """
    pipeline = pipeline or Pipeline()
    hardware = pipeline.settings.hardware or Hardware.load("generic")
    pipeline = pipeline.changed(hardware=hardware, temperatures=())
    frames = frame if isinstance(frame, Iterable) and not isinstance(frame, str | np.ndarray) else [frame]
    count, sources = max(length_hint(frames), 1), list[str]()
    shots = _shots(frames, pipeline, crop, keep_shading, sources)
    if (first := next(shots, None)) is None:
        raise IspError("there are no frames to export. Give at least one.")
    code = firmware_sources(first.whole, hardware) if firmware else {}
    size = count * _size(first.own.blocks, pipeline.settings.depth)

    heading = {"version": VERSION, "hardware": hardware.table, "pattern": first.part.pattern}
    write = partial(_write_shot, pipeline.start_sequence(), heading, crop)
    names = [INPUT, *(block.link.name for block in _working(first.own.blocks)), "output"]
    path = Path(folder)
    with replacing_export(path, size, sources, [] if frames is frame else names, firmware=firmware) as files:
        if announce:
            announce(size)
        tables = _tables(first.whole)
        if frames is frame:
            manifest: dict[str, Any] = heading | {"frames": []}
            for index, shot in enumerate(chain([first], shots)):
                manifest["frames"].append(name := f"frame-{index:04}")
                write(files.within(name), shot, {})
            _write_registers(files, Registers(hardware=hardware, pattern=first.part.pattern), [], tables)
        else:
            manifest = write(files, first, tables)
        if code:
            manifest[FIRMWARE] = write_firmware(code, files)
        elif kept := earlier_firmware(path):
            manifest[FIRMWARE] = kept
            warn(f"{path / FIRMWARE} is an earlier export's, and stays as it is. Add --firmware to renew it.")
        files.json(MANIFEST, manifest)
    return manifest


def _shots(
    frames: Iterable[Any], pipeline: Pipeline, crop: Crop | None, keep_shading: bool, sources: list[str]
) -> Iterator[_Shot]:
    """Run the control path along the frames, and add their files to ``sources``."""
    run_whole, run_part, firmwares = pipeline.start_sequence(), pipeline.start_sequence(), set()
    upstream = [link.name for link in pipeline.links[: statistics_index(pipeline.links)]]
    kept = {*upstream, *(pipeline.settings.registers or ())}
    for frame in frames:
        firmwares.add(firmware := pipeline.firmware(frame, quietly=True))
        if len(firmwares) > 1:
            raise IspError(
                f"{frame.source or 'a frame'}: is from another camera than the frames before it. "
                "Export each camera's sequence by itself."
            )
        sources.append(frame.source)
        # A tuning's known defects are mended before the first stage.
        part = cropped(replace(frame, mosaic=tuned(frame, firmware.tuning, None).mosaic), crop)
        whole = replace(run_whole(frame), image=np.empty(0))
        registers, own = whole.registers, whole.trace
        if crop:
            registers = _windowed(whole, crop) if keep_shading else registers
            with _quietly():
                own = run_part(part, registers.only(*kept.intersection(registers))).trace
        yield _Shot(part, registers, whole.trace, own)


def _quietly() -> AbstractContextManager[object]:
    """The whole frame has given its warnings. A crop would add false ones, about its size and its levels."""
    return warnings.catch_warnings(action="ignore", category=IspWarning)


def _windowed(whole: Capture, crop: Crop) -> Registers:
    """The registers, with each shading stage told where the crop lies."""
    windows = {
        block.link.name: {"window": [*crop[:2], block.output.width, block.output.height]}
        for block in _working(whole.trace.blocks)
        if isinstance(block.link.stage, Shading)
    }
    if not windows:
        warn("there is no shading to keep: the frame and the tuning have no grid, or the chip has no block.")
    return whole.registers.changed(**windows)


def _write_shot(
    run: Callable[..., Capture],
    heading: Mapping[str, Any],
    crop: Crop | None,
    files: Folder,
    shot: _Shot,
    tables: Mapping[str, Array],
) -> dict[str, Any]:
    part, names = shot.part, [block.link.name for block in _working(shot.own.blocks)]
    vectors = {INPUT: files.vector(INPUT, part.mosaic, QFormat(part.bits, 0))}
    watch = {name: partial(_write, files, vectors, name) for name in names}
    with _quietly():
        capture = run(part, shot.registers, watch=watch)
    _write_registers(files, shot.registers, capture.trace.blocks, tables)
    manifest = {
        **heading,
        "crop": list(crop or (0, 0, part.width, part.height)),
        "stages": _stages(capture, vectors, files),
        "output": files.vector("output", capture.image, QFormat(8 * capture.image.itemsize, 0)),
        "control": control_vectors(shot.own, files),
    }
    if crop:
        inner, manifest[WHOLE_FRAME] = files.within(WHOLE_FRAME), WHOLE_FRAME
        inner.json(MANIFEST, {**heading, "control": control_vectors(shot.whole, inner)})
    files.json(MANIFEST, manifest)
    return manifest


def _working(blocks: Sequence[Block]) -> list[Block]:
    return [block for block in blocks if block.step is not None]


def _format(signal: Signal) -> QFormat:
    return QFormat(signal.word_bits, 0, signal.signed)


def _size(blocks: Sequence[Block], depth: int) -> int:
    signals = [blocks[0].inputs[0], *(block.output for block in _working(blocks))]
    picture = vector_bytes(prod(blocks[-1].output.shape), QFormat(depth, 0))
    return picture + sum(vector_bytes(prod(signal.shape), _format(signal)) for signal in signals)


def _write(files: Folder, vectors: Entries, name: str, signal: Signal) -> Sink:
    entry, write = files.stream(name, signal.shape, _format(signal))
    vectors[name] = entry | {"white": signal.white}
    return write


def _tables(trace: Trace) -> dict[str, Array]:
    return {**trace.firmware.tables(), "white_table": trace.firmware.white.table.codes}


def _write_registers(
    files: Folder, decided: Registers, blocks: Sequence[Block], tables: Mapping[str, Array]
) -> None:
    registers = Registers(
        decided,
        hardware=decided.hardware,
        pattern=decided.pattern,
        sensor_bits=decided.sensor_bits,
        firmware=tables,
    )
    files.text("registers.json", registers.as_json())
    files.text("isp_registers.h", c_header({block.link.name: block.registers for block in blocks}, tables))


def _stages(capture: Capture, vectors: Entries, files: Folder) -> list[dict[str, Any]]:
    stages, signals = [], dict(vectors)
    for block in capture.trace.blocks:
        name, format = block.link.name, block.link.format
        inputs = [signals[each] for each in block.link.inputs]
        if block.step is None:
            signals[name] = inputs[0]
            continue
        stages.append(
            {
                "name": name,
                "bit_exact": format is not None,
                "parameters": plain_parameters(block.link.stage),
                "rounding": str(format.rounding) if format else "half-even",
                "overflow": str(format.overflow) if format else "saturate",
                "registers": _registers(block, files),
                "input": inputs[0],
                "inputs": inputs,
                "output": signals[name],
                "saturations": capture.saturations[name],
            }
        )
    return stages


def _registers(block: Block, files: Folder) -> Mapping[str, Any]:
    return {
        name: {**files.words(f"{block.link.name}.{name}", codes, format), "format": str(format)}
        for name, (codes, format, *_) in block.registers.items()
        if format is not None
    }
