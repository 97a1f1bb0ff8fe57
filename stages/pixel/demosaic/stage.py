"""The demosaic stage, which picks a method for the frame's layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stages.core.roots import Workspace
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip
from stages.pixel.demosaic import any_layout, directional, fitted, malvar
from stages.pixel.demosaic.filters import program_filters

METHODS = ("malvar", "bilinear", "directional", "fitted")


@dataclass(frozen=True)
class Demosaic(Stage):
    """Give every pixel all three colours."""

    method: str = "malvar"
    """The method for Bayer frames. Other layouts take the mean of the nearest samples."""
    denoiser: str = "denoise"
    """The earlier stage, if there is one, whose removed noise the fitted method reads too."""
    grain: float = 0.0
    """The share of that noise which it gives back without colour, so that faint texture stays."""

    takes = Kind.MOSAIC
    gives = Kind.CAMERA_RGB
    section = "demosaic"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}.")
        if not 0 <= self.grain <= 1:
            raise ValueError(f"grain must be from 0 to 1, not {self.grain}.")

    @property
    def halo(self) -> int:
        return {"directional": directional.REACH, "fitted": fitted.REACH}.get(self.method, malvar.REACH)

    @property
    def formats(self) -> Mapping[str, str]:  # type: ignore[override]
        return {"filters": "Q4.12"} if self.method == "fitted" else {}

    @property
    def multiplies(self) -> int:  # type: ignore[override]
        return fitted.MULTIPLIES if self.method == "fitted" else 0

    def inputs_among(self, earlier: Sequence[str]) -> Sequence[str]:
        if self.method != "fitted" or self.denoiser not in earlier[1:]:
            return ()
        return earlier[-1], self.denoiser, earlier[earlier.index(self.denoiser) - 1]

    def program(self, setup: Setup) -> Step | None:
        layout = setup.input.layout
        if layout.planes == 3:
            return None
        if not layout.is_bayer:
            if self.method == "fitted" and layout.period > 1:
                setup.warn("the fitted demosaic needs a Bayer frame, so the nearest samples are averaged.")
            return _of_any_layout(setup)
        if self.method == "fitted":
            return _fitted(setup, self.grain)
        if self.method == "directional":
            colors, rule = layout.colors[0], setup.rule(directional.FRACTION_BITS, directional.WEIGHT)
            return Step(
                lambda strip: directional.directional(
                    strip.source, colors, rule, strip.out, strip.saturations
                )
            )
        return malvar.malvar_step(setup, corrected=self.method == "malvar")


def _fitted(setup: Setup, grain: float) -> Step:
    # What the denoiser removed says nothing once another gain has come between.
    scales = {(signal.kind, signal.gains, signal.shading is None) for signal in setup.inputs}
    used = len(setup.inputs) if len(scales) == 1 else 1
    space = Workspace(setup)
    filters = program_filters(setup, space, denoised=used > 1, grain=grain)
    row, column = np.argwhere(setup.input.layout.colors[0] == 0)[0].tolist()

    def run(strip: Strip) -> None:
        sources = [source[0] for source in strip.sources[:used]]
        fitted.fitted(sources, strip.top, (row, column), filters, space, strip.out, strip.saturations)

    return Step(run)


def _of_any_layout(setup: Setup) -> Step:
    layout, bits = setup.input.layout, any_layout.FRACTION_BITS
    taps, rule = any_layout.neighbor_taps(layout), setup.rule(bits, 1 << bits)

    def run(strip: Strip) -> None:
        any_layout.interpolate_neighbors(strip.source, taps, rule, strip.out, strip.saturations)

    return Step(run, halo=layout.period)
