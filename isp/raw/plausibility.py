"""Warnings for levels and whites that a frame's own pixels contradict."""

import numpy as np

from isp.base.errors import warn
from isp.frame import RawFrame
from isp.raw.sample_statistics import (
    FEWEST_DARK,
    HIGHEST_PEDESTAL,
    LOWEST_PEDESTAL,
    darkest,
    green_diagonal,
    sampled_blocks,
    usual_black,
)
from isp.raw.samples import OVERSHOOT, depth_of
from stages.arrays import Array

_BLOCKS = 576
_FEWEST_BLOCKS = 36
# Shares of the sample: dead or hot pixels and small glints stay below these.
_TOO_DARK, _TOO_BRIGHT, _PILED_UP = 0.03, 0.01, 0.002
# Under any ordinary light, a sensor's G² is two to four times its R × B.
_RAW_GREEN = 1.8
_USUAL_PEDESTAL = 0.08


def check_frame(frame: RawFrame, *, black_is_final: bool = True) -> None:
    """Warn of a likely mistake in the levels, the filter order or the as-shot white, and name the remedy.

    Without ``black_is_final``, a tuning may yet supply the black level, so a missing one is no mistake.
    """
    blocks = sampled_blocks(frame.mosaic, frame.layout.period, _BLOCKS)
    if len(blocks) < _FEWEST_BLOCKS:
        return
    means = blocks.sum(axis=2, keepdims=True) / blocks.shape[2]  # As blocks of one cell, for most checks.
    black, peak = _black_too_high(frame, blocks, means[..., 0]), float(blocks.max())
    if not black and (black_is_final or frame.black_cell.any()):
        black = _black_too_low(frame, blocks, means)
    white = _white_too_low(frame, blocks, peak) or _white_too_high(frame, blocks, peak)
    texts = list(filter(None, (white, black, _wrong_greens(frame, means), _gains_as_white(frame, means))))
    for text in texts if texts and not _is_static(blocks, means) else ():
        warn(f"{frame.source}: {text}" if frame.source else text)


def _is_static(blocks: Array, means: Array) -> bool:
    """Whether some colour is random over a wide range, as under a wrong packing. Levels then mean nothing."""
    within, between = blocks.var(axis=2).mean(axis=0), means.var(axis=(0, 2))
    return bool(((within > 1.5 * between) & (within > (0.15 * blocks.max()) ** 2)).any())


def _by_color(frame: RawFrame, by_position: Array) -> Array:
    colors = frame.layout.colors.ravel()
    counts = np.bincount(colors)
    return np.bincount(colors, by_position)[counts > 0] / counts[counts > 0]


def _likelier_black(frame: RawFrame, blocks: Array, *, is_too_high: bool = False) -> str:
    floor = float(darkest(blocks).min())
    likely = usual_black(floor, min(float(frame.white_cell.max()), 4 * float(blocks.max())))
    if likely == round(float(frame.black_cell.max())) or (is_too_high and likely > frame.black_cell.max()):
        return "No one level fits its darkest parts. Check --packing, --bits and each colour's --black."
    return f"Its darkest parts are near {floor:.0f}. Try --black {likely} (or black_level={likely})."


def _black_too_high(frame: RawFrame, blocks: Array, means: Array) -> str | None:
    """Noise takes single pixels below black, but not the mean of a block."""
    black = frame.black_cell.ravel()
    if means.min() >= 0.94 * black.max():
        return None
    margin = 0.06 * black + 0.002 * frame.white_cell.ravel() + blocks.std(axis=2)
    # Borders and masks are often blanked to zero.
    share = float(((means < black - margin).any(axis=1) & (means.min(axis=1) > 0)).mean())
    if share < _TOO_DARK:
        return None
    return (
        f"the black level {black.max():g} looks too high, as if it were for a greater bit depth: "
        f"{share:.0%} of the frame lies below it. {_likelier_black(frame, blocks, is_too_high=True)}"
    )


