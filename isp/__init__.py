"""A model of a camera's image signal processor and its firmware.

The names in ``__all__`` are the public interface. They load on first use, so that importing is instant.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_PUBLIC = {
    "Tuning": "isp.tuning.file",
    "calibrate": "isp.calibration.calibration",
    "evaluate_awb": "isp.evaluation.awb",
    "evaluate_color": "isp.evaluation.color",
    "inspect": "isp.inspection",
    "render_files": "isp.batch.rendering",
    "report": "isp.reporting.page",
    "Capture": "isp.pipeline.capture",
    "Hardware": "isp.hardware.file",
    "Pipeline": "isp.pipeline.pipeline",
    "IspError": "isp.errors",
    "IspWarning": "isp.errors",
    "RawFrame": "isp.frame",
    "export": "isp.hardware.vectors",
    "sweep": "isp.hardware.sweeping",
    "balance": "isp.editing.balancing",
    "fix": "isp.editing.fixing",
    "retune": "isp.editing.retuning",
    "train_fix_model": "isp.editing.training",
    "FixModel": "isp.editing.fix_model",
    "Picture": "isp.images.picture",
    "read_picture": "isp.images.reader",
    "read_raw": "isp.raw.reader",
    "simulate": "isp.simulation.capture",
    "write_dng": "isp.raw.dng_writer",
}
__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'isp' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return __all__
