"""Balance a picture so that chosen colours land on their benchmarks."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isp.base.errors import IspError, blaming, nearest
from isp.editing.regions import Numbers, parse_numbers, region_color
from isp.editing.sources import Source, as_picture
from isp.images.picture import Picture
from isp.images.profiles import in_srgb
from stages.arrays import Floats
from stages.color import chart, srgb
from stages.editing.balancing import METHODS, MULTI_COLOR, multi_color_matrix, white_balance_matrix
from stages.side.apply import apply_mapping

Target = str | tuple[Numbers, Numbers]

NEUTRAL = "neutral"
_COLOR_FORMS = "Give #RRGGBB, R,G,B from 0 to 255, linear:R,G,B, xyz:X,Y,Z or chart:PATCH."


def balance(source: Source, targets: Sequence[Target], method: str | None = None) -> Picture:
    """The picture with each target moved to its benchmark colour by one 3×3 matrix.

    A target is a pair, or text with ``=`` between. First comes a place, (x, y) or (x, y, width, height), or a
    colour. Second is the colour that it should have, or ``"neutral"`` for the grey of the same luminance. A
    colour is ``"#RRGGBB"``, (r, g, b) from 0 to 255, ``"linear:R,G,B"``, ``"xyz:X,Y,Z"`` or ``"chart:N"``.

    ``method`` is ``"multi_color"``, the default for three targets or more; or, for one, ``"bradford"`` (the
    default), ``"von_kries"`` or ``"xyz_scaling"``.
    """
    method = chosen_method(len(targets), method)
    picture = in_srgb(as_picture(source, mappings=False))
    with blaming(picture.source):
        colors, benchmarks = np.array([_colors(picture, target) for target in targets]).swapaxes(0, 1)
        if method == MULTI_COLOR:
            matrix = multi_color_matrix(colors, benchmarks)
        else:
            matrix = white_balance_matrix(colors[0], benchmarks[0], method)
    return replace(picture, image=apply_mapping(picture.image, matrix, linear=True))


def chosen_method(count: int, method: str | None) -> str:
    """The method for this many targets; one that cannot take them is refused."""
    name = (method or ("bradford" if count == 1 else MULTI_COLOR)).lower().replace("-", "_")
    if name not in METHODS:
        raise IspError(f"Unknown balancing method {method!r}. {nearest(name, METHODS)}")
    if count < 3 if name == MULTI_COLOR else count != 1:
        raise IspError(
            f"{name} cannot balance {count} target{'s' * (count != 1)}. Give one target for white balancing, "
            "or three or more for multi_color."
        )
    return name


def parse_color(value: Numbers) -> Floats:
    """Linear sRGB from any of the forms that `balance` lists."""
    if isinstance(value, str):
        text = value.strip().lower()
        kind, _, rest = text.partition(":")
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
    color: Floats | None = (by_name | by_number).get(re.sub("[-_]", " ", name))
    if color is None:
        raise ValueError(
            f"the chart has no patch {name!r}; its numbers are 1 to 24. {nearest(name, by_name)}"
        )
    return color


def _colors(picture: Picture, target: Target) -> tuple[Floats, Floats]:
    """A target's colour in the picture, and its benchmark."""
    parts = target.split("=") if isinstance(target, str) else list(target)
    if isinstance(target, str) and len(parts) == 1:
        parts.append(NEUTRAL)
    if len(parts) != 2 or any(isinstance(part, int | float) for part in parts):
        raise ValueError(
            f"{target!r} is not a target. Give a place or colour, and the colour that it should have."
        )
    found, wanted = parts
    is_color = (isinstance(found, str) and re.search("[#:]", found)) or len(parse_numbers(found)) == 3
    color = parse_color(found) if is_color else region_color(picture.upright, found)
    if isinstance(wanted, str) and wanted.strip().lower() == NEUTRAL:
        return color, np.full(3, srgb.LUMINANCE @ color)
    return color, parse_color(wanted)
