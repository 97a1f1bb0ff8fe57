"""Test vectors and registers for a hardware team: what each stage is given, and what it must give."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from isp.base.errors import IspError
from isp.base.files import PathLike, write_bytes
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.capture import Capture
from isp.pipeline.executor import Block
from isp.pipeline.graph import RAW_BITS
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.pixel_path import develop
from isp.verification.c_header import c_header
from stages.arrays import Array
from stages.control.statistics import CONTROL

VERSION = 1
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def export(
    frame: RawFrame,
    folder: PathLike,
    pipeline: Pipeline | None = None,
    *,
    crop: tuple[int, int, int, int] | None = None,
) -> dict[str, Any]:
    """Write a pipeline's vectors, registers and tables to ``folder``, and return the manifest.

    A pipeline without hardware runs as ``generic``.
    The registers come from the whole frame. A ``crop`` (x, y, width, height) then passes through the pixel
    path as a frame of its own, so a design that is fed only the crop can match it to the border.
    """
    pipeline = pipeline or Pipeline()
    hardware = pipeline._settings.hardware or Hardware.load("generic")
    pipeline = pipeline._with(hardware=hardware, temperatures=())
    part = _cropped(frame, crop)
    capture = pipeline.run(frame)
    registers = replace(capture._trace.registers, width=part.width, height=part.height)
    pixels = develop(
        part, pipeline._links, registers, fixed=True, depth=pipeline._settings.depth, taps=pipeline.stages
    )

    files = _Folder(Path(folder), frame.source)
    stages, signal = [], files.vector("input", part.mosaic, RAW_BITS)
    blocks = [block for block in pixels.blocks if block.step is not None]
    for block in blocks:
        name = block.link.name
        source, signal = signal, files.vector(name, pixels.taps[name], block.bits)
        stages.append(
            {
                **_stage(block, files),
                "input": source,
                "output": signal,
                "saturations": pixels.saturations[name],
            }
        )
    picture = files.vector("output", pixels.image, pipeline._settings.depth)

    written = {
        block.link.name: dict(block.step.registers) for block in blocks if block.step and block.step.registers
    }
    firmware = pipeline._firmware(frame)
    tables = {**firmware.controller.tables(), "white_table": firmware.white_table.codes}
    codes = {
        stage: {name: register.codes for name, register in each.items()} for stage, each in written.items()
    }
    files.json("registers.json", {"version": VERSION, "stages": codes, "firmware": tables})
    write_bytes(files.path / "isp_registers.h", c_header(written, tables).encode())

    manifest = {
        "version": VERSION,
        "hardware": hardware.table,
        "pattern": part.pattern,
        "crop": list(crop or (0, 0, frame.width, frame.height)),
        "stages": stages,
        "output": picture,
        "control": _control(capture, files),
    }
    files.json("manifest.json", manifest, indent=1)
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


def _stage(block: Block, files: "_Folder") -> dict[str, Any]:
    assert block.step is not None
    link = block.link
    registers = {
        name: {
            **files.words(f"{link.name}.{name}", register.codes, register.format),
            "format": str(register.format),
        }
        for name, register in block.step.registers.items()
    }
    if link.format is None:
        return {"name": link.name, "bit_exact": False, "registers": registers}
    modes = {"rounding": str(link.format.rounding), "overflow": str(link.format.overflow)}
    return {
        "name": link.name,
        "bit_exact": True,
        "parameters": vars(link.stage),
        **modes,
        "registers": registers,
    }


def _control(capture: Capture, files: "_Folder") -> dict[str, Any]:
    """The firmware's input, and the decisions that it must reach."""
    statistics, registers = capture._trace.statistics, capture._trace.registers
    return {
        "statistics": files.vector(
            "statistics", np.moveaxis(statistics.rgb, 0, -1), statistics.bits or RAW_BITS
        ),
        "valid": files.vector("statistics.valid", statistics.valid, 1),
        "format": str(CONTROL),
        "gains": registers.gains.tolist(),
        "exposure": int(registers.exposure[0]),
        "matrix": registers.matrix.tolist(),
    }


class _Folder:
    def __init__(self, path: Path, source: str) -> None:
        if path.exists() and not path.is_dir():
            raise IspError(f"{path}: is a file. Give a folder.")
        if (
            Path(source).suffix.lower() in (".bin", ".hex")
            and Path(source).resolve().parent == path.resolve()
        ):
            raise IspError(f"{source}: lies among the files that would be written. Choose another folder.")
        self.path = path
        # The manifest is written last, so a folder that has one is complete.
        (path / "manifest.json").unlink(missing_ok=True)

    def words(self, name: str, codes: Array, format: QFormat) -> dict[str, Any]:
        """One word a line, for ``$readmemh``."""
        words = np.ravel(format.pattern(codes) if format.signed else codes)
        digits = -(-format.bits // 4)
        lines = np.full((words.size, digits + 1), ord("\n"), np.uint8)
        for place in range(digits):
            lines[:, digits - 1 - place] = _DIGITS[(words >> 4 * place) & 15]
        write_bytes(self.path / f"{name}.hex", lines.data)
        return {"hex": f"{name}.hex", "shape": list(codes.shape), "bits": format.bits}

    def vector(self, name: str, samples: Array, bits: int) -> dict[str, Any]:
        words = np.ascontiguousarray(samples, "<u2")
        write_bytes(self.path / f"{name}.bin", words.data)
        return {**self.words(name, words, QFormat(bits, 0)), "binary": f"{name}.bin"}

    def json(self, name: str, content: Mapping[str, Any], indent: int | None = None) -> None:
        text = json.dumps(content, indent=indent, default=lambda array: array.tolist())
        write_bytes(self.path / name, f"{text}\n".encode())
