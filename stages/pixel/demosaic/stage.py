"""The demosaic stage, which picks a method for the frame's layout."""

from dataclasses import dataclass

from stages.core.arithmetic import Rule
from stages.core.datapath import Datapath
from stages.core.stage import Registers, Signal, Stage, Step, Strip
from stages.pixel.demosaic import any_layout, directional, malvar

METHODS = ("malvar", "bilinear", "directional")


@dataclass(frozen=True)
class Demosaic(Stage):
    """Give every pixel all three colours."""

    method: str = "malvar"
    """The method for Bayer frames. Other layouts take the mean of the nearest samples."""

    takes = (Signal.MOSAIC,)
    gives = Signal.CAMERA_RGB
    section = "demosaic"
    may_idle = True

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}.")

    @property
    def reach(self) -> int:
        return directional.REACH if self.method == "directional" else malvar.REACH

    def check(self, path: Datapath) -> None:
        self._bayer_rule(path)

    def _bayer_rule(self, path: Datapath) -> Rule:
        if self.method == "directional":
            return path.rule(directional.FRACTION_BITS, directional.WEIGHT)
        return path.rule(malvar.FRACTION_BITS, malvar.WEIGHT)

    def program(self, registers: Registers, path: Datapath) -> Step | None:
        layout = registers.layout
        if layout.planes == 3:
            return None
        colors, correction = layout.colors[0], int(self.method == "malvar")
        bits = any_layout.FRACTION_BITS
        rule = self._bayer_rule(path) if layout.is_bayer else path.rule(bits, 1 << bits)

        def run(strip: Strip) -> None:
            if not layout.is_bayer:
                taps = any_layout.neighbor_taps(layout)
                any_layout.interpolate_neighbors(strip.source, taps, rule, strip.out, strip.saturations)
            elif self.method == "directional":
                directional.directional(strip.source, colors, rule, strip.out, strip.saturations)
            else:
                malvar.malvar(strip.source, colors, correction, rule, strip.out, strip.saturations)

        return Step(run)
