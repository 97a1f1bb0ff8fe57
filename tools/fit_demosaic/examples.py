"""Photographs seen by made-up cameras, as the fitted demosaic's inputs and what it should give."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

import isp
from isp.simulation.photographs import mosaicked
from stages.arrays import Array, Floats
from stages.color import srgb
from stages.core.context import Context, Size
from stages.core.layout import Layout
from stages.core.roots import ROOT_BITS, Workspace
from stages.core.setup import Setup
from stages.core.signal import Kind, Signal
from stages.pixel.demosaic import fitted

ONE = 1 << ROOT_BITS
_BLACK, _SPAN = 4096, 61439
_CROSSTALK = np.array([[-0.38, 0.31, 0.07], [0.09, -0.29, 0.20], [0.02, 0.27, -0.29]])
"""What a typical balanced camera adds to linear sRGB."""
_KNEE = 0.0015  # With it, a square root has about the slope of sRGB's curve.
_LINEAR_LIGHT = srgb.decode(np.arange(256) / 255).astype(np.float32)
_DENOISING = (
    isp.Pipeline(wb="as-shot", exposure=0, temperatures=(), threads=1)
    .replace("black_level", signed=True)
    .insert("color_denoise", before="demosaic")
    .insert("denoise", before="demosaic")
    .tap("color_denoise", "denoise")
)


class Example(NamedTuple):
    cells: Array
    """Rows × columns of: twelve directional roots, twelve wanted values, and the inputs. ``ONE`` is 1."""
    to_srgb: Array
    """12×12, for a cell."""
    is_encoded: bool
    """Whether the mosaic holds gamma-encoded values, as in papers, so that errors count as they are."""

    def shown(self, light: Array) -> tuple[Array, Array]:
        """A cell's light as it is displayed, and the slope of that curve."""
        light = (light @ self.to_srgb.T).clip(0, 1)
        if self.is_encoded:
            return light, np.ones_like(light)
        shown = np.sqrt(light + np.float32(_KNEE))
        return shown, 0.5 / shown


def example(path: Path, denoised: bool, random: np.random.Generator) -> Example:
    photo = _turned(np.asarray(Image.open(path).convert("RGB")), random)
    is_encoded = not denoised and random.random() < 0.85
    camera = np.eye(3)
    if is_encoded:
        light: Array = photo / np.float32(255)
    else:
        crosstalk = _CROSSTALK * random.uniform(0.6, 1.2) + random.normal(0, 0.015, (3, 3))
        camera += crosstalk - np.diag(crosstalk.sum(axis=1))
        light = _LINEAR_LIGHT[photo] @ camera.T.astype(np.float32)
        # Real lenses are softer than reduced photographs, and real highlights clip.
        if random.random() < 0.15:
            light = gaussian_filter(light, (0.6, 0.6, 0))
        if random.random() < 0.15:
            light *= random.uniform(0.3, 1.8)
    sources = _denoised(light, random) if denoised else [mosaicked(light).clip(0, 1)]
    rough, inputs = _prepared(sources)
    made = Example(rough, np.kron(np.eye(4), np.linalg.inv(camera)).astype(np.float32), is_encoded)
    wanted = made.shown(_cells(light.clip(0, 1)))[0] * ONE
    return made._replace(
        cells=np.rint(np.concatenate([rough, wanted, inputs], axis=2)[3:-3, 3:-3]).astype(np.int16)
    )


def _turned(photo: Array, random: np.random.Generator) -> Array:
    photo = np.rot90(photo[random.integers(2) :, random.integers(2) :], int(random.integers(4)))
    photo = photo[:: random.choice([1, -1]), :, :: random.choice([1, 1, 1, -1])]
    return photo[: len(photo) // 2 * 2, : photo.shape[1] // 2 * 2]


def _cells(rgb: Array) -> Array:
    height, width, _ = rgb.shape
    return rgb.reshape(height // 2, 2, width // 2, 6).swapaxes(1, 2).reshape(height // 2, width // 2, 12)


def _denoised(light: Array, random: np.random.Generator) -> list[Array]:
    """The three mosaics that the demosaic reads. The pipeline measures the noise, as for most files."""
    white: Floats = 1 / np.array([random.uniform(1.3, 2.7), 1, random.uniform(1.2, 2.4)])
    signal = mosaicked(light * white.astype(np.float32)).clip(min=0)
    kind, stops = random.choice(["clean", "pushed", "noisy"], p=[0.12, 0.1, 0.78]), 0
    if kind == "pushed":  # Far underexposed, so that read noise is all there is.
        stops = 4
        signal = random.normal(signal, np.exp(random.uniform(np.log(0.01), np.log(0.2)))) / 2**stops
    elif kind == "noisy":
        shot = np.exp(random.uniform(np.log(1.5e-4), np.log(2e-2)))
        read = shot * np.exp(random.uniform(-0.5, 0.8))
        signal = random.poisson(signal / shot) * shot + read * random.standard_normal(
            signal.shape, np.float32
        )
    codes = np.rint(_BLACK + _SPAN * signal).clip(0, _BLACK + _SPAN).astype(np.uint16)
    frame = isp.RawFrame(codes, "RGGB", _BLACK, _BLACK + _SPAN, srgb.XYZ_TO_SRGB, as_shot=white)
    taps = _DENOISING.changed(exposure=stops).run(frame).taps
    return [taps["denoise"], taps["denoise"], taps["color_denoise"]]


def _prepared(sources: list[Array]) -> tuple[Array, Array]:
    (height, width), layout = sources[0].shape, Layout("RGGB")
    signal = Signal(Kind.MOSAIC, layout, width, height, integer=False, signed=True)
    levels = np.zeros(layout.colors.shape)
    context = Context(
        pattern="RGGB",
        frame_size=Size(width, height),
        sensor=layout,
        black_level=levels,
        white_level=levels + 1,
    )
    padded = [np.pad(source, fitted.REACH, "reflect") for source in sources]
    space = Workspace(Setup([signal], signal, context))
    rough, inputs = fitted.prepare(padded, fitted.REACH, fitted.REACH, height // 2, width // 2, space)
    return _cells(np.moveaxis(rough, 0, -1))[2:-2, 2:-2], inputs.swapaxes(1, 2)[2:-2, 2 : 2 + width // 2]
