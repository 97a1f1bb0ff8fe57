"""Checking a design's output against an export."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from isp.base.errors import IspError, nearest
from isp.base.files import PathLike
from isp.verification import error_map
from isp.verification.alignment import Alignment, Expected, Slip, counted
from isp.verification.diagnosis import diagnose
from isp.verification.dumps import FORMATS, Dump, read_dump, unpacked
from isp.verification.error_map import Mark
from isp.verification.manifest import MANIFEST, read_manifest
from stages.arrays import Array
from stages.spelling import choose

_SAMPLES_FOR_WIDTH = 1 << 16


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How a dump differs from a vector. Printing it gives the report of ``isp compare``."""

    stage: str
    format: str
    """How the dump was read."""
    samples: int
    differing: int
    """Samples that are wrong, unknown, missing or surplus."""
    first: Mapping[str, int | None] | None
    """``frame``, ``row``, ``column``, ``channel``, ``expected`` and ``found``, which is None if unknown."""
    largest_error: int
    diagnosis: list[Slip]
    map: Array
    """For each pixel: 0 if it is equal, 1 if off by one, 2 if by more, and 3 if unknown or missing."""

    @property
    def equal(self) -> bool:
        return self.differing == 0

    def save_map(self, path: PathLike) -> None:
        """Draw ``map`` as a PNG: grey if equal, yellow if off by one, red if by more, and blue if unknown.

        Example:
            >>> isp.compare("vectors", "rtl.hex", stage="demosaic").save_map("map.png")
        """
        error_map.save_map(path, self.map)

    def summary(self) -> dict[str, Any]:
        """Plain data, with the keys of ``isp compare --json``."""
        return {
            "equal": self.equal,
            **vars(self),
            "diagnosis": [slip._asdict() for slip in self.diagnosis],
            "map": error_map.as_text(self.map).split("\n"),
        }

    def __repr__(self) -> str:
        if self.first is None:
            return f"{self.stage}: all {self.samples:,} samples are equal (read as {self.format})."
        place = "row {row}, column {column}, channel {channel}".format_map(self.first)
        place = f"frame {self.first['frame']}, {place}" if self.first["frame"] else place
        values = (self.first[key] for key in ("expected", "found"))
        expected, found = ("no value" if value is None else f"{value} ({value:#x})" for value in values)
        lines = [
            f"{self.stage}: {self.differing:,} of {self.samples:,} samples differ (read as {self.format}).",
            f"The first is at {place}: expected {expected}, found {found}.",
            f"The largest error is {counted(self.largest_error, 'code')}.",
            *(slip.text for slip in self.diagnosis),
        ]
        return "\n".join([*lines, "", error_map.as_text(self.map), error_map.LEGEND])


def compare(
    export: PathLike,
    dump: PathLike,
    stage: str = "output",
    *,
    frame: int | None = None,
    format: str | None = None,
) -> Comparison:
    """Compare a design's ``dump`` with what ``stage`` gives in the folder ``export``.

    For a sequence, the dump holds all frames, or the one numbered ``frame``. Its ``format`` is ``hex``,
    ``u8``, ``u16le``, ``u16be``, ``u32le`` or ``u32be``, and by default is told from the file.

    The result prints as a report. It has ``equal``; the counts ``samples`` and ``differing``; the ``first``
    difference; the ``largest_error`` in codes; a ``diagnosis``; and a ``map``, which ``save_map`` draws.

    Example:
        >>> frame = isp.simulate((192, 128))
        >>> manifest = isp.export(frame, "vectors", crop=(0, 0, 32, 16))
        >>> isp.compare("vectors", "vectors/demosaic.hex", stage="demosaic").equal
        True
    """
    if format is not None and (format := choose(format, FORMATS) or format) not in FORMATS:
        raise IspError(f"there is no format called {format!r}. {nearest(str(format), FORMATS)}")
    folders = _folders(Path(export), frame)
    expected = _expected(export, folders, stage)
    words = _dump_of(dump, format, expected)
    result = _compared(stage, expected, words, frame or 0)
    if not result.equal and (other := _equal_vector(export, folders, words)):
        text = f"The dump equals the vector {other}. Give --stage {other}, or check where the design is read."
        return replace(result, diagnosis=[Slip("stage", text)])
    return result


def _expected(export: PathLike, folders: list[Path], stage: str) -> Expected:
    vectors = [_vector(folder, stage) for folder in folders]
    if len({(each.samples.shape, each.format) for each in vectors}) > 1:
        raise IspError(f"{export}: {stage} changes its size along the sequence. Give --frame.")
    first = vectors[0]
    return Expected(np.concatenate([each.samples for each in vectors]), first.format, first.channels)


def _equal_vector(export: PathLike, folders: list[Path], dump: Dump) -> str | None:
    """The first vector that the dump equals."""
    entries = _entries(read_manifest(folders[0])) if dump.known.all() else ()
    for name, shape in {Path(entry["hex"]).stem: entry["shape"] for entry in entries}.items():
        with suppress(IspError, TypeError):  # A damaged vector matters only to whoever asks for it.
            if prod(shape) * len(folders) == len(dump.words):
                other = _expected(export, folders, name)
                if np.array_equal(other.samples.ravel(), other.as_samples(dump.words)):
                    return name
    return None


