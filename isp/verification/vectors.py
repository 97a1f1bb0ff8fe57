"""Test vectors and registers for a hardware team: what each stage is given, and what it must give."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from isp.base.errors import IspError
from isp.base.files import PathLike
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.capture import Capture
from isp.pipeline.description import plain_parameters
from isp.pipeline.executor import Sink
from isp.pipeline.graph import INPUT
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.programming import Block
from isp.pipeline.registers import Registers
from isp.verification.c_header import c_header
from isp.verification.control import control_vectors
from isp.verification.folder import MANIFEST, Folder, replacing_export, vector_bytes
from stages.core.signal import Signal

VERSION = 1

Entries = dict[str, dict[str, Any]]


def export(
    frame: RawFrame,
    folder: PathLike,
    pipeline: Pipeline | None = None,
    *,
    crop: tuple[int, int, int, int] | None = None,
    announce: Callable[[int], None] | None = None,
) -> dict[str, Any]:
    """Write a pipeline's vectors, registers and tables to ``folder``, and return the manifest.

    A pipeline without hardware runs as ``generic``.
    The registers come from the whole frame. A ``crop`` (x, y, width, height) then passes through the pixel
    path as a frame of its own, so a design that is fed only the crop can match it to the border.
    ``announce`` is told the vectors' size in bytes before any is written.
    """
    pipeline = pipeline or Pipeline()
    hardware = pipeline.settings.hardware or Hardware.load("generic")
    pipeline, part = pipeline.changed(hardware=hardware, temperatures=()), _cropped(frame, crop)
    whole = replace(pipeline.run(frame), image=np.empty(0))
    blocks = (pipeline.run(part, whole.registers) if crop else whole).trace.blocks
    size = _size(blocks, pipeline.settings.depth)
    if announce:
        announce(size)

    with replacing_export(Path(folder), size, [frame.source]) as files:
        vectors = {INPUT: files.vector(INPUT, part.mosaic, QFormat(part.bits, 0))}
        watch = {
            block.link.name: partial(_write, files, vectors, block.link.name) for block in _working(blocks)
        }
        capture = pipeline.run(part, whole.registers, watch=watch)
        _write_registers(files, whole)
        manifest = {
            "version": VERSION,
            "hardware": hardware.table,
            "pattern": part.pattern,
            "crop": list(crop or (0, 0, frame.width, frame.height)),
            "stages": _stages(capture, vectors, files),
            "output": files.vector("output", capture.image, QFormat(pipeline.settings.depth, 0)),
            "control": control_vectors(whole.trace, files),
        }
        files.json(MANIFEST, manifest)
    return manifest


def _cropped(frame: RawFrame, crop: tuple[int, int, int, int] | None) -> RawFrame:
    x, y, width, height = crop or (0, 0, frame.width, frame.height)
    name, period = frame.source or "crop", frame.layout.period
    if min(x, y) < 0 or min(width, height) < period or x + width > frame.width or y + height > frame.height:
        raise IspError(
            f"{name}: {width}×{height} at {x},{y} is not within the {frame.width}×{frame.height} frame."
        )
    if x % period or y % period:
        raise IspError(
            f"{name}: a crop must start on a multiple of {period}, to keep the pattern {frame.pattern}."
        )
    return replace(frame, mosaic=frame.mosaic[y : y + height, x : x + width], orientation=1, pixel_aspect=1.0)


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


def _write_registers(files: Folder, capture: Capture) -> None:
    firmware, decided = capture.trace.firmware, capture.registers
    tables = {**firmware.tables(), "white_table": firmware.white.table.codes}
    registers = Registers(decided, hardware=decided.hardware, pattern=decided.pattern, firmware=tables)
    files.text("registers.json", registers.as_json())
    written = {block.link.name: block.registers for block in capture.trace.blocks}
    files.text("isp_registers.h", c_header(written, tables))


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
