"""Pairs of a wrongly and a rightly balanced picture: read from files, or rendered by the pipeline."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import LabelledImage
from isp.editing.scenes import FinishedScene, Scene
from isp.errors import IspError
from isp.frame import RawFrame
from isp.images.profiles import in_srgb
from isp.images.reader import read_picture
from isp.pipeline.pipeline import Pipeline
from isp.pipeline.styles import STYLES
from stages.arrays import Array
from stages.color.locus import PRESETS
from stages.pixel.layout import LINEAR, MONOCHROME

PRESET_KELVINS = tuple(PRESETS[name] for name in ("tungsten", "fluorescent", "daylight", "cloudy", "shade"))
COLOR_STYLES = tuple(name for name, style in STYLES.items() if style.saturation)


class Setting(NamedTuple):
    """A way to render a scene. Without a temperature, its white balance is the right one."""

    style: str
    kelvin: float | None = None
    tint: float | None = None


class ScenePairs:
    """One scene, loaded. A pair's truth has the same style, so the two differ in white balance alone."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._truths: dict[str, Array] = {}
        if isinstance(scene, FinishedScene):
            self._frame = RawFrame(_read_upright(scene.path), LINEAR)
        else:
            self._frame = load_color_frame(scene)
        self.fingerprint = f"{fingerprint(self._frame):016x}"

    def pairs(self, settings: Iterable[Setting]) -> Iterator[tuple[Array, Array]]:
        """Wrong and right, one for each setting; a finished scene has only those that it came with."""
        if isinstance(self._scene, LabelledImage):
            for setting in settings:
                truth = self.truth(setting.style)
                yield truth if setting.kelvin is None else self._render(*setting), truth
            return
        truth = self.truth("")
        for path in self._scene.wrong:
            wrong = _read_upright(path)
            if wrong.shape != truth.shape:
                raise IspError(
                    f"{path}: differs in size from {self._scene.path}. A pair must match pixel for pixel."
                )
            yield wrong, truth

    def truth(self, style: str) -> Array:
        if style not in self._truths:
            if isinstance(self._scene, FinishedScene):
                self._truths[style] = _read_upright(self._scene.path)
            else:
                self._truths[style] = self._render(style, true_white(self._scene, self._frame), None)
        return self._truths[style]

    def _render(self, style: str, wb: str | float | Sequence[float] | None, tint: float | None) -> Array:
        return Pipeline(wb=wb, tint=tint, style=style, temperatures=()).run(self._frame).image


def load_color_frame(scene: LabelledImage) -> RawFrame:
    frame = load_frame(scene)
    if frame.pattern == MONOCHROME:
        raise IspError(f"{scene.path}: is monochrome, so it has no white balance. Leave it out.")
    return frame


def true_white(scene: LabelledImage, frame: RawFrame) -> str | list[float]:
    """The ``wb`` setting that is taken for right: the label, or else the camera's choice, or else ours."""
    if scene.illuminant is not None:
        return [float(gain) for gain in 1 / scene.illuminant]
    return "auto" if frame.as_shot is None else "as-shot"


def _read_upright(path: Path) -> Array:
    return in_srgb(read_picture(path, mappings=False)).upright
