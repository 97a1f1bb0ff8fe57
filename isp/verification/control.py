"""The control path's part of an export: all that the firmware is given, and what it must decide."""

from typing import Any

import numpy as np

from fixedpoint.formats import QFormat
from isp.pipeline.capture import Trace
from isp.verification.folder import Folder
from stages.control.statistics import CONTROL, COUNT, MEAN_BITS, Statistics


def control_vectors(trace: Trace, files: Folder) -> dict[str, Any]:
    """Write the firmware's input, and give the manifest's ``control``."""
    context = trace.decision.context
    return {
        **_statistics(trace.statistics, files),
        "format": str(CONTROL),
        "gains": CONTROL.quantize(np.asarray(context.gains)).tolist(),
        "exposure": int(CONTROL.quantize(context.digital_gain or 0)),
        "matrix": CONTROL.quantize(np.asarray(context.ccm)).tolist(),
    }


def _statistics(statistics: Statistics, files: Folder) -> dict[str, Any]:
    zones, meter = np.moveaxis(statistics.rgb, 0, -1), statistics.meter
    assert meter is not None
    return {
        "statistics": files.vector("statistics", zones, QFormat(statistics.bits or MEAN_BITS, 0)),
        "valid": files.vector("statistics.valid", statistics.valid.astype(np.uint8), QFormat(1, 0)),
        "count": files.vector("statistics.count", statistics.counts, COUNT),
        "histogram": files.vector("statistics.histogram", meter.histogram[None], QFormat(MEAN_BITS, 0)),
        "meter": files.vector("statistics.meter", meter.means, QFormat(meter.bits, 0)),
        "meter_count": files.vector("statistics.meter_count", meter.counts, QFormat(MEAN_BITS, 0)),
    }
