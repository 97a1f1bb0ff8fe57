"""What a calibration gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from isp.base.files import PathLike, refuse_overwriting
from isp.datasets.labelled import LabelledImage
from isp.evaluation.result import Evaluation
from isp.tuning.file import Tuning


@dataclass(frozen=True, eq=False)
class Calibration:
    tuning: Tuning
    images: Sequence[LabelledImage] = ()
    """What it was fitted to, with the lights and patches that were measured."""
    awb: Evaluation | None = None
    """The cross-validated white balance, unless there were too few images."""
    color: Evaluation | None = None
    """The same for the charts' colours, if there were charts."""
    notes: Sequence[str] = ()
    inputs: Sequence[PathLike] = field(default=(), repr=False)
    """Every file that was read, and so must not be overwritten."""

    def save(self, path: PathLike) -> None:
        """Write the tuning file.

        Example:
            >>> isp.calibrate("my_set").save("camera.tuning")
        """
        refuse_overwriting(path, self.inputs)
        self.tuning.save(path)

    def shots(self) -> list[dict[str, Any]]:
        """What was measured in each image whose chart was read."""
        return [
            {
                "file": image.name,
                "gains": (image.illuminant[1] / image.illuminant).tolist(),
                "temperature": (image.profile or self.tuning.profile).temperature(image.illuminant)[0],
                "corners": image.chart_centers.tolist(),
            }
            for image in self.images
            if image.chart_centers is not None and image.illuminant is not None
        ]
