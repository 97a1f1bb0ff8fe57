"""Raw frames with photographic content, made from the photographs that scikit-image ships."""

import numpy as np
from PIL import Image
from skimage import data

from isp.frame import RawFrame
from isp.simulation.photographs import mosaicked
from isp.tuning.file import Tuning
from stages.arrays import Array
from stages.color import srgb
from stages.color.camera import CameraProfile

BLACK, WHITE = 512, 16383


def photographs() -> dict[str, Array]:
    """8-bit sRGB pictures with sides of even length."""
    pictures = {
        name: getattr(data, name)()
        for name in ("astronaut", "chelsea", "coffee", "immunohistochemistry", "rocket")
    }
    return {name: image[: len(image) & ~1, : image.shape[1] & ~1] for name, image in pictures.items()}


def photographic_frame() -> RawFrame:
    """4000×3000, 14 bits: tiled photographs as a typical sensor sees them at 4500 K, with shot noise."""
    profile = Tuning.generic().profile
    white = profile.white(4500)
    to_camera = (0.7 * white / white.max())[:, None] * np.linalg.inv(profile.to_srgb(white))
    tiles = []
    for image in photographs().values():
        linear = srgb.decode(
            np.asarray(Image.fromarray(image).resize((1000, 1000), Image.Resampling.LANCZOS)) / 255
        )
        tiles.append(mosaicked(linear @ to_camera.T).clip(0, 1) * (WHITE - BLACK))
    signal = np.block([[tiles[(4 * row + column) % len(tiles)] for column in range(4)] for row in range(3)])
    mosaic = (
        np.random.default_rng(0)
        .normal(signal + BLACK, np.sqrt(0.4 * signal + 4))
        .clip(0, WHITE)
        .astype(np.uint16)
    )
    own = CameraProfile.of(profile.matrices, profile.kelvins)
    return RawFrame(mosaic, "RGGB", BLACK, WHITE, own, as_shot=white, camera="Benchmark")
