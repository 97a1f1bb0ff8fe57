"""Labelled images, reduced to the few kilobytes that a fit needs of each."""

from dataclasses import dataclass, replace

import numpy as np

from isp.base.errors import IspError, blaming
from isp.datasets.chart_geometry import corner_fractions
from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import LabelledImage
from isp.fitting.awb.samples import AwbSample
from isp.fitting.chart_reading import read_chart
from isp.frame import RawFrame
from isp.images.picture import turn_upright
from isp.pipeline.measure import statistics_of
from isp.pipeline.pipeline import Pipeline
from isp.tuning.file import Tuning
from stages.arrays import Floats, unit
from stages.color import chart
from stages.color.camera import CameraProfile
from stages.color.srgb import XYZ_TO_SRGB
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.image import WORKING_SIZE, Image
from stages.control.statistics import CLIPPED, Statistics
from stages.core.layout import MONOCHROME

_CHART_PICTURE_SIDE = 1440


@dataclass(frozen=True, eq=False)
class Sample:
    image: LabelledImage
    """With its illuminant, and with the camera and matrices of its file if the set names none."""
    thumbnail: Statistics
    fingerprint: int

    def for_awb(self, camera: CameraProfile, weight: float = 1.0) -> AwbSample:
        assert self.image.illuminant is not None
        return AwbSample(self.thumbnail, self.image.illuminant, camera, self.image.scene, weight)


def read_sample(image: LabelledImage, tuning: Tuning | None = None) -> Sample:
    image, frame = labelled_frame(image, tuning)
    with blaming(image.origin or image.path):
        return Sample(image, thumbnail_of(frame), fingerprint(frame))


def thumbnail_of(frame: RawFrame) -> Statistics:
    statistics = statistics_of(frame)
    if max(statistics.valid.shape) <= WORKING_SIZE:
        return statistics
    small = Image.working(statistics, WORKING_SIZE, FLOAT)
    return Statistics(small.rgb.astype(np.float32), small.valid)


def corrected_frame(image: LabelledImage, tuning: Tuning | None) -> RawFrame:
    """An image's frame, with the tuning's black level and shading."""
    frame = load_frame(image)
    return frame if tuning is None else tuning.applied_to(frame)


def labelled_frame(image: LabelledImage, tuning: Tuning | None) -> tuple[LabelledImage, RawFrame]:
    """An image's corrected frame, and its labels completed from the file and from the chart that it shows."""
    frame = corrected_frame(image, tuning)
    if frame.pattern == MONOCHROME:
        raise IspError(
            f"{image.path}: is monochrome, so it has no colour to calibrate or score. Leave it out."
        )
    image = replace(image, camera=frame.camera, profile=frame.profile)
    unlabelled = image.illuminant is None and image.patches is None
    if image.chart_centers is None and (unlabelled or image.corners is not None):
        where = (
            f"{image.origin}: has no r, g and b" if image.origin and image.corners is None else image.origin
        )
        with blaming(where), blaming(image.path):
            reading = read_chart(_upright_picture(frame), _corner_fractions(image.corners, frame))
        patches = reading.patches if image.patches is None else image.patches
        image = replace(image, chart_centers=reading.centers, patches=patches)
        frame = corrected_frame(image, tuning)
    if image.illuminant is None and image.patches is not None:
        image = replace(image, illuminant=unit(chart.white_of(image.patches)))
    return image, frame


def _upright_picture(frame: RawFrame) -> Floats:
    """H×W×3 linear camera RGB in square pixels, with NaN where it is clipped."""
    # Only the stages up to the tap matter. The matrix is there to keep the warning about its absence away.
    plain = replace(frame, xyz_to_camera=XYZ_TO_SRGB, baseline_exposure=0.0)
    pipeline = Pipeline(wb=(1, 1, 1), exposure=0, temperatures=()).tap("demosaic")
    rgb = pipeline.run(plain).taps["demosaic"]
    rgb[(rgb >= CLIPPED).any(axis=2)] = np.nan
    step = -(-max(rgb.shape[:2]) // _CHART_PICTURE_SIDE)
    for axis, stretch in ((0, frame.pixel_aspect), (1, 1.0)):
        edges = np.linspace(0, rgb.shape[axis], max(2, round(rgb.shape[axis] / (step * stretch)) + 1)).astype(
            int
        )
        counts = np.maximum(np.diff(edges), 1).astype(np.float32)
        rgb = np.add.reduceat(rgb, edges[:-1], axis) / np.expand_dims(counts, (1 - axis, 2))
    return turn_upright(rgb, frame.orientation)


def _corner_fractions(corners: Floats | None, frame: RawFrame) -> Floats | None:
    if corners is None:
        return None
    # The rendered picture has square pixels, and is never smaller than the sensor.
    size = (frame.width * max(frame.pixel_aspect, 1), frame.height / min(frame.pixel_aspect, 1))
    width, height = size[::-1] if frame.orientation > 4 else size
    return corner_fractions(corners, width, height)
