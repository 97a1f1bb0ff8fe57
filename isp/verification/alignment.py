"""Slips that leave a dump's values right, but in the wrong place or the wrong notation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from fixedpoint.formats import QFormat
from isp.verification.dumps import Dump
from stages.arrays import Codes, Mask

_TRIED_SAMPLES = 1 << 13
_CORRELATED_SAMPLES = 1 << 15
_MOST_LATE_ROWS = 64
_WIDEST_LOST_BORDER = 16
_FEWEST_EXPLAINED = 4


class Slip(NamedTuple):
    kind: str
    text: str


@dataclass(frozen=True, eq=False)
class Expected:
    """A vector of an export."""

    samples: Codes
    """Frames × rows × columns × channels."""
    format: QFormat
    channels: str
    """A letter for each channel; or, with one channel, the mosaic's pattern if it has one."""

    def as_samples(self, words: Codes) -> Codes:
        """Two's complement may stop at the signal's width, or extend its sign over any wider word."""
        if not self.format.signed:
            return words
        widths = np.maximum(np.frexp(words)[1], self.format.bits).astype(np.int64).clip(max=62)
        extended = words - ((words >> widths - 1) << widths)
        return np.where(words < 0, words, np.where(extended >= self.format.min_code, extended, words))


class Found(NamedTuple):
    """What a dump holds for some of the expected samples."""

    samples: Codes
    known: Mask
    present: Mask
    """False where the dump has no word at all."""


class _Undoing(NamedTuple):
    slip: Slip | None = None
    change: Callable[[Codes], Codes] = np.asarray
    lost_bits: int = 0
    """The lowest bits of a sample that the change cannot bring back."""


class Alignment(NamedTuple):
    """A way to read a dump. The default takes it as it stands."""

    order: _Undoing = _Undoing()
    latency: _Undoing = _Undoing()
    notation: _Undoing = _Undoing()

    @property
    def slips(self) -> list[Slip]:
        return [each.slip for each in (self.latency, self.order, self.notation) if each.slip]

    def found(self, expected: Expected, dump: Dump, indices: Codes) -> Found:
        ordered = self.order.change(indices)
        places = self.latency.change(ordered)
        present = (ordered >= 0) & (places >= 0) & (places < len(dump.words))
        words, known = dump.words.take(places, mode="clip"), dump.known.take(places, mode="clip")
        return Found(expected.as_samples(self.notation.change(words)), known & present, present)


def best_alignment(expected: Expected, dump: Dump) -> Alignment:
    """The simplest of those that leave the fewest samples wrong, if it rights at least half of them."""
    size = expected.samples.size
    indices = np.random.default_rng(0).choice(size, min(size, _TRIED_SAMPLES), replace=False)
    wanted = expected.samples.ravel()[indices]

    def errors(alignment: Alignment) -> tuple[Codes, Mask]:
        found = alignment.found(expected, dump, indices)
        return np.where(found.known, np.abs(found.samples - wanted).clip(max=2), 2), found.present

    plain, within = errors(Alignment())
    scored = [((2.0, 2.0, 0), Alignment())]
    options = _orders(expected, len(dump.words)), _latencies(expected, dump), _notations(expected, dump)
    for alignment in map(Alignment._make, product(*([_Undoing(), *each] for each in options))):
        left, present = errors(alignment)
        before, after = plain[present & within], left[present & within]
        # Errors of one are counted apart, since a design may round differently as well.
        rights = any(
            (before > limit).sum() >= max(2 * (after > limit).sum(), _FEWEST_EXPLAINED) for limit in (0, 1)
        )
        if rights and 2 * present.sum() >= within.sum():
            shares = (float((left[present] > limit).mean()) for limit in (1, 0))
            scored.append(((next(shares), next(shares), len(alignment.slips)), alignment))
    return min(scored, key=lambda pair: pair[0])[1]


