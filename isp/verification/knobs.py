"""The word lengths of a hardware file that a sweep can turn."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fixedpoint.formats import QFormat
from isp.hardware.file import Hardware
from isp.pipeline.linking import Link

_FEWEST_SAMPLE_BITS = 4
_FEWEST_FRACTION_BITS = 2


@dataclass(frozen=True)
class Knob:
    section: str
    key: str
    """``bits``, or the key of a Q format, whose fraction bits it turns."""
    start: int | QFormat

    @property
    def name(self) -> str:
        return f"{self.section}.{self.key}"

    @property
    def lengths(self) -> range:
        """Word lengths, from the narrowest worth trying to the file's own."""
        if isinstance(self.start, int):
            return range(min(_FEWEST_SAMPLE_BITS, self.start), self.start + 1)
        return range(
            min(self.start.integer_bits + _FEWEST_FRACTION_BITS, self.start.bits), self.start.bits + 1
        )

    def value(self, length: int) -> int | str:
        """What the hardware file says for this word length."""
        if isinstance(self.start, int):
            return length
        return str(replace(self.start, fraction_bits=length - self.start.integer_bits))


def knobs_of(hardware: Hardware, links: Iterable[Link]) -> list[Knob]:
    """The knobs of these stages, and the statistics'."""
    knobs = []
    for link in links:
        if link.format is not None:
            if not link.keeps_bits:
                knobs.append(Knob(link.section, "bits", link.format.bits))
            knobs += [Knob(link.section, key, format) for key, format in link.format.named]
    zones = hardware.statistics
    knobs.append(
        Knob("statistics", "ratio", zones.ratio)
        if zones.ratio
        else Knob("statistics", "bits", zones.bits or 16)
    )
    return list(dict.fromkeys(knobs))


def turned(hardware: Hardware, lengths: Mapping[Knob, int]) -> Hardware:
    changes: dict[str, dict[str, Any]] = {}
    for knob, length in lengths.items():
        changes.setdefault(knob.section, {})[knob.key] = knob.value(length)
    return hardware.changed(**changes)
