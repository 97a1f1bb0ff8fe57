"""Building the C firmware, and comparing what it prints with what the model decided."""

import json
import re
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from isp.embedded.sources import firmware_sources
from isp.hardware.file import Hardware
from isp.pipeline.capture import Trace
from isp.verification.control import control_vectors, write_firmware
from isp.verification.folder import Folder
from isp.verification.manifest import FIRMWARE

Answers = list[dict[str, Any]]

_REGISTERS = {"white_balance": "gain", "exposure": "gain", "color_matrix": "coefficient"}


class Cost(NamedTuple):
    instructions: int
    structure_bytes: int
    stack_bytes: int


class Bench:
    """One camera's firmware in a folder. Any warning, from a compiler or from ``decide``, is an error."""

    def __init__(self, folder: Path, trace: Trace, hardware: Hardware, flags: str = "-O2") -> None:
        folder.mkdir(exist_ok=True)
        write_firmware(firmware_sources(trace, hardware), Folder(folder))
        self._sources, self._flags = folder / FIRMWARE, flags

    def write(self, name: str, traces: Iterable[Trace]) -> Answers:
        """Write frames as the sequence ``name``, and give what the model says of each."""
        wanted = []
        shutil.rmtree(self._sources.parent / name, ignore_errors=True)
        for index, trace in enumerate(traces):
            folder = self._sources.parent / name / f"frame-{index:04}"
            folder.mkdir(parents=True, exist_ok=True)
            registers = {
                block.link.name: block.registers[_REGISTERS[block.link.name]].codes.tolist()
                for block in trace.blocks
                if block.link.name in _REGISTERS
            }
            wanted.append(control_vectors(trace, Folder(folder)) | {"registers": registers})
        return wanted

    def decide(self, name: str) -> Answers:
        self._make("decide", f"CFLAGS={self._flags}")
        printed, complaints = self._run("./decide", "--steps", f"../{name}")
        if complaints:
            raise RuntimeError(complaints)
        return [json.loads(line) for line in printed.splitlines()]

    def emulate(self, name: str) -> tuple[Answers, list[Cost]]:
        """On a Cortex-M4."""
        self._make("decide-m4.elf")
        printed, costs = self._run("make", "-s", "emulate", f"EXPORT=--steps ../{name}")
        return (
            [json.loads(line) for line in printed.splitlines()],
            [Cost(*map(int, re.findall(r"\d+", line))) for line in costs.splitlines()],
        )

    def sizes(self) -> tuple[int, int]:
        """The library's bytes of flash on a Cortex-M4, and of static RAM."""
        text, data, zeroed = map(int, self._make("size").splitlines()[-1].split()[:3])
        return text + data, data + zeroed

    def _make(self, *words: str) -> str:
        printed, complaints = self._run("make", "-s", *words)
        if complaints:
            raise RuntimeError(complaints)
        return printed

    def _run(self, *words: str) -> tuple[str, str]:
        done = subprocess.run(
            words, cwd=self._sources, capture_output=True, text=True, stdin=subprocess.DEVNULL
        )
        if done.returncode:
            raise RuntimeError(f"{' '.join(words)} ended with {done.returncode}: {done.stderr}")
        return done.stdout, done.stderr


def differences(found: Answers, wanted: Answers, parts: Sequence[str] = ("steps", "registers")) -> list[str]:
    """Every decision that differs, and every member of ``parts`` that the firmware printed and that does."""
    texts = []
    for index, (own, model) in enumerate(zip(found, wanted, strict=True)):
        pairs = [(name, value, model[part].get(name)) for part in parts for name, value in own[part].items()]
        pairs += [(name, own[name], model[name]) for name in ("gains", "exposure", "matrix")]
        texts += [
            f"frame {index}, {name}: {value}, not {right}" for name, value, right in pairs if value != right
        ]
    return texts
