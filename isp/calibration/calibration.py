"""Calibrating a camera, from its files to a tuning with its accuracy."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from numpy.typing import ArrayLike

from isp.base.errors import IspError, blaming, warn
from isp.base.files import PathLike
from isp.base.jobs.phases import Workers
from isp.base.jobs.runner import Progress
from isp.base.listing import as_paths
from isp.calibration.dark_frames import measure_dark
from isp.calibration.flat_fields import measure_flat_fields, with_flat_fields
from isp.calibration.labelled_images import fit_labelled
from isp.calibration.notes import noise_notes, sensor_notes
from isp.calibration.ordinary_frames import learn_sensor
from isp.calibration.readings import Reading, reading_of, with_readings
from isp.calibration.result import Calibration
from isp.calibration.sources import Source, chosen_images, for_each, open_sources, shots_in
from isp.datasets.frames import load_frame
from isp.datasets.labelled import LabelledImage
from isp.fitting.tunings import Recipe
from isp.pipeline.pipeline import Pipeline
from isp.raw.reader import read_raw
from isp.tuning.file import Tuning
from stages.color.locus import parse_temperature
from stages.spelling import parse_number

Paths = PathLike | Sequence[PathLike]

# Of a large set, this many frames are read again for their black level and noise.
_MOST_READINGS = 64
_LOWEST_GAIN, _HIGHEST_GAIN = 0.1, 4096


def calibrate(
    inputs: Paths = (),
    *,
    camera: str | None = None,
    generic: bool = False,
    no_chart: bool = False,
    corners: Sequence[ArrayLike] = (),
    temperatures: Sequence[str | float] = (),
    flat_field: Paths | None = None,
    dark: Paths | None = None,
    gains: Sequence[str | float] = (),
    cross_validate: bool = True,
    tuning: PathLike | Tuning | None = None,
    config: PathLike | None = None,
    seed: int = 0,
    raw: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fit a tuning to labelled sets, shots of a ColorChecker, spectral sensitivities, or ordinary frames.

    The result has the ``tuning``, ``save(path)`` to write it, and ``notes``. Its ``awb`` and ``color`` are
    cross-validated scores as from `evaluate_awb`, or None where there is too little to score.

    Args:
        camera: Picks one of a set's cameras, or names an unnamed one.
        generic: Fit to all the cameras, for use on unseen ones.
        no_chart: The inputs are ordinary frames, with neither a chart nor labels.
        corners: The x and y, in pixels, of the chart's corners or of its corner patches' centres. One entry
            of eight numbers for each shot, or one for all.
        temperatures: The light in kelvin, for each shot or for all.
        flat_field: Shots of an evenly lit surface, which give the lens's shading.
        dark: Shots with the lens covered, which give the black level and the defects.
        gains: The analogue gain as a factor, for all or for each shot, flat field and dark frame in turn.
        cross_validate: With False, the scores and their time are spared.
        tuning: What the fit leans on, by default the shipped one. Flat fields or dark shots alone add to it.
        config: A pipeline's configuration file.
        seed: From 0 to 2**32 - 1. The same seed gives the same tuning.
        raw: Keywords for `read_raw`.
        executor, jobs, progress: As for `render_files`.

    Example:
        >>> isp.calibrate("my_set").save("camera.tuning")
    """
    paths, flats, darks = (
        as_paths(inputs or ()),
        shots_in(as_paths(flat_field or ())),
        shots_in(as_paths(dark or ())),
    )
    if not (paths or flats or darks):
        raise IspError(
            "there is nothing to calibrate. Give a set, shots, sensitivities, --flat-field or --dark."
        )
    if not 0 <= seed < 2**32:
        raise IspError(f"the seed must be from 0 to {2**32 - 1}, not {seed}.")
    _check_choices(bool(paths), bool(flats), no_chart, generic, bool(len(corners)), bool(len(temperatures)))
    pipeline, raw = Pipeline(tuning=tuning, config=config).changed(hardware=None), raw or {}
    prior = Tuning.of(pipeline.settings.tuning)
    with blaming():
        lights = [] if paths else [parse_temperature(each) for each in temperatures]
    flat_kelvins = for_each(lights, len(flats), "temperatures")

    with TemporaryDirectory(prefix="isp-") as scratch:
        sources = (
            open_sources(paths, raw, corners, temperatures, Path(scratch), seed, no_chart) if paths else []
        )
        if raw and not (flats or darks) and all(each.is_simulated for each in sources):
            options = " and ".join(f"--{name}" for name in raw)
            warn(f"{paths[0]}: {options} had no effect, because sensitivities come with no raw files.")
        images = chosen_images(sources, camera, generic)
        each_gain = for_each(_parsed_gains(gains), len(images) + len(flats) + len(darks), "gains")
        gain_for = dict(zip([*(image.path for image in images), *flats, *darks], each_gain, strict=True))
        # A cluster's workers cannot see this machine's scratch folder.
        workers = Workers(None if any(each.is_simulated for each in sources) else executor, jobs, progress)

        # Black comes first and shading next, since each later measurement is corrected by them.
        covered = measure_dark((read_raw(path, **raw), gain_for[path]) for path in darks) if darks else None
        dark_readings = covered.readings if covered else []
        base = replace(with_readings(prior, [], dark_readings), defects=covered.defects) if covered else prior
        lit_flats = zip(flats, flat_kelvins, strict=True)
        fields = measure_flat_fields(
            ((read_raw(path, **raw), kelvin, gain_for[path]) for path, kelvin in lit_flats), base
        )
        names = [camera, prior.camera, *(each.camera for each in fields), covered.camera if covered else ""]
        base = replace(with_flat_fields(base, fields), camera=next(filter(None, names), ""), path=None)

        if no_chart:
            result = learn_sensor(images, base, workers.during(0, 0.8))
        elif images:
            recipe = Recipe(generic, seed, None if generic else prior, pipeline.settings.awb, base)
            result = fit_labelled(images, recipe, pipeline, cross_validate, workers.during(0, 0.95))
        else:
            result = Calibration(base)
        scenes = result.images if no_chart else images
        some = [] if generic else scenes[:: len(scenes) // _MOST_READINGS + 1]
        read = workers.during(0.95, 1).map_chunks(
            partial(_reading, result.tuning), [(image, gain_for[image.path]) for image in some]
        )

    lit = [each for each in (*read, *(field.reading for field in fields)) if each is not None]
    # The flat fields' lights are named again, now that the sensor's whites are known.
    final = with_flat_fields(with_readings(result.tuning, lit, dark_readings), fields)
    simulated = ["The scenes were simulated: real ones will give larger errors."]
    others = [path for path in (*flats, *darks, config, prior.path) if path is not None]
    return replace(
        result,
        notes=[
            *result.notes,
            *simulated * any(each.is_simulated for each in sources),
            *sensor_notes(prior, final),
            *(noise_notes(lit, dark_readings) if len(gains) else ()),
        ],
        tuning=replace(final, sources=_described(sources, flats, darks, prior, final, len(images))),
        inputs=[*others, *(file for source in sources for file in source.files)],
    )


def _check_choices(
    inputs: bool, flats: bool, no_chart: bool, generic: bool, corners: bool, temperatures: bool
) -> None:
    if no_chart and (generic or corners or temperatures):
        raise IspError("--no-chart takes no --generic, --corners or --temperature. Leave one side out.")
    if not inputs and (no_chart or generic or corners or (temperatures and not flats)):
        raise IspError("--no-chart, --generic, --corners and --temperature describe the inputs. Give some.")


def _parsed_gains(gains: Sequence[str | float]) -> list[float]:
    with blaming("gain"):
        values = [parse_number(gain, "x", "×") for gain in gains]
        if not all(_LOWEST_GAIN <= value <= _HIGHEST_GAIN for value in values):
            raise ValueError(f"give the analogue gain as a factor from {_LOWEST_GAIN} to {_HIGHEST_GAIN}.")
    return values


def _reading(tuning: Tuning, shot: tuple[LabelledImage, float | None]) -> Reading | None:
    return reading_of(load_frame(shot[0]), tuning, shot[1])


def _described(
    sources: Sequence[Source],
    flats: list[Path],
    darks: list[Path],
    prior: Tuning,
    tuning: Tuning,
    images: int,
) -> tuple[str, ...]:
    shots = ("a flat field",) * bool(flats) + ("a dark frame",) * bool(darks)
    if not sources:
        return (*prior.sources, *shots)
    leans = len(tuning.fingerprints) > images  # the prior's images count as seen too
    inherited = [f"through its prior: {source}" for source in prior.sources if leans]
    return (*(source.description for source in sources), *shots, *inherited)
