"""What a user can calibrate from, each turned into labelled images."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from isp.base.errors import IspError, blaming
from isp.base.listing import expand_inputs
from isp.datasets.frames import LINEAR_SUFFIXES
from isp.datasets.labelled import INDEX, LabelledImage, LabelledSet, index_in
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
) -> list[Source]:
    """Labelled sets, sensitivities and chart shots. Simulated scenes are written under ``scratch``."""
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
        files = expand_inputs(shots, RAW_SUFFIXES | LINEAR_SUFFIXES)
        sources.append(Source("chart shots", _shots(files, raw, corners, temperatures), files))
    elif len(corners) or len(temperatures):
        raise IspError(f"corners and temperatures describe chart shots. For a set, put them in its {INDEX}.")
    return sources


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
    def for_each(values: Sequence[Any], what: str) -> list[Any]:
        if len(values) not in (0, 1, len(files)):
            raise IspError(
                f"there are {len(files)} shots but {len(values)} {what}. "
                "Give one for all, or one for each in order."
            )
        return (
            list(values) if len(values) == len(files) else [values[0] if len(values) else None] * len(files)
        )

    images = []
    labels = zip(
        files, for_each(corners, "sets of corners"), for_each(temperatures, "temperatures"), strict=True
    )
    for file, points, light in labels:
        with blaming(file):
            quad = None if points is None else np.asarray(points, np.float64)
            if quad is not None and (quad.size != 8 or not np.isfinite(quad).all()):
                raise ValueError("a chart's corners are eight numbers: x1,y1,x2,y2,x3,y3,x4,y4.")
            kelvin = None if light is None else parse_temperature(light)
        quad = None if quad is None else quad.reshape(4, 2)
        images.append(LabelledImage(file, file.name, corners=quad, kelvin=kelvin, raw_options=raw))
    return images
