"""What a user can calibrate from, each turned into labelled images."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isp.base.errors import IspError, blaming
from isp.base.listing import expand_inputs
from isp.base.text import listed
from isp.datasets.frames import LINEAR_SUFFIXES
from isp.datasets.labelled import INDEX, LabelledImage, LabelledSet, index_in, indices_of
from isp.datasets.table import columns_of
from isp.raw.reader import RAW_SUFFIXES
from stages.color.locus import parse_temperature

SIMULATED_SCENES = 120
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Source:
    description: str
    images: Sequence[LabelledImage]
    files: Sequence[Path]
    """Everything that is read, and so must not be overwritten."""
    is_simulated: bool = False


def open_sources(
    paths: Sequence[Path],
    raw: Mapping[str, Any],
    corners: Sequence[ArrayLike],
    temperatures: Sequence[str | float],
    scratch: Path,
    seed: int,
    no_chart: bool = False,
) -> list[Source]:
    """Labelled sets, sensitivities and shots. Simulated scenes are written under ``scratch``."""
    sources, shots = [], []
    for number, path in enumerate(paths):
        if not path.exists():
            raise IspError(f"{path}: no such file or folder. Check the path.")
        is_table = path.is_file() and path.suffix.lower() in _TABLE_SUFFIXES
        if is_table and columns_of(path, ["wavelength"]):
            sources.append(_simulated(path, scratch / str(number), seed))
        elif is_table or index_in(path):
            labelled = LabelledSet.load(path, raw)
            sources.append(Source(labelled.source.resolve().parent.name, labelled.images, labelled.files))
        else:
            shots.append(path)
    if shots:
        files = shots_in(shots)
        sources.append(
            Source(
                "ordinary frames" if no_chart else "chart shots",
                _shots(files, raw, corners, temperatures),
                files,
            )
        )
    elif len(corners) or len(temperatures):
        raise IspError(f"corners and temperatures describe chart shots. For a set, put them in its {INDEX}.")
    return sources


def shots_in(paths: Sequence[Path]) -> list[Path]:
    """These files, and the frames in these folders."""
    return expand_inputs(paths, RAW_SUFFIXES | LINEAR_SUFFIXES) if paths else []


def chosen_images(sources: Sequence[Source], camera: str | None, generic: bool) -> list[LabelledImage]:
    """The images of the camera that was picked, or all of them under the name that was given."""
    images = [image for source in sources for image in source.images]
    if camera is not None and any(image.camera for image in images):
        images = [images[index] for index in indices_of(camera, images, sources[0].files[0])]
    elif camera is not None:
        images = [replace(image, camera=camera) for image in images]
    if not generic:
        check_one_camera([image for image in images if image.camera])
    return images


def check_one_camera(images: Sequence[LabelledImage]) -> None:
    count = len({image.camera.casefold() for image in images})
    if count > 1:
        second = next(image for image in images if image.camera.casefold() != images[0].camera.casefold())
        raise IspError(
            f"{second.origin or second.path}: there are {count} cameras: "
            f"{listed(image.camera for image in images)}. "
            "Pick one with --camera, or fit to all with --generic."
        )


def for_each(values: Sequence[Any], count: int, what: str) -> list[Any]:
    """A value for each of ``count`` shots, from one for each, one for all, or none."""
    if len(values) not in (0, 1, count):
        raise IspError(
            f"there are {count} shots but {len(values)} {what}. Give one for all, or one for each in order."
        )
    return list(values) if len(values) == count else [values[0] if len(values) else None] * count


def _simulated(path: Path, folder: Path, seed: int) -> Source:
    from isp.simulation.labelled import write_labelled_set
    from isp.simulation.sensitivities import Sensitivities

    write_labelled_set(folder, Sensitivities.load(path), SIMULATED_SCENES, seed)
    # A file's name is no camera's name, and would set off the warning about another camera.
    images = [replace(image, camera="", origin=str(path)) for image in LabelledSet.load(folder).images]
    return Source(f"scenes simulated from {path.name}", images, [path], is_simulated=True)


def _shots(
    files: list[Path],
    raw: Mapping[str, Any],
    corners: Sequence[ArrayLike],
    temperatures: Sequence[str | float],
) -> list[LabelledImage]:
    images = []
    each_corners = for_each(corners, len(files), "sets of corners")
    labels = zip(files, each_corners, for_each(temperatures, len(files), "temperatures"), strict=True)
    for file, points, light in labels:
        with blaming(file):
            quad = None if points is None else np.asarray(points, np.float64)
            if quad is not None and (quad.size != 8 or not np.isfinite(quad).all()):
                raise ValueError("a chart's corners are eight numbers: x1,y1,x2,y2,x3,y3,x4,y4.")
            kelvin = None if light is None else parse_temperature(light)
        quad = None if quad is None else quad.reshape(4, 2)
        images.append(LabelledImage(file, file.name, corners=quad, kelvin=kelvin, raw_options=raw))
    return images
