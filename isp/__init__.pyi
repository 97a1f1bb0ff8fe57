from .base.errors import IspError as IspError
from .base.errors import IspWarning as IspWarning
from .batch.rendering import render_files as render_files
from .calibration.calibration import calibrate as calibrate
from .calibration.converting import convert as convert
from .editing.balancing import balance as balance
from .editing.fix_model import FixModel as FixModel
from .editing.fixing import fix as fix
from .editing.retuning import retune as retune
from .editing.training import train_fix_model as train_fix_model
from .evaluation.awb import evaluate_awb as evaluate_awb
from .evaluation.color import evaluate_color as evaluate_color
from .frame import RawFrame as RawFrame
from .hardware.file import Hardware as Hardware
from .images.picture import Picture as Picture
from .images.reader import read_picture as read_picture
from .inspection import inspect as inspect
from .pipeline.capture import Capture as Capture
from .pipeline.pipeline import Pipeline as Pipeline
from .raw.dng_writer import write_dng as write_dng
from .raw.reader import read_raw as read_raw
from .reporting.page import report as report
from .simulation.capture import simulate as simulate
from .tuning.file import Tuning as Tuning
from .verification.sweeping import sweep as sweep
from .verification.vectors import export as export

__version__: str
