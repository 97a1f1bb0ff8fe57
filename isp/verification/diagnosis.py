"""Naming the usual slips of a design, from the pattern of its errors."""

from collections.abc import Iterator

import numpy as np

from isp.verification.alignment import Expected, Slip, best_alignment, counted
from isp.verification.dumps import Dump
from stages.arrays import Mask

_BY_CHANCE = 0.01
"""A pattern is named only if errors that fell at random would show it more rarely than this."""
_WIDEST_BORDER = 64


def diagnose(expected: Expected, dump: Dump) -> list[Slip]:
    """First what moves or rewrites the samples, and then what is still wrong once that is undone."""
    alignment = best_alignment(expected, dump)
    wanted = expected.samples & (-1 << alignment.notation.lost_bits)
    found, known, present = alignment.found(expected, dump, np.arange(wanted.size).reshape(wanted.shape))
    slips, errors = alignment.slips, (found - wanted) * known
    unknown = present & ~known
    wrong = (errors != 0) | unknown
    if slips:
        verdict = f"{counted(int(wrong.sum()), 'sample')} would still differ" if wrong.any() else "all match"
        slips[-1] = slips[-1]._replace(text=f"{slips[-1].text} With that undone, {verdict}.")
    if len(dump.words) != wanted.size:
        slips.append(_length(expected, len(dump.words)))
    if unknown.any():
        slips.append(Slip("unknown", f"It has x, z or no word for {counted(int(unknown.sum()), 'sample')}."))

    gross = (np.abs(errors) > 1) | unknown
    if border := _border(wrong) or _border(gross):
        sides = f"{counted(border, 'pixel')} of the frame's edges"
        slips.append(Slip("border", f"A different border: the errors lie within {sides}."))
        inside = np.s_[:, border:-border, border:-border]
        wanted, found, errors = wanted[inside], found[inside], errors[inside]
    elif channels := _channels(expected, wrong):
        slips.append(Slip("channels", f"Only {channels} wrong. Check the order of the channels' registers."))
    wrong = errors != 0
    return [*slips, *_arithmetic(expected, wanted[wrong], found[wrong])] if wrong.any() else slips


def _length(expected: Expected, length: int) -> Slip:
    text = f"The dump has {length:,} samples, not {expected.samples.size:,}."
    frames, rest = divmod(length, expected.samples[0].size)
    if not rest:
        text += f" That is {counted(frames, 'frame')}, not {len(expected.samples):,}."
    return Slip("length", f"{text} Give --frame to say which." if (frames, rest) == (1, 0) else text)


def _border(wrong: Mask) -> int:
    """The width of a rim that holds all errors, or 0."""
    frames, height, width, _ = wrong.shape
    rows, columns = np.nonzero(wrong.any(axis=3))[1:]
    depths = np.minimum(np.minimum(rows, height - 1 - rows), np.minimum(columns, width - 1 - columns))
    if len(depths) < 3 * frames or depths.min() > 0 or (border := int(depths.max()) + 1) > _WIDEST_BORDER:
        return 0
    share = 1 - max(height - 2 * border, 0) * max(width - 2 * border, 0) / (height * width)
    # A fault in one corner of a picture stays near the edges too, but does not run along one.
    runs_along = np.ptp(rows) >= height // 2 or np.ptp(columns) >= width // 2
    return border if runs_along and share <= 0.75 and share ** len(depths) < _BY_CHANCE else 0


def _channels(expected: Expected, wrong: Mask) -> str:
    """The colours that hold all errors, if some colour has none."""
    names, counts = expected.channels, wrong.sum(axis=(0, 1, 2))
    if len(counts) == 1:
        counts = np.array([wrong[:, y::2, x::2].sum() for y, x in np.ndindex(2, 2)])
    if len(names) != len(counts) or not counts.any():
        return ""
    hit = list(dict.fromkeys(name for name, count in zip(names, counts, strict=True) if count))
    if (sum(name in hit for name in names) / len(names)) ** int(counts.sum()) >= _BY_CHANCE:
        return ""
    return f"{' and '.join(hit)} {'is' if len(hit) == 1 else 'are'}"


def _arithmetic(expected: Expected, wanted: np.ndarray, found: np.ndarray) -> Iterator[Slip]:
    errors, format = found - wanted, expected.format
    flipped = int(np.bitwise_or.reduce(format.pattern(wanted ^ found)))
    held = found & flipped
    if flipped.bit_count() == 1 and len(errors) >= 8 and held.min() == held.max():
        yield Slip("bit", f"Bit {flipped.bit_length() - 1} seems stuck at {int(held[0] != 0)}.")
    if np.abs(errors).max() == 1:
        if errors.max() < 0:
            way = "too low, as when a design truncates where it should round"
        elif errors.min() > 0:
            way = "too high, as when a design rounds where it should truncate, or breaks ties upwards"
        else:
            way = "too high or too low, as when a design rounds in another mode or more than once"
        yield Slip("rounding", f"Rounding by one: the wrong samples are one code {way}.")
    elif np.isin(wanted, (format.min_code, format.max_code)).all() and len(errors) >= 3:
        yield Slip("overflow", "Only samples at the ends of the range are wrong. Check that it saturates.")
