"""A folder of images with ``index.csv``, and optionally ``cameras.csv`` and ``charts.csv``."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any, Self

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from isp.base.files import PathLike
from isp.datasets.table import Row, read_table
from stages.arrays import Floats, unit
from stages.color import chart
from stages.color.camera import CameraProfile
from stages.color.locus import parse_temperature

INDEX, CAMERAS, CHARTS = "index.csv", "cameras.csv", "charts.csv"
RGB = ("r", "g", "b")
CORNERS = tuple(f"{axis}{corner}" for corner in "1234" for axis in "xy")
MATRIX = tuple(f"m{row}{column}" for row in "012" for column in "012")
SCENES = ("indoor", "outdoor")
_STANDARD_LIGHTS = {"a": 2856.0, "d50": 5003.0, "d55": 5503.0, "d65": 6504.0, "d75": 7504.0}


@dataclass(frozen=True, eq=False)
class LabelledImage:
    """What is known of one image. Its pixels stay on disk."""

    path: Path
    name: str
    """The file as the index spells it."""
    origin: str = ""
    """The index and row that list it, for messages."""
    camera: str = ""
    illuminant: Floats | None = None
    """The true light in unit camera RGB, or None while it is still to be measured from a chart."""
    fold: str = ""
    scene: str | None = None
    mask: Path | None = None
    patches: Floats | None = None
    """The chart's 24×3 linear camera RGB, NaN where unknown."""
    corners: Floats | None = None
    """The chart's four corners as (x, y) in the upright picture, in pixels or in fractions of its size."""
    chart_centers: Floats | None = None
    """Where the chart was found to lie, as ``chart_geometry`` takes it."""
    kelvin: float | None = None
    profile: CameraProfile | None = None
    """The camera's matrices, where ``cameras.csv`` gives them."""
    raw_options: Mapping[str, Any] = field(default_factory=dict)
    """Keywords for ``read_raw``."""

    @property
    def has_chart(self) -> bool:
        """An image without an illuminant must show a chart to measure one from."""
        return self.patches is not None or self.corners is not None or self.illuminant is None


@dataclass(frozen=True)
class LabelledSet:
    source: Path
    images: tuple[LabelledImage, ...]

    @classmethod
    def load(cls, path: PathLike, raw_options: Mapping[str, Any] | None = None) -> Self:
        """Read and check a folder's tables, or those beside the index that ``path`` names."""
        index = Path(path) if Path(path).is_file() else Path(path) / INDEX
        if not index.is_file():
            cause = f"has no {INDEX}" if Path(path).is_dir() else "no such folder"
            raise IspError(f"{path}: {cause}. Give a folder whose {INDEX} has the columns file, r, g, b.")
        images: dict[Path, LabelledImage] = {}
        for row in read_table(index, ["file"]):
            image = _image(row, raw_options or {})
            if image.path in images:
                raise row.error(f"{image.name} is listed twice, which would count it twice. Remove one row.")
            images[image.path] = image
        if (charts := index.with_name(CHARTS)).exists():
            for file, patches in _read_charts(charts).items():
                if file in images:
                    images[file] = replace(images[file], patches=patches)
        labelled = tuple(images.values())
        if (cameras := index.with_name(CAMERAS)).exists():
            labelled = _with_profiles(labelled, read_cameras(cameras), cameras)
        return cls(index, labelled)

    def of_camera(self, camera: str | None) -> Self:
        """Only this camera's images, or all of them for None."""
        return replace(
            self, images=tuple(self.images[i] for i in indices_of(camera, self.images, self.source))
        )

    @property
    def files(self) -> list[Path]:
        """Everything that the set is read from."""
        tables = [self.source, self.source.parent / CAMERAS, self.source.parent / CHARTS]
        return [*tables, *(path for image in self.images for path in (image.path, image.mask) if path)]


def indices_of(camera: str | None, images: Sequence[LabelledImage], source: Path) -> list[int]:
    names = [image.camera for image in images]
    found = [
        index for index, name in enumerate(names) if camera is None or name.casefold() == camera.casefold()
    ]
    if not found:
        raise IspError(f"{source}: has no camera {camera!r}. Its cameras are: {listed(names)}.")
    return found


def listed(cameras: Sequence[str]) -> str:
    return ", ".join(repr(name) for name in dict.fromkeys(cameras))


def illuminant_of(row: Row, columns: tuple[str, ...] = RGB) -> Floats:
    values = row.numbers(columns)
    if not (values > 1e-6 * np.abs(values).max()).all():
        raise row.error(
            f"{', '.join(columns)} must all be above zero, not {values.tolist()}. Correct or remove the row."
        )
    return unit(values / values.max())


def fold_of(row: Row) -> str:
    """The fold's label. Spreadsheets turn 1 into 1.0 or 1,0."""
    return row.text("fold").casefold().removesuffix(".0").removesuffix(",0")


