"""Fit a model for `fix`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from isp.base.errors import IspError, warn
from isp.base.files import PathLike
from isp.base.jobs.runner import Progress, map_batch
from isp.base.listing import as_paths
from isp.editing.fix_model import FixModel, TrainingSet
from isp.editing.pairs import COLOR_STYLES, PRESET_KELVINS, Setting, load_pairs
from isp.editing.scenes import Scene, find_scenes
from stages.editing.neighbors import Example, NeighborModel

DEFAULT_PAIRS = 9
MAX_PAIRS = 200_000  # Fitting holds 22 KB for each.
_FEW_PAIRS = 500

# Wrong whites gather around a camera's presets. Scattered a little, they also fill the gaps between.
_MIRED_SCATTER, _TINT_SCATTER = 30.0, 0.008
_ROUND = [*PRESET_KELVINS, None, PRESET_KELVINS[0], PRESET_KELVINS[1], None]  # None is the right white.


class SceneExamples(NamedTuple):
    fingerprint: str
    examples: list[Example]


def train_fix_model(
    sources: PathLike | Iterable[PathLike],
    *,
    pairs: int = DEFAULT_PAIRS,
    raw: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> FixModel:
    """Fit a model for `fix` to raw files, labelled sets, or folders of pictures NAME_input and NAME_truth.

    Each raw scene is rendered into ``pairs`` pairs, 200,000 at most in all. Its right white is its label, or
    else the as-shot one. ``raw`` holds keywords for `read_raw`. ``executor``, ``jobs`` and ``progress`` are
    as for `render_files`.

    Example:
        >>> isp.train_fix_model("raws", pairs=9).save("mine.model")
    """
    sets = [find_scenes(each, raw) for each in as_paths(sources)]
    scenes = [scene for each in sets for scene in each]
    if not 0 < pairs * len(scenes) <= MAX_PAIRS:
        raise IspError(
            f"{len(scenes)} scenes of {pairs} pairs must make 1 to {MAX_PAIRS:,} pairs. Change --pairs."
        )
    job = partial(scene_examples, pairs=pairs)
    results = iter(map_batch(job, scenes, executor=executor, jobs=jobs, progress=progress))
    model = fit_model([[next(results) for _ in each] for each in sets])
    if len(model.neighbors.features) < _FEW_PAIRS:
        warn(
            f"a model of only {len(model.neighbors.features)} pairs suits only pictures much like them. "
            "For others, give more scenes or use the shipped model."
        )
    return model


def scene_examples(scene: Scene, pairs: int = DEFAULT_PAIRS) -> SceneExamples:
    fingerprint, loaded = load_pairs(scene, partial(_settings, pairs))
    return SceneExamples(fingerprint, [Example.of(*pair) for pair in loaded])


def _settings(count: int, seed: int) -> Iterator[Setting]:
    random = np.random.default_rng(seed)
    for kelvin in islice(cycle(_ROUND), count):
        style = str(random.choice(COLOR_STYLES))
        mired, tint = random.uniform(-1, 1, 2) * (_MIRED_SCATTER, _TINT_SCATTER)
        yield Setting(style, 1e6 / (1e6 / kelvin + mired), tint) if kelvin else Setting(style)


def fit_model(sets: Sequence[Sequence[SceneExamples]]) -> FixModel:
    examples = [[example for scene in each for example in scene.examples] for each in sets]
    shares = (
        TrainingSet(len(found), frozenset(scene.fingerprint for scene in each))
        for each, found in zip(sets, examples, strict=True)
    )
    return FixModel(NeighborModel.fit([example for each in examples for example in each]), tuple(shares))
