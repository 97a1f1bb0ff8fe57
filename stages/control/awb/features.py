"""What the trees of CB and FB see (Bianco et al. 2013), free of exposure and of orientation."""

import numpy as np

from fixedpoint.jit import kernel
from fixedpoint.lanes import assume_distinct_arrays, use_widest_vectors
from fixedpoint.sums import add
from stages.arrays import Array, Codes, Mask
from stages.control.awb.arithmetic import divided, shared, whole_part
from stages.control.awb.evidence import CHANNELS
from stages.control.awb.image import Image
from stages.control.awb.space import ANCHORS, CommonSpace, common_chroma

IMAGE_FEATURES = 42
# Octaves below the brightest value at which a channel counts as black.
_BLACK = 12
# The counts are of pixels above each of the three means, of 18 kinds of colour, of distinct colours, and of
# bright and of dark pixels. These are their places, and their number.
_KINDS, _DISTINCT, _BRIGHT, _DARK, _COUNTS = 3, 21, 22, 23, 24
# The features start with three means and three distances. The cast stands amid the counts' shares.
_SHARES = 6
_CAST, _TEXTURE = _SHARES + _KINDS, _SHARES + _COUNTS + 1


def feature_count(experts: int) -> int:
    return IMAGE_FEATURES + 5 * experts + 2 * len(CHANNELS)


def image_features(image: Image, logs: Array, space: CommonSpace) -> Array:
    """``IMAGE_FEATURES`` numbers. ``logs`` is the base-2 logarithm of the image."""
    numbers, valid = image.arithmetic, image.valid
    features, greens = np.zeros(IMAGE_FEATURES, numbers.dtype), np.maximum(logs[1], -_BLACK * numbers.one)
    colors = np.empty((3, valid.size), numbers.dtype)
    frame = np.array([space.scale, space.offset, numbers.number(ANCHORS[1])])
    count = _list_colors(logs.reshape(3, -1), valid.reshape(-1), frame, numbers.one, colors)
    _tally(colors, count, numbers.one, np.zeros(4 * 16 * 16, bool), np.zeros(_COUNTS, np.int64), features)
    _haar(greens, valid.copy(), numbers.one, features[_TEXTURE:])
    return features


@kernel
def _list_colors(logs: Array, valid: Mask, frame: Array, one: float, colors: Array) -> int:
    """The valid pixels' green, warmth and tint, the last two as departures from daylight. Gives their number.

    ``frame`` holds the common space's scale and offset, and daylight's chroma.
    """
    count, black = np.uint64(0), -_BLACK * one
    for n in range(len(valid)):
        green = max(logs[1, n], black)
        u = common_chroma(max(logs[0, n], black), green, frame[0, 0], frame[1, 0]) - frame[2, 0]
        v = common_chroma(max(logs[2, n], black), green, frame[0, 1], frame[1, 1]) - frame[2, 1]
        colors[0, count], colors[1, count], colors[2, count] = green, u - v, u + v
        count += np.uint64(valid[n])
    return int(np.int64(count))