def _image(row: Row, raw_options: Mapping[str, Any]) -> LabelledImage:
    scene = row.text("scene").lower() or None
    if scene not in (None, *SCENES):
        raise row.error(f"unknown scene {scene!r}. {nearest(scene or '', SCENES)}")
    labelled = any(column in row.cells for column in RGB) and not (row.has(*CORNERS) and not row.has(*RGB))
    return LabelledImage(
        path=_existing_file(row, "file"),
        name=row.text("file").replace("\\", "/"),
        origin=f"{row.path}, row {row.line}",
        camera=row.name("camera"),
        illuminant=illuminant_of(row) if labelled else None,
        fold=fold_of(row),
        scene=scene,
        mask=_existing_file(row, "mask") if row.has("mask") else None,
        corners=row.numbers(CORNERS).reshape(4, 2) if row.has(*CORNERS) else None,
        kelvin=_kelvin(row, "temperature") if row.has("temperature") else None,
        raw_options=raw_options,
    )


def _find(folder: Path, name: str) -> Path | None:
    """A listed file. A path from another machine is tried by ever shorter tails under the folder."""
    candidates = [folder / name.replace("\\", "/")]
    written = PureWindowsPath(name)
    if written.anchor:
        candidates += [folder.joinpath(*written.parts[start:]) for start in range(1, len(written.parts))]
    for candidate in candidates:
        for form in (str(candidate), *(unicodedata.normalize(to, str(candidate)) for to in ("NFC", "NFD"))):
            try:
                if Path(form).is_file():
                    return Path(form).resolve()
            except OSError:  # a name too long for the file system
                continue
    return None


def _existing_file(row: Row, column: str) -> Path:
    found = _find(row.path.parent, row.text(column))
    if found is None:
        raise row.error(
            f"the {column} {row.text(column)[:200]!r} is missing. Give its path from {row.path.parent}."
        )
    return found


def _kelvin(row: Row, column: str) -> float:
    text = row.text(column).lower()
    with blaming(f"{row.path}, row {row.line}"):
        return _STANDARD_LIGHTS.get(text) or parse_temperature(text)


def read_cameras(path: Path) -> dict[str, CameraProfile]:
    """Each camera's XYZ-to-camera matrices, one a row, by the camera's name in lower case."""
    by_camera: dict[str, dict[float, Floats]] = {}
    for row in read_table(path, ["illuminant", *MATRIX]):
        matrices, kelvin = by_camera.setdefault(row.name("camera").casefold(), {}), _kelvin(row, "illuminant")
        if kelvin in matrices:
            raise row.error("repeats a camera and illuminant. Remove one row.")
        matrices[kelvin] = row.numbers(MATRIX).reshape(3, 3)
        with blaming(f"{path}, row {row.line}"):
            CameraProfile.of(matrices[kelvin])
    return {name: CameraProfile.of(list(found.values()), list(found)) for name, found in by_camera.items()}


def _with_profiles(
    images: tuple[LabelledImage, ...], profiles: dict[str, CameraProfile], path: Path
) -> tuple[LabelledImage, ...]:
    names = {image.camera.casefold() for image in images}
    if len(names) == len(profiles) == 1 and "" in names | set(profiles):
        profiles = dict.fromkeys(names, *profiles.values())
    if not names & set(profiles):
        raise IspError(f"{path}: names no camera of the index. Spell them alike in both: {sorted(names)}.")
    return tuple(replace(image, profile=profiles.get(image.camera.casefold())) for image in images)


def _read_charts(path: Path) -> dict[Path, Floats]:
    """The charts that have a grey to set the exposure by and enough colours to fit a matrix to."""
    charts: dict[str, Floats] = {}
    first_rows: dict[str, Row] = {}
    for row in read_table(path, ["file", "patch", *RGB]):
        name, patch = PureWindowsPath(row.text("file")).as_posix(), row.number("patch")
        if patch not in range(1, len(chart.REFERENCE) + 1):
            raise row.error(f"patch {patch:g} does not exist. Number them 1 to 24, from dark skin to black.")
        first_rows.setdefault(name, row)
        patches = charts.setdefault(name, np.full_like(chart.REFERENCE, np.nan))
        if chart.measured(patches[int(patch) - 1]):
            raise row.error(f"patch {patch:g} of {name} is listed twice. Remove one row.")
        if row.has(*RGB):
            patches[int(patch) - 1] = row.numbers(RGB)
    for name, patches in charts.items():
        if not chart.is_usable(patches):
            raise first_rows[name].error(
                f"the chart of {name} needs {chart.MIN_PATCHES} patches, a grey of 20 to 23 among them. "
                "Complete it or remove its rows."
            )
    found = {file: patches for name, patches in charts.items() if (file := _find(path.parent, name))}
    if not found:
        raise IspError(f"{path}: none of its files exists. Spell them as {INDEX} does.")
    return found
