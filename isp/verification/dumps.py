"""Reading the words that a simulator or a board wrote out."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isp.base.errors import IspError
from isp.base.files import PathLike, file_size, open_input, read_bytes, read_text
from stages.arrays import Codes, Mask

FORMATS = ("hex", "u8", "u16le", "u16be", "u32le", "u32be")

_MAX_BYTES = 4 << 30
_SUFFIXES = dict.fromkeys((".hex", ".mem", ".memh", ".txt"), True) | dict.fromkeys((".bin", ".raw"), False)
_MARKED_TEXT = re.compile(rb"\xff\xfe(?:[\t-~]\0){4}|\xfe\xff(?:\0[\t-~]){4}")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1f]")
_COMMENT = re.compile(r"/\*.*?\*/|(?://|#|--)[^\n]*", re.DOTALL)
_LABEL = re.compile(r"^[ \t]*(?:0x)?[0-9a-f]+[ \t]*:", re.MULTILINE)
_SIZED = re.compile(r"(?<!\S)[0-9]*'s?h")
_UNPREFIXED = re.compile(r"(?<!\S)(?!0x\S|[xz?]+(?!\S)|@)\S")
_STRAY = re.compile(r"[^0-9a-fxz? \t\n@]|@(?![0-9a-f]{1,15}(?!\S))")
_ADDRESS = re.compile(r"@([0-9a-f]+)")
_SPACE = re.compile(r"\s")
_PUNCTUATION = str.maketrans({"_": None} | dict.fromkeys(',;"\f\v\xa0', " "))
_UNKNOWN, _GAP = 16, 17
_DIGITS = np.full(256, _GAP, np.uint8)
_DIGITS[list(b"0123456789abcdefxz?")] = [*range(16), _UNKNOWN, _UNKNOWN, _UNKNOWN]
_MOST_DIGITS = 16
_CHARACTERS_AT_ONCE = 1 << 22
_MOST_SKIPPED = 1 << 26


class Dump(NamedTuple):
    words: Codes
    """The bits as they were written, and zero where they are not known."""
    known: Mask
    """False for a word with an x or a z, and for an address that was skipped."""
    bits: int
    """The width of its widest word."""
    format: str


def read_dump(path: PathLike, format: str | None, samples: int, word_bytes: int) -> Dump:
    """Without a ``format``, binary words have ``word_bytes``, unless another width gives just ``samples``."""
    if format == "hex" or (format is None and _is_text(path)):
        return _read_hex(path)
    data = read_bytes(path, _MAX_BYTES)
    if format is None:
        width = next((each for each in (1, 2, 4) if each * samples == len(data)), word_bytes)
        format = "u8" if width == 1 else f"u{8 * width}le"
    bits = int(format.strip("ulbe"))
    if len(data) % (bits // 8):
        raise IspError(
            f"{path}: {len(data):,} bytes are no whole number of {bits}-bit words. "
            f"Give --format, one of {', '.join(FORMATS)}."
        )
    words = np.frombuffer(data, f"{'>' if format.endswith('be') else '<'}u{bits // 8}").astype(np.int64)
    return Dump(words, np.ones(len(words), bool), bits, format)


def unpacked(dump: Dump, lanes: int, bits: int) -> Dump:
    """Words that each hold ``lanes`` samples, the first highest, side by side or in whole digits."""
    width = bits if dump.bits - lanes * bits < 4 else dump.bits // lanes
    words = (dump.words[:, None] >> width * np.arange(lanes)[::-1]) & ((1 << width) - 1)
    return Dump(words.ravel(), dump.known.repeat(lanes), width, f"{dump.format}, a pixel a word")


def _is_text(path: PathLike) -> bool:
    by_name = _SUFFIXES.get(Path(path).suffix.lower())
    if by_name is not None:
        return by_name
    file_size(path, _MAX_BYTES)
    with open_input(path) as stream:
        head = stream.read(4096)
    is_mostly_ascii = 5 * sum(byte < 127 for byte in head) > 4 * len(head)
    return bool(_MARKED_TEXT.match(head)) or (is_mostly_ascii and not _CONTROL.search(head))


def _read_hex(path: PathLike) -> Dump:
    first, *rest = _ADDRESS.split(_bare_words(path))
    runs = [(0, first), *zip((int(address, 16) for address in rest[::2]), rest[1::2], strict=True)]
    counts = [_count(text) for _, text in runs]
    if not any(counts):
        raise IspError(f"{path}: holds no hex words. Check that the simulation wrote its output.")
    end = max(address + count for (address, _), count in zip(runs, counts, strict=True) if count)
    if end > sum(counts) + _MOST_SKIPPED:
        raise IspError(f"{path}: has words up to @{end - 1:x}. Addresses must count samples from 0.")
    values, valid, digits = _parsed(" ".join(text for _, text in runs), path)
    words, known, start = np.zeros(end, np.int64), np.zeros(end, bool), 0
    for (address, _), count in zip(runs, counts, strict=True):
        source, target = slice(start, start := start + count), slice(address, address + count)
        words[target], known[target] = values[source], valid[source]
    return Dump(words * known, known, 4 * digits, "hex")


def _bare_words(path: PathLike) -> str:
    """The text with nothing but words and addresses, each on the line that it had."""
    text = read_text(path, _MAX_BYTES, or_windows=True).lower()
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text).translate(_PUNCTUATION)
    text = _LABEL.sub("", text) if ":" in text else text
    text = _SIZED.sub("", text) if "'" in text else text
    # To Verilog, 0x3 is three digits, of which one is unknown. A prefix stands before every word.
    if not _UNPREFIXED.search(text):
        text = re.sub(r"(?<![^\s@])0x", "", text)
    if stray := _STRAY.search(text):
        line = text.count("\n", 0, stray.start())
        shown = text.split("\n", line + 1)[line].strip()[:40]
        raise IspError(
            f"{path}: line {line + 1} is not hex words: {shown!r}. "
            "Write samples with %h, and start any other line with //."
        )
    return text


def _count(text: str) -> int:
    if len(text) < _CHARACTERS_AT_ONCE:
        return len(text.split())
    return int(np.count_nonzero(np.diff(np.frombuffer(f"{text} ".encode(), np.uint8) > 32, prepend=0))) // 2


def _parsed(text: str, path: PathLike) -> tuple[Codes, Mask, int]:
    """Each word's value, whether it is known, and the most digits of any."""
    values, known, widest, start = [], [], 0, 0
    while start < len(text):
        gap = _SPACE.search(text, start + _CHARACTERS_AT_ONCE)
        piece = text[start : (start := gap.start() if gap else len(text))]
        digits = _DIGITS[np.frombuffer(f" {piece} ".encode(), np.uint8)]
        before, last = np.flatnonzero(np.diff(digits == _GAP)).reshape(-1, 2).T
        widest = max(widest, int((last - before).max(initial=0)))
        if widest > _MOST_DIGITS:
            raise IspError(f"{path}: has a word of {widest} digits. Write each sample as a word of its own.")
        value, unknown = np.zeros(len(last), np.int64), np.zeros(len(last), bool)
        for place in range(widest):
            digit = digits[np.maximum(last - place, before)]
            value |= np.where(digit < _UNKNOWN, digit, 0).astype(np.int64) << 4 * place
            unknown |= digit == _UNKNOWN
        values.append(value)
        known.append(~unknown)
    return np.concatenate(values), np.concatenate(known), widest
