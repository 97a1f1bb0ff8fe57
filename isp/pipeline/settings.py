"""A pipeline's keywords, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from isp.base.errors import IspError, blaming, nearest
from isp.base.files import check_keys
from isp.base.parameters import build, converted
from isp.firmware.firmware import ControlSettings
from isp.firmware.matrix import parse_bank
from isp.firmware.white_setting import parse_exposure
from isp.hardware.file import Hardware
from isp.pipeline.framing import parse_crop, parse_resize
from isp.pipeline.registers import Registers
from isp.pipeline.standard_graphs import GRAPHS
from isp.pipeline.styles import STYLES
from isp.tuning.file import Tuning
from stages.control.awb.settings import AwbSettings
from stages.control.smoothing import Smoothing
from stages.side.mappings import DEFAULT_TEMPERATURES, checked_temperatures
from stages.spelling import choose

_CHANGEABLE = [
    "wb",
    "tint",
    "exposure",
    "tuning",
    "hardware",
    "awb",
    "matrices",
    "temperatures",
    "sequence",
    "depth",
    "threads",
    "registers",
]


@dataclass(frozen=True)
class Settings(ControlSettings):
    graph: str = "basic"
    style: str = "standard"
    crop: tuple[int, ...] | None = None
    resize: tuple[int, ...] | None = None
    tuning: Tuning | None = None
    """None for the shipped one."""
    hardware: Hardware | None = None
    temperatures: tuple[float, ...] = DEFAULT_TEMPERATURES
    depth: int = 8
    threads: int | None = None
    registers: Registers | None = None

    def changed(self, keywords: Mapping[str, Any]) -> Self:
        """Like `updated`, but None restores a default. What shapes the graph cannot change."""
        check_keys(keywords, _CHANGEABLE, "Pipeline.changed")
        restored = {key for key, value in keywords.items() if value is None}
        defaults = {key: getattr(Settings(), key) for key in restored - {"wb", "tint"}}
        white = replace(self.white, tint=None) if "tint" in restored else self.white
        return replace(self, white=white, **defaults).updated(
            {**keywords, **({"wb": "auto"} if "wb" in restored else {})}
        )

    def updated(self, keywords: Mapping[str, Any]) -> Self:
        """These settings with each keyword that is not None in place of its own."""
        given = {key: value for key, value in keywords.items() if value is not None}
        wb, tint = given.pop("wb", None), given.pop("tint", None)
        with blaming():
            white = self.white.updated(wb, tint)
            return replace(self, white=white, **{key: self._read(key, value) for key, value in given.items()})

    def _read(self, key: str, value: Any) -> Any:
        match key:
            case "exposure":
                return parse_exposure(value)
            case "graph" | "style":
                names = list(GRAPHS if key == "graph" else STYLES)
                if name := choose(value, names):
                    return name
                raise IspError(f"there is no {key} called {value!r}. {nearest(str(value), names)}")
            case "crop":
                return parse_crop(value)
            case "resize":
                return parse_resize(value)
            case "tuning":
                return value if isinstance(value, Tuning) else Tuning.load(value)
            case "hardware":
                return value if isinstance(value, Hardware) else Hardware.load(value)
            case "registers":
                return Registers.of(value)
            case "awb":
                return self._awb(value)
            case "matrices":
                return parse_bank(value)
            case "temperatures":
                listed = converted(value, tuple[float, ...], key)
                return checked_temperatures(listed) if listed else ()
            case "sequence" if not isinstance(value, Mapping):
                raise IspError("sequence must be a table of interval, speed and settle.")
            case "sequence":
                return build(Smoothing, vars(self.sequence) | dict(value), key)
            case "depth" if value not in (8, 16):
                raise IspError(f"depth must be 8 or 16, not {value!r}.")
            case "threads" if converted(value, int, key) < 1:
                raise IspError(f"threads must be at least 1, not {value!r}.")
        return int(value)

    def _awb(self, value: Any) -> AwbSettings:
        if isinstance(value, AwbSettings):
            return value
        if isinstance(value, str):
            return replace(self.awb, method=value)
        if callable(value):
            name = getattr(value, "__name__", "")
            name = name if name.isidentifier() else "custom"
            return AwbSettings.from_table({"method": name, "estimators": {name: value}})
        if not isinstance(value, Mapping):
            raise IspError(f"awb must be a method's name, a function or a table, not {value!r}.")
        return AwbSettings.from_table(dict(value))
