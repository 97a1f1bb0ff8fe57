"""Running the control path on labelled images, exactly as ``render`` does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from isp.base.errors import blaming
from isp.datasets.frames import fingerprint
from isp.datasets.labelled import LabelledImage
from isp.fitting.awb.bounds import ideal_illuminant
from isp.fitting.awb.samples import AwbSample
from isp.fitting.matrices import rendered_charts
from isp.fitting.samples import labelled_frame
from isp.frame import RawFrame
from isp.pipeline.measure import measure, sensor_registers
from isp.pipeline.pipeline import Pipeline
from isp.tuning.controller import Controller
from isp.tuning.file import Tuning
from stages.arrays import Array, Floats
from stages.control.statistics import CONTROL, Statistics
from stages.control.whites import gains_for
from stages.core.datapath import Datapath

IDEAL = "_ideal"
"""The ending of a method whose classifier is told the right answer."""


@dataclass(frozen=True, eq=False)
class Score:
    image: LabelledImage
    fingerprint: int
    whites: dict[str, Floats]
    """Each method's estimate, in unit camera RGB."""
    confidences: dict[str, float]
    charts: dict[str, Floats]
    """Each colour pipeline's rendering of the chart, as 24×3 L*a*b*."""
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Scorer:
    pipeline: Pipeline
    methods: Sequence[str]
    """The white balance methods to run."""
    color_pipelines: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """By name, one of ``methods`` and the bank that follows it."""
    tunings: Mapping[str, Tuning] = field(default_factory=dict)
    """Tunings for particular methods, in place of the pipeline's."""
    _controllers: dict[object, Controller] = field(default_factory=dict, init=False)

    def __call__(self, image: LabelledImage) -> Score:
        settings = self.pipeline._settings
        image, frame = labelled_frame(image, self._tuning(settings.awb.method))
        chip = settings.hardware.statistics if settings.hardware else None
        with blaming(image.origin or image.path):
            statistics = measure(frame, self.pipeline._links, sensor_registers(frame), chip).statistics
        with blaming():
            controller = self._controller(frame, settings.awb.method, settings.matrices)
            real = controller.chain.compare(
                statistics, [name for name in self.methods if not name.endswith(IDEAL)]
            )
            whites = {
                name: real[name].illuminant if name in real else self._ideal(name, image, frame, statistics)
                for name in self.methods
            }
        charts = {}
        if image.patches is not None:
            for name, (method, bank) in self.color_pipelines.items():
                white: Array = whites[method]
                if chip is not None:
                    white = (
                        np.asarray(real[method].illuminant_code)
                        if method in real
                        else CONTROL.quantize(white)
                    )
                gains = gains_for(white)
                blend = self._controller(frame, method.removesuffix(IDEAL), bank).matrix(gains, buffered=True)
                balanced = image.patches * self._in_register(gains, "white_balance")
                charts[name] = rendered_charts(balanced, self._in_register(blend.matrix, "color_matrix"))
        confidences = {name: estimate.confidence for name, estimate in real.items()}
        return Score(image, fingerprint(frame), whites, confidences, charts, controller.warnings)

    def _tuning(self, method: str) -> Tuning:
        return self.tunings.get(method) or Tuning.of(self.pipeline._settings.tuning)

    def _controller(self, frame: RawFrame, method: str, bank: str) -> Controller:
        key, settings = (frame.profile, frame.camera, method, bank), self.pipeline._settings
        if key not in self._controllers:
            self._controllers[key] = Controller(
                self._tuning(method),
                frame.profile,
                frame.camera,
                awb=replace(settings.awb, method=method),
                matrices=bank,
                formats=settings.hardware.awb if settings.hardware else None,
            )
        return self._controllers[key]

    def _ideal(self, name: str, image: LabelledImage, frame: RawFrame, statistics: Statistics) -> Floats:
        method = name.removesuffix(IDEAL)
        controller = self._controller(frame, method, self.pipeline._settings.matrices)
        assert image.illuminant is not None
        sample = AwbSample(statistics, image.illuminant, controller.profile, image.scene)
        return ideal_illuminant(method, controller.chain, sample)

    def _in_register(self, values: Array, stage: str) -> Floats:
        """The real values that a stage would use, after a chip has rounded them to its registers."""
        hardware = self.pipeline._settings.hardware
        if hardware is None:
            return values
        format = hardware.stages[stage]
        return format.coefficient.real(Datapath(format=format).coefficients(values))
