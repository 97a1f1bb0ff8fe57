"""Draw the manual's before-and-after picture of each stage: ``python -m tools.stage_pictures``.

The simulator's sensor is flawless, so the flaw that a stage corrects is first added to its frame.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import isp
from isp.reporting.pictures import to_bytes, viewable
from isp.simulation.readout import BLACK_LEVEL, WHITE_LEVEL
from stages.arrays import Array, Floats

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
WIDTH, HEIGHT = 720, 480
PANEL = (360, 240)
GAP, CAPTION_HEIGHT = 6, 24

# Parts of the scene, as left, top, right and bottom.
Box = tuple[int, int, int, int]
WHOLE = (0, 0, WIDTH, HEIGHT)
CHART = (120, 190, 240, 270)
CHART_CORNER = (130, 220, 190, 260)
VASE = (470, 130, 560, 190)
WALL = (180, 0, 540, 240)
FRUIT = (380, 220, 620, 380)


class Pair(NamedTuple):
    stage: str
    before: tuple[str, Array]
    """A caption and an 8-bit picture."""
    after: tuple[str, Array]
    box: Box = WHOLE


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    frame = isp.simulate((WIDTH, HEIGHT), light="4000K")
    for pairs in (basic_stages, optional_stages, full_graph_stages):
        for pair in pairs(frame):
            # Subsampled chroma would hide the coloured pixels that a close view is about.
            chroma = "4:2:0" if pair.box == WHOLE else "4:4:4"
            side_by_side(pair).save(
                FOLDER / f"{pair.stage}.jpg", quality=78, subsampling=chroma, optimize=True
            )


def basic_stages(frame: isp.RawFrame) -> Iterator[Pair]:
    """Each stage's input and output, along one run of a dim frame through a lens that darkens the corners."""
    y, x = np.meshgrid(np.linspace(-1, 1, HEIGHT), np.linspace(-1, 1, WIDTH), indexing="ij")
    gains = 1 + (x * x + y * y) ** 2
    grid = np.asarray(Image.fromarray(gains.astype(np.float32)).resize((33, 33)))
    dim = replace(relit(frame, 0.45 / gains), shading=np.stack([grid] * 3))
    pipeline = isp.Pipeline(wb="as-shot", exposure=1.2)
    capture = pipeline.tap().run(dim)
    taps = capture.taps
    names = [name for name in pipeline.stages if name != "statistics"]
    seen = {name: viewable(by_cell(taps[name]) if taps[name].ndim == 2 else taps[name]) for name in names}

    raw = viewable(by_cell(dim.mosaic / WHITE_LEVEL))
    yield Pair("black_level", ("The sensor's codes", raw), ("Black at zero", seen["black_level"]))
    for stage, before, after in (
        ("shading", "Dark corners", "Even light"),
        ("white_balance", "The sensor's green cast", "Greys are grey"),
        ("exposure", "A dim frame", "1.2 stops of digital gain"),
        ("color_matrix", "Camera RGB", "sRGB"),
        ("tone", "No tone curve", "The standard style's curve"),
    ):
        yield Pair(stage, (before, seen[names[names.index(stage) - 1]]), (after, seen[stage]))
    mosaic = viewable(taps["exposure"][..., None] * filter_colors())
    yield Pair("demosaic", ("One colour a pixel", mosaic), ("Three colours a pixel", seen["demosaic"]), VASE)
    yield Pair("gamma", ("Linear values, unencoded", to_bytes(taps["tone"])), ("Encoded", capture.image))

    blown = relit(frame, 2.5)
    zones = pipeline.replace("statistics", columns=48, rows=32).measure(blown)
    means = np.where(zones.valid[..., None], viewable(zones.image), np.array([255, 0, 255], np.uint8))
    yield Pair(
        "statistics",
        ("A bright frame", viewable(by_cell(signal(blown)))),
        ("48 x 32 zone means, clipped ones in magenta", means.repeat(15, axis=0).repeat(15, axis=1)),
    )


