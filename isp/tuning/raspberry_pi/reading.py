"""The parts of a tuning file that we model, checked and in our units."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from isp.base.errors import blaming
from isp.base.files import PathLike, file_size, read_text
from isp.frame import checked_shading
from isp.tuning.black import HIGHEST_BLACK
from isp.tuning.curves import check_matrices, check_white_curve
from isp.tuning.raspberry_pi.defaults import default_sections
from isp.tuning.raspberry_pi.document import MAX_DOCUMENT_BYTES, Document, Section
from isp.tuning.raspberry_pi.units import CELLS, DEFAULT_KELVIN, FULL_SCALE, from_one, grid_of, noise_of
from isp.tuning.tables import MAX_ROW_KELVIN, ByTemperature, NoiseByGain
from stages.arrays import Floats
from stages.color.gamma import check_gamma
from stages.core.layout import Layout

WHITE_SECTIONS = ("rpi.awb", "rpi.nn.awb")
_USUAL_BLACK = 4096
_MOST_LIGHTS = 64
# Published matrices are rounded, some to two places.
_ROW_SUM_SLACK = 0.1


@dataclass(frozen=True, eq=False)
class PiTuning:
    """Each part is as in ``Tuning``, or None if the file lacks it."""

    document: Document
    black: Floats | None
    noise: NoiseByGain | None
    white_curve: ByTemperature | None
    matrices: ByTemperature | None
    shading_by_light: ByTemperature | None
    gamma: Floats | None
    unused: str
    """The sections that gave nothing, and the keys of the others that were not read."""
    unused_briefly: str
    """The same without the keys, and without what only holds the starting values that we write."""

    @classmethod
    def load(cls, path: PathLike) -> Self:
        text = read_text(path, MAX_DOCUMENT_BYTES)
        with blaming(path):
            return cls.parse(text)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises ValueError with the key at fault."""
        document = Document.parse(text)
        sections = {name: _Keys(name, section) for name, section in document.sections.items()}
        enabled = {name: keys for name, keys in sections.items() if keys.is_enabled}

        def section(name: str) -> _Keys:
            return enabled.get(name) or _Keys(name, {})

        black = _black(section("rpi.black_level")) if "rpi.black_level" in enabled else None
        curves = (_white_curve(section(name)) for name in WHITE_SECTIONS)
        return cls(
            document,
            black,
            _noise(section("rpi.noise"), black) if "rpi.noise" in enabled else None,
            next(filter(None, curves), None),
            _matrices(section("rpi.ccm")) if "rpi.ccm" in enabled else None,
            _shading(section("rpi.alsc"), document.target),
            _gamma(section("rpi.contrast")),
            ", ".join(text for keys in sections.values() if (text := keys.unused())),
            _unused_briefly(sections.values(), document.target),
        )


def is_document(path: PathLike) -> bool:
    """Whether a file starts as JSON does, in any encoding, or with a comment."""
    file_size(path, sys.maxsize)  # a pipe would hang
    with suppress(OSError), Path(path).open("rb") as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith((b"{", b"[", b"# ", b"//"))
    return False


class _Keys:
    """An object of the file, which knows its place for messages and remembers which keys were read."""

    def __init__(self, name: str, section: Section) -> None:
        self.name, self._section = name, section
        self._read: set[str] = set()

    def __contains__(self, key: str) -> bool:
        return key in self._section

    @property
    def is_enabled(self) -> bool:
        return str(self._section.get("enabled", True)).lower() not in ("false", "0")

    @property
    def is_used(self) -> bool:
        return bool(self._read)

    @property
    def unread(self) -> Section:
        known = {*self._read, "enabled", "comment"}
        return {key: value for key, value in self._section.items() if key not in known}

    def unused(self) -> str:
        if not self.is_used:
            return self.name
        return f"{self.name} ({', '.join(self.unread)})" if self.unread else ""

    @contextmanager
    def reading(self, key: str) -> Iterator[Any]:
        """Give a key's value, and blame the key for whatever is then found wrong."""
        with blaming(f"{self.name}: {key}"):
            if key not in self._section:
                raise ValueError("is missing. Add it.")
            self._read.add(key)
            yield self._section[key]

    def number(self, key: str, lowest: float, highest: float, default: float | None = None) -> float:
        if default is not None and key not in self:
            return default
        with self.reading(key) as value:
            if not lowest <= (number := _number(value)) <= highest:
                raise ValueError(f"is {number:g}, but must lie from {lowest:g} to {highest:g}.")
            return number

    def rows(self, key: str, width: int, count: int | None = None) -> Floats:
        """A flat list of numbers, as ``count`` rows, or as any number of them."""
        with self.reading(key) as value:
            wanted = f"{width * count} numbers" if count else f"numbers in groups of {width}"
            if not isinstance(value, list):
                raise ValueError(f"must be a list of {wanted}.")
            if not value or len(value) % width or (count and len(value) != width * count):
                raise ValueError(f"has {len(value)} entries, but must have {wanted}.")
            return np.array([_number(item) for item in value]).reshape(-1, width)

    def by_light(self, key: str, table: str, shape: tuple[int, int]) -> ByTemperature:
        """A list of objects, each with ``ct`` and a flat ``table``."""
        with self.reading(key) as value:
            is_list = isinstance(value, list) and all(isinstance(entry, dict) for entry in value)
            if not is_list or not 1 <= len(value) <= _MOST_LIGHTS:
                raise ValueError(f"must be a list of 1 to {_MOST_LIGHTS} objects, each with ct and {table}.")
            entries = [_Keys(f"entry {place}", entry) for place, entry in enumerate(value, 1)]
            return ByTemperature(
                np.array([entry.number("ct", 1, MAX_ROW_KELVIN) for entry in entries]),
                np.array([entry.rows(table, shape[1], shape[0]) for entry in entries]),
            )

    def is_empty(self, key: str) -> bool:
        return self._section.get(key, []) == []


