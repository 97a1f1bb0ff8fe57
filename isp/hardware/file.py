"""Hardware files: the widths and modes of a chip, in TOML."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from fixedpoint.formats import QFormat
from fixedpoint.modes import Overflow, Rounding
from isp.base.errors import IspError, nearest
from isp.base.files import PathLike, check_keys, check_version, read_toml, write_bytes
from isp.base.parameters import build
from stages.control.awb.formats import AwbFormats
from stages.control.zones import Zones
from stages.core.stage_format import StageFormat

VERSION = 1
PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}

_SHARED_KEYS = {
    "pixel_bits": "bits",
    "rounding": "rounding",
    "overflow": "overflow",
    "accumulator_bits": "accumulator_bits",
}
_CURVE_KEYS = ("segments", "slope_bits")
_STAGE_KEYS = {
    "black_level": ("coefficient",),
    "shading": ("coefficient", "grid"),
    "defects": (),
    "white_balance": ("coefficient", "stored_minus_one"),
    "exposure": ("coefficient",),
    "demosaic": (),
    "color_matrix": ("coefficient",),
    "tone": _CURVE_KEYS,
    "gamma": _CURVE_KEYS,
}
_PARSERS = {QFormat: QFormat.parse, Rounding: Rounding.parse, Overflow: Overflow.parse}


@dataclass(frozen=True, eq=False)
class Hardware:
    """A chip's formats. Get one with ``load``, and variants of it with ``changed``."""

    name: str
    stages: Mapping[str, StageFormat]
    statistics: Zones
    awb: AwbFormats
    table: Mapping[str, Any]
    """The file's keys, completed from ``generic``."""
    source: str
    """The file or preset, for messages."""

    @classmethod
    def load(cls, name: PathLike) -> Self:
        """A preset by name, or a hardware file."""
        path = PRESETS.get(str(name).lower(), Path(name))
        if not path.suffix and not path.exists():
            raise IspError(f"{name}: is neither a hardware file nor a preset. {nearest(str(name), PRESETS)}")
        table = {"name": path.stem, **read_toml(path)}
        return cls._of(read_toml(PRESETS["generic"]), table, str(name))

    def changed(self, **changes: Any) -> Self:
        """A copy with other keys, such as ``changed(pixel_bits=10, gamma={"bits": 8})``."""
        return self._of(self.table, changes, self.source)

    def save(self, path: PathLike) -> None:
        import tomli_w

        write_bytes(path, tomli_w.dumps(self.table).encode())

    @classmethod
    def _of(cls, base: Mapping[str, Any], changes: Mapping[str, Any], source: str) -> Self:
        check_version(changes.get("version", VERSION), VERSION, source)
        check_keys(changes, base, source)
        table = dict(base)
        for key, value in changes.items():
            if isinstance(base[key], dict) != isinstance(value, dict):
                kind = f"a table, [{key}]" if isinstance(base[key], dict) else "a single value"
                raise IspError(f"{source}: {key} must be {kind}.")
            table[key] = base[key] | value if isinstance(value, dict) else value

        shared = {field: table[key] for key, field in _SHARED_KEYS.items()}
        build(StageFormat, shared, source, _PARSERS)
        stages = {}
        for section, keys in _STAGE_KEYS.items():
            where = f"{source}: [{section}]"
            check_keys(table[section], (*shared, *keys, "bypass"), where)
            stages[section] = build(StageFormat, shared | table[section], where, _PARSERS)
        zones = build(Zones, table["statistics"], f"{source}: [statistics]", _PARSERS)
        awb = build(AwbFormats, table["awb"], f"{source}: [awb]", _PARSERS)
        return cls(str(table["name"]) or source, stages, zones, awb, table, source)
