"""Score `fix` on scenes that its model has not seen."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

from isp.base.errors import IspError, blaming, warn
from isp.base.jobs.runner import Progress, map_batch
from isp.datasets.labelled import LabelledImage
from isp.editing.fix_model import FixModel, shipped_model
from isp.editing.pairs import COLOR_STYLES, PRESET_KELVINS, Setting, load_pairs
from isp.editing.scenes import Scene
from isp.editing.training import fit_model, scene_examples
from isp.evaluation.folds import splits
from isp.evaluation.image_errors import Errors, diagonal, image_errors, score_scenes, scored_pixels, tabulate
from stages.arrays import Array
from stages.side.apply import apply_mapping

_LINEARIZED = {"gray_world": False, "gray_world_linearized": True}


def evaluate_fix(
    scenes: Sequence[Scene],
    model: FixModel | None = None,
    *,
    cross_validate: bool = False,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Errors of ``input``, both grey worlds and ``fix``; ``already_correct`` is how far a truth is moved.

    A raw scene is rendered at five presets, each in another picture style.
    """
    rounds = _folds(scenes, executor, jobs) if cross_validate else [(model, scenes)]
    by_scene: dict[str, Errors] = {}
    for fitted, held_out in rounds:
        by_scene |= score_scenes(partial(_score, fitted), held_out, executor, jobs, progress)
    return tabulate(by_scene)


def _folds(
    scenes: Sequence[Scene], executor: Executor | None, jobs: int | None
) -> Iterator[tuple[FixModel, list[Scene]]]:
    """Camera by camera, since a benchmark's cameras may all have photographed the same scenes."""
    labels = [
        each if isinstance(each, LabelledImage) else LabelledImage(each.path, each.name) for each in scenes
    ]
    parts = splits(labels, seed=0, least=1)
    examples = map_batch(scene_examples, scenes, executor=executor, jobs=jobs)
    for part in parts:
        yield fit_model([[examples[index] for index in part.train]]), [scenes[index] for index in part.test]


def _settings(seed: int) -> list[Setting]:
    return [
        Setting(COLOR_STYLES[(seed + index) % len(COLOR_STYLES)], kelvin)
        for index, kelvin in enumerate(PRESET_KELVINS)
    ]


def _score(model: FixModel | None, scene: Scene) -> Errors:
    fingerprint, pairs = load_pairs(scene, _settings)
    whole = model or shipped_model()
    unseen = whole.without([fingerprint])
    if unseen is None:
        raise IspError(
            f"{scene.path}: the model was fitted to it. Score other scenes, or give --cross-validate."
        )
    if len(unseen.sets) < len(whole.sets):
        warn("the model was fitted to these scenes among others, so only its pairs from other sets are used.")

    def fixed(image: Array) -> Array:
        return apply_mapping(scored_pixels(image), unseen.neighbors.mapping_for(image))

    errors: Errors = defaultdict(list)
    with blaming(scene.path):
        for wrong, correct in pairs:
            before, truth = scored_pixels(wrong), scored_pixels(correct)
            errors["input"].append(image_errors(before, truth))
            for name, linearized in _LINEARIZED.items():
                errors[name].append(image_errors(diagonal(before, before, None, linearized), truth))
            errors["fix"].append(image_errors(fixed(wrong), truth))
        errors["already_correct"].append(image_errors(fixed(correct), truth))
    return dict(errors)
