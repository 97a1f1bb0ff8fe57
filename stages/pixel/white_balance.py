"""White-balance gains."""

from dataclasses import dataclass

from stages.core.scaling import gain_step
from stages.core.setup import Setup
from stages.core.signal import MAX_HEADROOM, Kind
from stages.core.stage import Stage, Step


@dataclass(frozen=True)
class WhiteBalance(Stage):
    """Scale each channel so that the illuminant becomes neutral.

    The smallest gain is one and all channels clip at one ceiling, or blown highlights would turn magenta.
    Highlights that have been rebuilt are neutral already, and keep their headroom.
    """

    headroom: int = 0
    """Stops to keep above white, for a later stage that deals with those highlights itself."""

    takes = (Kind.MOSAIC, Kind.CAMERA_RGB)
    section = "white_balance"
    applies = {"gains": "gain"}
    multiplies = 1

    def __post_init__(self) -> None:
        if not 0 <= self.headroom <= MAX_HEADROOM:
            raise ValueError(f"headroom must be from 0 to {MAX_HEADROOM}, not {self.headroom}.")

    def program(self, setup: Setup) -> Step:
        setup.give(headroom=max(self.headroom, setup.input.headroom * setup.input.rebuilt))
        return gain_step(setup, setup.context.gains, setup.input.layout.colors)
