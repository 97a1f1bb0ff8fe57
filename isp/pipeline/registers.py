"""Registers as a value that users save, edit and load."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from isp.base.files import PathLike, check_keys, check_version, read_json, write_bytes
from isp.hardware.file import Hardware
from stages.arrays import Array, read_only
from stages.core.layout import Layout
from stages.core.signal import MAX_BITS

VERSION = 1
_KEYS = ("version", "pattern", "sensor_bits", "hardware", "stages", "firmware")
_MAX_BYTES = 64 << 20


class Registers(Mapping[str, Mapping[str, Array]]):
    """What the control path tells the pixel path: a mapping by stage, and then by register. It never changes.

    Whole numbers are a chip's codes, and numbers with a decimal point are real values. The codes are those of
    ``hardware``; if that is None, of the pipeline's chip, or in floating point of ``generic``. ``pattern`` is
    the mosaic's, and ``sensor_bits`` (8 to 24) is for a chip whose signals are as wide as its sensor's.
    ``firmware`` holds an export's tables.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> registers = isp.Registers({"white_balance": {"gain": [2.0, 1.0, 1.5]}})
        >>> isp.Pipeline().run(frame, registers).gains.tolist()
        [2.0, 1.0, 1.5]
    """

    def __init__(
        self,
        stages: Mapping[str, Mapping[str, Any]] | None = None,
        *,
        hardware: Hardware | None = None,
        pattern: str | None = None,
        sensor_bits: int | None = None,
        firmware: Mapping[str, Any] | None = None,
        source: str = "",
    ) -> None:
        self.hardware = hardware
        self.pattern, self.firmware, self.source = pattern, firmware, source
        self.sensor_bits = sensor_bits
        with blaming(source):
            if sensor_bits is not None and (type(sensor_bits) is not int or not 8 <= sensor_bits <= MAX_BITS):
                raise ValueError(f"sensor_bits must be from 8 to {MAX_BITS}, not {sensor_bits!r}.")
            self._stages = _checked({} if stages is None else stages)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file that `save` or ``isp export`` wrote, or one that names only some registers.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline().decide(frame).save("registers.json")
            >>> capture = isp.Pipeline().run(frame, isp.Registers.load("registers.json"))
        """
        table = read_json(path, _MAX_BYTES)
        if not isinstance(table, dict) or not isinstance(table.get("stages"), dict):
            raise IspError(
                f'{path}: holds no registers. Write {{"stages": {{"exposure": {{"gain": [2.0]}}}}}}, '
                "or give an export's registers.json."
            )
        check_version(table.get("version", VERSION), VERSION, path)
        check_keys(table, _KEYS, path)
        if "firmware" in table and "hardware" not in table:
            table = _from_manifest(Path(path).with_name("manifest.json")) | table
        chip, pattern = table.get("hardware"), table.get("pattern")
        with blaming(path):
            return cls(
                table["stages"],
                hardware=None if chip is None else Hardware.of(chip, f"{path}: hardware"),
                pattern=None if pattern is None else Layout.parse(pattern).pattern,
                sensor_bits=table.get("sensor_bits"),
                firmware=table.get("firmware"),
                source=str(path),
            )

    @classmethod
    def of(cls, registers: "RegistersLike") -> "Registers":
        """Internal. From a file's name or a dictionary, or as they are."""
        if isinstance(registers, Registers):
            return registers
        if isinstance(registers, Mapping):
            table: Mapping[str, Any] = registers
            return cls(table.get("stages", table))
        if not isinstance(registers, str) and not hasattr(registers, "__fspath__"):
            raise IspError(f"registers must be an isp.Registers, a dictionary or a file, not {registers!r}.")
        return cls.load(registers)

    def save(self, path: PathLike) -> None:
        """Write JSON, with one register a line.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline(hardware="generic").decide(frame).save("registers.json")
        """
        write_bytes(path, self.as_json().encode())

    def as_json(self) -> str:
        """Internal. The text that `save` writes."""
        parts = {
            "version": _json(VERSION),
            "pattern": self.pattern and _json(self.pattern),
            "sensor_bits": self.sensor_bits and _json(self.sensor_bits),
            "hardware": self.hardware and _json(self.hardware.table),
            "stages": _lines(
                {
                    stage: _lines({name: _json(values) for name, values in each.items()}, 3)
                    for stage, each in self.items()
                },
                2,
            ),
            "firmware": self.firmware and _json(self.firmware),
        }
        return _lines({key: text for key, text in parts.items() if isinstance(text, str)}, 1) + "\n"

    def changed(self, **stages: Mapping[str, Any]) -> "Registers":
        """A copy with other values for some registers. Each keyword names a stage.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> brighter = isp.Pipeline().decide(frame).changed(exposure={"gain": [2.0]})
        """
        with blaming():
            edits = _checked(stages)
        return self._with({name: {**self.get(name, {}), **edits.get(name, {})} for name in {**self, **edits}})

    def only(self, *stages: str) -> "Registers":
        """A copy with these stages' registers alone, which leaves the rest to the firmware.

        Example:
            >>> frame = isp.simulate((192, 128))
            >>> isp.Pipeline().decide(frame).only("white_balance")
            <Registers: white_balance.gain>
        """
        for name in stages:
            if name not in self:
                raise IspError(f"there are no registers of {name!r}. {nearest(str(name), self)}")
        return self._with({name: self[name] for name in stages})

    def _with(self, stages: Mapping[str, Mapping[str, Any]]) -> "Registers":
        kept = ("hardware", "pattern", "sensor_bits", "firmware", "source")
        return Registers(stages, **{key: getattr(self, key) for key in kept})

    def __getitem__(self, stage: str) -> Mapping[str, Array]:
        return MappingProxyType(self._stages[stage])

    def __iter__(self) -> Iterator[str]:
        return iter(self._stages)

    def __len__(self) -> int:
        return len(self._stages)

    def __eq__(self, other: object) -> bool:
        def plain(registers: Registers) -> object:
            return {stage: {name: _json(each[name]) for name in each} for stage, each in registers.items()}

        return isinstance(other, Registers) and plain(self) == plain(other)

    def __repr__(self) -> str:
        names = ", ".join(f"{stage}.{name}" for stage, each in self.items() for name in each)
        return f"<Registers{f' of {self.hardware.name}' if self.hardware else ''}: {names or 'none'}>"


