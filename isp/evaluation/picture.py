"""Score a whole pipeline, or its demosaic alone, on photographs turned into raw frames."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np

from isp.base.errors import IspError, blaming, warn
from isp.base.files import PathLike
from isp.base.jobs.runner import Progress
from isp.base.listing import PICTURE_SUFFIXES, expand_inputs
from isp.base.parameters import check_seed
from isp.evaluation.fidelity import SSIM_RADIUS, mean_delta_e, psnr, ssim
from isp.evaluation.image_errors import score_each
from isp.evaluation.picture_scores import PictureScores
from isp.frame import RawFrame
from isp.images.profiles import in_srgb
from isp.images.reader import read_color_or_gray
from isp.pipeline.linking import statistics_index
from isp.pipeline.pipeline import Pipeline
from isp.simulation.photographs import HIGHEST_ISO, LOWEST_ISO, ideal_frame, mosaicked, noisy_frame, sensed
from stages.arrays import Array
from stages.color.srgb import XYZ_TO_SRGB
from stages.core.signal import Kind

DEFAULT_ISOS = (0, 1600, 6400, 25600)
_BORDER = 10
_LEAST_SIDE = 2 * (_BORDER + SSIM_RADIUS + 1)
# The photograph's own white and brightness, since any other would count as an error.
_AS_PHOTOGRAPHED = {"wb": "as-shot", "tint": None, "exposure": 0, "temperatures": (), "depth": 8}

Photo = tuple[int, Path]
"""With its place in the set, which seeds its noise."""


def evaluate_picture(
    photos: PathLike | Iterable[PathLike],
    pipeline: Pipeline | None = None,
    *,
    isos: Sequence[int] | None = None,
    demosaic_only: bool = False,
    seed: int = 0,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> PictureScores:
    """PSNR in dB, SSIM and ΔE2000 of a pipeline's pictures, on photographs that are turned into raw frames.

    The truth is the basic graph's picture, in the same style, of a clean frame that has all three colours.
    The result prints as a table, and has ``means`` by ISO, ``summary()``, ``save_csv(path)`` and
    ``save_plot(path)``.

    Args:
        photos: Pictures, or folders of them.
        pipeline: By default, the basic graph in the neutral style.
        isos: The noise to add, as ISO speeds, of which 0 has none. By default 0, 1600, 6400 and 25600.
        demosaic_only: Mosaic the photographs as they are, and run only the demosaic, as papers do.
        seed: Fixes the noise.
        executor, jobs, progress: As for `render_files`.

    Example:
        >>> scores = isp.evaluate_picture("photo.jpg", isos=[0, 6400], jobs=1)
        >>> scores.means[0]["psnr"] > scores.means[6400]["psnr"]
        True
    """
    if demosaic_only and any(isos or ()):
        raise IspError("a demosaic alone is scored without noise. Leave out the ISO.")
    speeds = (0,) if demosaic_only else _checked_isos(isos or DEFAULT_ISOS)
    check_seed(seed)
    files = expand_inputs(photos, PICTURE_SUFFIXES)
    if not files:
        raise IspError("there is no photograph to score on. Give a folder of them.")
    pipeline = pipeline or Pipeline(style="neutral")
    settings = pipeline.settings
    if settings.tuning is not None:
        warn("the tuning is left out, since the photographs are seen by a simulated camera.")
    pipeline = pipeline.changed(**_AS_PHOTOGRAPHED, tuning=None)
    if demosaic_only:
        job = partial(_score_demosaic, _demosaic_of(pipeline))
    else:
        reference = Pipeline(style=settings.style).changed(**_AS_PHOTOGRAPHED)
        job = partial(_score_pipeline, pipeline, reference, speeds, seed)
    scored = score_each(job, list(enumerate(files)), executor, jobs, progress)
    subject = "'s demosaic alone" if demosaic_only else f" with the {settings.style} style"
    title = (
        f"the {settings.graph} graph{subject}, in {settings.hardware.name if settings.hardware else 'float'}"
    )
    paths, values = [path for (_, path), _ in scored], np.array([rows for _, rows in scored])
    return PictureScores(paths, speeds, values, title)


def _checked_isos(isos: Sequence[int]) -> tuple[int, ...]:
    for iso in isos:
        if not (isinstance(iso, Real) and iso % 1 == 0 and (iso == 0 or LOWEST_ISO <= iso <= HIGHEST_ISO)):
            raise IspError(f"an ISO is 0 for no noise, or from {LOWEST_ISO} to {HIGHEST_ISO}, not {iso!r}.")
    return tuple(sorted(set(map(int, isos))))


def _demosaic_of(pipeline: Pipeline) -> Pipeline:
    """Without all but the stages that change the kind of signal up to RGB, and those that these name."""
    links = pipeline.links
    kept = {links[statistics_index(links)].name}
    for link in reversed(links):
        if link.name in kept or (link.takes in (Kind.RAW, Kind.MOSAIC) and link.gives != link.takes):
            kept |= {link.name, *link.stage.inputs}
        else:
            pipeline = pipeline.remove(link.name)
    return pipeline.changed(registers=None)


def _score_pipeline(
    pipeline: Pipeline, reference: Pipeline, isos: Sequence[int], seed: int, photo: Photo
) -> list[list[float]]:
    index, path = photo
    colors = sensed(_read(path))
    with blaming(path):
        truth = reference.run(ideal_frame(colors)).image
        frames = (noisy_frame(colors, iso, np.random.default_rng([iso, index, seed])) for iso in isos)
        return [_scores(pipeline.run(frame).image, truth) for frame in frames]


def _score_demosaic(pipeline: Pipeline, photo: Photo) -> list[list[float]]:
    image = _read(photo[1])
    truth = image if image.dtype == np.uint8 else np.rint(image / 257).astype(np.uint8)
    mosaic = mosaicked(truth) * np.uint16(257)
    frame = RawFrame(
        mosaic, "RGGB", 0, 65535, XYZ_TO_SRGB, as_shot=(1, 1, 1), noise=(0, 0), states_black=True
    )
    with blaming(photo[1]):
        return [_scores(pipeline.run(frame).image, truth)]


def _read(path: Path) -> Array:
    """In sRGB, cut to whole cells."""
    image = in_srgb(read_color_or_gray(path)).upright
    height, width, _ = image.shape
    if min(height, width) < _LEAST_SIDE:
        raise IspError(f"{path}: {width}×{height} pixels are too few. Give at least {_LEAST_SIDE} each way.")
    return image[: height - height % 2, : width - width % 2]


def _scores(image: Array, truth: Array) -> list[float]:
    if image.shape != truth.shape:
        raise ValueError("the graph changes the picture's size, so it has no truth. Leave that stage out.")
    inner = (slice(_BORDER, -_BORDER),) * 2
    return [score(image[inner], truth[inner]) for score in (psnr, ssim, mean_delta_e)]
