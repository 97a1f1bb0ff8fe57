"""Random scenes under known lights: training and test data for a sensor that has taken no pictures yet."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from imagecodecs import png_encode

from isp.base.errors import IspError
from isp.base.files import PathLike, write_bytes
from isp.base.jobs.runner import Progress
from isp.datasets.labelled import CAMERAS, CHARTS, INDEX, MATRIX
from isp.datasets.table import RGB, write_table
from isp.simulation.readout import BLACK_LEVEL, WHITE_LEVEL, check_noise_and_seed, read_out
from isp.simulation.sensitivities import CALIBRATION_LIGHTS, Sensitivities
from isp.simulation.spectra import chart_reflectances, light_spectrum, surface_reflectances
from stages.arrays import Array, Floats, unit

DEFAULT_SIZE = (96, 64)
MAX_SCENES = 100_000
MAX_SCENE_PIXELS = 4_000_000
_FOLDS = 3
_LAMPS = (
    "FL1", "FL2", "FL3", "FL4", "FL7", "FL8", "FL10", "FL11", "FL12",
    "LED-B1", "LED-B2", "LED-B3", "LED-B4", "LED-B5", "LED-V1", "LED-V2",
)  # fmt: skip
_OBJECTS = 60


@dataclass(frozen=True, eq=False)
class LabelledScene:
    image: Array
    """H×W×3 linear camera RGB, with black at 0 and clipping at 65535."""
    illuminant: Floats
    """Unit camera RGB."""
    chart: Floats
    """The camera RGB of the 24 ColorChecker patches under the same light. The chart is not in the image."""
    light: str


def labelled_scenes(
    sensitivities: Sensitivities,
    count: int,
    seed: int = 0,
    *,
    light: str | float | None = None,
    size: tuple[int, int] = DEFAULT_SIZE,
    noise: float = 1.0,
) -> Iterator[LabelledScene]:
    """``count`` scenes, each under ``light`` or under a random one. A larger count only adds scenes."""
    _check(count, size, noise, seed)
    return (_scene(sensitivities, (seed, number), light, size, noise) for number in range(count))


def write_labelled_set(
    folder: PathLike,
    sensitivities: Sensitivities,
    count: int,
    seed: int = 0,
    *,
    light: str | float | None = None,
    size: tuple[int, int] = DEFAULT_SIZE,
    noise: float = 1.0,
    progress: Progress | None = None,
) -> None:
    """Write the same scenes as a data set that ``isp calibrate`` and ``isp evaluate`` read."""
    scenes = labelled_scenes(sensitivities, count, seed, light=light, size=size, noise=noise)
    root, camera = Path(folder), sensitivities.name
    if any((root / table).exists() for table in (INDEX, CAMERAS, CHARTS)):
        raise IspError(
            f"{root}: already holds a data set, whose labels would be lost. Choose another folder."
        )
    names = [f"images/{number:05}.png" for number in range(count)]
    if taken := next((root / name for name in names if (root / name).exists()), None):
        raise IspError(f"{taken}: is there already, and would be lost. Choose another folder.")
    index, charts = [], []
    for number, (file, scene) in enumerate(zip(names, scenes, strict=True)):
        write_bytes(root / file, bytes(png_encode(scene.image, level=1)))
        index.append([file, camera, number % _FOLDS + 1, *scene.illuminant.tolist(), scene.light])
        charts += [[file, patch, *rgb] for patch, rgb in enumerate(scene.chart.tolist(), 1)]
        if progress:
            progress(number + 1, count)
    matrices = zip(CALIBRATION_LIGHTS, sensitivities.profile().matrices, strict=True)
    cameras = [[camera, name, *np.ravel(matrix).tolist()] for name, matrix in matrices]
    write_table(root / CAMERAS, ["camera", "illuminant", *MATRIX], cameras)
    write_table(root / CHARTS, ["file", "patch", *RGB], charts)
    # Last, so that a folder with an index is whole.
    write_table(root / INDEX, ["file", "camera", "fold", *RGB, "light"], index)


def _check(count: int, size: tuple[int, int], noise: float, seed: int) -> None:
    check_noise_and_seed(noise, seed)
    if not 1 <= count <= MAX_SCENES:
        raise IspError(f"a data set holds 1 to {MAX_SCENES:,} scenes, not {count}.")
    if min(size) < 8 or size[0] * size[1] > MAX_SCENE_PIXELS:
        raise IspError(
            f"a data set's images take 8×8 to {MAX_SCENE_PIXELS:,} pixels, not {size[0]}×{size[1]}."
        )


def _scene(
    sensitivities: Sensitivities,
    seed: tuple[int, int],
    light: str | float | None,
    size: tuple[int, int],
    noise: float,
) -> LabelledScene:
    random = np.random.default_rng(seed)
    name = _random_light(random) if light is None else str(light)
    power = light_spectrum(name)
    white = sensitivities.white(power)
    radiance = _heap(sensitivities.colors(_random_surfaces(random), power), white, size, random)
    exposure = radiance * (random.uniform(0.6, 1.0) / np.percentile(radiance.max(axis=2), 99.5))
    signal = np.maximum(read_out(exposure, noise, random).astype(np.float64) - BLACK_LEVEL, 0)
    image = np.rint(signal * (65535 / (WHITE_LEVEL - BLACK_LEVEL))).astype(np.uint16)
    return LabelledScene(image, unit(white), sensitivities.colors(chart_reflectances(), power), name)


def _random_light(random: np.random.Generator) -> str:
    """Half daylight, a fifth incandescent, both even in inverse temperature; the rest fluorescent or LED."""
    kind = random.random()
    if kind > 0.7:
        return str(random.choice(_LAMPS))
    coolest, warmest = (9000, 4200) if kind < 0.5 else (3600, 2400)
    return f"{1 / random.uniform(1 / coolest, 1 / warmest):.0f}K"


def _random_surfaces(random: np.random.Generator) -> Floats:
    """One reflectance for each object. As in real scenes, a few materials dominate and most are muted."""
    library = surface_reflectances()
    materials = library[random.choice(len(library), random.integers(6, 30), replace=False)]
    grayness = random.beta(0.7, 0.9, (len(materials), 1))
    materials = materials * (1 - grayness) + materials.mean(axis=1, keepdims=True) * grayness
    return np.asarray(
        materials[random.choice(len(materials), _OBJECTS, p=random.dirichlet([1] * len(materials)))]
    )


def _heap(colors: Floats, white: Floats, size: tuple[int, int], random: np.random.Generator) -> Floats:
    """Shaded balls of all sizes that hide each other, some of them glossy: a dead-leaves model."""
    width, height = size
    y, x = np.mgrid[:height, :width] / max(size)
    radiance = np.tile(colors[0] * 0.5, (height, width, 1))
    lamp = unit([*random.normal(0, 0.6, 2), 1])
    halfway = unit(lamp + np.array([0, 0, 1]))
    radii = np.sort(0.03 * 12 ** random.random(len(colors) - 1) ** 2)[::-1]
    for color, radius in zip(colors[1:], radii, strict=True):
        across, down = (x - random.random() * x.max()) / radius, (y - random.random() * y.max()) / radius
        depth = 1 - across**2 - down**2
        inside = depth > 0
        normals = np.stack([across[inside], down[inside], np.sqrt(depth[inside])], axis=1)
        diffuse = 0.2 + 0.8 * np.maximum(normals @ lamp, 0)
        gloss = max(random.uniform(-0.5, 0.5), 0) * np.maximum(normals @ halfway, 0) ** 40
        radiance[inside] = random.uniform(0.4, 1) * (np.outer(diffuse, color) + np.outer(gloss, white))
    return radiance
