import numpy as np
import pytest

from stages.core.datapath import Datapath
from stages.core.layout import Layout
from stages.core.stage import Registers, Strip


@pytest.fixture(scope="session")
def apply():
    """Run one stage on planes × rows × columns. Gives its output, its saturation count and its registers."""

    def run(stage, planes, format=None, bits=16, pattern="RGGB", **values):
        layout = Layout(pattern)
        _, height, width = planes.shape
        levels = {"black": np.zeros(layout.colors.shape), "white": np.ones(layout.colors.shape)}
        path = Datapath(bits, format)
        stage.check(path)
        step = stage.program(Registers(layout, width, height, **levels | values), path)
        gives_rgb = (stage.gives or stage.takes[0]).is_rgb
        out = np.empty((3 if gives_rgb else layout.planes, height, width), path.dtype)
        source = np.pad(planes, [(0, 0), (stage.reach,) * 2, (stage.reach,) * 2], "reflect")
        saturations = np.zeros(height, np.int64)
        step.run(Strip(source, out, 0, saturations))
        return out, int(saturations.sum()), {name: each.codes for name, each in step.registers.items()}

    return run
