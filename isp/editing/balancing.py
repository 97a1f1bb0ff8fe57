"""Balance a picture so that chosen colours land on their benchmarks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from isp.base.text import counted
from isp.editing.regions import Numbers, parse_place, region_color
from isp.editing.sources import Source, as_picture
from isp.images.picture import Picture
from isp.images.profiles import in_srgb
from stages.arrays import Floats
from stages.color import chart, srgb
from stages.editing.balancing import METHODS, MULTI_COLOR, multi_color_matrix, white_balance_matrix
from stages.side.apply import apply_mapping
from stages.spelling import choose, parse_numbers

Target = str | tuple[Numbers, Numbers]

_NEUTRAL_NAMES = ("neutral", "gray")
_COLOR_FORMS = "Give #RRGGBB, #RGB, R,G,B from 0 to 255, linear:R,G,B, xyz:X,Y,Z or chart:PATCH."


def balance(source: Source, targets: Sequence[Target], method: str | None = None) -> Picture:
    """The picture with each target moved to its benchmark colour by one 3×3 matrix.

    A target is a pair, or text with ``=`` between. First comes a place, (x, y) or (x, y, width, height), or a
    colour. Second is the colour that it should have, or ``"neutral"`` for the grey of the same luminance. A
    colour is ``"#RRGGBB"``, (r, g, b) from 0 to 255, ``"linear:R,G,B"``, ``"xyz:X,Y,Z"`` or ``"chart:N"``.

    ``method`` is ``"multi_color"``, the default for three targets or more; or, for one, ``"bradford"`` (the
    default), ``"von_kries"`` or ``"xyz_scaling"``.

    ``source`` is as for `fix`, and places are in pixels of the upright picture.

    Example:
        >>> isp.balance("photo.jpg", [((87, 70), "neutral")]).save("balanced.jpg")
    """
    method = check_targets(targets, method)
    picture = in_srgb(as_picture(source, mappings=False))
    with blaming(picture.source):
        matrix = _matrix([_colors(picture, target) for target in targets], method)
    return replace(picture, image=apply_mapping(picture.image, matrix, linear=True))


def check_targets(targets: Sequence[Target], method: str | None) -> str:
    """Refuse what no picture could satisfy, before any is read. Give the method's name."""
    name = chosen_method(len(targets), method)
    with blaming():
        parsed = [_parsed(target) for target in targets]
        colors = [_with_benchmark(each.color, each.benchmark) for each in parsed if each.color is not None]
        if len(colors) == len(parsed):
            _matrix(colors, name)
    return name


def _matrix(pairs: Sequence[tuple[Floats, Floats]], method: str) -> Floats:
    colors, benchmarks = np.array(pairs).swapaxes(0, 1)
    if method == MULTI_COLOR:
        return multi_color_matrix(colors, benchmarks)
    return white_balance_matrix(colors[0], benchmarks[0], method)


def chosen_method(count: int, method: str | None) -> str:
    """The method for this many targets; one that cannot take them is refused."""
    name = choose(method or ("bradford" if count == 1 else MULTI_COLOR), METHODS)
    if name is None:
        raise IspError(f"Unknown balancing method {method!r}. {nearest(str(method), METHODS)}")
    if count < 3 if name == MULTI_COLOR else count != 1:
        raise IspError(
            f"{name} cannot balance {counted(count, 'target')}. Give one target for white balancing, "
            "or three or more for multi_color."
        )
    return name


def parse_color(value: Numbers) -> Floats:
    """Linear sRGB from any of the forms that `balance` lists."""
    if isinstance(value, str):
        text = value.strip().lower()
        kind, _, rest = text.partition(":")
        if text == "white":
            return np.ones(3)
        if re.fullmatch("#[0-9a-f]{3}", text):
            return parse_color([17 * int(digit, 16) for digit in text[1:]])
        if re.fullmatch("#[0-9a-f]{6}", text):
            return parse_color(list(bytes.fromhex(text[1:])))
        if kind == "chart":
            return _patch(rest.strip())
        if kind in ("linear", "xyz") and len(numbers := parse_numbers(rest)) == 3:
            return srgb.XYZ_TO_SRGB @ numbers if kind == "xyz" else np.array(numbers)
    try:
        codes = np.array(parse_numbers(value))
    except ValueError:
        codes = np.array([])
    is_fractions = len(codes) and codes.max() <= 1 and (codes % 1).any()  # Surely not meant as near-black.
    if len(codes) != 3 or codes.min() < 0 or codes.max() > 255 or is_fractions:
        raise ValueError(f"{value!r} is not a colour. {_COLOR_FORMS}")
    return srgb.decode(codes / 255)


def _patch(name: str) -> Floats:
    by_name = dict(zip(chart.PATCH_NAMES, chart.REFERENCE, strict=True))
    by_number = {str(number): color for number, color in enumerate(chart.REFERENCE, 1)}
    color: Floats | None = (by_name | by_number).get(choose(name, [*by_name, *by_number]) or "")
    if color is None:
        raise ValueError(
            f"the chart has no patch {name!r}; its numbers are 1 to 24. {nearest(name, by_name)}"
        )
    return color


class _Parsed(NamedTuple):
    found: Numbers
    color: Floats | None
    """None where ``found`` is a place."""
    benchmark: Floats | None
    """None for the grey of the same luminance."""


def _parsed(target: Target) -> _Parsed:
    parts = target.split("=") if isinstance(target, str) else list(target)
    if isinstance(target, str) and len(parts) == 1:
        parts.append(_NEUTRAL_NAMES[0])
    if len(parts) != 2 or any(isinstance(part, int | float) for part in parts):
        raise ValueError(
            f"{target!r} is not a target. Give a place or colour, and the colour that it should have."
        )
    found, wanted = parts
    benchmark = None if choose(wanted, _NEUTRAL_NAMES) else parse_color(wanted)
    if (isinstance(found, str) and re.search("[#:]", found)) or len(parse_numbers(found)) == 3:
        return _Parsed(found, parse_color(found), benchmark)
    parse_place(found)
    return _Parsed(found, None, benchmark)


def _colors(picture: Picture, target: Target) -> tuple[Floats, Floats]:
    """A target's colour in the picture, and its benchmark."""
    found, color, benchmark = _parsed(target)
    return _with_benchmark(region_color(picture.upright, found) if color is None else color, benchmark)


def _with_benchmark(color: Floats, benchmark: Floats | None) -> tuple[Floats, Floats]:
    return color, np.full(3, srgb.LUMINANCE @ color) if benchmark is None else benchmark
