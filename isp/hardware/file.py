"""Hardware files: the widths and modes of a chip, in TOML."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, Self

from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow, Rounding
from isp.base.errors import IspError, blaming, nearest
from isp.base.files import PathLike, check_keys, check_version, read_toml, write_bytes
from isp.base.parameters import build, converted
from stages.control.awb.formats import AwbFormats
from stages.control.blocks import StatisticsBlocks
from stages.core.stage_format import StageFormat

VERSION = 1
PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}
_RELEASED = {path.stem: path for path in Path(__file__).with_name("released").glob("*.toml")}

_SHARED_KEYS = {
    "pixel_bits": "bits",
    "rounding": "rounding",
    "overflow": "overflow",
    "accumulator_bits": "accumulator_bits",
    "sensor_width": "sensor_width",
}
_CURVE_KEYS = ("segments", "slope_bits", "rise_bits")
_STAGE_KEYS = {
    "black_level": ("coefficient",),
    "shading": ("coefficient", "grid", "ranges", "gain_bits", "range_by_node"),
    "defects": (),
    "white_balance": ("coefficient", "stored_minus_one"),
    "exposure": ("coefficient",),
    "demosaic": ("border", "filters"),
    "color_matrix": ("coefficient",),
    "tone": _CURVE_KEYS,
    "gamma": _CURVE_KEYS,
}
_PARSERS = {QFormat: QFormat.parse, Rounding: Rounding.parse, Overflow: Overflow.parse}
_FIELDS = {field.name for field in fields(StageFormat)} - {"named"}
_SLIP = 0.85


@dataclass(frozen=True, eq=False)
class Hardware:
    """A chip's word lengths, number formats and rounding modes, for ``Pipeline(hardware=...)``.

    Get one with `load`, and variants of it with `changed`.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> chip = isp.Hardware.load("generic").changed(pixel_bits=10)
        >>> capture = isp.Pipeline(hardware=chip).run(frame)
    """

    name: str
    stages: Mapping[str, StageFormat]
    statistics: StatisticsBlocks
    awb: AwbFormats
    table: Mapping[str, Any]
    """The file's keys, completed from ``generic``."""
    source: str
    """The file or preset, for messages."""

    @classmethod
    def load(cls, name: PathLike) -> Self:
        """A hardware file, or a preset: generic, infinite-isp, ipu3, mali-c55, pisp or rkisp1.

        Example:
            >>> isp.Hardware.load("rkisp1").name
            'rkisp1'
        """
        path = PRESETS.get(str(name).lower(), Path(name))
        if not path.suffix and not path.exists():
            raise IspError(f"{name}: is neither a hardware file nor a preset. {nearest(str(name), PRESETS)}")
        return cls.of({"name": path.stem, **read_toml(path)}, str(name))

    @classmethod
    def of(cls, table: object, source: str) -> Self:
        """Internal. From the keys of a hardware file."""
        if not isinstance(table, dict):
            raise IspError(f"{source}: must be a table with the keys of a hardware file.")
        return cls._of(_generic(), table, source)

    def changed(self, **changes: Any) -> Self:
        """A copy with other keys of the hardware file. A dictionary changes keys of that stage's table.

        Example:
            >>> chip = isp.Hardware.load("generic").changed(pixel_bits=10, exposure={"coefficient": "UQ4.6"})
        """
        return self._of(self.table, changes, self.source)

    def save(self, path: PathLike) -> None:
        """Write a hardware file, in TOML, with every key.

        Example:
            >>> isp.Hardware.load("pisp").changed(rounding="truncate").save("my-chip.toml")
        """
        import tomli_w

        write_bytes(path, tomli_w.dumps(self.table).encode())

    def format_of(self, section: str, defaults: Mapping[str, Any]) -> StageFormat:
        """Internal. The format of a stage that reads this table, and has its own ``defaults`` for it."""
        if section in self.stages and not defaults and not _further_keys(self.table, section):
            return self.stages[section]
        if not isinstance(table := self.table.get(section, {}), dict) or section in ("statistics", "awb"):
            raise IspError(f"{self.source}: a stage's table cannot be called {section}. Rename the stage.")
        return _stage_format(self.table, section, {**defaults, **table}, defaults, self.source)

    @property
    def follows_sensor(self) -> bool:
        """Internal. Whether any signal's width is the sensor's."""
        tables = (self.table, *self.table.values())
        return any(isinstance(table, dict) and table.get("sensor_width") for table in tables)

    @classmethod
    def _of(cls, base: Mapping[str, Any], changes: Mapping[str, Any], source: str) -> Self:
        check_version(changes.get("version", VERSION), VERSION, source)
        table = dict(base)
        for key, value in changes.items():
            # Any other table is for a user's own stage, unless it is a slip of the pen.
            if not isinstance(value, dict) or get_close_matches(key.lower(), _generic(), cutoff=_SLIP):
                check_keys([key], {**_generic(), **base}, source)
            if isinstance(base.get(key, {}), dict) != isinstance(value, dict):
                kind = f"a table, [{key}]" if isinstance(base[key], dict) else "a single value"
                raise IspError(f"{source}: {key} must be {kind}.")
            table[key] = base.get(key, {}) | value if isinstance(value, dict) else value

        build(StageFormat, {field: table[key] for key, field in _SHARED_KEYS.items()}, source, _PARSERS)
        stages = {}
        for name in _STAGE_KEYS:
            further = _further_keys(table, name)
            usual = {key: value for key, value in table[name].items() if key not in further}
            stages[name] = _stage_format(table, name, usual, (), source)
        zones = build(StatisticsBlocks, table["statistics"], f"{source}: [statistics]", _PARSERS)
        awb = build(AwbFormats, table["awb"], f"{source}: [awb]", _PARSERS)
        return cls(str(table["name"]) or source, stages, zones, awb, table, source)


