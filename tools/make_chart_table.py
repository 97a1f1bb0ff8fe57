"""Print the table of stages/color/chart.py: ``python -m tools.make_chart_table``."""

import colour
import numpy as np

from stages.arrays import Floats


def reference_colors() -> dict[str, Floats]:
    """BabelColor's average ColorChecker, adapted from D50 by Bradford's transform, in linear sRGB."""
    chart = colour.CCS_COLOURCHECKERS["BabelColor Average"]
    return {
        name: np.asarray(colour.XYZ_to_RGB(colour.xyY_to_XYZ(xyy), "sRGB", chart.illuminant, "Bradford"))
        for name, xyy in chart.data.items()
    }


if __name__ == "__main__":
    for patch, rgb in reference_colors().items():
        print(f'    "{patch.split(" (")[0]}": ({", ".join(f"{value:.5f}" for value in rgb)}),')