def _unused_briefly(sections: Iterable[_Keys], target: str) -> str:
    ours = default_sections(target)
    theirs = [
        keys for keys in sections if keys.name not in ours or ours[keys.name] | keys.unread != ours[keys.name]
    ]
    names = [keys.name for keys in theirs if not keys.is_used]
    is_partly_used = any(keys.is_used and keys.unread for keys in theirs)
    return ", ".join(names + ["some keys of other sections"] * is_partly_used)


def _number(value: object) -> float:
    """To YAML, a number in quotes is still a number."""
    with suppress(ValueError, OverflowError):
        if isinstance(value, int | float | str) and not isinstance(value, bool) and abs(float(value)) < 1e9:
            return float(value)
    raise ValueError(f"holds {json.dumps(value)[:40]}, which is not a number of a likely size.")


def _black(keys: _Keys) -> Floats:
    highest = HIGHEST_BLACK * FULL_SCALE
    level = keys.number("black_level", 0, highest, _USUAL_BLACK)
    return np.array([keys.number(f"black_level_{color}", 0, highest, level) for color in "rggb"]) / FULL_SCALE


def _noise(keys: _Keys, black: Floats | None) -> NoiseByGain:
    constant, slope = keys.number("reference_constant", -1e4, 1e4), keys.number("reference_slope", 0, 100)
    # The tool's line is a free fit, and can start below zero.
    terms = noise_of(max(constant, 0), slope, 0 if black is None else black[1])
    return NoiseByGain(np.ones(1), np.tile(terms, (1, 3, 1)))


def _white_curve(keys: _Keys) -> ByTemperature | None:
    if "ct_curve" not in keys:
        return None
    rows = keys.rows("ct_curve", 3)
    with keys.reading("ct_curve"):
        curve = ByTemperature(rows[:, 0], rows[:, 1:])
        check_white_curve(curve)
    return curve


def _matrices(keys: _Keys) -> ByTemperature:
    listed = keys.by_light("ccms", "ccm", (3, 3))
    sums = listed.values.sum(axis=2, keepdims=True)
    with keys.reading("ccms"):
        for kelvin, rows in zip(listed.kelvins, sums, strict=True):
            if np.abs(rows - 1).max() > _ROW_SUM_SLACK:
                raise ValueError(
                    f"each row of the ccm for {kelvin:g} K must sum to one, to keep white white."
                )
        matrices = ByTemperature(listed.kelvins, listed.values / sums)
        check_matrices(matrices)
    return matrices


def _shading(keys: _Keys, target: str) -> ByTemperature | None:
    tables = ("corner_strength", "luminance_lut", "calibrations_Cr", "calibrations_Cb")
    if all(keys.is_empty(key) for key in tables):
        return None
    green = 1 + (_luminance(keys, CELLS[target]) - 1) * keys.number("luminance_strength", 0, 4, 1.0)
    red, blue = (_color_tables(keys, key, CELLS[target]) for key in tables[2:])
    kelvins = np.unique(
        [kelvin for each in (red, blue) if each for kelvin in each.kelvins] or [DEFAULT_KELVIN]
    )
    with blaming(f"{keys.name}: its tables together"):
        if green.min() <= 0:
            raise ValueError("luminance_strength takes a gain below zero. Lower it.")
        cells = [
            [green * (each.at(kelvin) if each else 1) for each in (red, None, blue)] for kelvin in kelvins
        ]
        grids = [checked_shading(grid, Layout("RGGB")) for grid in grid_of(from_one(np.array(cells)))]
    return ByTemperature(kelvins, np.array(grids))


def _luminance(keys: _Keys, shape: tuple[int, int]) -> Floats:
    if "corner_strength" in keys:  # a formula in place of a table, after the cos⁴ law
        corner, stretch = keys.number("corner_strength", 1, 64), keys.number("asymmetry", 0, 64, 1.0)
        y, x = np.ix_(*(np.arange(count) - (count - 1) / 2 for count in shape))
        radii = (y * y + (stretch * x) ** 2) / (shape[0] * shape[1] / 4 * (1 + stretch**2))
        return (1 + (np.sqrt(corner) - 1) * radii) ** 2
    if "luminance_lut" not in keys:
        return np.ones(shape)
    table = keys.rows("luminance_lut", shape[1], shape[0])
    _check_gains(keys, "luminance_lut", table)
    return table


def _color_tables(keys: _Keys, key: str, shape: tuple[int, int]) -> ByTemperature | None:
    if keys.is_empty(key):
        return None
    tables = keys.by_light(key, "table", shape)
    _check_gains(keys, key, tables.values)
    return tables


def _check_gains(keys: _Keys, key: str, gains: Floats) -> None:
    with keys.reading(key):
        if not ((gains >= 1 / 64) & (gains <= 64)).all():
            raise ValueError(f"its gains run from {gains.min():g} to {gains.max():g}. Keep them within 64×.")


def _gamma(keys: _Keys) -> Floats | None:
    if "gamma_curve" not in keys:
        return None
    points = keys.rows("gamma_curve", 2)
    with keys.reading("gamma_curve"):
        # Some curves end on 65536.
        points = np.where(points == FULL_SCALE, 1, points / (FULL_SCALE - 1))
        check_gamma(points)
    return points
