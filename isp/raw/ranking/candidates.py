"""The geometries that a dump may have, ranked by how much of a picture each makes."""

import math
from dataclasses import dataclass, replace
from functools import cache

from isp.raw.geometry import Geometry, fitting_geometries, oddness
from isp.raw.packing import PACKINGS, Bytes
from isp.raw.ranking.extent import frame_count, has_filters, header_rows, picture_width, seam
from isp.raw.ranking.roughness import cell_of, roughness
from isp.raw.ranking.strides import Stride, likely_strides
from isp.raw.sensor import Sensor

_MOST_CANDIDATES = 5
_PATCHES = 1024
# Roughness is in bits a byte. Packings are listed from the most usual, which decides where the pixels do not.
_RARITY = 0.002
_SLIGHTLY, _FAR, _UNMEASURED = 0.05, 0.25, 16.0
# Either of these shows that rows line up. Sensor noise alone reaches neither.
_CLEAR_SUPPORT, _CLEAR_CONTRAST = 25.0, 0.12
_CLEAR_SEAM = 0.5
_SHEAR_BYTES, _FLANK_RATIO = 4, 1.4


@dataclass(frozen=True)
class Candidate:
    geometry: Geometry
    cost: float
    """The roughness of the picture that it makes."""
    contrast: float
    """How much better a pixel is foretold by the one above it than by one far to the side."""
    support: float
    """That of its `Stride`; 0 where only the file's length speaks for it."""

    @property
    def shows_rows(self) -> bool:
        return self.support >= _CLEAR_SUPPORT or self.contrast >= _CLEAR_CONTRAST


def ranked(data: Bytes, told: Sensor, near: tuple[int, int] | None = None) -> list[Candidate]:
    """The best geometries that keep the packing, stride and offset of ``told``.

    Where the pixels show no rows, those that fit the file's length are given, first those ``near`` a size.
    """
    offset = told.offset or 0
    strides_of = cache(lambda cell: likely_strides(data[offset:], *cell))
    by_packing, fitting = [], []
    for name in [told.packing] if told.packing else PACKINGS:
        strides = [Stride(told.stride, math.inf)] if told.stride else strides_of(cell_of(PACKINGS[name]))
        is_clear = strides and strides[0].support >= _CLEAR_SUPPORT
        placed = (_placed(data, name, each, told.offset) for each in strides[: 2 if is_clear else None])
        fits = [
            measured(data, geometry, 0)
            for geometry in fitting_geometries(max(len(data) - offset, 0), name, near, offset)[:3]
            if told.stride in (None, geometry.stride)
        ]
        fitting += fits
        if found := [*filter(None, placed), *(each for each in fits if each.shows_rows)]:
            by_packing.append(_best_first(data, found))
    by_packing.sort(key=lambda found: found[0].cost)
    fitting = _by_length(fitting, near)
    if not by_packing:
        return fitting[:_MOST_CANDIDATES]
    if len(by_packing) > 1:
        # Two bytes further on, mipi12 and 12packed look like each other.
        plain, headed = sorted((found[0] for found in by_packing[:2]), key=lambda each: each.geometry.offset)
        if plain.geometry.stride == headed.geometry.stride and plain.geometry.offset < headed.geometry.offset:
            winner = _better_placed(data, plain, headed)
            by_packing.sort(key=lambda found: found[0] is not winner)
    (best, *other_strides), *other_packings = by_packing
    # On a blank scene, a wrong packing can show rows where the right one shows none.
    if fitting and (not best.shows_rows or fitting[0].cost < best.cost - _FAR):
        return fitting[:_MOST_CANDIDATES]
    rest = [each for each in other_strides if each.geometry.stride != best.geometry.stride][:1]
    rest = sorted(rest + [found[0] for found in other_packings], key=lambda each: each.cost)
    chosen = [best, *rest][:_MOST_CANDIDATES]
    return [_trimmed(data, _past_header(data, each) if told.offset is None else each) for each in chosen]


def plausible(candidates: list[Candidate]) -> list[Candidate]:
    """The best, and those that neither their stride's support nor their roughness sets well behind it."""
    best = candidates[0]
    return [
        each
        for each in candidates
        if each.cost < best.cost + _SLIGHTLY and each.support >= 0.8 * best.support
    ]


