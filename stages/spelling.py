"""The ordinary spellings of names and numbers, for options, keywords and files alike."""

import math
import re
from collections.abc import Iterable
from typing import SupportsFloat

_VARIANTS = {"grey": "gray", "colour": "color", "centre": "center", "neighbour": "neighbor"}
_SYNONYMS = {
    "jpeg": "jpg",
    "tiff": "tif",
    "automatic": "auto",
    "camera": "asshot",
    "incandescent": "tungsten",
    "sunny": "daylight",
    "overcast": "cloudy",
    "shadow": "shade",
    "mono": "monochrome",
    "cwf": "f2",
    "tl84": "f11",
    "raw8": "u8",
    "raw10": "mipi10",
    "raw12": "mipi12",
    "raw14": "mipi14",
}
_FRACTION = re.compile(r"([+-]?[0-9]{1,9})/([1-9][0-9]{0,8})")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,16}")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def _key(word: str) -> str:
    key = re.sub(r"[\s_-]", "", word.casefold()).lstrip(".")
    for british, american in _VARIANTS.items():
        key = key.replace(british, american)
    key = re.sub(r"^fl?0?(?=[0-9])", "f", key)  # The CIE's lamps are F11 and FL11.
    return _SYNONYMS.get(key, key)


def choose(word: object, names: Iterable[str]) -> str | None:
    """The one of ``names`` that ``word`` spells, in any case and with any of space, ``-`` and ``_``."""
    known = list(names)
    if not isinstance(word, str):
        return None
    if word in known:
        return word
    return next((name for name in known if _key(name) == _key(word)), None)


def parse_number(value: object, *units: str) -> float:
    """A finite number, or its text: with a decimal point or comma, as a fraction, in hex or in ``units``."""
    if isinstance(value, SupportsFloat) and not isinstance(value, bool):
        value = float(value)
    text = str(value).strip().lower().replace("\N{MINUS SIGN}", "-")
    if _HEXADECIMAL.fullmatch(text):
        return float(int(text, 16))
    text = next((text.removesuffix(unit).rstrip() for unit in units if text.endswith(unit)), text)
    if _THOUSANDS.fullmatch(text):
        raise ValueError(f"{value!r} can be read in two ways. Write it with a point, or without the comma.")
    try:
        fraction = _FRACTION.fullmatch(text)
        number = int(fraction[1]) / int(fraction[2]) if fraction else float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a number.")
    return number


def parse_numbers(value: object) -> list[float]:
    """Finite numbers from a sequence, or from text with commas, semicolons or spaces between them."""
    shown = repr(value)
    if isinstance(value, str):
        text = value.strip().strip("()[]").strip()
        value = re.split(";" if ";" in text else "," if "," in text else r"\s+", text)
    try:
        numbers = [parse_number(each) for each in value] if isinstance(value, Iterable) else []
    except (TypeError, ValueError):
        numbers = []
    if not numbers:
        raise ValueError(f"{shown} is not a list of numbers. Put commas between them, as in 120,80.")
    return numbers
