"""The first run: simulate a capture, render it, and retune the JPEG, all through real files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from isp.base.errors import IspError
from isp.base.file_kinds import Kind
from isp.base.files import PathLike
from isp.base.origins import Standing, standing
from isp.base.replacing import check_output
from isp.editing.retuning import retune
from isp.frame import RawFrame
from isp.images.writer import save_image
from isp.pipeline.pipeline import Pipeline
from isp.raw.dng_writer import write_dng
from isp.raw.reader import read_raw
from isp.simulation.capture import simulate
from stages.arrays import Array, angle_degrees
from stages.color import srgb

LIGHT_KELVIN = 5000
RETUNINGS = (3200, 8000)
# Scripts written for release 1.0.0 look for the retunings under these names.
_RELEASED_NAMES = {3200: "cooler.jpg", 8000: "warmer.jpg"}
_GAP, _MARGIN, _TEXT_HEIGHT = 6, 10, 17


@dataclass(frozen=True)
class Demo:
    files: dict[Path, str]
    """What each file shows."""
    raw: Path
    rendered: Path
    comparison: Path
    temperature: float
    """The light, as auto white balance found it."""
    error_degrees: float


def run_demo(folder: PathLike) -> Demo:
    raw, rendered, comparison = (
        Path(folder) / name for name in ("capture.dng", "auto.jpg", "comparison.jpg")
    )
    retuned = {kelvin: Path(folder) / f"{kelvin}K.jpg" for kelvin in RETUNINGS}
    copies = {kelvin: Path(folder) / name for kelvin, name in _RELEASED_NAMES.items()}
    check_output(raw, Kind.SIMULATION)
    for path in (rendered, *retuned.values(), *copies.values(), comparison):
        check_output(path, Kind.PICTURE)
        if path.exists() and not (raw.exists() and standing(path, raw) in (Standing.OWN, Standing.UNSURE)):
            raise IspError(f"{path}: was not made by the demo, and would be lost. Choose another folder.")
    write_dng(raw, simulate(light=LIGHT_KELVIN))
    frame = read_raw(raw)
    capture = Pipeline().run(frame)
    capture.save(rendered)
    files = {
        raw: f"the raw capture, under {LIGHT_KELVIN} K daylight",
        rendered: "rendered with auto white balance",
    }
    panels = {
        f"{raw.name}: as the sensor saw it": _unprocessed(frame),
        f"{rendered.name}: rendered with auto white balance, {capture.temperature:.0f} K": capture.image,
    }
    for kelvin, path in retuned.items():
        picture = retune(rendered, kelvin)
        picture.save(path)
        picture.save(copies[kelvin])
        files[path] = f"{rendered.name} retuned for light of {kelvin} K, without the raw"
        panels[f"{path.name}: the JPEG, retuned for light of {kelvin} K"] = picture.image
    save_image(comparison, _two_by_two(panels), quality=90)
    files[comparison] = "all four side by side"
    error = float(angle_degrees(capture.illuminant, np.asarray(frame.as_shot)))
    return Demo(files, raw, rendered, comparison, capture.temperature, error)


def _unprocessed(frame: RawFrame) -> Array:
    """One pixel for each RGGB cell, with only the display's gamma."""
    linear = (frame.mosaic - frame.black_cell.max()) / (frame.white_cell.max() - frame.black_cell.max())
    rgb = np.dstack([linear[::2, ::2], (linear[::2, 1::2] + linear[1::2, ::2]) / 2, linear[1::2, 1::2]])
    return np.asarray(np.rint(255 * srgb.encode(np.clip(rgb, 0, 1))), np.uint8)


def _two_by_two(panels: dict[str, Array]) -> Array:
    """Four captioned pictures, each at the size of the first."""
    height, width, _ = next(iter(panels.values())).shape
    sheet = Image.new("RGB", (2 * width + _GAP, 2 * height + _GAP), "white")
    font = ImageFont.load_default(_TEXT_HEIGHT)
    for number, (caption, image) in enumerate(panels.items()):
        panel = Image.fromarray(image).resize((width, height), Image.Resampling.LANCZOS)
        draw = ImageDraw.Draw(panel, "RGBA")
        right = 2 * _MARGIN + draw.textlength(caption, font)
        draw.rectangle((0, 0, right, 2 * _MARGIN + _TEXT_HEIGHT), fill=(0, 0, 0, 150))
        draw.text((_MARGIN, _MARGIN - 2), caption, "white", font)
        sheet.paste(panel, (number % 2 * (width + _GAP), number // 2 * (height + _GAP)))
    return np.asarray(sheet)
