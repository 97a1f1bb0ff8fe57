"""Score retuning against rendering afresh (Afifi et al. 2019, Table 1)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

from isp.batch.runner import Progress
from isp.datasets.labelled import LabelledImage
from isp.editing.pairs import PRESET_KELVINS, load_color_frame, true_white
from isp.editing.retuning import retune
from isp.editing.scenes import Scene
from isp.editing.sources import as_picture
from isp.errors import IspError, blaming
from isp.evaluation.image_errors import Errors, image_errors, scaled, score_scenes, scored_pixels, tabulate
from isp.frame import RawFrame
from isp.images.picture import Picture
from isp.images.stored_mappings import mappings_from_segments, mappings_to_segments
from isp.pipeline.pipeline import Pipeline
from stages.arrays import Floats
from stages.pixel.layout import LINEAR
from stages.side.apply import apply_mapping

_GAMMAS = {"diagonal": 1.0, "diagonal_linearized": 2.2}
_MIDDLE_GRAY = 0.18
_TINT_CHANGES = (-0.01, 0.01)
# Places in the list of presets, counted on from the capture's. Every chain has long jumps and short ones.
_CHAIN = (2, 1, 3)


def evaluate_retune(
    scenes: Sequence[Scene],
    settings: Mapping[str, Any] | None = None,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Errors before JPEG compression, from each of five presets to each other. ``settings`` are `Pipeline`'s.

    Besides ``retune`` and the two diagonal baselines: ``three_edits`` in a row, to the picture's
    ``own_white``, ``from_auto`` white balance to each preset, and a change of ``tint`` alone.
    """
    Pipeline(**(settings or {}))  # Bad settings are one error, not one for each scene.
    return tabulate(score_scenes(partial(_score, settings or {}), scenes, executor, jobs, progress))


def _score(settings: Mapping[str, Any], scene: Scene) -> Errors:
    if not isinstance(scene, LabelledImage):
        raise IspError(
            f"{scene.path}: is a finished picture. Retuning is scored on raw files or a labelled set."
        )
    frame = load_color_frame(scene)
    errors: Errors = defaultdict(list)

    def render(wb: str | float, tint: float | None = None) -> Picture:
        return _as_stored(as_picture(Pipeline(**settings, wb=wb, tint=tint).run(frame), mappings=True))

    def score(method: str, source: Picture, truth: Picture) -> None:
        if source.mappings is None or truth.mappings is None:
            raise ValueError("the pipeline fits no mappings. Give it a list of temperatures.")
        matrix = source.mappings.blend(truth.mappings.temperature, truth.mappings.tint)
        retuned = apply_mapping(scored_pixels(source.image), matrix)
        errors[method].append(image_errors(retuned, scored_pixels(truth.image)))

    with blaming(scene.path):
        pictures = {kelvin: render(kelvin) for kelvin in PRESET_KELVINS}
        grays = _gray_cards(scene, frame, settings)
        for source, target in permutations(PRESET_KELVINS, 2):
            before, truth = scored_pixels(pictures[source].image), scored_pixels(pictures[target].image)
            for name, gamma in _GAMMAS.items():
                gains = (grays[target] / grays[source]) ** gamma
                errors[name].append(image_errors(scaled(before, gains, gamma), truth))
            score("retune", pictures[source], pictures[target])
        auto = render("auto")
        for index, (kelvin, picture) in enumerate(pictures.items()):
            *stops, last = (PRESET_KELVINS[(index + step) % len(PRESET_KELVINS)] for step in _CHAIN)
            edited = picture
            for stop in stops:
                edited = _as_stored(retune(edited, stop))
            score("three_edits", edited, pictures[last])
            score("own_white", picture, picture)
            score("from_auto", auto, picture)
            score("tint", picture, render(kelvin, _TINT_CHANGES[index % 2]))
    return dict(errors)


def _as_stored(picture: Picture) -> Picture:
    """With its mappings rounded as a file rounds them."""
    segments = mappings_to_segments(picture.mappings) if picture.mappings else []
    return replace(picture, mappings=mappings_from_segments(segments, picture.source))


def _gray_cards(scene: LabelledImage, frame: RawFrame, settings: Mapping[str, Any]) -> dict[float, Floats]:
    """How a grey card in the scene's light comes out at each preset: the baselines' exact reference."""
    light = Pipeline(**settings, wb=true_white(scene, frame)).run(frame).illuminant
    codes = np.rint(65535 * _MIDDLE_GRAY * light / light.max()).astype(np.uint16)
    card = RawFrame(np.tile(codes, (8, 8, 1)), LINEAR, xyz_to_camera=frame.profile, camera=frame.camera)
    plain = {**settings, "exposure": 0, "temperatures": ()}
    return {
        kelvin: np.maximum(Pipeline(**plain, wb=kelvin).run(card).image[4, 4], 1.0)
        for kelvin in PRESET_KELVINS
    }