RegistersLike = Registers | Mapping[str, Any] | PathLike


def _checked(stages: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Array]]:
    for stage, registers in stages.items():
        if not isinstance(registers, Mapping):
            raise ValueError(f'{stage} needs a table of registers, such as {{"gain": [2.0]}}.')
    return {
        stage: {name: _numbers(f"{stage}.{name}", values) for name, values in registers.items()}
        for stage, registers in stages.items()
    }


def _numbers(name: str, values: Any) -> Array:
    with suppress(ValueError):
        array = np.asarray(values)
        if array.dtype.kind in "iu" and array.size:
            return read_only(array.astype(np.int64, copy=False))
        if array.dtype.kind == "f" and array.size and np.isfinite(array).all():
            return read_only(array)
    raise ValueError(f"the register {name} must hold finite numbers, in lists of equal length.")


def _from_manifest(path: Path) -> dict[str, Any]:
    """Release 1.0.0 named the chip only in the manifest."""
    manifest = read_json(path, _MAX_BYTES) if path.is_file() else {}
    return {
        key: manifest[key]
        for key in ("hardware", "pattern")
        if isinstance(manifest, dict) and key in manifest
    }


def _json(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


def _lines(entries: Mapping[str, str], depth: int) -> str:
    body = ",".join(f"\n{'  ' * depth}{json.dumps(key)}: {text}" for key, text in entries.items())
    return f"{{{body}\n{'  ' * (depth - 1)}}}"
