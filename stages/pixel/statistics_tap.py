"""The point where the control and side paths leave the pixel path."""

from dataclasses import dataclass

from stages.control.statistics import COLUMNS, ROWS
from stages.control.zones import Zones
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage


@dataclass(frozen=True)
class StatisticsTap(Stage):
    """Hand the frame to the control and side paths. It changes no pixel."""

    columns: int = COLUMNS
    rows: int = ROWS
    """The grid of zones that white balance sees. A chip's own grid applies on top of it."""

    takes = (Kind.MOSAIC, Kind.CAMERA_RGB)

    def __post_init__(self) -> None:
        Zones(self.columns, self.rows)

    def program(self, setup: Setup) -> None:
        return None
