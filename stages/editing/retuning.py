"""What retuning needs besides the blend: a spot's white, mappings for the result, and two lights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stages.arrays import Array, Floats
from stages.color import srgb
from stages.color.locus import white_xyz
from stages.editing.balancing import white_balance_matrix
from stages.editing.pixels import sample_pixels
from stages.side.apply import apply_mapping
from stages.side.fitting import White, fit_mappings
from stages.side.mappings import MAX_TEMPERATURES, Mappings
from stages.side.polynomial import QUARTIC, evaluate, expand
from stages.side.sampling import LATTICE, choose_samples
from stages.threads import run_parallel

_SAMPLE_SIDE = 300
_NEUTRAL_ENOUGH = 3 / 255
_STRIP_ROWS = 32


def _samples(image: Array) -> tuple[Floats, Floats]:
    pixels = sample_pixels(image, _SAMPLE_SIDE).reshape(3, -1)
    chosen, weights = choose_samples(pixels)
    return np.hstack([pixels[:, chosen], LATTICE]), weights


def refitted(mappings: Mappings, image: Array, white: White) -> Mappings:
    """The mappings for what ``image`` becomes under ``white`` (Afifi et al. 2019, Eq. 4)."""
    if white == (mappings.temperature, mappings.tint):
        return mappings
    colors, weights = _samples(image)
    terms = expand(colors, QUARTIC)
    kelvins = set(mappings.temperatures)
    if len(kelvins) < MAX_TEMPERATURES:
        kelvins |= set(mappings.temperature_range)  # A capture beyond the list stays within reach.

    def render(whites: Sequence[White]) -> Floats:
        blends = [mappings.blend(kelvin, tint if mappings.tint_terms else None) for kelvin, tint in whites]
        return np.clip(np.array(blends) @ terms, 0, 1)

    limits = mappings.tint_terms.limits if mappings.tint_terms else None
    fitted = fit_mappings(lambda whites: render([white, *whites]), weights, white, kelvins, limits)
    return fitted if mappings.tint_terms else replace(fitted, tint_terms=None)


def with_approximate_tint(mappings: Mappings, image: Array) -> Mappings:
    """Give mappings that know nothing of tint the effect of a Bradford adaptation after the tone curve."""
    colors, weights = _samples(image)

    def render(white: White) -> Floats:
        light = srgb.decode(evaluate(mappings.blend(white[0]), colors))
        # The shift that this tint makes in daylight, since the picture's white has been adapted to that.
        tinted, plain = white_xyz(6504.0, [white[1], mappings.tint]) @ srgb.XYZ_TO_SRGB.T
        return srgb.encode(white_balance_matrix(tinted, plain, "bradford") @ light)

    fitted = fit_mappings(
        lambda whites: np.array([colors, *map(render, whites)]),
        weights,
        (mappings.temperature, mappings.tint),
        mappings.temperatures,
    )
    return replace(mappings, tint_terms=fitted.tint_terms)


def neutralizing_white(mappings: Mappings, color: Floats) -> White:
    """The white under which a gamma-encoded colour, (3,) in 0..1, comes out grey."""
    if color.max() < 0.04 or color.min() > 0.99:
        raise ValueError("the spot is too dark or too bright to show a cast. Choose a mid-grey one.")
    terms = expand(color[:, None], QUARTIC)[:, 0]

    def cast(point: Floats) -> float:
        return float(np.ptp(mappings.blend(1 / point[0], point[1]) @ terms))

    # A shrinking grid over 1/T and tint: the blend has corners at its anchors, which upset Newton's method.
    coldest, hottest = mappings.temperature_range
    limits = np.array([(1 / hottest, 1 / coldest), mappings.tint_range]).T
    best, reach = limits.mean(axis=0), np.ptp(limits, axis=0) / 2
    steps = np.array(np.meshgrid(*[np.linspace(-1, 1, 7)] * 2)).reshape(2, -1).T
    for _ in range(12):
        best = min(np.clip(best + reach * steps, *limits), key=cast)
        reach /= 2
    if cast(best) > _NEUTRAL_ENOUGH:
        lowest, highest = mappings.tint_range
        raise ValueError(
            f"no white from {coldest:.0f} to {hottest:.0f} K and tint {lowest:.4f} to {highest:.4f} makes "
            f"the spot neutral; the nearest is {1 / best[0]:.0f} K at tint {best[1]:.4f}. Choose a grey "
            "surface, or give that white."
        )
    return float(1 / best[0]), float(best[1])


def blend_lights(image: Array, first: Floats, second: Floats, mask: Array) -> Array:
    """The first mapping where ``mask`` (H×W integers) is zero, the second at its top, and a mix between."""
    result = np.empty(image.shape, image.dtype)

    def blend_strip(top: int) -> None:
        rows = slice(top, top + _STRIP_ROWS)
        under_first, under_second = (apply_mapping(image[rows], each, threads=1) for each in (first, second))
        share = mask[rows, :, None] / np.float32(np.iinfo(mask.dtype).max)
        result[rows] = np.rint(under_first * (1 - share) + under_second * share)

    run_parallel(blend_strip, range(0, len(image), _STRIP_ROWS))
    return result
