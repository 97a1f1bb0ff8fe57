"""The files of the C firmware for one camera and chip."""

from pathlib import Path

from isp.base.errors import IspError, warn
from isp.embedded.camera import CameraSources
from isp.embedded.request import maps_tone_locally, obstacle, signature
from isp.hardware.file import Hardware
from isp.pipeline.capture import Trace

_LIBRARY = Path(__file__).with_name("c")


def firmware_sources(trace: Trace, hardware: Hardware) -> dict[str, str]:
    """Each file's text by its name, for the control path that made ``trace``."""
    if cause := obstacle(trace):
        raise IspError(f"the firmware cannot be written in C: {cause}")
    if trace.firmware.tuning.shading_by_light:
        warn("the C firmware does not choose the tuning's lens shading by the light. Add that to isp.c.")
    if maps_tone_locally(trace):
        warn("the C firmware decides exposure, white and matrix, and not the grid of local_tone.")
    camera = CameraSources(trace.firmware, hardware)
    shared = {path.name: path.read_text("utf-8") for path in sorted(_LIBRARY.iterdir())}
    return shared | {"config.h": camera.config(signature(trace)), "camera.c": camera.camera()}