def as_released(chip: Hardware) -> Hardware:
    """A preset with the formats that release 1.0.0 gave it. Any other chip is as it was."""
    path = _RELEASED.get(chip.name)
    return Hardware.load(path) if path and have_same_formats(chip, Hardware.load(chip.name)) else chip


def have_same_formats(first: Hardware, second: Hardware) -> bool:
    """Whether the two differ in nothing but their names."""
    return {**first.table, "name": ""} == {**second.table, "name": ""}


def unread_keys(chip: Hardware, sections: Collection[str], optional: Collection[str]) -> list[str]:
    """A warning for what no stage reads. The tables of ``optional`` stages may stand unread."""
    tables = [f"the table [{key}]" for key in chip.table if key not in (*_generic(), *sections, *optional)]
    keys = [
        f"{key} in [{name}]"
        for name in _STAGE_KEYS
        if name not in sections
        for key in _further_keys(chip.table, name)
    ]
    return [
        f"{chip.source}: no stage of this graph reads {each}, so it has no effect." for each in tables + keys
    ]


@cache
def _generic() -> dict[str, Any]:
    return read_toml(PRESETS["generic"])


def _further_keys(file: Mapping[str, Any], section: str) -> list[str]:
    """Keys of a standard table that only a stage can vouch for, by declaring them."""
    usual = (*_SHARED_KEYS.values(), *_STAGE_KEYS[section], "bypass")
    return [key for key in file[section] if key not in usual]


def _stage_format(
    file: Mapping[str, Any], section: str, table: Mapping[str, Any], declared: Collection[str], source: str
) -> StageFormat:
    """A key that a format has no field for is the Q format of a register."""
    where, shared = f"{source}: [{section}]", {field: file[key] for key, field in _SHARED_KEYS.items()}
    check_keys(table, (*shared, *_STAGE_KEYS.get(section, ()), *declared, "bypass"), where)
    known = {key: value for key, value in table.items() if key in _FIELDS}
    with blaming(where):
        named = [
            (key, converted(str(value) if isinstance(value, QFormat) else value, QFormat, key, _PARSERS))
            for key, value in table.items()
            if key == "coefficient" or key not in _FIELDS
        ]
        return replace(build(StageFormat, shared | known, where, _PARSERS), named=tuple(named))