@kernel
def _tally(colors: Array, count: int, one: float, seen: Mask, counts: Codes, features: Array) -> None:
    """Each component's mean, its mean distance from that, the cast, and the shares of the ``_COUNTS``."""
    use_widest_vectors()
    assume_distinct_arrays()
    for index in range(3):
        total = distance = 0 * one
        for pixel in range(count):
            total = add(total, colors[index, pixel])
        mean = shared(total, count)
        for pixel in range(count):
            distance = add(distance, abs(colors[index, pixel] - mean))
            counts[index] += colors[index, pixel] > mean
        features[index], features[3 + index] = mean, shared(distance, count)
    for pixel in range(count):
        green, warmth, tint = (
            colors[0, pixel] - features[0],
            colors[1, pixel] - features[1],
            colors[2, pixel] - features[2],
        )
        kind = (
            9 * (green > 0)
            + 3 * (2 * warmth > -one)
            + 3 * (2 * warmth > one)
            + (2 * tint > -one)
            + (2 * tint > one)
        )
        counts[_KINDS + kind] += 1
        hue = (whole_part(4 * warmth) & 15) * 16 + (whole_part(4 * tint) & 15)
        seen[(whole_part(green) & 3) * 256 + hue] = True
    for pixel in range(count):
        counts[_BRIGHT] += colors[0, pixel] > -one
        counts[_DARK] += colors[0, pixel] < -7 * one
    for cell in range(len(seen)):
        counts[_DISTINCT] += seen[cell]
    for index in range(_COUNTS):
        features[_SHARES + index + (index >= _KINDS)] = shared(counts[index] * one, count)
    spread = features[4] + features[5] + shared(one, 8)
    features[_CAST] = divided(abs(features[1]) + abs(features[2]), spread)


@kernel
def _haar(plane: Array, valid: Mask, one: float, features: Array) -> None:
    """Undecimated Haar details at three scales, and after the finest, the shares of five kinds of edge.

    Each scale leaves its sums in ``plane`` for the next.
    """
    use_widest_vectors()
    assume_distinct_arrays()
    (rows, columns), place = plane.shape, 0
    for scale in range(3):
        step, sides, corners = 1 << scale, 0 * one, 0 * one
        rows, columns = rows - step, columns - step
        squares = straight = slanted = edges = strong_edges = strongest_edges = 0
        for y in range(rows):
            for x in range(columns):
                beside = np.uint64(x + step)
                a, b, c, d = plane[y, x], plane[y, beside], plane[y + step, x], plane[y + step, beside]
                is_valid = valid[y, x] & valid[y, beside] & valid[y + step, x] & valid[y + step, beside]
                plane[y, x], valid[y, x] = a + b + c + d, is_valid
                # Rows and columns enter alike, so that turning the camera changes nothing.
                across, down = is_valid * abs(a + c - b - d), is_valid * abs(a + b - c - d)
                strong, weak = max(across, down), min(across, down)
                edge = 4 * strong > one
                sides, corners = add(sides, strong + weak), add(corners, is_valid * abs(a + d - b - c))
                squares += is_valid
                edges += edge
                straight += edge & (4 * weak < strong)
                slanted += edge & (2 * weak > strong)
                strong_edges += strong > one
                strongest_edges += strong > 3 * one
        features[place] = shared(sides, squares << 2 * (scale + 1))
        features[place + 1] = shared(corners, squares << 2 * (scale + 1))
        place += 2
        for tally in (straight, slanted, edges, strong_edges, strongest_edges):
            if scale == 0:
                features[place] = shared(tally * one, squares)
                place += 1


def estimate_features(plain: Array, corrected: Array, centers: Array) -> Array:
    """From common chromas: the experts' before and after correction, and the histograms' ``centers``.

    They are each expert's warmth and tint, how far each expert and centre lies from the experts' mean in
    both, and each expert's tint before correction.
    """
    chromas = np.concatenate([corrected, centers])
    features = np.empty(3 * len(plain) + 2 * len(chromas), chromas.dtype)
    _place(np.ascontiguousarray(plain), chromas, features)
    return features


@kernel
def _place(plain: Array, chromas: Array, features: Array) -> None:
    experts = len(plain)
    for axis, sign in enumerate((-1, 1)):
        total, departures = 0 * chromas[0, 0], features[2 * experts + axis * len(chromas) :]
        for index in range(experts):
            features[axis * experts + index] = chromas[index, 0] + sign * chromas[index, 1]
            total += features[axis * experts + index]
        for index in range(len(chromas)):
            departures[index] = chromas[index, 0] + sign * chromas[index, 1] - shared(total, experts)
    tints = features[len(features) - experts :]
    for index in range(experts):
        tints[index] = plain[index, 0] + plain[index, 1]
