"""Turn a four-colour mosaic (CMYG, RGBE) into linear RGB, since the pipeline knows three colours."""

from typing import Any

import numpy as np

from isp.frame import RawFrame
from isp.raw.blur import tent_blur
from stages.arrays import Array, Floats
from stages.color.adaptation import BRADFORD
from stages.color.srgb import D65
from stages.core.layout import LINEAR

_WHITE = 65535


def frame_of_four_colors(
    mosaic: Array,
    cell: Array,
    letters: str,
    black: Floats,
    white: Floats,
    xyz_to_camera: Floats,
    as_shot: Floats | None,
    details: dict[str, Any],
) -> RawFrame:
    """Interpolate each filter's plane and take the four by least squares to a virtual three-colour camera.

    That camera has the Bradford cone responses, which are as sharp as a real one's and so balance as well.
    """
    if np.linalg.matrix_rank(xyz_to_camera) < 3:
        raise ValueError(f"has a {letters} colour filter and no colour matrix. Convert it to linear DNG.")
    to_rgb = BRADFORD @ np.linalg.pinv(xyz_to_camera)
    # Daylight reaches full scale just as the first of the four filters clips.
    to_rgb *= _WHITE * (xyz_to_camera @ D65).max() / (BRADFORD @ D65).max()
    height, width = mosaic.shape
    colors = np.pad(cell.astype(np.uint8), ((0, height), (0, width)), "wrap")[:height, :width]
    planes = np.empty((4, height, width), np.float32)
    for color, plane in enumerate(planes):
        present = (colors == color).astype(np.float32)
        plane[:] = tent_blur(present * mosaic) / np.maximum(tent_blur(present), 1e-3)
        plane -= black[color]
        plane /= white[color] - black[color]
    rgb = np.tensordot(planes, to_rgb.astype(np.float32), (0, 1))
    # One clipped filter spoils all three differences, so such a pixel is blown.
    rgb[planes.max(axis=0) >= 0.99] = _WHITE
    neutral = None if as_shot is None or as_shot.size != 4 else to_rgb @ as_shot
    neutral = neutral if neutral is not None and neutral.min() > 0 else None
    samples = np.clip(rgb + 0.5, 0, _WHITE).astype(np.uint16)
    return RawFrame(samples, LINEAR, 0, _WHITE, BRADFORD, as_shot=neutral, **details)