def _orders(expected: Expected, length: int) -> Iterator[_Undoing]:
    frames, height, width, planes = shape = expected.samples.shape

    def moved(kind: str, text: str, move: Callable[..., Codes]) -> _Undoing:
        return _Undoing(Slip(kind, text), lambda indices: move(*np.unravel_index(indices, shape)))

    def index(frame: Codes, y: Codes, x: Codes, plane: Codes, border: int = 0) -> Codes:
        y, x, rows, columns = y - border, x - border, height - 2 * border, width - 2 * border
        inside = (y >= 0) & (y < rows) & (x >= 0) & (x < columns)
        return np.where(inside, ((frame * rows + y) * columns + x) * planes + plane, -1)

    def swapped(order: tuple[int, ...]) -> _Undoing:
        names, places = ", ".join(expected.channels[each] for each in order), np.argsort(order)
        text = f"The channels are swapped: the dump has them in the order {names}."
        return moved("channels", text, lambda f, y, x, c: index(f, y, x, places[c]))

    def traded(name: str, sites: tuple[int, ...]) -> _Undoing:
        def move(frame: Codes, y: Codes, x: Codes, plane: Codes) -> Codes:
            row, column = np.divmod(np.take(sites, y % 2 * 2 + x % 2), 2)
            return index(frame, y - y % 2 + row, x - x % 2 + column, plane)

        return moved("channels", f"The channels are swapped: in each 2×2 cell, {name} trade places.", move)

    def cut(border: int) -> _Undoing:
        text = f"The dump leaves out a border of {counted(border, 'pixel')} on each side."
        return moved("border", text, lambda *place: index(*place, border))  # type: ignore[call-arg]

    if planes == 3:
        yield from map(swapped, list(permutations(range(3)))[1:])
        text = "The dump holds one channel after another, and the export interleaves them."
        yield moved("channels", text, lambda f, y, x, c: ((f * planes + c) * height + y) * width + x)
    elif len(cell := expected.channels) == 4:
        yield traded(f"{cell[0]} and {cell[3]}", (3, 1, 2, 0))
        yield traded(f"{cell[1]} and {cell[2]}", (0, 2, 1, 3))
        yield traded("the columns", (1, 0, 3, 2))
        yield traded("the rows", (2, 3, 0, 1))
        yield traded("both the rows and the columns", (3, 2, 1, 0))
    yield moved("flip", "The dump is upside down.", lambda f, y, x, c: index(f, height - 1 - y, x, c))
    yield moved("flip", "The dump's rows run backwards.", lambda f, y, x, c: index(f, y, width - 1 - x, c))
    for border in range(1, min(_WIDEST_LOST_BORDER, min(height, width) // 2) + 1):
        if length == frames * (height - 2 * border) * (width - 2 * border) * planes:
            yield cut(border)


def _latencies(expected: Expected, dump: Dump) -> Iterator[_Undoing]:
    *_, width, planes = expected.samples.shape

    def late(samples: int) -> _Undoing:
        pixels, rest = divmod(abs(samples), planes)
        span = counted(abs(samples), "sample") if rest else counted(pixels, "pixel")
        if not rest and pixels >= width:
            span += f" ({counted(pixels // width, 'row')} and {counted(pixels % width, 'pixel')})"
        text = f"A latency offset: the dump is {span} {'late' if samples > 0 else 'early'}."
        return _Undoing(Slip("latency", text), lambda indices: indices + samples)

    nearest = _nearest_offset(expected, dump)
    # With swapped channels, the best match lies within a pixel of the true offset.
    pixels = nearest - nearest % planes, nearest + -nearest % planes
    guesses = {len(dump.words) - expected.samples.size, int(dump.known.argmax()), nearest, *pixels}
    return map(late, sorted(guesses - {0}, key=abs))


def _nearest_offset(expected: Expected, dump: Dump) -> int:
    """The offset with the least mean squared difference, over a stretch in the middle."""
    flat = expected.samples.ravel()
    shorter = min(len(flat), len(dump.words))
    reach = min(_MOST_LATE_ROWS * expected.samples[0, 0].size, len(flat) // 2)
    start = max(shorter - _CORRELATED_SAMPLES, 0) // 2
    piece = flat[start : start + _CORRELATED_SAMPLES].astype(np.float64)
    found = Alignment().found(expected, dump, np.arange(start - reach, start + len(piece) + reach))
    known = found.known.astype(np.float64)
    values = found.samples.clip(expected.format.min_code, expected.format.max_code) * known
    size = 1 << len(values).bit_length()

    def sums(long: np.ndarray, short: np.ndarray) -> np.ndarray:
        return np.fft.irfft(np.fft.rfft(long, size) * np.fft.rfft(short, size).conj())[: 2 * reach + 1]

    ones, offsets = np.ones(len(piece)), np.arange(-reach, reach + 1)
    overlap = np.rint(sums(known, ones))
    squares = sums(values**2, ones) - 2 * sums(values, piece) + sums(known, piece**2)
    means = np.where(2 * overlap >= overlap.max(), squares / np.maximum(overlap, 1), np.inf)
    # A pattern that repeats matches at many offsets, and the least is the likeliest.
    ties = offsets[means <= means.min() + 1e-9 * np.mean(piece**2)]
    return int(ties[np.abs(ties).argmin()])


def _notations(expected: Expected, dump: Dump) -> Iterator[_Undoing]:
    def digits(words: Codes, bits: int) -> list[Codes]:
        return [(words >> shift) & ((1 << bits) - 1) for shift in range(0, dump.bits, bits)]

    def joined(parts: list[Codes], base: int) -> Codes:
        return np.asarray(sum(part * base**place for place, part in enumerate(parts)))

    some = dump.words[:: max(len(dump.words) // _TRIED_SAMPLES, 1)]
    if dump.format == "hex" and np.max(digits(some, 4)) < 10:
        slip = Slip("notation", "The dump is in decimal. Write it with %h.")
        yield _Undoing(slip, lambda words: joined(digits(words, 4), 10))
    if dump.format == "hex" and np.max(digits(some, 4)) < 2:
        slip = Slip("notation", "The dump is in binary digits. Write it with %h.")
        yield _Undoing(slip, lambda words: joined(digits(words, 4), 2))
    if dump.bits in (16, 32):
        slip = Slip("notation", "The bytes of each word are in the opposite order.")
        yield _Undoing(slip, lambda words: joined(digits(words, 8)[::-1], 256))
    if (spare := dump.bits - expected.format.bits) > 0:
        slip = Slip("notation", f"The samples lie at the top of {dump.bits}-bit words, not at the bottom.")
        yield _Undoing(slip, lambda words: words >> spare)
    shifted = "The samples are shifted {} by one bit, so they are {} what they should be."
    yield _Undoing(Slip("shift", shifted.format("left", "twice")), lambda words: words >> 1)
    yield _Undoing(Slip("shift", shifted.format("right", "half")), lambda words: words << 1, lost_bits=1)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
