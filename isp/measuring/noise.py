"""A raw frame's noise model, in the units that sensor engineers use."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from isp.base.errors import IspError, warn
from isp.base.figures import save_figure
from isp.base.files import PathLike
from isp.base.text import aligned
from isp.frame import RawFrame
from isp.measuring.presenting import COLORS, figure_text, two_panels
from isp.raw.plausibility import check_frame
from stages.arrays import Floats, Mask
from stages.control.noise import GRAY_CARD, NoiseModel
from stages.control.noise_estimation import Patches, estimate_noise, measure_patches
from stages.core.layout import MONOCHROME
from stages.core.signal import as_planes

# Read noise shows only in patches that are this dark, and owe it this share of their variance.
_SHADOW, _LEAST_READ_SHARE = 0.05, 0.2
_COLUMNS = {
    "shot": ("shot", ".3g"),
    "read": ("read", ".3g"),
    "codes_per_electron": ("codes/electron", ".3g"),
    "read_noise_codes": ("read noise, codes", ".2f"),
    "snr_18_db": ("SNR at 18%, dB", ".1f"),
    "dynamic_range_db": ("dynamic range, dB", ".1f"),
}


@dataclass(frozen=True, eq=False)
class NoiseMeasurement:
    frame: RawFrame
    model: NoiseModel
    patches: Patches

    @property
    def shows_read_noise(self) -> bool:
        """Otherwise ``read`` is only where the fitted line happens to end."""
        darkest, read = np.percentile(self.patches.level, 2), self.model.read
        return bool(
            darkest < _SHADOW and (read > _LEAST_READ_SHARE * (self.model.shot * darkest + read)).all()
        )

    def summary(self) -> dict[str, Any]:
        """Each figure is a list for red, green and blue."""
        frame, shot, read = self.frame, self.model.shot, self.model.read
        span = (frame.white_cell - frame.black_cell).ravel()
        spans = np.array([span[self._sites(color)].mean() for color in range(3)])
        # The signal that is as large as its own noise.
        faintest = np.where(self.shows_read_noise, (shot + np.sqrt(shot**2 + 4 * read)) / 2, np.nan)
        figures = {
            "shot": shot,
            "read": read,
            "codes_per_electron": np.where(shot > 0, shot * spans, np.nan),
            "read_noise_codes": np.where(self.shows_read_noise, np.sqrt(read) * spans, np.nan),
            "snr_18_db": np.where(shot > 0, _snr(self.model, np.array([GRAY_CARD])), np.nan),
            "dynamic_range_db": -20 * np.log10(faintest),
        }
        stated = self._stated
        return {
            **{key: values.tolist() for key, values in figures.items()},
            "stated": stated and {"shot": stated.shot.tolist(), "read": stated.read.tolist()},
        }

    def table(self) -> str:
        facts = self.summary()
        rows = [["", *(title for title, _ in _COLUMNS.values())]]
        for color, name in self._colors.items():
            rows.append(
                [name, *(figure_text(facts[key][color], form) for key, (_, form) in _COLUMNS.items())]
            )
        lines = ["variance = shot × signal + read, with black at 0 and white at 1", aligned(rows)]
        if stated := self._stated:
            lines.append(
                f"For green, the file states shot {stated.shot[1]:.3g} and read {stated.read[1]:.3g}."
            )
        return "\n".join(lines)

    def save_plot(self, path: PathLike) -> None:
        figure, transfer, ratio = two_panels()
        level, _, variance = self.patches
        signal = np.geomspace(np.clip(level.min(), 1e-4, 1e-2), 1, 100)[:, None]
        for color, name in self._colors.items():
            own, ink = self._sites(color), COLORS.get(name, "black")
            points = level[:, own].ravel(), np.sqrt(variance[:, own]).ravel()
            transfer.plot(*points, ".", color=ink, alpha=0.2, markersize=2, rasterized=True, zorder=1)
        is_shared = not np.ptp([self.model.shot, self.model.read], axis=1).any()
        for color, name in ({1: "all colours"} if is_shared else self._colors).items():
            style: dict[str, Any] = {"color": COLORS.get(name, "black"), "label": name}
            transfer.plot(signal, self.model.sigma(signal)[:, color], **style)
            ratio.plot(signal, _snr(self.model, signal)[:, color], **style)
        if stated := self._stated:
            transfer.plot(signal, stated.sigma(signal)[:, 1], "k--", label="green, as the file states")
        transfer.set(title="Patches of the frame, and the model. Texture lies above it.", yscale="log")
        transfer.set(ylabel="Standard deviation")
        ratio.set(title="Signal to noise", ylabel="dB")
        for axes in (transfer, ratio):
            axes.set(xscale="log", xlabel="Signal, from black to white", xlim=(signal[0, 0], 1))
            axes.legend()
        save_figure(path, figure)

    @property
    def _stated(self) -> NoiseModel | None:
        return self.frame.noise if isinstance(self.frame.noise, NoiseModel) else None

    @property
    def _colors(self) -> dict[int, str]:
        return {1: "grey"} if self.frame.pattern == MONOCHROME else dict(enumerate(COLORS))

    def _sites(self, color: int) -> Mask:
        """The positions of the cell that have this colour. A monochrome sensor's one has them all."""
        return (self.frame.layout.colors.ravel() == color) | (self.frame.pattern == MONOCHROME)


def measure_noise(frame: RawFrame) -> NoiseMeasurement:
    """Measure the noise on the frame's own pixels, whatever its file states."""
    check_frame(frame)
    name, sensor = frame.source or "the frame", (frame.layout, frame.black_cell, frame.white_cell)
    patches = measure_patches(as_planes(frame.mosaic), *sensor)
    if patches is None:
        raise IspError(
            f"{name}: is too small, or clipped nearly all over. Give a larger frame that lies between its "
            "black and white levels."
        )
    model = estimate_noise(as_planes(frame.mosaic), *sensor)
    if not (model.shot.any() or model.read.any()):
        raise IspError(f"{name}: has no noise to measure. Give a sensor's own frame, before any denoising.")
    measurement = NoiseMeasurement(frame, model, patches)
    if not measurement.shows_read_noise:
        warn(
            f"{name}: its read noise does not show. Give a frame with deep shadows, or check the black level."
        )
    if not model.shot.any():
        warn(f"{name}: its noise does not grow with the light. Give a frame with both bright and dark areas.")
    return measurement


def _snr(model: NoiseModel, signal: Floats) -> Floats:
    return 20 * np.log10(signal / model.sigma(signal))
