"""The scenes that training and evaluation work on: labelled images, raw files, or finished pairs."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from isp.base.errors import IspError
from isp.base.files import PathLike, file_size
from isp.base.listing import PICTURE_SUFFIXES, expand_inputs
from isp.datasets.labelled import INDEX, LabelledImage, LabelledSet, index_in
from isp.images.limits import MAX_FILE_BYTES
from isp.raw.reader import RAW_SUFFIXES

WRONG, CORRECT = "_input", "_truth"


@dataclass(frozen=True)
class FinishedScene:
    """NAME_truth.png, and every NAME_input*.png beside it."""

    name: str
    path: Path
    wrong: tuple[Path, ...]


Scene = LabelledImage | FinishedScene


def find_scenes(
    path: PathLike, raw_options: Mapping[str, Any] | None = None, camera: str | None = None
) -> list[Scene]:
    """Those of a labelled set, of a folder of pairs, of a folder of raw files, or of one raw file."""
    place = Path(path)
    if index_in(place) or place.name.lower() == INDEX:
        return list(LabelledSet.load(place, raw_options).of_camera(camera).images)
    if camera is not None:
        raise IspError(f"{place}: has no {INDEX} that names cameras. Leave out --camera.")
    if not place.is_dir():
        file_size(place, MAX_FILE_BYTES)
    files = [file.absolute() for file in expand_inputs(place, {*RAW_SUFFIXES, *PICTURE_SUFFIXES})]
    if any(file.stem.lower().endswith(CORRECT) for file in files):
        return _paired([file for file in files if file.suffix.lower() in PICTURE_SUFFIXES])
    raws = [file for file in files if file.suffix.lower() in RAW_SUFFIXES or not place.is_dir()]
    if not raws:
        raise IspError(
            f"{place}: holds no scenes. Give raw files, a folder with {INDEX}, or pictures named "
            f"NAME{WRONG} and NAME{CORRECT}."
        )
    return [LabelledImage(file, file.name, raw_options=raw_options or {}) for file in raws]


def files_of(scene: Scene) -> list[Path]:
    return [scene.path, *scene.wrong] if isinstance(scene, FinishedScene) else [scene.path]


def _paired(files: list[Path]) -> list[Scene]:
    truths, wrong = {}, defaultdict(list)
    for file in files:
        stem = file.stem.lower()
        if stem.endswith(CORRECT):
            truths[stem.removesuffix(CORRECT)] = file
        elif WRONG in stem:
            wrong[stem.rpartition(WRONG)[0]].append(file)
    for name in sorted(truths.keys() ^ wrong.keys()):
        file, missing = (truths[name], WRONG) if name in truths else (wrong[name][0], CORRECT)
        raise IspError(
            f"{file}: has no partner named {name}{missing}. Add that picture, or move this one away."
        )
    return [FinishedScene(name, file, tuple(wrong[name])) for name, file in truths.items()]
