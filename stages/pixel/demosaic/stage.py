"""The demosaic stage, which picks a method for the frame's layout."""

from dataclasses import dataclass

from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step, Strip
from stages.pixel.demosaic import any_layout, directional, malvar

METHODS = ("malvar", "bilinear", "directional")


@dataclass(frozen=True)
class Demosaic(Stage):
    """Give every pixel all three colours."""

    method: str = "malvar"
    """The method for Bayer frames. Other layouts take the mean of the nearest samples."""

    takes = Kind.MOSAIC
    gives = Kind.CAMERA_RGB
    section = "demosaic"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}.")

    @property
    def halo(self) -> int:
        return directional.REACH if self.method == "directional" else malvar.REACH

    def program(self, setup: Setup) -> Step | None:
        layout = setup.input.layout
        if layout.planes == 3:
            return None
        if not layout.is_bayer:
            return _of_any_layout(setup)
        colors = layout.colors[0]
        if self.method == "directional":
            rule = setup.rule(directional.FRACTION_BITS, directional.WEIGHT)
            return Step(
                lambda strip: directional.directional(
                    strip.source, colors, rule, strip.out, strip.saturations
                )
            )
        rule, correction = setup.rule(malvar.FRACTION_BITS, malvar.WEIGHT), int(self.method == "malvar")
        return Step(
            lambda strip: malvar.malvar(strip.source, colors, correction, rule, strip.out, strip.saturations)
        )


def _of_any_layout(setup: Setup) -> Step:
    layout, bits = setup.input.layout, any_layout.FRACTION_BITS
    taps, rule = any_layout.neighbor_taps(layout), setup.rule(bits, 1 << bits)

    def run(strip: Strip) -> None:
        any_layout.interpolate_neighbors(strip.source, taps, rule, strip.out, strip.saturations)

    return Step(run, halo=layout.period)
