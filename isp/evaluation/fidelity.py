"""How near one 8-bit picture is to another."""

import numpy as np
from scipy.ndimage import gaussian_filter

from isp.evaluation.image_errors import scored_pixels
from stages.arrays import Array
from stages.color import srgb
from stages.color.difference import delta_e_2000, linear_to_lab

HIGHEST_PSNR = 100.0
"""Given to equal pictures, so that a mean stays finite."""
SSIM_RADIUS = 5
_SSIM_SIGMA = 1.5
_SSIM_MEANS, _SSIM_VARIANCES = (0.01 * 255) ** 2, (0.03 * 255) ** 2


def psnr(image: Array, truth: Array) -> float:
    """In dB, over all three channels."""
    squared = np.square(np.subtract(image, truth, dtype=np.float32)).mean(dtype=np.float64)
    return min(float(10 * np.log10(255**2 / squared)), HIGHEST_PSNR) if squared else HIGHEST_PSNR


def ssim(image: Array, truth: Array) -> float:
    """The mean over the channels (Wang, Bovik, Sheikh and Simoncelli 2004)."""
    return float(np.mean([_channel_ssim(image[..., color], truth[..., color]) for color in range(3)]))


def mean_delta_e(image: Array, truth: Array) -> float:
    labs = (linear_to_lab(srgb.decode(scored_pixels(each) / 255)) for each in (truth, image))
    return float(delta_e_2000(*labs).mean())


def _channel_ssim(image: Array, truth: Array) -> float:
    def local(values: Array) -> Array:
        whole = slice(SSIM_RADIUS, -SSIM_RADIUS)
        return gaussian_filter(values, _SSIM_SIGMA, radius=SSIM_RADIUS)[whole, whole]

    first, second = image.astype(np.float32), truth.astype(np.float32)
    first_mean, second_mean = local(first), local(second)
    product, squares = first_mean * second_mean, first_mean**2 + second_mean**2
    covariance, variances = local(first * second) - product, local(first**2 + second**2) - squares
    brightness = (2 * product + _SSIM_MEANS) / (squares + _SSIM_MEANS)
    structure = (2 * covariance + _SSIM_VARIANCES) / (variances + _SSIM_VARIANCES)
    return float((brightness * structure).mean(dtype=np.float64))
