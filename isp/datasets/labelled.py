"""A folder of images with ``index.csv``, and optionally ``cameras.csv`` and ``charts.csv``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from isp.base.errors import IspError, blaming, nearest, warn
from isp.base.files import PathLike
from isp.base.text import listed
from isp.datasets.chart_checks import chart_doubts
from isp.datasets.charts import read_charts
from isp.datasets.finding import find_file
from isp.datasets.table import RGB, Row, read_table
from stages.arrays import Floats, angle_degrees, unit
from stages.color import chart
from stages.color.camera import CameraProfile
from stages.color.locus import parse_temperature

INDEX, CAMERAS, CHARTS = "index.csv", "cameras.csv", "charts.csv"
CORNERS = tuple(f"{axis}{corner}" for corner in "1234" for axis in "xy")
MATRIX = tuple(f"m{row}{column}" for row in "012" for column in "012")
SCENES = ("indoor", "outdoor")
# `light` is the name of a light, for people to read, as the simulator writes it.
_OPTIONAL_COLUMNS = (*RGB, *CORNERS, "camera", "fold", "mask", "scene", "temperature", "light")
# A sensor's green is never this much weaker than both other channels, under any common light.
_LEAST_GAIN = 1.1
# In degrees. Gehler-Shi's lights lie within 2.7° of their charts' greys.
_FARTHEST_FROM_GRAYS = 5.0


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
    side_tables: tuple[Path, ...] = ()

    @classmethod
    def load(cls, path: PathLike, raw_options: Mapping[str, Any] | None = None) -> Self:
        """Read and check a folder's tables, or those beside the index that ``path`` names."""
        index = Path(path) if Path(path).is_file() else index_in(Path(path))
        if index is None:
            cause = f"has no {INDEX}" if Path(path).is_dir() else "no such folder"
            raise IspError(f"{path}: {cause}. Give a folder whose {INDEX} has the columns file, r, g, b.")
        images: dict[Path, LabelledImage] = {}
        for row in read_table(index, ["file"], _OPTIONAL_COLUMNS):
            image = _image(row, raw_options or {})
            if image.path in images:
                raise row.error(f"{image.name} is listed twice, which would count it twice. Remove one row.")
            images[image.path] = image
        charts, cameras = _side_table(index, CHARTS), _side_table(index, CAMERAS)
        if charts:
            for file, patches in read_charts(charts, images).items():
                images[file] = replace(images[file], patches=patches)
        labelled = tuple(images.values())
        if cameras:
            labelled = _with_profiles(labelled, read_cameras(cameras), cameras)
        for doubt in _doubts(labelled):
            warn(f"{index}: {doubt}")
        return cls(index, labelled, tuple(filter(None, (cameras, charts))))

    def of_camera(self, camera: str | None) -> Self:
        """Only this camera's images, or all of them for None."""
        return replace(
            self, images=tuple(self.images[i] for i in indices_of(camera, self.images, self.source))
        )

    @property
    def files(self) -> list[Path]:
        """Everything that the set is read from."""
        tables = [self.source, *self.side_tables]
        return [*tables, *(path for image in self.images for path in (image.path, image.mask) if path)]


def index_in(folder: Path) -> Path | None:
    return _beside(folder, INDEX)


def _beside(folder: Path, name: str) -> Path | None:
    """A table under its name in any case. A link is not followed, since paths count from this folder."""
    found = [folder / name] if (folder / name).is_file() else sorted(folder.glob("*.[cC][sS][vV]"))
    return next((path for path in found if path.name.lower() == name), None)


def indices_of(camera: str | None, images: Sequence[LabelledImage], source: Path) -> list[int]:
    names = [image.camera for image in images]
    found = [
        index for index, name in enumerate(names) if camera is None or name.casefold() == camera.casefold()
    ]
    if not found:
        raise IspError(f"{source}: has no camera {camera!r}. Its cameras are: {listed(names)}.")
    return found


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


def _existing_file(row: Row, column: str) -> Path:
    found = find_file(row.path.parent, row.text(column))
    if found is None:
        raise row.error(
            f"the {column} {row.text(column)[:200]!r} is missing. Give its path from {row.path.parent}."
        )
    return found


def _kelvin(row: Row, column: str) -> float:
    text = row.text(column).lower()
    with blaming(f"{row.path}, row {row.line}"):
        return parse_temperature(text)


def read_cameras(path: Path) -> dict[str, CameraProfile]:
    """Each camera's XYZ-to-camera matrices, one a row, by the camera's name as it is first spelled."""
    by_camera: dict[str, dict[float, Floats]] = {}
    spellings: dict[str, str] = {}
    for row in read_table(path, ["illuminant", *MATRIX], ["camera"]):
        name = spellings.setdefault(row.name("camera").casefold(), row.name("camera"))
        matrices, kelvin = by_camera.setdefault(name, {}), _kelvin(row, "illuminant")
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
    by_name = {name.casefold(): profile for name, profile in profiles.items()}
    if len(names) == len(profiles) == 1 and "" in names | set(profiles):
        return tuple(replace(image, profile=next(iter(profiles.values()))) for image in images)
    unused = listed(name for name in profiles if name.casefold() not in names)
    lacking = listed(image.camera for image in images if image.camera.casefold() not in by_name)
    if not names & set(by_name):
        raise IspError(
            f"{path}: names no camera of the index: it has {unused}, and the index has {lacking}. "
            "Spell them alike in both."
        )
    if unused:
        hint = f" It has none for the index's {lacking}. Spell them alike in both." if lacking else ""
        warn(f"{path}: the matrices of {unused} are not used, because the index has no such camera.{hint}")
    return tuple(replace(image, profile=by_name.get(image.camera.casefold())) for image in images)


def _side_table(index: Path, name: str) -> Path | None:
    found = _beside(index.parent, name)
    if found is None and (singular := _beside(index.parent, name.replace("s.", "."))) not in (None, index):
        warn(f"{singular}: is not used. Name it {name} if it belongs to the set.")
    return found


def _doubts(images: Sequence[LabelledImage]) -> list[str]:
    """Warnings about labels that are valid, but likely to be a mistake."""
    doubts = chart_doubts({image.name: image.patches for image in images if image.patches is not None})
    lights = np.array([image.illuminant for image in images if image.illuminant is not None]).reshape(-1, 3)
    if 2 * (lights[:, ::2].min(axis=1) > _LEAST_GAIN * lights[:, 1]).sum() > len(lights):
        doubts.append("r, g and b look like gains, since green is the weakest. Give the light: 1 / gain.")
    apart = [
        angle_degrees(image.illuminant, chart.white_of(image.patches))
        for image in images
        if image.illuminant is not None and image.patches is not None
    ]
    if apart and np.median(apart) > _FARTHEST_FROM_GRAYS:
        doubts.append(
            f"the lights lie {np.median(apart):.0f}° from the greys of their charts. Give both in camera "
            "RGB, before white balance."
        )
    return doubts
