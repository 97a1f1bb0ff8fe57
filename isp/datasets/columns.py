"""The names of a table's columns, however people spell them."""

import re
from collections.abc import Sequence

_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")
_CHANNEL = re.compile(r"(?:^|(?<=_))(red|green|blue)$")
_SPELLINGS = {
    "file": ("filename", "file_name", "image", "image_name", "path"),
    "camera": ("camera_name", "camera_model"),
    "patch": ("patch_number", "patch_name", "patch_id"),
    "temperature": ("kelvin", "true_kelvin", "cct", "color_temperature", "colour_temperature"),
    "wavelength": ("wavelengths", "wavelength_nm", "wavelength/nm", "nm", "lambda", "λ"),
}
_OUR_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


def narrowed(text: str) -> str:
    """With plain letters, digits and signs for the full-width ones that East Asian keyboards type."""
    return text.translate(_NARROW)


def column_names(header: Sequence[str]) -> list[str]:
    """Each in lower case, with underscores, without its unit, and under our name for it.

    A column keeps its own name where another already has ours, as ``path`` does beside ``file``. But
    ``red`` beside ``r`` becomes a second ``r``, since nothing tells which of them is meant.
    """
    names = [re.sub(r"[\s-]+", "_", narrowed(cell).lstrip("# ").lower()) for cell in header]
    taken = set(names)
    for place, name in enumerate(names):
        bare = _UNIT.sub("", name[:200]).rstrip("_")
        ours = _OUR_NAMES.get(bare) or _CHANNEL.sub(lambda match: match[0][0], bare)
        if ours and (ours not in taken or _CHANNEL.search(name)):
            names[place] = ours
            taken.add(ours)
    return names
