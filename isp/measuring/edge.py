"""A picture's sharpness, from a slanted edge."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from isp.base.errors import blaming, warn
from isp.base.figures import save_figure
from isp.base.files import PathLike
from isp.base.text import aligned
from isp.editing.regions import Numbers, parse_place, region_slices
from isp.images.profiles import in_srgb
from isp.images.reader import read_color_or_gray
from isp.measuring.edge_finding import CHOOSE_REGION, LEAST_SIDE, find_course, standing
from isp.measuring.edge_profile import FREQUENCIES, Profile, falls_to, profile_of
from isp.measuring.presenting import COLORS, figure_text, two_panels
from stages.arrays import Array, Floats
from stages.color import srgb

_NYQUIST = 0.5
_GOOD_ANGLE = 1.0
_MOST_PIXELS = 16_000_000
# The step between the two tones, over the pixels' scatter about the profile.
_LEAST_CLARITY, _GOOD_CLARITY = 6, 20


@dataclass(frozen=True, eq=False)
class EdgeMeasurement:
    profile: Profile
    mtf: Floats
    """Of luminance, at `FREQUENCIES`."""
    by_color: dict[str, Floats]
    """The same for each channel that has the edge. Empty for a grey picture."""
    is_vertical: bool
    angle: float
    """Degrees from the nearer axis."""

    def summary(self) -> dict[str, Any]:
        dark, bright = self.profile.ends
        return {
            "mtf50": falls_to(0.5, self.mtf),
            "mtf10": falls_to(0.1, self.mtf),
            "mtf_nyquist": float(np.interp(_NYQUIST, FREQUENCIES, self.mtf)),
            "mtf_peak": float(self.mtf[FREQUENCIES <= _NYQUIST].max()),
            "mtf50_by_color": {name: falls_to(0.5, mtf) for name, mtf in self.by_color.items()},
            "rise": self.profile.rise,
            "direction": "vertical" if self.is_vertical else "horizontal",
            "angle": self.angle,
            "dark": dark,
            "bright": bright,
            "frequencies": FREQUENCIES.tolist(),
            "mtf": self.mtf.tolist(),
        }

    def table(self) -> str:
        facts = self.summary()
        rows = [
            ["MTF50, cycles a pixel", figure_text(facts["mtf50"], ".3f")],
            *([f"  of {name}", figure_text(value, ".3f")] for name, value in facts["mtf50_by_color"].items()),
            ["MTF10, cycles a pixel", figure_text(facts["mtf10"], ".3f")],
            ["MTF at Nyquist", f"{facts['mtf_nyquist']:.3f}"],
            ["MTF at its peak", f"{facts['mtf_peak']:.3f}"],
            ["Rise from 10% to 90%, pixels", f"{facts['rise']:.2f}"],
        ]
        return f"An edge {self.angle:.1f}° from the {facts['direction']}\n{aligned(rows)}"

    def save_plot(self, path: PathLike) -> None:
        figure, spread, response = two_panels()
        spread.plot(self.profile.positions, self.profile.shares, color="black")
        reach = min(2 * self.profile.core, self.profile.positions[-1])
        spread.set(title="Edge profile", xlabel="Pixels from the edge", xlim=(-reach, reach))
        spread.set(ylabel="Share of the step in luminance")
        for name, mtf in self.by_color.items():
            response.plot(FREQUENCIES, mtf, color=COLORS[name], linewidth=0.9, label=name)
        response.plot(FREQUENCIES, self.mtf, color="black", label="luminance")
        if mtf50 := falls_to(0.5, self.mtf):
            response.plot(mtf50, 0.5, "o", color="black", label=f"MTF50 = {mtf50:.3f}")
        response.axvline(_NYQUIST, color="gray", linestyle=":", label="Nyquist")
        response.set(title="Modulation transfer", xlabel="Cycles a pixel", xlim=(0, 1), ylim=(0, None))
        response.legend()
        save_figure(path, figure)


def measure_edge(path: PathLike, *, linear: bool = False, region: Numbers | None = None) -> EdgeMeasurement:
    """Measure the one edge in a picture, or in its ``region``. Values are sRGB unless ``linear``."""
    picture = read_color_or_gray(path)
    codes = (picture if linear else in_srgb(picture)).upright
    with blaming(path):
        codes = _chosen(codes, region)
        top = np.iinfo(codes.dtype).max
        measurement, clarity = _measured(codes / top if linear else srgb.decode(codes / top))
    if clarity < _GOOD_CLARITY:
        warn(f"{path}: is noisy or uneven, so the result may be off by several per cent. Give a longer edge.")
    if measurement.angle < _GOOD_ANGLE:
        warn(
            f"{path}: its edge is hardly slanted, so uneven light along it looks like detail. Slant it by 5°."
        )
    if max((codes == end).mean(axis=(0, 1)).max() for end in (0, top)) > 0.1:
        warn(f"{path}: one side of the edge is clipped, which makes it look sharper. Use less contrast.")
    return measurement


def _chosen(codes: Array, region: Numbers | None) -> Array:
    if region is not None:
        if len(parse_place(region)[0]) != 2:
            raise ValueError("the region needs a size. Give X,Y,WIDTH,HEIGHT.")
        codes = codes[region_slices(codes, region)]
    height, width, _ = codes.shape
    if min(height, width) < LEAST_SIDE:
        raise ValueError(f"{width}×{height} pixels are too few. Give at least {LEAST_SIDE} each way.")
    if height * width > _MOST_PIXELS:
        raise ValueError(f"{width}×{height} pixels are too many. {CHOOSE_REGION}")
    return codes


def _measured(light: Floats) -> tuple[EdgeMeasurement, float]:
    light, is_vertical = standing(light, light @ srgb.LUMINANCE)
    course = find_course(light @ srgb.LUMINANCE)
    light, distances = light[course.rows], course.distances(light.shape[1])
    luminance = light @ srgb.LUMINANCE
    profile = profile_of(distances, luminance)
    dark, bright = profile.ends
    scatter = (luminance - np.interp(distances, *profile))[np.abs(distances) < profile.positions[-1]].std()
    if bright - dark <= _LEAST_CLARITY * scatter:
        raise ValueError(f"it shows no edge that stands out from its noise or texture. {CHOOSE_REGION}")
    profile.check()

    by_color = {}
    for index, name in enumerate(COLORS if np.ptp(light, axis=2).any() else ()):
        channel = profile_of(distances, light[..., index])
        if np.ptp(channel.ends) > (bright - dark) / 4:
            by_color[name] = channel.response()
    angle = float(np.degrees(np.arctan(abs(course.slope))))
    if angle > 45:
        angle, is_vertical = 90 - angle, not is_vertical
    measurement = EdgeMeasurement(profile, profile.response(), by_color, is_vertical, angle)
    return measurement, (bright - dark) / max(scatter, 1e-9)
