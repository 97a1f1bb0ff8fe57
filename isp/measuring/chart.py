"""The colour error and noise of a rendered ColorChecker."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from isp.base.errors import IspError, blaming, warn
from isp.base.figures import save_figure
from isp.base.files import PathLike
from isp.base.text import aligned
from isp.datasets.chart_geometry import corner_fractions, sample_points
from isp.editing.regions import Numbers
from isp.fitting.chart_reading import NoChartError, read_chart
from isp.images.profiles import in_srgb
from isp.images.reader import read_color_or_gray
from isp.measuring.presenting import figure_text, two_panels
from stages.arrays import Array, Floats, Mask
from stages.color import chart, srgb
from stages.color.difference import delta_e_2000, linear_to_lab
from stages.spelling import parse_numbers

_SEARCHED_SIDE = 1440
_REACH = 0.22
"""Of the square that is read in each patch, as a share of the distance between patches."""
_MOST_SAMPLES_A_SIDE = 200
_LEAST_PITCH = 8
_COLORED = slice(18)
# No noise that rounding to 16 bits leaves is as small.
_NO_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class ChartMeasurement:
    centers: Floats
    """Of patches 1, 6, 24 and 19, in pixels."""
    colors: Floats
    """24×3 means in linear sRGB."""
    snr: Floats
    """Of luminance, in dB. NaN for a patch that is clipped or has no noise."""
    clipped: Mask

    def summary(self) -> dict[str, Any]:
        exposed = chart.exposed(self.colors)
        lab = linear_to_lab(exposed)
        errors, rendered = (
            delta_e_2000(chart.REFERENCE_LAB, each) for each in (lab, linear_to_lab(self.colors))
        )
        chroma, wanted = (np.hypot(each[:, 1], each[:, 2]) for each in (lab, chart.REFERENCE_LAB))
        grays = self.snr[chart.GRAYS][np.isfinite(self.snr[chart.GRAYS])]
        columns = {
            "lab": lab,
            "delta_e_2000": errors,
            "delta_e_2000_as_rendered": rendered,
            "snr_db": self.snr,
            "clipped": self.clipped,
        }
        return {
            "delta_e_2000": {"mean": float(errors.mean()), "max": float(errors.max())},
            "delta_e_2000_as_rendered": {"mean": float(rendered.mean()), "max": float(rendered.max())},
            "exposure_error": float(np.log2(self.colors.sum() / exposed.sum())),
            "gray_chroma": float(chroma[chart.GRAYS].mean()),
            "saturation": float(chroma[_COLORED].mean() / wanted[_COLORED].mean()),
            "snr_db": float(grays.mean()) if grays.size else None,
            "centers": self.centers.tolist(),
            "patches": [
                {"name": name, **{key: values[index].tolist() for key, values in columns.items()}}
                for index, name in enumerate(chart.PATCH_NAMES)
            ],
        }

    def table(self) -> str:
        facts = self.summary()
        patches = [
            [
                f"{number:2} {patch['name']}{' (clipped)' * patch['clipped']}",
                f"{patch['delta_e_2000']:.2f}",
                f"{patch['delta_e_2000_as_rendered']:.2f}",
                figure_text(patch["snr_db"], ".1f"),
            ]
            for number, patch in enumerate(facts["patches"], 1)
        ]
        totals = [
            ["Mean ΔE2000, exposure matched", f"{facts['delta_e_2000']['mean']:.2f}"],
            ["Mean ΔE2000, as rendered", f"{facts['delta_e_2000_as_rendered']['mean']:.2f}"],
            ["Exposure error, stops", f"{facts['exposure_error']:+.2f}"],
            ["Chroma of the greys", f"{facts['gray_chroma']:.2f}"],
            ["Saturation", f"{facts['saturation']:.0%}"],
            ["SNR of the greys, dB", figure_text(facts["snr_db"], ".1f")],
        ]
        return f"{aligned([['', 'ΔE2000', 'as rendered', 'SNR, dB'], *patches])}\n\n{aligned(totals)}"

    def save_plot(self, path: PathLike) -> None:
        figure, plane, noise = two_panels()
        facts = self.summary()
        inks, shown = srgb.encode(chart.REFERENCE), srgb.encode(chart.exposed(self.colors))
        found, wanted = np.array([patch["lab"] for patch in facts["patches"]]), chart.REFERENCE_LAB
        plane.plot(*np.stack([wanted, found]).transpose(2, 0, 1)[1:], color="gray", linewidth=1, zorder=1)
        plane.scatter(wanted[:, 1], wanted[:, 2], c=inks, marker="s", edgecolors="gray")
        plane.scatter(found[:, 1], found[:, 2], c=shown, s=70, edgecolors="black")
        title = f"Reference (■) and picture (●): mean ΔE2000 {facts['delta_e_2000']['mean']:.2f}"
        plane.set(title=title, xlabel="a*", ylabel="b*")
        plane.set_aspect("equal", "datalim")
        numbers = np.arange(len(inks)) + 1
        noise.bar(numbers, np.nan_to_num(self.snr), color=inks, edgecolor="black", linewidth=0.5)
        noise.set(title="Signal to noise of luminance", xlabel="Patch", ylabel="dB", xticks=numbers)
        save_figure(path, figure)


def measure_chart(path: PathLike, *, corners: Numbers | None = None) -> ChartMeasurement:
    """Measure the chart in a finished picture. Without ``corners``, it is searched for."""
    codes = in_srgb(read_color_or_gray(path)).upright
    size, light = np.array(codes.shape[1::-1]), srgb.decode(np.linspace(0, 1, np.iinfo(codes.dtype).max + 1))
    with blaming(path):
        if not np.ptp(codes[::4, ::4], axis=2).any():
            raise ValueError("it has no colour. Give a colour picture of a 24-patch ColorChecker.")
        outline = None if corners is None else corner_fractions(_points(corners), *size)
        step = -(-size.max() // _SEARCHED_SIDE)
        try:
            centers = read_chart(light[codes[::step, ::step]], outline).centers
        except NoChartError as error:
            remedy = "Give its four corners with --corners" if corners is None else "Give them"
            raise IspError(f"{error.cause} {remedy}, as x, y pairs in the upright picture.") from error
        pitch = np.linalg.norm((centers[1] - centers[0]) * size) / (chart.COLUMNS - 1)
        if pitch < _LEAST_PITCH:
            raise ValueError(f"its chart's patches are only {pitch:.0f} pixels apart. Give a larger picture.")
    count = min(int(3 * _REACH * pitch) + 2, _MOST_SAMPLES_A_SIDE)
    places = np.clip(sample_points(centers, _REACH, count) * size, 0, size - 1).astype(int)
    patches = [_patch(codes, np.unique(each, axis=0), light) for each in places]
    colors, snr, clipped = map(np.array, zip(*patches, strict=True))
    if clipped[chart.GRAYS].any():
        warn(f"{path}: grey patches are clipped, so the exposure is matched wrongly. Render it darker.")
    return ChartMeasurement(centers * size, colors, snr, clipped)


def _points(corners: Numbers) -> Floats:
    numbers = parse_numbers(corners)
    if len(numbers) != 8:
        raise ValueError(f"the corners are eight numbers, not {len(numbers)}. Give x1,y1,x2,y2,x3,y3,x4,y4.")
    return np.reshape(numbers, (4, 2))


def _patch(codes: Array, places: Array, light: Floats) -> tuple[Floats, float, bool]:
    """The mean colour, the SNR, and whether it is clipped."""
    samples = codes[places[:, 1], places[:, 0]]
    clipped = bool((samples == len(light) - 1).any(axis=1).mean() > 0.1)
    luminance = light[samples] @ srgb.LUMINANCE
    # Light that falls off across the patch is no noise.
    plane = np.column_stack([places - places.mean(axis=0), np.ones(len(places))])
    noise = np.std(luminance - plane @ np.linalg.lstsq(plane, luminance)[0], ddof=3)
    snr = np.nan if clipped or not noise > _NO_NOISE else 20 * np.log10(luminance.mean() / noise)
    return light[samples].mean(axis=0), snr, clipped