def _black_too_low(frame: RawFrame, blocks: Array, means: Array) -> str | None:
    """Light keeps the sensor's cast however dim it is, and only a pedestal is the same in every colour."""
    black, white = float(frame.black_cell.max()), float(frame.white_cell.max())
    least = max(LOWEST_PEDESTAL * white, black)
    totals = means[..., 0].sum(axis=1)
    # Most frames have enough blocks near black, and need no sorting.
    if (
        np.count_nonzero((totals > 0) & (totals <= frame.black_cell.sum() + least * means.shape[1]))
        >= FEWEST_DARK
    ):
        return None
    floors = _by_color(frame, darkest(means) - frame.black_cell.ravel())
    pedestal = float(floors.min())
    if len(floors) < 3 or not least < pedestal < HIGHEST_PEDESTAL * white:
        return None
    light = _by_color(frame, means.mean(axis=(0, 2)) - frame.black_cell.ravel()) - pedestal
    cast = light.max() / max(light.min(), 1e-6)
    is_raw_cast = light[1] ** 2 > _RAW_GREEN * light[0] * light[2] and light.max() > 0.25 * pedestal
    if not is_raw_cast or floors.max() / pedestal - 1 > 0.3 * min(cast - 1, 1):
        return None
    # Few sensors have a pedestal this high, and a hazy picture that is balanced already looks the same.
    if pedestal > _USUAL_PEDESTAL * white and light.argmax() != 1:
        return None
    mistake = f"the black level {black:g} looks too low" if black else "a black level seems to be missing"
    return f"{mistake}, which veils the picture in purple. {_likelier_black(frame, blocks)}"


def _white_too_low(frame: RawFrame, blocks: Array, peak: float) -> str | None:
    white = float(frame.white_cell.max())
    if peak <= OVERSHOOT * white:
        return None
    share = np.count_nonzero(blocks > OVERSHOOT * white) / blocks.size
    if share < _TOO_BRIGHT:
        return None
    return (
        f"the white level {white:g} looks too low: {share:.0%} of the values lie far above it, up to "
        f"{peak:.0f}. Levels are in the sensor's codes. {_likelier_white(peak)}"
    )


def _white_too_high(frame: RawFrame, blocks: Array, peak: float) -> str | None:
    white = float(frame.white_cell.min())
    top = (1 << depth_of(peak)) - 1
    if 2 * top > white or peak < top / 4 or frame.baseline_exposure > 1 or peak < 2 * frame.black_cell.max():
        return None
    at_peak = np.count_nonzero(blocks == peak) / blocks.size
    if abs(peak - top) < 0.005 * top and _PILED_UP < at_peak < 0.5:
        sign = f"the sensor seems to clip at {peak:.0f}"
    elif white == 65535 and top <= 4095 and not frame.camera and peak > 2 * np.median(blocks):
        sign = f"the values reach only {peak:.0f}"
    else:
        return None
    return f"the white level {white:g} looks too high: {sign}. {_likelier_white(peak)}"


def _likelier_white(peak: float) -> str:
    bits = depth_of(peak)
    return f"Try --bits {bits} or --white {(1 << bits) - 1} (or white_level={(1 << bits) - 1})."


def _wrong_greens(frame: RawFrame, blocks: Array) -> str | None:
    if not frame.layout.is_bayer or green_diagonal(blocks, clearly=3) != int(frame.pattern[0] == "G"):
        return None
    if np.ptp(frame.black_cell) > 0.01 * frame.white_cell.max():
        return None
    orders = "RGGB or BGGR" if frame.pattern[0] == "G" else "GRBG or GBRG"
    return (
        f"the pattern {frame.pattern} looks wrong: green lies on the other diagonal. Try --pattern {orders}."
    )


def _gains_as_white(frame: RawFrame, blocks: Array) -> str | None:
    """No light is purple to a sensor, whose green is the strongest; the gains that undo that are."""
    if frame.as_shot is None:
        return None
    white = np.asarray(frame.as_shot, np.float64)
    if white[0] * white[2] < 1.5 * white[1] ** 2:
        return None
    means = _by_color(frame, blocks.mean(axis=(0, 2)) - frame.black_cell.ravel())
    if len(means) < 3 or means.min() <= 0:
        return None
    stated, scene = np.log(white / white[1]), np.log(means / means[1])
    if np.linalg.norm(scene + stated) > np.linalg.norm(scene - stated) / 2:
        return None
    given, inverse = (", ".join(f"{each:.3g}" for each in values) for values in (white, white[1] / white))
    return (
        f"the as-shot white ({given}) looks like white-balance gains. It should be the light's colour "
        f"in camera RGB, their inverse. Try as_shot = [{inverse}]."
    )