def _compared(stage: str, expected: Expected, dump: Dump, first_frame: int) -> Comparison:
    wanted, shape = expected.samples.ravel(), expected.samples.shape
    found = Alignment().found(expected, dump, np.arange(wanted.size))
    errors = np.abs(found.samples - wanted) * found.known
    marks = np.where(found.known, errors.clip(max=Mark.BY_MORE), Mark.UNKNOWN).astype(np.uint8)
    differing = int(np.count_nonzero(marks)) + max(len(dump.words) - wanted.size, 0)
    first = None
    if differing:
        index = int((marks > 0).argmax()) if marks.any() else wanted.size
        frame, *place = map(int, np.unravel_index(index, (shape[0] + 1, *shape[1:])))
        if frame == shape[0]:  # Surplus samples lie below the last frame.
            frame, place[0] = frame - 1, shape[1]
        word = Alignment().found(expected, dump, np.array([index]))
        first = {
            "frame": first_frame + frame,
            **dict(zip(("row", "column", "channel"), place, strict=True)),
            "expected": int(wanted[index]) if index < wanted.size else None,
            "found": int(word.samples[0]) if word.known[0] else None,
        }
    slips = diagnose(expected, dump) if differing else []
    by_pixel = marks.reshape(-1, *shape[2:]).max(axis=2)
    return Comparison(stage, dump.format, wanted.size, differing, first, int(errors.max()), slips, by_pixel)


def _dump_of(path: PathLike, format: str | None, expected: Expected) -> Dump:
    size, lanes, bits = expected.samples.size, expected.samples.shape[3], expected.format.bits
    word_bytes = 2 if bits <= 16 else 4
    dump = read_dump(path, format, size, word_bytes)
    is_guessed = format is None and dump.format != "hex" and dump.bits != 8 * word_bytes
    # Half or twice the samples take as many bytes as the right number in narrower or wider words.
    if is_guessed and len(dump.words) * dump.bits % (8 * word_bytes) == 0:
        usual = read_dump(path, f"u{8 * word_bytes}le", size, word_bytes)
        dump = min(dump, usual, key=lambda each: (_wrong_bits(expected, each), each.bits < bits))
    has_room = lanes > 1 and dump.bits >= lanes * bits and 2 * len(dump.words) <= size
    return unpacked(dump, lanes, bits) if has_room and (dump.words >> bits).any() else dump


def _wrong_bits(expected: Expected, dump: Dump) -> float:
    """The mean length of the errors, over the samples that the dump has."""
    places = np.arange(
        0, count := min(expected.samples.size, len(dump.words)), count // _SAMPLES_FOR_WIDTH | 1
    )
    errors = expected.as_samples(dump.words[places]) - expected.samples.ravel()[places]
    return float(np.log2(1 + np.abs(errors)).mean())


def _folders(export: Path, frame: int | None) -> list[Path]:
    export = export.parent if export.name == MANIFEST else export
    folders = [export / str(name) for name in read_manifest(export).get("frames") or [""]]
    if frame is not None and not 0 <= frame < len(folders):
        raise IspError(
            f"{export}: has {counted(len(folders), 'frame')}, from 0, so there is no frame {frame}."
        )
    return folders if frame is None else [folders[frame]]


def _vector(folder: Path, stage: str) -> Expected:
    manifest = read_manifest(folder)
    try:
        entries = {Path(entry["hex"]).stem: entry for entry in _entries(manifest)}
        if (name := choose(stage, entries)) is None:
            raise IspError(f"{folder}: has no vector called {stage!r}. {nearest(str(stage), entries)}")
        entry, stages = entries[name], {each["name"]: each for each in manifest.get("stages", ())}
        height, width, *planes = shape = entry["shape"]
        format = QFormat(entry["bits"], 0, entry.get("signed", False))
        is_mosaic = not planes and (name in stages or name == "input")
        channels = "RGB" if planes == [3] else manifest["pattern"] if is_mosaic else ""
        if "binary" in entry and (path := folder / entry["binary"]).exists():
            words = read_dump(path, f"u{8 * entry.get('word_bytes', 2)}le", 0, 0).words
        else:
            words = read_dump(path := folder / entry["hex"], "hex", 0, 0).words
        if len(words) != prod(shape):
            raise IspError(f"{path}: has {len(words):,} samples, not {prod(shape):,}. Export it again.")
        samples = Expected(words, format, channels).as_samples(words)
        return Expected(samples.reshape(1, height, width, -1), format, channels)
    except IspError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise IspError(f"{folder / MANIFEST}: is damaged ({error!r}). Export it again.") from error


def _entries(part: Any) -> Iterator[dict[str, Any]]:
    """The vectors of a manifest: what has rows and columns of samples, and is no register."""
    if isinstance(part, dict):
        if "hex" in part and len(part.get("shape", ())) > 1:
            yield part
        part = [value for key, value in part.items() if key not in ("registers", "parameters")]
    for each in part if isinstance(part, list) else ():
        yield from _entries(each)