def optional_stages(frame: isp.RawFrame) -> Iterator[Pair]:
    """Finished pictures, without and with a stage that neither graph holds by default."""
    pipeline = isp.Pipeline(wb="as-shot", exposure=0)
    plain = pipeline.run(frame).image

    sepia = np.outer([1.25, 0.97, 0.6], [0.21, 0.72, 0.07]).tolist()
    toned = pipeline.insert("matrix", after="color_matrix", matrix=sepia).run(frame).image
    yield Pair("matrix", ("Before", plain), ("After a sepia matrix", toned))

    wrong = pipeline.changed(wb=7500)
    patches = np.s_[[229, 229, 260], [163, 194, 163]]
    targets, benchmarks = (
        each.tap("color_matrix").run(frame).taps["color_matrix"][patches].tolist()
        for each in (wrong, pipeline)
    )
    right = wrong.insert("multi_color_balance", after="color_matrix", targets=targets, benchmarks=benchmarks)
    yield Pair(
        "multi_color_balance",
        ("A wrong white", wrong.run(frame).image),
        ("Balanced on three patches of the chart", right.run(frame).image),
    )

    planes = pipeline.insert("yuv", after="gamma").run(frame).yuv
    assert planes is not None
    layout = np.hstack([planes.y, np.vstack([planes.u, planes.v])])
    padded = np.pad(layout, ((HEIGHT // 4,) * 2, (0, 0)), constant_values=255)
    shown = np.asarray(Image.fromarray(padded).convert("RGB").resize((WIDTH, HEIGHT)))
    yield Pair("yuv", ("sRGB", plain), ("Y, and U above V, in 4:2:0", shown))

    left, top, right_edge, bottom = FRUIT
    cropped = isp.Pipeline(wb="as-shot", exposure=0, crop=(left, top, right_edge - left, bottom - top))
    yield Pair("crop", ("720 x 480", plain), ("240 x 160 of it", on_canvas(cropped.run(frame).image)))
    scaled = isp.Pipeline(wb="as-shot", exposure=0, resize=(360, 240))
    yield Pair("scale", ("720 x 480", plain), ("360 x 240", on_canvas(scaled.run(frame).image)))


def full_graph_stages(frame: isp.RawFrame) -> Iterator[Pair]:
    """Finished pictures of the full graph, without and with one of its stages."""
    full = isp.Pipeline(graph="full", wb="as-shot", exposure=0)

    def pair(stage: str, flaw: str, source: isp.RawFrame, pipeline: isp.Pipeline, box: Box = WHOLE) -> Pair:
        without, whole = pipeline.remove(stage).run(source).image, pipeline.run(source).image
        return Pair(stage, (f"Before: {flaw}", without), (f"After the {stage} stage", whole), box)

    codes, values = [0, 1024, 2048, 4095], [0, 1024, 3072, 16383]
    squeezed = np.rint(np.interp(frame.mosaic, values, codes)).astype(np.uint16)
    expanding = full.replace("decompand", points=list(zip(codes[1:], values[1:], strict=True)))
    companded = replace(frame, mosaic=squeezed, white_level=codes[-1])
    yield pair("decompand", "compressed codes", companded, expanding)

    hot = np.random.default_rng(0).random(frame.mosaic.shape) < 0.002
    spotted = replace(frame, mosaic=np.where(hot, np.uint16(WHITE_LEVEL), frame.mosaic))
    yield pair("defects", "hot pixels", spotted, full, CHART)

    darkened = full.remove("local_tone").changed(exposure=-1.3)
    yield pair("highlights", "clipped, at -1.3 stops", relit(frame, 3), darkened)

    noisy, noisier = (isp.simulate((WIDTH, HEIGHT), light="4000K", noise=gain) for gain in (128, 512))
    grainless = full.replace("demosaic", grain=0).remove("sharpen")
    yield pair("color_denoise", "blotches of colour at ISO 51200", noisier, grainless, WALL)
    yield pair("denoise", "noise at ISO 12800", noisy, full, CHART)
    yield pair("sharpen", "soft edges", frame, full, VASE)

    shade = np.interp(np.arange(WIDTH), [0.55 * WIDTH, 0.62 * WIDTH], [1 / 6, 1.3])
    yield pair("local_tone", "shade at the left", relit(frame, shade), full.replace("local_tone", strength=2))

    basic = isp.Pipeline(wb="as-shot", exposure=0)
    bilinear, fitted = (basic.replace("demosaic", method=name).run(frame) for name in ("bilinear", "fitted"))
    yield Pair("demosaic_fitted", ("bilinear", bilinear.image), ("fitted", fitted.image), CHART_CORNER)


def signal(frame: isp.RawFrame) -> Floats:
    return (frame.mosaic.astype(np.float64) - BLACK_LEVEL) / (WHITE_LEVEL - BLACK_LEVEL)


def relit(frame: isp.RawFrame, factor: float | Floats) -> isp.RawFrame:
    """The frame with that much more light, clipped where the sensor clips."""
    codes = BLACK_LEVEL + signal(frame) * factor * (WHITE_LEVEL - BLACK_LEVEL)
    return replace(frame, mosaic=np.rint(codes).clip(0, WHITE_LEVEL).astype(np.uint16))


def filter_colors() -> Floats:
    """For each pixel of an RGGB sensor, 1 in the channel that it sees."""
    return np.eye(3)[np.tile([[0, 1], [1, 2]], (HEIGHT // 2, WIDTH // 2))]


def by_cell(mosaic: Array) -> Array:
    """Each RGGB cell as one colour."""
    rgb = np.dstack([mosaic[::2, ::2], (mosaic[::2, 1::2] + mosaic[1::2, ::2]) / 2, mosaic[1::2, 1::2]])
    return rgb.repeat(2, axis=0).repeat(2, axis=1)


def on_canvas(image: Array) -> Array:
    """A smaller picture in the middle of one of the frame's size, so that both are shown to one scale."""
    rows, columns = (HEIGHT - image.shape[0]) // 2, (WIDTH - image.shape[1]) // 2
    return np.pad(image, ((rows, rows), (columns, columns), (0, 0)), constant_values=235)


def side_by_side(pair: Pair) -> Image.Image:
    width, height = PANEL
    sheet = Image.new("RGB", (2 * width + GAP, height + CAPTION_HEIGHT), "white")
    zoom = width / (pair.box[2] - pair.box[0])
    # Enlarged pixels stay square, since they are what the picture is about.
    resampling = Image.Resampling.NEAREST if zoom >= 2 else Image.Resampling.LANCZOS
    for left, (caption, image) in ((0, pair.before), (width + GAP, pair.after)):
        sheet.paste(Image.fromarray(image).crop(pair.box).resize(PANEL, resampling), (left, 0))
        text = f"{caption} (enlarged {zoom:g}x)" if zoom > 1 else caption
        ImageDraw.Draw(sheet).text((left + 2, height + 3), text, "black", ImageFont.load_default(14))
    return sheet


if __name__ == "__main__":
    main()
