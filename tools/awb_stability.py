"""Print how far the white moves on the real captures of ISP_DATA: with image size, and with exposure."""

import warnings
from dataclasses import replace

import numpy as np
from PIL import Image

from isp.base.errors import IspWarning
from isp.frame import RawFrame
from isp.pipeline.pipeline import Pipeline
from stages.arrays import angle_degrees
from stages.control.statistics import CLIPPED
from stages.core.layout import LINEAR
from stages.core.signal import as_planes
from tools.real_files import real_frames


def thumbnail(frame: RawFrame) -> RawFrame:
    """As a training image is made: demosaiced, reduced with its clipped pixels, and scaled to its maximum."""
    plain = Pipeline(wb=(1, 1, 1), exposure=0, temperatures=()).tap("demosaic")
    rgb = plain.run(replace(frame, baseline_exposure=0.0)).taps["demosaic"]
    planes = (Image.fromarray(rgb[..., color]).resize((64, 64), Image.Resampling.BOX) for color in range(3))
    small = np.dstack([np.asarray(plane, np.float32) for plane in planes])
    return RawFrame(
        np.rint(small * 65535 / small.max()).astype(np.uint16), LINEAR, xyz_to_camera=frame.profile
    )


def underexposed(frame: RawFrame, stops: float) -> RawFrame:
    """Rounded to codes again. What was clipped stays clipped, since its true value is unknown."""
    samples, period = as_planes(frame.mosaic), frame.layout.period
    rows, columns = np.ogrid[: frame.height, : frame.width]
    black, white = (cell[:, rows % period, columns % period] for cell in (frame.black_cell, frame.white_cell))
    dithered = black + (samples - black) / 2**stops + np.random.default_rng(0).random(samples.shape)
    codes = np.where(samples - black < CLIPPED * (white - black), dithered, samples).astype(np.uint16)
    return replace(frame, mosaic=np.moveaxis(codes, 0, -1).reshape(frame.mosaic.shape))


def movements(frame: RawFrame) -> list[float]:
    """Degrees from the frame's own estimate to its thumbnail's, and to that at two stops less."""
    pipeline = Pipeline(temperatures=())
    own, *others = (
        pipeline.run(each).illuminant for each in (frame, thumbnail(frame), underexposed(frame, 2))
    )
    return [float(angle_degrees(own, other)) for other in others]


def main() -> None:
    warnings.simplefilter("ignore", IspWarning)
    rows = {name: movements(frame) for name, frame in real_frames()}
    moved = np.array(list(rows.values()))
    rows |= {"median": list(np.median(moved, axis=0)), "mean": list(moved.mean(0)), "max": list(moved.max(0))}
    print(f"{'degrees':50}{'64×64':>8}{'−2 EV':>8}")
    for name, (size, exposure) in rows.items():
        print(f"{name:50}{size:8.2f}{exposure:8.2f}")


if __name__ == "__main__":
    main()
