"""A model of a camera's image signal processor and its firmware.

The names in ``__all__`` are the public interface. They load on first use, so that importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

if TYPE_CHECKING:
    from isp.batch.rendering import render_files as render_files
    from isp.calibration.calibration import calibrate as calibrate
    from isp.editing.balancing import balance as balance
    from isp.editing.fix_model import FixModel as FixModel
    from isp.editing.fixing import fix as fix
    from isp.editing.retuning import retune as retune
    from isp.editing.training import train_fix_model as train_fix_model
    from isp.errors import IspError as IspError
    from isp.errors import IspWarning as IspWarning
    from isp.evaluation.awb import evaluate_awb as evaluate_awb
    from isp.evaluation.color import evaluate_color as evaluate_color
    from isp.frame import RawFrame as RawFrame
    from isp.hardware.file import Hardware as Hardware
    from isp.hardware.sweeping import sweep as sweep
    from isp.hardware.vectors import export as export
    from isp.images.picture import Picture as Picture
    from isp.images.reader import read_picture as read_picture
    from isp.inspection import inspect as inspect
    from isp.pipeline.capture import Capture as Capture
    from isp.pipeline.pipeline import Pipeline as Pipeline
    from isp.raw.dng_writer import write_dng as write_dng
    from isp.raw.reader import read_raw as read_raw
    from isp.reporting.page import report as report
    from isp.simulation.capture import simulate as simulate
    from isp.tuning.file import Tuning as Tuning

_PUBLIC = {
    "render_files": "isp.batch.rendering",
    "calibrate": "isp.calibration.calibration",
    "balance": "isp.editing.balancing",
    "FixModel": "isp.editing.fix_model",
    "fix": "isp.editing.fixing",
    "retune": "isp.editing.retuning",
    "train_fix_model": "isp.editing.training",
    "IspError": "isp.errors",
    "IspWarning": "isp.errors",
    "evaluate_awb": "isp.evaluation.awb",
    "evaluate_color": "isp.evaluation.color",
    "RawFrame": "isp.frame",
    "Hardware": "isp.hardware.file",
    "sweep": "isp.hardware.sweeping",
    "export": "isp.hardware.vectors",
    "Picture": "isp.images.picture",
    "read_picture": "isp.images.reader",
    "inspect": "isp.inspection",
    "Capture": "isp.pipeline.capture",
    "Pipeline": "isp.pipeline.pipeline",
    "write_dng": "isp.raw.dng_writer",
    "read_raw": "isp.raw.reader",
    "report": "isp.reporting.page",
    "simulate": "isp.simulation.capture",
    "Tuning": "isp.tuning.file",
}
__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'isp' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return __all__
