"""How a camera followed the light through a simulated sequence."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from isp.base.figures import save_figure
from isp.base.files import PathLike

TOLERANCE = 0.05
_OF_THE_LAST_FRAME = ("light", "stops", "brightness", "white_error", "wanted_stops", "limit")


@dataclass(frozen=True, eq=False)
class Settling:
    rows: list[dict[str, Any]]
    """A row for each frame."""
    lengths: Sequence[int]
    """The frames under each light."""

    @property
    def steps(self) -> list[dict[str, Any]]:
        """A row for each light. Exposure is judged against where it stands in that light's last frame."""
        steps = []
        for start, end in pairwise([0, *accumulate(self.lengths)]):
            last = self.rows[end - 1]
            errors = np.array([row["brightness"] / last["brightness"] - 1 for row in self.rows[start:end]])
            outside = np.flatnonzero(np.abs(errors) > TOLERANCE)
            steps.append(
                {
                    "frame": start,
                    **{key: last[key] for key in _OF_THE_LAST_FRAME},
                    "settled_after": int(outside.max(initial=-1)) + 1,
                    "overshoot": abs(float((-np.sign(errors[0]) * errors).max())),
                }
            )
        return steps

    def plot(self, path: PathLike) -> None:
        """Draw brightness, the sensor's settings and the white, as PNG, SVG or PDF.

        Example:
            >>> isp.simulate_sequence([("daylight", 0, 5), ("tungsten", -4, 10)]).plot("settling.png")
        """
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 8), layout="constrained")
        brightness, sensor, kelvin, error = panels = figure.subplots(4, 1, sharex=True)
        for axes, key, label in (
            (brightness, "brightness", None),
            (sensor, "shutter_ms", "shutter, ms"),
            (sensor, "analog_gain", "analogue gain"),
            (sensor, "digital_gain", "digital gain"),
            (kelvin, "temperature", "applied"),
            (kelvin, "true_temperature", "true"),
            (error, "white_error", None),
        ):
            axes.plot([row[key] for row in self.rows], label=label, drawstyle="steps-post")
        for step, length in zip(self.steps, self.lengths, strict=True):
            band = (step["brightness"] * (1 + sign * TOLERANCE) for sign in (-1, 1))
            brightness.fill_between([step["frame"], step["frame"] + length], *band, color="C2", alpha=0.3)
            name, place = f" {step['light']}\n {step['stops']:+g} stops", brightness.get_xaxis_transform()
            brightness.text(step["frame"], 1.03, name, transform=place, size="small", parse_math=False)
            for axes in panels:
                axes.axvline(step["frame"], color="gray", linestyle=":")
        titles = f"Brightness, ±{TOLERANCE:.0%}", "Settings", "White, K", "White error, °"
        for axes, title in zip(panels, titles, strict=True):
            axes.set_ylabel(title)
            axes.grid(alpha=0.3)
        for axes in (brightness, sensor):
            axes.set_yscale("log", base=2)
            axes.yaxis.set_major_formatter("{x:.3g}")
        for axes in (sensor, kelvin):
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        error.set(xlabel="Frame", ylim=(0, None))
        save_figure(path, figure)
