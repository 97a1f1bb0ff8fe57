"""Score retuning against rendering afresh (Afifi et al. 2019, Table 1)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import cycle, permutations
from typing import Any

import numpy as np

from isp.base.errors import IspError, blaming
from isp.base.jobs.runner import Progress
from isp.datasets.labelled import LabelledImage
from isp.editing.pairs import PRESET_KELVINS, load_color_frame
from isp.editing.retuning import retune
from isp.editing.scenes import Scene
from isp.editing.sources import as_picture
from isp.evaluation.image_errors import Errors, diagonal, image_errors, score_scenes, scored_pixels, tabulate
from isp.frame import RawFrame
from isp.images.picture import Picture
from isp.images.stored_mappings import mappings_from_segments, mappings_to_segments
from isp.pipeline.pipeline import Pipeline
from stages.arrays import Floats
from stages.control.noise import GRAY_CARD
from stages.core.layout import LINEAR
from stages.side.apply import apply_mapping

_LINEARIZED = {"diagonal": False, "diagonal_linearized": True}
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
    return tabulate(
        score_scenes(partial(_score, _Pipelines(settings or {})), scenes, executor, jobs, progress)
    )


class _Pipelines:
    """Built once, since each keeps the firmware of the cameras that it has met."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.auto = Pipeline(**settings, wb="auto")
        self.presets = {kelvin: Pipeline(**settings, wb=kelvin, tint=0) for kelvin in PRESET_KELVINS}
        self.tinted = {
            kelvin: Pipeline(**settings, wb=kelvin, tint=tint)
            for kelvin, tint in zip(PRESET_KELVINS, cycle(_TINT_CHANGES))
        }
        unexposed = {**settings, "exposure": 0, "temperatures": (), "tint": 0}
        self.cards = {kelvin: Pipeline(**unexposed, wb=kelvin) for kelvin in PRESET_KELVINS}


def _score(pipelines: _Pipelines, scene: Scene) -> Errors:
    if not isinstance(scene, LabelledImage):
        raise IspError(
            f"{scene.path}: is a finished picture. Retuning is scored on raw files or a labelled set."
        )
    frame = load_color_frame(scene)
    errors: Errors = defaultdict(list)

    def render(pipeline: Pipeline) -> Picture:
        return _as_stored(as_picture(pipeline.run(frame), mappings=True))

    def score(method: str, source: Picture, truth: Picture) -> None:
        if source.mappings is None or truth.mappings is None:
            raise ValueError("the pipeline fits no mappings. Give it a list of temperatures.")
        matrix = source.mappings.blend(truth.mappings.temperature, truth.mappings.tint)
        retuned = apply_mapping(scored_pixels(source.image), matrix)
        errors[method].append(image_errors(retuned, scored_pixels(truth.image)))

    with blaming(scene.path):
        pictures = {kelvin: render(pipeline) for kelvin, pipeline in pipelines.presets.items()}
        capture = pipelines.auto.run(frame)
        card = _gray_card(frame, capture.illuminant if frame.as_shot is None else np.array(frame.as_shot))
        grays = {kelvin: each.run(card).image for kelvin, each in pipelines.cards.items()}
        for source, target in permutations(PRESET_KELVINS, 2):
            before, truth = scored_pixels(pictures[source].image), scored_pixels(pictures[target].image)
            for name, linearized in _LINEARIZED.items():
                corrected = diagonal(before, grays[source], grays[target], linearized)
                errors[name].append(image_errors(corrected, truth))
            score("retune", pictures[source], pictures[target])
        auto = _as_stored(as_picture(capture, mappings=True))
        for index, (kelvin, picture) in enumerate(pictures.items()):
            *stops, last = (PRESET_KELVINS[(index + step) % len(PRESET_KELVINS)] for step in _CHAIN)
            edited = picture
            for stop in stops:
                edited = _as_stored(retune(edited, stop))
            score("three_edits", edited, pictures[last])
            score("own_white", picture, picture)
            score("from_auto", auto, picture)
            score("tint", picture, render(pipelines.tinted[kelvin]))
    return dict(errors)


def _as_stored(picture: Picture) -> Picture:
    """With its mappings rounded as a file rounds them."""
    segments = mappings_to_segments(picture.mappings) if picture.mappings else []
    return replace(picture, mappings=mappings_from_segments(segments, picture.source))


def _gray_card(frame: RawFrame, light: Floats) -> RawFrame:
    """A grey card in the scene's light. Its renders give the diagonal baselines their exact reference."""
    codes = np.rint(65535 * GRAY_CARD * light / light.max()).astype(np.uint16)
    return RawFrame(np.tile(codes, (8, 8, 1)), LINEAR, xyz_to_camera=frame.profile, camera=frame.camera)
