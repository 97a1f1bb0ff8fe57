"""Digital gain."""

from dataclasses import dataclass

import numpy as np

from stages.core.datapath import Datapath
from stages.core.scaling import gain_step
from stages.core.stage import Registers, Signal, Stage, Step


@dataclass(frozen=True)
class Exposure(Stage):
    """Scale all channels alike. After white balance, a gain below one leaves blown highlights neutral."""

    takes = (Signal.MOSAIC,)
    section = "exposure"
    controlled = True
    multiplies = 1

    def check(self, path: Datapath) -> None:
        path.product_rule()

    def program(self, registers: Registers, path: Datapath) -> Step:
        return gain_step(registers.exposure, np.zeros_like(registers.layout.colors), path)
