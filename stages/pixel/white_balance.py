"""White-balance gains."""

from dataclasses import dataclass

from stages.core.datapath import Datapath
from stages.core.scaling import gain_step
from stages.core.stage import Registers, Signal, Stage, Step


@dataclass(frozen=True)
class WhiteBalance(Stage):
    """Scale each channel so that the illuminant becomes neutral.

    The smallest gain is one and all channels clip at one ceiling, or blown highlights would turn magenta.
    """

    takes = (Signal.MOSAIC,)
    section = "white_balance"
    controlled = True
    multiplies = 1

    def check(self, path: Datapath) -> None:
        path.product_rule()

    def program(self, registers: Registers, path: Datapath) -> Step:
        return gain_step(registers.gains, registers.layout.colors, path)
