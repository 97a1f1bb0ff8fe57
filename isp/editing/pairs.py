"""Pairs of a wrongly and a rightly balanced picture: read from files, or rendered by the pipeline."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from isp.base.errors import IspError
from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import LabelledImage
from isp.editing.scenes import FinishedScene, Scene
from isp.frame import RawFrame
from isp.images.profiles import in_srgb
from isp.images.reader import read_picture
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.side_path import SidePath
from isp.pipeline.styles import STYLES
from stages.arrays import Array
from stages.color.locus import PRESETS
from stages.core.layout import LINEAR, MONOCHROME

PRESET_KELVINS = tuple(PRESETS[name] for name in ("tungsten", "fluorescent", "daylight", "cloudy", "shade"))
COLOR_STYLES = tuple(name for name, style in STYLES.items() if style.saturation)


class Setting(NamedTuple):
    """A way to render a scene. Without a temperature, its white balance is the right one."""

    style: str
    kelvin: float | None = None
    tint: float = 0.0


class Pair(NamedTuple):
    """Two H×W×3 images that differ in white balance alone."""

    wrong: Array
    correct: Array


def load_pairs(scene: Scene, settings: Callable[[int], Iterable[Setting]]) -> tuple[str, Iterator[Pair]]:
    """The scene's fingerprint and its pairs: those that it came with, or one for each of ``settings(seed)``.

    The seed comes from the scene's pixels, so results do not depend on file names, order or workers.
    """
    if isinstance(scene, FinishedScene):
        correct = _read_upright(scene.path)
        return f"{fingerprint(RawFrame(correct, LINEAR)):016x}", _read_pairs(scene, correct)
    frame = load_color_frame(scene)
    seed = fingerprint(frame)
    return f"{seed:016x}", _render_pairs(frame, settings(seed))


def load_color_frame(scene: LabelledImage) -> RawFrame:
    """The scene's frame. Its label, if it has one, takes the place of the as-shot white."""
    frame = load_frame(scene)
    if frame.pattern == MONOCHROME:
        raise IspError(f"{scene.path}: is monochrome, so it has no white balance. Leave it out.")
    return frame if scene.illuminant is None else replace(frame, as_shot=scene.illuminant)


def _render_pairs(frame: RawFrame, settings: Iterable[Setting]) -> Iterator[Pair]:
    """The side path renders them: the pipeline's own colour stages, on as few pixels as a model reads."""
    side_paths: dict[str, SidePath | None] = {}
    for style, kelvin, tint in settings:
        if style not in side_paths:
            pipeline = _pipeline(style, "auto" if frame.as_shot is None else "as-shot")
            side_paths[style] = pipeline.run(frame).trace.side_path
        if side_path := side_paths[style]:
            yield Pair(side_path.picture(kelvin, tint)[::2, ::2], side_path.picture()[::2, ::2])


@cache
def _pipeline(style: str, wb: str) -> Pipeline:
    """Kept, because a pipeline keeps each camera's firmware, which takes longer to build than to use."""
    return Pipeline(style=style, wb=wb, temperatures=())


def _read_pairs(scene: FinishedScene, correct: Array) -> Iterator[Pair]:
    for path in scene.wrong:
        wrong = _read_upright(path)
        if wrong.shape != correct.shape:
            raise IspError(f"{path}: differs in size from {scene.path}. A pair must match pixel for pixel.")
        yield Pair(wrong, correct)


def _read_upright(path: Path) -> Array:
    return in_srgb(read_picture(path, mappings=False)).upright
