import numpy as np
import pytest

from isp.pipeline.executor import run_whole
from isp.pipeline.linking import Link
from isp.pipeline.programming import nominal, program_stage, stand_in
from stages.core.context import Size
from stages.core.layout import Layout
from stages.core.signal import Kind


@pytest.fixture(scope="session")
def apply():
    """Run one stage on planes × rows × columns. Gives its output, its saturation count and its registers.

    Further keywords are fields of its context.
    """

    def run(stage, planes, format=None, bits=16, pattern="RGGB", **values):
        layout = Layout("RGB" if len(planes) == 3 else pattern)
        signal, context = nominal(layout, Size(*planes.shape[:0:-1]), bits)
        takes = Kind(stage.takes) if isinstance(stage.takes, str) else max(stage.takes, key=list(Kind).index)
        takes = takes if takes == Kind.RAW or len(planes) == 3 else Kind.MOSAIC
        signal = signal._replace(kind=takes, integer=planes.dtype.kind != "f", signed=bool(planes.min() < 0))
        link = Link("stage", stage, ("input",), takes, Kind(stage.gives or takes), format)
        block = program_stage(link, [signal], stand_in(context).changed(**values), None, format is not None)
        out, saturated = run_whole(block, [np.ascontiguousarray(planes, signal.dtype)])
        return out, saturated, {name: each.codes for name, each in block.registers.items()}

    return run
