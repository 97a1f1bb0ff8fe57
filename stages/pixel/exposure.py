"""Digital gain."""

from dataclasses import dataclass

from stages.core.scaling import gain_step
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Step


@dataclass(frozen=True)
class Exposure(Stage):
    """Scale all channels alike. After white balance, a gain below one leaves blown highlights neutral."""

    takes = (Kind.MOSAIC, Kind.CAMERA_RGB, Kind.LINEAR_SRGB)
    section = "exposure"
    applies = {"digital_gain": "gain"}
    multiplies = 1

    def program(self, setup: Setup) -> Step:
        step = gain_step(setup, [setup.context.digital_gain], 0 * setup.input.layout.colors)
        if (gain := setup.registers["gain"]).format and not gain.real.any():
            setup.warn(f"the gain is zero in {gain.format}, so the picture is black. Raise the exposure.")
        return step
