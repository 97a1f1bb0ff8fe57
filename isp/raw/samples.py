"""Frames from bare samples, whose depth, filter order and levels the user has to give."""

import numpy as np

from isp.base.errors import warn
from isp.frame import RawFrame
from isp.raw.sensor import MOST_BITS, Sensor
from stages.arrays import Array
from stages.core.layout import LINEAR

# Processed dumps overshoot their nominal range a little; a wrong depth overshoots by a factor of two or more.
OVERSHOOT = 1.25


def frame_of_samples(samples: Array, container_bits: int, sensor: Sensor, source: str) -> RawFrame:
    """Interpret unsigned samples, which this may change, that were stored in ``container_bits`` each."""
    if samples.ndim == 3 and sensor.pattern != LINEAR:
        raise ValueError(
            "is a colour picture, not a raw mosaic. Use `isp fix` on a finished picture, "
            "or give --pattern RGB if it holds linear camera RGB."
        )
    if sensor.pattern is None:
        raise ValueError(
            "does not say its colour filter order. Give --pattern: RGGB, GRBG, GBRG, BGGR or MONO."
        )
    bits = sensor.bits or _unstated_bits(samples, container_bits, sensor, source)
    if bits > container_bits:
        raise ValueError(f"holds {container_bits} bits a sample, not {bits}. Correct --bits.")
    if bits < container_bits:
        _align(samples, bits, container_bits - bits, sensor.align, source)
    elif sensor.align == "high" and not sensor.bits and container_bits >= 16:
        warn(f"{source}: --align high does nothing without the depth. Give --bits.")
    if container_bits > MOST_BITS and (peak := int(samples.max())) >> max(bits, 16):
        raise ValueError(
            f"its values reach {peak:,}, above {bits} bits. Check --bits, --align and --packing."
        )
    black = 0 if sensor.black is None else sensor.black
    white = (1 << bits) - 1 if sensor.white is None else sensor.white
    if np.max(white) < np.max(black) + 1:
        peak = int(samples.max())
        raise ValueError(
            f"the white level {white} must lie above the black level {black}. Both are in the sensor's "
            f"codes, which reach {peak} here. Try --white {(1 << depth_of(peak)) - 1}."
        )
    return RawFrame(samples, sensor.pattern, black, white, source=source)


def depth_of(peak: float) -> int:
    """The smallest usual depth that holds values up to ``peak``."""
    fitting = (
        bits for bits in range(8, MOST_BITS, 2) if peak < (OVERSHOOT if bits < 16 else 1) * (1 << bits)
    )
    return next(fitting, MOST_BITS)


def _unstated_bits(samples: Array, container_bits: int, sensor: Sensor, source: str) -> int:
    if container_bits < 16 or sensor.white is not None:
        return min(container_bits, MOST_BITS)
    peak = int(samples.max())
    bits = depth_of(peak)
    warn(f"{source}: the bit depth is not given; assumed {bits}, as values reach {peak}. Give --bits.")
    return bits


def _align(samples: Array, bits: int, spare_bits: int, align: str | None, source: str) -> None:
    """Bring the significant bits to the low end of each sample."""
    if align != "high":
        peak = int(samples.max())
        if peak <= OVERSHOOT * (1 << bits):
            return
        # Values that overflow the depth and never use a spare low bit can only be high-aligned.
        if align == "low" or np.bitwise_or.reduce(samples, axis=None) & ((1 << spare_bits) - 1):
            warn(
                f"{source}: values reach {peak}, far above the {(1 << bits) - 1} of {bits} bits. "
                "Check --bits, the byte order in --packing, and --align."
            )
            return
    samples >>= spare_bits
