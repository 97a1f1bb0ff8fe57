"""Labelled images, reduced to the few kilobytes that a fit needs of each."""

from dataclasses import dataclass, replace

import numpy as np

from isp.calibration.chart_reading import read_chart
from isp.datasets.frames import fingerprint, load_frame
from isp.datasets.labelled import LabelledImage
from isp.errors import IspError, blaming
from isp.frame import RawFrame
from isp.images.picture import turn_upright
from isp.pipeline.measure import statistics_of
from stages.arrays import Floats, unit
from stages.color import chart
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.image import WORKING_SIZE, Image
from stages.control.statistics import Statistics
from stages.pixel.layout import MONOCHROME

_CHART_PICTURE_SIDE = 1440


@dataclass(frozen=True, eq=False)
class Sample:
    image: LabelledImage
    """With its illuminant, and with the camera and matrices of its file if the set names none."""
    thumbnail: Statistics
    fingerprint: int


def read_sample(image: LabelledImage, shading: Floats | None = None) -> Sample:
    image, frame = labelled_frame(image, shading)
    with blaming(image.origin or image.path):
        return sample_of(image, frame, shading)


def sample_of(image: LabelledImage, frame: RawFrame, shading: Floats | None = None) -> Sample:
    statistics = statistics_of(frame, shading)
    if max(statistics.valid.shape) > WORKING_SIZE:
        small = Image.working(statistics, WORKING_SIZE, FLOAT)
        statistics = Statistics(small.rgb.astype(np.float32), small.valid)
    return Sample(image, statistics, fingerprint(frame))


def labelled_frame(image: LabelledImage, shading: Floats | None) -> tuple[LabelledImage, RawFrame]:
    """An image's frame, and its labels completed from the file and from the chart that it shows."""
    frame = load_frame(image)
    if frame.pattern == MONOCHROME:
        raise IspError(
            f"{image.path}: is monochrome, so it has no colour to calibrate or score. Leave it out."
        )
    image = replace(image, camera=frame.camera, profile=frame.profile)
    unlabelled = image.illuminant is None and image.patches is None
    if image.chart_centers is None and (unlabelled or image.corners is not None):
        with blaming(image.origin), blaming(image.path):
            reading = read_chart(_upright_picture(frame, shading), _corner_fractions(image.corners, frame))
        patches = reading.patches if image.patches is None else image.patches
        image = replace(image, chart_centers=reading.centers, patches=patches)
        frame = load_frame(image)
    if image.illuminant is None and image.patches is not None:
        image = replace(image, illuminant=unit(chart.white_of(image.patches)))
    return image, frame


def _upright_picture(frame: RawFrame, shading: Floats | None) -> Floats:
    """H×W×3 linear camera RGB in square zones, with NaN where it is clipped."""
    cells = np.array([frame.width, frame.height]) // frame.layout.period
    shape = np.array([frame.width * frame.pixel_aspect, frame.height])
    columns, rows = np.maximum(shape * min(_CHART_PICTURE_SIDE / shape.max(), *(cells / shape)), 1).astype(
        int
    )
    statistics = statistics_of(replace(frame, mask=None), shading, size=(int(columns), int(rows)))
    picture = np.moveaxis(np.where(statistics.valid, statistics.rgb, np.nan), 0, -1)
    return turn_upright(picture, frame.orientation)


def _corner_fractions(corners: Floats | None, frame: RawFrame) -> Floats | None:
    if corners is None:
        return None
    # The rendered picture has square pixels, and is never smaller than the sensor.
    size = (frame.width * max(frame.pixel_aspect, 1), frame.height / min(frame.pixel_aspect, 1))
    width, height = size[::-1] if frame.orientation > 4 else size
    fractions = corners if corners.max() <= 1 else corners / (width, height)
    if not ((fractions >= 0) & (fractions <= 1)).all():
        raise ValueError(f"a corner lies outside the {width:.0f}×{height:.0f} picture. Give x, then y.")
    return fractions