def _best_first(data: Bytes, found: list[Candidate]) -> list[Candidate]:
    """Of one packing: the best supported stride, unless its support is weak and another is smoother."""
    best = found[0]
    if best.support < _CLEAR_SUPPORT:
        for each in found[1:]:
            # Half the stride of a monochrome frame is smoother than the whole: two rows up is then one.
            halves = best.shows_rows and best.geometry.stride == 2 * each.geometry.stride
            # A stride that is slightly off shears the picture, which straightens a slanted texture.
            shears = abs(each.geometry.stride - found[0].geometry.stride) <= _SHEAR_BYTES
            is_flank = shears and found[0].support > _FLANK_RATIO * each.support > 0
            if each.cost < best.cost - _SLIGHTLY / 2 and not halves and not is_flank:
                best = each
    for each in found:
        rows, packing = best.geometry.rows(data), PACKINGS[best.geometry.packing]
        is_half = 2 * each.geometry.stride == best.geometry.stride and each.cost < best.cost + _SLIGHTLY
        if (
            is_half
            and best.cost < _UNMEASURED
            and (has_filters(rows, packing) or seam(rows, packing, each.geometry.stride) > _CLEAR_SEAM)
        ):
            best = each  # Two rows lay side by side.
    return [best, *(each for each in found if each is not best)]


def measured(data: Bytes, geometry: Geometry, support: float) -> Candidate:
    rarity = _RARITY * list(PACKINGS).index(geometry.packing)
    found = roughness(geometry.rows(data), PACKINGS[geometry.packing], _PATCHES)
    if found is None:
        return Candidate(geometry, _UNMEASURED + rarity, 0, 0)
    return Candidate(geometry, found.mean + rarity, found.aside - found.down, support)


def _by_length(candidates: list[Candidate], near: tuple[int, int] | None) -> list[Candidate]:
    """Without rows, roughness still tells the packing, but a size is only more or less usual."""
    costs: dict[str, float] = {}
    for each in candidates:
        costs[each.geometry.packing] = min(each.cost, costs.get(each.geometry.packing, each.cost))
    least = min(costs.values(), default=0)

    def rank(each: Candidate) -> tuple[float, ...]:
        size = each.geometry.width, each.geometry.height
        unlike = size != near, not near or size[0] != near[0]
        return each.cost > least + _SLIGHTLY, *unlike, each.cost + oddness(*size) / 10

    return sorted(
        (replace(each, contrast=0, cost=costs[each.geometry.packing]) for each in candidates), key=rank
    )


def _placed(data: Bytes, name: str, stride: Stride, offset: int | None) -> Candidate | None:
    """Rows of ``stride`` from the start of the file, or up to its end if a header fits better."""
    packing, options = PACKINGS[name], []
    for start in dict.fromkeys([0, len(data) % stride.length] if offset is None else [offset]):
        width, height = packing.widest(stride.length), (len(data) - start) // stride.length
        if min(width, height) >= 2:
            options.append(
                measured(data, Geometry(width, height, name, stride.length, start), stride.support)
            )
    return _better_placed(data, *options) if len(options) == 2 else next(iter(options), None)


def _better_placed(data: Bytes, plain: Candidate, headed: Candidate) -> Candidate:
    """Rows from the file's start, or after a header. Under the wrong choice, a seam runs down them."""
    if plain.cost >= _UNMEASURED or abs(plain.cost - headed.cost) >= _FAR:
        return min(plain, headed, key=lambda each: each.cost)
    first, second = plain.geometry, headed.geometry
    rows, packing = first.rows(data), PACKINGS[first.packing]
    if packing.row_bytes(picture_width(rows, packing)) == second.offset:
        return plain  # Only the last row's padding is missing.
    other_seam = seam(second.rows(data), PACKINGS[second.packing], second.stride - second.offset)
    return headed if seam(rows, packing, second.offset) > other_seam else plain


def _past_header(data: Bytes, candidate: Candidate) -> Candidate:
    """A header that is longer than a row shows as the picture's first rows."""
    geometry = candidate.geometry
    if not geometry.offset:  # Without a header, odd first rows are the sensor's own.
        return candidate
    rows = header_rows(geometry.rows(data), PACKINGS[geometry.packing], geometry.offset, geometry.stride)
    moved = replace(geometry, offset=geometry.offset + rows * geometry.stride, height=geometry.height - rows)
    return replace(candidate, geometry=moved)


def _trimmed(data: Bytes, candidate: Candidate) -> Candidate:
    """One frame, without the padding of its rows."""
    geometry = candidate.geometry
    packing = PACKINGS[geometry.packing]
    geometry = replace(geometry, width=picture_width(geometry.rows(data), packing))
    if geometry.offset + geometry.span + geometry.stride == len(data):  # The last row lacks its padding.
        geometry = replace(geometry, height=geometry.height + 1)
    frames = frame_count(geometry.rows(data), packing, geometry.width)
    return replace(candidate, geometry=replace(geometry, height=geometry.height // frames))
