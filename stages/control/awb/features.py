"""What the trees of CB and FB see (Bianco et al. 2013), free of exposure and of orientation."""

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays
from stages.arrays import Array, Codes, Mask
from stages.control.awb.arithmetic import Arithmetic, whole_part
from stages.control.awb.evidence import CHANNELS
from stages.control.awb.image import Image
from stages.control.awb.space import ANCHORS, CommonSpace

IMAGE_FEATURES = 42
# Octaves below the brightest value at which a channel counts as black.
_BLACK = 12
# The counts are of pixels above each of the three means, of 18 kinds of colour, of distinct colours, and of
# bright and of dark pixels. These are their places, and their number.
_KINDS, _DISTINCT, _BRIGHT, _DARK, _COUNTS = 3, 21, 22, 23, 24


def feature_count(experts: int) -> int:
    return IMAGE_FEATURES + 5 * experts + 2 * len(CHANNELS)


def image_features(image: Image, logs: Array, space: CommonSpace) -> Array:
    """``IMAGE_FEATURES`` numbers. ``logs`` is the base-2 logarithm of the image."""
    numbers, valid = image.arithmetic, image.valid
    one, count = numbers.one, np.count_nonzero(valid)
    logs = np.maximum(logs, -_BLACK * one)
    u, v = space.chroma_planes(logs)
    daylight = numbers.number(ANCHORS[1])
    # Green, warmth and tint, the last two as departures from daylight.
    u, v = u - daylight[0], v - daylight[1]
    colors = np.array([logs[1], u - v, u + v]).reshape(3, -1).compress(valid.reshape(-1), axis=1)

    means = numbers.share(colors.sum(axis=1), count)
    distances, counts = np.zeros(3, numbers.dtype), np.zeros(_COUNTS, np.int64)
    _tally(colors, means, one, np.zeros(4 * 16 * 16, bool), distances, counts)
    deviations, shares = numbers.share(distances, count), numbers.divide(counts, count)
    cast = numbers.divide(np.abs(means[1:]).sum(), deviations[1:].sum() + numbers.number(1 / 8))
    return np.concatenate(
        [means, deviations, shares[:_KINDS], [cast], shares[_KINDS:], _texture(logs[1], image)]
    )


@kernel
def _tally(colors: Array, means: Array, one: float, seen: Mask, distances: Array, counts: Codes) -> None:
    """Sum each component's distance from its mean, and take the ``_COUNTS``."""
    assume_distinct_arrays()
    for pixel in range(colors.shape[1]):
        green, warmth, tint = (
            colors[0, pixel] - means[0],
            colors[1, pixel] - means[1],
            colors[2, pixel] - means[2],
        )
        for index, offset in enumerate((green, warmth, tint)):
            distances[index] += abs(offset)
            counts[index] += offset > 0
        kind = (
            9 * (green > 0)
            + 3 * (2 * warmth > -one)
            + 3 * (2 * warmth > one)
            + (2 * tint > -one)
            + (2 * tint > one)
        )
        counts[_KINDS + kind] += 1
        cell = (
            (whole_part(green) & 3) * 256 + (whole_part(4 * warmth) & 15) * 16 + (whole_part(4 * tint) & 15)
        )
        counts[_DISTINCT] += not seen[cell]
        seen[cell] = True
        counts[_BRIGHT] += colors[0, pixel] > -one
        counts[_DARK] += colors[0, pixel] < -7 * one


def _texture(plane: Array, image: Image) -> Array:
    """Undecimated Haar details at three scales, and histograms of the finest one's direction and size."""
    numbers, plane, valid = image.arithmetic, plane.copy(), image.valid.copy()
    tallies = np.zeros((3, 8), numbers.dtype)
    _haar(plane, valid, numbers.one, tallies)
    counts = tallies[:, :1]
    details = numbers.share(tallies[:, 1:3], counts * [[4], [16], [64]])
    return np.concatenate([details[0], numbers.divide(tallies[0, 3:], counts[0]), *details[1:]])


@kernel
def _haar(plane: Array, valid: Mask, one: float, tallies: Array) -> None:
    """For each scale: the number of squares, two sums of details, and five counts of kinds of edge.

    Each scale leaves its sums in ``plane`` for the next.
    """
    assume_distinct_arrays()
    rows, columns = plane.shape
    for scale in range(len(tallies)):
        step, tally = 1 << scale, tallies[scale]
        rows, columns = rows - step, columns - step
        for y in range(rows):
            for x in range(columns):
                a, b, c, d = plane[y, x], plane[y, x + step], plane[y + step, x], plane[y + step, x + step]
                plane[y, x] = a + b + c + d
                valid[y, x] &= valid[y, x + step] & valid[y + step, x] & valid[y + step, x + step]
                if valid[y, x]:
                    # Rows and columns enter alike, so that turning the camera changes nothing.
                    across, down = abs(a + c - b - d), abs(a + b - c - d)
                    strong, weak = max(across, down), min(across, down)
                    edge = 4 * strong > one
                    tally[0] += 1
                    tally[1] += strong + weak
                    tally[2] += abs(a + d - b - c)
                    tally[3] += edge & (4 * weak < strong)
                    tally[4] += edge & (2 * weak > strong)
                    tally[5] += edge
                    tally[6] += strong > one
                    tally[7] += strong > 3 * one


def estimate_features(plain: Array, corrected: Array, centers: Array, numbers: Arithmetic) -> Array:
    """From common chromas: the experts' before and after correction, and the histograms' ``centers``.

    They are each expert's warmth and tint, how far each expert and centre lies from the experts' mean in
    both, and each expert's tint before correction.
    """
    u, v = np.concatenate([corrected, centers]).T
    places = np.stack([u - v, u + v])
    experts = places[:, : len(corrected)]
    departures = places - numbers.share(experts.sum(axis=1, keepdims=True), len(corrected))
    return np.concatenate([experts.reshape(-1), departures.reshape(-1), plain.sum(axis=1)])
