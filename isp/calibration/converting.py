"""Between our tuning files and Raspberry Pi's."""

import warnings
from pathlib import Path

import numpy as np

from isp.base.errors import IspError, IspWarning, blaming, nearest
from isp.base.file_kinds import Kind
from isp.base.files import PathLike, write_bytes
from isp.base.replacing import check_output
from isp.pipeline.styles import STYLES
from isp.tuning.file import Tuning
from isp.tuning.raspberry_pi.document import TARGETS
from isp.tuning.raspberry_pi.reading import PiTuning
from isp.tuning.raspberry_pi.writing import document_of
from stages.arrays import Floats
from stages.color import srgb
from stages.pixel.tone import Tone
from stages.spelling import choose


def convert(tuning: PathLike | Tuning, output: PathLike, *, target: str | None = None) -> list[str]:
    """Write a tuning as a Raspberry Pi's file if ``output`` ends in ``.json``, and as ours otherwise.

    ``target`` is ``vc4`` or ``pisp``: by default the one that the tuning was imported from, or else ``vc4``.
    Returns notes on what was assumed or left out.

    Example:
        >>> isp.convert("camera.tuning", "camera.json", target="pisp")[0]
        'The target is pisp.'
    """
    for_pi = Path(output).suffix.lower() == ".json"
    chip = choose(target, TARGETS)
    if target is not None and chip is None:
        raise IspError(f"unknown target {target!r}. {nearest(str(target), TARGETS)}")
    if chip and not for_pi:
        raise IspError(f"{output}: a target is for a Raspberry Pi's file. End its name in .json.")
    inputs = [] if isinstance(tuning, Tuning) else [tuning]
    check_output(output, Kind.PI_TUNING if for_pi else Kind.TUNING, inputs)
    with warnings.catch_warnings(action="ignore", category=IspWarning):  # what rendering leaves out is kept
        tuning = Tuning.of(tuning)
    if not for_pi:
        tuning.save(output)
        unused = PiTuning.parse(tuning.imported).unused if tuning.imported else ""
        return [f"Kept for export, but not used in rendering: {unused}."] if unused else []
    with blaming(tuning.name):
        document, notes = document_of(tuning, chip, _standard_gamma())
    write_bytes(output, document.text().encode())
    return [f"The target is {document.target}.", *notes]


def _standard_gamma() -> Floats:
    """The standard style's tone curve and sRGB's as one, with its points closest where it bends most."""
    style, inputs = STYLES["standard"], np.linspace(0, 1, 65) ** 2
    return np.column_stack([inputs, srgb.encode(Tone(style.lift, style.contrast).curve(inputs)).clip(0, 1)])
