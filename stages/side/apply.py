"""Apply a polynomial mapping to a whole image: the one path that retune, fix and balance share."""

from functools import cache

import numpy as np

from fixedpoint.jit import inline, kernel
from fixedpoint.lanes import use_widest_vectors
from stages.arrays import Array, Floats
from stages.color import srgb
from stages.side.polynomial import TERMS_BY_WIDTH
from stages.threads import run_parallel

_BLOCK = 512  # Pixels: their planes stay in the first-level cache.
_STRIP = 1 << 17  # Pixels in one thread's piece of work.
_LINEAR_STEPS = 1 << 20  # Enough for linear light to reach every 16-bit code near black.

# The exponents of R, G and B, in the order in which `_quartic` nests them.
_EXPONENTS = [(r, g, b) for r in range(5) for g in range(5 - r) for b in range(5 - r - g)]


def apply_mapping(image: Array, matrix: Floats, *, linear: bool = False, threads: int | None = None) -> Array:
    """M Φ(pixel), clipped and rounded, for an H×W×3 ``uint8`` or ``uint16`` image; of the same type.

    The mapping acts on the gamma-encoded values in 0..1, or with ``linear`` on linear sRGB.
    """
    if image.shape[2:] != (3,) or image.dtype not in (np.uint8, np.uint16):
        raise ValueError(
            f"the image must be H×W×3 uint8 or uint16, not {image.dtype} of shape {image.shape}."
        )
    decode, encode = _tables(image.dtype, linear)
    coefficients = _nested(matrix) * np.float32(len(encode) - 1)
    result = np.empty(image.shape, image.dtype)
    rows = max(_STRIP // max(image.shape[1], 1), 1)

    def map_strip(top: int) -> None:
        codes = np.ascontiguousarray(image[top : top + rows]).reshape(-1)
        codes.flags.writeable = False  # One compiled signature, whether or not the caller's array is.
        planes, levels = np.empty((3, _BLOCK), np.float32), np.empty((3, _BLOCK), np.uint32)
        _map(codes, decode, coefficients, encode, planes, levels, result[top : top + rows].reshape(-1))

    run_parallel(map_strip, range(0, len(image), rows), threads)
    return result


@cache
def _tables(dtype: np.dtype, linear: bool) -> tuple[Floats, Array]:
    """From codes to the mapping's input, and from its quantised output to codes."""
    top = np.iinfo(dtype).max
    codes = np.arange(top + 1)
    if not linear:
        return (codes / top).astype(np.float32), codes.astype(dtype)
    encoded = srgb.encode(np.linspace(0, 1, _LINEAR_STEPS if top > 255 else 1 << 16))
    return srgb.decode(codes / top).astype(np.float32), np.rint(encoded * top).astype(dtype)


def _nested(matrix: Floats) -> Floats:
    coefficients = np.zeros((3, len(_EXPONENTS)), np.float32)
    terms = TERMS_BY_WIDTH[matrix.shape[1]]
    coefficients[:, [_EXPONENTS.index((t.count("R"), t.count("G"), t.count("B"))) for t in terms]] = matrix
    return coefficients


@inline
def _quartic(c: Floats, r: float, g: float, b: float) -> float:
    """Horner's scheme, in B within G within R: 34 multiplications, and no term is ever formed."""
    r0 = c[9] + b * (c[10] + b * c[11]) + g * (c[12] + b * c[13] + g * c[14])
    r0 = c[5] + b * (c[6] + b * (c[7] + b * c[8])) + g * r0
    r0 = c[0] + b * (c[1] + b * (c[2] + b * (c[3] + b * c[4]))) + g * r0
    r1 = c[19] + b * (c[20] + b * c[21]) + g * (c[22] + b * c[23] + g * c[24])
    r1 = c[15] + b * (c[16] + b * (c[17] + b * c[18])) + g * r1
    r2 = c[25] + b * (c[26] + b * c[27]) + g * (c[28] + b * c[29] + g * c[30])
    r3 = c[31] + b * c[32] + g * c[33]
    value: float = r0 + r * (r1 + r * (r2 + r * (r3 + r * c[34])))
    return value


@kernel
def _map(
    codes: Array,
    decode: Floats,
    coefficients: Floats,
    encode: Array,
    planes: Floats,
    levels: Array,
    out: Array,
) -> None:
    use_widest_vectors()
    zero, half, top = np.float32(0), np.float32(0.5), np.float32(len(encode) - 1)
    red, green, blue = planes[0], planes[1], planes[2]
    for start in range(0, len(codes), 3 * _BLOCK):
        source, target = codes[start : start + 3 * _BLOCK], out[start : start + 3 * _BLOCK]
        count = len(source) // 3
        for x in range(count):
            red[x] = decode[source[3 * x]]
            green[x] = decode[source[3 * x + 1]]
            blue[x] = decode[source[3 * x + 2]]
        for channel in range(3):
            nested, level = coefficients[channel], levels[channel]
            for x in range(count):
                value = _quartic(nested, red[x], green[x], blue[x]) + half
                value = value if value > zero else zero  # In this form it also stops a NaN.
                level[x] = np.int32(value if value < top else top)
        for x in range(count):
            target[3 * x] = encode[levels[0, x]]
            target[3 * x + 1] = encode[levels[1, x]]
            target[3 * x + 2] = encode[levels[2, x]]
